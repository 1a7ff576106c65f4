// Runs through the table of entries once for each iteration, and ends the frame.
//
// The pipeline drains only where the syndrome decides what comes next.
module nb_ldpc_control #(
  parameter int ENTRY_W    = 1,
  parameter int IN_FLIGHT  = 12,
  parameter bit EARLY_STOP = 1'b1
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               work_i,        // a frame and its table are loaded
  input  logic [7:0]         iterations_i,
  input  logic [ENTRY_W-1:0] last_entry_i,
  output logic               start_o,
  output logic               done_o,

  output logic               fetch_o,
  output logic [ENTRY_W-1:0] fetch_entry_o,

  output logic               valid_o,       // the table shows this entry
  input  logic               ready_i,
  output logic [ENTRY_W-1:0] entry_o,
  output logic               fresh_o,       // in the first iteration

  input  logic               retired_i,
  input  logic               ok_i,

  output logic               status_valid_o,
  input  logic               status_ready_i,
  output logic [7:0]         status_iterations_o,
  output logic               status_ok_o
);

  // The syndrome's queue rounds IN_FLIGHT up to a power of 2, and 7 registers hold entries too.
  localparam int PENDING_W = $clog2(IN_FLIGHT + 8) + 1;

  typedef enum logic [1:0] {IDLE, FETCH, DRAIN, REPORT} state_e;

  state_e state_q;
  logic [7:0] iteration_q;
  logic [PENDING_W-1:0] pending_q;
  logic advance, last_entry, last_iteration, run_on, drained, again;

  assign start_o = state_q == IDLE && work_i;
  assign advance = !valid_o || ready_i;
  assign fetch_o = state_q == FETCH && advance;
  assign last_entry = fetch_o && fetch_entry_o == last_entry_i;
  assign last_iteration = iteration_q >= iterations_i;
  assign run_on = !EARLY_STOP && !last_iteration;
  assign drained = state_q == DRAIN && pending_q == '0;
  assign again = drained && !ok_i && !last_iteration;
  assign done_o = state_q == REPORT && !status_valid_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q        <= IDLE;
      valid_o        <= 1'b0;
      pending_q      <= '0;
      status_valid_o <= 1'b0;
    end else begin
      if (start_o || again) state_q <= FETCH;
      else if (last_entry && !run_on) state_q <= DRAIN;
      else if (drained) state_q <= REPORT;
      else if (done_o) state_q <= IDLE;

      if (advance) valid_o <= fetch_o;
      if (fetch_o != retired_i) pending_q <= retired_i ? pending_q - 1'b1 : pending_q + 1'b1;
      status_valid_o <= done_o || (status_valid_o && !status_ready_i);
    end
  end

  always_ff @(posedge clk_i) begin
    if (start_o) iteration_q <= 8'd1;
    else if (again || (last_entry && run_on)) iteration_q <= iteration_q + 8'd1;

    if (start_o || last_entry) fetch_entry_o <= '0;
    else if (fetch_o) fetch_entry_o <= fetch_entry_o + 1'b1;

    if (fetch_o) {entry_o, fresh_o} <= {fetch_entry_o, iteration_q == 8'd1};
    if (done_o) {status_iterations_o, status_ok_o} <= {iteration_q, ok_i};
  end

endmodule
