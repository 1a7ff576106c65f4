// Looks at the posteriors of the information bits, a beat at a time, for an erasure and the CRC.
module nr_ldpc_scan #(
  parameter int PER_BEAT       = 16,
  parameter int POST_W         = 8,
  parameter int CRC_POLYNOMIAL = 0  // with its highest power, or 0 for no CRC
) (
  input  logic                       clk_i,
  input  logic                       clear_i,
  input  logic                       valid_i,
  input  logic [PER_BEAT*POST_W-1:0] data_i,
  input  logic [PER_BEAT-1:0]        keep_i,

  output logic                       settled_o,  // later beats cannot change the results
  output logic                       erased_o,
  output logic                       crc_ok_o
);

  logic [PER_BEAT-1:0] negative, zero;
  logic negative_q, zero_q;

  for (genvar s = 0; s < PER_BEAT; s++) begin : g_slot
    assign negative[s] = data_i[s*POST_W+POST_W-1];
    assign zero[s] = keep_i[s] && data_i[s*POST_W+:POST_W] == '0;
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) {negative_q, zero_q} <= '0;
    else if (valid_i) {negative_q, zero_q} <= {negative_q || negative != '0, zero_q || zero != '0};
  end

  assign erased_o = zero_q && !negative_q;

  if (CRC_POLYNOMIAL == 0) begin : g_no_crc
    assign settled_o = negative_q;
    assign crc_ok_o = 1'b0;
  end else begin : g_crc
    localparam int DEGREE = $clog2(CRC_POLYNOMIAL + 1) - 1;
    localparam logic [DEGREE-1:0] TAPS = DEGREE'(CRC_POLYNOMIAL);

    // The zeros that fill the last beat do not change whether the remainder is 0.
    logic [DEGREE-1:0] remainder_d, remainder_q;

    always_comb begin
      remainder_d = remainder_q;
      for (int s = 0; s < PER_BEAT; s++) begin
        remainder_d = {remainder_d[DEGREE-2:0], negative[s]} ^ (remainder_d[DEGREE-1] ? TAPS : '0);
      end
    end

    always_ff @(posedge clk_i) begin
      if (clear_i) remainder_q <= '0;
      else if (valid_i) remainder_q <= remainder_d;
    end

    assign settled_o = 1'b0;
    assign crc_ok_o = remainder_q == '0 && !erased_o;
  end

endmodule
