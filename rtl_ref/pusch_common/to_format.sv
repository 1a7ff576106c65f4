// Rounds and limits a value with IN_F fractional bits to a signal's format, in one cycle.
module to_format #(
  parameter  int IN_W   = 24,
  parameter  int IN_F   = 16,
  parameter  int FORMAT = 'h0c_08_2_0,
  localparam int OUT_W  = pusch_pkg::width(FORMAT)
) (
  input  logic                    clk_i,
  input  logic signed [IN_W-1:0]  value_i,
  output logic signed [OUT_W-1:0] value_o
);

  logic signed [OUT_W-1:0] value_d;

  requantiser #(
    .IN_W(IN_W), .DROP(IN_F - pusch_pkg::fraction(FORMAT)), .OUT_W(OUT_W),
    .ROUNDING(FORMAT / 16 % 16), .OVERFLOW(FORMAT % 16)
  ) u_requantiser (
    .value_i,
    .value_o(value_d)
  );

  always_ff @(posedge clk_i) value_o <= value_d;

endmodule
