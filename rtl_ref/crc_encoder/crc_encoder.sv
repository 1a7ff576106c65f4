// Passes a message on at one bit a cycle, followed by its CRC. docs/blocks/encoders.md defines it.
module crc_encoder #(
  parameter int POLYNOMIAL = 'h186_4cfb  // with its highest power
) (
  input  logic clk_i,
  input  logic rst_ni,

  input  logic in_valid_i,
  output logic in_ready_o,
  input  logic in_bit_i,
  input  logic in_last_i,

  output logic out_valid_o,
  input  logic out_ready_i,
  output logic out_bit_o,
  output logic out_last_o
);

  localparam int DEGREE = $clog2(POLYNOMIAL + 1) - 1;
  localparam int COUNT_W = $clog2(DEGREE + 1);

  logic [DEGREE-1:0] remainder_q;
  logic [COUNT_W-1:0] left_q;  // parity bits that are still to be sent
  logic advance, is_parity, step, next_bit;

  assign advance = !out_valid_o || out_ready_i;
  assign is_parity = left_q != '0;
  assign step = advance && (is_parity || in_valid_i);
  assign in_ready_o = advance && !is_parity;
  // A parity bit cancels the feedback, so sending all of them clears the remainder.
  assign next_bit = is_parity ? remainder_q[DEGREE-1] : in_bit_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      out_valid_o <= 1'b0;
      left_q      <= '0;
      remainder_q <= '0;
    end else begin
      if (advance) out_valid_o <= step;
      if (step) begin
        left_q      <= is_parity ? left_q - COUNT_W'(1) : in_last_i ? COUNT_W'(DEGREE) : '0;
        remainder_q <= (remainder_q << 1) ^
                       (remainder_q[DEGREE-1] != next_bit ? DEGREE'(POLYNOMIAL) : '0);
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (step) begin
      out_bit_o  <= next_bit;
      out_last_o <= left_q == COUNT_W'(1);
    end
  end

endmodule
