// a box-plus b, as docs/blocks/box-plus.md defines it. Combinational.
module box_plus_unit #(
  parameter int LLR_W        = 6,
  parameter int LLR_ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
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
  input  logic signed [LLR_W-1:0] a_i,
  input  logic signed [LLR_W-1:0] b_i,
  output logic signed [LLR_W-1:0] y_o
);

  // The bits of the largest correction.
  function automatic int correction_width(input int steps);
    correction_width = 1;
    for (int j = 0; j < steps; j++) begin
      correction_width = fixed_pkg::larger(correction_width, $clog2(CORR_VALUE[32*j+:32] + 1));
    end
  endfunction

  localparam int MAG_W = LLR_W - 1;
  localparam int CORR_W = correction_width(CORR_STEPS);
  // The factor is at most 1, and four shifts move the sum by less than 4.
  localparam int SCALED_W = LLR_W + SCALE_FRAC + 2;
  localparam int ROUNDED_W = fixed_pkg::rounded_width(SCALED_W, SCALE_FRAC);
  localparam int SUM_W = fixed_pkg::larger(ROUNDED_W, CORR_W + 1) + 1;

  // The most negative code has the largest magnitude that the word holds.
  function automatic logic [MAG_W-1:0] magnitude(input logic [LLR_W-1:0] code);
    logic [LLR_W-1:0] absolute;
    absolute  = code[LLR_W-1] ? -code : code;
    magnitude = absolute[LLR_W-1] ? '1 : absolute[MAG_W-1:0];
  endfunction

  logic [MAG_W-1:0] size_a, size_b, smaller, larger, size_y;
  logic signed [SCALED_W-1:0] scaled;
  logic signed [ROUNDED_W-1:0] rounded;
  logic [CORR_W-1:0] gained, lost;
  logic signed [SUM_W-1:0] sum;

  assign size_a = magnitude(a_i);
  assign size_b = magnitude(b_i);
  assign smaller = size_a < size_b ? size_a : size_b;
  assign larger = size_a < size_b ? size_b : size_a;

  shift_terms #(
    .IN_W(LLR_W), .OUT_W(SCALED_W), .TERMS(SCALE_TERMS),
    .WEIGHT(SCALE_WEIGHT), .MUL(SCALE_MUL), .SHIFT(SCALE_SHIFT)
  ) u_scale (
    .value_i({1'b0, smaller}),
    .sum_o  (scaled)
  );

  fixed_round #(.IN_W(SCALED_W), .DROP(SCALE_FRAC), .ROUNDING(LLR_ROUNDING)) u_round (
    .value_i(scaled),
    .value_o(rounded)
  );

  correction_table #(
    .IN_W(LLR_W), .OUT_W(CORR_W),
    .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_gained (
    .magnitude_i (LLR_W'(larger) + LLR_W'(smaller)),
    .correction_o(gained)
  );

  correction_table #(
    .IN_W(MAG_W), .OUT_W(CORR_W),
    .CORR_STEPS(CORR_STEPS), .CORR_BELOW(CORR_BELOW), .CORR_VALUE(CORR_VALUE)
  ) u_lost (
    .magnitude_i (larger - smaller),
    .correction_o(lost)
  );

  assign sum = SUM_W'(rounded) - SUM_W'(OFFSET) + $signed(SUM_W'(gained)) - $signed(SUM_W'(lost));
  assign size_y = sum[SUM_W-1] ? '0 : sum[SUM_W-2:MAG_W] != '0 ? '1 : sum[MAG_W-1:0];
  assign y_o = a_i[LLR_W-1] != b_i[LLR_W-1] ? -{1'b0, size_y} : {1'b0, size_y};

endmodule
