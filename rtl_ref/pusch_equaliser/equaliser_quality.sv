// A symbol's bias and precision, from the reciprocals of its subcarriers.
module equaliser_quality #(
  parameter  int MMSE         = 1,
  parameter  int NOISE        = 'h12_10_2_0,
  parameter  int RECIPROCAL   = 'h14_08_2_0,
  parameter  int BIAS         = 'h10_0c_2_0,
  parameter  int PRECISION    = 'h10_06_2_0,
  localparam int NOISE_W      = pusch_pkg::width(NOISE),
  localparam int RECIPROCAL_W = pusch_pkg::width(RECIPROCAL),
  localparam int BIAS_W       = pusch_pkg::width(BIAS),
  localparam int PRECISION_W  = pusch_pkg::width(PRECISION)
) (
  input  logic                           clk_i,
  input  logic                           rst_ni,
  input  logic [10:0]                    width_i,
  input  logic signed [NOISE_W-1:0]      noise_i,

  input  logic                           valid_i,
  input  logic                           last_i,
  input  logic signed [RECIPROCAL_W-1:0] reciprocal_i,

  output logic                           valid_o,
  input  logic                           ready_i,
  output logic signed [BIAS_W-1:0]       bias_o,
  output logic signed [PRECISION_W-1:0]  precision_o
);

  localparam int RECIPROCAL_F = pusch_pkg::fraction(RECIPROCAL);
  localparam int BIAS_F = pusch_pkg::fraction(BIAS);
  localparam int PRECISION_F = pusch_pkg::fraction(PRECISION);
  localparam int TOTAL_W = RECIPROCAL_W + 11;
  localparam int POWER = BIAS_F + PRECISION_F + 2;
  localparam int N_W = fixed_pkg::larger(TOTAL_W + 2, POWER + 1);
  localparam int D_W = fixed_pkg::larger(11, BIAS_W);
  localparam logic signed [BIAS_W-1:0] ONE = BIAS_W'(1 << BIAS_F);

  typedef enum logic [2:0] {ADD, MEAN, MULTIPLY, ROUND, LIMIT, INVERT, KEEP, OFFER} state_e;

  state_e state_q;
  logic done;
  logic signed [TOTAL_W-1:0] total_q;
  logic [N_W-1:0] quotient;
  logic [D_W-1:0] unused_remainder;
  logic signed [RECIPROCAL_W-1:0] mean;
  logic signed [RECIPROCAL_W+NOISE_W-1:0] product_q;
  logic signed [BIAS_W-1:0] error, error_q;
  logic signed [PRECISION_W-1:0] precision;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= ADD;
      total_q <= '0;
    end else begin
      if (valid_i) total_q <= total_q + TOTAL_W'(reciprocal_i);
      if (valid_o) total_q <= '0;
      case (state_q)
        ADD: if (valid_i && last_i) state_q <= MEAN;
        MEAN: if (done) state_q <= MULTIPLY;
        MULTIPLY: state_q <= ROUND;
        ROUND: state_q <= LIMIT;
        LIMIT: state_q <= INVERT;
        INVERT: if (done) state_q <= KEEP;
        KEEP: state_q <= OFFER;
        default: if (ready_i) state_q <= ADD;
      endcase
    end
  end

  serial_divider #(.N_W(N_W), .D_W(D_W)) u_divider (
    .clk_i, .rst_ni,
    .run_i      (state_q == MEAN || state_q == INVERT),
    .numerator_i(state_q == INVERT ? N_W'(1) << POWER : total_q < 0 ? '0 : N_W'({total_q, 2'b0})),
    .divisor_i  (state_q == INVERT ? D_W'($unsigned(error_q)) : D_W'(width_i)),
    .done_o(done), .quotient_o(quotient), .remainder_o(unused_remainder)
  );

  to_format #(.IN_W(N_W + 1), .IN_F(RECIPROCAL_F + 2), .FORMAT(RECIPROCAL)) u_mean (
    .clk_i, .value_i({1'b0, quotient}), .value_o(mean)
  );

  to_format #(
    .IN_W(RECIPROCAL_W + NOISE_W), .IN_F(RECIPROCAL_F + pusch_pkg::fraction(NOISE)), .FORMAT(BIAS)
  ) u_error (
    .clk_i, .value_i(product_q), .value_o(error)
  );

  to_format #(.IN_W(N_W + 1), .IN_F(PRECISION_F + 2), .FORMAT(PRECISION)) u_precision (
    .clk_i, .value_i({1'b0, quotient}), .value_o(precision)
  );

  always_ff @(posedge clk_i) begin
    product_q <= mean * noise_i;
    if (state_q == LIMIT) begin
      error_q <= error < 1 ? BIAS_W'(1) : MMSE != 0 && error > ONE ? ONE : error;
    end
    if (state_q == KEEP) begin
      bias_o      <= MMSE != 0 ? ONE - error_q : ONE;
      precision_o <= precision;
    end
  end

  assign valid_o = state_q == OFFER;

endmodule
