// What the parts of the PUSCH receiver share. docs/blocks/pusch.md defines their arithmetic.
package pusch_pkg;

  // A signal's format is one parameter, 'hBB_FF_R_O: its bits, its fractional bits in two's
  // complement, and the codes of fixed_pkg for its rounding and its overflow.
  function automatic int width(input int format);
    width = format >> 16;
  endfunction

  function automatic int fraction(input int format);
    fraction = (format << 16) >>> 24;
  endfunction

  function automatic int fft_size(input int n_rb);
    fft_size = n_rb == 75 ? 1536 : 1 << $clog2(16 * n_rb);
  endfunction

  // The code of a constant, rounded half up.
  function automatic int code_of(input real value, input int format);
    code_of = fixed_pkg::smaller($rtoi($floor(value * 2.0 ** fraction(format) + 0.5)),
                                 (1 << width(format) - 1) - 1);
  endfunction

  // The bits by which a unitary DFT of some size shifts right in all.
  function automatic int unitary_shift(input int size);
    unitary_shift = ($clog2(size) + 1) / 2;
  endfunction

endpackage
