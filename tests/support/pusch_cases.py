"""The reference subframes, and receivers with unusual parameters."""

import json

import numpy as np

GRANT = ["n_rb", "n_prb", "rb_start", "qm", "cell_id", "delta_ss", "cyclic_shift", "dci_shift"]
GRANT += ["group_hopping", "sequence_hopping"]


def word(format, rounding, overflow):
    return {"format": format, "rounding": rounding, "overflow": overflow}


UNUSUAL = {
    "narrow": {
        "phase_bits": 7,
        "smoothing": 2,
        "window_advance": 0,
        "estimator": "linear",
        "equaliser": "zero-forcing",
        "fft_shifts": [1, 3, 0, 1],
        "formats": {
            "samples": "s10/-6",
            "twiddle": "s8/6",
            "fft": word("s12/-3", "floor", "symmetric"),
            "pilots": word("s7/5", "half-even", "saturate"),
            "data": word("s8/6", "toward-zero", "symmetric"),
            "noise": "s14/13",
            "channel": word("s8/6", "half-away", "saturate"),
            "power": "s10/8",
            "reciprocal": word("s9/4", "floor", "saturate"),
            "matched": "s9/7",
            "equalised": "s8/6",
            "bias": "s8/6",
            "precision": "s9/2",
            "idft": word("s9/7", "half-even", "wrap"),
            "symbols": "s7/5",
            "demapped": word("s5/0", "half-up", "saturate"),
        },
    },
    "wide": {
        "phase_bits": 12,
        "smoothing": 11,
        "window_advance": 9,
        "estimator": "average",
        "correct_offsets": False,
        "formats": {
            "twiddle": "s18/16",
            "fft": "s24/7",
            "pilots": "s16/12",
            "data": "s20/16",
            "noise": "s24/22",
            "channel": "s20/16",
            "power": "s24/18",
            "reciprocal": word("s22/14", "half-even", "wrap"),
            "matched": "s24/18",
            "idft": "s22/17",
            "symbols": "s18/14",
            "demapped": "s16/6",
        },
    },
}


def read(reference, name):
    lines = (reference / "enb" / f"{name}.jsonl").read_text().splitlines()
    assert lines
    return [json.loads(line) for line in lines]


def grant_of(record):
    return {key: record[key] for key in GRANT if key in record}


def samples_of(record):
    return np.array(record["iq"], float).view(complex)


def block_params(record):
    return grant_of(record) | {key: record[key] for key in ("subframe", "rnti", "tbs", "rv")}


def is_decodable(record):
    return record["rv"] != 2
