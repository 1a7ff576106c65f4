// Combines the antennas, one subcarrier a cycle. docs/blocks/pusch.md defines it.
module pusch_equaliser #(
  parameter  int ANTENNAS    = 2,
  parameter  int MMSE        = 1,
  parameter  int DATA        = 'h0c_08_2_0,
  parameter  int CHANNEL     = 'h0c_08_2_0,
  parameter  int NOISE       = 'h12_10_2_0,
  parameter  int POWER       = 'h14_0e_2_0,
  parameter  int RECIPROCAL  = 'h14_08_2_0,
  parameter  int MATCHED     = 'h10_0a_2_0,
  parameter  int EQUALISED   = 'h0d_09_2_0,
  parameter  int BIAS        = 'h10_0c_2_0,
  parameter  int PRECISION   = 'h10_06_2_0,
  localparam int DATA_W      = pusch_pkg::width(DATA),
  localparam int CHANNEL_W   = pusch_pkg::width(CHANNEL),
  localparam int NOISE_W     = pusch_pkg::width(NOISE),
  localparam int OUT_W       = pusch_pkg::width(EQUALISED),
  localparam int BIAS_W      = pusch_pkg::width(BIAS),
  localparam int PRECISION_W = pusch_pkg::width(PRECISION)
) (
  input  logic                            clk_i,
  input  logic                            rst_ni,

  input  logic                            cfg_valid_i,
  output logic                            cfg_ready_o,
  input  logic [6:0]                      cfg_n_prb_i,

  input  logic                            noise_valid_i,
  output logic                            noise_ready_o,
  input  logic signed [NOISE_W-1:0]       noise_n0_i,

  input  logic                            in_valid_i,
  output logic                            in_ready_o,
  input  logic [2*ANTENNAS*DATA_W-1:0]    in_data_i,
  input  logic [2*ANTENNAS*CHANNEL_W-1:0] in_channel_i,

  output logic                            out_valid_o,
  input  logic                            out_ready_i,
  output logic signed [OUT_W-1:0]         out_re_o,
  output logic signed [OUT_W-1:0]         out_im_o,

  output logic                            quality_valid_o,
  input  logic                            quality_ready_i,
  output logic signed [BIAS_W-1:0]        quality_bias_o,
  output logic signed [PRECISION_W-1:0]   quality_precision_o
);

  localparam int POWER_W = pusch_pkg::width(POWER);
  localparam int RECIPROCAL_W = pusch_pkg::width(RECIPROCAL);
  localparam int RECIPROCAL_F = pusch_pkg::fraction(RECIPROCAL);
  localparam int MATCHED_W = pusch_pkg::width(MATCHED);
  localparam int CHANNEL_F = pusch_pkg::fraction(CHANNEL);
  localparam int TERM_W = DATA_W + CHANNEL_W + 1;
  localparam int SQUARE_W = 2 * CHANNEL_W + 1;
  // The divider's numerator is 2 to this power.
  localparam int DIVIDEND = pusch_pkg::fraction(POWER) + RECIPROCAL_F + 2;

  typedef enum logic [1:0] {TAKE_NOISE, RUN, JUDGE} state_e;

  state_e state_q;
  logic take, room, judged, ends_symbol, ends_subframe, was_last_q;
  logic combined, combined_last, inverted, inverted_last, finished, unused_data;
  logic [10:0] width, unused_subcarrier;
  logic [3:0] unused_symbol;
  logic signed [NOISE_W-1:0] noise_q;
  logic [2*ANTENNAS*DATA_W-1:0] data_q;
  logic [2*ANTENNAS*CHANNEL_W-1:0] channel_q;
  logic [2*ANTENNAS*TERM_W-1:0] terms;
  logic [ANTENNAS*SQUARE_W-1:0] squares;
  logic signed [SQUARE_W+1:0] energy_d, energy_q;
  logic signed [POWER_W-1:0] power, ridge;
  logic signed [POWER_W:0] sum;
  logic [POWER_W-1:0] divisor_q;
  logic [DIVIDEND:0] quotient;
  logic signed [RECIPROCAL_W-1:0] reciprocal;
  logic [2*MATCHED_W-1:0] matched, late_matched;
  logic [2*OUT_W-1:0] results;

  symbol_counter #(.SYMBOLS(12)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(take), .release_i(judged && was_last_q), .width_o(width),
    .subcarrier_o(unused_subcarrier), .symbol_o(unused_symbol),
    .ends_symbol_o(ends_symbol), .ends_subframe_o(ends_subframe)
  );

  assign noise_ready_o = state_q == TAKE_NOISE && !cfg_ready_o;
  assign in_ready_o    = state_q == RUN && room;
  assign take          = in_valid_i && in_ready_o;
  assign judged        = quality_valid_o && quality_ready_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) state_q <= TAKE_NOISE;
    else if (noise_valid_i && noise_ready_o) state_q <= RUN;
    else if (take && ends_symbol) state_q <= JUDGE;
    else if (judged) state_q <= was_last_q ? TAKE_NOISE : RUN;
  end

  for (genvar a = 0; a < ANTENNAS; a++) begin : g_antenna
    logic [2*CHANNEL_W-1:0] h;
    logic [SQUARE_W-1:0] unused_imaginary;

    assign h = channel_q[2*CHANNEL_W*a+:2*CHANNEL_W];

    complex_multiplier #(.A_W(DATA_W), .B_W(CHANNEL_W)) u_match (
      .clk_i, .a_i(data_q[2*DATA_W*a+:2*DATA_W]), .b_i(h), .product_o(terms[2*TERM_W*a+:2*TERM_W])
    );

    complex_multiplier #(.A_W(CHANNEL_W), .B_W(CHANNEL_W)) u_square (
      .clk_i, .a_i(h), .b_i(h), .product_o({unused_imaginary, squares[SQUARE_W*a+:SQUARE_W]})
    );
  end

  always_comb begin
    energy_d = '0;
    for (int a = 0; a < ANTENNAS; a++) energy_d += (SQUARE_W + 2)'(squares[SQUARE_W*a+:SQUARE_W]);
  end

  assign sum = (POWER_W + 1)'(power) + (POWER_W + 1)'(ridge);

  always_ff @(posedge clk_i) begin
    if (noise_ready_o) noise_q <= noise_n0_i < 0 ? '0 : noise_n0_i;
    if (take) was_last_q <= ends_subframe;
    data_q    <= in_data_i;
    channel_q <= in_channel_i;
    energy_q  <= energy_d;
    divisor_q <= sum < 1 ? POWER_W'(1) : sum[POWER_W-1:0];
  end

  to_format #(.IN_W(SQUARE_W + 2), .IN_F(2 * CHANNEL_F), .FORMAT(POWER)) u_power (
    .clk_i, .value_i(energy_q), .value_o(power)
  );

  to_format #(.IN_W(NOISE_W), .IN_F(pusch_pkg::fraction(NOISE)), .FORMAT(POWER)) u_ridge (
    .clk_i, .value_i(MMSE != 0 ? noise_q : '0), .value_o(ridge)
  );

  reciprocal_pipeline #(.POWER(DIVIDEND), .W(POWER_W)) u_divider (
    .clk_i, .divisor_i(divisor_q), .quotient_o(quotient)
  );

  to_format #(.IN_W(DIVIDEND + 2), .IN_F(RECIPROCAL_F + 2), .FORMAT(RECIPROCAL)) u_reciprocal (
    .clk_i, .value_i({1'b0, quotient}), .value_o(reciprocal)
  );

  for (genvar part = 0; part < 2; part++) begin : g_part
    logic signed [TERM_W+1:0] sum_d, sum_q;
    logic signed [MATCHED_W+RECIPROCAL_W-1:0] product_q;

    always_comb begin
      sum_d = '0;
      for (int a = 0; a < ANTENNAS; a++) begin
        sum_d += (TERM_W + 2)'($signed(terms[TERM_W*(2*a+part)+:TERM_W]));
      end
    end

    always_ff @(posedge clk_i) begin
      sum_q     <= sum_d;
      product_q <= $signed(late_matched[MATCHED_W*part+:MATCHED_W]) * reciprocal;
    end

    to_format #(
      .IN_W(TERM_W + 2), .IN_F(pusch_pkg::fraction(DATA) + CHANNEL_F), .FORMAT(MATCHED)
    ) u_matched (
      .clk_i, .value_i(sum_q), .value_o(matched[MATCHED_W*part+:MATCHED_W])
    );

    to_format #(
      .IN_W(MATCHED_W + RECIPROCAL_W), .IN_F(pusch_pkg::fraction(MATCHED) + RECIPROCAL_F),
      .FORMAT(EQUALISED)
    ) u_result (
      .clk_i, .value_i(product_q), .value_o(results[OUT_W*part+:OUT_W])
    );
  end

  delay_line #(.WIDTH(1), .CYCLES(5)) u_to_combined (
    .clk_i, .rst_ni, .valid_i(take), .data_i(ends_symbol),
    .valid_o(combined), .data_o(combined_last)
  );

  delay_line #(.WIDTH(2 * MATCHED_W + 1), .CYCLES(DIVIDEND + 3)) u_to_inverted (
    .clk_i, .rst_ni, .valid_i(combined), .data_i({combined_last, matched}),
    .valid_o(inverted), .data_o({inverted_last, late_matched})
  );

  delay_line #(.WIDTH(1), .CYCLES(2)) u_to_queue (
    .clk_i, .rst_ni, .valid_i(inverted), .data_i(1'b0), .valid_o(finished), .data_o(unused_data)
  );

  equaliser_quality #(
    .MMSE(MMSE), .NOISE(NOISE), .RECIPROCAL(RECIPROCAL), .BIAS(BIAS), .PRECISION(PRECISION)
  ) u_quality (
    .clk_i, .rst_ni, .width_i(width), .noise_i(noise_q),
    .valid_i(inverted), .last_i(inverted_last), .reciprocal_i(reciprocal),
    .valid_o(quality_valid_o), .ready_i(quality_ready_i),
    .bias_o(quality_bias_o), .precision_o(quality_precision_o)
  );

  result_queue #(.WIDTH(2 * OUT_W), .LATENCY(DIVIDEND + 10)) u_queue (
    .clk_i, .rst_ni, .issue_i(take), .room_o(room), .valid_i(finished), .data_i(results),
    .valid_o(out_valid_o), .ready_i(out_ready_i), .data_o({out_im_o, out_re_o})
  );

endmodule
