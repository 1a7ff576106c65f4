// The sizes of the LDPC code of 3GPP TS 38.212, and how a column is cut into words.
package nr_pkg;

  localparam int COLUMNS = 68;
  localparam int ROWS = 46;
  localparam int ENTRIES = 316;

  // Index 8 s + j is size j of set s. Those above 384 do not exist.
  function automatic int lifting_size(input int index);
    lifting_size = (index < 8 ? 2 : index / 8 * 2 + 1) << index % 8;
  endfunction

  function automatic bit is_lifting_size(input int z);
    is_lifting_size = z >= 2 && z <= 384 && z / (z & -z) <= 15;
  endfunction

  // The values in a word: the largest divisor of z that the lanes hold.
  function automatic int word_width(input int z, input int lanes);
    word_width = 1;
    for (int width = 2; width <= lanes; width++) begin
      if (z % width == 0) word_width = width;
    end
  endfunction

  // The most words that a column has, at any size up to z_max.
  function automatic int most_words(input int z_max, input int lanes);
    int words;
    most_words = 1;
    for (int base = 1; base <= 15; base += 2) begin
      for (int z = base; z <= z_max; z *= 2) begin
        words = 1;
        while (z % words != 0 || z > words * lanes) words++;
        if (words > most_words) most_words = words;
      end
    end
  endfunction

  // The bits that count the entries, and the passes, of one iteration.
  function automatic int edge_width(input int words);
    edge_width = $clog2(ENTRIES * words);
  endfunction

  function automatic int pass_width(input int words);
    pass_width = $clog2(ROWS * words);
  endfunction

endpackage
