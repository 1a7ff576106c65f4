// Checks the CRC24A of a transport block, over the decoded code blocks without their own CRCs.
module transport_check #(
  parameter int LLR_W = 10
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    cfg_valid_i,
  output logic                    cfg_ready_o,
  input  logic [12:0]             cfg_k_i,
  input  logic                    cfg_ends_i,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic signed [LLR_W-1:0] in_llr_i,
  input  logic                    in_last_i,

  output logic                    out_valid_o,
  input  logic                    out_ready_i,
  output logic                    out_ok_o,
  output logic [23:0]             out_remainder_o
);

  // ends_q still describes the block before while the next cfg is taken.
  logic ends_q, check_ready;
  logic [12:0] left_q;

  assign in_ready_o = !cfg_ready_o && check_ready;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      cfg_ready_o <= 1'b1;
      ends_q      <= 1'b1;
      left_q      <= '0;
    end else if (cfg_valid_i && cfg_ready_o) begin
      cfg_ready_o <= 1'b0;
      ends_q      <= cfg_ends_i;
      left_q      <= ends_q && cfg_ends_i ? cfg_k_i : cfg_k_i - 13'd24;
    end else if (in_valid_i && in_ready_o) begin
      cfg_ready_o <= in_last_i;
      if (left_q != '0) left_q <= left_q - 1'b1;
    end
  end

  crc_check #(.LLR_W(LLR_W), .POLYNOMIAL('h186_4cfb)) u_check (
    .clk_i, .rst_ni,
    .in_valid_i(in_valid_i && left_q != '0), .in_ready_o(check_ready),
    .in_llr_i, .in_last_i(ends_q && left_q == 13'd1),
    .out_valid_o, .out_ready_i, .out_ok_o, .out_remainder_o
  );

endmodule
