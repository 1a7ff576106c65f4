"""Compares the link `two-way` in float with an independent prototype.

The exit status is 1 if a figure misses its bound. Those of the sliced receiver do, for a reason
that docs/systems/two-way.md gives.
"""

import itertools
import math
import sys
from collections.abc import Iterator
from typing import Any

from checks import Check, report

import hwmodel

Q2, FOUR = {"relay.levels": 2}, {"link.iterations": 4}
NONE, MIXTURE = ({"relay.source_decoder": rule} for rule in ("none", "mixture"))
HARD, NATURAL = {"relay": "hard-nc"}, {"relay.labels": "natural"}
SLICED = HARD | {"relay.receiver": "sliced"}
TURBO = {"relay": "none", "code.name": "lte-turbo", "code.iterations": 5}
# The prototype's SNR at BER 1e-3. It has natural labels.
SCHEMES: dict[str, tuple[dict[str, Any], float]] = {
    "convolutional": ({"relay": "none"}, 3.7),
    "turbo": (TURBO, 2.1),
    "sliced": (SLICED, 2.0),
    "sliced, 4 iterations": (SLICED | FOUR, -0.2),
    "soft-demapped": (HARD, -2.6),
    "soft-demapped, 4 iterations": (HARD | FOUR, -3.1),
    "Q = 2, none": (Q2 | NONE, 0.8),
    "Q = 2, none, 4 iterations": (Q2 | NONE | FOUR, -1.0),
    "Q = 2, mean": (Q2, -1.8),
    "Q = 2, mean, 4 iterations": (Q2 | FOUR, -3.55),
    "Q = 2, mixture": (Q2 | MIXTURE, -2.9),
    "Q = 2, mixture, 4 iterations": (Q2 | MIXTURE | FOUR, -4.0),
    "Q = 4, none": (NATURAL | NONE, -2.2),
    "Q = 4, mean": (NATURAL, -3.0),
    "Q = 4, mean, 4 iterations": (NATURAL | FOUR, -3.4),
    "Q = 4, mean from bits": (NATURAL | {"relay.posterior": "bits"}, -2.6),
    "Q = 4, mixture": (NATURAL | MIXTURE, -3.6),
    "Q = 4, mixture, 4 iterations": (NATURAL | MIXTURE | FOUR, -3.8),
}


def run(changes: dict[str, Any], sweep: list[float]) -> hwmodel.Result:
    """Run 16,000 packets at each SNR."""
    tables = {"arithmetic": "float", "sweep.snr_db": sweep}
    stop = {"stop": {"frame_errors": 16_000, "max_frames": 16_000}}
    return hwmodel.run("two-way-relay", overrides=changes | tables | stop, workers=1)


def crossing(changes: dict[str, Any], near: float) -> float:
    """Return where a scheme passes BER 1e-3."""
    result = run(
        changes,
        [
            round(2 * near + step) / 2
            for step in range(-4 if changes.get("relay.receiver") else -2, 3)
        ],
    )
    return result.loss(1e-3, "ber", "float", "float").crossings["float"]


def thresholds() -> Iterator[Check]:
    """Give each scheme's SNR at BER 1e-3, and the gains of the default labels."""
    thresholds = {}
    for name, (changes, expected) in SCHEMES.items():
        thresholds[name], margin = (
            crossing(changes, expected),
            0.8 if name == "Q = 2, none" else 0.4,
        )
        yield name, thresholds[name], expected - margin, expected + margin
    best = crossing({}, -3.0)
    yield "Q = 4, mean, switched labels", best, -math.inf, -2.6
    yield (
        "The source decoder's gain, Q = 2",
        thresholds["Q = 2, none"] - thresholds["Q = 2, mean"],
        1.8,
        9,
    )
    yield "Q = 4 over Q = 2", thresholds["Q = 2, mean"] - best, 0.8, 9
    yield "Q = 4 over sliced", thresholds["sliced"] - best, 4.5, 9
    yield "Q = 4 over soft-demapped", thresholds["soft-demapped"] - best, -9, 9


def falling() -> Iterator[Check]:
    """Give how often the BER surely rises with the SNR, from -6 to 3 dB."""
    for name, changes in (("mean", {}), ("none", NONE), ("mixture", MIXTURE), ("Q = 2", Q2)):
        points = run(changes, [step / 2 for step in range(-12, 7)]).points
        pairs = itertools.combinations((point["ber_interval"] for point in points), 2)
        yield f"Rises, {name}", sum(later[0] > earlier[1] for earlier, later in pairs), 0, 0


if __name__ == "__main__":
    sys.exit(report(thresholds, falling))
