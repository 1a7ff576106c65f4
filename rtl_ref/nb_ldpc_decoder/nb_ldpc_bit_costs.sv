// Makes a symbol's costs from the LLRs of its bits, in BITS cycles. The highest power is in field 0.
//
// Stage k takes in the bit of x^k, and so doubles the costs that are known.
module nb_ldpc_bit_costs #(
  parameter int BITS  = 2,
  parameter int LLR_W = 6,  // of a cost. A bit's LLR also has a sign
  parameter int TAG_W = 1
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      valid_i,
  input  logic [BITS*(LLR_W+1)-1:0] llr_i,
  input  logic [TAG_W-1:0]          tag_i,

  output logic                      valid_o,
  output logic [(LLR_W<<BITS)-1:0]  costs_o,
  output logic [TAG_W-1:0]          tag_o
);

  function automatic logic [LLR_W-1:0] raised(
    input logic [LLR_W-1:0] cost, input logic [LLR_W:0] by
  );
    logic [LLR_W:0] sum;
    sum = {1'b0, cost} + by;
    raised = sum[LLR_W] ? '1 : sum[LLR_W-1:0];
  endfunction

  for (genvar k = 0; k < BITS; k++) begin : g_bit
    logic [LLR_W:0] llr;
    logic [LLR_W:0] of_zero, of_one;
    logic [(LLR_W<<k)-1:0] costs;
    logic [(LLR_W<<(k+1))-1:0] costs_q;
    logic [2*LLR_W+1:0] both;

    assign llr = llr_i[(BITS-1-k)*(LLR_W+1)+:LLR_W+1];
    assign both = llr[LLR_W] ? {-llr, (LLR_W + 1)'(0)} : {(LLR_W + 1)'(0), llr};

    if (k == 0) begin : g_first
      assign {of_zero, of_one, costs} = {both, LLR_W'(0)};
    end else begin : g_later
      logic unused_valid;

      delay_line #(.WIDTH(2 * LLR_W + 2), .CYCLES(k)) u_waiting (
        .clk_i,
        .rst_ni,
        .valid_i,
        .data_i (both),
        .valid_o(unused_valid),
        .data_o ({of_zero, of_one})
      );

      assign costs = g_bit[k-1].costs_q;
    end

    always_ff @(posedge clk_i) begin
      for (int a = 0; a < 1 << k; a++) begin
        costs_q[a*LLR_W+:LLR_W]          <= raised(costs[a*LLR_W+:LLR_W], of_zero);
        costs_q[(a+(1<<k))*LLR_W+:LLR_W] <= raised(costs[a*LLR_W+:LLR_W], of_one);
      end
    end
  end

  assign costs_o = g_bit[BITS-1].costs_q;

  delay_line #(.WIDTH(TAG_W), .CYCLES(BITS)) u_tag (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i(tag_i),
    .valid_o,
    .data_o(tag_o)
  );

endmodule
