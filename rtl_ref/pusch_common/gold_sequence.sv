// The pseudo-random sequence of 3GPP TS 36.211, 7.2. After load_i, bit_o is c[0].
module gold_sequence (
  input  logic        clk_i,
  input  logic        load_i,
  input  logic [30:0] c_init_i,
  input  logic        step_i,
  output logic        bit_o
);

  localparam logic [30:0] TAPS_1 = 31'b1001, TAPS_2 = 31'b1111;

  // x[n] is the parity of the first 31 bits under the mask D^n, modulo the polynomial.
  function automatic logic [30:0] advanced(input logic [30:0] mask, taps, input int steps);
    advanced = mask;
    for (int i = 0; i < steps; i++) advanced = (advanced << 1) ^ (advanced[30] ? taps : '0);
  endfunction

  localparam logic [30:0] SKIP_1 = advanced(advanced(31'd1, TAPS_1, 800), TAPS_1, 800);
  localparam logic [30:0] SKIP_2 = advanced(advanced(31'd1, TAPS_2, 800), TAPS_2, 800);

  logic [30:0] x1_start, x2_start, x1_q, x2_q;

  for (genvar i = 0; i < 31; i++) begin : g_skip
    localparam logic [30:0] MASK_1 = advanced(SKIP_1, TAPS_1, i);
    localparam logic [30:0] MASK_2 = advanced(SKIP_2, TAPS_2, i);
    assign x1_start[i] = ^(MASK_1 & 31'd1);
    assign x2_start[i] = ^(MASK_2 & c_init_i);
  end

  always_ff @(posedge clk_i) begin
    if (load_i) begin
      x1_q <= x1_start;
      x2_q <= x2_start;
    end else if (step_i) begin
      x1_q <= {^(x1_q & TAPS_1), x1_q[30:1]};
      x2_q <= {^(x2_q & TAPS_2), x2_q[30:1]};
    end
  end

  assign bit_o = x1_q[0] ^ x2_q[0];

endmodule
