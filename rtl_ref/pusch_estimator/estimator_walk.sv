// The values that one pass reads, one for each step_i. Each is a term of a short sum.
module estimator_walk #(
  parameter int SMOOTHING = 6
) (
  input  logic        clk_i,
  input  logic        restart_i,
  input  logic        step_i,
  input  logic [2:0]  pass_i,
  input  logic [10:0] width_i,

  output logic [10:0] subcarrier_o,
  output logic [3:0]  symbol_o,
  output logic        slot_o,
  output logic [1:0]  weight_o,  // in two's complement
  output logic        first_o,   // of a sum's terms
  output logic        last_o,
  output logic        counts_o,  // whether the sum's product belongs to the pass's total
  output logic        ends_pass_o
);

  logic [10:0] start_q, last_start_q;
  logic [11:0] reached;
  logic [4:0] term_q, terms;
  logic [3:0] row_q, stride;
  logic rows_first, last_term, last_row, last_start, is_inside;

  always_comb begin
    case (pass_i)
      estimator_pkg::BENDS: {terms, stride} = {5'd3, 4'd1};
      estimator_pkg::ALONG, estimator_pkg::ACROSS: {terms, stride} = {5'd4, 4'd4};
      estimator_pkg::CHANGE: {terms, stride} = {5'd12, 4'd12};
      estimator_pkg::SMOOTH: {terms, stride} = {5'(2 * SMOOTHING + 1), 4'd1};
      default: {terms, stride} = {5'd1, 4'd1};
    endcase
  end

  // A row is a slot, or in the last pass a symbol.
  assign rows_first = pass_i != estimator_pkg::ALONG && pass_i != estimator_pkg::OUTPUT;
  assign last_term  = term_q + 1'b1 == terms;
  assign last_row   = row_q == (pass_i == estimator_pkg::OUTPUT ? 4'd13 : 4'd1);
  assign last_start = start_q == last_start_q;

  assign reached   = 12'(start_q) + 12'(term_q) -
                     (pass_i == estimator_pkg::SMOOTH ? 12'(SMOOTHING) : '0);
  assign is_inside = reached < 12'(width_i);

  assign subcarrier_o = is_inside ? reached[10:0] : '0;
  assign slot_o       = row_q[0];
  assign symbol_o     = pass_i == estimator_pkg::OUTPUT ? row_q : slot_o ? 4'd10 : 4'd3;
  assign weight_o     = !is_inside ? 2'd0 :
                        pass_i == estimator_pkg::BENDS && term_q == 5'd1 ? -2'd2 :
                        pass_i == estimator_pkg::CHANGE && !slot_o ? -2'd1 : 2'd1;
  assign first_o      = term_q == '0 && !(pass_i == estimator_pkg::CHANGE && slot_o);
  assign last_o       = last_term && !(pass_i == estimator_pkg::CHANGE && !slot_o);
  assign counts_o     = pass_i == estimator_pkg::ALONG ? start_q != '0 :
                        pass_i != estimator_pkg::ACROSS || slot_o;
  assign ends_pass_o  = last_term && last_row && last_start;

  always_ff @(posedge clk_i) begin
    if (restart_i) begin
      {start_q, term_q, row_q} <= '0;
      last_start_q <= width_i - (pass_i == estimator_pkg::SMOOTH ? 11'd1 : 11'(terms));
    end else if (step_i) begin
      term_q <= last_term ? '0 : term_q + 1'b1;
      if (last_term && (last_row || !rows_first)) begin
        start_q <= last_start ? '0 : start_q + 11'(stride);
      end
      if (last_term && (last_start || rows_first)) begin
        row_q <= last_row ? '0 : row_q + (row_q == 4'd2 || row_q == 4'd9 ? 4'd2 : 4'd1);
      end
    end
  end

endmodule
