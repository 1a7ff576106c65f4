// One constituent encoder of 3GPP TS 36.212, 5.1.3.2, with the tail that its present state needs.
module constituent_encoder (
  input  logic       clk_i,
  input  logic       clear_i,
  input  logic       step_i,
  input  logic       bit_i,
  output logic       parity_o,
  output logic [5:0] tail_o  // x(K), z(K), x(K + 1), z(K + 1), x(K + 2), z(K + 2), from the top
);

  logic s1_q, s2_q, s3_q, fed_back;

  assign fed_back = bit_i ^ s2_q ^ s3_q;
  assign parity_o = fed_back ^ s1_q ^ s3_q;
  // A tail step takes the input that feeds back 0.
  assign tail_o = {s2_q ^ s3_q, s1_q ^ s3_q, s1_q ^ s2_q, s2_q, s1_q, s1_q};

  always_ff @(posedge clk_i) begin
    if (clear_i) {s1_q, s2_q, s3_q} <= '0;
    else if (step_i) {s1_q, s2_q, s3_q} <= {fed_back, s1_q, s2_q};
  end

endmodule
