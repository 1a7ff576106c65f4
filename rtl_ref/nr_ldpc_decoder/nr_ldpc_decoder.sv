// A layered min-sum decoder of the LDPC code of 5G NR. docs/blocks/qc-ldpc-decoder.md defines its
// arithmetic, and docs/blocks/nr-ldpc-decoder.md gives its streams, parameters and timing.
module nr_ldpc_decoder #(
  parameter int Z_MAX          = 384,
  parameter int LANES          = 128,
  parameter int PER_BEAT       = 16,
  parameter int LLR_W          = 6,
  parameter int LLR_F          = 2,
  parameter int LLR_OVERFLOW   = 1,
  parameter int MSG_W          = 6,
  parameter int MSG_F          = 2,
  parameter int MSG_ROUNDING   = 0,
  parameter int POST_W         = 8,
  parameter int POST_F         = 2,
  parameter int POST_ROUNDING  = 3,
  parameter int POST_OVERFLOW  = 1,
  parameter int STICKY         = 0,
  parameter int OFFSET         = 0,
  parameter int SCALE_TERMS    = 1,
  parameter int SCALE_FRAC     = 2,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd3,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int EARLY_STOP     = 0,  // 0: none, 1: on the syndrome, 2: on the CRC
  parameter int CRC_POLYNOMIAL = 0
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       cfg_valid_i,
  output logic                       cfg_ready_o,
  input  logic [1:0]                 cfg_bg_i,
  input  logic [8:0]                 cfg_z_i,
  input  logic [5:0]                 cfg_layers_i,
  input  logic [13:0]                cfg_f_i,
  input  logic [7:0]                 cfg_iterations_i,

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic [PER_BEAT*LLR_W-1:0]  in_llr_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic [PER_BEAT*POST_W-1:0] out_llr_o,
  output logic [PER_BEAT-1:0]        out_bit_o,
  output logic                       out_last_o,

  output logic                       status_valid_o,
  input  logic                       status_ready_i,
  output logic [7:0]                 status_iterations_o,
  output logic                       status_ok_o,
  output logic                       status_crc_ok_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (!nr_pkg::is_lifting_size(Z_MAX)) begin : g_bad_z_max
    error_Z_MAX_must_be_a_lifting_size u_error ();
  end
  if (LANES < 1 || LANES > Z_MAX) begin : g_bad_lanes
    error_LANES_must_be_1_to_Z_MAX u_error ();
  end
  if (PER_BEAT < 1 || 64 % PER_BEAT != 0) begin : g_bad_per_beat
    error_PER_BEAT_must_be_a_power_of_2_up_to_64 u_error ();
  end
  if (LLR_W < 3 || LLR_W > 24 || MSG_W < 3 || MSG_W > 24 ||
      POST_W < 3 || POST_W > 24) begin : g_bad_width
    error_LLR_W_MSG_W_and_POST_W_must_be_3_to_24 u_error ();
  end
  if (MSG_F > POST_F) begin : g_bad_fraction
    error_MSG_F_must_be_at_most_POST_F u_error ();
  end
  if (!fixed_pkg::is_rounding(MSG_ROUNDING) ||
      !fixed_pkg::is_rounding(POST_ROUNDING)) begin : g_bad_rounding
    error_MSG_ROUNDING_and_POST_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (!fixed_pkg::is_overflow(LLR_OVERFLOW) || (POST_OVERFLOW != fixed_pkg::OVERFLOW_SYMMETRIC &&
      (POST_OVERFLOW != fixed_pkg::OVERFLOW_SATURATE || STICKY != 0))) begin : g_bad_overflow
    error_LLR_OVERFLOW_must_be_0_to_2_and_POST_OVERFLOW_1_or_without_STICKY_0 u_error ();
  end
  if (EARLY_STOP < 0 || EARLY_STOP > (CRC_POLYNOMIAL != 0 ? 2 : 1)) begin : g_bad_stop
    error_EARLY_STOP_must_be_0_or_1_or_with_a_CRC_POLYNOMIAL_2 u_error ();
  end

  localparam int WORDS = nr_pkg::most_words(Z_MAX, LANES);
  localparam int WORD_W = fixed_pkg::index_width(WORDS);
  localparam int LANE_W = $clog2(LANES + 1);
  localparam int ADDR_W = $clog2(nr_pkg::COLUMNS * WORDS);
  localparam int BEAT_W = PER_BEAT * POST_W;
  localparam bit STOPS = EARLY_STOP != 0;
  localparam bit STOPS_ON_CRC = EARLY_STOP == 2;

  typedef enum logic [3:0] {
    StConfigure,
    StPrepare,
    StLoad,
    StAwaitTable,
    StIterate,
    StTest,
    StDrain,
    StScan,
    StDecide,
    StOutput
  } state_e;

  state_e state_d, state_q;
  logic preparing, loading, iterating, testing, draining, scanning, sending;
  logic graph2_q, start_q, holds_q, iterate, test, is_final, loaded, table_ready;
  logic issued, busy, fails, tested, settled, erased, stops, beat_valid, beat_last;
  logic [8:0] z_q, width, words;
  logic [2:0] lifting_set;
  logic [5:0] last_row_q;
  logic [6:0] parity_column;
  logic [14:0] k_q;
  logic [7:0] most_q;

  assign preparing = state_q == StPrepare;
  assign loading = state_q == StLoad;
  assign iterating = state_q == StIterate;
  assign testing = state_q == StTest;
  assign draining = state_q == StDrain;
  assign scanning = state_q == StScan;
  assign sending = state_q == StOutput;

  // The status comes from the registers of the frame, so the next one waits until it has gone.
  assign cfg_ready_o = state_q == StConfigure && !status_valid_o;
  assign parity_column = graph2_q ? 7'd10 : 7'd22;
  assign is_final = status_iterations_o == most_q;
  assign status_ok_o = holds_q && !erased;
  assign stops = is_final || (STOPS_ON_CRC ? status_crc_ok_o : status_ok_o);

  always_comb begin
    state_d = state_q;
    iterate = 1'b0;
    test    = 1'b0;

    case (state_q)
      StConfigure: if (cfg_valid_i && cfg_ready_o) state_d = StPrepare;
      StPrepare: state_d = StLoad;
      StLoad: if (loaded) state_d = StAwaitTable;
      StAwaitTable: iterate = table_ready;
      StIterate: begin
        test    = issued && (STOPS || is_final);
        iterate = issued && !test;
      end
      StTest: begin
        iterate = fails && !is_final && !STOPS_ON_CRC;
        if (fails || tested) state_d = StDrain;
      end
      StDrain: if (!busy) state_d = StScan;
      StScan: if (settled || (beat_valid && beat_last)) state_d = StDecide;
      StDecide: begin
        iterate = !stops;
        state_d = StOutput;
      end
      StOutput: if (beat_valid && beat_last) state_d = StConfigure;
      default: state_d = StConfigure;
    endcase

    if (iterate) state_d = StIterate;
    if (test) state_d = StTest;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q        <= StConfigure;
      start_q        <= 1'b0;
      status_valid_o <= 1'b0;
    end else begin
      state_q        <= state_d;
      start_q        <= iterate || test;
      status_valid_o <= (state_q == StDecide && stops) || (status_valid_o && !status_ready_i);
    end
  end

  logic [14:0] z;

  assign z = 15'(cfg_z_i);

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) begin
      graph2_q   <= cfg_bg_i == 2'd2;
      z_q        <= cfg_z_i;
      last_row_q <= cfg_layers_i - 6'd1;
      k_q        <= (cfg_bg_i == 2'd2 ? z << 3 : (z << 4) + (z << 2)) + (z << 1) - 15'(cfg_f_i);
      most_q     <= cfg_iterations_i;
    end
    status_iterations_o <= cfg_ready_o ? '0 : status_iterations_o + 8'(iterate);
    if (testing) holds_q <= !fails;
  end

  nr_lifting #(.Z_MAX(Z_MAX), .LANES(LANES)) u_lifting (
    .clk_i,
    .z_i    (z_q),
    .set_o  (lifting_set),
    .width_o(width),
    .words_o(words)
  );

  logic table_read, entry_last;
  logic [8:0] table_entry;
  logic [4:0] entry_slot;
  logic [6:0] entry_column;
  logic [WORD_W-1:0] entry_word;
  logic [LANE_W-1:0] entry_lane;

  nr_shift_table #(.WORD_W(WORD_W), .LANE_W(LANE_W)) u_table (
    .clk_i,
    .rst_ni,
    .start_i   (preparing),
    .graph2_i  (graph2_q),
    .last_row_i(last_row_q),
    .z_i       (z_q),
    .set_i     (lifting_set),
    .width_i   (width),
    .ready_o   (table_ready),
    .read_i    (table_read),
    .entry_i   (table_entry),
    .last_o    (entry_last),
    .slot_o    (entry_slot),
    .column_o  (entry_column),
    .word_o    (entry_word),
    .lane_o    (entry_lane)
  );

  logic [BEAT_W-1:0] aligned;

  for (genvar s = 0; s < PER_BEAT; s++) begin : g_slot
    logic signed [LLR_W-1:0] fitted;

    fixed_fit #(.IN_W(LLR_W), .OUT_W(LLR_W), .OVERFLOW(LLR_OVERFLOW)) u_fit (
      .value_i(in_llr_i[s*LLR_W+:LLR_W]),
      .value_o(fitted)
    );

    requantiser #(
      .IN_W(LLR_W), .DROP(LLR_F - POST_F), .OUT_W(POST_W),
      .ROUNDING(POST_ROUNDING), .OVERFLOW(POST_OVERFLOW)
    ) u_align (
      .value_i(fitted),
      .value_o(aligned[s*POST_W+:POST_W])
    );

    assign out_bit_o[s] = out_llr_o[s*POST_W+POST_W-1];
  end

  logic [LANES-1:0] load;
  logic [ADDR_W-1:0] load_address, fetch_address;
  logic [LANES*POST_W-1:0] load_data, fetched;
  logic fetch;

  nr_word_input #(
    .LANES(LANES), .WORDS(WORDS), .PER_BEAT(PER_BEAT), .WIDTH(POST_W),
    .UNSENT(2), .FILLER(2 ** (POST_W - 1) - 1)
  ) u_input (
    .clk_i,
    .run_i          (loading),
    .width_i        (width),
    .words_i        (words),
    .k_i            (k_q),
    .parity_column_i(parity_column),
    .last_column_i  (parity_column + 7'(last_row_q)),
    .done_o         (loaded),
    .valid_i        (in_valid_i),
    .ready_o        (in_ready_o),
    .data_i         (aligned),
    .write_o        (load),
    .address_o      (load_address),
    .data_o         (load_data)
  );

  nr_ldpc_core #(
    .LANES(LANES), .WORDS(WORDS), .WORD_W(WORD_W), .POST_W(POST_W), .POST_OVERFLOW(POST_OVERFLOW),
    .STICKY(STICKY), .GAP(POST_F - MSG_F), .MSG_W(MSG_W), .MSG_ROUNDING(MSG_ROUNDING),
    .OFFSET(OFFSET), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
  ) u_core (
    .clk_i,
    .rst_ni,
    .last_row_i     (last_row_q),
    .last_word_i    (WORD_W'(words - 9'd1)),
    .width_i        (width[LANE_W-1:0]),
    .start_i        (start_q),
    .stop_i         (testing && fails),
    .writes_i       (iterating),
    .fresh_i        (status_iterations_o == 8'd1),
    .issued_o       (issued),
    .busy_o         (busy),
    .fails_o        (fails),
    .tested_o       (tested),
    .table_read_o   (table_read),
    .table_entry_o  (table_entry),
    .last_i         (entry_last),
    .slot_i         (entry_slot),
    .column_i       (entry_column),
    .word_i         (entry_word),
    .lane_i         (entry_lane),
    .load_i         (load),
    .load_address_i (load_address),
    .load_data_i    (load_data),
    .fetch_i        (fetch),
    .fetch_address_i(fetch_address),
    .fetched_o      (fetched)
  );

  // The information bits are read twice: once for the scan, and once for the output.
  logic room, beat_issue;
  logic [BEAT_W-1:0] beat;
  logic [PER_BEAT-1:0] beat_keep;

  nr_word_output #(.LANES(LANES), .WORDS(WORDS), .PER_BEAT(PER_BEAT), .WIDTH(POST_W)) u_output (
    .clk_i,
    .run_i    (scanning || sending),
    .width_i  (width),
    .words_i  (words),
    .length_i (k_q),
    .read_o   (fetch),
    .address_o(fetch_address),
    .data_i   (fetched),
    .room_i   (room),
    .issue_o  (beat_issue),
    .valid_o  (beat_valid),
    .data_o   (beat),
    .keep_o   (beat_keep),
    .last_o   (beat_last)
  );

  nr_ldpc_scan #(.PER_BEAT(PER_BEAT), .POST_W(POST_W), .CRC_POLYNOMIAL(CRC_POLYNOMIAL)) u_scan (
    .clk_i,
    .clear_i  (draining),
    .valid_i  (scanning && beat_valid),
    .data_i   (beat),
    .keep_i   (beat_keep),
    .settled_o(settled),
    .erased_o (erased),
    .crc_ok_o (status_crc_ok_o)
  );

  result_queue #(.WIDTH(BEAT_W + 1), .LATENCY(3)) u_queue (
    .clk_i,
    .rst_ni,
    .issue_i(sending && beat_issue),
    .room_o (room),
    .valid_i(sending && beat_valid),
    .data_i ({beat_last, beat}),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o ({out_last_o, out_llr_o})
  );

endmodule
