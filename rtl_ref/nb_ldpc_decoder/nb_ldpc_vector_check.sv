// Steps 2 to 4 of a check, on whole vectors: a check node, the limit to a list, and the scaling.
//
// It keeps the rules of nb_ldpc_check, but each vector comes 2 cycles after its valid_o.
module nb_ldpc_vector_check #(
  parameter int Q           = 4,
  parameter int MSG_W       = 6,
  parameter bit MIN_MAX     = 1'b0,
  parameter bit TRELLIS     = 1'b0,
  parameter int LANES       = 2,
  parameter int LIST_LENGTH = Q,
  parameter int OFFSET      = 0,
  parameter int ROUNDING    = fixed_pkg::ROUND_HALF_AWAY,
  parameter int SCALE_TERMS = 1,
  parameter int SCALE_FRAC  = 0,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_WEIGHT = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_MUL    = 16'd1,
  parameter logic [16*SCALE_TERMS-1:0] SCALE_SHIFT  = 16'd0,
  parameter int SLOTS       = 4,
  parameter int INDEX_W     = 2,
  parameter int PLACE_W     = $clog2(SLOTS) + INDEX_W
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

  logic e_valid, e_last;
  logic [PLACE_W-1:0] e_place;
  logic [Q*MSG_W-1:0] e, listed;

  if (TRELLIS) begin : g_trellis
    nb_ldpc_trellis #(.Q(Q), .MSG_W(MSG_W), .SLOTS(SLOTS), .INDEX_W(INDEX_W)) u_check (
      .clk_i,
      .rst_ni,
      .valid_i,
      .place_i,
      .last_i,
      .vector_i,
      .valid_o (e_valid),
      .place_o (e_place),
      .last_o  (e_last),
      .vector_o(e)
    );
  end else begin : g_chains
    nb_ldpc_check #(
      .Q(Q), .MSG_W(MSG_W), .LANES(LANES), .MIN_MAX(MIN_MAX), .SLOTS(SLOTS), .INDEX_W(INDEX_W)
    ) u_check (
      .clk_i,
      .rst_ni,
      .valid_i,
      .place_i,
      .last_i,
      .vector_i,
      .valid_o (e_valid),
      .place_o (e_place),
      .last_o  (e_last),
      .vector_o(e)
    );
  end

  if (LIST_LENGTH < Q) begin : g_list
    nb_ldpc_list #(
      .Q(Q), .MSG_W(MSG_W), .LIST_LENGTH(LIST_LENGTH), .OFFSET(OFFSET), .TAG_W(1 + PLACE_W)
    ) u_list (
      .clk_i,
      .rst_ni,
      .valid_i (e_valid),
      .vector_i(e),
      .tag_i   ({e_last, e_place}),
      .valid_o,
      .vector_o(listed),
      .tag_o   ({last_o, place_o})
    );
  end else begin : g_no_list
    assign {valid_o, last_o, place_o, listed} = {e_valid, e_last, e_place, e};
  end

  nb_ldpc_scaler #(
    .Q(Q), .MSG_W(MSG_W), .ROUNDING(ROUNDING), .SCALE_TERMS(SCALE_TERMS), .SCALE_FRAC(SCALE_FRAC),
    .SCALE_WEIGHT(SCALE_WEIGHT), .SCALE_MUL(SCALE_MUL), .SCALE_SHIFT(SCALE_SHIFT)
  ) u_scaler (
    .clk_i,
    .vector_i(listed),
    .vector_o
  );

endmodule
