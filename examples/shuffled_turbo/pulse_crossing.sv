// Carries rare pulses to an unrelated clock, as changes of a level.
module pulse_crossing (
    input  logic from_clk_i,
    input  logic from_rst_ni,
    input  logic pulse_i,
    input  logic to_clk_i,
    input  logic to_rst_ni,
    output logic pulse_o
);
  logic level_q;
  logic [2:0] seen_q;

  always_ff @(posedge from_clk_i) level_q <= from_rst_ni && level_q != pulse_i;
  always_ff @(posedge to_clk_i) seen_q <= to_rst_ni ? {seen_q[1:0], level_q} : '0;

  assign pulse_o = seen_q[2] != seen_q[1];
endmodule
