// What follows from the total of each pass: the noise, the two offsets, and the steepness.
// While run_i is high it works on the pass's total, and then raises done_o for one cycle.
module estimator_decisions #(
  parameter  int ANTENNAS        = 2,
  parameter  int CORRECT_OFFSETS = 1,
  parameter  int STEEPNESS       = -1,
  parameter  int TOTAL_W         = 40,
  parameter  int TOTAL_F         = 16,
  parameter  int NOISE           = 'h12_10_2_0,
  localparam int NOISE_W         = pusch_pkg::width(NOISE)
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,
  input  logic                      run_i,
  input  logic [2:0]                pass_i,
  input  logic [10:0]               width_i,
  input  logic signed [TOTAL_W-1:0] total_re_i,
  input  logic signed [TOTAL_W-1:0] total_im_i,
  output logic                      done_o,

  output logic signed [NOISE_W-1:0] noise_o,
  output logic [15:0]               slope_o,
  output logic [15:0]               drift_o,
  output logic [1:0]                steepness_o
);

  localparam int NOISE_F = pusch_pkg::fraction(NOISE);
  localparam logic signed [NOISE_W-1:0] LEAST = NOISE_W'(1 << fixed_pkg::larger(NOISE_F - 11, 0));
  localparam int GROW = fixed_pkg::larger(TOTAL_F - NOISE_F, 0);
  localparam int DROP = fixed_pkg::larger(NOISE_F - TOTAL_F, 0);
  localparam int DENSITY_W = NOISE_W + GROW;
  localparam int ANGLE_W = fixed_pkg::larger(TOTAL_W, DENSITY_W + 5) + 3;
  localparam int LIMIT_W = fixed_pkg::larger(TOTAL_W, DENSITY_W + 17);

  logic started_q, is_angle, divided, divided_q, found;
  logic [TOTAL_W+1:0] quotient;
  logic [15:0] count_q, unused_remainder;
  logic [14:0] three_counts_q;
  logic signed [NOISE_W-1:0] noise;
  logic [DENSITY_W-1:0] density;
  logic signed [ANGLE_W-1:0] drawn_q;
  logic signed [15:0] angle, per_block_q, per_slot_q;
  logic [LIMIT_W-1:0] limit_q, change;

  assign is_angle = pass_i == estimator_pkg::ALONG || pass_i == estimator_pkg::ACROSS;
  assign done_o   = pass_i == estimator_pkg::BENDS ? divided_q : is_angle ? found : run_i;
  assign density  = DENSITY_W'($unsigned(noise_o)) << GROW >> DROP;
  assign change   = LIMIT_W'($unsigned(total_re_i));

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) {started_q, divided_q} <= '0;
    else {started_q, divided_q} <= {run_i && !done_o, divided};
  end

  serial_divider #(.N_W(TOTAL_W + 2), .D_W(16)) u_divider (
    .clk_i, .rst_ni, .run_i(run_i && pass_i == estimator_pkg::BENDS && !divided_q),
    .numerator_i({total_re_i, 2'b0}), .divisor_i(count_q),
    .done_o(divided), .quotient_o(quotient), .remainder_o(unused_remainder)
  );

  to_format #(.IN_W(TOTAL_W + 3), .IN_F(TOTAL_F + 2), .FORMAT(NOISE)) u_noise (
    .clk_i, .value_i({1'b0, quotient}), .value_o(noise)
  );

  cordic_angle #(.W(ANGLE_W)) u_angle (
    .clk_i, .rst_ni, .run_i(started_q && is_angle), .re_i(drawn_q), .im_i(ANGLE_W'(total_im_i)),
    .done_o(found), .angle_o(angle)
  );

  always_ff @(posedge clk_i) begin
    count_q        <= 16'(12 * ANTENNAS) * (16'(width_i) - 16'd2);
    three_counts_q <= 15'(3 * ANTENNAS) * 15'(width_i);
    limit_q        <= LIMIT_W'(density) * LIMIT_W'(three_counts_q);
    drawn_q        <= ANGLE_W'(total_re_i) + $signed(ANGLE_W'(density) << 5);
    if (divided_q) noise_o <= noise < LEAST ? LEAST : noise;
    if (found && pass_i == estimator_pkg::ALONG) per_block_q <= angle;
    if (found && pass_i == estimator_pkg::ACROSS) per_slot_q <= angle;
    if (run_i && pass_i == estimator_pkg::CHANGE) begin
      steepness_o <= STEEPNESS >= 0 ? 2'(STEEPNESS) :
                     change > limit_q << 2 ? 2'd3 :
                     change > limit_q << 1 ? 2'd2 : 2'(change > limit_q);
    end
    if (CORRECT_OFFSETS != 0 && pass_i >= estimator_pkg::CHANGE) begin
      slope_o <= per_block_q >>> 2;
      drift_o <= (per_slot_q >>> 3) + (per_slot_q >>> 6) + (per_slot_q >>> 9);
    end else begin
      {slope_o, drift_o} <= '0;
    end
  end

endmodule
