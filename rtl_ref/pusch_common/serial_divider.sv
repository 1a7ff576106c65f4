// Divides unsigned numbers, one bit a cycle. While run_i is high it works, and then raises done_o
// for one cycle. The operands must stand until then.
module serial_divider #(
  parameter int N_W = 17,
  parameter int D_W = 5
) (
  input  logic           clk_i,
  input  logic           rst_ni,
  input  logic           run_i,
  input  logic [N_W-1:0] numerator_i,
  input  logic [D_W-1:0] divisor_i,
  output logic           done_o,
  output logic [N_W-1:0] quotient_o,
  output logic [D_W-1:0] remainder_o
);

  localparam int STEP_W = $clog2(N_W + 2);

  logic [STEP_W-1:0] step_q;
  logic [D_W:0] partial;
  logic fits;

  assign partial = {remainder_o, quotient_o[N_W-1]};
  assign fits    = partial >= {1'b0, divisor_i};
  assign done_o  = step_q == STEP_W'(N_W + 1);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) step_q <= '0;
    else step_q <= run_i && !done_o ? step_q + 1'b1 : '0;
  end

  always_ff @(posedge clk_i) begin
    quotient_o  <= step_q == '0 ? numerator_i : {quotient_o[N_W-2:0], fits};
    remainder_o <= step_q == '0 ? '0 : D_W'(fits ? partial - {1'b0, divisor_i} : partial);
  end

endmodule
