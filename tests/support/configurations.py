"""Random decoder parameters and inputs, for the tests that compare three implementations."""

import numpy as np
from hypothesis import strategies as st

import hwmodel

ROUNDINGS = ["floor", "toward-zero", "half-up", "half-away", "half-even"]
SCALINGS = [1.0, 0.75, 0.6875, 179 / 256, "(3x)>>2", "(x>>1)+(x>>2)", "x-(x>>2)", "x-((5x)>>4)"]
EIGHT_BIT = {
    "normalisation": "subtractive",
    "formats": {"llr": "s5/1", "extrinsic": "s7/1", "metric": "s7/1"},
}


@st.composite
def bcjr_params(draw):
    widest, grid = draw(st.sampled_from([5, 8, 13, 24])), draw(st.integers(-1, 4))

    def signal(fractions, overflows=("saturate", "symmetric", "wrap"), more=0):
        bits = draw(st.integers(max(3, widest // 2), min(widest + more, 24)))
        return {
            "format": f"s{bits}/{grid + draw(st.sampled_from(fractions))}",
            "rounding": draw(st.sampled_from(ROUNDINGS)),
            "overflow": draw(st.sampled_from(overflows)),
        }

    metric = signal([0], more=draw(st.sampled_from([0, 2, 8])))
    window = draw(st.sampled_from([None, 1, 8, 10, 13, 40, 42, 70, 100]))
    return {
        "algorithm": draw(st.sampled_from(["max-log", "max-log", "log-map", "table"])),
        "normalisation": "modulo" if metric["overflow"] == "wrap" else "subtractive",
        "window": window,
        "training": draw(st.sampled_from([0, 3, window or 0, 29])),
        "formats": {
            "llr": signal([0, 0, -1, 2]),
            "prior": signal([0, -2, 1]),
            "extrinsic": signal([0, 0, -1, -2]),
            "metric": metric,
            "posterior": signal([0, 0, -2, 1]),
        },
    }


@st.composite
def turbo_params(draw):
    scaling = st.sampled_from(SCALINGS)
    shared = draw(bcjr_params())
    starts = ["training", "both"] + ["previous"] * (not shared.get("training"))
    return shared | {
        "k": draw(st.sampled_from([40, 48, 136])),
        "iterations": draw(st.integers(1, 3)),
        "scaling": draw(scaling | st.lists(scaling, min_size=1, max_size=4)),
        "window_start": draw(st.sampled_from(starts)),
        "early_stop": draw(st.sampled_from(["none", "none", "crc", "agreement"])),
        "crc": draw(st.sampled_from(["8", "24B"])),
        "parity_output": draw(st.booleans()),
    }


def hard_inputs(code, seed):
    """Codes and priors of four frames: noisy, full-scale, extreme and arbitrary."""
    generator = np.random.default_rng(seed)
    bits = code.message(generator.integers(0, 2, (4, code.k), dtype=np.uint8))

    def spread(signs, signal):
        word = hwmodel.Format.parse(getattr(code.params.formats, signal).format)
        n = signs.shape[1]
        rows = [
            (signs[0] + generator.normal(0, 0.8, n)) / 4,
            2 * signs[1],
            generator.choice([-2, 2], n),
            generator.uniform(-1, 1, n),
        ]
        return word.fit(np.rint(np.array(rows) * -word.min_code).astype(np.int64))

    return spread(1 - 2.0 * code.encode(bits), "llr"), spread(1 - 2.0 * bits, "prior")
