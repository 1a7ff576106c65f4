// One max-log decoder of the LTE constituent code, with its own memories.
//
// A pass is a backward sweep that stores the metrics, and a forward sweep that gives the results.
// Each step reads the a-priori value that its memory holds in that very cycle.
module constituent_decoder #(
    parameter int K_MAX = 512,
    localparam int A = $clog2(K_MAX)
) (
    input logic clk_i,

    // The channel's values of one bit. This also clears its a-priori value.
    input logic         load_i,
    input logic [A-1:0] load_step_i,
    input logic [  5:0] load_systematic_i,
    input logic [  5:0] load_parity_i,
    input logic [ 35:0] tail_i,             // x and p of the three last steps, the first lowest

    // What the other decoder has found, at the bit's place in the frame.
    input logic         prior_write_i,
    input logic [A-1:0] prior_place_i,
    input logic [  7:0] prior_i,

    // One trellis step. With neither direction, the metrics go back to those of state 0.
    input logic         backward_i,
    input logic         forward_i,
    input logic         is_tail_i,
    input logic [A-1:0] step_i,      // of a tail step, 0 to 2
    input logic [A-1:0] place_i,

    // The results of a forward step, two cycles later.
    output logic         result_o,
    output logic [A-1:0] result_place_o,
    output logic [  7:0] extrinsic_o,
    output logic [  9:0] posterior_o
);
  // Metrics wrap. No two that are compared differ by half their range.
  typedef logic signed [11:0] metric_t;
  typedef metric_t [7:0] metrics_t;
  localparam metrics_t STATE_0 = {{7{-12'sd512}}, 12'sd0};

  function automatic metric_t larger(metric_t a, metric_t b);
    return metric_t'(a - b) < 0 ? b : a;
  endfunction

  function automatic metric_t limited(metric_t value, metric_t most);
    return value > most ? most : value < -most ? -most : value;
  endfunction

  logic [5:0] systematics[K_MAX], parities[K_MAX];
  logic [7:0] priors[K_MAX];
  metrics_t betas[K_MAX];

  logic backward_q, forward_q, is_tail_q;
  logic [A-1:0] step_q, place_q;
  logic signed [5:0] systematic_q, parity_q;
  logic signed [7:0] prior_q;
  metrics_t beta_q, metrics_q;

  always_ff @(posedge clk_i) begin
    if (load_i) systematics[load_step_i] <= load_systematic_i;
    if (load_i) parities[load_step_i] <= load_parity_i;
    if (load_i || prior_write_i) priors[load_i ? load_step_i : prior_place_i] <= load_i ? '0 : prior_i;
    if (backward_q && !is_tail_q) betas[step_q] <= metrics_q;
    systematic_q <= systematics[place_i];
    prior_q <= priors[place_i];
    parity_q <= parities[step_i];
    beta_q <= betas[step_i];
    {backward_q, forward_q, is_tail_q, step_q, place_q} <= {backward_i, forward_i, is_tail_i, step_i, place_i};
  end

  // The input bit u takes a state s to {f, s[2:1]}, where f = u ^ s[1] ^ s[0]. Its parity bit is
  // f ^ s[2] ^ s[0]. A branch gains x if its input is 0, and p if its parity is 0.
  always_ff @(posedge clk_i) begin : recursion
    metric_t x, p, extrinsic, arriving[8][2], best[2];
    x = metric_t'(systematic_q) + metric_t'(prior_q);
    p = metric_t'(parity_q);
    if (is_tail_q) begin
      x = metric_t'($signed(tail_i[12*step_q[1:0]+:6]));
      p = metric_t'($signed(tail_i[12*step_q[1:0]+6+:6]));
    end
    result_o <= forward_q;
    result_place_o <= place_q;
    if (backward_q) begin
      for (int s = 0; s < 8; s++) begin
        for (int f = 0; f < 2; f++)
          best[f] = metrics_q[4*f+s/2] + (f[0] ^ s[1] ^ s[0] ? '0 : x) + (f[0] ^ s[2] ^ s[0] ? '0 : p);
        metrics_q[s] <= larger(best[0], best[1]);
      end
    end else if (forward_q) begin
      for (int s = 0; s < 8; s++)
        for (int f = 0; f < 2; f++) begin
          metric_t path, whole;
          path = metrics_q[s] + (f[0] ^ s[2] ^ s[0] ? '0 : p);
          whole = path + beta_q[4*f+s/2];
          arriving[4*f+s/2][s%2] = path + (f[0] ^ s[1] ^ s[0] ? '0 : x);
          best[f[0]^s[1]^s[0]] = s == 0 ? whole : larger(best[f[0]^s[1]^s[0]], whole);
        end
      for (int s = 0; s < 8; s++) metrics_q[s] <= larger(arriving[s][0], arriving[s][1]);
      extrinsic = best[0] - best[1];
      // Three quarters, rounded to the nearest.
      extrinsic_o <= 8'(limited(extrinsic - ((extrinsic + (extrinsic < 0 ? 12'sd2 : 12'sd1)) >>> 2), 127));
      posterior_o <= 10'(limited(extrinsic + x, 511));
    end else metrics_q <= STATE_0;
  end
endmodule
