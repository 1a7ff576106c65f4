// The posteriors, the messages and the pipeline between them. An entry is issued in stage 0.
//
//   1  read the posteriors and the old messages      5  after a pass's last entry, scale the minima
//   2  rotate, and rebuild M                         6  P = Q + M, for one slot after another
//   3  Q = P - M                                     7  rotate back, and free the column
//   4  track the minima, and store Q in its slot     8  write the posteriors
//
// A test of the syndrome takes the same way with M = 0, and ends in stage 5.
module nr_ldpc_core #(
  parameter int LANES         = 128,
  parameter int WORDS         = 4,
  parameter int WORD_W        = 2,
  parameter int POST_W        = 8,
  parameter int POST_OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC,
  parameter int STICKY        = 0,
  parameter int GAP           = 0,
  parameter int MSG_W         = 6,
  parameter int MSG_ROUNDING  = fixed_pkg::ROUND_FLOOR,
  parameter int OFFSET        = 0,
  parameter int SCALE_TERMS   = 1,
  parameter int SCALE_FRAC    = 2,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd3,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int LANE_W        = $clog2(LANES + 1),
  parameter int ADDR_W        = $clog2(nr_pkg::COLUMNS * WORDS)
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,

  input  logic [5:0]              last_row_i,
  input  logic [WORD_W-1:0]       last_word_i,
  input  logic [LANE_W-1:0]       width_i,

  // One sweep over the rows. It is an iteration if writes_i is high, and else a test.
  input  logic                    start_i,
  input  logic                    stop_i,
  input  logic                    writes_i,
  input  logic                    fresh_i,
  output logic                    issued_o,   // the sweep's last entry
  output logic                    busy_o,     // some posteriors are yet to be written
  output logic                    fails_o,
  output logic                    tested_o,   // the last checks, whether or not they fail

  // From nr_shift_table.
  output logic                    table_read_o,
  output logic [8:0]              table_entry_o,
  input  logic                    last_i,
  input  logic [4:0]              slot_i,
  input  logic [6:0]              column_i,
  input  logic [WORD_W-1:0]       word_i,
  input  logic [LANE_W-1:0]       lane_i,

  // The posteriors, between sweeps.
  input  logic [LANES-1:0]        load_i,
  input  logic [ADDR_W-1:0]       load_address_i,
  input  logic [LANES*POST_W-1:0] load_data_i,
  input  logic                    fetch_i,
  input  logic [ADDR_W-1:0]       fetch_address_i,
  output logic [LANES*POST_W-1:0] fetched_o
);

  localparam int EDGE_W = nr_pkg::edge_width(WORDS);
  localparam int PASS_W = nr_pkg::pass_width(WORDS);
  localparam int LARGEST = fixed_pkg::smaller(2 ** (MSG_W - 1) - 1, (2 ** (POST_W - 1) - 1) >> GAP);
  localparam int SIZE_W = fixed_pkg::index_width(LARGEST + 1);
  localparam int STATE_W = 2 * SIZE_W + 6;
  // Where a word goes back to: its claim, its column, two addresses and the lane that splits them.
  localparam int TARGET_W = 8 + 2 * ADDR_W + LANE_W;

  logic issue, first, claims, is_final, free;
  logic [WORD_W-1:0] pass_word, word;
  logic [WORD_W:0] word_sum;
  logic [EDGE_W-1:0] edge0;
  logic [PASS_W-1:0] pass0;
  logic [6:0] freed;
  logic [ADDR_W-1:0] base;

  nr_ldpc_schedule #(.WORDS(WORDS), .WORD_W(WORD_W)) u_schedule (
    .clk_i,
    .rst_ni,
    .start_i,
    .stop_i,
    .writes_i,
    .last_row_i,
    .last_word_i,
    .read_o   (table_read_o),
    .entry_o  (table_entry_o),
    .last_i,
    .column_i,
    .issue_o  (issue),
    .first_o  (first),
    .claims_o (claims),
    .final_o  (is_final),
    .word_o   (pass_word),
    .edge_o   (edge0),
    .pass_o   (pass0),
    .free_i   (free),
    .freed_i  (freed),
    .claimed_o(busy_o)
  );

  const_multiplier #(.WIDTH(ADDR_W), .FACTOR(WORDS)) u_base (
    .value_i  (ADDR_W'(column_i)),
    .product_o(base)
  );

  assign issued_o = issue && is_final;
  assign word_sum = {1'b0, pass_word} + {1'b0, word_i};
  assign word = word_sum[WORD_W-1:0] + (word_sum > {1'b0, last_word_i} ? ~last_word_i : '0);

  logic valid1, fresh1, claims1, fresh2_q, valid4, first4, last4, writes4, final4;
  logic [3:0] flags1;
  logic [6:0] column1;
  logic [WORD_W-1:0] word1;
  logic [ADDR_W-1:0] base1, address1, below1;
  logic [LANE_W-1:0] lane1, lane2_q, rest2_q;
  logic [EDGE_W-1:0] edge1, edge4;
  logic [PASS_W-1:0] pass1, pass4;
  logic [4:0] slot1, slot2_q, slot4;
  logic [TARGET_W-1:0] target4;

  delay_line #(.WIDTH(18 + EDGE_W + PASS_W + ADDR_W + WORD_W + LANE_W), .CYCLES(1)) u_to_1 (
    .clk_i,
    .rst_ni,
    .valid_i(issue),
    .data_i ({first, last_i, writes_i, is_final, fresh_i || !writes_i, claims, slot_i, column_i,
              edge0, pass0, base, word, lane_i}),
    .valid_o(valid1),
    .data_o ({flags1, fresh1, claims1, slot1, column1, edge1, pass1, base1, word1, lane1})
  );

  assign address1 = base1 + ADDR_W'(word1);
  assign below1 = word1 == last_word_i ? base1 : address1 + ADDR_W'(1);

  always_ff @(posedge clk_i) begin
    {fresh2_q, slot2_q, lane2_q, rest2_q} <= {fresh1, slot1, lane1, width_i - lane1};
  end

  delay_line #(.WIDTH(9 + EDGE_W + PASS_W + TARGET_W), .CYCLES(3)) u_to_4 (
    .clk_i,
    .rst_ni,
    .valid_i(valid1),
    .data_i ({flags1, slot1, edge1, pass1, claims1, column1, address1, below1, lane1}),
    .valid_o(valid4),
    .data_o ({first4, last4, writes4, final4, slot4, edge4, pass4, target4})
  );

  // The Q of a pass wait in one half of a buffer, while the next pass fills the other.
  logic half_q, ends5_q, tests5_q, final5_q, valid5_q, valid6_q, ends6_q, valid7_q, valid8_q;
  logic [4:0] taken_q, last_slot5_q, slot5_q, slot6_q;
  logic [PASS_W-1:0] pass5_q, pass6_q;
  logic ends4, half5_q;

  assign ends4 = valid4 && last4 && writes4;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {half_q, ends5_q, tests5_q, valid5_q, valid6_q, ends6_q, valid7_q, valid8_q} <= '0;
    end else begin
      half_q   <= half_q != (valid4 && last4);
      ends5_q  <= ends4;
      tests5_q <= valid4 && last4 && !writes4;
      valid5_q <= ends4 || (valid5_q && slot5_q != last_slot5_q);
      {ends6_q, valid6_q, valid7_q, valid8_q} <= {ends5_q, valid5_q, valid6_q, valid7_q};
    end
  end

  always_ff @(posedge clk_i) begin
    if (valid4) taken_q <= first4 ? 5'd1 : taken_q + 5'd1;
    if (ends4) {half5_q, last_slot5_q} <= {half_q, taken_q};
    slot5_q <= ends4 ? '0 : slot5_q + 5'd1;
    {final5_q, pass5_q, pass6_q, slot6_q} <= {final4, pass4, pass5_q, slot5_q};
  end

  logic [LANES*POST_W-1:0] rotated2, posterior3_q, q4, q6, posterior6, posterior7_q;
  logic [LANES*POST_W-1:0] rotated7, posterior8_q;
  logic [LANES*STATE_W-1:0] state2, state6;
  logic [LANES-1:0] sign2, sign4, parity5;
  logic [TARGET_W-1:0] target6;
  logic [2*ADDR_W-1:0] addresses7_q;
  logic [ADDR_W-1:0] address8_q, below8_q;
  logic [LANE_W-1:0] lane7_q, rest7_q, lane8_q;
  logic claims7_q;

  always_ff @(posedge clk_i) begin
    posterior3_q <= rotated2;
    posterior7_q <= posterior6;
    posterior8_q <= rotated7;
    {claims7_q, freed, addresses7_q, lane7_q} <= target6;
    rest7_q <= width_i - target6[LANE_W-1:0];
    {address8_q, below8_q, lane8_q} <= {addresses7_q, lane7_q};
  end

  assign free = valid7_q && claims7_q;
  assign fails_o = tests5_q && (parity5 & ~({LANES{1'b1}} << width_i)) != '0;
  assign tested_o = tests5_q && final5_q;

  nr_ldpc_banks #(.LANES(LANES), .WIDTH(POST_W), .DEPTH(nr_pkg::COLUMNS * WORDS)) u_posteriors (
    .clk_i,
    .write_i      (valid8_q ? '1 : load_i),
    .waddr_i      (valid8_q ? address8_q : load_address_i),
    .waddr_below_i(below8_q),
    .wsplit_i     (valid8_q ? lane8_q : '0),
    .wdata_i      (valid8_q ? posterior8_q : load_data_i),
    .read_i       (valid1 || fetch_i),
    .raddr_i      (fetch_i ? fetch_address_i : address1),
    .raddr_below_i(below1),
    .rsplit_i     (fetch_i ? '0 : lane1),
    .rdata_o      (fetched_o)
  );

  sdp_ram #(.WIDTH(LANES), .DEPTH(nr_pkg::ENTRIES * WORDS)) u_signs (
    .clk_i,
    .write_i(valid4 && writes4),
    .waddr_i(edge4),
    .wdata_i(sign4),
    .read_i (valid1),
    .raddr_i(edge1),
    .rdata_o(sign2)
  );

  sdp_ram #(.WIDTH(LANES * STATE_W), .DEPTH(nr_pkg::ROWS * WORDS)) u_states (
    .clk_i,
    .write_i(ends6_q),
    .waddr_i(pass6_q),
    .wdata_i(state6),
    .read_i (valid1),
    .raddr_i(pass1),
    .rdata_o(state2)
  );

  // No row has more than 19 slots.
  sdp_ram #(.WIDTH(TARGET_W + LANES * POST_W), .DEPTH(38)) u_waiting (
    .clk_i,
    .write_i(valid4),
    .waddr_i({slot4, half_q}),
    .wdata_i({target4, q4}),
    .read_i (valid5_q),
    .raddr_i({slot5_q, half5_q}),
    .rdata_o({target6, q6})
  );

  nr_rotator #(.LANES(LANES), .WIDTH(POST_W)) u_to_checks (
    .down_i(lane2_q),
    .up_i  (rest2_q),
    .data_i(fetched_o),
    .data_o(rotated2)
  );

  nr_rotator #(.LANES(LANES), .WIDTH(POST_W)) u_to_bits (
    .down_i(rest7_q),
    .up_i  (lane7_q),
    .data_i(posterior7_q),
    .data_o(rotated7)
  );

  for (genvar l = 0; l < LANES; l++) begin : g_lane
    assign sign4[l] = q4[l*POST_W+POST_W-1];

    nr_ldpc_lane #(
      .POST_W(POST_W), .POST_OVERFLOW(POST_OVERFLOW), .STICKY(STICKY), .GAP(GAP),
      .LARGEST(LARGEST), .SIZE_W(SIZE_W), .MSG_ROUNDING(MSG_ROUNDING), .OFFSET(OFFSET),
      .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT),
      .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
    ) u_lane (
      .clk_i,
      .fresh2_i    (fresh2_q),
      .state2_i    (state2[l*STATE_W+:STATE_W]),
      .slot2_i     (slot2_q),
      .sign2_i     (sign2[l]),
      .posterior3_i(posterior3_q[l*POST_W+:POST_W]),
      .valid4_i    (valid4),
      .first4_i    (first4),
      .slot4_i     (slot4),
      .q4_o        (q4[l*POST_W+:POST_W]),
      .ends5_i     (ends5_q),
      .parity5_o   (parity5[l]),
      .state6_o    (state6[l*STATE_W+:STATE_W]),
      .slot6_i     (slot6_q),
      .q6_i        (q6[l*POST_W+:POST_W]),
      .posterior6_o(posterior6[l*POST_W+:POST_W])
    );
  end

endmodule
