// Scales a subframe, corrects its offsets, and estimates its noise and its channel, in six passes
// over the stored subcarriers. docs/blocks/pusch.md defines it.
module pusch_estimator #(
  parameter  int N_RB            = 6,
  parameter  int ANTENNAS        = 2,
  parameter  int CORRECT_OFFSETS = 1,
  parameter  int SMOOTHING       = 6,
  parameter  int STEEPNESS       = -1,  // 0 for `average`, 3 for `linear`, -1 for `adaptive`
  parameter  int PHASE_BITS      = 10,
  parameter  int TWIDDLE         = 'h0d_0b_2_0,
  parameter  int FFT             = 'h12_02_2_0,
  parameter  int PILOTS          = 'h0c_08_2_0,
  parameter  int DATA            = 'h0c_08_2_0,
  parameter  int NOISE           = 'h12_10_2_0,
  parameter  int CHANNEL         = 'h0c_08_2_0,
  localparam int FFT_W           = pusch_pkg::width(FFT),
  localparam int DATA_W          = pusch_pkg::width(DATA),
  localparam int NOISE_W         = pusch_pkg::width(NOISE),
  localparam int CHANNEL_W       = pusch_pkg::width(CHANNEL)
) (
  input  logic                            clk_i,
  input  logic                            rst_ni,

  input  logic                            cfg_valid_i,
  output logic                            cfg_ready_o,
  input  logic [6:0]                      cfg_n_prb_i,
  input  logic [8:0]                      cfg_cell_id_i,
  input  logic [3:0]                      cfg_subframe_i,
  input  logic [4:0]                      cfg_delta_ss_i,
  input  logic [2:0]                      cfg_cyclic_shift_i,
  input  logic [2:0]                      cfg_dci_shift_i,
  input  logic                            cfg_group_hopping_i,
  input  logic                            cfg_sequence_hopping_i,

  input  logic                            in_valid_i,
  output logic                            in_ready_o,
  input  logic [2*ANTENNAS*FFT_W-1:0]     in_iq_i,

  output logic                            out_valid_o,
  input  logic                            out_ready_i,
  output logic [2*ANTENNAS*DATA_W-1:0]    out_data_o,
  output logic [2*ANTENNAS*CHANNEL_W-1:0] out_channel_o,

  output logic                            noise_valid_o,
  input  logic                            noise_ready_i,
  output logic signed [NOISE_W-1:0]       noise_n0_o
);

  localparam int ADDR_W = $clog2(12 * N_RB);
  localparam int TWIDDLE_W = pusch_pkg::width(TWIDDLE);
  localparam int SUM_W = pusch_pkg::width(PILOTS) + 5;
  localparam int PRODUCT_W = SUM_W + fixed_pkg::larger(SUM_W, TWIDDLE_W) + 1;
  localparam int TOTAL_W = PRODUCT_W + $clog2(N_RB * ANTENNAS);

  typedef enum logic [2:0] {IDLE, REFERENCE, BEGIN, WALK, DRAIN, DECIDE} state_e;

  typedef struct packed {
    logic [6:0] n_prb;
    logic [8:0] cell_id;
    logic [3:0] subframe;
    logic [4:0] delta_ss;
    logic [2:0] cyclic_shift;
    logic [2:0] dci_shift;
    logic       group_hopping;
    logic       sequence_hopping;
  } cfg_t;

  state_e state_q;
  cfg_t next_cfg_q, cfg_q;
  logic [2:0] pass_q;
  logic full, swap, referenced, room, step, drained, decided, is_output;
  logic [10:0] next_width, width_q;
  logic [4:0] next_exponent, exponent_q;
  logic [15:0] slope, drift, reference, ramp_q, start_q, turn_q;
  logic [1:0] steepness;
  logic [2*TWIDDLE_W-1:0] phasor;
  logic [2*ANTENNAS*FFT_W-1:0] values;
  logic [2*ANTENNAS*DATA_W-1:0] data;
  logic [2*ANTENNAS*CHANNEL_W-1:0] channel;
  logic [2*ANTENNAS*PRODUCT_W-1:0] products;
  logic [2*TOTAL_W-1:0] totals;

  // A value's place and its marks, at each point of the pipeline.
  logic [10:0] walk_subcarrier, look_subcarrier;
  logic [3:0] walk_symbol, look_symbol, read_symbol, value_symbol_q;
  logic [ADDR_W-1:0] read_subcarrier, store_subcarrier_q;
  logic [1:0] walk_weight, add_weight;
  logic walk_slot, walk_first, walk_last, walk_counts, walk_ends, look, look_slot, read;
  logic add, add_first, add_last, add_counts, add_slot, summed_q, store, store_counts, store_slot;
  logic unused_drained;

  // Control

  assign swap      = state_q == IDLE && full && !noise_valid_o;
  assign is_output = pass_q == estimator_pkg::OUTPUT;
  assign step      = state_q == WALK && (room || !is_output);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q       <= IDLE;
      pass_q        <= estimator_pkg::BENDS;
      noise_valid_o <= 1'b0;
    end else begin
      noise_valid_o <= noise_valid_o ? !noise_ready_i : decided && pass_q == estimator_pkg::BENDS;
      case (state_q)
        IDLE: if (swap) state_q <= REFERENCE;
        REFERENCE: if (referenced) state_q <= BEGIN;
        BEGIN: state_q <= WALK;
        WALK: if (step && walk_ends) state_q <= DRAIN;
        DRAIN: if (drained) state_q <= DECIDE;
        default: begin
          if (decided) state_q <= is_output ? IDLE : BEGIN;
          if (decided) pass_q <= is_output ? estimator_pkg::BENDS : pass_q + 1'b1;
        end
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) begin
      next_cfg_q <= {cfg_n_prb_i, cfg_cell_id_i, cfg_subframe_i, cfg_delta_ss_i, cfg_cyclic_shift_i,
                     cfg_dci_shift_i, cfg_group_hopping_i, cfg_sequence_hopping_i};
    end
    if (swap) {cfg_q, width_q, exponent_q} <= {next_cfg_q, next_width, next_exponent};
  end

  estimator_buffer #(.N_RB(N_RB), .ANTENNAS(ANTENNAS), .W(FFT_W)) u_buffer (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i, .in_valid_i, .in_ready_o, .in_iq_i,
    .full_o(full), .width_o(next_width), .exponent_o(next_exponent), .swap_i(swap),
    .read_i(read), .symbol_i(read_symbol), .subcarrier_i(read_subcarrier), .rdata_o(values)
  );

  estimator_walk #(.SMOOTHING(SMOOTHING)) u_walk (
    .clk_i, .restart_i(state_q == BEGIN), .step_i(step), .pass_i(pass_q), .width_i(width_q),
    .subcarrier_o(walk_subcarrier), .symbol_o(walk_symbol), .slot_o(walk_slot),
    .weight_o(walk_weight), .first_o(walk_first), .last_o(walk_last), .counts_o(walk_counts),
    .ends_pass_o(walk_ends)
  );

  delay_line #(.WIDTH(16), .CYCLES(1)) u_to_look (
    .clk_i, .rst_ni, .valid_i(step), .data_i({walk_slot, walk_symbol, walk_subcarrier}),
    .valid_o(look), .data_o({look_slot, look_symbol, look_subcarrier})
  );

  delay_line #(.WIDTH(4 + ADDR_W), .CYCLES(4)) u_to_read (
    .clk_i, .rst_ni, .valid_i(look), .data_i({look_symbol, ADDR_W'(look_subcarrier)}),
    .valid_o(read), .data_o({read_symbol, read_subcarrier})
  );

  delay_line #(.WIDTH(6), .CYCLES(10)) u_to_add (
    .clk_i, .rst_ni, .valid_i(step),
    .data_i({walk_weight, walk_first, walk_last, walk_counts, walk_slot}),
    .valid_o(add), .data_o({add_weight, add_first, add_last, add_counts, add_slot})
  );

  delay_line #(.WIDTH(2), .CYCLES(5)) u_to_store (
    .clk_i, .rst_ni, .valid_i(add && add_last), .data_i({add_counts, add_slot}),
    .valid_o(store), .data_o({store_counts, store_slot})
  );

  delay_line #(.WIDTH(1), .CYCLES(15)) u_to_drained (
    .clk_i, .rst_ni, .valid_i(step && walk_ends), .data_i(1'b0),
    .valid_o(drained), .data_o(unused_drained)
  );

  // The phasor by which each value is turned back

  reference_phases #(.N_RB(N_RB)) u_reference (
    .clk_i, .rst_ni, .start_i(swap), .done_o(referenced),
    .n_prb_i(cfg_q.n_prb), .cell_id_i(cfg_q.cell_id), .subframe_i(cfg_q.subframe),
    .delta_ss_i(cfg_q.delta_ss), .cyclic_shift_i(cfg_q.cyclic_shift), .dci_shift_i(cfg_q.dci_shift),
    .group_hopping_i(cfg_q.group_hopping), .sequence_hopping_i(cfg_q.sequence_hopping),
    .read_i(look), .slot_i(look_slot), .subcarrier_i(ADDR_W'(look_subcarrier)), .turn_o(reference)
  );

  always_ff @(posedge clk_i) begin
    ramp_q  <= slope * 16'(look_subcarrier);
    start_q <= drift * 16'(look_symbol);
    turn_q  <= ramp_q + start_q + (is_output ? '0 : reference);
  end

  phasor_table #(.PHASE_BITS(PHASE_BITS), .TWIDDLE(TWIDDLE)) u_phasor (
    .clk_i, .turn_i(turn_q), .phasor_o(phasor)
  );

  // The constants of the smoothing and of the line between the slots

  logic [TWIDDLE_W-1:0] shares[32], blends[64], blend_q;
  logic [4:0] terms_q;

  for (genvar count = 0; count < 32; count++) begin : g_share
    localparam int CODE = pusch_pkg::code_of(1.0 / fixed_pkg::larger(count, 1), TWIDDLE);
    assign shares[count] = TWIDDLE_W'(CODE);
  end

  for (genvar i = 0; i < 64; i++) begin : g_blend
    localparam int QUARTERS = i < 16 ? 0 : i / 16 + 1;
    localparam int CODE = pusch_pkg::code_of(0.5 + (i % 16 - 6.5) * QUARTERS / 28.0, TWIDDLE);
    assign blends[i] = TWIDDLE_W'(CODE);
  end

  always_ff @(posedge clk_i) begin
    value_symbol_q <= read_symbol;
    blend_q        <= blends[{steepness, value_symbol_q}];
    summed_q       <= add && add_last;
    if (add) terms_q <= (add_first ? '0 : terms_q) + 5'(add_weight[0]);
    if (state_q == BEGIN) store_subcarrier_q <= '0;
    else if (store && store_slot) store_subcarrier_q <= store_subcarrier_q + 1'b1;
  end

  for (genvar a = 0; a < ANTENNAS; a++) begin : g_antenna
    estimator_lane #(
      .N_RB(N_RB), .TWIDDLE(TWIDDLE), .FFT(FFT), .PILOTS(PILOTS), .DATA(DATA), .CHANNEL(CHANNEL)
    ) u_lane (
      .clk_i, .pass_i(pass_q), .exponent_i(exponent_q),
      .read_i(read && is_output), .subcarrier_i(read_subcarrier),
      .value_i(values[2*FFT_W*a+:2*FFT_W]), .phasor_i(phasor), .blend_i(blend_q),
      .data_o(data[2*DATA_W*a+:2*DATA_W]), .channel_o(channel[2*CHANNEL_W*a+:2*CHANNEL_W]),
      .add_i(add), .first_i(add_first), .weight_i(add_weight),
      .summed_i(summed_q), .share_i(shares[terms_q]),
      .product_o(products[2*PRODUCT_W*a+:2*PRODUCT_W]),
      .store_i(store && pass_q == estimator_pkg::SMOOTH ? {store_slot, !store_slot} : '0),
      .store_subcarrier_i(store_subcarrier_q)
    );
  end

  // The total of a pass

  for (genvar part = 0; part < 2; part++) begin : g_total
    logic signed [TOTAL_W-1:0] antennas_d, antennas_q, total_q;

    always_comb begin
      antennas_d = '0;
      for (int a = 0; a < ANTENNAS; a++) begin
        antennas_d += TOTAL_W'($signed(products[PRODUCT_W*(2*a+part)+:PRODUCT_W]));
      end
    end

    always_ff @(posedge clk_i) begin
      antennas_q <= antennas_d;
      if (state_q == BEGIN) total_q <= '0;
      else if (store && store_counts) total_q <= total_q + antennas_q;
    end

    assign totals[TOTAL_W*part+:TOTAL_W] = total_q;
  end

  estimator_decisions #(
    .ANTENNAS(ANTENNAS), .CORRECT_OFFSETS(CORRECT_OFFSETS), .STEEPNESS(STEEPNESS),
    .TOTAL_W(TOTAL_W), .TOTAL_F(2 * pusch_pkg::fraction(PILOTS)), .NOISE(NOISE)
  ) u_decisions (
    .clk_i, .rst_ni, .run_i(state_q == DECIDE), .pass_i(pass_q), .width_i(width_q),
    .total_re_i(totals[0+:TOTAL_W]), .total_im_i(totals[TOTAL_W+:TOTAL_W]), .done_o(decided),
    .noise_o(noise_n0_o), .slope_o(slope), .drift_o(drift), .steepness_o(steepness)
  );

  result_queue #(.WIDTH(2 * ANTENNAS * (DATA_W + CHANNEL_W)), .LATENCY(10)) u_queue (
    .clk_i, .rst_ni, .issue_i(step && is_output), .room_o(room),
    .valid_i(add && is_output), .data_i({channel, data}),
    .valid_o(out_valid_o), .ready_i(out_ready_i), .data_o({out_channel_o, out_data_o})
  );

endmodule
