// Spreads a stream of PER_BEAT values a beat over the lanes of the words of each column.
//
// The first UNSENT columns get zeros. In the columns before parity_column_i, all values after the
// first k_i become FILLER. done_o marks the last chunk, and each write comes a cycle after its chunk.
module nr_word_input #(
  parameter int LANES    = 128,
  parameter int WORDS    = 4,
  parameter int PER_BEAT = 16,
  parameter int WIDTH    = 8,
  parameter int UNSENT   = 2,
  parameter int FILLER   = 0,
  parameter int ADDR_W   = $clog2(nr_pkg::COLUMNS * WORDS)
) (
  input  logic                      clk_i,
  input  logic                      run_i,
  input  logic [8:0]                width_i,
  input  logic [8:0]                words_i,
  input  logic [14:0]               k_i,
  input  logic [6:0]                parity_column_i,
  input  logic [6:0]                last_column_i,
  output logic                      done_o,

  input  logic                      valid_i,
  output logic                      ready_o,
  input  logic [PER_BEAT*WIDTH-1:0] data_i,

  output logic [LANES-1:0]          write_o,
  output logic [ADDR_W-1:0]         address_o,
  output logic [LANES*WIDTH-1:0]    data_o
);

  localparam int SLOT_W = $clog2(PER_BEAT + 1);

  logic [6:0] column;
  logic [ADDR_W-1:0] address;
  logic [8:0] lane, slot, count;
  logic [14:0] left;
  logic step, sent, beat_ends, column_ends, frame_ends;

  nr_word_walk #(.WORDS(WORDS), .PER_BEAT(PER_BEAT), .UNSENT(UNSENT)) u_walk (
    .clk_i,
    .run_i,
    .step_i       (step),
    .width_i,
    .words_i,
    .length_i     (k_i),
    .column_o     (column),
    .address_o    (address),
    .lane_o       (lane),
    .slot_o       (slot),
    .count_o      (count),
    .left_o       (left),
    .sent_o       (sent),
    .beat_ends_o  (beat_ends),
    .column_ends_o(column_ends)
  );

  // A beat that spans several words stays on the port until its last chunk.
  assign frame_ends = column_ends && column == last_column_i;
  assign step = run_i && (valid_i || !sent);
  assign ready_o = run_i && sent && (beat_ends || frame_ends);
  assign done_o = step && frame_ends;

  // After this rotation, the value for lane l stands in slot l mod PER_BEAT.
  logic [SLOT_W-1:0] turn;
  logic [PER_BEAT*WIDTH-1:0] turned, beat_q;
  logic [LANES-1:0] fillers_q;
  logic unused_slots;

  assign turn = SLOT_W'((slot - lane) % 9'(PER_BEAT));

  nr_rotator #(.LANES(PER_BEAT), .WIDTH(WIDTH)) u_rotator (
    .down_i(turn),
    .up_i  (SLOT_W'(PER_BEAT) - turn),
    .data_i,
    .data_o(turned)
  );

  always_ff @(posedge clk_i) begin
    write_o   <= step ? ~({LANES{1'b1}} << count) << lane : '0;
    fillers_q <= column < parity_column_i ? {LANES{1'b1}} << left << lane : '0;
    beat_q    <= sent ? turned : '0;
    address_o <= address;
  end

  // There may be fewer lanes than slots.
  assign unused_slots = ^beat_q;

  for (genvar l = 0; l < LANES; l++) begin : g_lane
    assign data_o[l*WIDTH+:WIDTH] = fillers_q[l] ? WIDTH'(FILLER) : beat_q[l%PER_BEAT*WIDTH+:WIDTH];
  end

endmodule
