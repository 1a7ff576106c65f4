// A systematic encoder over GF(2^BITS), one symbol a cycle. docs/blocks/encoders.md defines it.
module nb_ldpc_encoder #(
  parameter int BITS       = 2,
  parameter int POLYNOMIAL = 7,  // with its highest power
  parameter int N          = 3,
  parameter int K          = 2,
  // Field (N - K) i + j is what information symbol i, if it is 1, adds to parity symbol j.
  parameter logic [K*(N-K)*BITS-1:0] GENERATOR = 4'b1001,
  // Field c is the place of column c among the information symbols, followed by the parity symbols.
  parameter logic [20*N-1:0] SOURCES = 60'h00002_00001_00000
) (
  input  logic            clk_i,
  input  logic            rst_ni,

  input  logic            in_valid_i,
  output logic            in_ready_o,
  input  logic [BITS-1:0] in_symbol_i,

  output logic            out_valid_o,
  input  logic            out_ready_i,
  output logic [BITS-1:0] out_symbol_o,
  output logic            out_last_o
);

  localparam int M = N - K;
  localparam int INDEX_W = $clog2(N);
  localparam int ROW_W = K > 1 ? $clog2(K) : 1;

  // a b, by Horner's rule.
  function automatic logic [BITS-1:0] product(input logic [BITS-1:0] a, input logic [BITS-1:0] b);
    product = '0;
    for (int i = BITS - 1; i >= 0; i--) begin
      product = (product << 1) ^ (product[BITS-1] ? BITS'(POLYNOMIAL) : '0) ^ (b[i] ? a : '0);
    end
  endfunction

  logic [M*BITS-1:0] rows[K];
  logic [INDEX_W-1:0] sources[N];

  initial begin : fill
    for (int i = 0; i < K; i++) rows[i] = GENERATOR[M*BITS*i+:M*BITS];
    for (int c = 0; c < N; c++) sources[c] = SOURCES[20*c+:INDEX_W];
  end

  logic [INDEX_W-1:0] count_q;
  logic [BITS-1:0] symbol_q;
  logic [M*BITS-1:0] row_q, parity_q, added;
  logic [K*BITS-1:0] information_q;
  logic [N*BITS-1:0] codeword;
  logic sending_q, adding_q, first_q, take, advance, send;

  assign in_ready_o = !sending_q;
  assign take = in_valid_i && in_ready_o;
  assign advance = !out_valid_o || out_ready_i;
  assign send = sending_q && !adding_q && advance;
  assign codeword = {parity_q, information_q};

  for (genvar j = 0; j < M; j++) begin : g_parity
    assign added[BITS*j+:BITS] = product(symbol_q, row_q[BITS*j+:BITS]);
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      count_q     <= '0;
      sending_q   <= 1'b0;
      adding_q    <= 1'b0;
      out_valid_o <= 1'b0;
    end else begin
      if (take || send) begin
        if (count_q == (sending_q ? INDEX_W'(N - 1) : INDEX_W'(K - 1))) begin
          count_q   <= '0;
          sending_q <= !sending_q;
        end else begin
          count_q <= count_q + INDEX_W'(1);
        end
      end
      adding_q <= take;
      if (advance) out_valid_o <= send;
    end
  end

  always_ff @(posedge clk_i) begin
    if (take) begin
      row_q         <= rows[ROW_W'(count_q)];
      symbol_q      <= in_symbol_i;
      first_q       <= count_q == '0;
      information_q <= (K * BITS)'({in_symbol_i, information_q} >> BITS);
    end
    if (adding_q) parity_q <= (first_q ? '0 : parity_q) ^ added;
    if (send) begin
      out_symbol_o <= codeword[BITS*sources[count_q]+:BITS];
      out_last_o   <= count_q == INDEX_W'(N - 1);
    end
  end

endmodule
