// Rotates the first down_i + up_i lanes: lane l gets lane (l + down_i) mod (down_i + up_i).
// Exchanging the two amounts undoes it. The other lanes give no defined value. Combinational.
module nr_rotator #(
  parameter int LANES  = 128,
  parameter int WIDTH  = 8,
  parameter int LANE_W = $clog2(LANES + 1)
) (
  input  logic [LANE_W-1:0]      down_i,
  input  logic [LANE_W-1:0]      up_i,
  input  logic [LANES*WIDTH-1:0] data_i,
  output logic [LANES*WIDTH-1:0] data_o
);

  logic [LANES*WIDTH-1:0] lowered, raised, wrapped;

  always_comb begin
    lowered = data_i;
    raised  = data_i;
    wrapped = '1;
    for (int k = 0; k < LANE_W; k++) begin
      lowered = down_i[k] ? lowered >> (WIDTH << k) : lowered;
      raised  = up_i[k] ? raised << (WIDTH << k) : raised;
      wrapped = up_i[k] ? wrapped << (WIDTH << k) : wrapped;
    end
    data_o = (lowered & ~wrapped) | raised;
  end

endmodule
