// The check node of trellis min-max, at an entry a cycle. Its ports are those of nb_ldpc_check.
module nb_ldpc_trellis #(
  parameter int Q       = 4,
  parameter int MSG_W   = 6,
  parameter int SLOTS   = 4,
  parameter int INDEX_W = 2,
  parameter int PLACE_W = $clog2(SLOTS) + INDEX_W
) (
  input  logic               clk_i,
  input  logic               rst_ni,

  input  logic               valid_i,
  input  logic [PLACE_W-1:0] place_i,
  input  logic               last_i,
  input  logic [Q*MSG_W-1:0] vector_i,

  output logic               valid_o,
  output logic [PLACE_W-1:0] place_o,
  output logic               last_o,
  output logic [Q*MSG_W-1:0] vector_o
);

  localparam int BITS = $clog2(Q);
  localparam int PATHS = fixed_pkg::larger(Q / 2, 2);
  localparam int PATH_W = $clog2(PATHS);
  // For each x: the best path's cost and its two entries, m1, m2 and the holder of m1.
  localparam int SUMMARY_W = 3 * (MSG_W + INDEX_W);

  function automatic logic [BITS-1:0] lowest_zero(input logic [Q*MSG_W-1:0] costs);
    lowest_zero = '1;
    for (int a = Q - 2; a >= 0; a--) begin
      if (costs[a*MSG_W+:MSG_W] == '0) lowest_zero = BITS'(a);
    end
  endfunction

  // Each U is moved so that its likeliest element z comes to 0.

  logic found, found_last, moved, moved_last, first, complete_q;
  logic [PLACE_W-1:0] found_place, moved_place;
  logic [BITS-1:0] found_z, moved_z, beta_q;
  logic [Q*MSG_W-1:0] found_vector, deviations_d;
  logic [Q*MSG_W-1:MSG_W] deviations;
  logic [MSG_W-1:0] unused_zero;

  delay_line #(.WIDTH(1 + PLACE_W + BITS + Q * MSG_W)) u_to_found (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i ({last_i, place_i, lowest_zero(vector_i), vector_i}),
    .valid_o(found),
    .data_o ({found_last, found_place, found_z, found_vector})
  );

  nb_ldpc_swapper #(.FIELDS(Q), .WIDTH(MSG_W)) u_inward (
    .offset_i(found_z),
    .fields_i(found_vector),
    .fields_o(deviations_d)
  );

  delay_line #(.WIDTH(1 + PLACE_W + BITS + Q * MSG_W)) u_to_moved (
    .clk_i,
    .rst_ni,
    .valid_i(found),
    .data_i ({found_last, found_place, found_z, deviations_d}),
    .valid_o(moved),
    .data_o ({moved_last, moved_place, moved_z, deviations, unused_zero})
  );

  // The two least costs of each deviation x build up along the row.

  logic [PLACE_W-1:0] last_place_q;
  logic [Q*MSG_W-1:MSG_W] least_q, second_q;
  logic [Q*INDEX_W-1:INDEX_W] holder_q;

  assign first = moved_place[INDEX_W-1:0] == '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) complete_q <= 1'b0;
    else complete_q <= moved && moved_last;
  end

  always_ff @(posedge clk_i) begin
    last_place_q <= moved_place;
    if (moved) begin
      beta_q <= first ? moved_z : beta_q ^ moved_z;
      for (int x = 1; x < Q; x++) begin
        if (first || deviations[x*MSG_W+:MSG_W] < least_q[x*MSG_W+:MSG_W]) begin
          least_q[x*MSG_W+:MSG_W]      <= deviations[x*MSG_W+:MSG_W];
          second_q[x*MSG_W+:MSG_W]     <= first ? '1 : least_q[x*MSG_W+:MSG_W];
          holder_q[x*INDEX_W+:INDEX_W] <= moved_place[INDEX_W-1:0];
        end else if (deviations[x*MSG_W+:MSG_W] < second_q[x*MSG_W+:MSG_W]) begin
          second_q[x*MSG_W+:MSG_W] <= deviations[x*MSG_W+:MSG_W];
        end
      end
    end
  end

  // The best path to each x, of one deviation or two.

  logic compare_q, chosen, queued, unused_room;
  logic [PLACE_W-1:0] chosen_place, queued_place;
  logic [BITS-1:0] chosen_beta, queued_beta;
  logic [Q*MSG_W-1:MSG_W] least, second;
  logic [Q*INDEX_W-1:INDEX_W] holder;
  logic [Q*SUMMARY_W-1:SUMMARY_W] summaries, queued_summaries;

  always_ff @(posedge clk_i) compare_q <= complete_q;

  delay_line #(
    .WIDTH(PLACE_W + BITS + (Q - 1) * (2 * MSG_W + INDEX_W)), .CYCLES(1 + PATH_W)
  ) u_to_chosen (
    .clk_i,
    .rst_ni,
    .valid_i(complete_q),
    .data_i ({last_place_q, beta_q, least_q, second_q, holder_q}),
    .valid_o(chosen),
    .data_o ({chosen_place, chosen_beta, least, second, holder})
  );

  for (genvar x = 1; x < Q; x++) begin : g_paths
    localparam int HIGH = 1 << ($clog2(x + 1) - 1);

    logic [PATHS*MSG_W-1:0] costs_d, costs_q;
    logic [PATHS*2*INDEX_W-1:0] entries;
    logic [MSG_W-1:0] best;
    logic [PATH_W-1:0] path;

    // Path p has the p-th A with A < A ^ x, which is p with a 0 put in at x's highest bit. Path 0
    // is the single deviation, and wins a tie.
    for (genvar p = 0; p < PATHS; p++) begin : g_path
      localparam int LOWER = (p / HIGH * 2 * HIGH + p % HIGH) % Q;
      localparam int A = LOWER == 0 ? x : LOWER;
      localparam int B = LOWER ^ x;

      logic [MSG_W-1:0] a, b;
      logic clash;

      assign a = least_q[A*MSG_W+:MSG_W];
      assign b = least_q[B*MSG_W+:MSG_W];
      assign clash = A != B && holder_q[A*INDEX_W+:INDEX_W] == holder_q[B*INDEX_W+:INDEX_W];
      assign costs_d[p*MSG_W+:MSG_W] = clash ? '1 : a > b ? a : b;
      assign entries[p*2*INDEX_W+:2*INDEX_W] =
          {holder[A*INDEX_W+:INDEX_W], holder[B*INDEX_W+:INDEX_W]};
    end

    always_ff @(posedge clk_i) costs_q <= costs_d;

    nb_ldpc_least #(.Q(PATHS), .WIDTH(MSG_W)) u_least (
      .clk_i,
      .valid_i  (compare_q),
      .costs_i  (costs_q),
      .least_o  (best),
      .element_o(path)
    );

    assign summaries[x*SUMMARY_W+:SUMMARY_W] = {
      best, entries[2*INDEX_W*path+:2*INDEX_W],
      least[x*MSG_W+:MSG_W], second[x*MSG_W+:MSG_W], holder[x*INDEX_W+:INDEX_W]
    };
  end

  // A short check may be summed up while a long one is still going out.

  logic last, picked, picked_last;
  logic [INDEX_W-1:0] index_q;
  logic [PLACE_W-1:0] place, picked_place;
  logic [BITS-1:0] picked_beta, picked_z;
  logic [Q*MSG_W-1:0] answers, picked_vector, vector_d;

  result_queue #(.WIDTH(PLACE_W + BITS + (Q - 1) * SUMMARY_W), .LATENCY(SLOTS)) u_summaries (
    .clk_i,
    .rst_ni,
    .issue_i(chosen),
    .room_o (unused_room),
    .valid_i(chosen),
    .data_i ({chosen_place, chosen_beta, summaries}),
    .valid_o(queued),
    .ready_i(last),
    .data_o ({queued_place, queued_beta, queued_summaries})
  );

  assign place = {queued_place[PLACE_W-1:INDEX_W], index_q};
  assign last = index_q == queued_place[INDEX_W-1:0];

  always_ff @(posedge clk_i) index_q <= queued && !last ? index_q + 1'b1 : '0;

  sdp_ram #(.WIDTH(BITS), .DEPTH(SLOTS << INDEX_W)) u_likeliest (
    .clk_i,
    .write_i(found),
    .waddr_i(found_place),
    .wdata_i(found_z),
    .read_i (queued),
    .raddr_i(place),
    .rdata_o(picked_z)
  );

  assign answers[MSG_W-1:0] = '0;

  for (genvar x = 1; x < Q; x++) begin : g_answer
    logic [MSG_W-1:0] best, m1, m2;
    logic [INDEX_W-1:0] one, other, own;

    assign {best, one, other, m1, m2, own} = queued_summaries[x*SUMMARY_W+:SUMMARY_W];
    assign answers[x*MSG_W+:MSG_W] =
        index_q != one && index_q != other ? best : index_q == own ? m2 : m1;
  end

  delay_line #(.WIDTH(1 + PLACE_W + BITS + Q * MSG_W)) u_to_picked (
    .clk_i,
    .rst_ni,
    .valid_i(queued),
    .data_i ({last, place, queued_beta, answers}),
    .valid_o(picked),
    .data_o ({picked_last, picked_place, picked_beta, picked_vector})
  );

  nb_ldpc_swapper #(.FIELDS(Q), .WIDTH(MSG_W)) u_outward (
    .offset_i(picked_beta ^ picked_z),
    .fields_i(picked_vector),
    .fields_o(vector_d)
  );

  delay_line #(.WIDTH(1 + PLACE_W + Q * MSG_W)) u_to_output (
    .clk_i,
    .rst_ni,
    .valid_i(picked),
    .data_i ({picked_last, picked_place, vector_d}),
    .valid_o,
    .data_o ({last_o, place_o, vector_o})
  );

endmodule
