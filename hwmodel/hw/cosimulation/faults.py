"""Gives a failure its name, from the bench's message and from the beats that it recorded."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.hw.bench.pin_files import Beats, read_capture
from hwmodel.hw.bench.session import Run
from hwmodel.hw.dut import encoding
from hwmodel.hw.dut.pins import FRAMING, Pins
from hwmodel.interfaces import Values

MISMATCH, RESET, POWER_UP = "mismatch", "reset in mid-frame", "power-up"

_FOUND = re.compile(
    r"mismatch in frame (\d+) at index (\d+) of (\w+)\.(\w+): "
    r"expected (-?\d+), actual (-?\d+), in cycle (\d+)"
)
_BY_MESSAGE = {
    "the design reported": "error",
    "the simulator stopped": "error",
    "valid in reset": "valid in reset",
    "waited for ready": "valid waits for ready",
    "mismatch": MISMATCH,
    "changed while stalled": "changed while stalled",
    "surplus": "surplus beat",
    "X on": "X",
    "timeout": "hang",
    "hang": "hang",
    "ended early": "early end",
}
# Fewer beats than this could line up by chance.
_ENOUGH_BEATS = 8


def fault_of(failure: str) -> str:
    """Return the kind of a bench's failure."""
    return next((name for words, name in _BY_MESSAGE.items() if words in failure), "error")


def failing_frame(failure: str) -> int | None:
    """Return the frame that a message names."""
    frames = [int(number) for number in re.findall(r"frame (\d+)", failure)]
    return min(frames, default=None)


def in_model_terms(failure: str, pins: Pins, frames: Sequence[Values]) -> tuple[str, Any]:
    """Return the message with a mismatch's beat and words as the model's index and codes."""
    if not (found := _FOUND.search(failure)):
        return failure, None
    own = next(stream for stream in pins.outputs if stream.name == found[3])
    wire = next(wire for wire in own.wires if wire.name == found[4])
    frame, index, *words, cycle = (int(found[group]) for group in (1, 2, 5, 6, 7))
    if not wire.marker:
        index = int(own.places(len(frames[frame][own.stream.keys[0]]))[index, wire.lane])
    expected, actual = encoding.to_codes(np.array(words), wire.format, own.ports.encoding).tolist()
    where = {"frame": frame, "index": index, "field": f"{own.name}.{wire.field or wire.marker}"}
    where |= {"expected": expected, "actual": actual, "cycle": cycle}
    text = (
        "mismatch in frame {frame} at index {index} of {field}: "
        "expected {expected}, actual {actual}, in cycle {cycle}"
    )
    return failure.replace(found[0], text.format(**where)), where


def is_framing(key: str) -> bool:
    """Tell whether a mismatch is that of a marker."""
    return key.partition(".")[2] in (FRAMING, "first", "keep")


def recorded_words(pins: Pins, run: Run) -> dict[str, NDArray[np.int64]]:
    """Return the `(beats, wires)` unsigned words of each output stream."""
    captured, words = read_capture(run.captured), {}
    for own in pins.outputs:
        rows = captured.get(own.name, np.zeros((0, 1 + len(own.wires)), np.int64))
        words[own.name] = rows[:, 1:] & [(1 << wire.bits) - 1 for wire in own.wires]
    return words


def is_whole(run: Run) -> bool:
    """Tell whether a recording has every beat, and no more."""
    return "only recorded" in (run.failure or "")


def miscounted(pins: Pins, frames: Sequence[Values], run: Run) -> str | None:
    """Return what is wrong with a recording whose values are right, but too few or too many."""
    ending = fault_of(run.failure or "")
    for own in pins.outputs:
        data = [i for i, w in enumerate(own.wires) if not w.marker and w.field != FRAMING]
        expected = [*map(tuple, Beats.of(own, frames).words[:, data].tolist())]
        actual = [*map(tuple, recorded_words(pins, run)[own.name][:, data].tolist())]
        if actual == expected[: len(actual)] or len(actual) < _ENOUGH_BEATS:
            continue
        if ending == "hang" and 4 * len(actual) >= len(expected):
            rest = iter(expected)
            if all(beat in rest for beat in actual):
                return "lost beat"
        if ending == "surplus beat" and (strays := _strays(expected, actual)) is not None:
            repeats = all(place and actual[place] == actual[place - 1] for place in strays)
            return "repeated beat" if repeats else "surplus beat"
    return None


def _strays(expected: Sequence[Any], actual: Sequence[Any]) -> list[int] | None:
    """Return the places of the beats that stand between the right ones, unless most are such."""
    strays: list[int] = []
    for place, beat in enumerate(actual):
        if beat != expected[place - len(strays)]:
            strays.append(place)
    return strays if 4 * len(strays) <= 3 * len(actual) else None
