// The LTE turbo encoder and rate matcher, one bit a cycle. docs/blocks/encoders.md defines it.
module turbo_encoder #(
  parameter int K_MAX = 6144
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        cfg_valid_i,
  output logic        cfg_ready_o,
  input  logic [12:0] cfg_k_i,
  input  logic [5:0]  cfg_fillers_i,
  input  logic [19:0] cfg_e_i,
  input  logic [1:0]  cfg_rv_i,

  input  logic        in_valid_i,
  output logic        in_ready_o,
  input  logic        in_bit_i,

  output logic        out_valid_o,
  input  logic        out_ready_i,
  output logic        out_bit_o,
  output logic        out_last_o
);

  localparam int COUNT_W = $clog2(K_MAX + 4);

  typedef enum logic [2:0] {
    StConfigure,
    StLoad,
    StEncode,
    StTail,
    StSelect
  } state_e;

  state_e state_q;
  logic [12:0] k_q;
  logic [5:0] fillers_q;
  logic [19:0] left_q;
  logic [1:0] rv_q, stream, stream_q;
  logic [COUNT_W-1:0] count_q, written_q, interleaved, index, last_index;
  logic load, is_last, stepping_q, tail_q, natural_bit, interleaved_bit, parity_1, parity_2;
  logic [11:0] tails;
  logic [2:0] triple, selected;
  logic place_valid, advance, select;

  assign cfg_ready_o = state_q == StConfigure;
  assign in_ready_o = state_q == StLoad;
  assign load = in_valid_i && in_ready_o;
  assign is_last = count_q == COUNT_W'(k_q) - COUNT_W'(1);
  assign last_index = COUNT_W'(k_q) + COUNT_W'(3);

  // The message is held twice, so that both encoders read a bit in every cycle.
  logic loaded_bit;

  assign loaded_bit = in_bit_i && count_q >= COUNT_W'(fillers_q);

  sdp_ram #(.WIDTH(1), .DEPTH(K_MAX + 4)) u_natural (
    .clk_i,
    .write_i(load),
    .waddr_i(count_q),
    .wdata_i(loaded_bit),
    .read_i (state_q == StEncode),
    .raddr_i(count_q),
    .rdata_o(natural_bit)
  );

  sdp_ram #(.WIDTH(1), .DEPTH(K_MAX + 4)) u_interleaved (
    .clk_i,
    .write_i(load),
    .waddr_i(count_q),
    .wdata_i(loaded_bit),
    .read_i (state_q == StEncode),
    .raddr_i(interleaved),
    .rdata_o(interleaved_bit)
  );

  qpp_address #(.ADDR_W(COUNT_W), .K_MAX(K_MAX)) u_address (
    .clk_i,
    .lookup_i (state_q == StLoad),
    .k_i      (k_q),
    .run_i    (state_q == StEncode),
    .address_o(interleaved)
  );

  constituent_encoder u_first (
    .clk_i,
    .clear_i (state_q == StLoad),
    .step_i  (stepping_q),
    .bit_i   (natural_bit),
    .parity_o(parity_1),
    .tail_o  (tails[11:6])
  );

  constituent_encoder u_second (
    .clk_i,
    .clear_i (state_q == StLoad),
    .step_i  (stepping_q),
    .bit_i   (interleaved_bit),
    .parity_o(parity_2),
    .tail_o  (tails[5:0])
  );

  // K is a multiple of 8, so the low bits of the index count the four triples of the tail.
  logic [1:0] from_end;

  assign from_end = ~written_q[1:0];
  assign triple = tail_q ? tails[3*from_end+:3] : {natural_bit, parity_1, parity_2};

  sdp_ram #(.WIDTH(3), .DEPTH(K_MAX + 4)) u_codeword (
    .clk_i,
    .write_i(stepping_q || tail_q),
    .waddr_i(written_q),
    .wdata_i(triple),
    .read_i (select),
    .raddr_i(index),
    .rdata_o(selected)
  );

  // The walk offers its first place a cycle after it starts, when the last triple has been written.
  circular_buffer_walk #(.COUNT_W(COUNT_W)) u_walk (
    .clk_i,
    .run_i       (state_q == StSelect),
    .last_index_i(last_index),
    .fillers_i   (fillers_q),
    .rv_i        (rv_q),
    .valid_o     (place_valid),
    .ready_i     (advance),
    .stream_o    (stream),
    .index_o     (index)
  );

  assign advance = !out_valid_o || out_ready_i;
  assign select = state_q == StSelect && place_valid && advance;
  assign out_bit_o = selected[2'd2-stream_q];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q     <= StConfigure;
      stepping_q  <= 1'b0;
      tail_q      <= 1'b0;
      out_valid_o <= 1'b0;
    end else begin
      case (state_q)
        StConfigure: if (cfg_valid_i) state_q <= StLoad;
        StLoad:      if (load && is_last) state_q <= StEncode;
        StEncode:    if (is_last) state_q <= StTail;
        StTail:      if (count_q == last_index) state_q <= StSelect;
        default:     if (select && left_q == 20'd1) state_q <= StConfigure;
      endcase
      stepping_q <= state_q == StEncode;
      tail_q     <= state_q == StTail;
      if (advance) out_valid_o <= select;
    end
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) {k_q, fillers_q, left_q, rv_q} <= {cfg_k_i, cfg_fillers_i, cfg_e_i, cfg_rv_i};
    else if (select) left_q <= left_q - 20'd1;

    if (cfg_ready_o || (load && is_last)) count_q <= '0;
    else if (load || state_q == StEncode || state_q == StTail) count_q <= count_q + COUNT_W'(1);
    written_q <= count_q;

    if (select) begin
      stream_q   <= stream;
      out_last_o <= left_q == 20'd1;
    end
  end

endmodule
