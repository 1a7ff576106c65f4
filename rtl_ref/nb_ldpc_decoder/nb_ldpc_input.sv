// Takes a frame's codes, and gives each symbol's vector of channel costs.
//
// A beat has PER_BEAT costs or, with BIT_LLRS, the LLRs of one symbol's bits.
module nb_ldpc_input #(
  parameter int Q        = 4,
  parameter int PER_BEAT = 1,
  parameter int LLR_W    = 6,
  parameter int DROP     = 0,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int SUM_W    = 8,
  parameter int COLUMN_W = 1,
  parameter int BIT_LLRS = 0,
  parameter int IN_W     = nb_ldpc_pkg::beat_width(Q, PER_BEAT, LLR_W, BIT_LLRS)
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      start_i,
  input  logic [COLUMN_W-1:0]       last_column_i,  // from the cycle after start_i

  input  logic                      valid_i,
  output logic                      ready_o,
  input  logic [IN_W-1:0]           llr_i,

  output logic                      valid_o,
  output logic [COLUMN_W-1:0]       column_o,
  output logic [Q*SUM_W-1:0]        costs_o,
  output logic                      last_o
);

  localparam int BEATS = BIT_LLRS != 0 ? 1 : Q / PER_BEAT;
  localparam int BEAT_W = fixed_pkg::index_width(BEATS);

  logic beat, last_beat, last_column, whole, whole_last;
  logic [BEAT_W-1:0] beat_q;
  logic [COLUMN_W-1:0] column_q, whole_column;
  logic [BEATS*IN_W-1:0] codes_q;
  logic [Q*LLR_W-1:0] codes;

  assign beat = valid_i && ready_o;
  assign last_beat = beat && beat_q == BEAT_W'(BEATS - 1);
  assign last_column = column_q == last_column_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) ready_o <= 1'b0;
    else ready_o <= start_i || (ready_o && !(last_beat && last_column));
  end

  always_ff @(posedge clk_i) begin
    if (start_i || last_beat) beat_q <= '0;
    else if (beat) beat_q <= beat_q + 1'b1;

    if (start_i) column_q <= '0;
    else if (last_beat) column_q <= column_q + 1'b1;

    if (beat) codes_q <= (BEATS * IN_W)'({llr_i, codes_q} >> IN_W);
  end

  delay_line #(.WIDTH(1 + COLUMN_W)) u_whole (
    .clk_i,
    .rst_ni,
    .valid_i(last_beat),
    .data_i ({last_column, column_q}),
    .valid_o(whole),
    .data_o ({whole_last, whole_column})
  );

  if (BIT_LLRS != 0) begin : g_bits
    nb_ldpc_bit_costs #(.BITS($clog2(Q)), .LLR_W(LLR_W), .TAG_W(1 + COLUMN_W)) u_bit_costs (
      .clk_i,
      .rst_ni,
      .valid_i(whole),
      .llr_i  (codes_q),
      .tag_i  ({whole_last, whole_column}),
      .valid_o,
      .costs_o(codes),
      .tag_o  ({last_o, column_o})
    );
  end else if (DROP > 0) begin : g_rounded
    // Every later step subtracts a least cost, so the input's own matters only if it is rounded.
    logic [$clog2(Q)-1:0] unused_decision;

    nb_ldpc_normaliser #(.Q(Q), .IN_W(LLR_W), .TAG_W(1 + COLUMN_W)) u_normaliser (
      .clk_i,
      .rst_ni,
      .valid_i   (whole),
      .costs_i   (codes_q),
      .tag_i     ({whole_last, whole_column}),
      .valid_o,
      .costs_o   (codes),
      .decision_o(unused_decision),
      .tag_o     ({last_o, column_o})
    );
  end else begin : g_exact
    assign {valid_o, last_o, column_o, codes} = {whole, whole_last, whole_column, codes_q};
  end

  for (genvar a = 0; a < Q; a++) begin : g_element
    nb_ldpc_requantiser #(
      .IN_W(LLR_W + 1), .DROP(DROP), .OUT_W(SUM_W), .ROUNDING(ROUNDING)
    ) u_requantiser (
      .value_i({1'b0, codes[a*LLR_W+:LLR_W]}),
      .cost_o (costs_o[a*SUM_W+:SUM_W])
    );
  end

endmodule
