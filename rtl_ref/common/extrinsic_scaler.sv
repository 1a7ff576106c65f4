// Scales a raw extrinsic value and requantises it, in two cycles.
//
// Entry min(half_i, ENTRIES - 1) gives the sum over its terms of WEIGHT * ((MUL * raw) >>> SHIFT).
// Term t of entry e is the 16-bit field e * TERMS + t of each vector. The sum loses DROP bits.
module extrinsic_scaler #(
  parameter int RAW_W    = 12,
  parameter int ENTRIES  = 1,
  parameter int TERMS    = 1,
  parameter logic [16*ENTRIES*TERMS-1:0] WEIGHT = 16'd3,
  parameter logic [16*ENTRIES*TERMS-1:0] MUL    = 16'd1,
  parameter logic [16*ENTRIES*TERMS-1:0] SHIFT  = 16'd0,
  parameter int DROP     = 2,
  parameter int OUT_W    = 8,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC
) (
  input  logic                    clk_i,
  input  logic [8:0]              half_i,
  input  logic signed [RAW_W-1:0] raw_i,
  output logic signed [OUT_W-1:0] code_o
);

  // A whole number that bounds |sum| / 2^(RAW_W - 1) in every entry.
  function automatic int largest_gain(input int entries);
    int gain, weight, mul, shift;
    largest_gain = 0;
    for (int e = 0; e < entries; e++) begin
      gain = 0;
      for (int field = e * TERMS; field < (e + 1) * TERMS; field++) begin
        weight = 32'($signed(WEIGHT[16*field+:16]));
        mul = 32'(MUL[16*field+:16]);
        shift = 32'(SHIFT[16*field+:16]);
        gain = gain + (weight < 0 ? -weight : weight) * ((mul + (1 << shift) - 1) >> shift);
      end
      if (gain > largest_gain) largest_gain = gain;
    end
  endfunction

  localparam int SCALED_W = RAW_W + $clog2(largest_gain(ENTRIES) + 1);

  for (genvar e = 0; e < ENTRIES; e++) begin : g_entry
    for (genvar t = 0; t < TERMS; t++) begin : g_term
      localparam int LSB = 16 * (e * TERMS + t);
      localparam int TERM_WEIGHT = 32'($signed(WEIGHT[LSB+:16]));
      localparam int TERM_MUL = 32'(MUL[LSB+:16]);
      localparam int TERM_SHIFT = 32'(SHIFT[LSB+:16]);
      localparam int PRODUCT_W = RAW_W + $clog2(TERM_MUL);

      if (TERM_WEIGHT < -256 || TERM_WEIGHT > 256) begin : g_bad_weight
        error_SCALE_WEIGHT_must_be_at_most_256_in_magnitude u_error ();
      end
      if (TERM_WEIGHT != 0 && (TERM_MUL < 1 || TERM_MUL > 256 || TERM_SHIFT > 8)) begin : g_bad_term
        error_SCALE_MUL_must_be_1_to_256_and_SCALE_SHIFT_0_to_8 u_error ();
      end

      logic signed [PRODUCT_W-1:0] product, shifted;
      logic signed [SCALED_W-1:0] resized, weighted, sum;

      const_multiplier #(.WIDTH(PRODUCT_W), .FACTOR(TERM_MUL)) u_mul (
        .value_i  (PRODUCT_W'(raw_i)),
        .product_o(product)
      );

      assign shifted = product >>> TERM_SHIFT;

      fixed_fit #(
        .IN_W(PRODUCT_W), .OUT_W(SCALED_W), .OVERFLOW(fixed_pkg::OVERFLOW_WRAP)
      ) u_resize (
        .value_i(shifted),
        .value_o(resized)
      );

      const_multiplier #(.WIDTH(SCALED_W), .FACTOR(TERM_WEIGHT)) u_weight (
        .value_i  (resized),
        .product_o(weighted)
      );

      if (t == 0) begin : g_first
        assign sum = weighted;
      end else begin : g_later
        assign sum = g_term[t-1].sum + weighted;
      end
    end

    logic signed [SCALED_W-1:0] chosen;

    if (e == 0) begin : g_first
      assign chosen = g_term[TERMS-1].sum;
    end else begin : g_later
      assign chosen = 32'(half_i) >= e ? g_term[TERMS-1].sum : g_entry[e-1].chosen;
    end
  end

  if (ENTRIES == 1) begin : g_one_entry
    logic unused_half;
    assign unused_half = ^half_i;
  end

  logic signed [SCALED_W-1:0] scaled_q;
  logic signed [OUT_W-1:0] code_d, code_q;

  requantiser #(
    .IN_W(SCALED_W), .DROP(DROP), .OUT_W(OUT_W), .ROUNDING(ROUNDING), .OVERFLOW(OVERFLOW)
  ) u_requantiser (
    .value_i(scaled_q),
    .value_o(code_d)
  );

  always_ff @(posedge clk_i) begin
    scaled_q <= g_entry[ENTRIES-1].chosen;
    code_q   <= code_d;
  end

  assign code_o = code_q;

endmodule
