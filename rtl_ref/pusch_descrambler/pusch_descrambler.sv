// Descrambles a subframe's LLRs, and undoes the channel interleaver.
// docs/blocks/pusch.md defines it.
module pusch_descrambler #(
  parameter  int N_RB     = 6,
  parameter  int DEMAPPED = 'h08_02_3_1,
  parameter  int OUTPUT   = 'h06_02_3_1,
  localparam int IN_W     = pusch_pkg::width(DEMAPPED),
  localparam int OUT_W    = pusch_pkg::width(OUTPUT)
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic                    cfg_valid_i,
  output logic                    cfg_ready_o,
  input  logic [6:0]              cfg_n_prb_i,
  input  logic [2:0]              cfg_qm_i,
  input  logic [8:0]              cfg_cell_id_i,
  input  logic [3:0]              cfg_subframe_i,
  input  logic [15:0]             cfg_rnti_i,

  input  logic                    in_valid_i,
  output logic                    in_ready_o,
  input  logic signed [IN_W-1:0]  in_llr_i,

  output logic                    out_valid_o,
  input  logic                    out_ready_i,
  output logic signed [OUT_W-1:0] out_llr_o,
  output logic                    out_scrambled_o
);

  localparam int DEPTH = 12 * 12 * 6 * N_RB;
  localparam int ADDR_W = $clog2(DEPTH);

  logic full_q, take, ends_point, ends_symbol, ends_subframe;
  logic flip, flipped, write, read, ends_output;
  logic [10:0] unused_width, unused_subcarrier;
  logic [3:0] unused_symbol;
  logic [2:0] qm_q, bit_q;
  // column_q is the place of the next SC-FDMA symbol's first value.
  logic [ADDR_W-1:0] place_q, column_q, write_place, last_q, read_place_q;
  logic signed [OUT_W-1:0] rounded, descrambled;

  symbol_counter #(.SYMBOLS(12)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(ends_point), .release_i(ends_output), .width_o(unused_width),
    .subcarrier_o(unused_subcarrier), .symbol_o(unused_symbol),
    .ends_symbol_o(ends_symbol), .ends_subframe_o(ends_subframe)
  );

  gold_sequence u_sequence (
    .clk_i, .load_i(cfg_ready_o), .step_i(take), .bit_o(flip),
    .c_init_i({1'b0, cfg_rnti_i, 1'b0, cfg_subframe_i, cfg_cell_id_i})
  );

  assign in_ready_o      = !cfg_ready_o && !full_q;
  assign take            = in_valid_i && in_ready_o;
  assign ends_point      = take && bit_q + 1'b1 == qm_q;
  assign read            = full_q && (!out_valid_o || out_ready_i);
  assign ends_output     = read && read_place_q == last_q;
  assign out_scrambled_o = 1'b0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      full_q      <= 1'b0;
      out_valid_o <= 1'b0;
    end else begin
      full_q      <= full_q ? !ends_output : ends_point && ends_subframe;
      out_valid_o <= read || out_valid_o && !out_ready_i;
    end
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) begin
      qm_q     <= cfg_qm_i;
      column_q <= ADDR_W'(cfg_qm_i);
      {bit_q, place_q, read_place_q} <= '0;
    end else if (take) begin
      bit_q   <= ends_point ? '0 : bit_q + 1'b1;
      last_q  <= place_q;
      place_q <= !ends_point ? place_q + 1'b1 :
                 ends_symbol ? column_q : place_q + ADDR_W'(11) * ADDR_W'(qm_q) + 1'b1;
      if (ends_point && ends_symbol) column_q <= column_q + ADDR_W'(qm_q);
    end else if (read) begin
      read_place_q <= read_place_q + 1'b1;
    end
  end

  to_format #(.IN_W(IN_W), .IN_F(pusch_pkg::fraction(DEMAPPED)), .FORMAT(OUTPUT)) u_round (
    .clk_i, .value_i(in_llr_i), .value_o(rounded)
  );

  delay_line #(.WIDTH(ADDR_W + 1), .CYCLES(1)) u_to_write (
    .clk_i, .rst_ni, .valid_i(take), .data_i({flip, place_q}),
    .valid_o(write), .data_o({flipped, write_place})
  );

  fixed_fit #(.IN_W(OUT_W + 1), .OUT_W(OUT_W), .OVERFLOW(OUTPUT % 16)) u_fit (
    .value_i(flipped ? -(OUT_W + 1)'(rounded) : (OUT_W + 1)'(rounded)),
    .value_o(descrambled)
  );

  sdp_ram #(.WIDTH(OUT_W), .DEPTH(DEPTH)) u_ram (
    .clk_i, .write_i(write), .waddr_i(write_place), .wdata_i(descrambled),
    .read_i(read), .raddr_i(read_place_q), .rdata_o(out_llr_o)
  );

endmodule
