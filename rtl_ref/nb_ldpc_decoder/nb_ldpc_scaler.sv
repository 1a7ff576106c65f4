// Scales each cost of a vector, in 2 cycles.
module nb_ldpc_scaler #(
  parameter int Q           = 4,
  parameter int MSG_W       = 6,
  parameter int ROUNDING    = fixed_pkg::ROUND_HALF_AWAY,
  parameter int SCALE_TERMS = 1,
  parameter int SCALE_FRAC  = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0
) (
  input  logic               clk_i,
  input  logic [Q*MSG_W-1:0] vector_i,
  output logic [Q*MSG_W-1:0] vector_o
);

  // The factor is at most 1, and four shifts move the sum by less than 4.
  localparam int SCALED_W = MSG_W + SCALE_FRAC + 3;

  logic [Q*MSG_W-1:0] vector_d;

  for (genvar a = 0; a < Q; a++) begin : g_element
    logic signed [SCALED_W-1:0] scaled_d, scaled_q;

    shift_terms #(
      .IN_W(MSG_W + 1), .OUT_W(SCALED_W), .TERMS(SCALE_TERMS),
      .WEIGHT(SCALE_WEIGHT), .MUL(SCALE_MUL), .SHIFT(SCALE_SHIFT)
    ) u_terms (
      .value_i({1'b0, vector_i[a*MSG_W+:MSG_W]}),
      .sum_o  (scaled_d)
    );

    always_ff @(posedge clk_i) scaled_q <= scaled_d;

    nb_ldpc_requantiser #(
      .IN_W(SCALED_W), .DROP(SCALE_FRAC), .OUT_W(MSG_W), .ROUNDING(ROUNDING)
    ) u_requantiser (
      .value_i(scaled_q),
      .cost_o (vector_d[a*MSG_W+:MSG_W])
    );
  end

  always_ff @(posedge clk_i) vector_o <= vector_d;

endmodule
