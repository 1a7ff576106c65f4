// correction(m) is field j of CORR_VALUE for the first j with m < field j of CORR_BELOW, else 0.
// The result has its low OUT_W bits.
module correction_table #(
  parameter int IN_W       = 11,
  parameter int OUT_W      = 12,
  parameter int CORR_STEPS = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic [IN_W-1:0]  magnitude_i,
  output logic [OUT_W-1:0] correction_o
);

  for (genvar j = 0; j <= CORR_STEPS; j++) begin : g_step
    logic [OUT_W-1:0] correction;

    if (j == CORR_STEPS) begin : g_beyond
      assign correction = '0;
    end else begin : g_within
      localparam logic [31:0] BELOW = CORR_BELOW[32*j+:32];
      localparam logic [OUT_W-1:0] VALUE = OUT_W'(CORR_VALUE[32*j+:32]);
      logic hit;

      if (BELOW == 0) begin : g_never
        assign hit = 1'b0;
      end else if ((BELOW >> IN_W) != 0) begin : g_always
        assign hit = 1'b1;
      end else begin : g_compare
        assign hit = magnitude_i < IN_W'(BELOW);
      end

      assign correction = hit ? VALUE : g_step[j+1].correction;
    end
  end

  // No step reads the magnitude if every threshold is out of its range.
  logic unused_magnitude;
  assign unused_magnitude = ^magnitude_i;

  assign correction_o = g_step[0].correction;

endmodule
