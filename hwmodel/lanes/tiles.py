"""Turn frames that lie one after the other in memory into rows of a panel."""

import functools
from typing import Any

import numpy as np

from hwmodel.lanes.access import length, load_at, prefetch_at, rows_from, store_at
from hwmodel.lanes.flow import span
from hwmodel.lanes.host import Lanes, vector_bytes
from hwmodel.lanes.ops import minimum, shuffle, tree
from hwmodel.lanes.vector import Vector

STRIP_BYTES = 128
"""So much of each frame is turned at a time."""
PIECE_BYTES = 16
"""Processors shuffle fastest inside pieces of this size."""
_LINE_BYTES = 64


@functools.cache
def tile_of(dtype: np.dtype[Any], frames: int) -> Lanes:
    """Return the lanes in which to turn a NumPy type's frames, a power of two at a time."""
    return Lanes(dtype.name, min(frames, vector_bytes() // dtype.itemsize))


def turn_strip(
    tile: Lanes, source: Any, first: Vector, frames: Vector, start: Vector, target: Any
) -> None:
    """Do `target[:rows, :frames] = source[first:, start:][:frames, :rows].T` for one strip.

    `frames` is a multiple of the lanes, and a frame has a piece at the least. Where the frames end
    inside a piece, that piece is moved back, and may write to the rows before `target`.
    """
    size = source.kind.dtype.bitwidth // 8
    piece, strip, n = min(PIECE_BYTES // size, tile.count), STRIP_BYTES // size, length(source, 1)

    # There are more frames than a processor's own prefetcher follows.
    for frame in span(first, first + frames):
        for line in range(0, strip, _LINE_BYTES // size):
            prefetch_at(source, frame, start + 2 * strip + line)
    for column in span(0, frames, tile.count):
        some = rows_from(source, first + column)
        for wanted in span(start, minimum(start + strip, n), piece):
            at = minimum(wanted, n - piece)
            for i, row in enumerate(_turned(tile, piece, some, at)):
                store_at(target, at - start + i, column, row)


def _turned(tile: Lanes, piece: int, source: Any, at: Vector) -> list[Vector]:
    """The loads put each piece where it belongs, so that no shuffle has to leave one."""
    pieces, half, short = range(0, tile.count, piece), piece // 2, Lanes(tile.dtype, piece)
    rows = [
        tree(_joined, [load_at(short, source, low + i, at) for low in pieces]) for i in range(piece)
    ]
    orders = [
        [low + side + i // 2 + i % 2 * tile.count for low in pieces for i in range(piece)]
        for side in (0, half)
    ]
    for _ in range(half.bit_length()):
        rows = [shuffle(rows[i], rows[i + half], order) for i in range(half) for order in orders]
    return rows


def _joined(low: Vector, high: Vector) -> Vector:
    return shuffle(low, high, range(2 * low.kind.count))
