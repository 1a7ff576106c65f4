// Works out the shift of each entry of the rows in use, and holds the entries for a frame.
//
// start_i begins that work, which takes a cycle for each entry. The graph and the last row hold from
// then on, and the sizes from the next cycle. Once ready_o is high, an entry shows from the cycle
// after read_i until the next read. Its shift is word_o * width_i + lane_o.
module nr_shift_table #(
  parameter int WORD_W = 2,
  parameter int LANE_W = 8
) (
  input  logic              clk_i,
  input  logic              rst_ni,

  input  logic              start_i,
  input  logic              graph2_i,
  input  logic [5:0]        last_row_i,
  input  logic [8:0]        z_i,
  input  logic [2:0]        set_i,
  input  logic [8:0]        width_i,
  output logic              ready_o,

  input  logic              read_i,
  input  logic [8:0]        entry_i,
  output logic              last_o,  // of its row
  output logic [4:0]        slot_o,
  output logic [6:0]        column_o,
  output logic [WORD_W-1:0] word_o,
  output logic [LANE_W-1:0] lane_o
);

  logic fetch, fetched_q, last, ends;
  logic [9:0] source, source_q;
  logic [5:0] row_q;
  logic [4:0] slot;
  logic [6:0] column;
  logic [8:0] value;

  assign ends = last && row_q == last_row_i;
  assign fetch = start_i || (fetched_q && !ends);
  assign source = !start_i ? source_q + 10'd1 : graph2_i ? 10'(nr_pkg::ENTRIES) : '0;

  nr_graph_rom u_rom (
    .clk_i,
    .read_i  (fetch),
    .entry_i (source),
    .set_i,
    .last_o  (last),
    .slot_o  (slot),
    .column_o(column),
    .value_o (value)
  );

  logic [8:0] unused_turns, shift, word, lane, written_q;
  logic [12:0] place;
  logic write, write_ends, unused_high;

  nr_divider u_modulo (
    .clk_i,
    .dividend_i (value),
    .divisor_i  (z_i),
    .quotient_o (unused_turns),
    .remainder_o(shift)
  );

  nr_divider u_split (
    .clk_i,
    .dividend_i (shift),
    .divisor_i  (width_i),
    .quotient_o (word),
    .remainder_o(lane)
  );

  delay_line #(.WIDTH(14), .CYCLES(6)) u_delay (
    .clk_i,
    .rst_ni,
    .valid_i(fetched_q),
    .data_i ({ends, last, slot, column}),
    .valid_o(write),
    .data_o ({write_ends, place})
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) fetched_q <= 1'b0;
    else fetched_q <= fetch;
  end

  always_ff @(posedge clk_i) begin
    source_q  <= source;
    row_q     <= start_i ? '0 : row_q + 6'(last);
    written_q <= write ? written_q + 9'd1 : '0;
    ready_o   <= !start_i && (ready_o || (write && write_ends));
  end

  assign unused_high = ^{word, lane};

  sdp_ram #(.WIDTH(13 + WORD_W + LANE_W), .DEPTH(nr_pkg::ENTRIES)) u_entries (
    .clk_i,
    .write_i(write),
    .waddr_i(written_q),
    .wdata_i({place, word[WORD_W-1:0], lane[LANE_W-1:0]}),
    .read_i,
    .raddr_i(entry_i),
    .rdata_o({last_o, slot_o, column_o, word_o, lane_o})
  );

endmodule
