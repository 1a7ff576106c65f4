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
    logic signed [SCALED_W-1:0] sum;

    shift_terms #(
      .IN_W(RAW_W), .OUT_W(SCALED_W), .TERMS(TERMS), .WEIGHT(WEIGHT[16*TERMS*e+:16*TERMS]),
      .MUL(MUL[16*TERMS*e+:16*TERMS]), .SHIFT(SHIFT[16*TERMS*e+:16*TERMS])
    ) u_terms (
      .value_i(raw_i),
      .sum_o  (sum)
    );

    logic signed [SCALED_W-1:0] chosen;

    if (e == 0) begin : g_first
      assign chosen = sum;
    end else begin : g_later
      assign chosen = 32'(half_i) >= e ? sum : g_entry[e-1].chosen;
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
