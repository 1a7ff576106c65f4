// Takes a subframe's cfg, and follows the subcarriers and symbols that then pass.
module symbol_counter #(
  parameter int SYMBOLS = 12
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        cfg_valid_i,
  output logic        cfg_ready_o,
  input  logic [6:0]  cfg_n_prb_i,

  input  logic        step_i,
  input  logic        release_i,  // the subframe is over, so the next cfg may come
  output logic [10:0] width_o,
  output logic [10:0] subcarrier_o,
  output logic [3:0]  symbol_o,
  output logic        ends_symbol_o,
  output logic        ends_subframe_o
);

  logic [10:0] last_q;

  assign ends_symbol_o   = subcarrier_o == last_q;
  assign ends_subframe_o = ends_symbol_o && symbol_o == 4'(SYMBOLS - 1);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      cfg_ready_o <= 1'b1;
      {width_o, last_q, subcarrier_o, symbol_o} <= '0;
    end else if (cfg_ready_o) begin
      cfg_ready_o <= !cfg_valid_i;
      if (cfg_valid_i) begin
        width_o <= 11'd12 * cfg_n_prb_i;
        last_q  <= 11'd12 * cfg_n_prb_i - 1'b1;
      end
    end else begin
      cfg_ready_o <= release_i;
      if (step_i) subcarrier_o <= ends_symbol_o ? '0 : subcarrier_o + 1'b1;
      if (step_i && ends_symbol_o) symbol_o <= ends_subframe_o ? '0 : symbol_o + 1'b1;
    end
  end

endmodule
