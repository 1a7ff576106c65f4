// max*(metric_a + gamma_a, metric_b + gamma_b), wrapped to WIDTH bits.
module add_compare_select #(
  parameter int WIDTH      = 12,
  parameter int CORR_STEPS = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic signed [WIDTH-1:0] metric_a_i,
  input  logic signed [WIDTH-1:0] gamma_a_i,
  input  logic signed [WIDTH-1:0] metric_b_i,
  input  logic signed [WIDTH-1:0] gamma_b_i,
  output logic signed [WIDTH-1:0] metric_o
);

  logic signed [WIDTH-1:0] path_a, path_b;

  assign path_a = metric_a_i + gamma_a_i;
  assign path_b = metric_b_i + gamma_b_i;

  max_star #(
    .WIDTH(WIDTH), .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_max (
    .a_i  (path_a),
    .b_i  (path_b),
    .max_o(metric_o)
  );

endmodule
