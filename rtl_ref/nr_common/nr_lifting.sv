// Gives the set of a lifting size, and cuts a column into words_o words of width_o values. One cycle.
module nr_lifting #(
  parameter int Z_MAX = 384,
  parameter int LANES = 128
) (
  input  logic       clk_i,
  input  logic [8:0] z_i,
  output logic [2:0] set_o,
  output logic [8:0] width_o,
  output logic [8:0] words_o
);

  localparam int SIZES = 64;

  for (genvar i = 0; i < SIZES; i++) begin : g_size
    localparam int Z = nr_pkg::lifting_size(i);
    localparam int WIDTH = nr_pkg::word_width(Z, LANES);
    localparam logic [20:0] SHAPE = Z <= Z_MAX ? {3'(i / 8), 9'(WIDTH), 9'(Z / WIDTH)} : '0;

    logic [20:0] own, found;

    assign own = z_i == 9'(Z) ? SHAPE : '0;

    if (i == 0) begin : g_first
      assign found = own;
    end else begin : g_later
      assign found = g_size[i-1].found | own;
    end
  end

  always_ff @(posedge clk_i) {set_o, width_o, words_o} <= g_size[SIZES-1].found;

endmodule
