// Walks round the circular buffer of 3GPP TS 36.212, 5.1.4.1, and offers the place of each entry
// that is not empty. An empty entry takes one cycle.
//
// The walk is at its start while run_i is low. The other inputs must hold from a cycle before it
// rises. An entry is a column, a row and, in the parity part, a choice of d1 or d2, so there is no
// division by R.
module circular_buffer_walk #(
  parameter int COUNT_W = 13,
  parameter int NCB     = 0   // the most entries, or 0 for no limit
) (
  input  logic               clk_i,
  input  logic               run_i,
  input  logic [COUNT_W-1:0] last_index_i,  // K + 3
  input  logic [5:0]         fillers_i,
  input  logic [1:0]         rv_i,

  output logic               valid_o,
  input  logic               ready_i,
  output logic [1:0]         stream_o,      // 0 for d0, 1 for d1, 2 for d2
  output logic [COUNT_W-1:0] index_o
);

  localparam int ROW_W = COUNT_W - 5;

  // Bit 5 of a column says that it is in the parity part. A version starts at entry R (2 step + 2),
  // which is the top of column 2 step + 2 of d0, or of column step - 15 of the parity part.
  logic [5:0] step, first_column, column_q;
  logic [ROW_W-1:0] row_q;
  logic d2_q;

  assign first_column = step < 6'd15 ? (step << 1) + 6'd2 : step + 6'd17;

  // K + 3 = 32 (R - 1) + 31 - (N - K - 4), so its bits give the last row and the dummy count.
  logic [ROW_W-1:0] last_row;
  logic [4:0] dummies;

  assign last_row = last_index_i[COUNT_W-1:5];
  assign dummies = ~last_index_i[4:0];

  // No LTE size has 0 dummies, so the one entry of d2 that wraps from N to 0 is empty. Here it has
  // the index K + 4, and a negative index has its top bit set: both are above K + 3.
  logic [COUNT_W:0] y, index;
  logic empty, row_done, advance, wraps;

  assign y = {1'b0, row_q, column_q[0], column_q[1], column_q[2], column_q[3], column_q[4]};
  assign index = y + (COUNT_W + 1)'(d2_q) - (COUNT_W + 1)'(dummies);
  assign empty = index > {1'b0, last_index_i} || (!d2_q && index < (COUNT_W + 1)'(fillers_i));
  assign row_done = !column_q[5] || d2_q;
  assign advance = !valid_o || ready_i;

  if (NCB == 0 || NCB >= 3 << COUNT_W) begin : g_whole
    assign step = rv_i == 2'd0 ? 6'd0 : rv_i == 2'd1 ? 6'd12 : rv_i == 2'd2 ? 6'd24 : 6'd36;
    assign wraps = 1'b0;
  end else begin : g_limited
    localparam int ENTRY_W = COUNT_W + 2;

    logic [ENTRY_W-1:0] rows, entry_q;
    logic [5:0] eighths;

    // ceil(Ncb / 8 R), where Ncb is at most the 96 R entries of the whole buffer.
    always_comb begin
      eighths = 6'd1;
      for (int n = 1; n < 12; n++) begin
        if (32'(rows) <= (NCB - 1) / (8 * n)) eighths = 6'(n + 1);
      end
    end

    assign rows = ENTRY_W'(last_row) + ENTRY_W'(1);
    assign step = eighths * 6'(rv_i);
    assign wraps = entry_q == ENTRY_W'(NCB - 1) || entry_q == (rows << 6) + (rows << 5) - 1'b1;

    always_ff @(posedge clk_i) begin
      if (!run_i) entry_q <= rows * (ENTRY_W'(step) + ENTRY_W'(1)) << 1;
      else if (advance) entry_q <= wraps ? '0 : entry_q + ENTRY_W'(1);
    end
  end

  always_ff @(posedge clk_i) begin
    if (!run_i) begin
      column_q <= first_column;
      row_q    <= '0;
      d2_q     <= 1'b0;
      valid_o  <= 1'b0;
    end else if (advance) begin
      d2_q <= !row_done;
      if (row_done) row_q <= row_q == last_row ? '0 : row_q + ROW_W'(1);
      if (row_done && row_q == last_row) column_q <= column_q + 6'd1;
      if (wraps) {column_q, row_q, d2_q} <= '0;

      valid_o  <= !empty;
      stream_o <= {d2_q, !row_done};
      index_o  <= index[COUNT_W-1:0];
    end
  end

endmodule
