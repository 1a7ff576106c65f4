// The handshake of one stream that goes to several sinks. Each sink takes a beat once, when it can.
// The beat ends when the last has taken it, so no valid waits for a ready.
module stream_fork #(
  parameter int SINKS = 2
) (
  input  logic             clk_i,
  input  logic             rst_ni,

  input  logic             valid_i,
  output logic             ready_o,

  output logic [SINKS-1:0] valid_o,
  input  logic [SINKS-1:0] ready_i
);

  logic [SINKS-1:0] taken_q;

  assign valid_o = {SINKS{valid_i}} & ~taken_q;
  assign ready_o = &(taken_q | ready_i);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) taken_q <= '0;
    else if (valid_i) taken_q <= ready_o ? '0 : taken_q | ready_i;
  end

endmodule
