// Walks through the columns in order, in chunks that end where a word or a beat ends.
//
// The walk is at its start while run_i is low. A chunk has count_o values, from lane_o of the word
// at address_o and from slot_o of its beat. The first UNSENT columns have no place in any beat.
module nr_word_walk #(
  parameter int WORDS        = 4,
  parameter int PER_BEAT     = 16,
  parameter int FIRST_COLUMN = 0,
  parameter int UNSENT       = 0,
  parameter int ADDR_W       = $clog2(nr_pkg::COLUMNS * WORDS)
) (
  input  logic              clk_i,
  input  logic              run_i,
  input  logic              step_i,
  input  logic [8:0]        width_i,
  input  logic [8:0]        words_i,
  input  logic [14:0]       length_i,

  output logic [6:0]        column_o,
  output logic [ADDR_W-1:0] address_o,
  output logic [8:0]        lane_o,
  output logic [8:0]        slot_o,
  output logic [8:0]        count_o,
  output logic [14:0]       left_o,  // how many of the first length_i values are still to come
  output logic              sent_o,
  output logic              beat_ends_o,
  output logic              column_ends_o
);

  logic [8:0] word_q, in_word, in_beat;
  logic [ADDR_W-1:0] base_q;
  logic word_ends;

  assign in_word = width_i - lane_o;
  assign in_beat = 9'(PER_BEAT) - slot_o;
  assign word_ends = in_word <= in_beat;
  assign beat_ends_o = in_beat <= in_word;
  assign column_ends_o = word_ends && word_q == words_i - 9'd1;
  assign count_o = word_ends ? in_word : in_beat;
  assign sent_o = $signed({1'b0, column_o}) >= 8'(UNSENT);
  assign address_o = base_q + ADDR_W'(word_q);

  always_ff @(posedge clk_i) begin
    if (!run_i) begin
      column_o <= 7'(FIRST_COLUMN);
      base_q   <= ADDR_W'(FIRST_COLUMN * WORDS);
      word_q   <= '0;
      lane_o   <= '0;
      slot_o   <= '0;
      left_o   <= length_i;
    end else if (step_i) begin
      if (column_ends_o) begin
        column_o <= column_o + 7'd1;
        base_q   <= base_q + ADDR_W'(WORDS);
      end
      word_q <= column_ends_o ? '0 : word_q + 9'(word_ends);
      lane_o <= word_ends ? '0 : lane_o + count_o;
      slot_o <= beat_ends_o || !sent_o ? '0 : slot_o + count_o;
      left_o <= left_o > 15'(count_o) ? left_o - 15'(count_o) : '0;
    end
  end

endmodule
