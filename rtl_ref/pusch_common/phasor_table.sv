// {sine, cosine} of the table's nearest angle, in three cycles. A whole turn is 2^16.
module phasor_table #(
  parameter  int PHASE_BITS = 10,
  parameter  int TWIDDLE    = 'h0d_0b_2_0,
  localparam int W          = pusch_pkg::width(TWIDDLE)
) (
  input  logic           clk_i,
  input  logic [15:0]    turn_i,
  output logic [2*W-1:0] phasor_o
);

  localparam int QUARTER = 1 << PHASE_BITS - 2;

  logic [W-1:0] rise[QUARTER+1];
  logic [PHASE_BITS-1:0] nearest_q;
  logic [PHASE_BITS-2:0] along, back;
  logic [W-1:0] along_q, back_q;
  logic [1:0] quadrant_q;

  for (genvar i = 0; i <= QUARTER; i++) begin : g_rise
    localparam int CODE = pusch_pkg::code_of($sin(1.5707963267948966 * i / QUARTER), TWIDDLE);
    assign rise[i] = W'(CODE);
  end

  assign along = {1'b0, nearest_q[PHASE_BITS-3:0]};
  assign back  = (PHASE_BITS - 1)'(QUARTER) - along;

  always_ff @(posedge clk_i) begin
    nearest_q  <= PHASE_BITS'((turn_i + 16'(1 << 15 - PHASE_BITS)) >> 16 - PHASE_BITS);
    along_q    <= rise[along];
    back_q     <= rise[back];
    quadrant_q <= nearest_q[PHASE_BITS-1-:2];
    case (quadrant_q)
      2'd0: phasor_o <= {along_q, back_q};
      2'd1: phasor_o <= {back_q, -along_q};
      2'd2: phasor_o <= {-along_q, -back_q};
      default: phasor_o <= {-back_q, along_q};
    endcase
  end

endmodule
