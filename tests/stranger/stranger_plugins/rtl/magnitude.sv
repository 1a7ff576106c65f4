`include "limits.svh"

module magnitude (
  input  logic        clk,
  input  logic        rst,
  input  logic        s_valid,
  output logic        s_ready,
  input  logic [11:0] s_data,
  output logic        m_valid,
  input  logic        m_ready,
  output logic [5:0]  m_y,
  output logic [5:0]  m_b
);
  logic [5:0] a, y_q, b_q;
  logic valid_q;

  assign a = s_data[5:0];
  assign s_ready = !valid_q || m_ready;

  always_ff @(posedge clk) begin
    if (rst) valid_q <= 1'b0;
    else if (s_ready) valid_q <= s_valid;
    if (s_ready) begin
      y_q <= a == 6'b100000 ? `LARGEST : a[5] ? -a : a;
      b_q <= s_data[11:6];
    end
  end

  assign m_valid = valid_q;
  assign m_y = y_q;
  assign m_b = b_q;
endmodule
