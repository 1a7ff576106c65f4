// The check node of extended min-sum on sorted lists. It sorts one check while it merges another.
//
// It keeps the rules of nb_ldpc_check, but multiplies and scales the items of its lists itself,
// which is far cheaper than doing so to whole vectors. It takes each vector before its
// permutation, and gives the new R, 2 cycles after valid_o.
module nb_ldpc_bubble_check #(
  parameter int Q           = 4,
  parameter int POLYNOMIAL  = 7,
  parameter int ROW_WEIGHT  = 3,
  parameter int MSG_W       = 6,
  parameter int LIST_LENGTH = 2,
  parameter int OFFSET      = 0,
  parameter int ROUNDING    = fixed_pkg::ROUND_HALF_AWAY,
  parameter int SCALE_TERMS = 1,
  parameter int SCALE_FRAC  = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int SLOTS       = 4,
  parameter int INDEX_W     = 2,
  parameter int BITS        = $clog2(Q),
  parameter int PLACE_W     = $clog2(SLOTS) + INDEX_W
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [PLACE_W-1:0] place_i,
  input  logic               last_i,
  input  logic [BITS-1:0]    value_i,
  input  logic [Q*MSG_W-1:0] vector_i,

  output logic               valid_o,
  output logic [PLACE_W-1:0] place_o,
  output logic               last_o,
  output logic [Q*MSG_W-1:0] vector_o
);

  localparam int WEIGHT = fixed_pkg::larger(ROW_WEIGHT, 3);
  localparam int TOP = WEIGHT - 1;
  localparam int ITEM_W = MSG_W + BITS;
  localparam int POSITION_W = $clog2(LIST_LENGTH);

  logic queued, queued_last, load, unused_room;
  logic [PLACE_W-1:0] queued_place;
  logic [BITS-1:0] queued_value;
  logic [Q*MSG_W-1:0] queued_vector;

  logic loaded_q, merging_q, reading_q, launch, sorted, unused_data;
  logic [WEIGHT-1:0] sorting, expanded;
  logic [POSITION_W-1:0] position_q;
  // The place of a check's last entry goes with the check from stage to stage.
  logic [PLACE_W-1:0] loaded_place_q, merged_place_q, sent_place_q;
  logic [INDEX_W-1:0] index_q, picked_q;
  logic [Q*MSG_W-1:0] messages[1<<INDEX_W];

  // The queue has a word for each entry of each slot.
  result_queue #(.WIDTH(1 + PLACE_W + BITS + Q * MSG_W), .LATENCY(SLOTS * WEIGHT - 2)) u_vectors (
    .clk_i,
    .rst_ni,
    .issue_i(valid_i),
    .room_o (unused_room),
    .valid_i,
    .data_i ({last_i, place_i, value_i, vector_i}),
    .valid_o(queued),
    .ready_i(!loaded_q),
    .data_o ({queued_last, queued_place, queued_value, queued_vector})
  );

  assign load = queued && !loaded_q;
  assign launch = loaded_q && sorting == '0 && !merging_q;
  assign place_o = {sent_place_q[PLACE_W-1:INDEX_W], index_q};
  assign last_o = index_q == sent_place_q[INDEX_W-1:0];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      loaded_q  <= 1'b0;
      merging_q <= 1'b0;
      reading_q <= 1'b0;
      valid_o   <= 1'b0;
    end else begin
      loaded_q  <= (load && queued_last) || (loaded_q && !launch);
      merging_q <= launch || (merging_q && !(&expanded));
      reading_q <= launch || (reading_q && position_q != POSITION_W'(LIST_LENGTH - 1));
      valid_o   <= &expanded || (valid_o && !last_o);
    end
  end

  always_ff @(posedge clk_i) begin
    if (load) loaded_place_q <= queued_place;
    if (launch) merged_place_q <= loaded_place_q;
    if (&expanded) sent_place_q <= merged_place_q;
    position_q <= reading_q ? position_q + 1'b1 : '0;
    index_q    <= valid_o ? index_q + 1'b1 : '0;
    picked_q   <= index_q;
    vector_o   <= messages[picked_q];
  end

  delay_line #(.WIDTH(1), .CYCLES(2)) u_to_sorted (
    .clk_i,
    .rst_ni,
    .valid_i(reading_q),
    .data_i (1'b0),
    .valid_o(sorted),
    .data_o (unused_data)
  );

  for (genvar i = 0; i < WEIGHT; i++) begin : g_list
    logic [BITS-1:0] value;
    logic [ITEM_W-1:0] item;

    nb_ldpc_sorter #(
      .Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .LIST_LENGTH(LIST_LENGTH)
    ) u_sorter (
      .clk_i,
      .rst_ni,
      .load_i    (load && queued_place[INDEX_W-1:0] == INDEX_W'(i)),
      .value_i   (queued_value),
      .vector_i  (queued_vector),
      .busy_o    (sorting[i]),
      .launch_i  (launch),
      .value_o   (value),
      .read_i    (reading_q),
      .position_i(position_q),
      .item_o    (item)
    );
  end

  // After k steps, `forward` combines the lists 0 to k, and `backward` the lists TOP - k to TOP.
  for (genvar k = 0; k < TOP; k++) begin : g_chain
    logic valid;
    logic [ITEM_W-1:0] forward, backward;

    if (k == 0) begin : g_ends
      assign {valid, forward, backward} = {sorted, g_list[0].item, g_list[TOP].item};
    end else begin : g_step
      logic unused_valid;

      nb_ldpc_merger #(
        .BITS(BITS), .MSG_W(MSG_W), .LIST_LENGTH(LIST_LENGTH), .B_EARLY(k - 1)
      ) u_forward (
        .clk_i,
        .rst_ni,
        .valid_i(g_chain[k-1].valid),
        .a_i    (g_chain[k-1].forward),
        .b_i    (g_list[k].item),
        .valid_o(valid),
        .item_o (forward)
      );

      nb_ldpc_merger #(
        .BITS(BITS), .MSG_W(MSG_W), .LIST_LENGTH(LIST_LENGTH), .A_EARLY(k - 1)
      ) u_backward (
        .clk_i,
        .rst_ni,
        .valid_i(g_chain[k-1].valid),
        .a_i    (g_list[TOP-k].item),
        .b_i    (g_chain[k-1].backward),
        .valid_o(unused_valid),
        .item_o (backward)
      );
    end
  end

  // Every entry's list is ready after TOP - 1 steps.
  for (genvar i = 0; i < WEIGHT; i++) begin : g_entry
    logic valid;
    logic [ITEM_W-1:0] item;

    if (i == 0 || i == TOP) begin : g_end
      assign valid = g_chain[TOP-1].valid;
      assign item = i == 0 ? g_chain[TOP-1].backward : g_chain[TOP-1].forward;
    end else begin : g_inner
      nb_ldpc_merger #(
        .BITS(BITS), .MSG_W(MSG_W), .LIST_LENGTH(LIST_LENGTH), .A_EARLY(TOP - 1 - i),
        .B_EARLY(i - 1)
      ) u_merger (
        .clk_i,
        .rst_ni,
        .valid_i(g_chain[TOP-2].valid),
        .a_i    (g_chain[i-1].forward),
        .b_i    (g_chain[TOP-1-i].backward),
        .valid_o(valid),
        .item_o (item)
      );
    end

    nb_ldpc_expander #(
      .Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .OFFSET(OFFSET), .ROUNDING(ROUNDING),
      .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT),
      .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
    ) u_expander (
      .clk_i,
      .rst_ni,
      .value_i (g_list[i].value),
      .valid_i (valid),
      .item_i  (item),
      .done_o  (expanded[i]),
      .vector_o(messages[i])
    );
  end

  for (genvar i = WEIGHT; i < 1 << INDEX_W; i++) begin : g_spare
    assign messages[i] = '0;
  end

endmodule
