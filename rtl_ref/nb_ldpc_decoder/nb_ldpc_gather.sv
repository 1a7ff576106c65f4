// Step 1 of a check: takes an entry's S and R, a cycle after read_i, and makes its U.
module nb_ldpc_gather #(
  parameter int Q          = 4,
  parameter int POLYNOMIAL = 7,
  parameter int MSG_W      = 6,
  parameter int SUM_W      = 8,
  parameter int TAG_W      = 1,
  parameter int BITS       = $clog2(Q)
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               read_i,
  input  logic               fresh_i,    // R counts as 0, so its memory is never cleared
  input  logic [BITS-1:0]    value_i,
  input  logic [TAG_W-1:0]   tag_i,

  input  logic [Q*SUM_W-1:0] sum_i,
  input  logic [Q*MSG_W-1:0] message_i,

  output logic [Q*SUM_W-1:0] others_o,   // S - R, 3 cycles after read_i

  output logic               valid_o,
  output logic [Q*MSG_W-1:0] vector_o,
  output logic [TAG_W-1:0]   tag_o
);

  logic fresh_q, others_valid, normal_valid, unused_valid;
  logic [Q*SUM_W-1:0] sum_q;
  logic [Q*MSG_W-1:0] message_q, normal;
  logic [TAG_W-1:0] others_tag, normal_tag;
  logic [BITS-1:0] value, unused_decision;

  always_ff @(posedge clk_i) begin
    fresh_q   <= fresh_i;
    sum_q     <= sum_i;
    message_q <= fresh_q ? '0 : message_i;
    for (int a = 0; a < Q; a++) begin
      others_o[a*SUM_W+:SUM_W] <= sum_q[a*SUM_W+:SUM_W] - SUM_W'(message_q[a*MSG_W+:MSG_W]);
    end
  end

  delay_line #(.WIDTH(TAG_W), .CYCLES(3)) u_to_others (
    .clk_i,
    .rst_ni,
    .valid_i(read_i),
    .data_i (tag_i),
    .valid_o(others_valid),
    .data_o (others_tag)
  );

  nb_ldpc_normaliser #(.Q(Q), .IN_W(SUM_W), .OUT_W(MSG_W), .TAG_W(TAG_W)) u_normaliser (
    .clk_i,
    .rst_ni,
    .valid_i   (others_valid),
    .costs_i   (others_o),
    .tag_i     (others_tag),
    .valid_o   (normal_valid),
    .costs_o   (normal),
    .decision_o(unused_decision),
    .tag_o     (normal_tag)
  );

  delay_line #(.WIDTH(BITS), .CYCLES(3 + BITS)) u_value (
    .clk_i,
    .rst_ni,
    .valid_i(read_i),
    .data_i (value_i),
    .valid_o(unused_valid),
    .data_o (value)
  );

  nb_ldpc_permuter #(.Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .INVERSE(1'b1)) u_permuter (
    .clk_i,
    .h_i     (value),
    .enable_i(normal_valid),
    .vector_i(normal),
    .vector_o
  );

  delay_line #(.WIDTH(TAG_W)) u_to_check (
    .clk_i,
    .rst_ni,
    .valid_i(normal_valid),
    .data_i (normal_tag),
    .valid_o,
    .data_o (tag_o)
  );

endmodule
