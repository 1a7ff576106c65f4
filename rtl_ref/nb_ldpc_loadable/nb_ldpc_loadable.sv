// A layered GF(q) LDPC decoder that takes a matrix with each frame. The sizes are upper limits.
// docs/blocks/nb-ldpc-decoder-rtl.md describes it.
module nb_ldpc_loadable #(
  parameter int Q             = 4,
  parameter int POLYNOMIAL    = 7,
  parameter int N             = 4,
  parameter int ENTRIES       = 6,
  parameter int ROWS          = ENTRIES,
  parameter int ROW_WEIGHT    = 3,
  parameter int COLUMN_WEIGHT = 2,

  parameter int LLR_W         = 6,
  parameter int LLR_F         = 2,
  parameter int MSG_W         = 6,
  parameter int MSG_F         = 2,
  parameter int MSG_ROUNDING  = 3,
  parameter int POST_W        = 8,
  parameter int POST_F        = 2,
  parameter int POST_ROUNDING = 3,

  parameter int MIN_MAX       = 0,
  parameter int TRELLIS       = 0,
  parameter int BUBBLE        = 0,
  parameter int LIST_LENGTH   = Q,
  parameter int OFFSET        = 0,
  parameter int SCALE_TERMS   = 1,
  parameter int SCALE_FRAC    = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int EARLY_STOP    = 1,

  parameter int LANES         = Q <= 4 ? Q : 1,
  parameter int PER_BEAT      = 1,
  parameter int BIT_LLRS      = 0,

  localparam int IN_W         = nb_ldpc_pkg::beat_width(Q, PER_BEAT, LLR_W, BIT_LLRS)
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       cfg_valid_i,
  output logic                       cfg_ready_o,
  input  logic [7:0]                 cfg_iterations_i,
  input  logic [$clog2(N+1)-1:0]     cfg_symbols_i,

  input  logic                       matrix_valid_i,
  output logic                       matrix_ready_o,
  input  logic [$clog2(N)-1:0]       matrix_column_i,
  input  logic [$clog2(Q)-1:0]       matrix_value_i,
  input  logic                       matrix_row_end_i,
  input  logic                       matrix_last_i,

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic [IN_W-1:0]            in_llr_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic [PER_BEAT*POST_W-1:0] out_posterior_o,
  output logic [$clog2(Q)-1:0]       out_symbol_o,
  output logic                       out_last_o,

  output logic                       status_valid_o,
  input  logic                       status_ready_i,
  output logic [7:0]                 status_iterations_o,
  output logic                       status_ok_o
);

  if (N < 2) begin : g_bad_size
    error_N_must_be_at_least_2 u_error ();
  end

  localparam int COLUMN_W = fixed_pkg::index_width(N);
  localparam int ENTRY_W = fixed_pkg::index_width(ENTRIES);

  logic write, read, last, done;
  logic [ENTRY_W-1:0] entry, write_entry_q;
  logic [ENTRY_W-1:0] last_entry_q[2];
  logic [COLUMN_W-1:0] column;
  logic [$clog2(Q)-1:0] value;
  // Each counts matrices modulo 4, and its low bit is the half of the table that has the next one.
  logic [1:0] loaded_q, used_q;

  assign matrix_ready_o = loaded_q != used_q + 2'd2;
  assign write = matrix_valid_i && matrix_ready_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      write_entry_q <= '0;
      loaded_q      <= '0;
      used_q        <= '0;
    end else begin
      if (write) write_entry_q <= matrix_last_i ? '0 : write_entry_q + 1'b1;
      if (write && matrix_last_i) loaded_q <= loaded_q + 1'b1;
      if (done) used_q <= used_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (write) last_entry_q[loaded_q[0]] <= write_entry_q;
  end

  sdp_ram #(.WIDTH(1 + COLUMN_W + $clog2(Q)), .DEPTH(2 * fixed_pkg::larger(ENTRIES, 2))) u_table (
    .clk_i,
    .write_i(write),
    .waddr_i({write_entry_q, loaded_q[0]}),
    .wdata_i({matrix_row_end_i, matrix_column_i, matrix_value_i}),
    .read_i (read),
    .raddr_i({entry, used_q[0]}),
    .rdata_o({last, column, value})
  );

  nb_ldpc_core #(
    .Q(Q), .POLYNOMIAL(POLYNOMIAL), .N(N), .ENTRIES(ENTRIES), .ROWS(ROWS), .ROW_WEIGHT(ROW_WEIGHT),
    .COLUMN_WEIGHT(COLUMN_WEIGHT), .LLR_W(LLR_W), .LLR_F(LLR_F), .MSG_W(MSG_W), .MSG_F(MSG_F),
    .MSG_ROUNDING(MSG_ROUNDING), .POST_W(POST_W), .POST_F(POST_F), .POST_ROUNDING(POST_ROUNDING),
    .MIN_MAX(MIN_MAX), .LIST_LENGTH(LIST_LENGTH), .OFFSET(OFFSET), .SCALE_TERMS(SCALE_TERMS),
    .SCALE_FRAC(SCALE_FRAC), .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL),
    .SCALE_SHIFT(SCALE_SHIFT), .EARLY_STOP(EARLY_STOP), .LANES(LANES), .PER_BEAT(PER_BEAT),
    .TRELLIS(TRELLIS), .BUBBLE(BUBBLE), .BIT_LLRS(BIT_LLRS)
  ) u_core (
    .clk_i,
    .rst_ni,
    .cfg_valid_i,
    .cfg_ready_o,
    .cfg_iterations_i,
    .cfg_last_column_i (COLUMN_W'(cfg_symbols_i - 1'b1)),
    .table_ready_i     (used_q != loaded_q),
    .table_last_entry_i(last_entry_q[used_q[0]]),
    .table_done_o      (done),
    .table_read_o      (read),
    .table_entry_o     (entry),
    .table_column_i    (column),
    .table_value_i     (value),
    .table_last_i      (last),
    .in_valid_i,
    .in_ready_o,
    .in_llr_i,
    .out_valid_o,
    .out_ready_i,
    .out_posterior_o,
    .out_symbol_o,
    .out_last_o,
    .status_valid_o,
    .status_ready_i,
    .status_iterations_o,
    .status_ok_o
  );

endmodule
