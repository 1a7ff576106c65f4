// Max-log LLRs of QPSK, 16QAM and 64QAM, one a cycle. docs/blocks/pusch.md defines it.
module pusch_demapper #(
  parameter  int SYMBOLS     = 'h0d_0a_2_0,
  parameter  int BIAS        = 'h10_0c_2_0,
  parameter  int PRECISION   = 'h10_06_2_0,
  parameter  int DEMAPPED    = 'h08_02_3_1,
  localparam int IN_W        = pusch_pkg::width(SYMBOLS),
  localparam int BIAS_W      = pusch_pkg::width(BIAS),
  localparam int PRECISION_W = pusch_pkg::width(PRECISION),
  localparam int LLR_W       = pusch_pkg::width(DEMAPPED)
) (
  input  logic                          clk_i,
  input  logic                          rst_ni,

  input  logic                          cfg_valid_i,
  output logic                          cfg_ready_o,
  input  logic [6:0]                    cfg_n_prb_i,
  input  logic [2:0]                    cfg_qm_i,

  input  logic                          quality_valid_i,
  output logic                          quality_ready_o,
  input  logic signed [BIAS_W-1:0]      quality_bias_i,
  input  logic signed [PRECISION_W-1:0] quality_precision_i,

  input  logic                          in_valid_i,
  output logic                          in_ready_o,
  input  logic signed [IN_W-1:0]        in_re_i,
  input  logic signed [IN_W-1:0]        in_im_i,

  output logic                          out_valid_o,
  input  logic                          out_ready_i,
  output logic signed [LLR_W-1:0]       out_llr_o
);

  localparam int W = IN_W + 5;

  // The unit and the slope of a new symbol are ready three cycles after its quality.
  typedef enum logic [1:0] {QUALITY, MULTIPLY, ROUND, RUN} state_e;

  state_e state_q;
  logic [2:0] qm_q, left_q;
  logic take, issue, room, ends_point, ends_symbol, ends_subframe;
  logic negative_q, was_negative_q, finished, unused_data;
  logic [10:0] unused_width, unused_subcarrier;
  logic [3:0] unused_symbol;
  logic [1:0] bends_q;
  logic signed [17:0] amplitude_q;
  logic signed [BIAS_W-1:0] bias_q;
  logic signed [PRECISION_W-1:0] precision_q, slope;
  logic signed [BIAS_W+17:0] unit_product_q;
  logic signed [PRECISION_W+17:0] slope_product_q;
  logic signed [IN_W-1:0] unit;
  logic signed [W-1:0] wide_unit, this_axis_q, other_axis_q, size, size_q, distance_q, sum_q;
  logic signed [W-1:0] beyond_q[3];
  logic signed [W+PRECISION_W-1:0] product_q;
  logic signed [LLR_W-1:0] llr;

  symbol_counter #(.SYMBOLS(12)) u_counter (
    .clk_i, .rst_ni, .cfg_valid_i, .cfg_ready_o, .cfg_n_prb_i,
    .step_i(ends_point), .release_i(ends_point && ends_subframe), .width_o(unused_width),
    .subcarrier_o(unused_subcarrier), .symbol_o(unused_symbol),
    .ends_symbol_o(ends_symbol), .ends_subframe_o(ends_subframe)
  );

  assign quality_ready_o = state_q == QUALITY && !cfg_ready_o;
  assign issue           = left_q != '0 && room;
  assign ends_point      = issue && left_q == 3'd1;
  assign in_ready_o      = state_q == RUN && (left_q == '0 || ends_point && !ends_symbol);
  assign take            = in_valid_i && in_ready_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= QUALITY;
      left_q  <= '0;
    end else begin
      left_q <= take ? qm_q : left_q - 3'(issue);
      case (state_q)
        QUALITY: if (quality_valid_i && quality_ready_o) state_q <= MULTIPLY;
        MULTIPLY: state_q <= ROUND;
        ROUND: state_q <= RUN;
        default: if (ends_point && ends_symbol) state_q <= QUALITY;
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    if (cfg_ready_o) qm_q <= cfg_qm_i;
    if (quality_ready_o) begin
      // 2^16 over the square root of 2, 10 or 42.
      amplitude_q <= qm_q == 3'd2 ? 18'd46341 : qm_q == 3'd4 ? 18'd20724 : 18'd10112;
      bias_q      <= quality_bias_i;
      precision_q <= quality_precision_i;
    end
    unit_product_q  <= bias_q * amplitude_q;
    slope_product_q <= precision_q * amplitude_q;
  end

  to_format #(.IN_W(BIAS_W + 18), .IN_F(pusch_pkg::fraction(BIAS) + 16), .FORMAT(SYMBOLS)) u_unit (
    .clk_i, .value_i(unit_product_q), .value_o(unit)
  );

  to_format #(
    .IN_W(PRECISION_W + 18), .IN_F(pusch_pkg::fraction(PRECISION) + 14), .FORMAT(PRECISION)
  ) u_slope (
    .clk_i, .value_i(slope_product_q), .value_o(slope)
  );

  assign wide_unit = W'(unit);
  assign size      = this_axis_q < 0 ? -this_axis_q : this_axis_q;

  // The two axes take turns. After each of its bits, an axis is folded about its middle boundary.
  always_ff @(posedge clk_i) begin
    if (take) begin
      this_axis_q  <= W'(in_re_i);
      other_axis_q <= W'(in_im_i);
    end else if (issue) begin
      this_axis_q  <= other_axis_q;
      other_axis_q <= (left_q > 3'd4 ? wide_unit <<< 2 : wide_unit <<< 1) - size;
    end
    size_q      <= size;
    negative_q  <= this_axis_q < 0;
    bends_q     <= {left_q > 3'd4, left_q > 3'd2};
    beyond_q[0] <= size - (wide_unit <<< 1);
    beyond_q[1] <= size - (wide_unit <<< 2);
    beyond_q[2] <= size - (wide_unit <<< 2) - (wide_unit <<< 1);

    sum_q <= size_q + (bends_q[0] && beyond_q[0] > 0 ? beyond_q[0] : '0) +
                      (bends_q[1] && beyond_q[1] > 0 ? beyond_q[1] : '0) +
                      (bends_q[1] && beyond_q[2] > 0 ? beyond_q[2] : '0);
    was_negative_q <= negative_q;
    distance_q     <= was_negative_q ? -sum_q : sum_q;
    product_q      <= distance_q * slope;
  end

  to_format #(
    .IN_W(W + PRECISION_W), .IN_F(pusch_pkg::fraction(SYMBOLS) + pusch_pkg::fraction(PRECISION)),
    .FORMAT(DEMAPPED)
  ) u_llr (
    .clk_i, .value_i(product_q), .value_o(llr)
  );

  delay_line #(.WIDTH(1), .CYCLES(5)) u_to_queue (
    .clk_i, .rst_ni, .valid_i(issue), .data_i(1'b0), .valid_o(finished), .data_o(unused_data)
  );

  result_queue #(.WIDTH(LLR_W), .LATENCY(5)) u_queue (
    .clk_i, .rst_ni, .issue_i(issue), .room_o(room), .valid_i(finished), .data_i(llr),
    .valid_o(out_valid_o), .ready_i(out_ready_i), .data_o(out_llr_o)
  );

endmodule
