// round(value, DROP): drops DROP low bits, or appends -DROP zeros. The result cannot overflow.
module fixed_round #(
  parameter int IN_W     = 8,
  parameter int DROP     = 2,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int OUT_W    = fixed_pkg::rounded_width(IN_W, DROP)
) (
  input  logic signed [IN_W-1:0]  value_i,
  output logic signed [OUT_W-1:0] value_o
);

  if (DROP <= 0) begin : g_append
    assign value_o = OUT_W'(value_i) <<< -DROP;
  end else begin : g_drop
    localparam int WIDE_W = OUT_W + DROP;
    localparam logic [WIDE_W-1:0] ONE = WIDE_W'(1);
    localparam logic [WIDE_W-1:0] HALF = ONE << (DROP - 1);

    logic signed [WIDE_W-1:0] wide;
    logic [WIDE_W-1:0] bias;
    logic [DROP-1:0] unused_fraction;

    assign wide = WIDE_W'(value_i);

    if (ROUNDING == fixed_pkg::ROUND_TOWARD_ZERO) begin : g_toward_zero
      assign bias = wide[WIDE_W-1] ? HALF + HALF - ONE : '0;
    end else if (ROUNDING == fixed_pkg::ROUND_HALF_UP) begin : g_half_up
      assign bias = HALF;
    end else if (ROUNDING == fixed_pkg::ROUND_HALF_AWAY) begin : g_half_away
      assign bias = wide[WIDE_W-1] ? HALF - ONE : HALF;
    end else if (ROUNDING == fixed_pkg::ROUND_HALF_EVEN) begin : g_half_even
      assign bias = wide[DROP] ? HALF : HALF - ONE;
    end else begin : g_floor
      assign bias = '0;
    end

    assign {value_o, unused_fraction} = $unsigned(wide) + bias;
  end

endmodule
