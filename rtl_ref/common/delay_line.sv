// Delays a word and its valid flag by CYCLES >= 1. Only the flag is reset.
module delay_line #(
  parameter int WIDTH  = 8,
  parameter int CYCLES = 1
) (
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             valid_i,
  input  logic [WIDTH-1:0] data_i,
  output logic             valid_o,
  output logic [WIDTH-1:0] data_o
);

  for (genvar i = 0; i < CYCLES; i++) begin : g_stage
    logic valid_d, valid_q;
    logic [WIDTH-1:0] data_d, data_q;

    if (i == 0) begin : g_first
      assign valid_d = valid_i;
      assign data_d  = data_i;
    end else begin : g_later
      assign valid_d = g_stage[i-1].valid_q;
      assign data_d  = g_stage[i-1].data_q;
    end

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) valid_q <= 1'b0;
      else valid_q <= valid_d;
    end

    always_ff @(posedge clk_i) data_q <= data_d;
  end

  assign valid_o = g_stage[CYCLES-1].valid_q;
  assign data_o  = g_stage[CYCLES-1].data_q;

endmodule
