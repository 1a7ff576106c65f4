// max*(a, b) in arithmetic that wraps to WIDTH bits. It is exact where WIDTH holds a - b.
module max_star #(
  parameter int WIDTH      = 12,
  parameter int CORR_STEPS = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic signed [WIDTH-1:0] a_i,
  input  logic signed [WIDTH-1:0] b_i,
  output logic signed [WIDTH-1:0] max_o
);

  logic signed [WIDTH-1:0] difference, winner;

  assign difference = a_i - b_i;
  assign winner = difference[WIDTH-1] ? b_i : a_i;

  if (CORR_STEPS == 0) begin : g_max_log
    assign max_o = winner;
  end else begin : g_corrected
    logic [WIDTH-1:0] absolute, correction;
    logic [WIDTH-2:0] magnitude;

    // The most negative difference counts as the most positive one.
    assign absolute  = difference[WIDTH-1] ? -difference : difference;
    assign magnitude = absolute[WIDTH-1] ? '1 : absolute[WIDTH-2:0];

    correction_table #(
      .IN_W(WIDTH - 1), .OUT_W(WIDTH),
      .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
    ) u_table (
      .magnitude_i (magnitude),
      .correction_o(correction)
    );

    assign max_o = winner + $signed(correction);
  end

endmodule
