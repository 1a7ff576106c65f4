// The terms of a Stockham DFT of UNIT * count_i points, one a cycle, pass by pass.
//
// After start_i, it gives each output's terms in turn. At the end of a pass it waits for stored_i.
module dft_schedule #(
  parameter  int UNIT      = 12,
  parameter  int COUNT_MAX = 25,
  parameter  int HALF_BIN  = 0,
  parameter  int SHIFTS    = -1,  // two bits a pass, the first lowest; -1 keeps the power steady
  localparam int COUNT_W   = $clog2(COUNT_MAX + 1),
  localparam int ADDR_W    = $clog2(UNIT * COUNT_MAX)
) (
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic [COUNT_W-1:0] count_i,
  input  logic               start_i,
  input  logic               stored_i,
  output logic               done_o,

  output logic               valid_o,
  output logic [ADDR_W-1:0]  address_o,
  output logic [15:0]        turn_o,
  output logic               first_o,  // of an output's terms
  output logic               last_o,
  output logic               ends_pass_o,
  output logic [1:0]         shift_o
);

  localparam int PLAN_W = 30 + 2 * ADDR_W;

  // {whether it is the last, radix, shift, stride, span, half of the angle from bin to bin}
  function automatic logic [PLAN_W-1:0] plan_of(input int size, input int pass);
    int span, radix, rest, shift;
    span  = 1;
    radix = 1;
    for (int i = 0; i <= pass; i++) begin
      span  = span * radix;
      rest  = size / span;
      radix = rest % 4 == 0 ? 4 : rest % 2 == 0 ? 2 : rest % 3 == 0 ? 3 : 5;
    end
    shift = pusch_pkg::unitary_shift(span * radix) - pusch_pkg::unitary_shift(span);
    if (SHIFTS >= 0) shift = SHIFTS >> 2 * pass;
    plan_of = {span * radix >= size, 3'(radix), 2'(shift % 4), ADDR_W'(size / radix), ADDR_W'(span),
               24'(((1 << 24) / (span * radix) + 1) / 2)};
    if (span >= size || size % (span * radix) != 0) plan_of = '1;
  endfunction

  typedef enum logic [2:0] {IDLE, PLAN, BEGIN, RUN, DRAIN} state_e;

  state_e state_q;
  logic [PLAN_W-1:0] plans[8*(COUNT_MAX+1)];
  logic [2:0] pass_q, radix_q, q_q, j_q;
  logic [ADDR_W-1:0] stride_q, span_q, k_q, base_q, offset_q;
  logic [23:0] half_step_q, start_angle, radix_turn, j_angle_q, angle_q, phase_q;
  logic last_pass_q, last_k, last_j;

  for (genvar i = 0; i < 8 * (COUNT_MAX + 1); i++) begin : g_plan
    localparam logic [PLAN_W-1:0] ENTRY = plan_of(UNIT * (i / 8), i % 8);
    assign plans[i] = ENTRY;
  end

  assign start_angle = HALF_BIN != 0 ? half_step_q : '0;
  assign radix_turn  = radix_q == 3'd2 ? 24'h80_0000 : radix_q == 3'd3 ? 24'h55_5555 :
                       radix_q == 3'd4 ? 24'h40_0000 : 24'h33_3333;
  assign last_k      = k_q + 1'b1 == span_q;
  assign last_j      = j_q + 1'b1 == radix_q;

  assign valid_o     = state_q == RUN;
  assign address_o   = base_q + k_q + offset_q;
  assign turn_o      = phase_q[23:8];
  assign first_o     = q_q == '0;
  assign last_o      = q_q + 1'b1 == radix_q;
  assign ends_pass_o = last_o && last_k && last_j && base_q + span_q == stride_q;
  assign done_o      = stored_i && last_pass_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= IDLE;
      pass_q  <= '0;
    end else begin
      case (state_q)
        IDLE: if (start_i) state_q <= PLAN;
        PLAN: state_q <= BEGIN;
        BEGIN: state_q <= RUN;
        RUN: if (ends_pass_o) state_q <= DRAIN;
        default: begin
          if (stored_i) state_q <= last_pass_q ? IDLE : PLAN;
          if (stored_i) pass_q <= last_pass_q ? '0 : pass_q + 1'b1;
        end
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    if (state_q == PLAN) begin
      {last_pass_q, radix_q, shift_o, stride_q, span_q, half_step_q} <= plans[{count_i, pass_q}];
    end
    if (state_q != RUN) begin
      {q_q, j_q, k_q, base_q, offset_q, phase_q} <= '0;
      j_angle_q <= start_angle;
      angle_q   <= start_angle;
    end else if (!last_o) begin
      q_q      <= q_q + 1'b1;
      offset_q <= offset_q + stride_q;
      phase_q  <= phase_q + angle_q;
    end else begin
      {q_q, offset_q, phase_q} <= '0;
      k_q     <= last_k ? '0 : k_q + 1'b1;
      angle_q <= !last_k ? angle_q + (half_step_q << 1) :
                 last_j ? start_angle : j_angle_q + radix_turn;
      if (last_k) begin
        j_q       <= last_j ? '0 : j_q + 1'b1;
        j_angle_q <= last_j ? start_angle : j_angle_q + radix_turn;
        if (last_j) base_q <= base_q + span_q;
      end
    end
  end

endmodule
