// Divides a number in each cycle, and takes 3 cycles for it. The divisor holds meanwhile.
module nr_divider (
  input  logic       clk_i,
  input  logic [8:0] dividend_i,
  input  logic [8:0] divisor_i,
  output logic [8:0] quotient_o,
  output logic [8:0] remainder_o
);

  // The dividend moves up into the remainder, and the quotient follows it in from below.
  function automatic logic [17:0] three_steps(input logic [17:0] given, input logic [8:0] divisor);
    logic [9:0] trial;
    three_steps = given;
    for (int i = 0; i < 3; i++) begin
      trial = {1'b0, three_steps[16:8]} - {1'b0, divisor};
      three_steps = trial[9] ? three_steps << 1 : {trial[8:0], three_steps[7:0], 1'b1};
    end
  endfunction

  logic [17:0] first_q, second_q;

  always_ff @(posedge clk_i) begin
    first_q <= three_steps({9'd0, dividend_i}, divisor_i);
    second_q <= three_steps(first_q, divisor_i);
    {remainder_o, quotient_o} <= three_steps(second_q, divisor_i);
  end

endmodule
