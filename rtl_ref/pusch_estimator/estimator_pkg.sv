// The estimator's passes over a stored subframe.
package estimator_pkg;

  localparam logic [2:0] BENDS = 3'd0;   // second differences, for the noise
  localparam logic [2:0] ALONG = 3'd1;   // from each block of four subcarriers to the next
  localparam logic [2:0] ACROSS = 3'd2;  // from each block of the first slot to that of the second
  localparam logic [2:0] CHANGE = 3'd3;  // between the slots, after the offsets are corrected
  localparam logic [2:0] SMOOTH = 3'd4;
  localparam logic [2:0] OUTPUT = 3'd5;

endpackage
