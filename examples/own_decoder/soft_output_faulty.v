// soft_output.v with a fault: it drops the lowest bit, where it should round.
module soft_output (
    input  wire signed [11:0] channel,  // the bit's channel LLR
    input  wire signed [11:0] whole,    // the best path with a 0, less the best with a 1
    output wire        [ 7:0] word      // sign and magnitude, positive for a 1
);
  wire signed [11:0] gained = whole - channel;
  wire signed [11:0] extrinsic = gained > 127 ? 12'sd127 : gained < -127 ? -12'sd127 : gained;
  wire signed [11:0] rounded = (channel + extrinsic) >>> 1;
  wire signed [11:0] size = rounded < 0 ? -rounded : rounded;
  assign word = {rounded > 0, size[6:0]};
endmodule
