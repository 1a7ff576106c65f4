// The HARQ combiner, the turbo decoder and the CRC check in a row.
// docs/blocks/harq-receiver.md gives its streams, and the parts' pages their parameters.
module harq_receiver #(
  parameter int K_MAX           = 6144,
  parameter int PROCESSES       = 8,
  parameter int ENGINES         = 1,
  parameter int WINDOW          = 64,
  parameter int TRAINING        = 16,
  parameter int USE_PREVIOUS    = 1,
  parameter int EARLY_STOP      = 1,
  parameter int CRC_POLYNOMIAL  = 'h186_4cfb,

  parameter int LLR_W           = 6,
  parameter int LLR_F           = 2,
  parameter int LLR_OVERFLOW    = 1,
  parameter int BUFFER_W        = 8,
  parameter int BUFFER_F        = 2,
  parameter int BUFFER_ROUNDING = 3,
  parameter int BUFFER_OVERFLOW = 1,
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
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0,

  localparam int CRC_W          = $clog2(CRC_POLYNOMIAL + 1) - 1
) (
  input  logic                     clk_i,
  input  logic                     rst_ni,

  input  logic                     cfg_valid_i,
  output logic                     cfg_ready_o,
  input  logic [12:0]              cfg_k_i,
  input  logic [5:0]               cfg_fillers_i,
  input  logic [19:0]              cfg_e_i,
  input  logic [1:0]               cfg_rv_i,
  input  logic [3:0]               cfg_process_i,
  input  logic                     cfg_fresh_i,
  input  logic [7:0]               cfg_iterations_i,

  input  logic                     in_valid_i,
  output logic                     in_ready_o,
  input  logic signed [LLR_W-1:0]  in_llr_i,
  input  logic                     in_scrambled_i,

  output logic                     out_valid_o,
  input  logic                     out_ready_i,
  output logic signed [POST_W-1:0] out_llr_o,
  output logic                     out_bit_o,
  output logic                     out_last_o,

  output logic                     status_valid_o,
  input  logic                     status_ready_i,
  output logic                     status_ok_o,
  output logic [CRC_W-1:0]         status_remainder_o
);

  logic combiner_cfg_valid, combiner_cfg_ready, decoder_cfg_valid, decoder_cfg_ready;
  logic buffer_valid, buffer_ready, decoded_valid, decoded_ready, check_valid, check_ready;
  logic signed [BUFFER_W-1:0] buffer_d0, buffer_d1, buffer_d2;
  logic unused_last;

  stream_fork u_cfg_fork (
    .clk_i,
    .rst_ni,
    .valid_i(cfg_valid_i),
    .ready_o(cfg_ready_o),
    .valid_o({decoder_cfg_valid, combiner_cfg_valid}),
    .ready_i({decoder_cfg_ready, combiner_cfg_ready})
  );

  harq_combiner #(
    .K_MAX(K_MAX), .PROCESSES(PROCESSES),
    .LLR_W(LLR_W), .LLR_F(LLR_F), .LLR_OVERFLOW(LLR_OVERFLOW),
    .BUFFER_W(BUFFER_W), .BUFFER_F(BUFFER_F),
    .BUFFER_ROUNDING(BUFFER_ROUNDING), .BUFFER_OVERFLOW(BUFFER_OVERFLOW)
  ) u_combiner (
    .clk_i,
    .rst_ni,
    .cfg_valid_i(combiner_cfg_valid),
    .cfg_ready_o(combiner_cfg_ready),
    .cfg_k_i,
    .cfg_fillers_i,
    .cfg_e_i,
    .cfg_rv_i,
    .cfg_process_i,
    .cfg_fresh_i,
    .in_valid_i,
    .in_ready_o,
    .in_llr_i,
    .in_scrambled_i,
    .out_valid_o(buffer_valid),
    .out_ready_i(buffer_ready),
    .out_d0_o   (buffer_d0),
    .out_d1_o   (buffer_d1),
    .out_d2_o   (buffer_d2),
    .out_last_o (unused_last)
  );

  if (ENGINES == 1) begin : g_one_engine
    logic signed [POST_W-1:0] unused_d1, unused_d2;

    turbo_decoder #(
      .K_MAX(K_MAX), .WINDOW(WINDOW), .TRAINING(TRAINING), .USE_PREVIOUS(USE_PREVIOUS),
      .CRC_POLYNOMIAL(EARLY_STOP != 0 ? CRC_POLYNOMIAL : 0),
      .LLR_W(BUFFER_W), .LLR_F(BUFFER_F), .LLR_OVERFLOW(BUFFER_OVERFLOW),
      .PRIOR_W(PRIOR_W), .PRIOR_F(PRIOR_F), .PRIOR_OVERFLOW(PRIOR_OVERFLOW),
      .EXT_W(EXT_W), .EXT_F(EXT_F), .EXT_ROUNDING(EXT_ROUNDING), .EXT_OVERFLOW(EXT_OVERFLOW),
      .METRIC_W(METRIC_W), .METRIC_F(METRIC_F),
      .METRIC_ROUNDING(METRIC_ROUNDING), .METRIC_OVERFLOW(METRIC_OVERFLOW),
      .POST_W(POST_W), .POST_F(POST_F), .POST_ROUNDING(POST_ROUNDING), .POST_OVERFLOW(POST_OVERFLOW),
      .SCALE_ENTRIES(SCALE_ENTRIES), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
      .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
      .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
    ) u_decoder (
      .clk_i,
      .rst_ni,
      .cfg_valid_i (decoder_cfg_valid),
      .cfg_ready_o (decoder_cfg_ready),
      .cfg_k_i,
      .cfg_iterations_i,
      .in_valid_i  (buffer_valid),
      .in_ready_o  (buffer_ready),
      .in_d0_i     (buffer_d0),
      .in_d1_i     (buffer_d1),
      .in_d2_i     (buffer_d2),
      .in_prior_i  (PRIOR_W'(0)),
      .out_valid_o (decoded_valid),
      .out_ready_i (decoded_ready),
      .out_llr_o,
      .out_llr_d1_o(unused_d1),
      .out_llr_d2_o(unused_d2),
      .out_bit_o,
      .out_last_o
    );
  end else begin : g_engines
    turbo_parallel #(
      .ENGINES(ENGINES),
      .K_MAX(K_MAX), .WINDOW(WINDOW), .TRAINING(TRAINING), .USE_PREVIOUS(USE_PREVIOUS),
      .CRC_POLYNOMIAL(EARLY_STOP != 0 ? CRC_POLYNOMIAL : 0),
      .LLR_W(BUFFER_W), .LLR_F(BUFFER_F), .LLR_OVERFLOW(BUFFER_OVERFLOW),
      .PRIOR_W(PRIOR_W), .PRIOR_F(PRIOR_F), .PRIOR_OVERFLOW(PRIOR_OVERFLOW),
      .EXT_W(EXT_W), .EXT_F(EXT_F), .EXT_ROUNDING(EXT_ROUNDING), .EXT_OVERFLOW(EXT_OVERFLOW),
      .METRIC_W(METRIC_W), .METRIC_F(METRIC_F),
      .METRIC_ROUNDING(METRIC_ROUNDING), .METRIC_OVERFLOW(METRIC_OVERFLOW),
      .POST_W(POST_W), .POST_F(POST_F), .POST_ROUNDING(POST_ROUNDING), .POST_OVERFLOW(POST_OVERFLOW),
      .SCALE_ENTRIES(SCALE_ENTRIES), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
      .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
      .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
    ) u_decoder (
      .clk_i,
      .rst_ni,
      .cfg_valid_i (decoder_cfg_valid),
      .cfg_ready_o (decoder_cfg_ready),
      .cfg_k_i,
      .cfg_iterations_i,
      .in_valid_i  (buffer_valid),
      .in_ready_o  (buffer_ready),
      .in_d0_i     (buffer_d0),
      .in_d1_i     (buffer_d1),
      .in_d2_i     (buffer_d2),
      .in_prior_i  (PRIOR_W'(0)),
      .out_valid_o (decoded_valid),
      .out_ready_i (decoded_ready),
      .out_llr_o,
      .out_bit_o,
      .out_last_o
    );
  end

  stream_fork u_out_fork (
    .clk_i,
    .rst_ni,
    .valid_i(decoded_valid),
    .ready_o(decoded_ready),
    .valid_o({check_valid, out_valid_o}),
    .ready_i({check_ready, out_ready_i})
  );

  crc_check #(.LLR_W(POST_W), .POLYNOMIAL(CRC_POLYNOMIAL)) u_check (
    .clk_i,
    .rst_ni,
    .in_valid_i     (check_valid),
    .in_ready_o     (check_ready),
    .in_llr_i       (out_llr_o),
    .in_last_i      (out_last_o),
    .out_valid_o    (status_valid_o),
    .out_ready_i    (status_ready_i),
    .out_ok_o       (status_ok_o),
    .out_remainder_o(status_remainder_o)
  );

endmodule
