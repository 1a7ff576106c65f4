// One step of the forward or the backward recursion, with its normalisation. Combinational.
//
// State s has bits [s * METRIC_W +: METRIC_W] of a metric vector. Sums wrap to SUM_W bits, which is
// METRIC_W under modulo normalisation, and must be wide enough never to wrap under subtractive.
module trellis_step #(
  parameter bit BACKWARD        = 1'b0,
  parameter int MEMORY          = 3,
  parameter int FEEDBACK        = 'o13,
  parameter int FEEDFORWARD     = 'o15,
  parameter int METRIC_W        = 12,
  parameter int METRIC_OVERFLOW = fixed_pkg::OVERFLOW_WRAP,
  parameter int SUM_W           = 12,
  parameter int CORR_STEPS      = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic signed [SUM_W-1:0]         x_i,
  input  logic signed [SUM_W-1:0]         p_i,
  input  logic [(METRIC_W << MEMORY)-1:0] metrics_i,
  output logic [(METRIC_W << MEMORY)-1:0] metrics_o
);

  localparam int STATES = 1 << MEMORY;

  // Indexed by the branch label 2u + c.
  logic signed [SUM_W-1:0] gamma[4];

  assign gamma[0] = x_i + p_i;
  assign gamma[1] = x_i;
  assign gamma[2] = p_i;
  assign gamma[3] = '0;

  for (genvar s = 0; s < STATES; s++) begin : g_state
    // Going backward, branch b has u = b. Going forward, it leaves the state with oldest bit b.
    for (genvar b = 0; b < 2; b++) begin : g_branch
      localparam int FROM = BACKWARD ? s : (2 * s + b) % STATES;
      localparam int U = BACKWARD ? b : trellis_pkg::input_bit(MEMORY, FEEDBACK, FROM, s);
      localparam int SOURCE = BACKWARD ? trellis_pkg::next_state(MEMORY, FEEDBACK, s, U) : FROM;
      localparam int LABEL = trellis_pkg::branch_label(MEMORY, FEEDBACK, FEEDFORWARD, FROM, U);

      logic signed [SUM_W-1:0] source, branch;

      assign source = SUM_W'($signed(metrics_i[SOURCE*METRIC_W+:METRIC_W]));
      assign branch = gamma[LABEL];
    end

    logic signed [SUM_W-1:0] metric;

    add_compare_select #(
      .WIDTH(SUM_W), .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
    ) u_acs (
      .metric_a_i(g_branch[0].source),
      .gamma_a_i (g_branch[0].branch),
      .metric_b_i(g_branch[1].source),
      .gamma_b_i (g_branch[1].branch),
      .metric_o  (metric)
    );
  end

  if (METRIC_OVERFLOW == fixed_pkg::OVERFLOW_WRAP) begin : g_modulo
    for (genvar s = 0; s < STATES; s++) begin : g_out
      assign metrics_o[s*METRIC_W+:METRIC_W] = g_state[s].metric;
    end
  end else begin : g_subtractive
    // A binary tree: node n has the children 2n and 2n + 1, and node 1 is the root.
    for (genvar n = 1; n < 2 * STATES; n++) begin : g_node
      logic signed [SUM_W-1:0] best;

      if (n >= STATES) begin : g_leaf
        assign best = g_state[n-STATES].metric;
      end else begin : g_inner
        assign best =
            g_node[2*n].best > g_node[2*n+1].best ? g_node[2*n].best : g_node[2*n+1].best;
      end
    end

    for (genvar s = 0; s < STATES; s++) begin : g_out
      logic signed [SUM_W-1:0] relative;

      assign relative = g_state[s].metric - g_node[1].best;

      fixed_fit #(.IN_W(SUM_W), .OUT_W(METRIC_W), .OVERFLOW(METRIC_OVERFLOW)) u_limit (
        .value_i(relative),
        .value_o(metrics_o[s*METRIC_W+:METRIC_W])
      );
    end
  end

endmodule
