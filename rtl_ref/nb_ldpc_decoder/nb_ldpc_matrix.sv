// The ROM of the matrix's entries. An entry shows from the cycle after read_i until the next read.
module nb_ldpc_matrix #(
  parameter int Q             = 4,
  parameter int N             = 2,
  parameter int ENTRIES       = 2,
  parameter int ROWS          = 1,
  parameter int ROW_WEIGHT    = 2,
  parameter int COLUMN_WEIGHT = 1,
  parameter logic [32*ENTRIES-1:0] MATRIX = 64'h1000_0102_0000_0001,
  parameter int BITS          = $clog2(Q),
  parameter int COLUMN_W      = fixed_pkg::index_width(N),
  parameter int ENTRY_W       = fixed_pkg::index_width(ENTRIES)
) (
  input  logic                clk_i,
  input  logic                read_i,
  input  logic [ENTRY_W-1:0]  entry_i,
  output logic [COLUMN_W-1:0] column_o,
  output logic [BITS-1:0]     value_o,
  output logic                last_o     // of its row
);

  // Initial contents are what makes a ROM of block RAM. An ASIC flow ignores them, so there a ROM
  // macro must take this module's place.
  logic [COLUMN_W+BITS:0] words[ENTRIES];

  initial begin : fill
    for (int e = 0; e < ENTRIES; e++) begin
      words[e] = {MATRIX[32*e+28], MATRIX[32*e+8+:COLUMN_W], MATRIX[32*e+:BITS]};
    end
  end

  always_ff @(posedge clk_i) begin
    if (read_i) {last_o, column_o, value_o} <= words[entry_i];
  end

`ifndef SYNTHESIS
  // A loop this long is past what some tools evaluate during elaboration, so it runs at time 0.
  int weights[N];

  initial begin : check_matrix
    logic [31:0] word;
    int column, previous, in_row, rows;
    for (int v = 0; v < N; v++) weights[v] = 0;
    previous = -1;
    in_row = 0;
    rows = 0;
    for (int e = 0; e < ENTRIES; e++) begin
      word = MATRIX[32*e+:32];
      column = 32'(word[27:8]);
      if (word[7:0] == '0 || 32'(word[7:0]) >= Q || word[31:29] != '0) begin
        $fatal(1, "MATRIX entry %0d must have a value of 1 to Q - 1 and a flag of 0 or 1", e);
      end
      if (column <= previous || column >= N) begin
        $fatal(1, "MATRIX entry %0d must have a column below N that rises along its row", e);
      end
      weights[column] = weights[column] + 1;
      if (in_row >= ROW_WEIGHT || weights[column] > COLUMN_WEIGHT) begin
        $fatal(1, "MATRIX entry %0d exceeds ROW_WEIGHT or COLUMN_WEIGHT", e);
      end
      previous = word[28] ? -1 : column;
      in_row = word[28] ? 0 : in_row + 1;
      rows = rows + 32'(word[28]);
    end
    if (rows > ROWS) $fatal(1, "MATRIX has more than ROWS rows");
    if (in_row != 0) $fatal(1, "the last MATRIX entry must end its row");
  end
`endif

endmodule
