// Holds two subframes, so that one can arrive while the other is worked on, and finds their levels.
//
// full_o offers the newer one, and swap_i takes it. rdata_o follows its address by one cycle.
module estimator_buffer #(
  parameter  int N_RB     = 6,
  parameter  int ANTENNAS = 2,
  parameter  int W        = 18,
  localparam int ADDR_W   = $clog2(12 * N_RB)
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    cfg_valid_i,
  output logic                    cfg_ready_o,
  input  logic [6:0]              cfg_n_prb_i,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic [2*ANTENNAS*W-1:0] in_iq_i,

  output logic                    full_o,
  output logic [10:0]             width_o,
  output logic [4:0]              exponent_o,
  input  logic                    swap_i,

  input  logic                    read_i,
  input  logic [3:0]              symbol_i,
  input  logic [ADDR_W-1:0]       subcarrier_i,
  output logic [2*ANTENNAS*W-1:0] rdata_o
);

  localparam int TOTAL_W = W + $clog2(4 * ANTENNAS * 12 * N_RB) + 1;

  logic half_q, take, ends_subframe, unused_end, unused_high;
  logic [1:0] is_pilot_q;
  logic [10:0] subcarrier;
  logic [3:0] symbol;
  logic [2*ANTENNAS*W-1:0] sizes_q;
  logic [W+2:0] beat_d, beat_q;
  logic [TOTAL_W-1:0] total_q, limit_q;

  symbol_counter #(.SYMBOLS(14)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(take), .release_i(swap_i), .width_o,
    .subcarrier_o(subcarrier), .symbol_o(symbol),
    .ends_symbol_o(unused_end), .ends_subframe_o(ends_subframe)
  );

  assign in_ready_o  = !cfg_ready_o && !full_o;
  assign take        = in_valid_i && in_ready_o;
  assign unused_high = ^subcarrier;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {full_o, half_q, is_pilot_q} <= '0;
    end else begin
      full_o     <= full_o ? !swap_i : take && ends_subframe;
      half_q     <= half_q ^ swap_i;
      is_pilot_q <= {is_pilot_q[0], take && (symbol == 4'd3 || symbol == 4'd10)};
    end
  end

  always_comb begin
    beat_d = '0;
    for (int i = 0; i < 2 * ANTENNAS; i++) beat_d += (W + 3)'(sizes_q[W*i+:W]);
  end

  // The limit doubles until it holds the total. The three symbols after the last pilot leave at
  // least 36 cycles for that.
  always_ff @(posedge clk_i) begin
    for (int i = 0; i < 2 * ANTENNAS; i++) begin
      sizes_q[W*i+:W] <= in_iq_i[W*i+W-1] ? -in_iq_i[W*i+:W] : in_iq_i[W*i+:W];
    end
    beat_q <= beat_d;
    if (cfg_ready_o) begin
      total_q    <= '0;
      limit_q    <= TOTAL_W'(2 * ANTENNAS * 12) * TOTAL_W'(cfg_n_prb_i);
      exponent_o <= '0;
    end else begin
      if (is_pilot_q[1]) total_q <= total_q + TOTAL_W'(beat_q);
      if (total_q > limit_q) begin
        limit_q    <= limit_q << 1;
        exponent_o <= exponent_o + 1'b1;
      end
    end
  end

  sdp_ram #(.WIDTH(2 * ANTENNAS * W), .DEPTH(32 * 12 * N_RB)) u_ram (
    .clk_i, .write_i(take), .waddr_i({ADDR_W'(subcarrier), half_q, symbol}), .wdata_i(in_iq_i),
    .read_i, .raddr_i({subcarrier_i, !half_q, symbol_i}), .rdata_o
  );

endmodule
