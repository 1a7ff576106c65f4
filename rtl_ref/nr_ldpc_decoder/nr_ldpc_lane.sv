// One check node, which takes one bit of its check in each cycle. The digit in a port's name is the
// stage of nr_ldpc_core in which it counts.
//
// A check's state is its two smallest |M|, the slot of the smallest |Q|, and the parity of the signs.
module nr_ldpc_lane #(
  parameter int POST_W        = 8,
  parameter int POST_OVERFLOW = fixed_pkg::OVERFLOW_SYMMETRIC,
  parameter int STICKY        = 0,
  parameter int GAP           = 0,
  parameter int LARGEST       = 31,
  parameter int SIZE_W        = 5,
  parameter int MSG_ROUNDING  = fixed_pkg::ROUND_FLOOR,
  parameter int OFFSET        = 0,
  parameter int SCALE_TERMS   = 1,
  parameter int SCALE_FRAC    = 2,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd3,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int STATE_W       = 2 * SIZE_W + 6
) (
  input  logic                     clk_i,

  input  logic                     fresh2_i,  // the old messages count as 0
  input  logic [STATE_W-1:0]       state2_i,
  input  logic [4:0]               slot2_i,
  input  logic                     sign2_i,

  input  logic signed [POST_W-1:0] posterior3_i,

  input  logic                     valid4_i,
  input  logic                     first4_i,
  input  logic [4:0]               slot4_i,
  output logic signed [POST_W-1:0] q4_o,

  input  logic                     ends5_i,
  output logic                     parity5_o,

  output logic [STATE_W-1:0]       state6_o,
  input  logic [4:0]               slot6_i,
  input  logic signed [POST_W-1:0] q6_i,
  output logic signed [POST_W-1:0] posterior6_o
);

  localparam int SUM_W = POST_W + 1;
  localparam logic signed [POST_W-1:0] TOP = {1'b0, {(POST_W - 1){1'b1}}};

  function automatic logic signed [SUM_W-1:0] message(input logic [STATE_W-1:0] state,
                                                      input logic [4:0] slot, input logic sign);
    logic [SIZE_W-1:0] size;
    size = slot == state[5:1] ? state[6+:SIZE_W] : state[6+SIZE_W+:SIZE_W];
    message = sign != state[0] ? -(SUM_W'(size) << GAP) : SUM_W'(size) << GAP;
  endfunction

  logic signed [SUM_W-1:0] old_q, difference, sum;
  logic signed [POST_W-1:0] q_d;

  assign difference = SUM_W'(posterior3_i) - old_q;
  assign sum = SUM_W'(q6_i) + message(state6_o, slot6_i, q6_i[POST_W-1]);

  if (STICKY != 0) begin : g_sticky
    localparam logic signed [SUM_W-1:0] HALF = SUM_W'(TOP) >>> 1;

    assign q_d = posterior3_i == TOP || posterior3_i == -TOP ? posterior3_i :
                 POST_W'(difference > HALF ? HALF : difference < -HALF ? -HALF : difference);
    assign posterior6_o = sum > HALF ? TOP : sum < -HALF ? -TOP : sum[POST_W-1:0];
  end else begin : g_plain
    fixed_fit #(.IN_W(SUM_W), .OUT_W(POST_W), .OVERFLOW(POST_OVERFLOW)) u_fit_q (
      .value_i(difference),
      .value_o(q_d)
    );

    fixed_fit #(.IN_W(SUM_W), .OUT_W(POST_W), .OVERFLOW(POST_OVERFLOW)) u_fit_posterior (
      .value_i(sum),
      .value_o(posterior6_o)
    );
  end

  // The most negative code has a magnitude above TOP, and so is never the smaller.
  logic [POST_W-1:0] magnitude;
  logic [POST_W-2:0] least_q, second_q, least, second;
  logic [SIZE_W-1:0] least_size, second_size;
  logic [4:0] slot_q;
  logic is_least;

  assign magnitude = q4_o[POST_W-1] ? -q4_o : q4_o;
  assign least = first4_i ? '1 : least_q;
  assign second = first4_i ? '1 : second_q;
  assign is_least = magnitude < {1'b0, least};

  always_ff @(posedge clk_i) begin
    old_q <= fresh2_i ? '0 : message(state2_i, slot2_i, sign2_i);
    q4_o  <= q_d;

    if (valid4_i) begin
      least_q   <= is_least ? magnitude[POST_W-2:0] : least;
      second_q  <= is_least ? least : magnitude < {1'b0, second} ? magnitude[POST_W-2:0] : second;
      parity5_o <= (parity5_o && !first4_i) != q4_o[POST_W-1];
      if (is_least || first4_i) slot_q <= slot4_i;
    end

    if (ends5_i) state6_o <= {least_size, second_size, slot_q, parity5_o};
  end

  for (genvar n = 0; n < 2; n++) begin : g_size
    localparam bit IS_LEAST = n == 0;

    logic [SIZE_W-1:0] size;

    nr_ldpc_scaler #(
      .POST_W(POST_W), .GAP(GAP), .LARGEST(LARGEST), .SIZE_W(SIZE_W), .MSG_ROUNDING(MSG_ROUNDING),
      .OFFSET(OFFSET), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
      .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
    ) u_scaler (
      .least_i(IS_LEAST ? least_q : second_q),
      .size_o (size)
    );
  end

  assign {least_size, second_size} = {g_size[0].size, g_size[1].size};

endmodule
