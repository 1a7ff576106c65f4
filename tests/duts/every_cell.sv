// Memories, products and registers that Yosys maps to each mode of each ECP5 cell.
// A block RAM starts as zeros on the device, so only the simulator is told to clear one.
module every_cell (
    input clk,
    input [63:0] x,
    output [12*36-1:0] words,
    output [95:0] products,
    output [19:0] others
);
  wire write = x[60], read = x[61], clear = x[62];
  // Few addresses, so that reads meet earlier writes, but each address bit moves.
  wire [13:0] to = {{3{x[39:36]}}, x[41:40]}, from = {{3{x[45:42]}}, x[47:46]};

  for (genvar i = 0; i < 6; i++) begin : g_width
    localparam W = i < 3 ? 1 << i : 9 << i - 3;
    (* ram_style = "block" *) reg [W-1:0] ram[1<<14-i];
    reg [W-1:0] word = 0;
    initial begin
`ifndef SYNTHESIS
      for (int n = 0; n < 1 << 14 - i; n++) ram[n] = 0;
`endif
      for (int n = 0; n < 40; n++) ram[(1<<14-i)-1-n] = W'((n + 1) * 64'h9e3779b97);
    end
    always @(posedge clk) begin
      if (write) ram[to[13-i:0]] <= x[W-1:0];
      if (read) word <= ram[from[13-i:0]];
    end
    assign words[36*i+:36] = word;
  end

  (* ram_style = "block" *) reg [17:0] held[1024], through[1024], old[1024], falling[1024];
  (* ram_style = "block", no_rw_check *) reg [17:0] dual[1024];
  (* ram_style = "block" *) reg [35:0] bytes[512];
  reg [17:0] a = 0, b = 0, c = 0, d = 0, e = 0, f = 0;
  reg [35:0] g = 0;
  reg [3:0] small_ram[16];
  initial begin
`ifndef SYNTHESIS
    for (int n = 0; n < 1024; n++) {held[n], through[n], old[n], falling[n], dual[n]} = 0;
    for (int n = 0; n < 512; n++) bytes[n] = 0;
`endif
    for (int n = 0; n < 16; n++) small_ram[n] = 4'(3 * n);
  end
  wire [9:0] at = to[9:0], apart = at ^ 10'h3fc;
  always @(posedge clk) begin
    if (write) held[at] <= x[17:0];
    else a <= held[at];
    if (write) through[at] <= x[17:0];
    b <= write ? x[17:0] : through[at];
    if (write) old[at] <= x[17:0];
    c <= old[at];
    if (write) dual[at] <= x[17:0];
    else e <= dual[at];
    if (read) dual[apart] <= x[35:18];
    else f <= dual[apart];
    for (int n = 0; n < 4; n++) if (x[50+n]) bytes[to[8:0]][9*n+:9] <= x[9*n+:9];
    g <= clear ? 0 : bytes[from[8:0]];
    if (write) small_ram[x[39:36]] <= x[3:0];
  end
  always @(negedge clk) if (write) falling[at] <= x[17:0];
  always @(posedge clk or posedge clear)
    if (clear) d <= 0;
    else d <= falling[from[9:0]];
  assign words[12*36-1:6*36] = {a, b, c, d, e, f, g};

  assign products[31:0] = x[15:0] * x[31:16];
  assign products[63:32] = $signed(x[15:0]) * $signed(x[47:32]);
  assign products[95:64] = $signed(x[21:0]) * $signed(x[63:54]);

  reg set = 1, cleared = 0, late = 0, kept = 1;
  always @(posedge clk or posedge clear) if (clear) set <= 1; else set <= x[0];
  always @(posedge clk or negedge read) if (!read) cleared <= 0; else cleared <= x[1];
  always @(negedge clk) if (!write) late <= x[2];
  always @(posedge clk) kept <= clear ? 1'b1 : read ? x[3] : kept;
  assign others = {
    small_ram[x[45:42]], set, cleared, late, kept, 10'(x[9:0] - x[19:10]), x[7:0] < x[15:8], x[x[5:0]]
  };
endmodule
