// The tests' block `amplifier` behind buses, memories and clocks. FAULT plants one.
// y = x * gain for the first k beats, and total is the sum of all x, with the two of the tail.

// Settings and status on AXI4-Lite, and streams on a clock of their own.
module on_axi #(parameter FAULT = 0) (
    input aclk, aresetn, core_clk, core_rst,
    input [4:0] s_axi_awaddr, input s_axi_awvalid, output s_axi_awready,
    input [31:0] s_axi_wdata, input [3:0] s_axi_wstrb, input s_axi_wvalid, output s_axi_wready,
    output logic [1:0] s_axi_bresp, output logic s_axi_bvalid, input s_axi_bready,
    input [4:0] s_axi_araddr, input s_axi_arvalid, output s_axi_arready,
    output logic [31:0] s_axi_rdata, output logic [1:0] s_axi_rresp,
    output logic s_axi_rvalid, input s_axi_rready,
    input in_valid, output in_ready, input signed [3:0] in_x,
    output logic out_valid, input out_ready, output logic [7:0] out_y, output logic out_last
);
  logic [4:0] address;
  logic [31:0] data;
  logic has_address, has_data, is_dropped, enabled, go, pulse, done, finished, busy;
  logic [2:0] go_sync, finished_sync;
  logic [3:0] gain;
  logic [7:0] k, count;
  logic signed [11:0] total;

  assign s_axi_awready = !has_address;
  assign s_axi_wready = !has_data;
  assign s_axi_arready = !s_axi_rvalid;

  always @(posedge aclk) begin
    pulse <= 0;
    finished_sync <= {finished_sync, finished};
    if (s_axi_awvalid && s_axi_awready) {has_address, address} <= {1'b1, s_axi_awaddr};
    if (FAULT == 11 && has_address) address <= s_axi_awaddr;
    if (FAULT == 12 && has_data) data <= s_axi_wdata;
    if (s_axi_wvalid && s_axi_wready) begin
      {has_data, data} <= {1'b1, s_axi_wdata};
      is_dropped <= !(&s_axi_wstrb) || (FAULT == 1 && !has_address && !s_axi_awvalid);
    end
    if (s_axi_bready || FAULT == 6) s_axi_bvalid <= 0;
    if (has_address && has_data && !s_axi_bvalid) begin
      {has_address, has_data, s_axi_bvalid} <= {2'b00, !(FAULT == 9 && address == 8)};
      s_axi_bresp <= FAULT == 2 && address == 8 ? 2 : 0;
      if (address == 0) gain <= data[7:4];
      if (address == 0 && data[0]) {go, pulse, done} <= {!go, 1'b1, FAULT == 4 && done};
      if (address == 8 && !is_dropped) k <= data[7:0];
      if (address == 16) enabled <= data == 32'hc0de;
    end
    if (FAULT == 8 && has_address && !has_data) {s_axi_bvalid, s_axi_bresp} <= 3'b100;
    if (s_axi_rready) s_axi_rvalid <= 0;
    if (s_axi_arvalid && s_axi_arready) begin
      s_axi_rvalid <= 1;
      s_axi_rresp  <= FAULT == 10 && s_axi_araddr == 12 ? 3 : 0;
      s_axi_rdata  <= s_axi_araddr == 4 ? {done, 1'b0} : s_axi_araddr == 12 ? $unsigned(total) : 0;
    end
    if (FAULT == 7 ? busy && count != 0 : finished_sync[2] != finished_sync[1]) done <= FAULT != 3;
    if (!aresetn) {has_address, has_data, s_axi_bvalid, s_axi_rvalid, enabled, go, pulse, done, finished_sync} <= 0;
  end

  assign in_ready = busy && enabled && (!out_valid || out_ready);

  always @(posedge core_clk) begin
    go_sync <= {go_sync, go};
    if (out_ready) out_valid <= 0;
    if (FAULT == 5 ? pulse : go_sync[2] != go_sync[1]) {busy, count, total} <= {1'b1, 20'b0};
    if (in_valid && in_ready) begin
      {out_valid, out_last} <= {count < k, count + 1 == k};
      out_y <= in_x * $signed({1'b0, gain});
      total <= total + in_x;
      count <= count + 1;
      if (count == k + 1) {busy, finished} <= {1'b0, !finished};
    end
    if (core_rst) {go_sync, out_valid, busy, finished} <= 0;
  end
endmodule

// Everything on APB: the input goes into a FIFO register, and the output is a window of words.
module on_apb #(parameter FAULT = 0) (
    input pclk, presetn, psel, penable, pwrite, input [9:0] paddr, input [15:0] pwdata,
    output [15:0] prdata, output pready, pslverr
);
  logic [7:0] results[64], k, count;
  logic [3:0] gain;
  logic signed [11:0] total;
  logic waited;
  wire [5:0] place = paddr[6:1] + (FAULT == 2);
  wire writes = (psel ? pready : FAULT == 4) && penable && pwrite;

  assign pready = waited && !(FAULT == 3 && paddr == 4);
  assign pslverr = FAULT == 1 && paddr == 6;
  assign prdata = paddr[9] ? (place < k ? results[place] : 0) : paddr == 6 ? $unsigned(total) : count != k + 2;

  always @(posedge pclk) begin
    waited <= psel && penable && !waited;
    if (writes && paddr == 0 && pwdata[3]) {count, total} <= 0;
    if (writes && paddr == 2) {gain, k} <= pwdata[11:0];
    if (writes && paddr == 4) begin
      results[count] <= $signed(pwdata[3:0]) * $signed({1'b0, gain});
      total <= total + $signed(pwdata[3:0]);
      count <= count + 1;
    end
    if (!presetn) {waited, k} <= 0;
  end
endmodule

// One RAM port for both frames, on the falling edge, with a clear for each frame.
module ram_inside #(parameter FAULT = 0) (
    input clk, rst, clear_n, start, output logic done, input [7:0] k, input [3:0] gain,
    input we, re, input [6:0] addr, input [3:0] wdata, output logic [7:0] rdata
);
  logic [7:0] words[128], fetched, count;
  logic busy;

  always @(negedge clk) begin
    if (FAULT == 3 ? !re && !busy : we) words[addr+(FAULT==1)] <= $signed(wdata);
    if (re) fetched <= words[addr];
    rdata <= fetched;
    busy <= start || (busy && count != k);
    done <= busy && count == k;
    if (busy && count != k) begin
      words[count+8] <= words[count+8] * gain;
      count <= count + 1;
    end
    if (!clear_n && FAULT != 2) count <= 0;
    if (rst) {busy, done, count} <= 0;
  end
endmodule

// Reads the bench's memory and writes another, backwards. It needs k - 1, and takes no tail.
module ram_outside #(parameter FAULT = 0, LATENCY = 1) (
    input clk, rst, start, output logic done, input [5:0] top, input [2:0] gain,
    output in_rd, output logic [5:0] in_addr, input signed [3:0] in_data,
    output logic out_we, output logic [9:0] out_addr, output [7:0] out_data
);
  logic busy;
  logic signed [3:0] held;
  assign in_rd = busy && FAULT != 4;
  assign out_data = (LATENCY ? in_data : held) * $signed({1'b0, gain});

  always @(posedge clk) begin
    held <= in_data;
    in_addr <= start ? top : in_addr - 1;
    busy <= start || (busy && in_addr != 0);
    out_we <= busy && !(FAULT == 2 && in_addr == 1);
    out_addr <= 10'h100 + 4 * (in_addr + (FAULT == 1));
    done <= FAULT == 3 ? busy && in_addr == 1 : out_we && !busy;
    if (rst) {busy, out_we, done} <= 0;
  end
endmodule

// No valid at all. A reset before each frame says when that begins, and each beat has an index.
module free_running #(parameter FAULT = 0) (
    input clk, rst, input [3:0] gain, input [5:0] in_index, input signed [3:0] in_x,
    output logic [7:0] out_y, output logic [5:0] out_index
);
  logic [7:0] product;
  logic [5:0] count;
  always @(posedge clk) begin
    count <= rst ? 0 : count + 1;
    product <= in_index == count ? in_x * $signed({1'b0, gain}) : 8'sd0;
    out_y <= product;
    out_index <= count - (FAULT != 1);
  end
endmodule
