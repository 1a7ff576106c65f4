// Passes the two banks from the input to the checks and on to the output, with their settings.
module nb_ldpc_frames #(
  parameter int COLUMN_W = 1
) (
  input  logic                clk_i,
  input  logic                rst_ni,

  input  logic                cfg_valid_i,
  output logic                cfg_ready_o,
  input  logic [7:0]          cfg_iterations_i,
  input  logic [COLUMN_W-1:0] cfg_last_column_i,

  output logic                load_bank_o,
  output logic [COLUMN_W-1:0] load_last_column_o,
  input  logic                loaded_i,

  output logic                work_o,
  output logic                work_bank_o,
  output logic [7:0]          work_iterations_o,
  input  logic                decoded_i,

  output logic                send_o,
  output logic                send_bank_o,
  output logic [COLUMN_W-1:0] send_last_column_o,
  input  logic                sent_i
);

  // Each counts frames modulo 4, and its low bit is the bank of the next one.
  logic [1:0] loaded_q, decoded_q, sent_q;
  logic loading_q, start;
  logic [7:0] iterations_q[2];
  logic [COLUMN_W-1:0] last_column_q[2];

  assign cfg_ready_o = !loading_q && loaded_q != sent_q + 2'd2;
  assign start = cfg_valid_i && cfg_ready_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      loading_q <= 1'b0;
      loaded_q  <= '0;
      decoded_q <= '0;
      sent_q    <= '0;
    end else begin
      loading_q <= start || (loading_q && !loaded_i);
      if (loaded_i) loaded_q <= loaded_q + 1'b1;
      if (decoded_i) decoded_q <= decoded_q + 1'b1;
      if (sent_i) sent_q <= sent_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (start) begin
      iterations_q[load_bank_o]  <= cfg_iterations_i;
      last_column_q[load_bank_o] <= cfg_last_column_i;
    end
  end

  assign load_bank_o = loaded_q[0];
  assign load_last_column_o = last_column_q[load_bank_o];
  assign work_o = decoded_q != loaded_q;
  assign work_bank_o = decoded_q[0];
  assign work_iterations_o = iterations_q[work_bank_o];
  assign send_o = sent_q != decoded_q;
  assign send_bank_o = sent_q[0];
  assign send_last_column_o = last_column_q[send_bank_o];

endmodule
