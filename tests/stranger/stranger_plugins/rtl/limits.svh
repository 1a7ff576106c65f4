`define LARGEST 6'd31
