// Memory with one write port and one synchronous read port.
//
// rdata_o holds its value between reads. Users must not read an address in the cycle that writes
// it, so any vendor's block RAM or a compiled macro can take this module's place.
module sdp_ram #(
  parameter int WIDTH  = 8,
  parameter int DEPTH  = 256,
  parameter int ADDR_W = DEPTH > 1 ? $clog2(DEPTH) : 1
) (
  input  logic              clk_i,
  input  logic              write_i,
  input  logic [ADDR_W-1:0] waddr_i,
  input  logic [WIDTH-1:0]  wdata_i,
  input  logic              read_i,
  input  logic [ADDR_W-1:0] raddr_i,
  output logic [WIDTH-1:0]  rdata_o
);

  // The attribute spares Yosys the logic that would define a colliding read.
  (* no_rw_check *) logic [WIDTH-1:0] words_q[DEPTH];

  always_ff @(posedge clk_i) begin
    if (write_i) words_q[waddr_i] <= wdata_i;
    if (read_i) rdata_o <= words_q[raddr_i];
  end

endmodule
