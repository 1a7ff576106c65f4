"""Where a design's inner signals first leave the model's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hwmodel.hw.bench.pin_files import UNKNOWN, read_capture
from hwmodel.hw.dut.pins import check_probes
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl, Stream


def first_divergence(vectors: VectorSet, rtl: Rtl, captured: str) -> dict[str, Any] | None:
    """Return the earliest probe value that differs, with its place on the block's own axes."""
    recorded, known = read_capture(captured), check_probes(vectors.block, rtl)
    divergences = [
        divergence
        for name in rtl.probes.keys() & recorded.keys()
        for divergence in _divergences(
            vectors, known[name], [*rtl.probes[name].fields], recorded[name]
        )
    ]
    return min(divergences, key=lambda divergence: divergence["cycle"], default=None)


def _divergences(
    vectors: VectorSet, stream: Stream, fields: list[str], rows: Any
) -> Iterator[dict[str, Any]]:
    for number, frame in enumerate(vectors.frames):
        count = len(frame[stream.keys[0]])
        beats, rows = rows[:count], rows[count:]
        if not len(beats):
            continue
        axes = vectors.block.axes(stream.name, frame)
        shape = np.empty(count, bool).reshape([*axes.values()]).shape
        order, length = np.arange(len(beats)), shape[-1]
        places = np.where(beats[:, 1] == -1, order, order // length * length + beats[:, 1] % length)
        for column, name in enumerate(fields, 2):
            format, expected = stream.fields[name], frame[f"{stream.name}.{name}"][places]
            # A signal that is not declared signed gives its bits as they are.
            actual = beats[:, column]
            wraps = format.signed & (actual > format.max_code) & (actual < 1 << format.bits)
            actual = actual - (wraps << format.bits)
            for at in np.flatnonzero(actual != expected)[:1]:
                yield {
                    "frame": number,
                    **dict(zip(axes, map(int, np.unravel_index(places[at], shape)), strict=True)),
                    "signal": name,
                    "expected": int(expected[at]),
                    "actual": "X" if actual[at] == UNKNOWN else int(actual[at]),
                    "cycle": int(beats[at, 0]),
                }
                return
