// LTE turbo decoder. docs/blocks/turbo-decoder.md defines its arithmetic, and
// docs/blocks/turbo-decoder-rtl.md its parameters, ports and timing.
module turbo_decoder #(
  parameter int K_MAX           = 6144,
  parameter int WINDOW          = 64,
  parameter int TRAINING        = 16,
  parameter int USE_PREVIOUS    = 1,
  parameter int HAS_PRIOR       = 0,
  parameter int PARITY_OUT      = 0,

  parameter int LLR_W           = 6,
  parameter int LLR_F           = 2,
  parameter int LLR_OVERFLOW    = 1,
  parameter int PRIOR_W         = 8,
  parameter int PRIOR_F         = 2,
  parameter int PRIOR_OVERFLOW  = 1,
  parameter int EXT_W           = 8,
  parameter int EXT_F           = 2,
  parameter int EXT_ROUNDING    = 3,
  parameter int EXT_OVERFLOW    = 1,
  parameter int METRIC_W        = 12,
  parameter int METRIC_F        = 2,
  parameter int METRIC_ROUNDING = 3,
  parameter int METRIC_OVERFLOW = 2,
  parameter int POST_W          = 10,
  parameter int POST_F          = 2,
  parameter int POST_ROUNDING   = 3,
  parameter int POST_OVERFLOW   = 1,

  parameter int SCALE_ENTRIES   = 1,
  parameter int SCALE_TERMS     = 1,
  parameter int SCALE_FRAC      = 2,
  parameter logic [16*SCALE_ENTRIES*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd3,
  parameter logic [16*SCALE_ENTRIES*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_ENTRIES*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,

  parameter int CORR_STEPS      = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      cfg_valid_i,
  output logic                      cfg_ready_o,
  input  logic [12:0]               cfg_k_i,
  input  logic [7:0]                cfg_iterations_i,

  input  logic                      in_valid_i,
  output logic                      in_ready_o,
  input  logic signed [LLR_W-1:0]   in_d0_i,
  input  logic signed [LLR_W-1:0]   in_d1_i,
  input  logic signed [LLR_W-1:0]   in_d2_i,
  input  logic signed [PRIOR_W-1:0] in_prior_i,

  output logic                      out_valid_o,
  input  logic                      out_ready_i,
  output logic signed [POST_W-1:0]  out_llr_o,
  output logic signed [POST_W-1:0]  out_llr_d1_o,
  output logic signed [POST_W-1:0]  out_llr_d2_o,
  output logic                      out_bit_o,
  output logic                      out_last_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule. That
  // stops every tool, whereas Icarus cannot parse an elaboration $error and others can waive it.
  localparam int K_SPACING = K_MAX <= 512 ? 8 : K_MAX <= 1024 ? 16 : K_MAX <= 2048 ? 32 : 64;

  if (K_MAX < 40 || K_MAX > 6144 || K_MAX % K_SPACING != 0) begin : g_bad_k_max
    error_K_MAX_must_be_an_LTE_block_size u_error ();
  end
  if (WINDOW < 8 || WINDOW > K_MAX + 3) begin : g_bad_window
    error_WINDOW_must_be_8_to_K_MAX_plus_3 u_error ();
  end
  if (((USE_PREVIOUS | HAS_PRIOR | PARITY_OUT) & ~1) != 0) begin : g_bad_switch
    error_USE_PREVIOUS_HAS_PRIOR_and_PARITY_OUT_must_be_0_or_1 u_error ();
  end
  if (LLR_W < 3 || LLR_W > 24 || PRIOR_W < 3 || PRIOR_W > 24) begin : g_bad_width
    error_LLR_W_and_PRIOR_W_must_be_3_to_24 u_error ();
  end
  if (!fixed_pkg::is_rounding(METRIC_ROUNDING)) begin : g_bad_rounding
    error_METRIC_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (!fixed_pkg::is_overflow(LLR_OVERFLOW) ||
      !fixed_pkg::is_overflow(PRIOR_OVERFLOW)) begin : g_bad_overflow
    error_LLR_OVERFLOW_and_PRIOR_OVERFLOW_must_be_0_to_2 u_error ();
  end

  localparam int ADDR_W = $clog2(K_MAX);
  localparam int COUNT_W = $clog2(K_MAX + 4);
  localparam int WORD_W = fixed_pkg::larger(EXT_W, POST_W);
  localparam int BEAT_W = PARITY_OUT != 0 ? 3 * POST_W : POST_W;

  // Widths on the grid of METRIC_F fractional bits.
  localparam int EXT_SHIFT = METRIC_F - EXT_F;
  localparam int P_W = fixed_pkg::rounded_width(LLR_W, LLR_F - METRIC_F);
  localparam int APRIORI_W = fixed_pkg::rounded_width(PRIOR_W, PRIOR_F - METRIC_F);
  localparam int S_W = HAS_PRIOR != 0 ? fixed_pkg::larger(P_W, APRIORI_W) + 1 : P_W;
  localparam int X_W = fixed_pkg::larger(S_W, EXT_W + EXT_SHIFT) + 1;

  logic [12:0] k;
  logic [8:0] half;
  logic [COUNT_W-1:0] index;
  logic second, last_half, read, tail, half_done, output_busy;

  turbo_control #(.COUNT_W(COUNT_W)) u_control (
    .clk_i,
    .rst_ni,
    .cfg_valid_i,
    .cfg_ready_o,
    .cfg_k_i,
    .cfg_iterations_i,
    .in_valid_i,
    .in_ready_o,
    .output_busy_i(output_busy),
    .half_done_i  (half_done),
    .k_o          (k),
    .half_o       (half),
    .last_half_o  (last_half),
    .read_o       (read),
    .index_o      (index),
    .tail_o       (tail)
  );

  assign second = half[0];

  logic [ADDR_W-1:0] interleaved, address;

  qpp_address #(.ADDR_W(ADDR_W)) u_interleaver (
    .clk_i,
    .lookup_i (in_ready_o && index == '0),
    .k_i      (k),
    .run_i    (read && second),
    .address_o(interleaved)
  );

  assign address = second ? interleaved : index[ADDR_W-1:0];

  logic signed [S_W-1:0] s;
  logic signed [P_W-1:0] p;

  turbo_input_buffer #(
    .K_MAX(K_MAX), .HAS_PRIOR(HAS_PRIOR),
    .LLR_W(LLR_W), .LLR_F(LLR_F), .LLR_OVERFLOW(LLR_OVERFLOW),
    .PRIOR_W(PRIOR_W), .PRIOR_F(PRIOR_F), .PRIOR_OVERFLOW(PRIOR_OVERFLOW),
    .METRIC_F(METRIC_F), .METRIC_ROUNDING(METRIC_ROUNDING), .S_W(S_W), .P_W(P_W)
  ) u_input (
    .clk_i,
    .write_i  (in_valid_i && in_ready_o),
    .read_i   (read),
    .tail_i   (tail),
    .index_i  (index[ADDR_W-1:0]),
    .address_i(address),
    .second_i (second),
    .d0_i     (in_d0_i),
    .d1_i     (in_d1_i),
    .d2_i     (in_d2_i),
    .prior_i  (in_prior_i),
    .s_o      (s),
    .p_o      (p)
  );

  // A step is addressed in one cycle, leaves the memories in the next, and enters the engine in the
  // third. Its address goes along as the tag, to say where the result belongs.
  logic [WORD_W-1:0] word;
  logic signed [X_W-1:0] feedback, x_q;
  logic signed [P_W-1:0] p_q;
  logic [ADDR_W-1:0] address_q, tag_q;
  logic feedback_read, feedback_valid_q, start_q;

  assign feedback_read = read && !tail && half != '0;
  assign feedback = feedback_valid_q ? X_W'($signed(word[EXT_W-1:0])) : X_W'(0);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) start_q <= 1'b0;
    else start_q <= read && index == '0;
  end

  always_ff @(posedge clk_i) begin
    feedback_valid_q <= feedback_read;
    address_q        <= address;
    tag_q            <= address_q;
    x_q              <= X_W'(s) + (feedback <<< EXT_SHIFT);
    p_q              <= p;
  end

  logic result_valid, result_last, result_tail;
  logic [COUNT_W-1:0] result_step;
  logic [ADDR_W-1:0] result_address;
  logic signed [EXT_W-1:0] extrinsic, unused_extrinsic_p;
  logic signed [POST_W-1:0] posterior_x, posterior_p;

  siso_engine #(
    .MEMORY(3), .FEEDBACK('o13), .FEEDFORWARD('o15), .MAX_STEPS(K_MAX + 3),
    .WINDOW(WINDOW), .TRAINING(TRAINING), .USE_PREVIOUS(USE_PREVIOUS), .BANKS(2),
    .PARITY_OUT(PARITY_OUT), .X_W(X_W), .P_W(P_W), .TAG_W(ADDR_W),
    .EXT_W(EXT_W), .EXT_F(EXT_F), .EXT_ROUNDING(EXT_ROUNDING), .EXT_OVERFLOW(EXT_OVERFLOW),
    .METRIC_W(METRIC_W), .METRIC_F(METRIC_F), .METRIC_OVERFLOW(METRIC_OVERFLOW),
    .POST_W(POST_W), .POST_F(POST_F), .POST_ROUNDING(POST_ROUNDING), .POST_OVERFLOW(POST_OVERFLOW),
    .SCALE_ENTRIES(SCALE_ENTRIES), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
    .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_siso (
    .clk_i,
    .rst_ni,
    .start_i      (start_q),
    .steps_i      (k[COUNT_W-1:0] + COUNT_W'(3)),
    .half_i       (half),
    .bank_i       (second),
    .seeded_i     (half >= 9'd2),
    .x_i          (x_q),
    .p_i          (p_q),
    .tag_i        (tag_q),
    .valid_o      (result_valid),
    .last_o       (result_last),
    .step_o       (result_step),
    .tag_o        (result_address),
    .extrinsic_x_o(extrinsic),
    .posterior_x_o(posterior_x),
    .extrinsic_p_o(unused_extrinsic_p),
    .posterior_p_o(posterior_p)
  );

  assign half_done = result_valid && result_last;
  assign result_tail = result_step >= k[COUNT_W-1:0];

  logic output_read, output_tail;
  logic [COUNT_W-1:0] output_beat;
  logic [BEAT_W-1:0] fetched, beat;

  // e1 and e2 replace each other in place, in natural order. The last half-iteration leaves the
  // posteriors here instead, and they stream out while the next frame loads.
  sdp_ram #(.WIDTH(WORD_W), .DEPTH(K_MAX)) u_extrinsic (
    .clk_i,
    .write_i(result_valid && !result_tail),
    .waddr_i(result_address),
    .wdata_i(last_half ? WORD_W'(posterior_x) : WORD_W'(extrinsic)),
    .read_i (feedback_read || (output_read && !output_tail)),
    .raddr_i(output_busy ? output_beat[ADDR_W-1:0] : address),
    .rdata_o(word)
  );

  turbo_output_stream #(
    .WIDTH(BEAT_W), .COUNT_W(COUNT_W), .TAIL_BEATS(PARITY_OUT != 0 ? 4 : 0)
  ) u_output (
    .clk_i,
    .rst_ni,
    .start_i(half_done && last_half),
    .k_i    (k[COUNT_W-1:0]),
    .busy_o (output_busy),
    .read_o (output_read),
    .tail_o (output_tail),
    .beat_o (output_beat),
    .data_i (fetched),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o (beat),
    .last_o (out_last_o)
  );

  // Where K_MAX is a power of two, only tail beats have a bit above the address.
  logic unused_beat;
  assign unused_beat = output_beat[COUNT_W-1];

  if (PARITY_OUT != 0) begin : g_parity
    logic [POST_W-1:0] d0, d1, d2;
    logic fetched_tail;

    turbo_parity_buffer #(.K_MAX(K_MAX), .POST_W(POST_W)) u_buffer (
      .clk_i,
      .write_i       (result_valid),
      .write_second_i(second),
      .write_tail_i  (result_tail),
      .write_step_i  (result_step[ADDR_W-1:0]),
      .x_i           (posterior_x),
      .p_i           (posterior_p),
      .read_i        (output_read),
      .read_tail_i   (output_tail),
      .read_beat_i   (output_beat[ADDR_W-1:0]),
      .tail_o        (fetched_tail),
      .d0_o          (d0),
      .d1_o          (d1),
      .d2_o          (d2)
    );

    assign fetched = {d2, d1, fetched_tail ? d0 : word[POST_W-1:0]};
    assign {out_llr_d2_o, out_llr_d1_o, out_llr_o} = beat;
  end else begin : g_no_parity
    logic unused_parity;
    assign unused_parity = ^posterior_p;

    assign fetched = word[POST_W-1:0];
    assign out_llr_o = beat;
    assign out_llr_d1_o = '0;
    assign out_llr_d2_o = '0;
  end

  assign out_bit_o = out_llr_o[POST_W-1];

endmodule
