// From a subframe's samples to the subcarriers of an allocation, on all antennas side by side.
// docs/blocks/pusch.md defines it.
module pusch_fft #(
  parameter  int N_RB       = 6,
  parameter  int ANTENNAS   = 2,
  parameter  int ADVANCE    = 2,
  parameter  int SHIFTS     = 'b01_10_00_10,
  parameter  int PHASE_BITS = 10,
  parameter  int SAMPLES    = 'h10_00_2_0,
  parameter  int TWIDDLE    = 'h0d_0b_2_0,
  parameter  int FFT        = 'h12_02_2_0,
  localparam int IN_W       = pusch_pkg::width(SAMPLES),
  localparam int OUT_W      = pusch_pkg::width(FFT)
) (
  input  logic                        clk_i,
  input  logic                        rst_ni,

  input  logic                        cfg_valid_i,
  output logic                        cfg_ready_o,
  input  logic [6:0]                  cfg_n_prb_i,
  input  logic [6:0]                  cfg_rb_start_i,

  input  logic                        in_valid_i,
  output logic                        in_ready_o,
  input  logic [2*ANTENNAS*IN_W-1:0]  in_iq_i,

  output logic                        out_valid_o,
  input  logic                        out_ready_i,
  output logic [2*ANTENNAS*OUT_W-1:0] out_iq_o
);

  localparam int N = pusch_pkg::fft_size(N_RB);
  localparam int ADDR_W = $clog2(N);
  localparam int TIME_W = 13;

  typedef enum logic [1:0] {LOAD, TRANSFORM, UNLOAD} state_e;

  state_e state_q;
  // Negative in the prefix.
  logic signed [TIME_W-1:0] time_q, lowest_bin_q, bin;
  logic take, ends_input, arrived, in_window, start, done, room, issue, issued_q;
  logic ends_symbol, ends_subframe;
  logic [10:0] subcarrier, unused_width;
  logic [3:0] symbol;
  logic [ADDR_W-1:0] place;
  logic [2*ANTENNAS*OUT_W-1:0] loaded, bin_values;

  function automatic logic [ADDR_W-1:0] wrapped(input logic signed [TIME_W-1:0] index);
    wrapped = ADDR_W'(index < 0 ? index + TIME_W'(N) : index);
  endfunction

  symbol_counter #(.SYMBOLS(14)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(issue), .release_i(issue && ends_subframe), .width_o(unused_width),
    .subcarrier_o(subcarrier), .symbol_o(symbol),
    .ends_symbol_o(ends_symbol), .ends_subframe_o(ends_subframe)
  );

  assign in_ready_o = state_q == LOAD && !cfg_ready_o;
  assign take       = in_valid_i && in_ready_o;
  assign ends_input = time_q == TIME_W'(N - 1);
  assign issue      = state_q == UNLOAD && room;
  assign bin        = lowest_bin_q + TIME_W'(subcarrier);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q  <= LOAD;
      time_q   <= TIME_W'(-10 * N / 128);
      issued_q <= 1'b0;
    end else begin
      issued_q <= issue;
      if (take) time_q <= time_q + 1'b1;
      if (take && ends_input) state_q <= TRANSFORM;
      if (done) state_q <= UNLOAD;
      if (issue && ends_symbol) begin
        state_q <= LOAD;
        // The first symbol of a slot has a longer prefix.
        time_q  <= symbol == 4'd6 || symbol == 4'd13 ? TIME_W'(-10 * N / 128) :
                                                       TIME_W'(-9 * N / 128);
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) lowest_bin_q <= TIME_W'(12) * TIME_W'(cfg_rb_start_i) - TIME_W'(6 * N_RB);
  end

  for (genvar i = 0; i < 2 * ANTENNAS; i++) begin : g_part
    logic signed [IN_W:0] sample, signed_q;

    assign sample = (IN_W + 1)'($signed(in_iq_i[IN_W*i+:IN_W]));
    // The half-subcarrier shift makes the prefix the negative of the symbol's end.
    always_ff @(posedge clk_i) signed_q <= time_q < 0 ? -sample : sample;

    to_format #(.IN_W(IN_W + 1), .IN_F(pusch_pkg::fraction(SAMPLES)), .FORMAT(FFT)) u_load (
      .clk_i, .value_i(signed_q), .value_o(loaded[OUT_W*i+:OUT_W])
    );
  end

  delay_line #(.WIDTH(ADDR_W + 2), .CYCLES(2)) u_to_write (
    .clk_i, .rst_ni,
    .valid_i(take),
    .data_i ({time_q >= TIME_W'(-ADVANCE) && time_q < TIME_W'(N - ADVANCE), ends_input,
              wrapped(time_q)}),
    .valid_o(arrived),
    .data_o ({in_window, start, place})
  );

  dft_engine #(
    .LANES(ANTENNAS), .UNIT(N), .COUNT_MAX(1), .HALF_BIN(1), .INVERSE(0), .SHIFTS(SHIFTS),
    .PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE), .WORD(FFT)
  ) u_engine (
    .clk_i, .rst_ni, .count_i(1'b1),
    .write_i(arrived && in_window), .waddr_i(place), .wdata_i(loaded),
    .start_i(arrived && start), .done_o(done),
    .read_i(issue), .raddr_i(wrapped(bin)), .rdata_o(bin_values)
  );

  result_queue #(.WIDTH(2 * ANTENNAS * OUT_W), .LATENCY(1)) u_queue (
    .clk_i, .rst_ni, .issue_i(issue), .room_o(room), .valid_i(issued_q), .data_i(bin_values),
    .valid_o(out_valid_o), .ready_i(out_ready_i), .data_o(out_iq_o)
  );

endmodule
