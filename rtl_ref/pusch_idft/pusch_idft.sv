// The unitary inverse DFT of a subframe's 12 data symbols. docs/blocks/pusch.md defines it.
module pusch_idft #(
  parameter  int N_RB       = 6,
  parameter  int PHASE_BITS = 10,
  parameter  int TWIDDLE    = 'h0d_0b_2_0,
  parameter  int EQUALISED  = 'h0d_09_2_0,
  parameter  int IDFT       = 'h0e_0a_2_0,
  parameter  int SYMBOLS    = 'h0d_0a_2_0,
  localparam int IN_W       = pusch_pkg::width(EQUALISED),
  localparam int OUT_W      = pusch_pkg::width(SYMBOLS)
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    cfg_valid_i,
  output logic                    cfg_ready_o,
  input  logic [6:0]              cfg_n_prb_i,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic signed [IN_W-1:0]  in_re_i,
  input  logic signed [IN_W-1:0]  in_im_i,

  output logic                    out_valid_o,
  input  logic                    out_ready_i,
  output logic signed [OUT_W-1:0] out_re_o,
  output logic signed [OUT_W-1:0] out_im_o
);

  localparam int W = pusch_pkg::width(IDFT);
  localparam int GAIN_W = pusch_pkg::width(TWIDDLE);
  localparam int COUNT_W = $clog2(N_RB + 1);
  localparam int ADDR_W = $clog2(12 * N_RB);

  typedef enum logic [1:0] {LOAD, TRANSFORM, UNLOAD} state_e;

  state_e state_q;
  logic take, write, start, done, room, issue, scaled, ends_symbol, ends_subframe, unused_data;
  logic ends_input, unused_high;
  logic [10:0] subcarrier, width, taken_q;
  logic [3:0] unused_symbol;
  logic [COUNT_W-1:0] n_prb_q;
  logic [ADDR_W-1:0] place;
  logic signed [GAIN_W-1:0] gains[N_RB+1], gain_q;
  logic [2*IN_W-1:0] given;
  logic [2*W-1:0] loaded, transformed;
  logic [2*OUT_W-1:0] results;

  symbol_counter #(.SYMBOLS(12)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(issue), .release_i(issue && ends_subframe), .width_o(width),
    .subcarrier_o(subcarrier), .symbol_o(unused_symbol),
    .ends_symbol_o(ends_symbol), .ends_subframe_o(ends_subframe)
  );

  assign in_ready_o = state_q == LOAD && !cfg_ready_o;
  assign take       = in_valid_i && in_ready_o;
  assign ends_input = taken_q + 1'b1 == width;
  assign issue      = state_q == UNLOAD && room;
  assign given      = {in_im_i, in_re_i};
  assign unused_high = ^subcarrier;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= LOAD;
      taken_q <= '0;
    end else begin
      if (take) taken_q <= ends_input ? '0 : taken_q + 1'b1;
      if (take && ends_input) state_q <= TRANSFORM;
      if (done) state_q <= UNLOAD;
      if (issue && ends_symbol) state_q <= LOAD;
    end
  end

  for (genvar n_prb = 0; n_prb <= N_RB; n_prb++) begin : g_gain
    localparam int SIZE = 12 * fixed_pkg::larger(n_prb, 1);
    localparam int CODE =
        pusch_pkg::code_of(2.0 ** pusch_pkg::unitary_shift(SIZE) / $sqrt(1.0 * SIZE), TWIDDLE);
    assign gains[n_prb] = GAIN_W'(CODE);
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) n_prb_q <= COUNT_W'(cfg_n_prb_i);
    if (done) gain_q <= gains[n_prb_q];
  end

  for (genvar part = 0; part < 2; part++) begin : g_part
    logic signed [W-1:0] bin_q;
    logic signed [W+GAIN_W-1:0] product_q;

    to_format #(.IN_W(IN_W), .IN_F(pusch_pkg::fraction(EQUALISED)), .FORMAT(IDFT)) u_load (
      .clk_i, .value_i(given[IN_W*part+:IN_W]), .value_o(loaded[W*part+:W])
    );

    always_ff @(posedge clk_i) begin
      bin_q     <= transformed[W*part+:W];
      product_q <= bin_q * gain_q;
    end

    to_format #(
      .IN_W(W + GAIN_W), .IN_F(pusch_pkg::fraction(IDFT) + pusch_pkg::fraction(TWIDDLE)),
      .FORMAT(SYMBOLS)
    ) u_result (
      .clk_i, .value_i(product_q), .value_o(results[OUT_W*part+:OUT_W])
    );
  end

  delay_line #(.WIDTH(ADDR_W + 1), .CYCLES(1)) u_to_write (
    .clk_i, .rst_ni, .valid_i(take), .data_i({ends_input, ADDR_W'(taken_q)}),
    .valid_o(write), .data_o({start, place})
  );

  dft_engine #(
    .LANES(1), .UNIT(12), .COUNT_MAX(N_RB), .HALF_BIN(0), .INVERSE(1), .SHIFTS(-1),
    .PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE), .WORD(IDFT)
  ) u_engine (
    .clk_i, .rst_ni, .count_i(n_prb_q),
    .write_i(write), .waddr_i(place), .wdata_i(loaded), .start_i(write && start), .done_o(done),
    .read_i(issue), .raddr_i(ADDR_W'(subcarrier)), .rdata_o(transformed)
  );

  delay_line #(.WIDTH(1), .CYCLES(4)) u_to_queue (
    .clk_i, .rst_ni, .valid_i(issue), .data_i(1'b0), .valid_o(scaled), .data_o(unused_data)
  );

  result_queue #(.WIDTH(2 * OUT_W), .LATENCY(4)) u_queue (
    .clk_i, .rst_ni, .issue_i(issue), .room_o(room), .valid_i(scaled), .data_i(results),
    .valid_o(out_valid_o), .ready_i(out_ready_i), .data_o({out_im_o, out_re_o})
  );

endmodule
