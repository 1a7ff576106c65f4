// Reads a decoded frame's sums, and sends each symbol's costs less their least, PER_BEAT a beat.
module nb_ldpc_output #(
  parameter int Q        = 4,
  parameter int PER_BEAT = 1,
  parameter int SUM_W    = 8,
  parameter int DROP     = 0,
  parameter int POST_W   = 8,
  parameter int ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int COLUMN_W = 1,
  parameter int BITS     = $clog2(Q)
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       decoded_i,
  input  logic [COLUMN_W-1:0]        last_column_i,
  output logic                       done_o,     // with the frame's last read

  output logic                       read_o,
  output logic [COLUMN_W-1:0]        column_o,
  input  logic [Q*SUM_W-1:0]         sum_i,

  output logic                       valid_o,
  input  logic                       ready_i,
  output logic [PER_BEAT*POST_W-1:0] posterior_o,
  output logic [BITS-1:0]            symbol_o,
  output logic                       last_o
);

  localparam int BEATS = Q / PER_BEAT;
  localparam int BEAT_W = fixed_pkg::index_width(BEATS);

  logic room, sum_valid, sum_last, normal_valid, normal_last, last_symbol, last_beat;
  logic [Q*SUM_W-1:0] sum_q, normal;
  logic [Q*POST_W-1:0] rounded, posteriors;
  logic [BITS-1:0] decision;
  logic [BEAT_W-1:0] beat_q;

  assign read_o = decoded_i && room;
  assign done_o = read_o && column_o == last_column_i;
  assign last_beat = beat_q == BEAT_W'(BEATS - 1);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      column_o <= '0;
      beat_q   <= '0;
    end else begin
      if (read_o) column_o <= done_o ? '0 : column_o + 1'b1;
      if (valid_o && ready_i) beat_q <= last_beat ? '0 : beat_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) sum_q <= sum_i;

  delay_line #(.WIDTH(1), .CYCLES(2)) u_to_sum (
    .clk_i,
    .rst_ni,
    .valid_i(read_o),
    .data_i (done_o),
    .valid_o(sum_valid),
    .data_o (sum_last)
  );

  nb_ldpc_normaliser #(.Q(Q), .IN_W(SUM_W)) u_normaliser (
    .clk_i,
    .rst_ni,
    .valid_i   (sum_valid),
    .costs_i   (sum_q),
    .tag_i     (sum_last),
    .valid_o   (normal_valid),
    .costs_o   (normal),
    .decision_o(decision),
    .tag_o     (normal_last)
  );

  for (genvar a = 0; a < Q; a++) begin : g_element
    nb_ldpc_requantiser #(
      .IN_W(SUM_W + 1), .DROP(DROP), .OUT_W(POST_W), .ROUNDING(ROUNDING)
    ) u_requantiser (
      .value_i({1'b0, normal[a*SUM_W+:SUM_W]}),
      .cost_o (rounded[a*POST_W+:POST_W])
    );
  end

  result_queue #(.WIDTH(1 + BITS + Q * POST_W), .LATENCY(BITS + 3)) u_queue (
    .clk_i,
    .rst_ni,
    .issue_i(read_o),
    .room_o (room),
    .valid_i(normal_valid),
    .data_i ({normal_last, decision, rounded}),
    .valid_o,
    .ready_i(ready_i && last_beat),
    .data_o ({last_symbol, symbol_o, posteriors})
  );

  if (BEATS == 1) begin : g_whole
    assign posterior_o = posteriors;
  end else begin : g_beats
    assign posterior_o = posteriors[PER_BEAT*POST_W*beat_q+:PER_BEAT*POST_W];
  end

  assign last_o = last_symbol && last_beat;

endmodule
