// Finds the LIST_LENGTH least costs of a vector, and later gives them out in rising order.
//
// It counts through the costs from 0 up, and takes a cycle for each element or empty level. It
// stops short of the largest cost, because it does not matter which elements have that. A list
// that was never loaded holds only the element 0, and so changes nothing in a merger.
module nb_ldpc_sorter #(
  parameter int Q           = 4,
  parameter int POLYNOMIAL  = 7,
  parameter int MSG_W       = 6,
  parameter int LIST_LENGTH = 2,
  parameter int BITS        = $clog2(Q),
  parameter int POSITION_W  = $clog2(LIST_LENGTH)
) (
  input  logic                  clk_i,
  input  logic                  rst_ni,

  input  logic                  load_i,
  input  logic [BITS-1:0]       value_i,
  input  logic [Q*MSG_W-1:0]    vector_i,
  output logic                  busy_o,

  // From the cycle after launch_i, a position is read in each cycle. The next vector may load
  // meanwhile, as its items are written no faster than that.
  input  logic                  launch_i,
  output logic [BITS-1:0]       value_o,
  input  logic                  read_i,
  input  logic [POSITION_W-1:0] position_i,
  output logic [MSG_W+BITS-1:0] item_o       // {cost, value times element}, 2 cycles later
);

  localparam int COUNT_W = $clog2(LIST_LENGTH + 1);

  // {whether several marks are set, whether any is, the lowest that is}, by a tree.
  function automatic logic [BITS+1:0] survey(input logic [Q-1:0] marks);
    logic [Q-1:0] several, any;
    logic [Q*BITS-1:0] lowest;
    several = '0;
    any = marks;
    for (int a = 0; a < Q; a++) lowest[a*BITS+:BITS] = BITS'(a);
    for (int k = 1; k <= BITS; k++) begin
      for (int i = 0; i < Q >> k; i++) begin
        lowest[i*BITS+:BITS] = any[2*i] ? lowest[2*i*BITS+:BITS] : lowest[(2*i+1)*BITS+:BITS];
        several[i] = several[2*i] || several[2*i+1] || (any[2*i] && any[2*i+1]);
        any[i] = any[2*i] || any[2*i+1];
      end
    end
    survey = {several[0], any[0], lowest[BITS-1:0]};
  endfunction

  logic [Q*MSG_W-1:0] costs_q;
  logic [Q-1:0] pending_q;  // the elements at cost_q that are not listed yet
  logic [MSG_W-1:0] cost_q, next_cost_q;
  logic [BITS-1:0] value_q, element;
  logic [COUNT_W-1:0] count_q, length_q;
  logic several, any, found, full, exhausted;

  assign {several, any, element} = survey(pending_q);
  assign found = busy_o && any;
  assign full = any && count_q == COUNT_W'(LIST_LENGTH - 1);
  assign exhausted = !several && next_cost_q == '1;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      busy_o  <= 1'b0;
      count_q <= '0;
    end else begin
      busy_o <= load_i || (busy_o && !full && !exhausted);
      if (launch_i) count_q <= '0;
      else if (found) count_q <= count_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (load_i) {value_q, costs_q} <= {value_i, vector_i};
    if (launch_i) {value_o, length_q} <= {value_q, count_q};

    if (!busy_o) begin
      pending_q   <= '0;
      next_cost_q <= '0;
    end else if (several) begin
      pending_q <= pending_q & (pending_q - 1'b1);
    end else begin
      for (int a = 0; a < Q; a++) pending_q[a] <= costs_q[a*MSG_W+:MSG_W] == next_cost_q;
      cost_q      <= next_cost_q;
      next_cost_q <= next_cost_q + 1'b1;
    end
  end

  logic write, is_listed_q, is_first_q;
  logic [POSITION_W-1:0] write_position;
  logic [MSG_W+BITS-1:0] write_item;
  logic [MSG_W-1:0] stored_cost;
  logic [BITS-1:0] stored_element, multiple;
  logic [31:BITS] unused_zeros;

  delay_line #(.WIDTH(POSITION_W + MSG_W + BITS)) u_to_write (
    .clk_i,
    .rst_ni,
    .valid_i(found),
    .data_i ({count_q[POSITION_W-1:0], cost_q, element}),
    .valid_o(write),
    .data_o ({write_position, write_item})
  );

  sdp_ram #(.WIDTH(MSG_W + BITS), .DEPTH(LIST_LENGTH)) u_items (
    .clk_i,
    .write_i(write),
    .waddr_i(write_position),
    .wdata_i(write_item),
    .read_i,
    .raddr_i(position_i),
    .rdata_o({stored_cost, stored_element})
  );

  assign {unused_zeros, multiple} =
      nb_ldpc_pkg::product(32'(value_o), 32'(stored_element), BITS, POLYNOMIAL);

  always_ff @(posedge clk_i) begin
    is_listed_q <= COUNT_W'(position_i) < length_q;
    is_first_q  <= position_i == '0;
    item_o      <= is_listed_q ? {stored_cost, multiple} : {{MSG_W{!is_first_q}}, BITS'(0)};
  end

endmodule
