// Turns a check's sorted list for an entry into that entry's new R.
//
// Each item is scaled, and goes to its element divided by the entry's value, unless an earlier
// item went there. The cost beyond the list follows as one more item, and goes to all the rest.
module nb_ldpc_expander #(
  parameter int Q           = 4,
  parameter int POLYNOMIAL  = 7,
  parameter int MSG_W       = 6,
  parameter int OFFSET      = 0,
  parameter int ROUNDING    = fixed_pkg::ROUND_HALF_AWAY,
  parameter int SCALE_TERMS = 1,
  parameter int SCALE_FRAC  = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int BITS        = $clog2(Q)
) (
  input  logic                  clk_i,
  input  logic                  rst_ni,

  input  logic [BITS-1:0]       value_i,   // from a cycle before the list
  input  logic                  valid_i,
  input  logic [MSG_W+BITS-1:0] item_i,

  output logic                  done_o,
  output logic [Q*MSG_W-1:0]    vector_o   // from the cycle after done_o until the next list
);

  localparam int GENERATOR = nb_ldpc_pkg::generator(BITS, POLYNOMIAL);
  localparam logic [8*256-1:0] POWERS = nb_ldpc_pkg::powers(GENERATOR, BITS, POLYNOMIAL);
  localparam logic [8*256-1:0] INVERSES = nb_ldpc_pkg::inverses(POWERS, Q);

  logic write, wrote_q;
  logic [MSG_W:0] raised_q;
  logic [MSG_W-1:0] beyond, scaled;
  logic [BITS-1:0] inverse_q, quotient, element;
  logic [31:BITS] unused_zeros;
  logic [Q-1:0] named_q;

  assign beyond = raised_q[MSG_W] ? '1 : raised_q[MSG_W-1:0];
  assign {unused_zeros, quotient} =
      nb_ldpc_pkg::product(32'(inverse_q), 32'(item_i[BITS-1:0]), BITS, POLYNOMIAL);

  nb_ldpc_scaler #(
    .Q(1), .MSG_W(MSG_W), .ROUNDING(ROUNDING), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
  ) u_scaler (
    .clk_i,
    .vector_i(valid_i ? item_i[BITS+:MSG_W] : beyond),
    .vector_o(scaled)
  );

  delay_line #(.WIDTH(BITS), .CYCLES(2)) u_element (
    .clk_i,
    .rst_ni,
    .valid_i,
    .data_i (quotient),
    .valid_o(write),
    .data_o (element)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) wrote_q <= 1'b0;
    else wrote_q <= write;
  end

  assign done_o = wrote_q && !write;

  // An element follows the items until one names it, or else until the list has ended.
  always_ff @(posedge clk_i) begin
    inverse_q <= INVERSES[8*value_i+:BITS];
    raised_q  <= {1'b0, item_i[BITS+:MSG_W]} + {1'b0, MSG_W'(OFFSET)};
    named_q   <= write ? named_q | Q'(1) << element : '0;
    if (write || wrote_q) begin
      for (int a = 0; a < Q; a++) begin
        if (!named_q[a]) vector_o[a*MSG_W+:MSG_W] <= scaled;
      end
    end
  end

endmodule
