// Gives each check a slot, and holds an entry back while a check in flight has its column.
//
// The checks of a column thus run in the table's order, so overlapping them changes no result.
module nb_ldpc_scoreboard #(
  parameter int SLOTS      = 4,
  parameter int ROW_WEIGHT = 3,
  parameter int COLUMN_W   = 2,
  parameter int TAG_W      = 1,
  parameter int INDEX_W    = 2,
  parameter int SLOT_W     = $clog2(SLOTS)
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      valid_i,
  output logic                      ready_o,
  input  logic [COLUMN_W-1:0]       column_i,
  input  logic                      last_i,    // of its row
  input  logic [TAG_W-1:0]          tag_i,

  input  logic                      room_i,
  output logic                      valid_o,   // the entry's column may be read now
  output logic [SLOT_W+INDEX_W-1:0] place_o,
  output logic [COLUMN_W-1:0]       column_o,
  output logic                      last_o,
  output logic [TAG_W-1:0]          tag_o,

  input  logic                      free_i,    // a check writes its last column
  input  logic [SLOT_W-1:0]         free_slot_i
);

  // An entry waits in a first register for its slot, and in a second for the checks that block it.
  logic valid_q, last_q, has_slot_q, waiting_q, claim;
  logic [COLUMN_W-1:0] column_q;
  logic [TAG_W-1:0] tag_q;
  logic [SLOT_W-1:0] slot_q, next_slot;
  logic [INDEX_W-1:0] index_q;
  logic [SLOTS-1:0] busy, conflicts, blockers_q;

  assign valid_o = waiting_q && blockers_q == '0 && room_i;
  assign claim = valid_q && has_slot_q && (!waiting_q || valid_o);
  assign ready_o = !valid_q || claim;
  assign next_slot = slot_q == SLOT_W'(SLOTS - 1) ? '0 : slot_q + 1'b1;

  for (genvar s = 0; s < SLOTS; s++) begin : g_slot
    logic [ROW_WEIGHT-1:0] held, same;

    for (genvar i = 0; i < ROW_WEIGHT; i++) begin : g_place
      logic is_next, held_q;
      logic [COLUMN_W-1:0] held_column_q;

      assign is_next = slot_q == SLOT_W'(s) && index_q == INDEX_W'(i);

      always_ff @(posedge clk_i or negedge rst_ni) begin
        if (!rst_ni) held_q <= 1'b0;
        else held_q <= (claim && is_next) || (held_q && !(free_i && free_slot_i == SLOT_W'(s)));
      end

      always_ff @(posedge clk_i) begin
        if (!held_q) held_column_q <= column_q;
      end

      assign held[i] = held_q;
      assign same[i] = held_column_q == column_q;
    end

    assign busy[s] = held[0];
    assign conflicts[s] = (held & same) != '0;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      valid_q    <= 1'b0;
      waiting_q  <= 1'b0;
      has_slot_q <= 1'b0;
      slot_q     <= '0;
      index_q    <= '0;
    end else begin
      if (ready_o) valid_q <= valid_i;
      waiting_q <= claim || (waiting_q && !valid_o);

      if (claim && last_q) has_slot_q <= !busy[next_slot];
      else if (!busy[slot_q]) has_slot_q <= 1'b1;

      if (claim && last_q) slot_q <= next_slot;
      if (claim) index_q <= last_q ? '0 : index_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (ready_o) {column_q, last_q, tag_q} <= {column_i, last_i, tag_i};
    if (claim) {place_o, column_o, last_o, tag_o} <= {slot_q, index_q, column_q, last_q, tag_q};
    blockers_q <= claim ? conflicts : blockers_q & busy;
  end

endmodule
