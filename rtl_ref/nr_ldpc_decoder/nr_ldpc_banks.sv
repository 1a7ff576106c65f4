// The posteriors: a memory for each lane. A shifted word straddles two words of its column, so the
// lanes below a split use a second address.
module nr_ldpc_banks #(
  parameter int LANES  = 128,
  parameter int WIDTH  = 8,
  parameter int DEPTH  = 272,
  parameter int ADDR_W = $clog2(DEPTH),
  parameter int LANE_W = $clog2(LANES + 1)
) (
  input  logic                   clk_i,

  input  logic [LANES-1:0]       write_i,
  input  logic [ADDR_W-1:0]      waddr_i,
  input  logic [ADDR_W-1:0]      waddr_below_i,
  input  logic [LANE_W-1:0]      wsplit_i,
  input  logic [LANES*WIDTH-1:0] wdata_i,

  input  logic                   read_i,
  input  logic [ADDR_W-1:0]      raddr_i,
  input  logic [ADDR_W-1:0]      raddr_below_i,
  input  logic [LANE_W-1:0]      rsplit_i,
  output logic [LANES*WIDTH-1:0] rdata_o
);

  for (genvar l = 0; l < LANES; l++) begin : g_lane
    sdp_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH)) u_ram (
      .clk_i,
      .write_i(write_i[l]),
      .waddr_i(LANE_W'(l) < wsplit_i ? waddr_below_i : waddr_i),
      .wdata_i(wdata_i[l*WIDTH+:WIDTH]),
      .read_i,
      .raddr_i(LANE_W'(l) < rsplit_i ? raddr_below_i : raddr_i),
      .rdata_o(rdata_o[l*WIDTH+:WIDTH])
    );
  end

endmodule
