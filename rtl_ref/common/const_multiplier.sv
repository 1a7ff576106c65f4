// The low WIDTH bits of FACTOR * value, with one adder for each canonical signed digit of FACTOR.
module const_multiplier #(
  parameter int WIDTH  = 12,
  parameter int FACTOR = 3
) (
  input  logic signed [WIDTH-1:0] value_i,
  output logic signed [WIDTH-1:0] product_o
);

  // Non-adjacent form: for n >= 0, digit i is bit i + 1 of 3n less bit i + 1 of n.
  localparam int MAGNITUDE = FACTOR < 0 ? -FACTOR : FACTOR;
  localparam int UP = ((3 * MAGNITUDE) & ~MAGNITUDE) >> 1;
  localparam int DOWN = (~(3 * MAGNITUDE) & MAGNITUDE) >> 1;
  localparam int PLUS = FACTOR < 0 ? DOWN : UP;
  localparam int MINUS = FACTOR < 0 ? UP : DOWN;

  function automatic logic signed [WIDTH-1:0] multiply(input logic signed [WIDTH-1:0] value);
    multiply = '0;
    for (int i = $clog2(MAGNITUDE + 1); i >= 0; i--) begin
      if (PLUS[i]) multiply = multiply + (value <<< i);
      if (MINUS[i]) multiply = multiply - (value <<< i);
    end
  endfunction

  assign product_o = multiply(value_i);

endmodule
