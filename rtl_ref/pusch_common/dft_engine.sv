// A mixed-radix DFT of LANES signals side by side, with one complex multiplier for each.
//
// Its user writes the inputs, raises start_i with the last or after it, and reads the bins after
// done_o. rdata_o follows read_i by one cycle.
module dft_engine #(
  parameter  int LANES      = 1,
  parameter  int UNIT       = 12,
  parameter  int COUNT_MAX  = 25,
  parameter  int HALF_BIN   = 0,
  parameter  int INVERSE    = 1,
  parameter  int SHIFTS     = -1,
  parameter  int PHASE_BITS = 10,
  parameter  int TWIDDLE    = 'h0d_0b_2_0,
  parameter  int WORD       = 'h0e_0a_2_0,
  localparam int W          = pusch_pkg::width(WORD),
  localparam int COUNT_W    = $clog2(COUNT_MAX + 1),
  localparam int ADDR_W     = $clog2(UNIT * COUNT_MAX)
) (
  input  logic                 clk_i,
  input  logic                 rst_ni,
  input  logic [COUNT_W-1:0]   count_i,

  input  logic                 write_i,
  input  logic [ADDR_W-1:0]    waddr_i,
  input  logic [2*LANES*W-1:0] wdata_i,
  input  logic                 start_i,
  output logic                 done_o,
  input  logic                 read_i,
  input  logic [ADDR_W-1:0]    raddr_i,
  output logic [2*LANES*W-1:0] rdata_o
);

  localparam int TWIDDLE_W = pusch_pkg::width(TWIDDLE);
  localparam int TERM_W = W + TWIDDLE_W + 1;
  localparam int SUM_W = TERM_W + 3;
  localparam int SUM_F = pusch_pkg::fraction(WORD) + pusch_pkg::fraction(TWIDDLE);

  logic issue, issue_first, issue_last, issue_ends;
  logic fetch, add, add_first, store, store_ends, stored;
  logic [ADDR_W-1:0] issue_address, fetch_address, store_address_q;
  logic [15:0] turn;
  logic [1:0] shift;
  logic [2*TWIDDLE_W-1:0] phasor;
  logic [2*LANES*W-1:0] results;
  // The half of the memory that holds the inputs of the next pass, or the bins.
  logic half_q;

  dft_schedule #(
    .UNIT(UNIT), .COUNT_MAX(COUNT_MAX), .HALF_BIN(HALF_BIN), .SHIFTS(SHIFTS)
  ) u_schedule (
    .clk_i, .rst_ni, .count_i, .start_i, .stored_i(stored), .done_o,
    .valid_o(issue), .address_o(issue_address), .turn_o(turn),
    .first_o(issue_first), .last_o(issue_last), .ends_pass_o(issue_ends), .shift_o(shift)
  );

  phasor_table #(.PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE)) u_phasor (
    .clk_i, .turn_i(turn), .phasor_o(phasor)
  );

  delay_line #(.WIDTH(ADDR_W), .CYCLES(2)) u_to_fetch (
    .clk_i, .rst_ni, .valid_i(issue), .data_i(issue_address),
    .valid_o(fetch), .data_o(fetch_address)
  );

  delay_line #(.WIDTH(1), .CYCLES(5)) u_to_add (
    .clk_i, .rst_ni, .valid_i(issue), .data_i(issue_first), .valid_o(add), .data_o(add_first)
  );

  delay_line #(.WIDTH(1), .CYCLES(8)) u_to_store (
    .clk_i, .rst_ni, .valid_i(issue && issue_last), .data_i(issue_ends),
    .valid_o(store), .data_o(store_ends)
  );

  assign stored = store && store_ends;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      half_q          <= 1'b0;
      store_address_q <= '0;
    end else if (store) begin
      half_q          <= half_q ^ store_ends;
      store_address_q <= store_ends ? '0 : store_address_q + 1'b1;
    end
  end

  sdp_ram #(.WIDTH(2 * LANES * W), .DEPTH(2 * UNIT * COUNT_MAX)) u_ram (
    .clk_i,
    .write_i(store || write_i),
    .waddr_i(store ? {store_address_q, !half_q} : {waddr_i, half_q}),
    .wdata_i(store ? results : wdata_i),
    .read_i (fetch || read_i),
    .raddr_i({fetch ? fetch_address : raddr_i, half_q}),
    .rdata_o
  );

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    logic [2*TERM_W-1:0] term;

    complex_multiplier #(.A_W(W), .B_W(TWIDDLE_W), .CONJUGATE(1 - INVERSE)) u_multiplier (
      .clk_i, .a_i(rdata_o[2*W*lane+:2*W]), .b_i(phasor), .product_o(term)
    );

    for (genvar part = 0; part < 2; part++) begin : g_part
      logic signed [SUM_W-1:0] sum_q;
      // With three more fractional bits, so that the pass's shift loses nothing before rounding.
      logic signed [SUM_W+2:0] scaled_q;

      always_ff @(posedge clk_i) begin
        if (add) sum_q <= (add_first ? '0 : sum_q) + SUM_W'($signed(term[TERM_W*part+:TERM_W]));
        scaled_q <= $signed({sum_q, 3'b0}) >>> shift;
      end

      to_format #(.IN_W(SUM_W + 3), .IN_F(SUM_F + 3), .FORMAT(WORD)) u_result (
        .clk_i, .value_i(scaled_q), .value_o(results[W*(2*lane+part)+:W])
      );
    end
  end

endmodule
