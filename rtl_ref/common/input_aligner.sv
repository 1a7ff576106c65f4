// round(fit(code), DROP): brings an input code onto the grid of a decoder.
module input_aligner #(
  parameter int IN_W     = 6,
  parameter int OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC,
  parameter int DROP     = 0,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int OUT_W    = fixed_pkg::rounded_width(IN_W, DROP)
) (
  input  logic signed [IN_W-1:0]  code_i,
  output logic signed [OUT_W-1:0] value_o
);

  logic signed [IN_W-1:0] fitted;

  fixed_fit #(.IN_W(IN_W), .OUT_W(IN_W), .OVERFLOW(OVERFLOW)) u_fit (
    .value_i(code_i),
    .value_o(fitted)
  );

  fixed_round #(.IN_W(IN_W), .DROP(DROP), .ROUNDING(ROUNDING), .OUT_W(OUT_W)) u_round (
    .value_i(fitted),
    .value_o
  );

endmodule
