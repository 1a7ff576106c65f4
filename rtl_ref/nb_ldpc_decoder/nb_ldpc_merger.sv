// Combines two sorted lists by the bubble check, at an item a cycle.
//
// An item is {cost, element}. The pairs (0, j), (i, 0), (1, j) and (i, 1) form four sorted paths.
// Each path has a queue, whose head is its bubble, and the least bubble goes out in each cycle.
// valid_i is high for the LIST_LENGTH cycles of a list, and then low for at least 5. The result
// follows 6 cycles later.
module nb_ldpc_merger #(
  parameter int BITS        = 2,
  parameter int MSG_W       = 6,
  parameter int LIST_LENGTH = 2,
  parameter int A_EARLY     = 0,  // a_i comes before valid_i by the delay of so many mergers
  parameter int B_EARLY     = 0,
  parameter int ITEM_W      = MSG_W + BITS
) (
  input  logic              clk_i,
  input  logic              rst_ni,

  input  logic              valid_i,
  input  logic [ITEM_W-1:0] a_i,
  input  logic [ITEM_W-1:0] b_i,

  output logic              valid_o,
  output logic [ITEM_W-1:0] item_o
);

  // (i + 1)(j + 1) - 1 pairs precede the pair (i, j), so a short list needs fewer paths.
  localparam int PATHS = LIST_LENGTH >= 6 ? 4 : LIST_LENGTH >= 4 ? 3 : 2;
  localparam int CYCLES = 6;
  localparam int POSITION_W = $clog2(LIST_LENGTH + 1);

  function automatic logic [ITEM_W-1:0] paired(
    input logic [ITEM_W-1:0] x, input logic [ITEM_W-1:0] y
  );
    logic [MSG_W:0] sum;
    sum = {1'b0, x[ITEM_W-1:BITS]} + {1'b0, y[ITEM_W-1:BITS]};
    paired = {sum[MSG_W-1:0] | {MSG_W{sum[MSG_W]}}, x[BITS-1:0] ^ y[BITS-1:0]};
  endfunction

  // Items are written in stage 0, read from stage 3 on, and compared in stage 4.
  logic [CYCLES-1:0] valid_q;
  logic [POSITION_W-1:0] position_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) valid_q <= '0;
    else valid_q <= {valid_q[CYCLES-2:0], valid_i};
  end

  always_ff @(posedge clk_i) position_q <= valid_q[0] ? position_q + 1'b1 : '0;

  logic [2*ITEM_W-1:0] operands;

  assign operands = {b_i, a_i};

  for (genvar side = 0; side < 2; side++) begin : g_operand
    logic [ITEM_W-1:0] item;
    logic unused_valid;

    delay_line #(.WIDTH(ITEM_W), .CYCLES(1 + CYCLES * (side == 0 ? A_EARLY : B_EARLY))) u_item (
      .clk_i,
      .rst_ni,
      .valid_i,
      .data_i (operands[side*ITEM_W+:ITEM_W]),
      .valid_o(unused_valid),
      .data_o (item)
    );
  end

  logic [PATHS*ITEM_W-1:0] bubbles;
  logic [PATHS-1:0] wins;

  for (genvar p = 0; p < PATHS; p++) begin : g_path
    // The path keeps item HELD of one list, and runs along the other from item FIRST.
    localparam int HELD = p / 2;
    localparam int FIRST = (p + 1) / 2;
    localparam int DEPTH = (HELD == 0 ? LIST_LENGTH : (LIST_LENGTH + 1) / 2) - FIRST;
    localparam int ADDR_W = fixed_pkg::index_width(DEPTH);

    logic [ITEM_W-1:0] kept, held, held_q;
    logic [POSITION_W-1:0] place;
    logic [ADDR_W-1:0] next_q;
    logic [PATHS-1:0] beats;
    logic read;

    // The first item of a list costs nothing.
    assign kept = HELD == 0 ? ITEM_W'(g_operand[p%2].item[BITS-1:0]) : g_operand[p%2].item;
    assign held = FIRST == HELD && position_q == POSITION_W'(HELD) ? kept : held_q;
    assign place = position_q - POSITION_W'(FIRST);
    assign read = valid_q[3] && (!valid_q[4] || wins[p]);

    always_ff @(posedge clk_i) begin
      if (position_q == POSITION_W'(HELD)) held_q <= kept;
      if (!valid_q[3]) next_q <= '0;
      else if (read) next_q <= next_q + 1'b1;
    end

    sdp_ram #(.WIDTH(ITEM_W), .DEPTH(DEPTH)) u_pairs (
      .clk_i,
      .write_i(valid_q[0] && place < POSITION_W'(DEPTH)),
      .waddr_i(place[ADDR_W-1:0]),
      .wdata_i(paired(held, g_operand[1-p%2].item)),
      .read_i (read),
      .raddr_i(next_q),
      .rdata_o(bubbles[p*ITEM_W+:ITEM_W])
    );

    for (genvar other = 0; other < PATHS; other++) begin : g_rival
      localparam int EARLIER = other < p ? other : p;
      localparam int LATER = other < p ? p : other;

      assign beats[other] = (other < p) ==
          (bubbles[LATER*ITEM_W+BITS+:MSG_W] < bubbles[EARLIER*ITEM_W+BITS+:MSG_W]);
    end

    assign wins[p] = &beats;
  end

  function automatic logic [ITEM_W-1:0] winner(
    input logic [PATHS*ITEM_W-1:0] items, input logic [PATHS-1:0] marks
  );
    winner = '0;
    for (int p = 0; p < PATHS; p++) begin
      winner = winner | (items[p*ITEM_W+:ITEM_W] & {ITEM_W{marks[p]}});
    end
  endfunction

  always_ff @(posedge clk_i) item_o <= winner(bubbles, wins);

  assign valid_o = valid_q[CYCLES-1];

endmodule
