"""The default winner of `tune` for K = 1056: its cost, its time and its errors at 2.2 dB."""

import sys
from collections.abc import Iterator

from checks import Check, report, timed

import hwmodel


def winner() -> Iterator[Check]:
    """Tune on one core, and run two million frames at 2.2 dB, where float has about one error."""
    changes = {"code.k": 1056}
    seconds, tuned = timed(lambda: hwmodel.tune("lte-turbo", 0.1, overrides=changes, workers=1))
    yield "Minutes of one core", seconds / 60, 0, 11
    assert tuned.winner, tuned.check.detail
    assert tuned.experiment
    share = tuned.winner["stored_bits"] / tuned.given["stored_bits"]
    yield "Share of the given design's stored bits", share, 0, 0.65
    deep = {"arithmetic": "fixed", "sweep.ebn0_db": 2.2, "stop.max_frames": 2_000_000}
    (point,) = hwmodel.run(tuned.experiment, overrides=deep).points
    yield "Errors in two million frames at 2.2 dB", point["frame_errors"], 0, 4


if __name__ == "__main__":
    sys.exit(report(winner))
