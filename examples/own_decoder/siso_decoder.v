// A max-log decoder of the terminated (7, 5) recursive systematic code, in another house's style:
// Avalon-ST ports, sign-magnitude numbers, LLRs that are positive for a 1, and output from the
// last step to the first. It follows docs/blocks/rsc-decoder.md with unbounded metrics.
module siso_decoder #(
    parameter MAX_STEPS = 66
) (
    input  wire        clk,
    input  wire        reset,
    input  wire        snk_valid,
    output wire        snk_ready,
    input  wire        snk_sop,
    input  wire        snk_eop,
    input  wire [11:0] snk_data,   // {parity, systematic}, each with 2 fractional bits
    output reg         src_valid,
    input  wire        src_ready,
    output reg         src_sop,
    output reg         src_eop,
    output reg  [16:0] src_data    // {decision, parity, systematic}, each with 1 fractional bit
);
  localparam W = 12;
  localparam [W-1:0] IMPOSSIBLE = -(1 << (W - 3));
  localparam [4*W-1:0] KNOWN = {{3{IMPOSSIBLE}}, {W{1'b0}}};

  // Metrics wrap, so the larger of two is found by the sign of their difference.
  function [W-1:0] larger(input [W-1:0] a, input [W-1:0] b);
    reg [W-1:0] difference;
    begin
      difference = a - b;
      larger = difference[W-1] ? b : a;
    end
  endfunction

  // ln P(0)/P(1) in two's complement.
  function [W-1:0] from_pins(input [5:0] word);
    from_pins = word[5] ? {7'b0, word[4:0]} : -{7'b0, word[4:0]};
  endfunction

  // The state after an input bit, and the parity bit on the way.
  function integer successor(input integer state, input integer u);
    successor = 2 * ((u + state / 2 + state) % 2) + state / 2;
  endfunction

  function integer parity(input integer state, input integer u);
    parity = (successor(state, u) / 2 + state) % 2;
  endfunction

  reg [4*W+11:0] history[0:MAX_STEPS-1];  // each step's input and forward metrics
  reg [4*W+11:0] recalled;
  reg [4*W-1:0] forward, backward;
  reg [$clog2(MAX_STEPS)-1:0] step;
  reg unwinding, primed, at_first, at_last;

  wire take = snk_valid && snk_ready;
  wire advance = !src_valid || src_ready;
  assign snk_ready = !unwinding && !primed;

  // One trellis step serves both directions.
  wire [11:0] word = primed ? recalled[11:0] : snk_data;
  wire [4*W-1:0] alpha = primed ? recalled[4*W+11:12] : snk_sop ? KNOWN : forward;
  wire [W-1:0] x = from_pins(word[5:0]), p = from_pins(word[11:6]);

  reg [4*W-1:0] next_forward, next_backward, best;  // best: the whole path, for each (u, c)
  reg [W-1:0] gamma, ahead, behind;
  reg [3:0] reached, carried;
  integer s, u, to, pair;
  always @* begin
    {next_forward, next_backward, best, reached, carried} = 0;
    for (s = 0; s < 4; s = s + 1) begin
      for (u = 0; u < 2; u = u + 1) begin
        to = successor(s, u);
        pair = 2 * u + parity(s, u);
        gamma = (u == 0 ? x : 0) + (parity(s, u) == 0 ? p : 0);
        ahead = alpha[s*W+:W] + gamma;
        behind = backward[to*W+:W] + gamma;
        next_forward[to*W+:W] = reached[to] ? larger(next_forward[to*W+:W], ahead) : ahead;
        next_backward[s*W+:W] = u == 1 ? larger(next_backward[s*W+:W], behind) : behind;
        ahead = ahead + backward[to*W+:W];
        best[pair*W+:W] = carried[pair] ? larger(best[pair*W+:W], ahead) : ahead;
        reached[to] = 1'b1;
        carried[pair] = 1'b1;
      end
    end
  end

  wire [W-1:0] b00 = best[0+:W], b01 = best[W+:W], b10 = best[2*W+:W], b11 = best[3*W+:W];
  wire [7:0] systematic_word, parity_word;
  soft_output systematic_output (
      .channel(x),
      .whole(larger(b00, b01) - larger(b10, b11)),
      .word(systematic_word)
  );
  soft_output parity_output (
      .channel(p),
      .whole(larger(b00, b10) - larger(b01, b11)),
      .word(parity_word)
  );
  wire decision = !systematic_word[7] && systematic_word != 0;

  always @(posedge clk) begin
    if (take) begin
      history[step] <= {alpha, snk_data};
      forward <= next_forward;
      backward <= KNOWN;
      at_first <= 1'b1;
      if (snk_eop) unwinding <= 1'b1;
      else step <= step + 1'b1;
    end
    if (advance) begin
      primed <= unwinding;
      if (unwinding) begin
        recalled <= history[step];
        at_last  <= step == 0;
        if (step == 0) unwinding <= 1'b0;
        else step <= step - 1'b1;
      end
      src_valid <= primed;
      if (primed) begin
        backward <= next_backward;
        at_first <= 1'b0;
        {src_sop, src_eop} <= {at_first, at_last};
        src_data <= {decision, parity_word, systematic_word};
      end
    end
    if (reset) {step, unwinding, primed, src_valid} <= 0;
  end
endmodule
