// a * b, or a * conj(b), exactly and in two cycles. A complex word is {imaginary, real}.
module complex_multiplier #(
  parameter  int A_W       = 18,
  parameter  int B_W       = 13,
  parameter  int CONJUGATE = 1,
  localparam int OUT_W     = A_W + B_W + 1
) (
  input  logic               clk_i,
  input  logic [2*A_W-1:0]   a_i,
  input  logic [2*B_W-1:0]   b_i,
  output logic [2*OUT_W-1:0] product_o
);

  logic signed [A_W-1:0] a_re, a_im;
  logic signed [B_W-1:0] b_re, b_im;
  logic signed [OUT_W-2:0] re_re_q, re_im_q, im_re_q, im_im_q;

  assign {a_im, a_re} = a_i;
  assign {b_im, b_re} = b_i;

  always_ff @(posedge clk_i) begin
    re_re_q <= a_re * b_re;
    re_im_q <= a_re * b_im;
    im_re_q <= a_im * b_re;
    im_im_q <= a_im * b_im;
    if (CONJUGATE != 0) begin
      product_o <= {OUT_W'(im_re_q) - OUT_W'(re_im_q), OUT_W'(re_re_q) + OUT_W'(im_im_q)};
    end else begin
      product_o <= {OUT_W'(im_re_q) + OUT_W'(re_im_q), OUT_W'(re_re_q) - OUT_W'(im_im_q)};
    end
  end

endmodule
