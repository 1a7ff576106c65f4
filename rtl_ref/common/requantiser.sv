// fit(round(value, DROP)): converts a value to a signal with DROP fewer fractional bits.
module requantiser #(
  parameter int IN_W     = 12,
  parameter int DROP     = 2,
  parameter int OUT_W    = 8,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC
) (
  input  logic signed [IN_W-1:0]  value_i,
  output logic signed [OUT_W-1:0] value_o
);

  localparam int ROUNDED_W = fixed_pkg::rounded_width(IN_W, DROP);

  logic signed [ROUNDED_W-1:0] rounded;

  fixed_round #(.IN_W(IN_W), .DROP(DROP), .ROUNDING(ROUNDING)) u_round (
    .value_i,
    .value_o(rounded)
  );

  fixed_fit #(.IN_W(ROUNDED_W), .OUT_W(OUT_W), .OVERFLOW(OVERFLOW)) u_fit (
    .value_i(rounded),
    .value_o
  );

endmodule
