// Reads length_i values from FIRST_COLUMN on, and packs them PER_BEAT to a beat.
//
// It goes on only while room_i is high. A beat comes 3 cycles after its issue_o. Zeros fill the last
// beat, and keep_o marks the real values. Lowering run_i abandons the beats that are under way.
module nr_word_output #(
  parameter int LANES        = 128,
  parameter int WORDS        = 4,
  parameter int PER_BEAT     = 16,
  parameter int WIDTH        = 8,
  parameter int FIRST_COLUMN = 0,
  parameter int ADDR_W       = $clog2(nr_pkg::COLUMNS * WORDS)
) (
  input  logic                      clk_i,
  input  logic                      run_i,
  input  logic [8:0]                width_i,
  input  logic [8:0]                words_i,
  input  logic [14:0]               length_i,

  output logic                      read_o,
  output logic [ADDR_W-1:0]         address_o,
  input  logic [LANES*WIDTH-1:0]    data_i,

  input  logic                      room_i,
  output logic                      issue_o,
  output logic                      valid_o,
  output logic [PER_BEAT*WIDTH-1:0] data_o,
  output logic [PER_BEAT-1:0]       keep_o,
  output logic                      last_o
);

  localparam int SLOT_W = $clog2(PER_BEAT + 1);
  localparam int KEPT_W = WIDTH + 1;

  logic [6:0] unused_column;
  logic [8:0] lane, slot, count;
  logic [14:0] left;
  logic unused_sent, unused_column_ends, beat_ends, frame_ends;

  nr_word_walk #(.WORDS(WORDS), .PER_BEAT(PER_BEAT), .FIRST_COLUMN(FIRST_COLUMN)) u_walk (
    .clk_i,
    .run_i,
    .step_i       (read_o),
    .width_i,
    .words_i,
    .length_i,
    .column_o     (unused_column),
    .address_o,
    .lane_o       (lane),
    .slot_o       (slot),
    .count_o      (count),
    .left_o       (left),
    .sent_o       (unused_sent),
    .beat_ends_o  (beat_ends),
    .column_ends_o(unused_column_ends)
  );

  assign frame_ends = left <= 15'(count);
  assign read_o = run_i && room_i && left != '0;
  assign issue_o = read_o && (beat_ends || frame_ends);

  // Lane l falls on slot l mod PER_BEAT. A chunk has at most one lane for each slot.
  logic [LANES-1:0] chunk_q;
  logic [PER_BEAT*KEPT_W-1:0] folded_d, folded_q, turned, beat_q;
  logic [SLOT_W-1:0] turn_q, later_turn_q;
  logic [1:0] issued_q, ends_q;

  always_comb begin
    folded_d = '0;
    for (int l = 0; l < LANES; l++) begin
      if (chunk_q[l]) folded_d[l%PER_BEAT*KEPT_W+:KEPT_W] = {1'b1, data_i[l*WIDTH+:WIDTH]};
    end
  end

  nr_rotator #(.LANES(PER_BEAT), .WIDTH(KEPT_W)) u_rotator (
    .down_i(later_turn_q),
    .up_i  (SLOT_W'(PER_BEAT) - later_turn_q),
    .data_i(folded_q),
    .data_o(turned)
  );

  always_ff @(posedge clk_i) begin
    chunk_q <= read_o ? ~({LANES{1'b1}} << (frame_ends ? left[8:0] : count)) << lane : '0;
    turn_q <= SLOT_W'((lane - slot) % 9'(PER_BEAT));
    later_turn_q <= turn_q;
    {last_o, ends_q} <= {ends_q, frame_ends};

    if (run_i) begin
      folded_q <= folded_d;
      beat_q <= valid_o ? turned : beat_q | turned;
      {valid_o, issued_q} <= {issued_q, issue_o};
    end else begin
      {folded_q, beat_q, valid_o, issued_q} <= '0;
    end
  end

  for (genvar s = 0; s < PER_BEAT; s++) begin : g_slot
    assign {keep_o[s], data_o[s*WIDTH+:WIDTH]} = beat_q[s*KEPT_W+:KEPT_W];
  end

endmodule
