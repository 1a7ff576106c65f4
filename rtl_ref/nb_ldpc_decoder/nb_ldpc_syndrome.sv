// Keeps the syndrome of the current decisions, and counts the checks that they violate.
//
// Each update of a symbol comes with its links: the {row, value} of each entry that its column has
// shown so far in this frame, newest lowest, with the value 0 for none. A changed decision moves
// the syndrome of each linked row, at a row a cycle. In the first iteration the newest link is
// fresh, and adds its whole term. The test thus needs no table by columns, and no pass of its own.
module nb_ldpc_syndrome #(
  parameter int BITS          = 2,
  parameter int POLYNOMIAL    = 7,
  parameter int ROWS          = 2,
  parameter int COLUMN_WEIGHT = 2,
  parameter int IN_FLIGHT     = 12,
  parameter int ROW_W         = fixed_pkg::index_width(ROWS),
  parameter int LINKS_W       = COLUMN_WEIGHT * (ROW_W + BITS)
) (
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic               start_i,     // of a frame

  input  logic               issue_i,     // reserves room for an update
  output logic               room_o,

  input  logic               valid_i,
  input  logic               fresh_i,
  input  logic               first_i,     // of its row
  input  logic [LINKS_W-1:0] links_i,
  input  logic [BITS-1:0]    previous_i,
  input  logic [BITS-1:0]    decision_i,

  output logic               retired_o,   // ok_o covers an update from the next cycle on
  output logic               ok_o
);

  localparam int LINK_W = ROW_W + BITS;
  localparam int COUNT_W = $clog2(ROWS + 1);

  logic queued, queued_clear, busy_q, clear_q, last_link, take;
  logic [LINKS_W-1:0] queued_links, links_q, later_links;
  logic [BITS-1:0] change, queued_factor, queued_change, factor_q, change_q, value;
  logic [ROW_W-1:0] row;

  assign change = previous_i ^ decision_i;

  result_queue #(.WIDTH(1 + LINKS_W + 2 * BITS), .LATENCY(IN_FLIGHT)) u_updates (
    .clk_i,
    .rst_ni,
    .issue_i,
    .room_o,
    .valid_i,
    .data_i ({fresh_i && first_i, links_i, fresh_i ? decision_i : change, change}),
    .valid_o(queued),
    .ready_i(take),
    .data_o ({queued_clear, queued_links, queued_factor, queued_change})
  );

  assign {row, value} = links_q[LINK_W-1:0];
  assign later_links = links_q >> LINK_W;
  assign last_link = change_q == '0 || later_links[BITS-1:0] == '0;
  assign take = !busy_q || last_link;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) busy_q <= 1'b0;
    else if (take) busy_q <= queued;
  end

  always_ff @(posedge clk_i) begin
    clear_q  <= take && queued_clear;
    links_q  <= take ? queued_links : later_links;
    factor_q <= take ? queued_factor : change_q;
    if (take) change_q <= queued_change;
  end

  // A row's syndrome is read, and written in the next cycle. A row that follows itself is bypassed.
  logic bypass, adding, add_clear, add_bypass, add_last, counting, count_last;
  logic [ROW_W-1:0] add_row;
  logic [BITS-1:0] term, add_term, stored, old_sum, old_sum_q, new_sum_q;
  logic [31:BITS] unused_zeros;
  logic [COUNT_W-1:0] violated_q;

  assign {unused_zeros, term} = nb_ldpc_pkg::product(32'(value), 32'(factor_q), BITS, POLYNOMIAL);
  assign bypass = adding && add_row == row;
  assign old_sum = add_clear ? '0 : add_bypass ? new_sum_q : stored;

  delay_line #(.WIDTH(ROW_W + BITS + 3)) u_to_add (
    .clk_i,
    .rst_ni,
    .valid_i(busy_q),
    .data_i ({row, term, clear_q, bypass, last_link}),
    .valid_o(adding),
    .data_o ({add_row, add_term, add_clear, add_bypass, add_last})
  );

  sdp_ram #(.WIDTH(BITS), .DEPTH(ROWS)) u_sums (
    .clk_i,
    .write_i(adding),
    .waddr_i(add_row),
    .wdata_i(old_sum ^ add_term),
    .read_i (busy_q && !bypass),
    .raddr_i(row),
    .rdata_o(stored)
  );

  delay_line #(.WIDTH(2 * BITS + 1)) u_to_count (
    .clk_i,
    .rst_ni,
    .valid_i(adding),
    .data_i ({old_sum, old_sum ^ add_term, add_last}),
    .valid_o(counting),
    .data_o ({old_sum_q, new_sum_q, count_last})
  );

  always_ff @(posedge clk_i) begin
    if (start_i) violated_q <= '0;
    else if (counting) begin
      violated_q <= violated_q + COUNT_W'(new_sum_q != '0) - COUNT_W'(old_sum_q != '0);
    end
  end

  assign retired_o = counting && count_last;
  assign ok_o = violated_q == '0;

endmodule
