// Rounding and overflow codes, and the width rules that go with them.
package fixed_pkg;

  localparam int ROUND_FLOOR = 0;
  localparam int ROUND_TOWARD_ZERO = 1;
  localparam int ROUND_HALF_UP = 2;
  localparam int ROUND_HALF_AWAY = 3;
  localparam int ROUND_HALF_EVEN = 4;

  localparam int OVERFLOW_SATURATE = 0;
  localparam int OVERFLOW_SYMMETRIC = 1;
  localparam int OVERFLOW_WRAP = 2;

  function automatic int larger(input int a, input int b);
    larger = a > b ? a : b;
  endfunction

  function automatic int smaller(input int a, input int b);
    smaller = a < b ? a : b;
  endfunction

  // Bits of an index that runs from 0 to count - 1; never 0.
  function automatic int index_width(input int count);
    index_width = count > 1 ? $clog2(count) : 1;
  endfunction

  // Bits that hold round(v, drop) for every v of `width` bits. Rounding up can carry.
  function automatic int rounded_width(input int width, input int drop);
    rounded_width = drop <= 0 ? width - drop : larger(width - drop, 1) + 1;
  endfunction

  function automatic bit is_rounding(input int code);
    is_rounding = code >= ROUND_FLOOR && code <= ROUND_HALF_EVEN;
  endfunction

  function automatic bit is_overflow(input int code);
    is_overflow = code >= OVERFLOW_SATURATE && code <= OVERFLOW_WRAP;
  endfunction

endpackage
