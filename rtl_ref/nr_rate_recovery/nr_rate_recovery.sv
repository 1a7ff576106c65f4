// NR rate recovery into soft buffers, one value a cycle. docs/blocks/nr-rate-recovery.md defines its
// arithmetic, and gives its parameters and timing.
module nr_rate_recovery #(
  parameter int Z_MAX           = 384,
  parameter int PROCESSES       = 16,
  parameter int LLR_W           = 6,
  parameter int LLR_F           = 2,
  parameter int LLR_OVERFLOW    = 1,
  parameter int BUFFER_W        = 8,
  parameter int BUFFER_F        = 2,
  parameter int BUFFER_ROUNDING = 3,
  parameter int BUFFER_OVERFLOW = 1
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       cfg_valid_i,
  output logic                       cfg_ready_o,
  input  logic [1:0]                 cfg_bg_i,
  input  logic [8:0]                 cfg_z_i,
  input  logic [13:0]                cfg_f_i,
  input  logic [14:0]                cfg_ncb_i,
  input  logic [3:0]                 cfg_qm_i,
  input  logic [19:0]                cfg_symbols_i,
  input  logic [1:0]                 cfg_rv_i,
  input  logic [3:0]                 cfg_process_i,
  input  logic                       cfg_fresh_i,

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic signed [LLR_W-1:0]    in_llr_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic signed [BUFFER_W-1:0] out_llr_o,
  output logic                       out_last_o,

  output logic                       status_valid_o,
  input  logic                       status_ready_i,
  output logic [5:0]                 status_layers_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (!nr_pkg::is_lifting_size(Z_MAX)) begin : g_bad_z_max
    error_Z_MAX_must_be_a_lifting_size u_error ();
  end
  if (PROCESSES < 1 || PROCESSES > 16) begin : g_bad_processes
    error_PROCESSES_must_be_1_to_16 u_error ();
  end
  if (LLR_W < 3 || LLR_W > 24 || BUFFER_W < 3 || BUFFER_W > 24) begin : g_bad_width
    error_LLR_W_and_BUFFER_W_must_be_3_to_24 u_error ();
  end
  if (!fixed_pkg::is_rounding(BUFFER_ROUNDING)) begin : g_bad_rounding
    error_BUFFER_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (!fixed_pkg::is_overflow(LLR_OVERFLOW) ||
      !fixed_pkg::is_overflow(BUFFER_OVERFLOW)) begin : g_bad_overflow
    error_LLR_OVERFLOW_and_BUFFER_OVERFLOW_must_be_0_to_2 u_error ();
  end

  localparam int LENGTH = (nr_pkg::COLUMNS - 2) * Z_MAX;
  localparam int ADDR_W = $clog2(PROCESSES * LENGTH);
  localparam int VALUE_W = fixed_pkg::rounded_width(LLR_W, LLR_F - BUFFER_F);
  localparam int SUM_W = fixed_pkg::larger(VALUE_W, BUFFER_W) + 1;
  localparam logic [BUFFER_W-1:0] LARGEST = {1'b0, {(BUFFER_W - 1){1'b1}}};

  typedef enum logic [2:0] {
    StConfigure,
    StPrepare,
    StClear,
    StCombine,
    StFlush,
    StScan,
    StDecide,
    StOutput
  } state_e;

  state_e state_d, state_q;
  logic preparing, scanning, clearing;
  logic graph2_q, fresh_q, selecting, selection_ends, take, buffer_ends, output_ends, room, issue;
  logic [8:0] z_q;
  logic [13:0] f_q;
  logic [14:0] ncb_q, first_filler_q, selected;
  logic [3:0] qm_q;
  logic [19:0] symbols_q;
  logic [1:0] rv_q;
  logic [ADDR_W-1:0] base, base_q;

  assign preparing = state_q == StPrepare;
  assign scanning = state_q == StScan;
  assign clearing = state_q == StClear;

  assign cfg_ready_o = state_q == StConfigure && !status_valid_o;
  assign in_ready_o = state_q == StCombine && selecting;
  assign take = in_valid_i && in_ready_o;
  assign issue = state_q == StOutput && room;

  always_comb begin
    state_d = state_q;

    case (state_q)
      StConfigure: if (cfg_valid_i && cfg_ready_o) state_d = StPrepare;
      StPrepare: begin
        if (fresh_q) state_d = StClear;
        else state_d = StCombine;
      end
      StClear: if (buffer_ends) state_d = StCombine;
      StCombine: if (take && selection_ends) state_d = StFlush;
      StFlush: state_d = StScan;
      StScan: if (buffer_ends) state_d = StDecide;
      StDecide: state_d = StOutput;
      StOutput: if (issue && output_ends) state_d = StConfigure;
      default: state_d = StConfigure;
    endcase
  end

  const_multiplier #(.WIDTH(ADDR_W), .FACTOR(LENGTH)) u_base (
    .value_i  (ADDR_W'(cfg_process_i)),
    .product_o(base)
  );

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) begin
      graph2_q       <= cfg_bg_i == 2'd2;
      z_q            <= cfg_z_i;
      f_q            <= cfg_f_i;
      first_filler_q <= (cfg_bg_i == 2'd2 ? 15'(cfg_z_i) << 3 :
                         (15'(cfg_z_i) << 4) + (15'(cfg_z_i) << 2)) - 15'(cfg_f_i);
      ncb_q          <= cfg_ncb_i;
      qm_q           <= cfg_qm_i;
      symbols_q      <= cfg_symbols_i;
      rv_q           <= cfg_rv_i;
      base_q         <= base;
      fresh_q        <= cfg_fresh_i;
    end
  end

  nr_selection_walk u_selection (
    .clk_i,
    .start_i       (preparing),
    .graph2_i      (graph2_q),
    .z_i           (z_q),
    .f_i           (f_q),
    .first_filler_i(first_filler_q),
    .ncb_i         (ncb_q),
    .symbols_i     (symbols_q),
    .qm_i          (qm_q),
    .rv_i          (rv_q),
    .ready_o       (selecting),
    .step_i        (take),
    .position_o    (selected),
    .last_o        (selection_ends)
  );

  // Clearing, the scan and the output go through the positions in order. `layers_q` is the count of
  // rows that a position needs, which is 0 or less in the information columns.
  logic [14:0] position_q;
  logic [8:0] offset_q;
  logic signed [6:0] layers_q, scanned_layers_q;
  logic column_ends, is_kept;

  assign column_ends = offset_q == z_q - 9'd1;
  assign is_kept = position_q < ncb_q;
  assign buffer_ends = position_q == ncb_q - 15'd1;
  assign output_ends = column_ends && layers_q == {1'b0, status_layers_o};

  always_ff @(posedge clk_i) begin
    if (!clearing && !scanning && state_q != StOutput) begin
      position_q <= '0;
      offset_q   <= '0;
      layers_q   <= graph2_q ? -7'sd7 : -7'sd19;
    end else if (state_q != StOutput || room) begin
      position_q <= position_q + 15'd1;
      offset_q   <= column_ends ? '0 : offset_q + 9'd1;
      layers_q   <= layers_q + 7'(column_ends);
    end
  end

  // A value reads its position as it is taken, and writes the sum in the next cycle. If the next
  // value has the same position, it takes that sum in place of a read.
  logic [ADDR_W-1:0] address, address_q;
  logic signed [VALUE_W-1:0] value, value_q;
  logic signed [BUFFER_W-1:0] stored, so_far, sum, sum_q;
  logic add_q, scanned_q, issued_q, repeats, repeats_q, is_filler_q, is_kept_q, last_q;

  assign address = base_q + ADDR_W'(state_q == StCombine ? selected : position_q);
  assign repeats = add_q && address == address_q;
  assign so_far = repeats_q ? sum_q : stored;

  input_aligner #(
    .IN_W(LLR_W), .OVERFLOW(LLR_OVERFLOW), .DROP(LLR_F - BUFFER_F), .ROUNDING(BUFFER_ROUNDING)
  ) u_align (
    .code_i (in_llr_i),
    .value_o(value)
  );

  fixed_fit #(.IN_W(SUM_W), .OUT_W(BUFFER_W), .OVERFLOW(BUFFER_OVERFLOW)) u_fit_sum (
    .value_i(SUM_W'(so_far) + SUM_W'(value_q)),
    .value_o(sum)
  );

  sdp_ram #(.WIDTH(BUFFER_W), .DEPTH(PROCESSES * LENGTH)) u_buffers (
    .clk_i,
    .write_i(add_q || clearing),
    .waddr_i(add_q ? address_q : address),
    .wdata_i(add_q ? sum : '0),
    .read_i ((take && !repeats) || scanning || issue),
    .raddr_i(address),
    .rdata_o(stored)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= StConfigure;
      {add_q, scanned_q, issued_q, status_valid_o} <= '0;
    end else begin
      state_q <= state_d;
      {add_q, scanned_q, issued_q} <= {take, scanning, issue};
      status_valid_o <= state_q == StDecide || (status_valid_o && !status_ready_i);
    end
  end

  always_ff @(posedge clk_i) begin
    {address_q, value_q, sum_q, repeats_q} <= {address, value, sum, repeats};
    {scanned_layers_q, is_kept_q, last_q} <= {layers_q, is_kept, output_ends};
    is_filler_q <= position_q >= first_filler_q && layers_q <= 7'sd0;

    if (state_q == StFlush) status_layers_o <= 6'd4;
    else if (scanned_q && stored != '0 && scanned_layers_q > 7'sd4) begin
      status_layers_o <= scanned_layers_q[5:0];
    end
  end

  result_queue #(.WIDTH(BUFFER_W + 1), .LATENCY(1)) u_queue (
    .clk_i,
    .rst_ni,
    .issue_i(issue),
    .room_o (room),
    .valid_i(issued_q),
    .data_i ({last_q, is_filler_q ? LARGEST : is_kept_q ? stored : BUFFER_W'(0)}),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o ({out_last_o, out_llr_o})
  );

endmodule
