// A vector's least cost, and the lowest element that has it, log2 Q cycles after valid_i.
module nb_ldpc_least #(
  parameter int Q     = 4,
  parameter int WIDTH = 8,
  parameter int BITS  = $clog2(Q)
) (
  input  logic               clk_i,
  input  logic               valid_i,
  input  logic [Q*WIDTH-1:0] costs_i,
  output logic [WIDTH-1:0]   least_o,
  output logic [BITS-1:0]    element_o
);

  for (genvar level = 0; level < BITS; level++) begin : g_level
    localparam int PAIRS = Q >> (level + 1);

    logic valid;
    logic [2*PAIRS*WIDTH-1:0] costs;
    logic [2*PAIRS*BITS-1:0] elements;
    logic [PAIRS*WIDTH-1:0] costs_q;
    logic [PAIRS*BITS-1:0] elements_q;

    if (level == 0) begin : g_first
      assign valid = valid_i;
      assign costs = costs_i;
      for (genvar a = 0; a < Q; a++) begin : g_element
        assign elements[a*BITS+:BITS] = BITS'(a);
      end
    end else begin : g_later
      always_ff @(posedge clk_i) valid <= g_level[level-1].valid;
      assign costs = g_level[level-1].costs_q;
      assign elements = g_level[level-1].elements_q;
    end

    always_ff @(posedge clk_i) begin
      if (valid) begin
        for (int i = 0; i < PAIRS; i++) begin
          if (costs[(2*i+1)*WIDTH+:WIDTH] < costs[2*i*WIDTH+:WIDTH]) begin
            costs_q[i*WIDTH+:WIDTH]  <= costs[(2*i+1)*WIDTH+:WIDTH];
            elements_q[i*BITS+:BITS] <= elements[(2*i+1)*BITS+:BITS];
          end else begin
            costs_q[i*WIDTH+:WIDTH]  <= costs[2*i*WIDTH+:WIDTH];
            elements_q[i*BITS+:BITS] <= elements[2*i*BITS+:BITS];
          end
        end
      end
    end
  end

  assign least_o = g_level[BITS-1].costs_q;
  assign element_o = g_level[BITS-1].elements_q;

endmodule
