"""Tells lost and repeated beats from wrong values, by the beats that a bench recorded."""

from collections.abc import Sequence
from typing import Any

from hwmodel.hw.bench.failures import HANG, SURPLUS
from hwmodel.hw.bench.pin_files import Beats
from hwmodel.hw.bench.session import Run
from hwmodel.hw.cosimulation.recording import recorded_words
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.wires import FRAMING
from hwmodel.interfaces import Values

RESET, POWER_UP = "reset in mid-frame", "power-up"

# Fewer beats than this could line up by chance.
_ENOUGH_BEATS = 8


def is_framing(key: str) -> bool:
    """Tell whether a mismatch is that of a marker."""
    return key.partition(".")[2] in (FRAMING, "first", "keep", "index")


def miscounted(pins: Pins, frames: Sequence[Values], run: Run) -> str | None:
    """Return what is wrong with a recording whose values are right, but too few or too many."""
    ending = run.failure and run.failure.kind
    for output in pins.outputs:
        data = [i for i, w in enumerate(output.wires) if not w.marker and w.field != FRAMING]
        expected = [*map(tuple, Beats.of(output, frames).words[:, data].tolist())]
        actual = [*map(tuple, recorded_words(pins, run)[output.name][:, data].tolist())]
        if actual == expected[: len(actual)] or len(actual) < _ENOUGH_BEATS:
            continue
        if ending == HANG and 4 * len(actual) >= len(expected):
            rest = iter(expected)
            if all(beat in rest for beat in actual):
                return "lost beat"
        if ending == SURPLUS and (strays := _strays(expected, actual)) is not None:
            repeats = all(place and actual[place] == actual[place - 1] for place in strays)
            return "repeated beat" if repeats else SURPLUS
    return None


def _strays(expected: Sequence[Any], actual: Sequence[Any]) -> list[int] | None:
    """Return the places of extra beats among the expected ones, or None if most are extra."""
    strays: list[int] = []
    for place, beat in enumerate(actual):
        if beat != expected[place - len(strays)]:
            strays.append(place)
    return strays if 4 * len(strays) <= 3 * len(actual) else None
