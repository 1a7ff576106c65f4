// floor(2^POWER / divisor_i) for a divisor from 1, one result a cycle, after POWER + 1 cycles.
module reciprocal_pipeline #(
  parameter int POWER = 24,
  parameter int W     = 20
) (
  input  logic           clk_i,
  input  logic [W-1:0]   divisor_i,
  output logic [POWER:0] quotient_o
);

  for (genvar i = 0; i <= POWER; i++) begin : g_stage
    logic [W-1:0] divisor, divisor_q, remainder_q;
    logic [W:0] partial, difference;
    logic [i:0] quotient_d, quotient_q;

    if (i == 0) begin : g_first
      assign divisor    = divisor_i;
      assign partial    = (W + 1)'(1);
      assign quotient_d = !difference[W];
    end else begin : g_later
      assign divisor    = g_stage[i-1].divisor_q;
      assign partial    = {g_stage[i-1].remainder_q, 1'b0};
      assign quotient_d = {g_stage[i-1].quotient_q, !difference[W]};
    end

    // `partial` is below twice the divisor, so the top bit is the sign.
    assign difference = partial - {1'b0, divisor};

    always_ff @(posedge clk_i) begin
      divisor_q   <= divisor;
      remainder_q <= difference[W] ? partial[W-1:0] : difference[W-1:0];
      quotient_q  <= quotient_d;
    end
  end

  logic unused_end;

  assign unused_end = ^{g_stage[POWER].divisor_q, g_stage[POWER].remainder_q};
  assign quotient_o = g_stage[POWER].quotient_q;

endmodule
