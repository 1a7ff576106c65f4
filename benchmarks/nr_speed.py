"""Measures the 8-bit NR decoder on one core: graph 1, Z = 384, and 8 full iterations."""

import time

import numpy as np

import hwmodel

FRAMES, REPEATS = 64, 15
LAYERS = {"1/3": 46, "22/25": 5}


def main() -> None:
    """Print the information Mb/s of `decode_raw` at each rate, from the best CPU time."""
    for rate, layers in LAYERS.items():
        code = hwmodel.create("code", "nr-ldpc", layers=layers, arithmetic="fixed")
        codes = np.random.default_rng(1).integers(-8, 24, (code.n, FRAMES), np.int8).T
        seconds = []
        for _ in range(REPEATS):
            start = time.process_time()
            code.decode_raw(codes)
            seconds.append(time.process_time() - start)
        print(f"rate {rate}: {FRAMES * code.k / min(seconds) / 1e6:.0f} Mb/s")


if __name__ == "__main__":
    main()
