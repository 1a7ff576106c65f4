// Subtracts a vector's least cost and limits the rest to OUT_W <= IN_W bits, in log2 Q + 1 cycles.
module nb_ldpc_normaliser #(
  parameter int Q     = 4,
  parameter int IN_W  = 8,
  parameter int OUT_W = IN_W,
  parameter int TAG_W = 1,
  parameter int BITS  = $clog2(Q)
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [Q*IN_W-1:0]  costs_i,
  input  logic [TAG_W-1:0]   tag_i,

  output logic               valid_o,
  output logic [Q*OUT_W-1:0] costs_o,
  output logic [BITS-1:0]    decision_o,
  output logic [TAG_W-1:0]   tag_o
);

  function automatic logic [OUT_W-1:0] limited(input logic [IN_W-1:0] cost);
    limited = cost >> OUT_W != '0 ? '1 : cost[OUT_W-1:0];
  endfunction

  logic valid;
  logic [Q*IN_W-1:0] costs;
  logic [IN_W-1:0] least;
  logic [BITS-1:0] decision;
  logic [TAG_W-1:0] tag;

  nb_ldpc_least #(.Q(Q), .WIDTH(IN_W)) u_least (
    .clk_i,
    .valid_i,
    .costs_i,
    .least_o  (least),
    .element_o(decision)
  );

  delay_line #(.WIDTH(TAG_W + Q * IN_W), .CYCLES(BITS)) u_beside (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i ({tag_i, costs_i}),
    .valid_o(valid),
    .data_o ({tag, costs})
  );

  delay_line #(.WIDTH(TAG_W + BITS)) u_result (
    .clk_i,
    .rst_ni,
    .valid_i(valid),
    .data_i ({tag, decision}),
    .valid_o,
    .data_o ({tag_o, decision_o})
  );

  always_ff @(posedge clk_i) begin
    if (valid) begin
      for (int a = 0; a < Q; a++) costs_o[a*OUT_W+:OUT_W] <= limited(costs[a*IN_W+:IN_W] - least);
    end
  end

endmodule
