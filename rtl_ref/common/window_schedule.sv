// Says which trellis step each recursion of a sliding-window decoder takes up in each cycle.
//
// With N = steps_i, and time 0 in the cycle after start_i:
//   - the forward recursion has step t at time t;
//   - the training run for the window that ends before step e counts down from step
//     e + TRAINING - 1, starting at time e + TRAINING, and idles over steps beyond the block;
//   - the backward recursion goes through the windows without a pause, starting as the first
//     training run ends, at time WINDOW + 2 TRAINING. If there is only one window it starts at N.
module window_schedule #(
  parameter int MAX_STEPS = 6147,
  parameter int WINDOW    = 64,
  parameter int TRAINING  = 16,
  parameter int STEP_W    = $clog2(MAX_STEPS + 1)
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              start_i,
  input  logic [STEP_W-1:0] steps_i,

  output logic              forward_valid_o,
  output logic [STEP_W-1:0] forward_step_o,

  output logic              train_valid_o,
  output logic [STEP_W-1:0] train_step_o,
  output logic              train_first_o,     // first step of a full-length training run

  output logic              backward_valid_o,
  output logic [STEP_W-1:0] backward_step_o,
  output logic              backward_first_o,  // first step of a window
  output logic              backward_seed_o,   // an earlier window starts from this step's beta
  output logic              backward_last_o    // last step of the pass
);

  localparam int TIME_W = $clog2(MAX_STEPS + 2 * WINDOW + 2 * TRAINING);
  localparam logic [TIME_W-1:0] ONE = TIME_W'(1);
  localparam logic [TIME_W-1:0] LENGTH = TIME_W'(WINDOW);
  localparam logic [TIME_W-1:0] FIRST_SEED = TIME_W'(WINDOW + TRAINING);
  localparam logic [TIME_W-1:0] LAG = TIME_W'(WINDOW + 2 * TRAINING);

  logic busy_q, backward_q, first_q;
  logic [TIME_W-1:0] steps, time_q, step_q, begin_q, end_q, seed_q;
  logic [TIME_W-1:0] next_begin, next_end;
  logic one_window, backward_start, window_done;

  assign steps = TIME_W'(steps_i);
  assign one_window = steps <= LENGTH;
  assign backward_start = busy_q && time_q == (one_window ? steps - ONE : LAG - ONE);
  assign window_done = backward_q && step_q == begin_q;

  assign next_begin = backward_q ? end_q : '0;
  assign next_end = next_begin + LENGTH < steps ? next_begin + LENGTH : steps;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      busy_q     <= 1'b0;
      backward_q <= 1'b0;
    end else begin
      busy_q     <= start_i || (busy_q && !backward_last_o);
      backward_q <= backward_start || (backward_q && !backward_last_o);
    end
  end

  always_ff @(posedge clk_i) begin
    if (start_i) time_q <= '0;
    else if (busy_q) time_q <= time_q + ONE;

    if (start_i) seed_q <= FIRST_SEED;
    else if (backward_seed_o) seed_q <= seed_q + LENGTH;

    first_q <= backward_start || window_done;
    if (backward_start || window_done) begin
      begin_q <= next_begin;
      end_q   <= next_end;
      step_q  <= next_end - ONE;
    end else if (backward_q) begin
      step_q <= step_q - ONE;
    end
  end

  assign forward_valid_o = busy_q && time_q < steps;
  assign forward_step_o  = time_q[STEP_W-1:0];

  assign backward_valid_o = backward_q;
  assign backward_step_o  = step_q[STEP_W-1:0];
  assign backward_first_o = backward_q && first_q;
  assign backward_seed_o  = backward_q && step_q == seed_q;
  assign backward_last_o  = window_done && end_q == steps;

  if (TRAINING > 0) begin : g_training
    localparam int PHASE_W = $clog2(WINDOW + 1);

    logic training_q, training_start;
    logic [PHASE_W-1:0] phase_q;
    logic [TIME_W-1:0] train_step_q;

    assign training_start = !one_window && time_q == FIRST_SEED - ONE;

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) training_q <= 1'b0;
      else training_q <= busy_q && !backward_last_o && (training_q || training_start);
    end

    // Each run starts from the step that the forward recursion had in the cycle before.
    always_ff @(posedge clk_i) begin
      if (!training_q || phase_q == PHASE_W'(WINDOW - 1)) begin
        phase_q      <= '0;
        train_step_q <= time_q;
      end else begin
        phase_q      <= phase_q + PHASE_W'(1);
        train_step_q <= train_step_q - ONE;
      end
    end

    assign train_valid_o = training_q && phase_q < PHASE_W'(TRAINING) && train_step_q < steps;
    assign train_step_o  = train_step_q[STEP_W-1:0];
    assign train_first_o = train_valid_o && phase_q == '0;
  end else begin : g_no_training
    assign train_valid_o = 1'b0;
    assign train_step_o  = '0;
    assign train_first_o = 1'b0;
  end

endmodule
