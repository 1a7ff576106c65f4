// Field x of the output is field x ^ offset_i of the input, by a rank of swaps for each bit.
module nb_ldpc_swapper #(
  parameter int FIELDS = 4,
  parameter int WIDTH  = 6
) (
  input  logic [$clog2(FIELDS)-1:0] offset_i,
  input  logic [FIELDS*WIDTH-1:0]   fields_i,
  output logic [FIELDS*WIDTH-1:0]   fields_o
);

  function automatic logic [FIELDS*WIDTH-1:0] swapped(
    input logic [FIELDS*WIDTH-1:0] fields, input logic [$clog2(FIELDS)-1:0] offset
  );
    logic [FIELDS*WIDTH-1:0] flipped;
    swapped = fields;
    for (int k = 0; k < $clog2(FIELDS); k++) begin
      for (int x = 0; x < FIELDS; x++) flipped[x*WIDTH+:WIDTH] = swapped[(x^(1<<k))*WIDTH+:WIDTH];
      if (offset[k]) swapped = flipped;
    end
  endfunction

  assign fields_o = swapped(fields_i, offset_i);

endmodule
