// Holds the soft outputs of a frame's parity and tail bits, and gives those of an output beat in
// the cycle after read_i. d0_o is that of a tail beat only.
module turbo_parity_buffer #(
  parameter int K_MAX  = 6144,
  parameter int POST_W = 10,
  parameter int ADDR_W = $clog2(K_MAX)
) (
  input  logic              clk_i,

  input  logic              write_i,
  input  logic              write_second_i,  // the step belongs to decoder 2
  input  logic              write_tail_i,
  input  logic [ADDR_W-1:0] write_step_i,
  input  logic [POST_W-1:0] x_i,
  input  logic [POST_W-1:0] p_i,

  input  logic              read_i,
  input  logic              read_tail_i,
  input  logic [ADDR_W-1:0] read_beat_i,
  output logic              tail_o,
  output logic [POST_W-1:0] d0_o,
  output logic [POST_W-1:0] d1_o,
  output logic [POST_W-1:0] d2_o
);

  // The (x, p) of the six tail steps in order are also the triples of the four tail beats in order.
  // K is a multiple of 8, so the low bits of a step or a beat give its place in the tail.
  logic [12*POST_W-1:0] tails;

  for (genvar decoder = 0; decoder < 2; decoder++) begin : g_decoder
    logic write;
    logic [POST_W-1:0] parity;

    assign write = write_i && write_second_i == 1'(decoder);

    sdp_ram #(.WIDTH(POST_W), .DEPTH(K_MAX)) u_ram (
      .clk_i,
      .write_i(write && !write_tail_i),
      .waddr_i(write_step_i),
      .wdata_i(p_i),
      .read_i (read_i && !read_tail_i),
      .raddr_i(read_beat_i),
      .rdata_o(parity)
    );

    for (genvar step = 0; step < 3; step++) begin : g_tail
      logic [2*POST_W-1:0] pair_q;

      always_ff @(posedge clk_i) begin
        if (write && write_tail_i && write_step_i[1:0] == 2'(step)) pair_q <= {p_i, x_i};
      end

      assign tails[(3*decoder+step)*2*POST_W+:2*POST_W] = pair_q;
    end
  end

  logic [3*POST_W-1:0] triples[4];
  logic [3*POST_W-1:0] triple;
  logic [1:0] place_q;
  logic tail_q;

  for (genvar beat = 0; beat < 4; beat++) begin : g_beat
    assign triples[beat] = tails[beat*3*POST_W+:3*POST_W];
  end

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      tail_q  <= read_tail_i;
      place_q <= read_beat_i[1:0];
    end
  end

  assign triple = triples[place_q];
  assign tail_o = tail_q;
  assign d0_o = triple[0+:POST_W];
  assign d1_o = tail_q ? triple[POST_W+:POST_W] : g_decoder[0].parity;
  assign d2_o = tail_q ? triple[2*POST_W+:POST_W] : g_decoder[1].parity;

endmodule
