"""A design's inner signals beside the model's, and where they first differ."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.hw.bench.pin_files import UNKNOWN, read_capture
from hwmodel.hw.cosimulation.agreement import Compared
from hwmodel.hw.dut.pins import check_probes
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl, Values


class Probed(NamedTuple):
    """What a design gave on one field of a probe, in one frame."""

    stream: str
    field: str
    cycles: NDArray[np.int64]
    places: NDArray[np.int64]
    """Among the model's values."""
    values: NDArray[np.int64]

    def compared(self, block: Block, results: Values) -> Compared:
        """Return the codes, as far as the model's results reach."""
        format = next(s for s in block.streams if s.name == self.stream).fields[self.field]
        model = np.asarray(results[f"{self.stream}.{self.field}"], np.int64)
        places, actual = (array[self.places < len(model)] for array in (self.places, self.values))
        # A signal that is not declared signed gives its bits as they are.
        wraps = format.signed & (actual > format.max_code) & (actual < 1 << format.bits)
        return Compared(model[places], actual - (wraps << format.bits))


def probed(vectors: VectorSet, rtl: Rtl, captured: str) -> list[list[Probed]]:
    """Return what a bench recorded of the probes, for each frame."""
    recorded, known = read_capture(captured), check_probes(vectors.block, rtl)
    frames: list[list[Probed]] = [[] for _ in vectors.frames]
    for name in rtl.probes.keys() & recorded.keys():
        rows = recorded[name]
        for frame, fields in zip(vectors.frames, frames, strict=True):
            count = len(frame[known[name].keys[0]])
            beats, rows = rows[:count], rows[count:]
            if len(beats):
                order, length = np.arange(len(beats)), _shape(vectors.block, name, frame)[-1]
                cycles, index, *columns = beats.T
                places = np.where(index == -1, order, order // length * length + index % length)
                for field, values in zip(rtl.probes[name].fields, columns, strict=True):
                    fields.append(Probed(name, field, cycles, places, values))
    return frames


def first_divergence(vectors: VectorSet, rtl: Rtl, captured: str) -> dict[str, Any] | None:
    """Return the earliest probe value that differs, with its place on the block's own axes."""
    divergences = _divergences(vectors, probed(vectors, rtl, captured))
    return min(divergences, key=lambda divergence: divergence["cycle"], default=None)


def _divergences(vectors: VectorSet, frames: list[list[Probed]]) -> Iterator[dict[str, Any]]:
    block = vectors.block
    for number, (frame, fields) in enumerate(zip(vectors.frames, frames, strict=True)):
        for field in fields:
            expected, actual = field.compared(block, frame)
            for at in np.flatnonzero(actual != expected)[:1]:
                place = np.unravel_index(field.places[at], _shape(block, field.stream, frame))
                yield {
                    "frame": number,
                    **dict(zip(block.axes(field.stream, frame), map(int, place), strict=True)),
                    "signal": field.field,
                    "expected": int(expected[at]),
                    "actual": "X" if actual[at] == UNKNOWN else int(actual[at]),
                    "cycle": int(field.cycles[at]),
                }


def _shape(block: Block, probe: str, frame: Values) -> tuple[int, ...]:
    key = next(stream for stream in block.streams if stream.name == probe).keys[0]
    return np.empty(len(frame[key]), bool).reshape([*block.axes(probe, frame).values()]).shape
