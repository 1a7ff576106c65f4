// Two banks of a word for each symbol. The checks work in one, while the other is sent and loaded.
//
// No two users have the same bank at once. A word shows in the cycle after its read.
module nb_ldpc_banks #(
  parameter int N        = 2,
  parameter int WIDTH    = 8,
  parameter int COLUMN_W = fixed_pkg::index_width(N)
) (
  input  logic                clk_i,

  input  logic                load_i,
  input  logic                load_bank_i,
  input  logic [COLUMN_W-1:0] load_column_i,
  input  logic [WIDTH-1:0]    load_word_i,

  input  logic                work_bank_i,
  input  logic                read_i,
  input  logic [COLUMN_W-1:0] read_column_i,
  output logic [WIDTH-1:0]    read_word_o,
  input  logic                write_i,
  input  logic [COLUMN_W-1:0] write_column_i,
  input  logic [WIDTH-1:0]    write_word_i,

  input  logic                send_i,
  input  logic                send_bank_i,
  input  logic [COLUMN_W-1:0] send_column_i,
  output logic [WIDTH-1:0]    send_word_o
);

  logic sent_bank_q;

  for (genvar b = 0; b < 2; b++) begin : g_bank
    logic load, send, work;
    logic [WIDTH-1:0] word;

    assign load = load_i && load_bank_i == 1'(b);
    assign send = send_i && send_bank_i == 1'(b);
    assign work = work_bank_i == 1'(b);

    sdp_ram #(.WIDTH(WIDTH), .DEPTH(N)) u_words (
      .clk_i,
      .write_i(load || (work && write_i)),
      .waddr_i(load ? load_column_i : write_column_i),
      .wdata_i(load ? load_word_i : write_word_i),
      .read_i (send || (work && read_i)),
      .raddr_i(send ? send_column_i : read_column_i),
      .rdata_o(word)
    );
  end

  always_ff @(posedge clk_i) sent_bank_q <= send_bank_i;

  assign read_word_o = work_bank_i ? g_bank[1].word : g_bank[0].word;
  assign send_word_o = sent_bank_q ? g_bank[1].word : g_bank[0].word;

endmodule
