// fit(value): brings a signed value into OUT_W bits.
module fixed_fit #(
  parameter int IN_W     = 10,
  parameter int OUT_W    = 8,
  parameter int OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC
) (
  input  logic signed [IN_W-1:0]  value_i,
  output logic signed [OUT_W-1:0] value_o
);

  if (IN_W < OUT_W) begin : g_extend
    assign value_o = OUT_W'(value_i);
  end else if (OVERFLOW == fixed_pkg::OVERFLOW_WRAP) begin : g_wrap
    logic unused_high;
    assign unused_high = ^value_i[IN_W-1:OUT_W-1];
    assign value_o = value_i[OUT_W-1:0];
  end else begin : g_limit
    localparam logic [OUT_W-1:0] HIGHEST = {1'b0, {(OUT_W - 1){1'b1}}};
    localparam logic [OUT_W-1:0] LOWEST =
        OVERFLOW == fixed_pkg::OVERFLOW_SYMMETRIC ? -HIGHEST : ~HIGHEST;

    logic [IN_W-OUT_W:0] high;
    logic at_limit;

    assign high = value_i[IN_W-1:OUT_W-1];
    assign at_limit = (high != '0 && high != '1) || value_i[OUT_W-1:0] == ~HIGHEST;
    assign value_o = !at_limit ? value_i[OUT_W-1:0] : value_i[IN_W-1] ? LOWEST : HIGHEST;
  end

endmodule
