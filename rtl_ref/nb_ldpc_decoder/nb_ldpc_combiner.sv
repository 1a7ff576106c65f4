// Combines two vectors: element c is the least A[a] + B[a + c], or the least of their maxima.
//
// A combination takes Q / LANES beats, which each give LANES elements. The operands stand for all
// of them, and beat_i counts them from 0. The whole result shows
// nb_ldpc_pkg::combiner_cycles(Q, LANES) cycles after the last beat, for one cycle.
module nb_ldpc_combiner #(
  parameter int Q       = 4,
  parameter int MSG_W   = 6,
  parameter int LANES   = 2,
  parameter bit MIN_MAX = 1'b0,
  parameter int BEAT_W  = fixed_pkg::index_width(Q / LANES)
) (
  input  logic               clk_i,
  input  logic               valid_i,
  input  logic [BEAT_W-1:0]  beat_i,
  input  logic [Q*MSG_W-1:0] a_i,
  input  logic [Q*MSG_W-1:0] b_i,
  output logic [Q*MSG_W-1:0] vector_o
);

  localparam int VECTOR_W = Q * MSG_W;
  localparam int GROUP_W = LANES * MSG_W;
  localparam int BEATS = Q / LANES;
  localparam int TERM_W = MIN_MAX ? MSG_W : MSG_W + 1;

  function automatic logic [TERM_W-1:0] term(input logic [MSG_W-1:0] x, input logic [MSG_W-1:0] y);
    if (MIN_MAX) term = x > y ? TERM_W'(x) : TERM_W'(y);
    else term = TERM_W'(x) + TERM_W'(y);
  endfunction

  logic valid, terms_valid_q;
  logic [VECTOR_W-1:0] a, b;
  logic [GROUP_W-1:0] group;

  if (BEATS == 1) begin : g_whole
    logic unused_beat;
    assign unused_beat = ^beat_i;
    assign {valid, a, b} = {valid_i, a_i, b_i};
    assign vector_o = group;
  end else begin : g_beats
    logic [VECTOR_W-1:0] swapped;

    nb_ldpc_swapper #(.FIELDS(BEATS), .WIDTH(GROUP_W)) u_swapper (
      .offset_i(beat_i),
      .fields_i(b_i),
      .fields_o(swapped)
    );

    always_ff @(posedge clk_i) begin
      valid <= valid_i;
      if (valid_i) {a, b} <= {a_i, swapped};
      vector_o <= {group, vector_o[VECTOR_W-1:GROUP_W]};
    end
  end

  always_ff @(posedge clk_i) terms_valid_q <= valid;

  for (genvar c = 0; c < LANES; c++) begin : g_lane
    logic [Q*TERM_W-1:0] terms_q;
    logic [TERM_W-1:0] least;
    logic [$clog2(Q)-1:0] unused_element;
    logic unused_carry;

    always_ff @(posedge clk_i) begin
      if (valid) begin
        for (int x = 0; x < Q; x++) begin
          terms_q[x*TERM_W+:TERM_W] <= term(a[x*MSG_W+:MSG_W], b[(x^c)*MSG_W+:MSG_W]);
        end
      end
    end

    nb_ldpc_least #(.Q(Q), .WIDTH(TERM_W)) u_least (
      .clk_i,
      .valid_i  (terms_valid_q),
      .costs_i  (terms_q),
      .least_o  (least),
      .element_o(unused_element)
    );

    // Each operand has a cost of 0, so the least term fits a message.
    assign group[c*MSG_W+:MSG_W] = least[MSG_W-1:0];
    assign unused_carry = least[TERM_W-1];
  end

endmodule
