// Gives the position in the circular buffer of each value of a transmission, in the order in which
// the bit interleaver sends them (3GPP TS 38.212, 5.4.2).
//
// The settings hold from start_i on. ready_o is low while two divisions run, by subtraction. The
// walk counts among the positions that are no fillers, where the bits of a symbol lie a stride apart.
module nr_selection_walk (
  input  logic        clk_i,
  input  logic        start_i,
  input  logic        graph2_i,
  input  logic [8:0]  z_i,
  input  logic [13:0] f_i,
  input  logic [14:0] first_filler_i,
  input  logic [14:0] ncb_i,
  input  logic [19:0] symbols_i,
  input  logic [3:0]  qm_i,
  input  logic [1:0]  rv_i,
  output logic        ready_o,

  input  logic        step_i,
  output logic [14:0] position_o,
  output logic        last_o
);

  function automatic logic [14:0] add_modulo(input logic [14:0] a, input logic [14:0] b,
                                             input logic [14:0] modulus);
    logic [15:0] sum;
    sum = {1'b0, a} + {1'b0, b};
    add_modulo = sum >= {1'b0, modulus} ? sum[14:0] - modulus : sum[14:0];
  endfunction

  logic [5:0] columns;
  logic [20:0] product_q;
  logic [19:0] stride_q, left_q;
  logic [14:0] full_q, kept_q, k0_q, start, symbol_q, next_symbol, index_q;
  logic [3:0] bit_q;
  logic dividing, reducing, symbol_ends;

  assign columns = rv_i == 2'd0 ? 6'd0 :
                   rv_i == 2'd1 ? (graph2_i ? 6'd13 : 6'd17) :
                   rv_i == 2'd2 ? (graph2_i ? 6'd25 : 6'd33) : (graph2_i ? 6'd43 : 6'd56);
  assign dividing = product_q >= 21'(full_q);
  assign reducing = stride_q >= 20'(kept_q);
  assign start = k0_q < first_filler_i ? k0_q :
                 k0_q < first_filler_i + 15'(f_i) ? first_filler_i : k0_q - 15'(f_i);

  assign symbol_ends = bit_q == qm_i;
  assign next_symbol = add_modulo(symbol_q, 15'd1, kept_q);
  assign position_o = index_q < first_filler_i ? index_q : index_q + 15'(f_i);
  assign last_o = symbol_ends && left_q == 20'd1;

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      full_q    <= 15'(z_i) * (graph2_i ? 15'd50 : 15'd66);
      kept_q    <= ncb_i - 15'(f_i);
      product_q <= 21'(ncb_i) * 21'(columns);
      k0_q      <= '0;
      stride_q  <= symbols_i;
      left_q    <= symbols_i;
      bit_q     <= 4'd1;
      ready_o   <= 1'b0;
    end else if (!ready_o) begin
      if (dividing) {product_q, k0_q} <= {product_q - 21'(full_q), k0_q + 15'(z_i)};
      if (reducing) stride_q <= stride_q - 20'(kept_q);
      symbol_q <= start;
      index_q  <= start;
      ready_o  <= !dividing && !reducing;
    end else if (step_i) begin
      bit_q   <= symbol_ends ? 4'd1 : bit_q + 4'd1;
      index_q <= symbol_ends ? next_symbol : add_modulo(index_q, stride_q[14:0], kept_q);
      if (symbol_ends) {symbol_q, left_q} <= {next_symbol, left_q - 20'd1};
    end
  end

endmodule
