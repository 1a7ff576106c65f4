// Adds a transmission's costs to its process's soft buffer, and then sends the whole buffer.
// docs/blocks/nb-ldpc-relay.md defines it.
//
// Each column belongs to at most one version. A flag for each process and version says whether
// those columns hold sums, so a fresh transmission clears no memory.
module nb_ldpc_buffer #(
  parameter int Q         = 4,
  parameter int N         = 4,
  parameter int PROCESSES = 2,
  parameter int VERSIONS  = 2,
  // Version r sends the columns in the fields STARTS[r] to STARTS[r + 1] - 1 of COLUMNS.
  parameter logic [20*(VERSIONS+1)-1:0] STARTS = 60'h00004_00002_00000,
  parameter logic [20*N-1:0] COLUMNS = 80'h00003_00002_00001_00000,
  // Field c is the version that sends column c, or VERSIONS if none does.
  parameter logic [8*N-1:0] VERSION_OF = 32'h01_01_00_00,
  parameter int LLR_W     = 6,
  parameter int BUFFER_W  = 7,  // with no sign
  parameter int PER_BEAT  = 1
) (
  input  logic                      clk_i,
  input  logic                      rst_ni,

  input  logic                      cfg_valid_i,
  output logic                      cfg_ready_o,
  input  logic [3:0]                cfg_rv_i,
  input  logic [3:0]                cfg_process_i,
  input  logic                      cfg_fresh_i,

  input  logic                      in_valid_i,
  output logic                      in_ready_o,
  input  logic [PER_BEAT*LLR_W-1:0] in_llr_i,

  output logic                      out_valid_o,
  input  logic                      out_ready_i,
  output logic [PER_BEAT*LLR_W-1:0] out_llr_o,
  output logic                      out_last_o
);

  // A bad parameter instantiates a module that does not exist, and whose name is the rule.
  if (PROCESSES < 1 || PROCESSES > 16 || VERSIONS < 1 || VERSIONS > 16) begin : g_bad_count
    error_PROCESSES_and_VERSIONS_must_be_1_to_16 u_error ();
  end
  if (BUFFER_W < LLR_W) begin : g_bad_width
    error_BUFFER_W_must_be_at_least_LLR_W u_error ();
  end

  localparam int COLUMN_W = fixed_pkg::index_width(N);
  localparam int ADDR_W = fixed_pkg::index_width(PROCESSES * N);
  localparam int PROCESS_W = fixed_pkg::index_width(PROCESSES);
  localparam int VERSION_W = $clog2(VERSIONS + 1);
  localparam int FLAGS = 1 << VERSION_W;

  logic [COLUMN_W-1:0] columns[N];
  logic [VERSION_W-1:0] versions[N];

  initial begin : fill
    for (int c = 0; c < N; c++) begin
      columns[c]  = COLUMNS[20*c+:COLUMN_W];
      versions[c] = VERSION_OF[8*c+:VERSION_W];
    end
  end

  logic start, busy_q, sending_q, write, write_last, sent, repeated_q;
  logic [PROCESS_W-1:0] process_number;
  logic [VERSIONS-1:0] heard_q[PROCESSES];
  logic [VERSIONS-1:0] earlier, own;
  logic [FLAGS-1:0] known_q;
  logic [COLUMN_W-1:0] first, first_q, last_index_q;
  logic [ADDR_W-1:0] base_q;
  logic unused_process;

  assign cfg_ready_o = !busy_q;
  assign start = cfg_valid_i && cfg_ready_o;
  assign process_number = cfg_process_i[PROCESS_W-1:0];
  assign unused_process = ^cfg_process_i;
  assign earlier = cfg_fresh_i ? '0 : heard_q[process_number];
  assign own = VERSIONS'(1) << cfg_rv_i;
  assign first = STARTS[20*cfg_rv_i+:COLUMN_W];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      busy_q    <= 1'b0;
      sending_q <= 1'b0;
    end else begin
      busy_q    <= start || (busy_q && !sent);
      sending_q <= (write && write_last) || (sending_q && !sent);
    end
  end

  always_ff @(posedge clk_i) begin
    if (start) begin
      heard_q[process_number] <= earlier | own;
      known_q      <= FLAGS'(earlier) | FLAGS'(own);
      repeated_q   <= (earlier & own) != '0;
      base_q       <= ADDR_W'(N * process_number);
      first_q      <= first;
      last_index_q <= STARTS[20*cfg_rv_i+20+:COLUMN_W] - first - 1'b1;
    end
  end

  // A symbol's column is looked up, its sums are read, and its costs are added to them.

  logic arrived, arrived_last, placed, placed_last, add, add_last;
  logic [COLUMN_W-1:0] index, column_q;
  logic [ADDR_W-1:0] read_address, add_address, write_address;
  logic [Q*LLR_W-1:0] arrived_costs, placed_costs, add_costs;
  logic [Q*BUFFER_W-1:0] stored, sums, write_sums;

  nb_ldpc_input #(
    .Q(Q), .PER_BEAT(PER_BEAT), .LLR_W(LLR_W), .SUM_W(LLR_W), .COLUMN_W(COLUMN_W)
  ) u_input (
    .clk_i,
    .rst_ni,
    .start_i      (start),
    .last_column_i(last_index_q),
    .valid_i      (in_valid_i),
    .ready_o      (in_ready_o),
    .llr_i        (in_llr_i),
    .valid_o      (arrived),
    .column_o     (index),
    .costs_o      (arrived_costs),
    .last_o       (arrived_last)
  );

  always_ff @(posedge clk_i) column_q <= columns[first_q+index];

  delay_line #(.WIDTH(1 + Q * LLR_W)) u_to_placed (
    .clk_i,
    .rst_ni,
    .valid_i(arrived),
    .data_i ({arrived_last, arrived_costs}),
    .valid_o(placed),
    .data_o ({placed_last, placed_costs})
  );

  delay_line #(.WIDTH(1 + ADDR_W + Q * LLR_W)) u_to_add (
    .clk_i,
    .rst_ni,
    .valid_i(placed),
    .data_i ({placed_last, read_address, placed_costs}),
    .valid_o(add),
    .data_o ({add_last, add_address, add_costs})
  );

  for (genvar a = 0; a < Q; a++) begin : g_element
    logic [BUFFER_W:0] exact;

    assign exact = (repeated_q ? {1'b0, stored[a*BUFFER_W+:BUFFER_W]} : '0) +
                   (BUFFER_W + 1)'(add_costs[a*LLR_W+:LLR_W]);
    assign sums[a*BUFFER_W+:BUFFER_W] = exact[BUFFER_W] ? '1 : exact[BUFFER_W-1:0];
  end

  delay_line #(.WIDTH(1 + ADDR_W + Q * BUFFER_W)) u_to_write (
    .clk_i,
    .rst_ni,
    .valid_i(add),
    .data_i ({add_last, add_address, sums}),
    .valid_o(write),
    .data_o ({write_last, write_address, write_sums})
  );

  // Then every column goes out. One of a version that was not heard has no costs.

  logic send;
  logic [COLUMN_W-1:0] send_column;
  logic [VERSION_W-1:0] version_q;
  logic [$clog2(Q)-1:0] unused_symbol;

  assign read_address = base_q + (sending_q ? ADDR_W'(send_column) : ADDR_W'(column_q));

  always_ff @(posedge clk_i) version_q <= versions[send_column];

  sdp_ram #(.WIDTH(Q * BUFFER_W), .DEPTH(PROCESSES * N)) u_sums (
    .clk_i,
    .write_i(write),
    .waddr_i(write_address),
    .wdata_i(write_sums),
    .read_i (placed || send),
    .raddr_i(read_address),
    .rdata_o(stored)
  );

  nb_ldpc_output #(
    .Q(Q), .PER_BEAT(PER_BEAT), .SUM_W(BUFFER_W), .POST_W(LLR_W), .COLUMN_W(COLUMN_W)
  ) u_output (
    .clk_i,
    .rst_ni,
    .decoded_i    (sending_q),
    .last_column_i(COLUMN_W'(N - 1)),
    .done_o       (sent),
    .read_o       (send),
    .column_o     (send_column),
    .sum_i        (known_q[version_q] ? stored : '0),
    .valid_o      (out_valid_o),
    .ready_i      (out_ready_i),
    .posterior_o  (out_llr_o),
    .symbol_o     (unused_symbol),
    .last_o       (out_last_o)
  );

endmodule
