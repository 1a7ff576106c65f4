// Issues the entries of the rows in use, each row once for every word of a column.
//
// One such *pass* of a row works on one word's worth of checks. The last pass of a row claims its
// columns, and no entry is issued while its column is claimed. A pass may not end before the one
// before it has had a cycle to write back each of its entries.
module nr_ldpc_schedule #(
  parameter int WORDS  = 4,
  parameter int WORD_W = 2,
  parameter int EDGE_W = nr_pkg::edge_width(WORDS),
  parameter int PASS_W = nr_pkg::pass_width(WORDS)
) (
  input  logic              clk_i,
  input  logic              rst_ni,

  input  logic              start_i,
  input  logic              stop_i,
  input  logic              writes_i,  // low while the syndrome is tested
  input  logic [5:0]        last_row_i,
  input  logic [WORD_W-1:0] last_word_i,

  output logic              read_o,
  output logic [8:0]        entry_o,
  input  logic              last_i,
  input  logic [6:0]        column_i,

  output logic              issue_o,
  output logic              first_o,   // of its pass
  output logic              claims_o,
  output logic              final_o,   // of all rows
  output logic [WORD_W-1:0] word_o,
  output logic [EDGE_W-1:0] edge_o,    // counts the entries issued
  output logic [PASS_W-1:0] pass_o,    // counts the passes

  input  logic              free_i,
  input  logic [6:0]        freed_i,
  output logic              claimed_o
);

  localparam logic [nr_pkg::COLUMNS-1:0] ONE = 1;

  logic [nr_pkg::COLUMNS-1:0] claimed_q;
  logic [8:0] entry_q, row_start_q;
  logic [5:0] row_q;
  logic [4:0] issued_q, pace_q;
  logic running_q, last_pass;

  assign last_pass = word_o == last_word_i;
  assign issue_o = running_q && !claimed_q[column_i] && !(last_i && pace_q != '0);
  assign first_o = issued_q == '0;
  assign claims_o = last_pass && writes_i;
  assign final_o = last_i && last_pass && row_q == last_row_i;
  assign claimed_o = claimed_q != '0;

  assign read_o = start_i || (issue_o && !final_o);
  assign entry_o = start_i ? '0 : last_i && !last_pass ? row_start_q : entry_q + 9'd1;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      running_q <= 1'b0;
      claimed_q <= '0;
      pace_q    <= '0;
    end else begin
      running_q <= start_i || (running_q && !stop_i && !(issue_o && final_o));
      claimed_q <= (claimed_q | (issue_o && claims_o ? ONE << column_i : '0)) &
                   ~(free_i ? ONE << freed_i : '0);
      pace_q    <= issue_o && last_i ? issued_q : pace_q - 5'(pace_q != '0);
    end
  end

  always_ff @(posedge clk_i) begin
    if (read_o) entry_q <= entry_o;

    if (start_i) begin
      {row_start_q, row_q, issued_q, word_o, edge_o, pass_o} <= '0;
    end else if (issue_o) begin
      edge_o   <= edge_o + EDGE_W'(1);
      issued_q <= last_i ? '0 : issued_q + 5'd1;
      if (last_i) begin
        pass_o      <= pass_o + PASS_W'(1);
        word_o      <= last_pass ? '0 : word_o + WORD_W'(1);
        row_q       <= row_q + 6'(last_pass);
        row_start_q <= entry_o;
      end
    end
  end

endmodule
