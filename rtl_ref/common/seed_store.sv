// Keeps the betas from which windows start in the next iteration, in one bank for each decoder.
//
// A pass reads its seeds in rising order, and later overwrites each in the same order.
// seed_o is valid from the cycle after read_i.
module seed_store #(
  parameter int WIDTH  = 96,
  parameter int SEEDS  = 95,
  parameter int BANKS  = 2,
  parameter int BANK_W = fixed_pkg::index_width(BANKS)
) (
  input  logic              clk_i,
  input  logic              start_i,
  input  logic [BANK_W-1:0] bank_i,
  input  logic              write_i,
  input  logic [WIDTH-1:0]  seed_i,
  input  logic              read_i,
  output logic [WIDTH-1:0]  seed_o
);

  localparam int ADDR_W = fixed_pkg::index_width(BANKS * SEEDS);

  // The banks are interleaved, so an address needs no multiplication.
  logic [ADDR_W-1:0] waddr_q, raddr_q;

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      waddr_q <= ADDR_W'(bank_i);
      raddr_q <= ADDR_W'(bank_i);
    end else begin
      if (write_i) waddr_q <= waddr_q + ADDR_W'(BANKS);
      if (read_i) raddr_q <= raddr_q + ADDR_W'(BANKS);
    end
  end

  sdp_ram #(.WIDTH(WIDTH), .DEPTH(BANKS * SEEDS)) u_ram (
    .clk_i,
    .write_i,
    .waddr_i(waddr_q),
    .wdata_i(seed_i),
    .read_i,
    .raddr_i(raddr_q),
    .rdata_o(seed_o)
  );

endmodule
