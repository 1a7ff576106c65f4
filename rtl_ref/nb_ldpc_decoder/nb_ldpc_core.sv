// The GF(q) LDPC decoder without its table of entries, which may be a ROM or a RAM.
module nb_ldpc_core #(
  parameter int Q             = 4,
  parameter int POLYNOMIAL    = 7,
  parameter int N             = 4,
  parameter int ENTRIES       = 6,
  parameter int ROWS          = ENTRIES,
  parameter int ROW_WEIGHT    = 3,
  parameter int COLUMN_WEIGHT = 2,

  parameter int LLR_W         = 6,
  parameter int LLR_F         = 2,
  parameter int MSG_W         = 6,
  parameter int MSG_F         = 2,
  parameter int MSG_ROUNDING  = 3,
  parameter int POST_W        = 8,
  parameter int POST_F        = 2,
  parameter int POST_ROUNDING = 3,

  parameter int MIN_MAX       = 0,
  parameter int TRELLIS       = 0,
  parameter int BUBBLE        = 0,
  parameter int LIST_LENGTH   = Q,
  parameter int OFFSET        = 0,
  parameter int SCALE_TERMS   = 1,
  parameter int SCALE_FRAC    = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int EARLY_STOP    = 1,

  parameter int LANES         = Q <= 4 ? Q : 1,
  parameter int PER_BEAT      = 1,
  parameter int BIT_LLRS      = 0,

  parameter int IN_W          = nb_ldpc_pkg::beat_width(Q, PER_BEAT, LLR_W, BIT_LLRS),
  parameter int BITS          = $clog2(Q),
  parameter int COLUMN_W      = fixed_pkg::index_width(N),
  parameter int ENTRY_W       = fixed_pkg::index_width(ENTRIES)
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       cfg_valid_i,
  output logic                       cfg_ready_o,
  input  logic [7:0]                 cfg_iterations_i,
  input  logic [COLUMN_W-1:0]        cfg_last_column_i,

  input  logic                       table_ready_i,  // the next frame's table can be read
  input  logic [ENTRY_W-1:0]         table_last_entry_i,
  output logic                       table_done_o,
  output logic                       table_read_o,
  output logic [ENTRY_W-1:0]         table_entry_o,
  input  logic [COLUMN_W-1:0]        table_column_i,  // from a cycle after the read until the next
  input  logic [BITS-1:0]            table_value_i,
  input  logic                       table_last_i,  // of its row

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic [IN_W-1:0]            in_llr_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic [PER_BEAT*POST_W-1:0] out_posterior_o,
  output logic [$clog2(Q)-1:0]       out_symbol_o,
  output logic                       out_last_o,

  output logic                       status_valid_o,
  input  logic                       status_ready_i,
  output logic [7:0]                 status_iterations_o,
  output logic                       status_ok_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (Q < 2 || Q > 256 || Q != 1 << BITS) begin : g_bad_q
    error_Q_must_be_a_power_of_2_from_2_to_256 u_error ();
  end
  if (POLYNOMIAL >> BITS != 1) begin : g_bad_polynomial
    error_POLYNOMIAL_must_be_Q_to_2Q_minus_1 u_error ();
  end
  if (N < 1 || N > 1 << 20 || ENTRIES < 1) begin : g_bad_size
    error_N_must_be_1_to_1048576_and_ENTRIES_positive u_error ();
  end
  if (ROWS < 1) begin : g_bad_rows
    error_ROWS_must_be_positive u_error ();
  end
  if (ROW_WEIGHT < 1 || COLUMN_WEIGHT < 1) begin : g_bad_weight
    error_ROW_WEIGHT_and_COLUMN_WEIGHT_must_be_positive u_error ();
  end
  if (LLR_W < 1 || LLR_W > 16 || MSG_W < 1 || MSG_W > 16 ||
      POST_W < 1 || POST_W > 16) begin : g_bad_width
    error_LLR_W_MSG_W_and_POST_W_must_be_1_to_16 u_error ();
  end
  if (!fixed_pkg::is_rounding(MSG_ROUNDING) ||
      !fixed_pkg::is_rounding(POST_ROUNDING)) begin : g_bad_rounding
    error_MSG_ROUNDING_and_POST_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (((MIN_MAX | EARLY_STOP) & ~1) != 0) begin : g_bad_switch
    error_MIN_MAX_and_EARLY_STOP_must_be_0_or_1 u_error ();
  end
  if (TRELLIS != 0 && TRELLIS * MIN_MAX != 1) begin : g_bad_trellis
    error_TRELLIS_must_be_0_or_with_MIN_MAX_1 u_error ();
  end
  if (BUBBLE != 0 && (BUBBLE != 1 || MIN_MAX != 0 || LIST_LENGTH < 2)) begin : g_bad_bubble
    error_BUBBLE_must_be_0_or_1_with_MIN_MAX_0_and_LIST_LENGTH_from_2 u_error ();
  end
  if ((BIT_LLRS & ~1) != 0) begin : g_bad_input
    error_BIT_LLRS_must_be_0_or_1 u_error ();
  end
  if (LIST_LENGTH < 1 || LIST_LENGTH > Q) begin : g_bad_list
    error_LIST_LENGTH_must_be_1_to_Q u_error ();
  end
  if (OFFSET < 0 || OFFSET >= 1 << MSG_W) begin : g_bad_offset
    error_OFFSET_must_be_0_to_the_largest_message u_error ();
  end
  if (SCALE_TERMS < 1 || SCALE_TERMS > 4 || SCALE_FRAC < 0 || SCALE_FRAC > 8) begin : g_bad_scale
    error_SCALE_TERMS_must_be_1_to_4_and_SCALE_FRAC_0_to_8 u_error ();
  end
  if (LANES < 1 || LANES > Q || (LANES & (LANES - 1)) != 0) begin : g_bad_lanes
    error_LANES_must_be_a_power_of_2_up_to_Q u_error ();
  end
  if (PER_BEAT < 1 || PER_BEAT > Q || (PER_BEAT & (PER_BEAT - 1)) != 0) begin : g_bad_per_beat
    error_PER_BEAT_must_be_a_power_of_2_up_to_Q u_error ();
  end

  localparam int CHANNEL_W = nb_ldpc_pkg::cost_width(LLR_W, LLR_F - MSG_F);
  localparam int SUM_W = nb_ldpc_pkg::sum_width(CHANNEL_W, MSG_W, COLUMN_WEIGHT);
  // Enough checks in flight to keep the check node busy.
  localparam int SLOTS = TRELLIS != 0 ? (ROW_WEIGHT < 12 ? 12 : 6)
                       : BUBBLE != 0 ? 4
                       : LANES == Q ? 12 : 2 * LANES == Q ? 8 : 4;
  localparam int INDEX_W = $clog2(fixed_pkg::larger(ROW_WEIGHT, 4));
  localparam int PLACE_W = $clog2(SLOTS) + INDEX_W;
  localparam int ROW_W = fixed_pkg::index_width(ROWS);
  localparam int LINKS_W = COLUMN_WEIGHT * (ROW_W + BITS);
  // A symbol's word is {links, decision, S}. nb_ldpc_syndrome says what links are.
  localparam int NOTES_W = LINKS_W + BITS;
  localparam int WORD_W = NOTES_W + Q * SUM_W;

  // Frames come in and go out.

  logic load, load_bank, load_last, work, work_bank, decoded, send, send_bank, send_read, sent;
  logic [COLUMN_W-1:0] load_column, load_last_column, send_column, send_last_column;
  logic [Q*SUM_W-1:0] load_costs, send_sum;
  logic [7:0] iterations;

  nb_ldpc_frames #(.COLUMN_W(COLUMN_W)) u_frames (
    .clk_i,
    .rst_ni,
    .cfg_valid_i,
    .cfg_ready_o,
    .cfg_iterations_i,
    .cfg_last_column_i,
    .load_bank_o       (load_bank),
    .load_last_column_o(load_last_column),
    .loaded_i          (load && load_last),
    .work_o            (work),
    .work_bank_o       (work_bank),
    .work_iterations_o (iterations),
    .decoded_i         (decoded),
    .send_o            (send),
    .send_bank_o       (send_bank),
    .send_last_column_o(send_last_column),
    .sent_i            (sent)
  );

  nb_ldpc_input #(
    .Q(Q), .PER_BEAT(PER_BEAT), .LLR_W(LLR_W), .DROP(LLR_F - MSG_F), .ROUNDING(MSG_ROUNDING),
    .SUM_W(SUM_W), .COLUMN_W(COLUMN_W), .BIT_LLRS(BIT_LLRS)
  ) u_input (
    .clk_i,
    .rst_ni,
    .start_i      (cfg_valid_i && cfg_ready_o),
    .last_column_i(load_last_column),
    .valid_i      (in_valid_i),
    .ready_o      (in_ready_o),
    .llr_i        (in_llr_i),
    .valid_o      (load),
    .column_o     (load_column),
    .costs_o      (load_costs),
    .last_o       (load_last)
  );

  nb_ldpc_output #(
    .Q(Q), .PER_BEAT(PER_BEAT), .SUM_W(SUM_W), .DROP(MSG_F - POST_F), .POST_W(POST_W),
    .ROUNDING(POST_ROUNDING), .COLUMN_W(COLUMN_W)
  ) u_output (
    .clk_i,
    .rst_ni,
    .decoded_i    (send),
    .last_column_i(send_last_column),
    .done_o       (sent),
    .read_o       (send_read),
    .column_o     (send_column),
    .sum_i        (send_sum),
    .valid_o      (out_valid_o),
    .ready_i      (out_ready_i),
    .posterior_o  (out_posterior_o),
    .symbol_o     (out_symbol_o),
    .last_o       (out_last_o)
  );

  // Entries are fetched, and wait until their columns are free.

  logic start, fetched, fetched_ready, fetched_fresh, retired, ok, room;
  logic read, read_last, read_fresh, write, write_last, write_fresh;
  logic [ENTRY_W-1:0] fetched_entry, read_entry;
  logic [PLACE_W-1:0] read_place, write_place;
  logic [COLUMN_W-1:0] read_column, write_column;
  logic [BITS-1:0] read_value;

  assign table_done_o = decoded;

  nb_ldpc_control #(
    .ENTRY_W(ENTRY_W), .IN_FLIGHT(SLOTS * ROW_WEIGHT), .EARLY_STOP(EARLY_STOP != 0)
  ) u_control (
    .clk_i,
    .rst_ni,
    .work_i       (work && table_ready_i),
    .iterations_i (iterations),
    .last_entry_i (table_last_entry_i),
    .start_o      (start),
    .done_o       (decoded),
    .fetch_o      (table_read_o),
    .fetch_entry_o(table_entry_o),
    .valid_o      (fetched),
    .ready_i      (fetched_ready),
    .entry_o      (fetched_entry),
    .fresh_o      (fetched_fresh),
    .retired_i    (retired),
    .ok_i         (ok),
    .status_valid_o,
    .status_ready_i,
    .status_iterations_o,
    .status_ok_o
  );

  nb_ldpc_scoreboard #(
    .SLOTS(SLOTS), .ROW_WEIGHT(ROW_WEIGHT), .COLUMN_W(COLUMN_W), .TAG_W(1 + ENTRY_W + BITS),
    .INDEX_W(INDEX_W)
  ) u_scoreboard (
    .clk_i,
    .rst_ni,
    .valid_i    (fetched),
    .ready_o    (fetched_ready),
    .column_i   (table_column_i),
    .last_i     (table_last_i),
    .tag_i      ({fetched_fresh, fetched_entry, table_value_i}),
    .room_i     (room),
    .valid_o    (read),
    .place_o    (read_place),
    .column_o   (read_column),
    .last_o     (read_last),
    .tag_o      ({read_fresh, read_entry, read_value}),
    .free_i     (write && write_last),
    .free_slot_i(write_place[PLACE_W-1:INDEX_W])
  );

  // The memories of S and R.

  logic message_write;
  logic [Q*SUM_W-1:0] read_sum, write_sum;
  logic [NOTES_W-1:0] read_notes, unused_notes;
  logic [LINKS_W-1:0] write_links;
  logic [BITS-1:0] write_previous, write_decision;
  logic [ENTRY_W-1:0] message_entry;
  logic [Q*MSG_W-1:0] old_message, new_message;

  nb_ldpc_banks #(.N(N), .WIDTH(WORD_W)) u_banks (
    .clk_i,
    .load_i        (load),
    .load_bank_i   (load_bank),
    .load_column_i (load_column),
    .load_word_i   (WORD_W'(load_costs)),
    .work_bank_i   (work_bank),
    .read_i        (read),
    .read_column_i (read_column),
    .read_word_o   ({read_notes, read_sum}),
    .write_i       (write),
    .write_column_i(write_column),
    .write_word_i  ({write_links, write_decision, write_sum}),
    .send_i        (send_read),
    .send_bank_i   (send_bank),
    .send_column_i (send_column),
    .send_word_o   ({unused_notes, send_sum})
  );

  sdp_ram #(.WIDTH(Q * MSG_W), .DEPTH(ENTRIES)) u_messages (
    .clk_i,
    .write_i(message_write),
    .waddr_i(message_entry),
    .wdata_i(new_message),
    .read_i (read),
    .raddr_i(read_entry),
    .rdata_o(old_message)
  );

  // From the symbols through the check node.

  logic u_valid, u_last, e_valid, e_last;
  logic [PLACE_W-1:0] u_place, e_place;
  logic [BITS-1:0] u_value;
  logic [Q*SUM_W-1:0] others;
  logic [Q*MSG_W-1:0] u, scaled;

  // The bubble check multiplies by the entries' values itself, which leaves no logic in the
  // permuters of the gather and the scatter.
  nb_ldpc_gather #(
    .Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .SUM_W(SUM_W), .TAG_W(1 + PLACE_W + BITS)
  ) u_gather (
    .clk_i,
    .rst_ni,
    .read_i   (read),
    .fresh_i  (read_fresh),
    .value_i  (BUBBLE != 0 ? BITS'(1) : read_value),
    .tag_i    ({read_last, read_place, read_value}),
    .sum_i    (read_sum),
    .message_i(old_message),
    .others_o (others),
    .valid_o  (u_valid),
    .vector_o (u),
    .tag_o    ({u_last, u_place, u_value})
  );

  // Either way, `scaled` comes 2 cycles after e_valid.
  if (BUBBLE != 0) begin : g_lists
    nb_ldpc_bubble_check #(
      .Q(Q), .POLYNOMIAL(POLYNOMIAL), .ROW_WEIGHT(ROW_WEIGHT), .MSG_W(MSG_W),
      .LIST_LENGTH(LIST_LENGTH), .OFFSET(OFFSET), .ROUNDING(MSG_ROUNDING),
      .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT),
      .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT), .SLOTS(SLOTS), .INDEX_W(INDEX_W)
    ) u_check (
      .clk_i,
      .rst_ni,
      .valid_i (u_valid),
      .place_i (u_place),
      .last_i  (u_last),
      .value_i (u_value),
      .vector_i(u),
      .valid_o (e_valid),
      .place_o (e_place),
      .last_o  (e_last),
      .vector_o(scaled)
    );
  end else begin : g_vectors
    logic unused_value;

    assign unused_value = ^u_value;

    nb_ldpc_vector_check #(
      .Q(Q), .MSG_W(MSG_W), .MIN_MAX(MIN_MAX != 0), .TRELLIS(TRELLIS != 0), .LANES(LANES),
      .LIST_LENGTH(LIST_LENGTH), .OFFSET(OFFSET), .ROUNDING(MSG_ROUNDING),
      .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT),
      .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT), .SLOTS(SLOTS), .INDEX_W(INDEX_W)
    ) u_check (
      .clk_i,
      .rst_ni,
      .valid_i (u_valid),
      .place_i (u_place),
      .last_i  (u_last),
      .vector_i(u),
      .valid_o (e_valid),
      .place_o (e_place),
      .last_o  (e_last),
      .vector_o(scaled)
    );
  end

  // Meanwhile the rest of each entry is parked under its place.

  logic park, park_last, park_fresh, parked, parked_last, parked_fresh;
  logic [PLACE_W-1:0] park_place, parked_place;
  logic [COLUMN_W-1:0] park_column, parked_column;
  logic [ENTRY_W-1:0] park_entry, parked_entry;
  logic [BITS-1:0] park_value, parked_value, park_decision_q;
  logic [ROW_W-1:0] row_q;
  logic [LINKS_W-1:0] park_links, old_links_q;
  logic [NOTES_W-1:0] notes_q, parked_notes;
  logic [Q*SUM_W-1:0] parked_others;

  delay_line #(.WIDTH(2 + PLACE_W + COLUMN_W + ENTRY_W + BITS), .CYCLES(3)) u_to_park (
    .clk_i,
    .rst_ni,
    .valid_i(read),
    .data_i ({read_last, read_fresh, read_place, read_column, read_entry, read_value}),
    .valid_o(park),
    .data_o ({park_last, park_fresh, park_place, park_column, park_entry, park_value})
  );

  always_ff @(posedge clk_i) begin
    notes_q <= read_notes;
    {old_links_q, park_decision_q} <= notes_q;

    if (start) row_q <= '0;
    else if (park && park_last) row_q <= row_q + 1'b1;
  end

  assign park_links = park_fresh ? LINKS_W'({old_links_q, row_q, park_value}) : old_links_q;

  sdp_ram #(.WIDTH(1 + COLUMN_W + ENTRY_W + BITS + WORD_W), .DEPTH(SLOTS << INDEX_W)) u_parked (
    .clk_i,
    .write_i(park),
    .waddr_i(park_place),
    .wdata_i({park_fresh, park_column, park_entry, park_value, park_links, park_decision_q, others}),
    .read_i (e_valid),
    .raddr_i(e_place),
    .rdata_o({parked_fresh, parked_column, parked_entry, parked_value, parked_notes, parked_others})
  );

  delay_line #(.WIDTH(1 + PLACE_W)) u_to_parked (
    .clk_i,
    .rst_ni,
    .valid_i(e_valid),
    .data_i ({e_last, e_place}),
    .valid_o(parked),
    .data_o ({parked_last, parked_place})
  );

  // Back to the symbols, and on to the syndrome.

  nb_ldpc_scatter #(
    .Q(Q), .POLYNOMIAL(POLYNOMIAL), .MSG_W(MSG_W), .SUM_W(SUM_W), .ENTRY_W(ENTRY_W),
    .TAG_W(2 + PLACE_W + COLUMN_W + NOTES_W)
  ) u_scatter (
    .clk_i,
    .rst_ni,
    .valid_i        (parked),
    .value_i        (BUBBLE != 0 ? BITS'(1) : parked_value),
    .entry_i        (parked_entry),
    .others_i       (parked_others),
    .tag_i          ({parked_last, parked_fresh, parked_place, parked_column, parked_notes}),
    .scaled_i       (scaled),
    .message_valid_o(message_write),
    .entry_o        (message_entry),
    .message_o      (new_message),
    .valid_o        (write),
    .sum_o          (write_sum),
    .decision_o     (write_decision),
    .tag_o          ({write_last, write_fresh, write_place, write_column, write_links,
                      write_previous})
  );

  nb_ldpc_syndrome #(
    .BITS(BITS), .POLYNOMIAL(POLYNOMIAL), .ROWS(ROWS), .COLUMN_WEIGHT(COLUMN_WEIGHT),
    .IN_FLIGHT(SLOTS * ROW_WEIGHT)
  ) u_syndrome (
    .clk_i,
    .rst_ni,
    .start_i   (start),
    .issue_i   (read),
    .room_o    (room),
    .valid_i   (write),
    .fresh_i   (write_fresh),
    .first_i   (write_place[INDEX_W-1:0] == '0),
    .links_i   (write_links),
    .previous_i(write_previous),
    .decision_i(write_decision),
    .retired_o (retired),
    .ok_o      (ok)
  );

endmodule
