// A stream of box-plus operations, one a cycle. docs/blocks/box-plus.md gives the parameters.
module box_plus #(
  parameter int LLR_W        = 6,
  parameter int LLR_ROUNDING = 3,
  parameter int OFFSET       = 0,
  parameter int SCALE_TERMS  = 1,
  parameter int SCALE_FRAC   = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int CORR_STEPS   = 0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_BELOW = '0,
  parameter logic [32*fixed_pkg::larger(CORR_STEPS, 1)-1:0] CORR_VALUE = '0
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic signed [LLR_W-1:0] in_a_i,
  input  logic signed [LLR_W-1:0] in_b_i,

  output logic                    out_valid_o,
  input  logic                    out_ready_i,
  output logic signed [LLR_W-1:0] out_y_o
);

  if (LLR_W < 3 || LLR_W > 24) begin : g_bad_width
    error_LLR_W_must_be_3_to_24 u_error ();
  end
  if (!fixed_pkg::is_rounding(LLR_ROUNDING)) begin : g_bad_rounding
    error_LLR_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (OFFSET < 0 || OFFSET >= 1 << (LLR_W - 1)) begin : g_bad_offset
    error_OFFSET_must_be_0_to_the_largest_code u_error ();
  end

  logic signed [LLR_W-1:0] y_d, y_q;
  logic valid_q;

  box_plus_unit #(
    .LLR_W(LLR_W), .LLR_ROUNDING(LLR_ROUNDING), .OFFSET(OFFSET),
    .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT),
    .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_unit (
    .a_i(in_a_i),
    .b_i(in_b_i),
    .y_o(y_d)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) valid_q <= 1'b0;
    else if (in_ready_o) valid_q <= in_valid_i;
  end

  always_ff @(posedge clk_i) begin
    if (in_valid_i && in_ready_o) y_q <= y_d;
  end

  assign in_ready_o = !valid_q || out_ready_i;
  assign out_valid_o = valid_q;
  assign out_y_o = y_q;

endmodule
