"""The ways into and out of a datapath, each in one pass over the memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.fixed import Format
from hwmodel.kernels.common.conversion import converted
from hwmodel.kernels.common.entry import Entry

_READ_AHEAD = 64


def quantised(values: Any, format: Format) -> NDArray[np.int32] | None:
    """Return the `(..., parts, frames)` codes of a `(frames, ...)` array.

    Give None unless it is floating point in C order, and fills whole vectors both ways.
    """
    lanes = ln.Lanes.of("int32")
    if not (type(values) is np.ndarray and values.dtype in ("f4", "f8", "c8", "c16")):
        return None
    if not (values.ndim > 1 and values.size and values.flags.c_contiguous):
        return None
    parts = values[..., None].view(values.real.dtype)
    rows = parts.reshape(len(values), -1)
    if any(size % lanes.count for size in rows.shape):
        return None
    entry = Entry("values", lanes, "int32", format)
    out = ln.empty((*parts.shape[1:], len(values)), np.int32)
    if _enter(entry.spec(rows.dtype), entry.quantiser, rows, out.reshape(-1, len(values))):
        entry.refuse(rows)
    return out


@ln.kernel
def _enter(spec: Any, quantiser: Any, source: Any, out: Any) -> Any:
    count, illegal = spec.lanes.count, ln.splat(spec.lanes, 0)
    for start in range(0, source.shape[1], count):
        for frame in range(0, len(source), count):
            illegal = _enter_tile(spec, quantiser, source, out, frame, start, illegal)
    return ln.any_lane(illegal < 0)


@ln.unrolled
def _enter_tile(
    spec: Any, quantiser: Any, source: Any, out: Any, frame: int, start: int, illegal: ln.Vector
) -> ln.Vector:
    tile, half = [], spec.lanes.count // 2
    for i in range(2 * half):
        ln.prefetch_at(source, frame + i, start + _READ_AHEAD)
        given = ln.load_at(spec.lanes, source, frame + i, start)
        codes, _, refused = converted(spec, quantiser, given)
        illegal = ln.select(refused, -1, illegal)
        tile.append(codes)
    for _ in range(half.bit_length()):
        tile = [
            row for pair in zip(tile, tile[half:], strict=False) for row in ln.interleave(*pair)
        ]
    for i, row in enumerate(tile):
        ln.store_at(out, start + i, frame, row)
    return illegal


def parted(values: NDArray[Any]) -> NDArray[np.float32] | None:
    """Return the `(..., 2, frames)` parts of a `(frames, ...)` array.

    Give None unless it is complex64, stored frame-minor, and its frames fill whole vectors.
    """
    lanes = ln.Lanes.of("float32")
    if values.dtype != np.complex64 or values.strides[:1] != (8,) or len(values) % lanes.count:
        return None
    pairs = np.ascontiguousarray(np.moveaxis(values, 0, -1)).view(np.float32)
    out = ln.empty((*values.shape[1:], 2, len(values)), np.float32)
    if out.size:
        _part(lanes, pairs.reshape(-1, 2 * len(values)), out.reshape(-1, len(values)))
    return out


@ln.kernel
def _part(lanes: ln.Lanes, pairs: Any, out: Any) -> None:
    for row in range(len(pairs)):
        for column in range(0, out.shape[1], lanes.count):
            low = ln.load_at(lanes, pairs, row, 2 * column)
            re, im = ln.deinterleave(low, ln.load_at(lanes, pairs, row, 2 * column + lanes.count))
            ln.store_at(out, 2 * row, column, re)
            ln.store_at(out, 2 * row + 1, column, im)


@ln.kernel
def leave(lanes: ln.Lanes, data: Any, rows: Any, step: Any, out: Any, first: int) -> None:
    """Store some rows of `data`, times `step`, in the columns of `out` from `first` on."""
    for row in range(len(rows)):
        ln.prefetch_at(out, row + _READ_AHEAD // 4, first)
        for column in range(0, data.shape[1], lanes.count):
            value = _real(ln.load_at(lanes, data, rows[row], column))
            ln.store_at(out, row, first + column, value * step)


@ln.unrolled
def _real(value: ln.Vector) -> ln.Vector:
    return ln.convert(value, "float32")
