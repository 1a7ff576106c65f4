// The LDPC encoder of 5G NR, one entry of the base graph a cycle. docs/blocks/nr-ldpc-encoder.md
// gives its streams, parameters and timing.
module nr_ldpc_encoder #(
  parameter int Z_MAX    = 384,
  parameter int PER_BEAT = 16
) (
  input  logic                clk_i,
  input  logic                rst_ni,

  input  logic                cfg_valid_i,
  output logic                cfg_ready_o,
  input  logic [1:0]          cfg_bg_i,
  input  logic [8:0]          cfg_z_i,
  input  logic [5:0]          cfg_layers_i,

  input  logic                in_valid_i,
  output logic                in_ready_o,
  input  logic [PER_BEAT-1:0] in_bit_i,

  output logic                out_valid_o,
  input  logic                out_ready_i,
  output logic [PER_BEAT-1:0] out_bit_o,
  output logic                out_last_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (!nr_pkg::is_lifting_size(Z_MAX)) begin : g_bad_z_max
    error_Z_MAX_must_be_a_lifting_size u_error ();
  end
  if (PER_BEAT < 1 || 64 % PER_BEAT != 0) begin : g_bad_per_beat
    error_PER_BEAT_must_be_a_power_of_2_up_to_64 u_error ();
  end

  localparam int LANE_W = $clog2(Z_MAX + 1);

  // StSum adds up the information columns of the four core rows, and StAlign shifts that sum into
  // the first parity column. Then each row has one unknown column, which StRows works out.
  typedef enum logic [3:0] {
    StConfigure,
    StPrepare,
    StLoad,
    StAwaitTable,
    StSum,
    StAlign,
    StRows,
    StFlush,
    StOutput
  } state_e;

  state_e state_d, state_q;
  logic preparing, loading, sending;
  logic graph2_q, loaded, table_ready, issue, ends, is_final, is_idle, beat_valid, beat_last;
  logic [8:0] z_q, width, words, entry_q;
  logic [2:0] lifting_set;
  logic [5:0] last_row_q, row_q;
  logic [6:0] parity_column;
  logic [14:0] length_q;

  assign preparing = state_q == StPrepare;
  assign loading = state_q == StLoad;
  assign sending = state_q == StOutput;

  assign cfg_ready_o = state_q == StConfigure;
  assign parity_column = graph2_q ? 7'd10 : 7'd22;

  always_comb begin
    state_d = state_q;

    case (state_q)
      StConfigure: if (cfg_valid_i) state_d = StPrepare;
      StPrepare: state_d = StLoad;
      StLoad: if (loaded) state_d = StAwaitTable;
      StAwaitTable: if (table_ready) state_d = StSum;
      StSum: if (issue && ends) state_d = StAlign;
      StAlign: if (issue) state_d = StRows;
      StRows: if (issue && is_final) state_d = StFlush;
      StFlush: if (is_idle) state_d = StOutput;
      StOutput: if (beat_valid && beat_last) state_d = StConfigure;
      default: state_d = StConfigure;
    endcase
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) state_q <= StConfigure;
    else state_q <= state_d;
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) {graph2_q, z_q, last_row_q} <= {cfg_bg_i == 2'd2, cfg_z_i, cfg_layers_i - 6'd1};
    length_q <= 15'(z_q) * (15'(parity_column) + 15'(last_row_q) - 15'd1);
  end

  // A whole column is one word.
  nr_lifting #(.Z_MAX(Z_MAX), .LANES(Z_MAX)) u_lifting (
    .clk_i,
    .z_i    (z_q),
    .set_o  (lifting_set),
    .width_o(width),
    .words_o(words)
  );

  logic rewind, aligns, row_ends, unused_word;
  logic [4:0] unused_slot;
  logic [6:0] column, target;
  logic [8:0] entry;
  logic [LANE_W-1:0] shift, rest, odd_shift_q;

  assign aligns = state_q == StAlign;
  assign rewind = state_q == StAwaitTable || aligns;
  assign issue = (state_q == StSum || aligns || state_q == StRows) && is_idle;
  assign ends = aligns || (row_ends && (state_q == StRows || row_q == 6'd3));
  assign is_final = row_ends && row_q == last_row_q;
  assign entry = rewind ? '0 : entry_q + 9'd1;
  assign target = parity_column + (state_q == StRows ? 7'(row_q) + 7'(row_q < 6'd3) : '0);
  assign rest = width[LANE_W-1:0] - (aligns ? odd_shift_q : shift);

  nr_shift_table #(.WORD_W(1), .LANE_W(LANE_W)) u_table (
    .clk_i,
    .rst_ni,
    .start_i   (preparing),
    .graph2_i  (graph2_q),
    .last_row_i(last_row_q),
    .z_i       (z_q),
    .set_i     (lifting_set),
    .width_i   (width),
    .ready_o   (table_ready),
    .read_i    (rewind ? table_ready : issue && !is_final),
    .entry_i   (entry),
    .last_o    (row_ends),
    .slot_o    (unused_slot),
    .column_o  (column),
    .word_o    (unused_word),
    .lane_o    (shift)
  );

  // The core has three entries in the first parity column. Two have the same shift, and cancel.
  always_ff @(posedge clk_i) begin
    if (rewind || issue) begin
      entry_q <= entry;
      row_q   <= rewind ? '0 : row_q + 6'(row_ends);
    end
    if (state_q == StAwaitTable) odd_shift_q <= '0;
    else if (state_q == StSum && column == parity_column) odd_shift_q <= odd_shift_q ^ shift;
  end

  // A column is read as it is issued, rotated in stage 1, added in stage 2 and written in stage 3.
  // After the end of a sum, nothing is issued until that write.
  logic adds, adds1_q, adds2_q, ends1_q, ends2_q, ends3_q, fetch;
  logic [LANE_W-1:0] down1_q, up1_q;
  logic [6:0] target_q, load_address, fetch_address;
  logic [Z_MAX-1:0] stored, rotated, rotated2_q, sum_q, load, load_data, merged, merged_q;

  assign adds = issue && (aligns || column < target);
  assign is_idle = !(ends1_q || ends2_q || ends3_q);
  assign merged = (merged_q & ~load) | (load_data & load);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) {ends1_q, ends2_q, ends3_q} <= '0;
    else {ends1_q, ends2_q, ends3_q} <= {issue && ends, ends1_q, ends2_q};
  end

  always_ff @(posedge clk_i) begin
    {adds1_q, adds2_q} <= {adds, adds1_q};
    {down1_q, up1_q} <= aligns ? {rest, odd_shift_q} : {shift, rest};
    rotated2_q <= rotated;
    merged_q <= merged;
    if (issue) target_q <= target;
    if (ends3_q || state_q == StAwaitTable) sum_q <= '0;
    else if (adds2_q) sum_q <= sum_q ^ rotated2_q;
  end

  nr_rotator #(.LANES(Z_MAX), .WIDTH(1)) u_rotator (
    .down_i(down1_q),
    .up_i  (up1_q),
    .data_i(stored),
    .data_o(rotated)
  );

  sdp_ram #(.WIDTH(Z_MAX), .DEPTH(nr_pkg::COLUMNS)) u_columns (
    .clk_i,
    .write_i(ends3_q || load != '0),
    .waddr_i(ends3_q ? target_q : load_address),
    .wdata_i(ends3_q ? sum_q : merged),
    .read_i (adds || fetch),
    .raddr_i(fetch ? fetch_address : aligns ? parity_column : column),
    .rdata_o(stored)
  );

  nr_word_input #(.LANES(Z_MAX), .WORDS(1), .PER_BEAT(PER_BEAT), .WIDTH(1), .UNSENT(0)) u_input (
    .clk_i,
    .run_i          (loading),
    .width_i        (width),
    .words_i        (words),
    .k_i            (15'd0),
    .parity_column_i(7'd0),
    .last_column_i  (parity_column - 7'd1),
    .done_o         (loaded),
    .valid_i        (in_valid_i),
    .ready_o        (in_ready_o),
    .data_i         (in_bit_i),
    .write_o        (load),
    .address_o      (load_address),
    .data_o         (load_data)
  );

  logic room, beat_issue;
  logic [PER_BEAT-1:0] beat, unused_keep;

  nr_word_output #(
    .LANES(Z_MAX), .WORDS(1), .PER_BEAT(PER_BEAT), .WIDTH(1), .FIRST_COLUMN(2)
  ) u_output (
    .clk_i,
    .run_i    (sending),
    .width_i  (width),
    .words_i  (words),
    .length_i (length_q),
    .read_o   (fetch),
    .address_o(fetch_address),
    .data_i   (stored),
    .room_i   (room),
    .issue_o  (beat_issue),
    .valid_o  (beat_valid),
    .data_o   (beat),
    .keep_o   (unused_keep),
    .last_o   (beat_last)
  );

  result_queue #(.WIDTH(PER_BEAT + 1), .LATENCY(3)) u_queue (
    .clk_i,
    .rst_ni,
    .issue_i(beat_issue),
    .room_o (room),
    .valid_i(sending && beat_valid),
    .data_i ({beat_last, beat}),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o ({out_last_o, out_bit_o})
  );

endmodule
