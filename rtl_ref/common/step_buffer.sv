// A ring that keeps one word for each trellis step, until SPAN more steps have been written.
// A word comes out two cycles after its read: the second register hides the memory's access time.
module step_buffer #(
  parameter int WIDTH     = 8,
  parameter int SPAN      = 128,
  parameter int MAX_STEPS = 6147,
  parameter int STEP_W    = $clog2(MAX_STEPS + 1)
) (
  input  logic              clk_i,
  input  logic              write_i,
  input  logic [STEP_W-1:0] write_step_i,
  input  logic [WIDTH-1:0]  data_i,
  input  logic              read_i,
  input  logic [STEP_W-1:0] read_step_i,
  output logic [WIDTH-1:0]  data_o
);

  localparam int DEPTH = fixed_pkg::smaller(1 << $clog2(SPAN), MAX_STEPS);
  localparam int ADDR_W = fixed_pkg::index_width(DEPTH);

  logic [WIDTH-1:0] data_d, data_q;
  logic unused_laps;

  assign unused_laps = ^{write_step_i >> ADDR_W, read_step_i >> ADDR_W};

  sdp_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH)) u_ram (
    .clk_i,
    .write_i,
    .waddr_i(write_step_i[ADDR_W-1:0]),
    .wdata_i(data_i),
    .read_i,
    .raddr_i(read_step_i[ADDR_W-1:0]),
    .rdata_o(data_d)
  );

  always_ff @(posedge clk_i) data_q <= data_d;

  assign data_o = data_q;

endmodule
