// Works out the angles of a subframe's two reference symbols, and holds them. A whole turn is 2^16.
//
// The settings must stand from start_i to done_o. turn_o follows its address by one cycle.
module reference_phases #(
  parameter  int N_RB   = 6,
  localparam int ADDR_W = $clog2(12 * N_RB)
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              start_i,
  output logic              done_o,

  input  logic [6:0]        n_prb_i,
  input  logic [8:0]        cell_id_i,
  input  logic [3:0]        subframe_i,
  input  logic [4:0]        delta_ss_i,
  input  logic [2:0]        cyclic_shift_i,
  input  logic [2:0]        dci_shift_i,
  input  logic              group_hopping_i,
  input  logic              sequence_hopping_i,

  input  logic              read_i,
  input  logic              slot_i,
  input  logic [ADDR_W-1:0] subcarrier_i,
  output logic [15:0]       turn_o
);

  // A hexadecimal digit for each value of the field, from the right.
  localparam logic [31:0] CELL_SHIFTS = 32'ha986_4320, GRANT_SHIFTS = 32'h9a82_4360;
  localparam logic [23:0] TWELFTH = 24'h15_5555;
  localparam int COUNT_W = $clog2(N_RB + 1);

  // The parts of a turn in which the base sequence counts: 8, or the Zadoff-Chu sequence's length.
  function automatic int period_of(input int n_prb);
    bit is_prime;
    period_of = 0;
    for (int p = 12 * n_prb - 1; period_of == 0 && n_prb > 2; p--) begin
      is_prime = 1'b1;
      for (int d = 2; d * d <= p; d++) if (p % d == 0) is_prime = 1'b0;
      if (is_prime) period_of = p;
    end
    if (n_prb <= 2) period_of = 8;
  endfunction

  typedef enum logic [3:0] {
    IDLE, CELL, PATTERN, SEED, HOP, GROUP, SHIFT, PRODUCT, ROOT, WRITE
  } state_e;

  state_e state_q;
  logic slot_q, divided, group_bit, shift_bit, v_q, write, write_slot, write_last, ends_symbol;
  logic [10:0] periods[N_RB+1], period_q, position_q, n_q, root_q, root, stride_q, base_q, chosen_q;
  logic [11:0] next_stride, next_base;
  logic [23:0] steps[N_RB+1], step_q, base_angle_q, shift_angle_q;
  logic [16:0] numerator, quotient, product_q;
  logic [4:0] divisor, remainder, cell_group_q, pattern_q, group_q, slot_number, next_twelfths;
  logic [6:0] group_bits_q;
  logic [7:0] group_byte_q, shift_byte_q, unused_fraction;
  logic [3:0] shift_q, twelfths_q, late_twelfths_q;
  logic [2:0] phi;
  logic [15:0] turn;
  logic [ADDR_W-1:0] write_subcarrier;
  logic unused_quotient;

  for (genvar i = 0; i <= N_RB; i++) begin : g_size
    localparam int PERIOD = period_of(i);
    assign periods[i] = 11'(PERIOD);
    assign steps[i]   = 24'(((1 << 25) / PERIOD + 1) / 2);
  end

  assign slot_number = {subframe_i, slot_q};
  assign ends_symbol = n_q + 1'b1 == 11'd12 * n_prb_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= IDLE;
      slot_q  <= 1'b0;
    end else begin
      case (state_q)
        IDLE: if (start_i) state_q <= CELL;
        CELL: if (divided) state_q <= PATTERN;
        PATTERN: if (divided) state_q <= SEED;
        SEED: state_q <= HOP;
        HOP: if (position_q == 11'd56 * slot_number + 11'd7) state_q <= GROUP;
        GROUP: if (divided) state_q <= SHIFT;
        SHIFT: if (divided) state_q <= PRODUCT;
        PRODUCT: state_q <= ROOT;
        ROOT: if (divided) state_q <= WRITE;
        default: begin
          if (ends_symbol) state_q <= slot_q ? IDLE : SEED;
          if (ends_symbol) slot_q <= !slot_q;
        end
      endcase
    end
  end

  always_comb begin
    case (state_q)
      CELL: numerator = 17'(cell_id_i);
      PATTERN: numerator = 17'(cell_id_i) + 17'(delta_ss_i);
      GROUP: numerator = 17'(pattern_q) + (group_hopping_i ? 17'(group_byte_q) : '0);
      SHIFT: begin
        numerator = 17'(shift_byte_q) + 17'(CELL_SHIFTS[4*cyclic_shift_i+:4]) +
                    17'(GRANT_SHIFTS[4*dci_shift_i+:4]);
      end
      default: numerator = product_q;
    endcase
  end

  assign divisor = state_q == SHIFT ? 5'd12 : state_q == ROOT ? 5'd31 : 5'd30;

  serial_divider #(.N_W(17), .D_W(5)) u_divider (
    .clk_i, .rst_ni,
    .run_i(state_q == CELL || state_q == PATTERN || state_q == GROUP || state_q == SHIFT ||
           state_q == ROOT),
    .numerator_i(numerator), .divisor_i(divisor),
    .done_o(divided), .quotient_o(quotient), .remainder_o(remainder)
  );

  gold_sequence u_group_sequence (
    .clk_i, .load_i(state_q == SEED), .c_init_i(31'(cell_group_q)), .step_i(1'b1), .bit_o(group_bit)
  );

  gold_sequence u_shift_sequence (
    .clk_i, .load_i(state_q == SEED), .c_init_i(31'({cell_group_q, pattern_q})), .step_i(1'b1),
    .bit_o(shift_bit)
  );

  short_sequences u_short (
    .group_i(group_q), .index_i(n_q[5:0] + (n_prb_i[1] ? 6'd12 : 6'd0)), .phi_o(phi)
  );

  // Rounding the quotient's half to the nearest gives q for v = 0, and the other way for v = 1.
  assign root            = quotient[11:1] + 11'(quotient[0] ^ v_q);
  assign unused_quotient = ^quotient[16:12];
  assign next_stride     = 12'(stride_q) + 12'(root_q);
  assign next_base       = 12'(base_q) - 12'(stride_q);
  assign next_twelfths   = 5'(twelfths_q) + 5'(shift_q);

  always_ff @(posedge clk_i) begin
    period_q     <= periods[COUNT_W'(n_prb_i)];
    step_q       <= steps[COUNT_W'(n_prb_i)];
    product_q    <= 17'(period_q) * 17'({group_q + 1'b1, 1'b0});
    position_q   <= state_q == HOP ? position_q + 1'b1 : '0;
    group_bits_q <= {group_bit, group_bits_q[6:1]};
    if (state_q == HOP) begin
      shift_byte_q <= {shift_bit, shift_byte_q[7:1]};
      if (position_q == 11'({slot_number, 3'd7})) group_byte_q <= {group_bit, group_bits_q};
      if (position_q == 11'(slot_number)) begin
        v_q <= shift_bit && sequence_hopping_i && !group_hopping_i && n_prb_i >= 7'd6;
      end
    end
    if (state_q == CELL) cell_group_q <= quotient[4:0];
    if (state_q == PATTERN) pattern_q <= remainder;
    if (state_q == GROUP) group_q <= remainder;
    if (state_q == SHIFT) shift_q <= remainder[3:0];

    // -q m (m + 1) / 2 falls by q (m + 1) from each subcarrier to the next, modulo the period.
    if (state_q != WRITE) begin
      {n_q, base_q, twelfths_q} <= '0;
      root_q   <= root;
      stride_q <= root;
    end else begin
      n_q        <= n_q + 1'b1;
      stride_q   <= 11'(next_stride >= 12'(period_q) ? next_stride - 12'(period_q) : next_stride);
      base_q     <= next_base[10:0] + (next_base[11] ? period_q : '0);
      twelfths_q <= 4'(next_twelfths >= 5'd12 ? next_twelfths - 5'd12 : next_twelfths);
    end
    chosen_q        <= n_prb_i < 7'd3 ? 11'(phi) : base_q;
    late_twelfths_q <= twelfths_q;
    base_angle_q    <= step_q * 24'(chosen_q);
    shift_angle_q   <= TWELFTH * 24'(late_twelfths_q);
  end

  assign {turn, unused_fraction} = base_angle_q + shift_angle_q;
  assign done_o = write && write_slot && write_last;

  delay_line #(.WIDTH(ADDR_W + 2), .CYCLES(2)) u_to_write (
    .clk_i, .rst_ni, .valid_i(state_q == WRITE), .data_i({ends_symbol, ADDR_W'(n_q), slot_q}),
    .valid_o(write), .data_o({write_last, write_subcarrier, write_slot})
  );

  sdp_ram #(.WIDTH(16), .DEPTH(2 * 12 * N_RB)) u_ram (
    .clk_i, .write_i(write), .waddr_i({write_subcarrier, write_slot}), .wdata_i(turn),
    .read_i, .raddr_i({subcarrier_i, slot_i}), .rdata_o(turn_o)
  );

endmodule
