// Soft-in soft-out decoder of a recursive systematic code. docs/blocks/rsc-decoder.md defines its
// arithmetic, parameters and timing.
//
// Three frames can be under way: one loads, one is decoded, and one streams out.
module rsc_decoder #(
  parameter int MEMORY          = 3,
  parameter int FEEDBACK        = 'o13,
  parameter int FEEDFORWARD     = 'o15,
  parameter int K_MAX           = 1024,
  parameter int WINDOW          = K_MAX + MEMORY,
  parameter int TRAINING        = 0,
  parameter int HAS_PRIOR       = 0,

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

  parameter int SCALE_TERMS     = 1,
  parameter int SCALE_FRAC      = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int CORR_STEPS      = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      cfg_valid_i,
  output logic                      cfg_ready_o,
  input  logic [16:0]               cfg_k_i,
  input  logic                      cfg_terminated_i,

  input  logic                      in_valid_i,
  output logic                      in_ready_o,
  input  logic signed [LLR_W-1:0]   in_systematic_i,
  input  logic signed [LLR_W-1:0]   in_parity_i,
  input  logic signed [PRIOR_W-1:0] in_prior_i,

  output logic                      out_valid_o,
  input  logic                      out_ready_i,
  output logic signed [POST_W-1:0]  out_systematic_o,
  output logic signed [POST_W-1:0]  out_parity_o,
  output logic                      out_bit_o,
  output logic                      out_last_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (K_MAX < 1 || K_MAX > 100_000) begin : g_bad_k_max
    error_K_MAX_must_be_1_to_100000 u_error ();
  end
  if (WINDOW < 1 || WINDOW > K_MAX + MEMORY) begin : g_bad_window
    error_WINDOW_must_be_1_to_K_MAX_plus_MEMORY u_error ();
  end
  if (HAS_PRIOR != 0 && HAS_PRIOR != 1) begin : g_bad_switch
    error_HAS_PRIOR_must_be_0_or_1 u_error ();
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

  localparam int MAX_STEPS = K_MAX + MEMORY;
  localparam int STEP_W = $clog2(MAX_STEPS + 1);
  localparam int ADDR_W = fixed_pkg::index_width(MAX_STEPS);

  // Widths on the grid.
  localparam int P_W = fixed_pkg::rounded_width(LLR_W, LLR_F - METRIC_F);
  localparam int APRIORI_W = fixed_pkg::rounded_width(PRIOR_W, PRIOR_F - METRIC_F);
  localparam int X_W = HAS_PRIOR != 0 ? fixed_pkg::larger(P_W, APRIORI_W) + 1 : P_W;

  logic loaded, loaded_terminated, play;
  logic [STEP_W-1:0] loaded_steps;
  logic signed [X_W-1:0] x;
  logic signed [P_W-1:0] p;

  rsc_input_buffer #(
    .MEMORY(MEMORY), .MAX_STEPS(MAX_STEPS), .HAS_PRIOR(HAS_PRIOR),
    .LLR_W(LLR_W), .LLR_F(LLR_F), .LLR_OVERFLOW(LLR_OVERFLOW),
    .PRIOR_W(PRIOR_W), .PRIOR_F(PRIOR_F), .PRIOR_OVERFLOW(PRIOR_OVERFLOW),
    .METRIC_F(METRIC_F), .METRIC_ROUNDING(METRIC_ROUNDING), .X_W(X_W), .P_W(P_W)
  ) u_input (
    .clk_i,
    .rst_ni,
    .cfg_valid_i,
    .cfg_ready_o,
    .cfg_k_i     (cfg_k_i[STEP_W-1:0]),
    .cfg_terminated_i,
    .in_valid_i,
    .in_ready_o,
    .in_systematic_i,
    .in_parity_i,
    .in_prior_i,
    .full_o      (loaded),
    .steps_o     (loaded_steps),
    .terminated_o(loaded_terminated),
    .play_i      (play),
    .x_o         (x),
    .p_o         (p)
  );

  // The engine cannot stall, so a pass starts only when it has a whole frame and a free bank of the
  // output memory. It writes the bank bank_q, while the stream reads the other.
  typedef enum logic [1:0] {IDLE, DECODING, DECODED} state_e;

  state_e state_q;
  logic [STEP_W-1:0] steps_q, result_step;
  logic terminated_q, start_q, bank_q, result_valid, result_last, sending, send;

  assign play = state_q == IDLE && loaded;
  assign send = state_q == DECODED && !sending;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= IDLE;
      start_q <= 1'b0;
      bank_q  <= 1'b0;
    end else begin
      case (state_q)
        IDLE:     if (play) state_q <= DECODING;
        DECODING: if (result_valid && result_last) state_q <= DECODED;
        default:  if (send) state_q <= IDLE;
      endcase
      start_q <= play;
      if (send) bank_q <= !bank_q;
    end
  end

  always_ff @(posedge clk_i) begin
    if (play) begin
      steps_q      <= loaded_steps;
      terminated_q <= loaded_terminated;
    end
  end

  logic signed [POST_W-1:0] posterior_x, posterior_p;
  logic signed [EXT_W-1:0] unused_extrinsic_x, unused_extrinsic_p;
  logic unused_tag;
  logic [(METRIC_W << MEMORY)-1:0] unused_alpha, unused_beta;
  logic unused_beta_valid;

  siso_engine #(
    .MEMORY(MEMORY), .FEEDBACK(FEEDBACK), .FEEDFORWARD(FEEDFORWARD), .MAX_STEPS(MAX_STEPS),
    .WINDOW(WINDOW), .TRAINING(TRAINING), .USE_PREVIOUS(0), .BANKS(1), .PARITY_OUT(1),
    .X_W(X_W), .P_W(P_W), .TAG_W(1),
    .EXT_W(EXT_W), .EXT_F(EXT_F), .EXT_ROUNDING(EXT_ROUNDING), .EXT_OVERFLOW(EXT_OVERFLOW),
    .METRIC_W(METRIC_W), .METRIC_F(METRIC_F), .METRIC_OVERFLOW(METRIC_OVERFLOW),
    .POST_W(POST_W), .POST_F(POST_F), .POST_ROUNDING(POST_ROUNDING), .POST_OVERFLOW(POST_OVERFLOW),
    .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
    .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_siso (
    .clk_i,
    .rst_ni,
    .start_i           (start_q),
    .steps_i           (steps_q),
    .terminated_i      (terminated_q),
    .half_i            (9'd0),
    .bank_i            (1'b0),
    .seeded_i          (1'b0),
    .first_alpha_i     ({(METRIC_W << MEMORY){1'b0}}),
    .final_beta_i      ({(METRIC_W << MEMORY){1'b0}}),
    .final_alpha_o     (unused_alpha),
    .first_beta_valid_o(unused_beta_valid),
    .first_beta_o      (unused_beta),
    .x_i               (x),
    .p_i               (p),
    .tag_i             (1'b0),
    .valid_o           (result_valid),
    .last_o            (result_last),
    .step_o            (result_step),
    .tag_o             (unused_tag),
    .extrinsic_x_o     (unused_extrinsic_x),
    .posterior_x_o     (posterior_x),
    .extrinsic_p_o     (unused_extrinsic_p),
    .posterior_p_o     (posterior_p)
  );

  logic [STEP_W-1:0] beat;
  logic [2*POST_W-1:0] stored;
  logic read, unused_tail;

  // The banks are interleaved, so the depth need not be a power of two.
  sdp_ram #(.WIDTH(2 * POST_W), .DEPTH(2 * MAX_STEPS)) u_results (
    .clk_i,
    .write_i(result_valid),
    .waddr_i({result_step[ADDR_W-1:0], bank_q}),
    .wdata_i({posterior_x, posterior_p}),
    .read_i (read),
    .raddr_i({beat[ADDR_W-1:0], !bank_q}),
    .rdata_o(stored)
  );

  turbo_output_stream #(.WIDTH(2 * POST_W), .COUNT_W(STEP_W)) u_output (
    .clk_i,
    .rst_ni,
    .start_i(send),
    .k_i    (steps_q),
    .busy_o (sending),
    .read_o (read),
    .tail_o (unused_tail),
    .beat_o (beat),
    .data_i (stored),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o ({out_systematic_o, out_parity_o}),
    .last_o (out_last_o)
  );

  assign out_bit_o = out_systematic_o[POST_W-1];

  logic unused_high;
  assign unused_high = ^{cfg_k_i >> STEP_W, result_step >> ADDR_W, beat >> ADDR_W};

endmodule
