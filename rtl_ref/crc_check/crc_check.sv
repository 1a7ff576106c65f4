// Decides one soft value a cycle, and checks the CRC that ends each word.
// docs/blocks/harq-receiver.md defines it.
module crc_check #(
  parameter  int LLR_W      = 6,
  parameter  int POLYNOMIAL = 'h186_4cfb,  // with its highest power
  localparam int DEGREE     = $clog2(POLYNOMIAL + 1) - 1
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic signed [LLR_W-1:0] in_llr_i,
  input  logic                    in_last_i,

  output logic                    out_valid_o,
  input  logic                    out_ready_i,
  output logic                    out_ok_o,
  output logic [DEGREE-1:0]       out_remainder_o
);

  logic decision, done_q, any_one_q;
  logic [DEGREE-1:0] remainder_q;
  // It stops at 8, from which on a word of zeros is an erasure.
  logic [3:0] zeros_q;

  assign decision = in_llr_i[LLR_W-1];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {done_q, any_one_q, zeros_q, remainder_q} <= '0;
    end else if (done_q) begin
      if (out_ready_i) {done_q, any_one_q, zeros_q, remainder_q} <= '0;
    end else if (in_valid_i) begin
      done_q      <= in_last_i;
      any_one_q   <= any_one_q || decision;
      remainder_q <= (remainder_q << 1) ^
                     (remainder_q[DEGREE-1] != decision ? DEGREE'(POLYNOMIAL) : '0);
      if (in_llr_i == '0 && !zeros_q[3]) zeros_q <= zeros_q + 4'd1;
    end
  end

  assign in_ready_o = !done_q;
  assign out_valid_o = done_q;
  assign out_ok_o = remainder_q == '0 && (any_one_q || !zeros_q[3]);
  assign out_remainder_o = remainder_q;

endmodule
