// Applies the list's limit to a vector E, in MSG_W + 1 cycles.
//
// Each stage finds one bit of t, the L-th smallest value, from the highest down. It marks the costs
// that are known to be below t, and those that have equalled it so far.
module nb_ldpc_list #(
  parameter int Q           = 4,
  parameter int MSG_W       = 6,
  parameter int LIST_LENGTH = 2,
  parameter int OFFSET      = 0,
  parameter int TAG_W       = 1
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [Q*MSG_W-1:0] vector_i,
  input  logic [TAG_W-1:0]   tag_i,

  output logic               valid_o,
  output logic [Q*MSG_W-1:0] vector_o,
  output logic [TAG_W-1:0]   tag_o
);

  localparam int COUNT_W = $clog2(Q + 1);

  function automatic logic [COUNT_W-1:0] count(input logic [Q-1:0] marks);
    count = '0;
    for (int a = 0; a < Q; a++) count = count + COUNT_W'(marks[a]);
  endfunction

  for (genvar k = 0; k < MSG_W; k++) begin : g_bit
    localparam int BIT = MSG_W - 1 - k;

    logic [Q*MSG_W-1:0] vector, vector_q;
    logic [Q-1:0] below, below_q, equal, ones, trial;
    logic [MSG_W-1:0] threshold, threshold_q;
    logic is_set;

    if (k == 0) begin : g_first
      assign vector = vector_i;
      assign below = '0;
      assign equal = '1;
      assign threshold = '0;
    end else begin : g_later
      assign vector = g_bit[k-1].vector_q;
      assign below = g_bit[k-1].below_q;
      assign threshold = g_bit[k-1].threshold_q;
      always_ff @(posedge clk_i) begin
        equal <= g_bit[k-1].equal & (g_bit[k-1].is_set ? g_bit[k-1].ones : ~g_bit[k-1].ones);
      end
    end

    for (genvar a = 0; a < Q; a++) begin : g_element
      assign ones[a] = vector[a*MSG_W+BIT];
    end

    assign trial = below | (equal & ~ones);
    assign is_set = count(trial) < COUNT_W'(LIST_LENGTH);

    always_ff @(posedge clk_i) begin
      vector_q    <= vector;
      below_q     <= is_set ? trial : below;
      threshold_q <= threshold | MSG_W'(is_set) << BIT;
    end
  end

  logic [MSG_W:0] raised;
  logic [MSG_W-1:0] fill;

  assign raised = {1'b0, g_bit[MSG_W-1].threshold_q} + {1'b0, MSG_W'(OFFSET)};
  assign fill = raised[MSG_W] ? '1 : raised[MSG_W-1:0];

  always_ff @(posedge clk_i) begin
    for (int a = 0; a < Q; a++) begin
      vector_o[a*MSG_W+:MSG_W] <=
          g_bit[MSG_W-1].below_q[a] ? g_bit[MSG_W-1].vector_q[a*MSG_W+:MSG_W] : fill;
    end
  end

  delay_line #(.WIDTH(TAG_W), .CYCLES(MSG_W + 1)) u_tag (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i(tag_i),
    .valid_o,
    .data_o(tag_o)
  );

endmodule
