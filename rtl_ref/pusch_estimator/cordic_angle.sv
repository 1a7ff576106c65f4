// The angle of a complex number in 12 steps. A whole turn is 2^16. While run_i is high it works,
// and then raises done_o for one cycle. W must leave two spare bits above the inputs.
module cordic_angle #(
  parameter int W = 40
) (
  input  logic                clk_i,
  input  logic                rst_ni,
  input  logic                run_i,
  input  logic signed [W-1:0] re_i,
  input  logic signed [W-1:0] im_i,
  output logic                done_o,
  output logic signed [15:0]  angle_o
);

  logic busy_q, shifted_q;
  logic [3:0] step_q;
  logic signed [15:0] arcs[12];
  logic signed [W-1:0] x_q, y_q, small_x_q, small_y_q;

  for (genvar i = 0; i < 12; i++) begin : g_arc
    localparam int ARC = $rtoi($atan(1.0 / (1 << i)) / 6.283185307179586 * 65536.0 + 0.5);
    assign arcs[i] = 16'(ARC);
  end

  assign done_o = step_q == 4'd12;

  // A step takes two cycles: one to shift, and one to add.
  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {busy_q, shifted_q, step_q} <= '0;
    end else if (!run_i || done_o) begin
      {busy_q, shifted_q, step_q} <= '0;
    end else begin
      busy_q <= 1'b1;
      if (busy_q) {step_q, shifted_q} <= {step_q, shifted_q} + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    small_x_q <= x_q >>> step_q;
    small_y_q <= y_q >>> step_q;
    if (!busy_q) begin
      x_q     <= re_i < 0 ? -re_i : re_i;
      y_q     <= re_i < 0 ? -im_i : im_i;
      angle_o <= {re_i < 0, 15'b0};
    end else if (shifted_q) begin
      x_q     <= y_q < 0 ? x_q - small_y_q : x_q + small_y_q;
      y_q     <= y_q < 0 ? y_q + small_x_q : y_q - small_x_q;
      angle_o <= y_q < 0 ? angle_o - arcs[step_q] : angle_o + arcs[step_q];
    end
  end

endmodule
