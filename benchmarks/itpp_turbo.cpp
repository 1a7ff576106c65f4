// The baseline of turbo_speed.py: IT++'s max-log LTE turbo decoder, K = 6144, 6 full iterations.
// Usage: itpp_turbo FRAMES. Prints the least CPU seconds that decoding a frame took, the mean
// that the whole chain took, and the bit errors in all frames.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>

#include <itpp/itcomm.h>

static double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  const int k = 6144, frames = std::atoi(argv[1]);
  const double ebn0_db = 1.0, n0 = (3.0 * k + 12) / k / std::pow(10.0, ebn0_db / 10);

  itpp::ivec polynomials(2);
  polynomials(0) = 013;
  polynomials(1) = 015;
  itpp::Turbo_Codec codec;
  codec.set_parameters(polynomials, polynomials, 4, itpp::lte_turbo_interleaver_sequence(k), 6,
                       "LOGMAX", 0.75, false);
  codec.set_awgn_channel_parameters(1.0, n0);
  itpp::BPSK bpsk;
  itpp::AWGN_Channel channel(n0 / 2);
  itpp::BERC counter;

  double decoder = HUGE_VAL;
  const double start = cpu_seconds();
  for (int frame = 0; frame < frames; ++frame) {
    itpp::bvec bits = itpp::randb(k), coded, decided;
    codec.encode(bits, coded);
    const itpp::vec received = channel(bpsk.modulate_bits(coded));
    const double before = cpu_seconds();
    codec.decode(received, decided);
    decoder = std::min(decoder, cpu_seconds() - before);
    counter.count(bits, decided);
  }
  const double chain = (cpu_seconds() - start) / frames;
  std::printf("%g %g %.0f\n", decoder, chain, counter.get_errors());
}
