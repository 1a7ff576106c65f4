// Min-sum of 4 bits behind each kind of interface. FAULT plants one.
`include "min_sum.svh"

module valid_only #(parameter LATENCY = 3) (
    input clk, rst, enable, in_valid, input [15:0] in_data, output out_valid, output [7:0] out_data
);
  logic [LATENCY-1:0] valid;
  logic [4*LATENCY-1:0] data;
  always @(posedge clk) begin
    valid <= rst ? '0 : {valid, in_valid && enable};
    data  <= {data, min_sum(in_data[3:0], in_data[11:8]) | in_data[15:12] | in_data[7:4]};
  end
  assign out_valid = valid[LATENCY-1];
  assign out_data  = {data[4*LATENCY-1-:4], 4'ha};
endmodule

// Three values a beat, the first in the highest bits, with packet markers.
module packets #(parameter FAULT = 0) (
    input clk, rst, in_valid, in_sop, in_eop, input [2:0] in_keep, input [11:0] in_a, in_b,
    output logic out_valid, out_sop, out_eop, output logic [2:0] out_keep, output logic [11:0] out_y
);
  always @(posedge clk) begin
    out_valid <= in_valid && !rst;
    {out_sop, out_eop, out_keep} <= {in_sop, FAULT == 1 ? in_sop : in_eop, in_keep};
    for (int i = 0; i < 3; i++)
      out_y[4*i+:4] <= in_keep[i] ? min_sum(in_a[4*i+:4], in_b[4*i+:4]) : 4'bx;
  end
endmodule

// Takes some cycles, and needs its inputs throughout. done stays high until the next start.
module start_done (input clk, rst, start, input [3:0] a, b, output logic done, output logic [3:0] y);
  logic [2:0] steps;
  always @(posedge clk) begin
    steps <= {steps, start};
    if (start) done <= 0;
    if (steps[2]) {done, y} <= {1'b1, min_sum(a, b)};
    if (rst) {steps, done} <= 4'b0001;
  end
endmodule

// Loads a frame with no gaps, and on start gives it back last value first.
module framed #(parameter FAULT = 0) (
    input clk, rst, start, write, input [3:0] a, b,
    output logic valid, done, output logic [3:0] y
);
  logic [3:0] memory[16];
  logic [4:0] count;
  logic busy, wrote;
  always @(posedge clk) begin
    {valid, done, wrote} <= {2'b00, write};
    if (write) begin
      memory[count] <= count == 0 || wrote ? min_sum(a, b) : 4'd7;
      count <= count + 1;
    end
    if (start) busy <= 1;
    if (busy && count != 0) {valid, y, count} <= {1'b1, memory[count-1], count - 5'd1};
    if (busy && count == 0) {busy, done} <= {1'b0, FAULT != 1};
    if (FAULT == 2) done <= write && !wrote;
    if (rst) {count, busy, valid, done} <= '0;
  end
endmodule

// Sign and magnitude in, where a set sign means a likelier 0. Offset binary out, lowest bit first.
module other_numbers (input clk, rst, in_valid, input [3:0] a, b, output logic out_valid, output logic [0:3] y);
  logic [3:0] offset;
  assign offset = 4'd8 + min_sum(a[3] ? {1'b0, a[2:0]} : -{1'b0, a[2:0]}, b[3] ? {1'b0, b[2:0]} : -{1'b0, b[2:0]});
  always @(posedge clk) {out_valid, y} <= {in_valid && !rst, offset[0], offset[1], offset[2], offset[3]};
endmodule

// Sign and magnitude throughout, which makes -0. It has no reset.
module minus_zero (input clk, in_valid, input [3:0] a, b, output out_valid, output [3:0] y);
  assign out_valid = in_valid;
  assign y = {a[3] ^ b[3], a[2:0] < b[2:0] ? a[2:0] : b[2:0]};
endmodule

// A four-phase request and acknowledge.
module four_phase #(parameter FAULT = 0) (
    input clk, rst, req, input [7:0] ab, output logic ack, output logic [3:0] y
);
  always @(posedge clk) {ack, y} <= {req && !rst, min_sum(ab[3:0], ab[7:4]) ^ 4'(FAULT)};
endmodule
