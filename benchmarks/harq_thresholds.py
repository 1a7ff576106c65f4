"""Compares the HARQ receivers with an independent float prototype, and measures their loss.

A threshold is the SNR at which the BLER after one retransmission crosses a value, in ideal float
over AWGN. The exit status is 1 if a threshold, an order, a throughput or a loss misses its bound.
"""

import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import hwmodel

TARGETS = (1e-1, 1e-2)
MAX_LOSS_DB = 0.2


class Link(NamedTuple):
    """An experiment, the step of its SNRs, and how far a threshold may lie from the prototype's."""

    experiment: str
    changes: dict[str, Any]
    step: float
    tolerance: float


LINKS = {
    "1056": Link("nc-harq", {}, 0.1, 0.2),
    "I": Link("iterative-nc-harq", {"code.tbs": 408, "code.g": 528}, 0.2, 0.3),
    "II": Link("iterative-nc-harq", {}, 0.1, 0.2),
}
FIRST = {"name": "chase", "alone": True}
LITERAL = {"receiver": "literal"}
ALL_CODED_BITS: list[tuple[dict[str, Any], float, float]] = [
    ({"name": "ir"}, 0.86, 1.12),
    ({"name": "chase"}, 2.22, 2.49),
    ({"name": "nc-ir"}, 2.68, 2.91),
    ({"name": "nc-cc"}, 3.16, 3.38),
    ({"name": "nc-ir", "soft_reencoding": True}, 3.69, 3.90),
    (FIRST, 4.85, 5.12),
    ({"name": "nc-cc", "third_decoder": False}, 3.19, 3.43),
    ({"name": "nc-cc", **LITERAL}, 4.24, 4.47),
    ({"name": "nc-cc", "third_decoder": False, **LITERAL}, 4.47, 4.68),
    ({"name": "nc-ir", **LITERAL}, 3.70, 4.10),
    ({"name": "nc-ir", "soft_reencoding": True, **LITERAL}, 4.46, 4.67),
]
"""The first six are in rising order."""
ITERATIVE: list[tuple[str, dict[str, Any], str]] = [
    ("", {}, "8.86 9.44 5.21 5.66 5.56 5.80 3.15 3.37"),
    ("nc-", {}, "9.67 11.04 9.26 11.17 6.29 6.52 5.22 5.46"),
    *(
        ("iterative-nc-", options, figures)
        for options, figures in (
            ({}, "9.06 9.78 8.87 9.85 5.98 6.23 5.99 6.28"),
            ({"inner": 2, "outer": 4}, "9.06 9.65 8.79 9.63 6.02 6.22 5.99 6.19"),
            ({"inner": 4, "outer": 2}, "9.12 9.68 8.87 9.57 6.19 6.38 6.07 6.24"),
            ({"inner": 8, "outer": 1}, "9.41 9.98 9.14 9.95 6.50 6.71 6.22 6.52"),
            ({"option": "II"}, "9.20 9.94 8.90 9.78 6.11 6.41 5.95 6.26"),
            ({"option": "III"}, "8.88 9.55 7.95 8.36 5.96 6.16 5.94 6.09"),
            ({"option": "none"}, "9.30 10.03 8.95 9.82 6.15 6.42 5.94 6.26"),
            ({"damping": 1}, "9.50 10.73 9.54 10.81 6.59 7.14 6.67 7.17"),
            ({"damping": 1, "inner": 2, "outer": 4}, "9.39 10.71 9.31 10.85 6.42 6.83 6.47 6.84"),
            ({"damping": 1, "inner": 4, "outer": 2}, "9.34 10.58 9.27 10.46 6.46 6.69 6.38 6.66"),
            ({"damping": 1, "inner": 8, "outer": 1}, "9.63 10.75 9.47 10.75 6.69 6.93 6.48 6.85"),
        )
    ),
]
"""Each has both targets for format I with CC, then with IR, and then the same for format II."""

Case = tuple[str, dict[str, Any], float, float]


def cases() -> list[Case]:
    """Return each link and combiner, with the prototype's two thresholds."""
    listed: list[Case] = [("1056", *row) for row in ALL_CODED_BITS]
    listed += [("I", FIRST, 11.81, 12.44), ("II", FIRST, 8.38, 8.64)]
    for family, options, figures in ITERATIVE:
        values = iter(map(float, figures.split()))
        for link, kind in (("I", "cc"), ("I", "ir"), ("II", "cc"), ("II", "ir")):
            name = family + kind if family or kind == "ir" else "chase"
            fixed_pairs = {"window": "pairs"} if "iterative" in name else {}
            listed.append(
                (link, {"name": name, **options, **fixed_pairs}, next(values), next(values))
            )
    return listed


def run(link: str, combiner: dict[str, Any], **changes: Any) -> hwmodel.Result:
    """Run a link in ideal float with one retransmission, unless `changes` say otherwise."""
    params = {key: value for key, value in combiner.items() if key != "alone"}
    usual = {"arithmetic": "ideal", "link.retransmissions": int("alone" not in combiner)}
    overrides = {**LINKS[link].changes, "combiner": params, **usual, **changes}
    return hwmodel.run(LINKS[link].experiment, overrides=overrides, workers=1)


