// The check node, which works on up to SLOTS checks at once.
//
// A place is {slot, index in the row}. The node takes a check's U in rising places, at up to one a
// cycle, and later gives its E in the same order. Checks may overtake each other, and nothing
// stalls. Any check node that keeps these rules can take this one's place.
module nb_ldpc_check #(
  parameter int Q       = 4,
  parameter int MSG_W   = 6,
  parameter int LANES   = 2,
  parameter bit MIN_MAX = 1'b0,
  parameter int SLOTS   = 4,
  parameter int INDEX_W = 2,
  parameter int PLACE_W = $clog2(SLOTS) + INDEX_W
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [PLACE_W-1:0] place_i,
  input  logic               last_i,
  input  logic [Q*MSG_W-1:0] vector_i,

  output logic               valid_o,
  output logic [PLACE_W-1:0] place_o,
  output logic               last_o,
  output logic [Q*MSG_W-1:0] vector_o
);

  localparam int VECTOR_W = Q * MSG_W;
  localparam int BEAT_W = fixed_pkg::index_width(Q / LANES);
  localparam logic [VECTOR_W-1:0] ONLY_ZERO = {Q{{MSG_W{1'b1}}}} << MSG_W;

  logic read, combine;
  logic [BEAT_W-1:0] read_beat, beat;
  logic [PLACE_W-INDEX_W-1:0] slot;
  // For operand a with the forward chain, and above it operand b with the backward chain.
  logic [1:0] from_input, from_chain, to_chain;
  logic [2*INDEX_W-1:0] indices;

  nb_ldpc_rounds #(
    .SLOTS(SLOTS), .INDEX_W(INDEX_W), .BEATS(Q / LANES),
    .LATENCY(2 + nb_ldpc_pkg::combiner_cycles(Q, LANES))
  ) u_rounds (
    .clk_i,
    .rst_ni,
    .start_i       (valid_i && last_i),
    .slot_i        (place_i[PLACE_W-1:INDEX_W]),
    .top_i         (place_i[INDEX_W-1:0]),
    .valid_o       (read),
    .beat_o        (read_beat),
    .slot_o        (slot),
    .a_index_o     (indices[0+:INDEX_W]),
    .a_input_o     (from_input[0]),
    .a_chain_o     (from_chain[0]),
    .b_index_o     (indices[INDEX_W+:INDEX_W]),
    .b_input_o     (from_input[1]),
    .b_chain_o     (from_chain[1]),
    .forward_o     (to_chain[0]),
    .backward_o    (to_chain[1]),
    .final_o       (valid_o),
    .result_slot_o (place_o[PLACE_W-1:INDEX_W]),
    .result_index_o(place_o[INDEX_W-1:0]),
    .result_last_o (last_o)
  );

  for (genvar side = 0; side < 2; side++) begin : g_operand
    logic from_input_q, from_chain_q;
    logic [VECTOR_W-1:0] stored_input, stored_chain, vector_q;

    sdp_ram #(.WIDTH(VECTOR_W), .DEPTH(SLOTS << INDEX_W)) u_inputs (
      .clk_i,
      .write_i(valid_i),
      .waddr_i(place_i),
      .wdata_i(vector_i),
      .read_i (from_input[side]),
      .raddr_i({slot, indices[side*INDEX_W+:INDEX_W]}),
      .rdata_o(stored_input)
    );

    sdp_ram #(.WIDTH(VECTOR_W), .DEPTH(SLOTS << INDEX_W)) u_chain (
      .clk_i,
      .write_i(to_chain[side]),
      .waddr_i(place_o),
      .wdata_i(vector_o),
      .read_i (from_chain[side]),
      .raddr_i({slot, indices[side*INDEX_W+:INDEX_W]}),
      .rdata_o(stored_chain)
    );

    always_ff @(posedge clk_i) begin
      from_input_q <= from_input[side];
      from_chain_q <= from_chain[side];
      vector_q     <= from_input_q ? stored_input : from_chain_q ? stored_chain : ONLY_ZERO;
    end
  end

  delay_line #(.WIDTH(BEAT_W), .CYCLES(2)) u_beat (
    .clk_i,
    .rst_ni,
    .valid_i(read),
    .data_i (read_beat),
    .valid_o(combine),
    .data_o (beat)
  );

  nb_ldpc_combiner #(.Q(Q), .MSG_W(MSG_W), .LANES(LANES), .MIN_MAX(MIN_MAX)) u_combiner (
    .clk_i,
    .valid_i(combine),
    .beat_i (beat),
    .a_i    (g_operand[0].vector_q),
    .b_i    (g_operand[1].vector_q),
    .vector_o
  );

endmodule
