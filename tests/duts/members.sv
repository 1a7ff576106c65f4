// Min-sum of 4 bits behind interfaces, structs and arrays. FAULT plants one.
`include "min_sum.svh"

package members_pkg;
  typedef enum logic [1:0] {OFF, ON, TEST} mode_t;
  typedef struct packed {logic signed [3:0] a, b;} pair_t;
  typedef struct packed {logic valid; pair_t pair; mode_t mode;} request_t;
  typedef struct {logic valid; logic [3:0] y;} answer_t;
endpackage

interface stream_if #(parameter W = 1) (input logic clk, rst_n);
  logic tvalid, tready, moves;
  logic [W-1:0] tdata;
  assign moves = tvalid && tready;
  modport source(input clk, rst_n, tready, moves, output tvalid, tdata);
  modport sink(input clk, rst_n, tvalid, tdata, moves, output tready);
endinterface

// The output has no modport.
module with_interfaces #(parameter FAULT = 0) (stream_if.sink s, stream_if m);
  logic [3:0] smaller;
  assign s.tready = !m.tvalid || m.tready;
  assign smaller = min_sum(s.tdata[3:0], s.tdata[7:4]);
  always @(posedge s.clk) begin
    if (s.tready || FAULT == 1) m.tdata <= smaller;
    if (s.tready) m.tvalid <= s.moves;
    if (!m.rst_n) m.tvalid <= 0;
  end
endmodule

module with_structs import members_pkg::*; (
    input clk, rst, input request_t request, input mode_t modes[2:1], output answer_t answer
);
  always @(posedge clk) begin
    answer.valid <= request.valid && request.mode == ON && modes[1] == TEST && modes[2] == OFF && !rst;
    answer.y <= min_sum(request.pair.a, request.pair.b);
  end
endmodule

// Two values a beat, with no valid.
module with_arrays (input phi, input signed [3:0] operands[2][2], output logic [3:0] results[1:0]);
  logic [3:0] early[1:0];
  always @(posedge phi) begin
    for (int i = 0; i < 2; i++) early[i] <= min_sum(operands[i][0], operands[i][1]);
    results <= early;
  end
endmodule