def threshold(case: Case, which: int) -> float:
    """Walk from the prototype's threshold until two points bracket the target."""
    step, target, stop = LINKS[case[0]].step, TARGETS[which], {"frame_errors": 150}
    rates: dict[int, float] = {}

    def rate(index: int) -> float:
        if index not in rates:
            sweep = {"snr_db": round(index * step, 3)}
            result = run(*case[:2], sweep=sweep, stop=stop | {"max_frames": int(200 / target)})
            rates[index] = max(result.points[0]["fer"], 1e-9)
        return rates[index]

    index = math.floor(case[2:][which] / step)
    while not rate(index) > target >= rate(index + 1):
        index += 1 if rate(index) > target else -1
    return step * (index + math.log(rate(index) / target) / math.log(rate(index) / rate(index + 1)))


def loss(case: Case, near: float) -> hwmodel.Loss:
    """Measure fixed point against ideal float at BLER 1e-2."""
    sweep = {"snr_db": [round(round(near, 1) + 0.1 * n, 1) for n in range(-1, 3)]}
    stop, both = {"frame_errors": 300, "max_frames": 40_000}, ["ideal", "fixed"]
    return run(*case[:2], sweep=sweep, stop=stop, arithmetic=both).loss(TARGETS[1])


def throughput(link: str, name: str, snr_db: float, **changes: Any) -> float:
    """Return the throughput with up to four retransmissions."""
    changes |= {"link.retransmissions": 4, "stop": {"frame_errors": 4000, "max_frames": 4000}}
    result = run(link, {"name": name}, sweep={"snr_db": snr_db}, **changes)
    return float(result.points[0]["throughput"])


def throughput_checks() -> list[tuple[str, float, float, float]]:
    """Return a name, a measured figure and its two bounds for each check."""
    wanted = [("1056", name, 3.7, 0.66, 1.0) for name in ("nc-cc", "nc-ir")]
    wanted += [("1056", "nc-ir", 3.0, 0.65, 1.0)]
    for link, snr_db in (("1056", 3.7), ("II", 7.0), ("I", 10.0)):
        wanted += [(link, name, snr_db, 0.49, 0.51) for name in ("chase", "ir")]
        if link != "1056":
            wanted += [(link, f"iterative-nc-{kind}", snr_db, 0.65, 1.0) for kind in ("cc", "ir")]
    checks = [
        (f"{link} {name} at {snr_db:g} dB", throughput(link, name, snr_db), low, high)
        for link, name, snr_db, low, high in wanted
    ]
    slow = {
        "channel": {"name": "rayleigh", "coherence": "episode", "antennas": 2},
        "link.episode": 2,
    }
    coded, common = (throughput("II", name, 6.0, **slow) for name in ("iterative-nc-cc", "chase"))
    return [*checks, ("II gain in slow fading at 6 dB", coded / common - 1, 0.15, 1.0)]


def main() -> int:
    """Print every check."""
    missed, listed = [], cases()

    def report(name: str, value: float, low: float, high: float, more: str = "") -> None:
        missed.append(not low <= value <= high)
        verdict = "MISSED" if missed[-1] else "ok"
        print(f"{name:72} {value:7.3f}  {low:6.2f} to {high:5.2f}  {verdict}{more}", flush=True)

    def label(case: Case) -> str:
        shown = [f"{k}={v}" for k, v in case[1].items() if k not in ("name", "window")]
        return " ".join([case[0], case[1]["name"], *shown])

    with ProcessPoolExecutor() as pool:
        pending = {(label(c), i): pool.submit(threshold, c, i) for c in listed for i in (0, 1)}
        for case in listed:
            for i, expected in enumerate(case[2:]):
                gap, most = pending[label(case), i].result() - expected, LINKS[case[0]].tolerance
                report(f"{label(case)}, at {TARGETS[i]:g}: dB from {expected}", gap, -most, most)
        thresholds = {key: future.result() for key, future in pending.items()}
        order = [thresholds[label(case), 1] for case in listed[:6]]
        steps = [b - a for a, b in itertools.pairwise(order)]
        report("1056: least step in the order of the receivers, dB", min(steps), 0, 9)
        for link, least in (("II", 0.3), ("I", 0.2)):
            name = f"{link} iterative-nc-cc"
            report(
                f"{name}: 1 x 8 over 8 x 1, dB",
                thresholds[f"{name} inner=8 outer=1", 0] - thresholds[name, 0],
                least,
                9,
            )
        defaults = [c for c in listed if label(c) in {f"II iterative-nc-{k}" for k in ("cc", "ir")}]
        defaults = listed[:4] + defaults
        losses = pool.map(loss, defaults, [thresholds[label(case), 1] for case in defaults])
        for case, lost in zip(defaults, losses, strict=True):
            more = f"  (the loss itself is {lost.db:.3f})"
            report(
                f"{label(case)}: upper bound of the loss, dB",
                lost.interval[1],
                -9,
                MAX_LOSS_DB,
                more,
            )
    for check in throughput_checks():
        report(*check)
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
