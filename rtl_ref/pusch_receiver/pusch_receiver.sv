// The uplink receiver of an eNB, from I/Q samples to the CRC of the transport block.
// docs/blocks/pusch-receiver.md gives its streams, and the parts' pages their parameters.
module pusch_receiver #(
  parameter int N_RB            = 6,
  parameter int ANTENNAS        = 2,
  parameter int ADVANCE         = 2,
  parameter int SHIFTS          = 'b01_10_00_10,
  parameter int PHASE_BITS      = 10,
  parameter int CORRECT_OFFSETS = 1,
  parameter int SMOOTHING       = 6,
  parameter int STEEPNESS       = -1,
  parameter int MMSE            = 1,

  parameter int SAMPLES         = 'h10_00_2_0,
  parameter int TWIDDLE         = 'h0d_0b_2_0,
  parameter int FFT             = 'h12_02_2_0,
  parameter int PILOTS          = 'h0c_08_2_0,
  parameter int DATA            = 'h0c_08_2_0,
  parameter int NOISE           = 'h12_10_2_0,
  parameter int CHANNEL         = 'h0c_08_2_0,
  parameter int POWER           = 'h14_0e_2_0,
  parameter int RECIPROCAL      = 'h14_08_2_0,
  parameter int MATCHED         = 'h10_0a_2_0,
  parameter int EQUALISED       = 'h0d_09_2_0,
  parameter int BIAS            = 'h10_0c_2_0,
  parameter int PRECISION       = 'h10_06_2_0,
  parameter int IDFT            = 'h0e_0a_2_0,
  parameter int SYMBOLS         = 'h0d_0a_2_0,
  parameter int DEMAPPED        = 'h08_02_3_1,
  parameter int OUTPUT          = 'h06_02_3_1,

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

  localparam int CRC_W          = $clog2(CRC_POLYNOMIAL + 1) - 1,
  localparam int IQ_W           = 2 * ANTENNAS * pusch_pkg::width(SAMPLES)
) (
  input  logic                     clk_i,
  input  logic                     rst_ni,

  input  logic                     grant_valid_i,
  output logic                     grant_ready_o,
  input  logic [6:0]               grant_n_prb_i,
  input  logic [6:0]               grant_rb_start_i,
  input  logic [2:0]               grant_qm_i,
  input  logic [8:0]               grant_cell_id_i,
  input  logic [3:0]               grant_subframe_i,
  input  logic [4:0]               grant_delta_ss_i,
  input  logic [2:0]               grant_cyclic_shift_i,
  input  logic [2:0]               grant_dci_shift_i,
  input  logic                     grant_group_hopping_i,
  input  logic                     grant_sequence_hopping_i,
  input  logic [15:0]              grant_rnti_i,

  input  logic                     cfg_valid_i,
  output logic                     cfg_ready_o,
  input  logic [12:0]              cfg_k_i,
  input  logic [5:0]               cfg_fillers_i,
  input  logic [19:0]              cfg_e_i,
  input  logic [1:0]               cfg_rv_i,
  input  logic [3:0]               cfg_process_i,
  input  logic                     cfg_fresh_i,
  input  logic [7:0]               cfg_iterations_i,
  input  logic                     cfg_ends_i,

  input  logic                     in_valid_i,
  output logic                     in_ready_o,
  input  logic [IQ_W-1:0]          in_iq_i,

  output logic                     out_valid_o,
  input  logic                     out_ready_i,
  output logic signed [POST_W-1:0] out_llr_o,
  output logic                     out_bit_o,
  output logic                     out_last_o,

  output logic                     block_valid_o,
  input  logic                     block_ready_i,
  output logic                     block_ok_o,
  output logic [CRC_W-1:0]         block_remainder_o,

  output logic                     status_valid_o,
  input  logic                     status_ready_i,
  output logic                     status_ok_o,
  output logic [23:0]              status_remainder_o
);

  logic [5:0] grant_valid, grant_ready;
  logic [1:0] cfg_valid, cfg_ready;
  logic fft_valid, fft_ready, estimate_valid, estimate_ready, noise_valid, noise_ready;
  logic equalised_valid, equalised_ready, quality_valid, quality_ready, symbol_valid, symbol_ready;
  logic llr_valid, llr_ready, descrambled_valid, descrambled_ready, descrambled_scrambled;
  logic decoded_valid, decoded_ready, check_valid, check_ready;
  logic [2*ANTENNAS*pusch_pkg::width(FFT)-1:0] fft_iq;
  logic [2*ANTENNAS*pusch_pkg::width(DATA)-1:0] estimate_data;
  logic [2*ANTENNAS*pusch_pkg::width(CHANNEL)-1:0] estimate_channel;
  logic signed [pusch_pkg::width(NOISE)-1:0] noise_n0;
  logic signed [pusch_pkg::width(EQUALISED)-1:0] equalised_re, equalised_im;
  logic signed [pusch_pkg::width(BIAS)-1:0] quality_bias;
  logic signed [pusch_pkg::width(PRECISION)-1:0] quality_precision;
  logic signed [pusch_pkg::width(SYMBOLS)-1:0] symbol_re, symbol_im;
  logic signed [pusch_pkg::width(DEMAPPED)-1:0] llr_llr;
  logic signed [LLR_W-1:0] descrambled_llr;

  stream_fork #(.SINKS(6)) u_grant_fork (
    .clk_i, .rst_ni, .valid_i(grant_valid_i), .ready_o(grant_ready_o),
    .valid_o(grant_valid), .ready_i(grant_ready)
  );

  pusch_fft #(
    .N_RB(N_RB), .ANTENNAS(ANTENNAS), .ADVANCE(ADVANCE), .SHIFTS(SHIFTS),
    .PHASE_BITS(PHASE_BITS), .SAMPLES(SAMPLES), .TWIDDLE(TWIDDLE), .FFT(FFT)
  ) u_fft (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[0]), .cfg_ready_o(grant_ready[0]),
    .cfg_n_prb_i(grant_n_prb_i), .cfg_rb_start_i(grant_rb_start_i),
    .in_valid_i, .in_ready_o, .in_iq_i,
    .out_valid_o(fft_valid), .out_ready_i(fft_ready), .out_iq_o(fft_iq)
  );

  pusch_estimator #(
    .N_RB(N_RB), .ANTENNAS(ANTENNAS), .CORRECT_OFFSETS(CORRECT_OFFSETS), .SMOOTHING(SMOOTHING),
    .STEEPNESS(STEEPNESS), .PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE), .FFT(FFT),
    .PILOTS(PILOTS), .DATA(DATA), .NOISE(NOISE), .CHANNEL(CHANNEL)
  ) u_estimator (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[1]), .cfg_ready_o(grant_ready[1]),
    .cfg_n_prb_i(grant_n_prb_i), .cfg_cell_id_i(grant_cell_id_i),
    .cfg_subframe_i(grant_subframe_i), .cfg_delta_ss_i(grant_delta_ss_i),
    .cfg_cyclic_shift_i(grant_cyclic_shift_i), .cfg_dci_shift_i(grant_dci_shift_i),
    .cfg_group_hopping_i(grant_group_hopping_i),
    .cfg_sequence_hopping_i(grant_sequence_hopping_i),
    .in_valid_i(fft_valid), .in_ready_o(fft_ready), .in_iq_i(fft_iq),
    .out_valid_o(estimate_valid), .out_ready_i(estimate_ready),
    .out_data_o(estimate_data), .out_channel_o(estimate_channel),
    .noise_valid_o(noise_valid), .noise_ready_i(noise_ready), .noise_n0_o(noise_n0)
  );

  pusch_equaliser #(
    .ANTENNAS(ANTENNAS), .MMSE(MMSE), .DATA(DATA), .CHANNEL(CHANNEL), .NOISE(NOISE),
    .POWER(POWER), .RECIPROCAL(RECIPROCAL), .MATCHED(MATCHED), .EQUALISED(EQUALISED),
    .BIAS(BIAS), .PRECISION(PRECISION)
  ) u_equaliser (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[2]), .cfg_ready_o(grant_ready[2]),
    .cfg_n_prb_i(grant_n_prb_i),
    .noise_valid_i(noise_valid), .noise_ready_o(noise_ready), .noise_n0_i(noise_n0),
    .in_valid_i(estimate_valid), .in_ready_o(estimate_ready),
    .in_data_i(estimate_data), .in_channel_i(estimate_channel),
    .out_valid_o(equalised_valid), .out_ready_i(equalised_ready),
    .out_re_o(equalised_re), .out_im_o(equalised_im),
    .quality_valid_o(quality_valid), .quality_ready_i(quality_ready),
    .quality_bias_o(quality_bias), .quality_precision_o(quality_precision)
  );

  pusch_idft #(
    .N_RB(N_RB), .PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE), .EQUALISED(EQUALISED), .IDFT(IDFT),
    .SYMBOLS(SYMBOLS)
  ) u_idft (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[3]), .cfg_ready_o(grant_ready[3]),
    .cfg_n_prb_i(grant_n_prb_i),
    .in_valid_i(equalised_valid), .in_ready_o(equalised_ready),
    .in_re_i(equalised_re), .in_im_i(equalised_im),
    .out_valid_o(symbol_valid), .out_ready_i(symbol_ready),
    .out_re_o(symbol_re), .out_im_o(symbol_im)
  );

  pusch_demapper #(
    .SYMBOLS(SYMBOLS), .BIAS(BIAS), .PRECISION(PRECISION), .DEMAPPED(DEMAPPED)
  ) u_demapper (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[4]), .cfg_ready_o(grant_ready[4]),
    .cfg_n_prb_i(grant_n_prb_i), .cfg_qm_i(grant_qm_i),
    .quality_valid_i(quality_valid), .quality_ready_o(quality_ready),
    .quality_bias_i(quality_bias), .quality_precision_i(quality_precision),
    .in_valid_i(symbol_valid), .in_ready_o(symbol_ready), .in_re_i(symbol_re), .in_im_i(symbol_im),
    .out_valid_o(llr_valid), .out_ready_i(llr_ready), .out_llr_o(llr_llr)
  );

  pusch_descrambler #(
    .N_RB(N_RB), .DEMAPPED(DEMAPPED), .OUTPUT(OUTPUT)
  ) u_descrambler (
    .clk_i, .rst_ni, .cfg_valid_i(grant_valid[5]), .cfg_ready_o(grant_ready[5]),
    .cfg_n_prb_i(grant_n_prb_i), .cfg_qm_i(grant_qm_i), .cfg_cell_id_i(grant_cell_id_i),
    .cfg_subframe_i(grant_subframe_i), .cfg_rnti_i(grant_rnti_i),
    .in_valid_i(llr_valid), .in_ready_o(llr_ready), .in_llr_i(llr_llr),
    .out_valid_o(descrambled_valid), .out_ready_i(descrambled_ready),
    .out_llr_o(descrambled_llr), .out_scrambled_o(descrambled_scrambled)
  );

  stream_fork u_cfg_fork (
    .clk_i, .rst_ni, .valid_i(cfg_valid_i), .ready_o(cfg_ready_o),
    .valid_o(cfg_valid), .ready_i(cfg_ready)
  );

  harq_receiver #(
    .K_MAX(K_MAX), .PROCESSES(PROCESSES), .ENGINES(ENGINES), .WINDOW(WINDOW), .TRAINING(TRAINING),
    .USE_PREVIOUS(USE_PREVIOUS), .EARLY_STOP(EARLY_STOP), .CRC_POLYNOMIAL(CRC_POLYNOMIAL),
    .LLR_W(LLR_W), .LLR_F(LLR_F), .LLR_OVERFLOW(LLR_OVERFLOW), .BUFFER_W(BUFFER_W),
    .BUFFER_F(BUFFER_F), .BUFFER_ROUNDING(BUFFER_ROUNDING), .BUFFER_OVERFLOW(BUFFER_OVERFLOW),
    .PRIOR_W(PRIOR_W), .PRIOR_F(PRIOR_F), .PRIOR_OVERFLOW(PRIOR_OVERFLOW), .EXT_W(EXT_W),
    .EXT_F(EXT_F), .EXT_ROUNDING(EXT_ROUNDING), .EXT_OVERFLOW(EXT_OVERFLOW),
    .METRIC_W(METRIC_W), .METRIC_F(METRIC_F), .METRIC_ROUNDING(METRIC_ROUNDING),
    .METRIC_OVERFLOW(METRIC_OVERFLOW), .POST_W(POST_W), .POST_F(POST_F),
    .POST_ROUNDING(POST_ROUNDING), .POST_OVERFLOW(POST_OVERFLOW), .SCALE_ENTRIES(SCALE_ENTRIES),
    .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT),
    .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT), .CORR_STEPS(CORR_STEPS),
    .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_harq (
    .clk_i, .rst_ni, .cfg_valid_i(cfg_valid[0]), .cfg_ready_o(cfg_ready[0]),
    .cfg_k_i, .cfg_fillers_i, .cfg_e_i, .cfg_rv_i, .cfg_process_i, .cfg_fresh_i, .cfg_iterations_i,
    .in_valid_i(descrambled_valid), .in_ready_o(descrambled_ready),
    .in_llr_i(descrambled_llr), .in_scrambled_i(descrambled_scrambled),
    .out_valid_o(decoded_valid), .out_ready_i(decoded_ready), .out_llr_o, .out_bit_o, .out_last_o,
    .status_valid_o(block_valid_o), .status_ready_i(block_ready_i),
    .status_ok_o(block_ok_o), .status_remainder_o(block_remainder_o)
  );

  stream_fork u_out_fork (
    .clk_i, .rst_ni, .valid_i(decoded_valid), .ready_o(decoded_ready),
    .valid_o({check_valid, out_valid_o}), .ready_i({check_ready, out_ready_i})
  );

  transport_check #(.LLR_W(POST_W)) u_check (
    .clk_i, .rst_ni, .cfg_valid_i(cfg_valid[1]), .cfg_ready_o(cfg_ready[1]), .cfg_k_i, .cfg_ends_i,
    .in_valid_i(check_valid), .in_ready_o(check_ready),
    .in_llr_i(out_llr_o), .in_last_i(out_last_o),
    .out_valid_o(status_valid_o), .out_ready_i(status_ready_i),
    .out_ok_o(status_ok_o), .out_remainder_o(status_remainder_o)
  );

endmodule
