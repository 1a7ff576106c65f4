// Shares one pipelined combiner among the checks in flight, and names the operands of each beat.
//
// Let a check have U_0 ... U_top. F_j combines U_0 ... U_j, and B_j combines U_j ... U_top. Round
// k = 1 ... top - 2 makes F_k and B_(top-k). The final round makes E_0 ... E_top. A round needs
// only results of earlier rounds, and other checks use the combiner while those are on their way.
module nb_ldpc_rounds #(
  parameter int SLOTS   = 4,
  parameter int INDEX_W = 2,
  parameter int BEATS   = 2,
  parameter int LATENCY = 4,  // from a beat until its result is written, at least 4
  parameter int SLOT_W  = $clog2(SLOTS),
  parameter int BEAT_W  = fixed_pkg::index_width(BEATS)
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               start_i,     // a check has all its U
  input  logic [SLOT_W-1:0]  slot_i,
  input  logic [INDEX_W-1:0] top_i,

  output logic               valid_o,
  output logic [BEAT_W-1:0]  beat_o,
  output logic [SLOT_W-1:0]  slot_o,
  output logic [INDEX_W-1:0] a_index_o,
  output logic               a_input_o,   // operand a is a U,
  output logic               a_chain_o,   // or an F, or else the vector that changes nothing
  output logic [INDEX_W-1:0] b_index_o,
  output logic               b_input_o,
  output logic               b_chain_o,   // a B

  output logic               forward_o,   // the combiner's result is an F,
  output logic               backward_o,  // a B,
  output logic               final_o,     // or an E
  output logic [SLOT_W-1:0]  result_slot_o,
  output logic [INDEX_W-1:0] result_index_o,
  output logic               result_last_o
);

  localparam int ROUND_W = SLOT_W + 2 * INDEX_W;
  localparam logic [INDEX_W-1:0] ONE = INDEX_W'(1);

  logic busy_q, final_q, take, last_beat, last_step;
  logic new_valid, old_valid, again, unused_new_room, unused_old_room;
  logic [SLOT_W+INDEX_W-1:0] new_check;
  logic [ROUND_W-1:0] old_check, next_round;
  logic [SLOT_W-1:0] slot_d, slot_q;
  logic [INDEX_W-1:0] top_d, top_q, round_d, round_q, step_q;
  logic [BEAT_W-1:0] beat_q;

  // Each queue has room for every slot. Checks that have begun go first, and so end sooner.
  result_queue #(.WIDTH(SLOT_W + INDEX_W), .LATENCY(SLOTS)) u_new (
    .clk_i,
    .rst_ni,
    .issue_i(start_i),
    .room_o (unused_new_room),
    .valid_i(start_i),
    .data_i ({slot_i, top_i}),
    .valid_o(new_valid),
    .ready_i(take && !old_valid),
    .data_o (new_check)
  );

  result_queue #(.WIDTH(ROUND_W), .LATENCY(SLOTS)) u_old (
    .clk_i,
    .rst_ni,
    .issue_i(again),
    .room_o (unused_old_room),
    .valid_i(again),
    .data_i (next_round),
    .valid_o(old_valid),
    .ready_i(take),
    .data_o (old_check)
  );

  assign last_beat = beat_q == BEAT_W'(BEATS - 1);
  assign last_step = step_q == (final_q ? top_q : ONE);
  assign take = !busy_q || (last_beat && last_step);
  assign {slot_d, top_d, round_d} = old_valid ? old_check : {new_check, ONE};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) busy_q <= 1'b0;
    else if (take) busy_q <= old_valid || new_valid;
  end

  always_ff @(posedge clk_i) begin
    beat_q <= take || last_beat ? '0 : beat_q + 1'b1;
    if (take) begin
      {slot_q, top_q, round_q} <= {slot_d, top_d, round_d};
      final_q <= round_d + ONE >= top_d;
      step_q  <= '0;
    end else if (last_beat) begin
      step_q <= step_q + ONE;
    end
  end

  // F_0 and B_top are inputs themselves. E_0 extends the backward chain, and E_top the forward one.
  logic backward, forward, a_used, b_used, a_input, b_input;
  logic [INDEX_W-1:0] a_index, b_index, target;

  assign backward = final_q ? step_q == '0 : last_step;
  assign forward = !backward && (!final_q || last_step);
  assign target = final_q ? step_q : backward ? top_q - round_q : round_q;
  assign a_index = !final_q ? (backward ? target : target - ONE)
                 : backward ? ONE : forward ? target - ONE - ONE : target - ONE;
  assign b_index = forward || backward ? a_index + ONE : target + ONE;
  assign a_used = busy_q && top_q != '0 && !(forward && top_q == ONE);
  assign b_used = busy_q && !(backward && top_q <= ONE);
  assign a_input = backward || a_index == '0;
  assign b_input = forward || b_index == top_q;

  delay_line #(.WIDTH(BEAT_W + SLOT_W + 2 * INDEX_W + 4)) u_operands (
    .clk_i,
    .rst_ni,
    .valid_i(busy_q),
    .data_i ({beat_q, slot_q, a_index, a_used && a_input, a_used && !a_input,
              b_index, b_used && b_input, b_used && !b_input}),
    .valid_o,
    .data_o ({beat_o, slot_o, a_index_o, a_input_o, a_chain_o, b_index_o, b_input_o, b_chain_o})
  );

  // A check joins the queue 3 cycles before its round's last result is written, as its next round
  // reads no sooner than 4 cycles after that.
  logic early_valid, early_final, early_last, result_valid, result_final;
  logic [INDEX_W-1:0] early_target;

  delay_line #(.WIDTH(ROUND_W + INDEX_W + 2), .CYCLES(LATENCY - 2)) u_early (
    .clk_i,
    .rst_ni,
    .valid_i(busy_q && last_beat),
    .data_i ({slot_q, top_q, round_q + ONE, target, final_q, last_step}),
    .valid_o(early_valid),
    .data_o ({next_round, early_target, early_final, early_last})
  );

  delay_line #(.WIDTH(SLOT_W + INDEX_W + 2), .CYCLES(3)) u_result (
    .clk_i,
    .rst_ni,
    .valid_i(early_valid),
    .data_i ({next_round[ROUND_W-1-:SLOT_W], early_target, early_final, early_last}),
    .valid_o(result_valid),
    .data_o ({result_slot_o, result_index_o, result_final, result_last_o})
  );

  assign again = early_valid && early_last && !early_final;
  assign forward_o = result_valid && !result_final && !result_last_o;
  assign backward_o = result_valid && !result_final && result_last_o;
  assign final_o = result_valid && result_final;

endmodule
