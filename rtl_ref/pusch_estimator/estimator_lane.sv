// The estimator's arithmetic for one antenna. The comments count cycles from a value's address.
module estimator_lane #(
  parameter  int N_RB      = 6,
  parameter  int TWIDDLE   = 'h0d_0b_2_0,
  parameter  int FFT       = 'h12_02_2_0,
  parameter  int PILOTS    = 'h0c_08_2_0,
  parameter  int DATA      = 'h0c_08_2_0,
  parameter  int CHANNEL   = 'h0c_08_2_0,
  localparam int ADDR_W    = $clog2(12 * N_RB),
  localparam int TWIDDLE_W = pusch_pkg::width(TWIDDLE),
  localparam int FFT_W     = pusch_pkg::width(FFT),
  localparam int DATA_W    = pusch_pkg::width(DATA),
  localparam int CHANNEL_W = pusch_pkg::width(CHANNEL),
  localparam int SUM_W     = pusch_pkg::width(PILOTS) + 5,
  localparam int FACTOR_W  = fixed_pkg::larger(SUM_W, TWIDDLE_W),
  localparam int PRODUCT_W = SUM_W + FACTOR_W + 1
) (
  input  logic                        clk_i,
  input  logic [2:0]                  pass_i,
  input  logic [4:0]                  exponent_i,

  // 0
  input  logic                        read_i,
  input  logic [ADDR_W-1:0]           subcarrier_i,
  // 1
  input  logic [2*FFT_W-1:0]          value_i,
  input  logic [2*TWIDDLE_W-1:0]      phasor_i,
  // 2: how far the symbol lies from the first slot towards the second
  input  logic signed [TWIDDLE_W-1:0] blend_i,
  // 5
  output logic [2*DATA_W-1:0]         data_o,
  output logic [2*CHANNEL_W-1:0]      channel_o,
  input  logic                        add_i,
  input  logic                        first_i,
  input  logic [1:0]                  weight_i,
  // 6
  input  logic                        summed_i,
  input  logic [TWIDDLE_W-1:0]        share_i,
  // 9
  output logic [2*PRODUCT_W-1:0]      product_o,
  // 10
  input  logic [1:0]                  store_i,  // by slot
  input  logic [ADDR_W-1:0]           store_subcarrier_i
);

  localparam int TWIDDLE_F = pusch_pkg::fraction(TWIDDLE);
  localparam int PILOTS_W = pusch_pkg::width(PILOTS);
  localparam int TURNED_W = FFT_W + TWIDDLE_W + 1;
  localparam int BLEND_W = CHANNEL_W + TWIDDLE_W + 2;

  logic [2*TURNED_W-1:0] turned;
  logic [2*SUM_W-1:0] sums, this_q;
  logic [2*FACTOR_W-1:0] factors;
  logic [2*CHANNEL_W-1:0] smoothed, stored[2];

  complex_multiplier #(.A_W(FFT_W), .B_W(TWIDDLE_W)) u_turn (
    .clk_i, .a_i(value_i), .b_i(phasor_i), .product_o(turned)
  );

  always_ff @(posedge clk_i) if (summed_i) this_q <= sums;

  complex_multiplier #(.A_W(SUM_W), .B_W(FACTOR_W)) u_correlate (
    .clk_i, .a_i(this_q), .b_i(factors), .product_o
  );

  for (genvar slot = 0; slot < 2; slot++) begin : g_slot
    sdp_ram #(.WIDTH(2 * CHANNEL_W), .DEPTH(12 * N_RB)) u_ram (
      .clk_i, .write_i(store_i[slot]), .waddr_i(store_subcarrier_i), .wdata_i(smoothed),
      .read_i, .raddr_i(subcarrier_i), .rdata_o(stored[slot])
    );
  end

  for (genvar part = 0; part < 2; part++) begin : g_part
    logic signed [TURNED_W-1:0] scaled_q;
    logic signed [PILOTS_W-1:0] pilot;
    logic signed [SUM_W-1:0] sum_q, kept, term, previous;
    logic signed [FACTOR_W-1:0] factor_q;
    logic signed [CHANNEL_W-1:0] early, late, early_q, start_q;
    logic signed [CHANNEL_W:0] rise_q;
    logic signed [BLEND_W-2:0] risen_q;
    logic signed [BLEND_W-1:0] blended_q;

    assign kept     = first_i ? '0 : sum_q;
    assign term     = weight_i[0] ? SUM_W'(pilot) : weight_i[1] ? SUM_W'(pilot) <<< 1 : '0;
    assign previous = this_q[SUM_W*part+:SUM_W];
    assign early    = stored[0][CHANNEL_W*part+:CHANNEL_W];
    assign late     = stored[1][CHANNEL_W*part+:CHANNEL_W];
    assign sums[SUM_W*part+:SUM_W]          = sum_q;
    assign factors[FACTOR_W*part+:FACTOR_W] = factor_q;

    always_ff @(posedge clk_i) begin
      scaled_q <= $signed(turned[TURNED_W*part+:TURNED_W]) >>> exponent_i;
      if (add_i) sum_q <= weight_i[1] ? kept - term : kept + term;
      case (pass_i)
        estimator_pkg::ALONG, estimator_pkg::ACROSS: factor_q <= FACTOR_W'(previous);
        estimator_pkg::SMOOTH: factor_q <= part == 0 ? FACTOR_W'(share_i) : '0;
        default: factor_q <= FACTOR_W'(sum_q);
      endcase

      rise_q    <= (CHANNEL_W + 1)'(late) - (CHANNEL_W + 1)'(early);
      early_q   <= early;
      risen_q   <= rise_q * blend_i;
      start_q   <= early_q;
      blended_q <= BLEND_W'(risen_q) + (BLEND_W'(start_q) <<< TWIDDLE_F);
    end

    to_format #(.IN_W(TURNED_W), .IN_F(TWIDDLE_F), .FORMAT(PILOTS)) u_pilot (
      .clk_i, .value_i(scaled_q), .value_o(pilot)
    );

    to_format #(.IN_W(TURNED_W), .IN_F(TWIDDLE_F), .FORMAT(DATA)) u_data (
      .clk_i, .value_i(scaled_q), .value_o(data_o[DATA_W*part+:DATA_W])
    );

    to_format #(
      .IN_W(PRODUCT_W), .IN_F(pusch_pkg::fraction(PILOTS) + TWIDDLE_F), .FORMAT(CHANNEL)
    ) u_smoothed (
      .clk_i, .value_i(product_o[PRODUCT_W*part+:PRODUCT_W]),
      .value_o(smoothed[CHANNEL_W*part+:CHANNEL_W])
    );

    to_format #(
      .IN_W(BLEND_W), .IN_F(pusch_pkg::fraction(CHANNEL) + TWIDDLE_F), .FORMAT(CHANNEL)
    ) u_channel (
      .clk_i, .value_i(blended_q), .value_o(channel_o[CHANNEL_W*part+:CHANNEL_W])
    );
  end

endmodule
