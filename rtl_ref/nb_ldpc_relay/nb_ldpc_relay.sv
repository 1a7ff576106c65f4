// A decode-and-forward relay: the soft buffer, the decoder, and then the encoder beside a CRC check.
// docs/blocks/nb-ldpc-relay.md gives its streams, and the parts say what their parameters mean.
module nb_ldpc_relay #(
  parameter int Q             = 4,
  parameter int POLYNOMIAL    = 7,
  parameter int N             = 4,
  parameter int ENTRIES       = 6,
  parameter int ROWS          = ENTRIES,
  parameter int ROW_WEIGHT    = 3,
  parameter int COLUMN_WEIGHT = 2,
  parameter logic [32*ENTRIES-1:0] MATRIX =
      192'h10000301_00000201_00000103_10000203_00000102_00000001,

  parameter int LLR_W         = 6,
  parameter int LLR_F         = 2,
  parameter int MSG_W         = 6,
  parameter int MSG_F         = 2,
  parameter int MSG_ROUNDING  = 3,
  parameter int POST_W        = 8,
  parameter int POST_F        = 2,
  parameter int POST_ROUNDING = 3,

  parameter int MIN_MAX       = 0,
  parameter int TRELLIS       = 0,
  parameter int BUBBLE        = 0,
  parameter int LIST_LENGTH   = Q,
  parameter int OFFSET        = 0,
  parameter int SCALE_TERMS   = 1,
  parameter int SCALE_FRAC    = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int EARLY_STOP    = 1,

  parameter int LANES         = Q <= 4 ? Q : 1,
  parameter int PER_BEAT      = 1,

  parameter int PROCESSES     = 2,
  parameter int VERSIONS      = 2,
  parameter logic [20*(VERSIONS+1)-1:0] STARTS = 60'h00004_00002_00000,
  parameter logic [20*N-1:0] COLUMNS = 80'h00003_00002_00001_00000,
  parameter logic [8*N-1:0] VERSION_OF = 32'h01_01_00_00,
  parameter int BUFFER_W      = 7,

  parameter int K             = 2,
  parameter logic [N-1:0] INFORMATION = 4'b0011,
  parameter logic [K*(N-K)*$clog2(Q)-1:0] GENERATOR = 8'b00_11_10_10,
  parameter logic [20*N-1:0] SOURCES = 80'h00003_00002_00001_00000,
  parameter int CRC_POLYNOMIAL = 'h1_1021,

  localparam int CRC_W        = $clog2(CRC_POLYNOMIAL + 1) - 1
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      cfg_valid_i,
  output logic                      cfg_ready_o,
  input  logic [3:0]                cfg_rv_i,
  input  logic [3:0]                cfg_process_i,
  input  logic                      cfg_fresh_i,
  input  logic [7:0]                cfg_iterations_i,

  input  logic                      in_valid_i,
  output logic                      in_ready_o,
  input  logic [PER_BEAT*LLR_W-1:0] in_llr_i,

  output logic                      out_valid_o,
  input  logic                      out_ready_i,
  output logic [$clog2(Q)-1:0]      out_symbol_o,
  output logic                      out_last_o,

  output logic                      status_valid_o,
  input  logic                      status_ready_i,
  output logic                      status_ok_o,
  output logic [CRC_W-1:0]          status_remainder_o
);

  logic buffer_cfg_valid, buffer_cfg_ready, decoder_cfg_valid, decoder_cfg_ready;
  logic sums_valid, sums_ready, decoded_valid, decoded_ready;
  logic word_valid, word_ready, bits_valid, bits_ready, bits_last;
  logic [PER_BEAT*LLR_W-1:0] sums_llr;
  logic [PER_BEAT*POST_W-1:0] decoded_posterior;
  logic [$clog2(Q)-1:0] decoded_symbol, word_symbol;
  logic signed [2:0] bits_llr;
  logic unused_sums_last, unused_decoded_last, unused_status_valid, unused_ok;
  logic [7:0] unused_iterations;

  stream_fork u_cfg_fork (
    .clk_i,
    .rst_ni,
    .valid_i(cfg_valid_i),
    .ready_o(cfg_ready_o),
    .valid_o({decoder_cfg_valid, buffer_cfg_valid}),
    .ready_i({decoder_cfg_ready, buffer_cfg_ready})
  );

  nb_ldpc_buffer #(
    .Q(Q), .N(N), .PROCESSES(PROCESSES), .VERSIONS(VERSIONS), .STARTS(STARTS), .COLUMNS(COLUMNS),
    .VERSION_OF(VERSION_OF), .LLR_W(LLR_W), .BUFFER_W(BUFFER_W), .PER_BEAT(PER_BEAT)
  ) u_buffer (
    .clk_i,
    .rst_ni,
    .cfg_valid_i(buffer_cfg_valid),
    .cfg_ready_o(buffer_cfg_ready),
    .cfg_rv_i,
    .cfg_process_i,
    .cfg_fresh_i,
    .in_valid_i,
    .in_ready_o,
    .in_llr_i,
    .out_valid_o(sums_valid),
    .out_ready_i(sums_ready),
    .out_llr_o  (sums_llr),
    .out_last_o (unused_sums_last)
  );

  nb_ldpc_decoder #(
    .Q(Q), .POLYNOMIAL(POLYNOMIAL), .N(N), .ENTRIES(ENTRIES), .ROWS(ROWS), .ROW_WEIGHT(ROW_WEIGHT),
    .COLUMN_WEIGHT(COLUMN_WEIGHT), .MATRIX(MATRIX), .LLR_W(LLR_W), .LLR_F(LLR_F), .MSG_W(MSG_W),
    .MSG_F(MSG_F), .MSG_ROUNDING(MSG_ROUNDING), .POST_W(POST_W), .POST_F(POST_F),
    .POST_ROUNDING(POST_ROUNDING), .MIN_MAX(MIN_MAX), .TRELLIS(TRELLIS), .BUBBLE(BUBBLE),
    .LIST_LENGTH(LIST_LENGTH), .OFFSET(OFFSET), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
    .EARLY_STOP(EARLY_STOP), .LANES(LANES), .PER_BEAT(PER_BEAT)
  ) u_decoder (
    .clk_i,
    .rst_ni,
    .cfg_valid_i        (decoder_cfg_valid),
    .cfg_ready_o        (decoder_cfg_ready),
    .cfg_iterations_i,
    .in_valid_i         (sums_valid),
    .in_ready_o         (sums_ready),
    .in_llr_i           (sums_llr),
    .out_valid_o        (decoded_valid),
    .out_ready_i        (decoded_ready),
    .out_posterior_o    (decoded_posterior),
    .out_symbol_o       (decoded_symbol),
    .out_last_o         (unused_decoded_last),
    .status_valid_o     (unused_status_valid),
    .status_ready_i     (1'b1),
    .status_iterations_o(unused_iterations),
    .status_ok_o        (unused_ok)
  );

  nb_ldpc_information #(
    .Q(Q), .N(N), .K(K), .INFORMATION(INFORMATION), .POST_W(POST_W), .PER_BEAT(PER_BEAT)
  ) u_information (
    .clk_i,
    .rst_ni,
    .in_valid_i    (decoded_valid),
    .in_ready_o    (decoded_ready),
    .in_posterior_i(decoded_posterior),
    .in_symbol_i   (decoded_symbol),
    .out_valid_o   (word_valid),
    .out_ready_i   (word_ready),
    .out_symbol_o  (word_symbol),
    .bits_valid_o  (bits_valid),
    .bits_ready_i  (bits_ready),
    .bits_llr_o    (bits_llr),
    .bits_last_o   (bits_last)
  );

  nb_ldpc_encoder #(
    .BITS($clog2(Q)), .POLYNOMIAL(POLYNOMIAL), .N(N), .K(K), .GENERATOR(GENERATOR),
    .SOURCES(SOURCES)
  ) u_encoder (
    .clk_i,
    .rst_ni,
    .in_valid_i (word_valid),
    .in_ready_o (word_ready),
    .in_symbol_i(word_symbol),
    .out_valid_o,
    .out_ready_i,
    .out_symbol_o,
    .out_last_o
  );

  crc_check #(.LLR_W(3), .POLYNOMIAL(CRC_POLYNOMIAL)) u_check (
    .clk_i,
    .rst_ni,
    .in_valid_i     (bits_valid),
    .in_ready_o     (bits_ready),
    .in_llr_i       (bits_llr),
    .in_last_i      (bits_last),
    .out_valid_o    (status_valid_o),
    .out_ready_i    (status_ready_i),
    .out_ok_o       (status_ok_o),
    .out_remainder_o(status_remainder_o)
  );

endmodule
