// Picks the information symbols out of a decoder's outputs, and also gives their bits one by one.
//
// A bit goes out as -1 if it is 1. Otherwise it is 0 if an element with that bit set costs
// nothing, and else 1. The CRC check can then tell an erasure from the zero word.
module nb_ldpc_information #(
  parameter int Q        = 4,
  parameter int N        = 4,
  parameter int K        = 2,
  parameter logic [N-1:0] INFORMATION = 4'b0011,  // marks K columns
  parameter int POST_W   = 8,
  parameter int PER_BEAT = 1,
  parameter int BITS     = $clog2(Q)
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic [PER_BEAT*POST_W-1:0] in_posterior_i,
  input  logic [BITS-1:0]            in_symbol_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic [BITS-1:0]            out_symbol_o,

  output logic                       bits_valid_o,
  input  logic                       bits_ready_i,
  output logic signed [2:0]          bits_llr_o,
  output logic                       bits_last_o
);

  localparam int COLUMN_W = fixed_pkg::index_width(N);
  localparam int COUNT_W = fixed_pkg::index_width(K);
  localparam int BIT_W = fixed_pkg::index_width(BITS);

  // The bits that any element of no cost has, among those of a beat from `first` on.
  function automatic logic [BITS-1:0] open_bits(
    input logic [PER_BEAT*POST_W-1:0] costs, input logic [BITS-1:0] first
  );
    open_bits = '0;
    for (int i = 0; i < PER_BEAT; i++) begin
      if (costs[i*POST_W+:POST_W] == '0) open_bits = open_bits | first | BITS'(i);
    end
  endfunction

  logic beat, whole, picked, bit_sent, symbol_sent;
  logic [BITS-1:0] element_q, open_q;
  logic [COLUMN_W-1:0] column_q;
  logic [COUNT_W-1:0] count_q;
  logic [BIT_W-1:0] bit_q;

  assign in_ready_o = !out_valid_o && !bits_valid_o;
  assign beat = in_valid_i && in_ready_o;
  assign whole = beat && element_q == BITS'(Q - PER_BEAT);
  assign picked = whole && INFORMATION[column_q];
  assign bit_sent = bits_valid_o && bits_ready_i;
  assign symbol_sent = bit_sent && bit_q == '0;
  assign bits_llr_o = out_symbol_o[bit_q] ? -3'sd1 : open_q[bit_q] ? 3'sd0 : 3'sd1;
  assign bits_last_o = bit_q == '0 && count_q == COUNT_W'(K - 1);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      element_q    <= '0;
      column_q     <= '0;
      count_q      <= '0;
      out_valid_o  <= 1'b0;
      bits_valid_o <= 1'b0;
    end else begin
      if (beat) element_q <= element_q + BITS'(PER_BEAT);
      if (whole) column_q <= column_q == COLUMN_W'(N - 1) ? '0 : column_q + 1'b1;
      if (symbol_sent) count_q <= bits_last_o ? '0 : count_q + 1'b1;
      out_valid_o  <= picked || (out_valid_o && !out_ready_i);
      bits_valid_o <= picked || (bits_valid_o && !symbol_sent);
    end
  end

  always_ff @(posedge clk_i) begin
    if (beat) begin
      open_q       <= (element_q == '0 ? '0 : open_q) | open_bits(in_posterior_i, element_q);
      out_symbol_o <= in_symbol_i;
      bit_q        <= BIT_W'(BITS - 1);
    end else if (bit_sent) begin
      bit_q <= bit_q - 1'b1;
    end
  end

endmodule
