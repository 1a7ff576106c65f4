// Field arithmetic and width rules of the GF(q) LDPC decoder.
//
// In all its modules, a vector holds the cost of element a in field a, and field 0 is lowest.
package nb_ldpc_pkg;

  // a b in GF(2^bits), by Horner's rule.
  function automatic int product(input int a, input int b, input int bits, input int polynomial);
    product = 0;
    for (int i = bits - 1; i >= 0; i--) begin
      product = product << 1;
      if (product[bits]) product = product ^ polynomial;
      if (b[i]) product = product ^ a;
    end
  endfunction

  // The lowest element of order 2^bits - 1, or 0 if there is none, so that this is no field.
  function automatic int generator(input int bits, input int polynomial);
    int g, power, order;  // Icarus evaluates no call inside a loop that declares its variable
    generator = 0;
    for (g = 1; g < 1 << bits && generator == 0; g++) begin
      power = g;
      for (order = 1; order < 1 << bits && power != 1; order++) begin
        power = product(power, g, bits, polynomial);
      end
      if (order == (1 << bits) - 1) generator = g;
    end
  endfunction

  // Byte i is base^i.
  function automatic logic [8*256-1:0] powers(input int base, input int bits, input int polynomial);
    int i, power;
    powers = '0;
    power = 1;
    for (i = 0; i < 1 << bits; i++) begin
      powers[8*i+:8] = power[7:0];
      power = product(power, base, bits, polynomial);
    end
  endfunction

  // Byte h is the logarithm of h, or with `inverse` that of 1 / h, given a generator's powers.
  function automatic logic [8*256-1:0] logarithms(
    input logic [8*256-1:0] elements, input int q, input bit inverse
  );
    logarithms = '0;
    for (int i = 1; i < q - 1; i++) begin
      logarithms[8*elements[8*i+:8]+:8] = 8'(inverse ? q - 1 - i : i);
    end
  endfunction

  // Byte h is 1 / h, given a generator's powers.
  function automatic logic [8*256-1:0] inverses(input logic [8*256-1:0] elements, input int q);
    inverses = '0;
    for (int i = 0; i < q - 1; i++) inverses[8*elements[8*i+:8]+:8] = elements[8*(q-1-i)+:8];
  endfunction

  // Bits of a beat on `in`: some costs, or the signed LLRs of a symbol's bits.
  function automatic int beat_width(
    input int q, input int per_beat, input int llr_w, input int bit_llrs
  );
    beat_width = bit_llrs != 0 ? $clog2(q) * (llr_w + 1) : per_beat * llr_w;
  endfunction

  // Bits that hold round(v, drop) for every unsigned v of `width` bits. Rounding up can carry.
  function automatic int cost_width(input int width, input int drop);
    cost_width = drop <= 0 ? width - drop : width > drop ? width - drop + 1 : 1;
  endfunction

  // Bits that hold a channel cost plus `weight` messages.
  function automatic int sum_width(input int channel_w, input int message_w, input int weight);
    int messages_w;
    messages_w = message_w + $clog2(weight);
    if (channel_w <= message_w) sum_width = message_w + $clog2(weight + 1);
    else sum_width = (channel_w > messages_w ? channel_w : messages_w) + 1;
  endfunction

  // The terms, a tree of comparators and, with several beats, a rank of swaps and a shift register.
  function automatic int combiner_cycles(input int q, input int lanes);
    combiner_cycles = 1 + $clog2(q) + (lanes < q ? 2 : 0);
  endfunction

endpackage
