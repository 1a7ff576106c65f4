// max*(a, b) in arithmetic that wraps to WIDTH bits. It is exact where WIDTH holds a - b.
//
// correction(m) is field j of CORR_VALUE for the first j with m < field j of CORR_BELOW, else 0.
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
    logic [WIDTH-1:0] absolute;
    logic [WIDTH-2:0] magnitude;

    // The most negative difference counts as the most positive one.
    assign absolute  = difference[WIDTH-1] ? -difference : difference;
    assign magnitude = absolute[WIDTH-1] ? '1 : absolute[WIDTH-2:0];

    for (genvar j = 0; j <= CORR_STEPS; j++) begin : g_step
      logic signed [WIDTH-1:0] correction;

      if (j == CORR_STEPS) begin : g_beyond
        assign correction = '0;
      end else begin : g_within
        localparam logic [31:0] BELOW = CORR_BELOW[32*j+:32];
        localparam logic [WIDTH-1:0] VALUE = WIDTH'(CORR_VALUE[32*j+:32]);
        logic hit;

        if (BELOW == 0) begin : g_never
          assign hit = 1'b0;
        end else if ((BELOW >> (WIDTH - 1)) != 0) begin : g_always
          assign hit = 1'b1;
        end else begin : g_compare
          assign hit = magnitude < (WIDTH - 1)'(BELOW);
        end

        assign correction = hit ? VALUE : g_step[j+1].correction;
      end
    end

    // No step reads the magnitude if every threshold is out of its range.
    logic unused_magnitude;
    assign unused_magnitude = ^magnitude;

    assign max_o = winner + g_step[0].correction;
  end

endmodule
