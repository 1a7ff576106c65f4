// Gives out[a] = in[h a], or with INVERSE out[h a] = in[a], from the cycle after enable_i.
// h_i comes a cycle before the vector.
//
// Wired in the order of a generator's powers, the costs of the nonzero elements rotate by log h.
// That takes log2 Q ranks of two-way multiplexers, not a crossbar.
module nb_ldpc_permuter #(
  parameter int Q          = 4,
  parameter int POLYNOMIAL = 7,
  parameter int MSG_W      = 6,
  parameter bit INVERSE    = 1'b0,
  parameter int BITS       = $clog2(Q)
) (
  input  logic               clk_i,
  input  logic [BITS-1:0]    h_i,
  input  logic               enable_i,
  input  logic [Q*MSG_W-1:0] vector_i,
  output logic [Q*MSG_W-1:0] vector_o
);

  localparam int RING_W = (Q - 1) * MSG_W;
  localparam int GENERATOR = nb_ldpc_pkg::generator(BITS, POLYNOMIAL);
  localparam logic [8*256-1:0] POWERS = nb_ldpc_pkg::powers(GENERATOR, BITS, POLYNOMIAL);
  localparam logic [8*256-1:0] ROTATIONS = nb_ldpc_pkg::logarithms(POWERS, Q, INVERSE);

  if (GENERATOR == 0) begin : g_bad_polynomial
    error_POLYNOMIAL_must_be_irreducible u_error ();
  end

  function automatic logic [Q*MSG_W-1:0] permuted(
    input logic [Q*MSG_W-1:0] costs, input logic [BITS-1:0] rotation
  );
    logic [RING_W-1:0] ring;
    for (int i = 0; i < Q - 1; i++) begin
      ring[i*MSG_W+:MSG_W] = costs[MSG_W*POWERS[8*i+:8]+:MSG_W];
    end
    for (int k = 0; k < BITS; k++) begin
      if (rotation[k]) ring = ring >> (MSG_W << k) | ring << (RING_W - (MSG_W << k));
    end
    permuted = costs;
    for (int i = 0; i < Q - 1; i++) begin
      permuted[MSG_W*POWERS[8*i+:8]+:MSG_W] = ring[i*MSG_W+:MSG_W];
    end
  endfunction

  logic [BITS-1:0] rotation_q;
  logic [Q*MSG_W-1:0] vector_q;

  always_ff @(posedge clk_i) begin
    rotation_q <= ROTATIONS[8*h_i+:BITS];
    if (enable_i) vector_q <= permuted(vector_i, rotation_q);
  end

  assign vector_o = vector_q;

endmodule
