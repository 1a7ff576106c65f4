// Reads a decoded frame out of synchronous memories into a registered valid/ready stream.
//
// data_i must follow read_o by one cycle and hold until the next read. The memories are in use
// from the cycle after start_i for as long as busy_o is high.
module turbo_output_stream #(
  parameter int WIDTH      = 10,
  parameter int COUNT_W    = 13,
  parameter int TAIL_BEATS = 0
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               start_i,
  input  logic [COUNT_W-1:0] k_i,
  output logic               busy_o,

  output logic               read_o,
  output logic               tail_o,
  output logic [COUNT_W-1:0] beat_o,
  input  logic [WIDTH-1:0]   data_i,

  output logic               valid_o,
  input  logic               ready_i,
  output logic [WIDTH-1:0]   data_o,
  output logic               last_o
);

  logic reading_q, fetched_q, fetched_last_q, valid_q, last_q;
  logic [COUNT_W-1:0] k_q, beat_q;
  logic [WIDTH-1:0] data_q;
  logic advance, final_beat;

  assign advance = !valid_q || ready_i;
  assign final_beat = beat_q == k_q + COUNT_W'(TAIL_BEATS - 1);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      reading_q <= 1'b0;
      fetched_q <= 1'b0;
      valid_q   <= 1'b0;
    end else begin
      reading_q <= start_i || (reading_q && !(advance && final_beat));
      if (advance) begin
        fetched_q <= reading_q;
        valid_q   <= fetched_q;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      k_q    <= k_i;
      beat_q <= '0;
    end else if (read_o) begin
      beat_q         <= beat_q + COUNT_W'(1);
      fetched_last_q <= final_beat;
    end

    if (advance && fetched_q) begin
      data_q <= data_i;
      last_q <= fetched_last_q;
    end
  end

  assign busy_o = reading_q || fetched_q;
  assign read_o = reading_q && advance;
  assign tail_o = beat_q >= k_q;
  assign beat_o = beat_q;

  assign valid_o = valid_q;
  assign data_o  = data_q;
  assign last_o  = last_q;

endmodule
