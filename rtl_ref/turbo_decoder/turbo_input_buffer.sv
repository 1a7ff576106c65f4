// Holds a frame's channel values, and gives s and p of a trellis step in the cycle after read_i.
//
// S_W and P_W are widths on the grid. The memories leave out low bits that are always zero there.
module turbo_input_buffer #(
  parameter int K_MAX           = 6144,
  parameter int HAS_PRIOR       = 0,
  parameter int LLR_W           = 6,
  parameter int LLR_F           = 2,
  parameter int LLR_OVERFLOW    = fixed_pkg::OVERFLOW_SYMMETRIC,
  parameter int PRIOR_W         = 8,
  parameter int PRIOR_F         = 2,
  parameter int PRIOR_OVERFLOW  = fixed_pkg::OVERFLOW_SYMMETRIC,
  parameter int METRIC_F        = 2,
  parameter int METRIC_ROUNDING = fixed_pkg::ROUND_HALF_AWAY,
  parameter int S_W             = 6,
  parameter int P_W             = 6,
  parameter int ADDR_W          = $clog2(K_MAX)
) (
  input  logic                      clk_i,

  input  logic                      write_i,
  input  logic                      read_i,
  input  logic                      tail_i,     // the beat or step is past K
  input  logic [ADDR_W-1:0]         index_i,    // the beat or step
  input  logic [ADDR_W-1:0]         address_i,  // the information bit that the step reads
  input  logic                      second_i,   // the step belongs to decoder 2

  input  logic signed [LLR_W-1:0]   d0_i,
  input  logic signed [LLR_W-1:0]   d1_i,
  input  logic signed [LLR_W-1:0]   d2_i,
  input  logic signed [PRIOR_W-1:0] prior_i,

  output logic signed [S_W-1:0]     s_o,
  output logic signed [P_W-1:0]     p_o
);

  localparam int D_ZEROS = fixed_pkg::larger(METRIC_F - LLR_F, 0);
  localparam int S_ZEROS = HAS_PRIOR != 0 ?
      fixed_pkg::smaller(fixed_pkg::larger(METRIC_F - PRIOR_F, 0), D_ZEROS) : D_ZEROS;
  localparam int D_W = P_W - D_ZEROS;
  localparam int SUM_W = S_W - S_ZEROS;

  for (genvar i = 0; i < 3; i++) begin : g_stream
    logic signed [LLR_W-1:0] code;
    logic signed [D_W-1:0] value;

    assign code = i == 0 ? d0_i : i == 1 ? d1_i : d2_i;

    input_aligner #(
      .IN_W(LLR_W), .OVERFLOW(LLR_OVERFLOW), .DROP(LLR_F - METRIC_F + D_ZEROS),
      .ROUNDING(METRIC_ROUNDING)
    ) u_aligner (
      .code_i (code),
      .value_o(value)
    );
  end

  logic signed [SUM_W-1:0] sum, stored_sum;
  logic signed [D_W-1:0] stored_d1, stored_d2;

  if (HAS_PRIOR != 0) begin : g_prior
    localparam int DROP = PRIOR_F - METRIC_F + S_ZEROS;
    localparam int ALIGNED_W = fixed_pkg::rounded_width(PRIOR_W, DROP);

    logic signed [ALIGNED_W-1:0] prior;

    input_aligner #(
      .IN_W(PRIOR_W), .OVERFLOW(PRIOR_OVERFLOW), .DROP(DROP), .ROUNDING(METRIC_ROUNDING)
    ) u_aligner (
      .code_i (prior_i),
      .value_o(prior)
    );

    assign sum = (SUM_W'(g_stream[0].value) <<< (D_ZEROS - S_ZEROS)) + SUM_W'(prior);
  end else begin : g_no_prior
    logic unused_prior;
    assign unused_prior = ^{prior_i, PRIOR_OVERFLOW};

    assign sum = g_stream[0].value;
  end

  sdp_ram #(.WIDTH(SUM_W), .DEPTH(K_MAX)) u_systematic (
    .clk_i,
    .write_i(write_i && !tail_i),
    .waddr_i(index_i),
    .wdata_i(sum),
    .read_i (read_i && !tail_i),
    .raddr_i(address_i),
    .rdata_o(stored_sum)
  );

  sdp_ram #(.WIDTH(2 * D_W), .DEPTH(K_MAX)) u_parity (
    .clk_i,
    .write_i(write_i && !tail_i),
    .waddr_i(index_i),
    .wdata_i({g_stream[2].value, g_stream[1].value}),
    .read_i (read_i && !tail_i),
    .raddr_i(index_i),
    .rdata_o({stored_d2, stored_d1})
  );

  // In order of arrival, the twelve tail values are the (x, p) of decoder 1's three steps and then
  // of decoder 2's. They shift in by threes and rotate by twos, once round in each iteration.
  logic [12*D_W-1:0] tails_q;
  logic signed [D_W-1:0] tail_x, tail_p, parity;
  logic tail_read_q;

  always_ff @(posedge clk_i) begin
    tail_read_q <= read_i && tail_i;

    if (write_i && tail_i) begin
      tails_q <= {g_stream[2].value, g_stream[1].value, g_stream[0].value, tails_q[12*D_W-1:3*D_W]};
    end else if (tail_read_q) begin
      tails_q <= {tails_q[2*D_W-1:0], tails_q[12*D_W-1:2*D_W]};
    end
  end

  assign {tail_p, tail_x} = tails_q[2*D_W-1:0];
  assign parity = tail_read_q ? tail_p : second_i ? stored_d2 : stored_d1;

  assign s_o = tail_read_q ? S_W'(tail_x) <<< D_ZEROS : S_W'(stored_sum) <<< S_ZEROS;
  assign p_o = P_W'(parity) <<< D_ZEROS;

endmodule
