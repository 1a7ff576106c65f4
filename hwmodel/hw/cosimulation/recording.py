"""The outputs that a design gave in a run that only records."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hwmodel.hw.bench.pin_files import read_capture
from hwmodel.hw.bench.session import Run
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.wires import FRAMING
from hwmodel.interfaces import Values


def recorded_words(pins: Pins, run: Run) -> dict[str, NDArray[np.int64]]:
    """Return the `(beats, wires)` unsigned words of each output stream."""
    captured, words = read_capture(run.captured), {}
    for output in pins.outputs:
        rows = captured.get(output.name, np.zeros((0, 1 + len(output.wires)), np.int64))
        words[output.name] = rows[:, 1:] & [(1 << wire.bits) - 1 for wire in output.wires]
    return words


def recorded_results(pins: Pins, frames: Sequence[Values], run: Run) -> list[Values]:
    """Return the codes of the results in each frame of a whole recording, with no framing."""
    words = recorded_words(pins, run)
    results: list[dict[str, NDArray[np.int64]]] = [{} for _ in frames]
    for output in pins.outputs:
        names, start = [wire.name for wire in output.wires], 0
        for frame, result in zip(frames, results, strict=True):
            count = len(frame[output.stream.keys[0]])
            rows = words[output.name][start : (start := start + len(output.places(count)))]
            result |= output.codes(dict(zip(names, rows.T, strict=True)), count)
            result.pop(f"{output.name}.{FRAMING}", None)
    return [*results]
