// Steps 3 to 5 of a layered iteration: from a smallest |Q| to |M| in codes of the message.
module nr_ldpc_scaler #(
  parameter int POST_W       = 8,
  parameter int GAP          = 0,
  parameter int LARGEST      = 31,
  parameter int SIZE_W       = 5,
  parameter int MSG_ROUNDING = fixed_pkg::ROUND_FLOOR,
  parameter int OFFSET       = 0,
  parameter int SCALE_TERMS  = 1,
  parameter int SCALE_FRAC   = 2,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd3,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0
) (
  input  logic [POST_W-2:0] least_i,
  output logic [SIZE_W-1:0] size_o
);

  // The factor is at most 1, and four shifts move the sum by less than 4.
  localparam int SCALED_W = POST_W + SCALE_FRAC + 1;
  localparam int ROUNDED_W = fixed_pkg::rounded_width(SCALED_W, SCALE_FRAC + GAP);
  localparam int REDUCED_W = ROUNDED_W + 1;

  logic signed [SCALED_W-1:0] scaled;
  logic signed [ROUNDED_W-1:0] rounded;
  logic signed [REDUCED_W-1:0] reduced;

  shift_terms #(
    .IN_W(POST_W), .OUT_W(SCALED_W), .TERMS(SCALE_TERMS),
    .WEIGHT(SCALE_WEIGHT), .MUL(SCALE_MUL), .SHIFT(SCALE_SHIFT)
  ) u_terms (
    .value_i({1'b0, least_i}),
    .sum_o  (scaled)
  );

  fixed_round #(.IN_W(SCALED_W), .DROP(SCALE_FRAC + GAP), .ROUNDING(MSG_ROUNDING)) u_round (
    .value_i(scaled),
    .value_o(rounded)
  );

  // LARGEST is all ones, so any higher bit is beyond it.
  assign reduced = REDUCED_W'(rounded) - REDUCED_W'(OFFSET);
  assign size_o = reduced[REDUCED_W-1] ? '0 :
                  reduced[REDUCED_W-1:SIZE_W] != '0 ? SIZE_W'(LARGEST) :
                  reduced[SIZE_W-1:0] & SIZE_W'(LARGEST);

endmodule
