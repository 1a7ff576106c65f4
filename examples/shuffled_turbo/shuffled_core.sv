// An LTE turbo decoder whose two constituent decoders run at the same time, and hand each other
// every extrinsic value at once. One iteration is two such passes.
module shuffled_core #(
    parameter int K_MAX = 512,
    localparam int A = $clog2(K_MAX)
) (
    input logic clk_i,
    input logic rst_ni,

    // The settings stay as they are from start_i to finished_o.
    input  logic         start_i,
    input  logic [  A:0] k_i,
    input  logic [A-1:0] f1_i,
    input  logic [A-1:0] f2_i,
    input  logic [  3:0] iterations_i,
    output logic         finished_o,

    input  logic        in_valid_i,
    output logic        in_ready_o,
    input  logic [17:0] in_data_i,   // d2, d1, d0

    output logic       out_valid_o,
    input  logic       out_ready_i,
    output logic [9:0] out_llr_o,
    output logic       out_last_o
);
  typedef enum logic [2:0] {IDLE, LOAD, BACKWARD, TURN, FORWARD, REST, SEND} state_t;

  function automatic logic [A-1:0] sum_mod_k(logic [A-1:0] a, logic [A-1:0] b);
    logic [A:0] sum;
    sum = (A + 1)'(a) + (A + 1)'(b);
    return A'(sum >= k_i ? sum - k_i : sum);
  endfunction

  state_t state_q;
  logic [A:0] count_q;
  logic [4:0] passes_q;
  logic [71:0] tail_q;
  logic takes, is_tail, sends;

  assign in_ready_o = state_q == LOAD;
  assign takes = in_valid_i && in_ready_o;
  assign is_tail = count_q >= k_i;
  assign sends = state_q == SEND && (!out_valid_o || out_ready_i);
  assign finished_o = out_valid_o && out_ready_i && out_last_o;

  always_ff @(posedge clk_i) begin
    case (state_q)
      IDLE: begin
        count_q  <= '0;
        passes_q <= {iterations_i, 1'b0};
        if (start_i) state_q <= LOAD;
      end
      LOAD:
      if (takes) begin
        tail_q  <= {in_data_i, tail_q[71:18]};
        count_q <= count_q + 1'b1;
        if (count_q == k_i + 3) state_q <= REST;
      end
      REST: begin
        count_q <= passes_q == 0 ? '0 : k_i + 2;
        state_q <= passes_q == 0 ? SEND : BACKWARD;
      end
      BACKWARD:
      if (count_q == 0) state_q <= TURN;
      else count_q <= count_q - 1'b1;
      TURN: begin
        passes_q <= passes_q - 1'b1;
        state_q  <= FORWARD;
      end
      FORWARD: begin
        count_q <= count_q + 1'b1;
        if (count_q == k_i - 1) state_q <= REST;
      end
      SEND:
      if (sends) begin
        count_q <= count_q + 1'b1;
        if (count_q == k_i - 1) state_q <= IDLE;
      end
      default: state_q <= IDLE;
    endcase
    if (!rst_ni) state_q <= IDLE;
  end

  // The interleaver f1 t + f2 t^2 is worked out by differences while the frame comes in.
  logic [A-1:0] places[K_MAX], next_place_q, difference_q, place_q, step_q;
  logic backward_q, forward_q, is_tail_q, loads;

  assign loads = takes && !is_tail;

  always_ff @(posedge clk_i) begin
    if (state_q == IDLE) begin
      next_place_q <= '0;
      difference_q <= sum_mod_k(f1_i, f2_i);
    end else if (loads) begin
      places[A'(count_q)] <= next_place_q;
      next_place_q <= sum_mod_k(next_place_q, difference_q);
      difference_q <= sum_mod_k(difference_q, sum_mod_k(f2_i, f2_i));
    end
    place_q <= places[A'(count_q)];
    step_q <= A'(is_tail ? count_q - k_i : count_q);
    {backward_q, forward_q, is_tail_q} <= {state_q == BACKWARD, state_q == FORWARD, is_tail};
  end

  logic [1:0] has_result;
  logic [1:0][A-1:0] result_place;
  logic [1:0][7:0] extrinsic;
  logic [1:0][9:0] posterior;

  for (genvar i = 0; i < 2; i++) begin : g_decoder
    constituent_decoder #(
        .K_MAX(K_MAX)
    ) u_decoder (
        .clk_i,
        .load_i(loads),
        .load_step_i(A'(count_q)),
        .load_systematic_i(in_data_i[5:0]),
        .load_parity_i(in_data_i[6*i+6+:6]),
        .tail_i(tail_q[36*i+:36]),
        .prior_write_i(has_result[1-i]),
        .prior_place_i(result_place[1-i]),
        .prior_i(extrinsic[1-i]),
        .backward_i(backward_q),
        .forward_i(forward_q),
        .is_tail_i(is_tail_q),
        .step_i(step_q),
        .place_i(i == 0 ? step_q : place_q),
        .result_o(has_result[i]),
        .result_place_o(result_place[i]),
        .extrinsic_o(extrinsic[i]),
        .posterior_o(posterior[i])
    );
  end

  // The first decoder works in the frame's own order, so its last pass is the output.
  logic [9:0] results[K_MAX], unused_posterior;

  assign unused_posterior = posterior[1];

  always_ff @(posedge clk_i) begin
    if (has_result[0]) results[result_place[0]] <= posterior[0];
    if (sends) out_llr_o <= results[A'(count_q)];
    if (sends) out_last_o <= count_q == k_i - 1;
    if (!out_valid_o || out_ready_i) out_valid_o <= sends;
    if (!rst_ni) out_valid_o <= 1'b0;
  end
endmodule
