// Turns an entry's scaled E into its new R, and gives its symbol's new S and decision.
module nb_ldpc_scatter #(
  parameter int Q          = 4,
  parameter int POLYNOMIAL = 7,
  parameter int MSG_W      = 6,
  parameter int SUM_W      = 8,
  parameter int ENTRY_W    = 1,
  parameter int TAG_W      = 1,
  parameter int BITS       = $clog2(Q)
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [BITS-1:0]    value_i,
  input  logic [ENTRY_W-1:0] entry_i,
  input  logic [Q*SUM_W-1:0] others_i,   // S less the old R
  input  logic [TAG_W-1:0]   tag_i,
  input  logic [Q*MSG_W-1:0] scaled_i,   // a cycle after the rest

  output logic               message_valid_o,
  output logic [ENTRY_W-1:0] entry_o,
  output logic [Q*MSG_W-1:0] message_o,

  output logic               valid_o,
  output logic [Q*SUM_W-1:0] sum_o,
  output logic [BITS-1:0]    decision_o,
  output logic [TAG_W-1:0]   tag_o
);

  logic permute_q, sum_valid;
  logic [Q*SUM_W-1:0] others, sum_q;
  logic [TAG_W-1:0] message_tag, sum_tag;
  logic [SUM_W-1:0] unused_least;

  nb_ldpc_permuter #(.Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .INVERSE(1'b0)) u_permuter (
    .clk_i,
    .h_i     (value_i),
    .enable_i(permute_q),
    .vector_i(scaled_i),
    .vector_o(message_o)
  );

  delay_line #(.WIDTH(TAG_W + ENTRY_W + Q * SUM_W), .CYCLES(2)) u_to_message (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i ({tag_i, entry_i, others_i}),
    .valid_o(message_valid_o),
    .data_o ({message_tag, entry_o, others})
  );

  always_ff @(posedge clk_i) begin
    permute_q <= valid_i;
    for (int a = 0; a < Q; a++) begin
      sum_q[a*SUM_W+:SUM_W] <= others[a*SUM_W+:SUM_W] + SUM_W'(message_o[a*MSG_W+:MSG_W]);
    end
  end

  delay_line #(.WIDTH(TAG_W)) u_to_sum (
    .clk_i,
    .rst_ni,
    .valid_i(message_valid_o),
    .data_i (message_tag),
    .valid_o(sum_valid),
    .data_o (sum_tag)
  );

  nb_ldpc_least #(.Q(Q), .WIDTH(SUM_W)) u_least (
    .clk_i,
    .valid_i  (sum_valid),
    .costs_i  (sum_q),
    .least_o  (unused_least),
    .element_o(decision_o)
  );

  delay_line #(.WIDTH(TAG_W + Q * SUM_W), .CYCLES(BITS)) u_to_decision (
    .clk_i,
    .rst_ni,
    .valid_i(sum_valid),
    .data_i ({sum_tag, sum_q}),
    .valid_o,
    .data_o ({tag_o, sum_o})
  );

endmodule
