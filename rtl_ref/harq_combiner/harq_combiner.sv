// LTE rate de-matching into soft buffers, one value a cycle. docs/blocks/harq-combiner.md defines
// its arithmetic, and gives its parameters and timing.
module harq_combiner #(
  parameter int K_MAX           = 6144,
  parameter int PROCESSES       = 8,
  parameter int LLR_W           = 6,
  parameter int LLR_F           = 2,
  parameter int LLR_OVERFLOW    = 1,
  parameter int BUFFER_W        = 8,
  parameter int BUFFER_F        = 2,
  parameter int BUFFER_ROUNDING = 3,
  parameter int BUFFER_OVERFLOW = 1,
  parameter int NCB             = 0   // 0 for whole circular buffers
) (
  input  logic                       clk_i,
  input  logic                       rst_ni,

  input  logic                       cfg_valid_i,
  output logic                       cfg_ready_o,
  input  logic [12:0]                cfg_k_i,
  input  logic [5:0]                 cfg_fillers_i,
  input  logic [19:0]                cfg_e_i,
  input  logic [1:0]                 cfg_rv_i,
  input  logic [3:0]                 cfg_process_i,
  input  logic                       cfg_fresh_i,

  input  logic                       in_valid_i,
  output logic                       in_ready_o,
  input  logic signed [LLR_W-1:0]    in_llr_i,
  input  logic                       in_scrambled_i,

  output logic                       out_valid_o,
  input  logic                       out_ready_i,
  output logic signed [BUFFER_W-1:0] out_d0_o,
  output logic signed [BUFFER_W-1:0] out_d1_o,
  output logic signed [BUFFER_W-1:0] out_d2_o,
  output logic                       out_last_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  localparam int K_SPACING = K_MAX <= 512 ? 8 : K_MAX <= 1024 ? 16 : K_MAX <= 2048 ? 32 : 64;

  if (K_MAX < 40 || K_MAX > 6144 || K_MAX % K_SPACING != 0) begin : g_bad_k_max
    error_K_MAX_must_be_an_LTE_block_size u_error ();
  end
  if (PROCESSES < 1 || PROCESSES > 16) begin : g_bad_processes
    error_PROCESSES_must_be_1_to_16 u_error ();
  end
  if (NCB != 0 && NCB <= 26 * ((K_MAX + 35) / 32)) begin : g_bad_ncb
    error_NCB_must_be_0_or_above_26_times_the_rows_of_K_MAX u_error ();
  end
  if (LLR_W < 3 || LLR_W > 24 || BUFFER_W < 3 || BUFFER_W > 24) begin : g_bad_width
    error_LLR_W_and_BUFFER_W_must_be_3_to_24 u_error ();
  end
  if (!fixed_pkg::is_rounding(BUFFER_ROUNDING)) begin : g_bad_rounding
    error_BUFFER_ROUNDING_must_be_0_to_4 u_error ();
  end
  if (!fixed_pkg::is_overflow(LLR_OVERFLOW) ||
      !fixed_pkg::is_overflow(BUFFER_OVERFLOW)) begin : g_bad_overflow
    error_LLR_OVERFLOW_and_BUFFER_OVERFLOW_must_be_0_to_2 u_error ();
  end

  localparam int COUNT_W = $clog2(K_MAX + 4);
  localparam int DEPTH = PROCESSES * (K_MAX + 4);
  localparam int ADDR_W = $clog2(DEPTH);
  localparam int VALUE_W = fixed_pkg::rounded_width(LLR_W + 1, LLR_F - BUFFER_F);
  localparam int SUM_W = fixed_pkg::larger(VALUE_W, BUFFER_W) + 1;
  localparam logic [BUFFER_W-1:0] LARGEST = {1'b0, {(BUFFER_W - 1){1'b1}}};

  typedef enum logic [2:0] {
    StConfigure,
    StPrepare,
    StClear,
    StCombine,
    StFlush,
    StOutput
  } state_e;

  state_e state_d, state_q;
  logic [COUNT_W-1:0] k_q, last_index, clear_index_q;
  logic [ADDR_W-1:0] base, base_q;
  logic [19:0] left_q;
  logic [5:0] fillers_q;
  logic [1:0] rv_q;
  logic fresh_q, clear, combine, take, fetched, flushed, output_busy, unused_k;

  // K is a multiple of 8.
  assign last_index = k_q | COUNT_W'(3);
  assign unused_k = ^cfg_k_i;

  assign cfg_ready_o = state_q == StConfigure;
  assign clear = state_q == StClear;
  assign combine = state_q == StCombine;
  assign flushed = state_q == StFlush && !fetched;
  assign take = in_valid_i && in_ready_o;

  always_comb begin
    state_d = state_q;

    case (state_q)
      StConfigure: if (cfg_valid_i) state_d = StPrepare;
      StPrepare: begin
        if (fresh_q) state_d = StClear;
        else state_d = StCombine;
      end
      StClear: if (clear_index_q == last_index) state_d = StCombine;
      StCombine: if (take && left_q == 20'd1) state_d = StFlush;
      StFlush: if (flushed) state_d = StOutput;
      StOutput: if (!output_busy) state_d = StConfigure;
      default: state_d = StConfigure;
    endcase
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) state_q <= StConfigure;
    else state_q <= state_d;
  end

  const_multiplier #(.WIDTH(ADDR_W), .FACTOR(K_MAX + 4)) u_base (
    .value_i  (ADDR_W'(cfg_process_i)),
    .product_o(base)
  );

  always_ff @(posedge clk_i) begin
    clear_index_q <= clear ? clear_index_q + COUNT_W'(1) : '0;

    if (cfg_valid_i && cfg_ready_o) begin
      k_q       <= cfg_k_i[COUNT_W-1:0];
      fillers_q <= cfg_fillers_i;
      left_q    <= cfg_e_i;
      rv_q      <= cfg_rv_i;
      base_q    <= base;
      fresh_q   <= cfg_fresh_i;
    end else if (take) begin
      left_q <= left_q - 20'd1;
    end
  end

  logic place_valid;
  logic [1:0] place_stream;
  logic [COUNT_W-1:0] place_index;

  circular_buffer_walk #(.COUNT_W(COUNT_W), .NCB(NCB)) u_walk (
    .clk_i,
    .run_i       (combine),
    .last_index_i(last_index),
    .fillers_i   (fillers_q),
    .rv_i        (rv_q),
    .valid_o     (place_valid),
    .ready_i     (in_valid_i),
    .stream_o    (place_stream),
    .index_o     (place_index)
  );

  assign in_ready_o = combine && place_valid;

  logic signed [LLR_W-1:0] fitted;
  logic signed [LLR_W:0] extended;
  logic signed [VALUE_W-1:0] value;

  fixed_fit #(.IN_W(LLR_W), .OUT_W(LLR_W), .OVERFLOW(LLR_OVERFLOW)) u_fit_llr (
    .value_i(in_llr_i),
    .value_o(fitted)
  );

  assign extended = (LLR_W + 1)'(fitted);

  fixed_round #(.IN_W(LLR_W + 1), .DROP(LLR_F - BUFFER_F), .ROUNDING(BUFFER_ROUNDING)) u_round (
    .value_i(in_scrambled_i ? -extended : extended),
    .value_o(value)
  );

  // A value reads its place as it is taken, has it `fetched` in the next cycle, and writes the sum
  // in the third. The walk passes at least 52 other entries before it returns, so no read meets a
  // write that is under way. StFlush keeps the output's first read behind the last write.
  logic output_read, unused_tail, add, filler_q;
  logic [COUNT_W-1:0] output_beat, index;
  logic [ADDR_W-1:0] address, fetched_address, add_address;
  logic [1:0] fetched_stream, add_stream;
  logic [3*BUFFER_W-1:0] stored;
  logic signed [VALUE_W-1:0] fetched_value, add_value;
  logic signed [BUFFER_W-1:0] so_far, sum;

  assign index = clear ? clear_index_q : output_busy ? output_beat : place_index;
  assign address = base_q + ADDR_W'(index);

  delay_line #(.WIDTH(2 + ADDR_W + VALUE_W), .CYCLES(1)) u_delay_fetched (
    .clk_i,
    .rst_ni,
    .valid_i(take),
    .data_i ({place_stream, address, value}),
    .valid_o(fetched),
    .data_o ({fetched_stream, fetched_address, fetched_value})
  );

  delay_line #(.WIDTH(2 + ADDR_W + VALUE_W + BUFFER_W), .CYCLES(1)) u_delay_add (
    .clk_i,
    .rst_ni,
    .valid_i(fetched),
    .data_i ({fetched_stream, fetched_address, fetched_value,
              stored[BUFFER_W*fetched_stream+:BUFFER_W]}),
    .valid_o(add),
    .data_o ({add_stream, add_address, add_value, so_far})
  );

  always_ff @(posedge clk_i) begin
    if (output_read) filler_q <= output_beat < COUNT_W'(fillers_q);
  end

  fixed_fit #(.IN_W(SUM_W), .OUT_W(BUFFER_W), .OVERFLOW(BUFFER_OVERFLOW)) u_fit_sum (
    .value_i(SUM_W'(so_far) + SUM_W'(add_value)),
    .value_o(sum)
  );

  for (genvar s = 0; s < 3; s++) begin : g_stream
    sdp_ram #(.WIDTH(BUFFER_W), .DEPTH(DEPTH)) u_ram (
      .clk_i,
      .write_i(clear || (add && add_stream == 2'(s))),
      .waddr_i(clear ? address : add_address),
      .wdata_i(clear ? '0 : sum),
      .read_i (output_read || (take && place_stream == 2'(s))),
      .raddr_i(address),
      .rdata_o(stored[BUFFER_W*s+:BUFFER_W])
    );
  end

  turbo_output_stream #(.WIDTH(3 * BUFFER_W), .COUNT_W(COUNT_W), .TAIL_BEATS(4)) u_output (
    .clk_i,
    .rst_ni,
    .start_i(flushed),
    .k_i    (k_q),
    .busy_o (output_busy),
    .read_o (output_read),
    .tail_o (unused_tail),
    .beat_o (output_beat),
    .data_i (filler_q ? {stored[2*BUFFER_W+:BUFFER_W], LARGEST, LARGEST} : stored),
    .valid_o(out_valid_o),
    .ready_i(out_ready_i),
    .data_o ({out_d2_o, out_d1_o, out_d0_o}),
    .last_o (out_last_o)
  );

endmodule
