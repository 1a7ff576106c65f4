// The low OUT_W bits of the sum over the terms of WEIGHT * ((MUL * value) >>> SHIFT).
// Term t is the 16-bit field t of each vector. Combinational.
module shift_terms #(
  parameter int IN_W  = 12,
  parameter int OUT_W = 14,
  parameter int TERMS = 1,
  parameter logic [16*TERMS-1:0] WEIGHT = 16'd3,
  parameter logic [16*TERMS-1:0] MUL    = 16'd1,
  parameter logic [16*TERMS-1:0] SHIFT  = 16'd0
) (
  input  logic signed [IN_W-1:0]  value_i,
  output logic signed [OUT_W-1:0] sum_o
);

  for (genvar t = 0; t < TERMS; t++) begin : g_term
    localparam int LSB = 16 * t;
    localparam int TERM_WEIGHT = 32'($signed(WEIGHT[LSB+:16]));
    localparam int TERM_MUL = 32'(MUL[LSB+:16]);
    localparam int TERM_SHIFT = 32'(SHIFT[LSB+:16]);
    localparam int PRODUCT_W = IN_W + $clog2(TERM_MUL);

    if (TERM_WEIGHT < -256 || TERM_WEIGHT > 256) begin : g_bad_weight
      error_SCALE_WEIGHT_must_be_at_most_256_in_magnitude u_error ();
    end
    if (TERM_WEIGHT != 0 && (TERM_MUL < 1 || TERM_MUL > 256 || TERM_SHIFT > 8)) begin : g_bad_term
      error_SCALE_MUL_must_be_1_to_256_and_SCALE_SHIFT_0_to_8 u_error ();
    end

    logic signed [PRODUCT_W-1:0] product, shifted;
    logic signed [OUT_W-1:0] resized, weighted, sum;

    const_multiplier #(.WIDTH(PRODUCT_W), .FACTOR(TERM_MUL)) u_mul (
      .value_i  (PRODUCT_W'(value_i)),
      .product_o(product)
    );

    assign shifted = product >>> TERM_SHIFT;

    fixed_fit #(
      .IN_W(PRODUCT_W), .OUT_W(OUT_W), .OVERFLOW(fixed_pkg::OVERFLOW_WRAP)
    ) u_resize (
      .value_i(shifted),
      .value_o(resized)
    );

    const_multiplier #(.WIDTH(OUT_W), .FACTOR(TERM_WEIGHT)) u_weight (
      .value_i  (resized),
      .product_o(weighted)
    );

    if (t == 0) begin : g_first
      assign sum = weighted;
    end else begin : g_later
      assign sum = g_term[t-1].sum + weighted;
    end
  end

  assign sum_o = g_term[TERMS-1].sum;

endmodule
