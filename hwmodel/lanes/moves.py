"""Move frames between the columns of panels, a vector at a time."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.lanes.access import load, load_at, prefetch_at, store_at, store_where
from hwmodel.lanes.compiler import kernel
from hwmodel.lanes.host import Lanes
from hwmodel.lanes.ops import permute
from hwmodel.lanes.panels import empty, is_panel, to_panel

_READ_AHEAD = 8


def take(frames: NDArray[Any], chosen: NDArray[Any], lanes: Lanes) -> NDArray[Any]:
    """Return the panel of `frames[chosen]`, with zeros as padding. Rising indices are fastest.

    >>> take(np.arange(6).reshape(3, 2), np.array([2, 0]), Lanes("int64", 4)).tolist()
    [[4, 0, 0, 0], [5, 1, 0, 0]]
    """
    if not is_panel(frames, lanes):
        return to_panel(frames[chosen], lanes)
    panel = empty((frames.shape[1], lanes.padded(len(chosen))), frames.dtype)
    panel[:, len(chosen) :] = 0
    move(frames.T, chosen, panel, np.arange(len(chosen)))
    return panel


def take_rows(panel: NDArray[Any], rows: NDArray[Any], first: int, count: int) -> NDArray[Any]:
    """Return `panel[rows, first : first + count]` as a panel. The row -1 gives zeros."""
    count = min(count, panel.shape[1] - first)
    if first < 0 or rows.max(initial=0) >= len(panel) or not panel.flags.c_contiguous:
        raise IndexError("the rows or columns are not all in the panel")
    part, word = empty((len(rows), count), panel.dtype), f"int{8 * panel.itemsize}"
    _copy_rows(
        _widest(word, count), panel.view(word), np.array(rows, np.int64), first, part.view(word)
    )
    return part


def move(source: NDArray[Any], read: NDArray[Any], target: NDArray[Any], written: Any) -> None:
    """Do `target[:, written] = source[:, read]` for two panels of one type."""
    if (source.dtype, len(source), len(read)) != (target.dtype, len(target), len(written)):
        raise ValueError("the panels differ in type or rows, or the columns in number")
    read, written = np.arange(source.shape[1])[read], np.arange(target.shape[1])[written]
    word = f"int{8 * source.itemsize}"
    lanes = _widest(word, math.gcd(source.shape[1], target.shape[1]))
    count = lanes.count
    # Each run of frames from one source vector to one target vector is one permutation of lanes.
    source_at, target_at = read & -count, written & -count
    begins = np.ones(len(read), bool)
    begins[1:] = (source_at[1:] != source_at[:-1]) | (target_at[1:] != target_at[:-1])
    starts = source_at[begins], target_at[begins]
    picks = np.full((len(starts[0]), count), -1, word)
    picks[begins.cumsum() - 1, written - target_at] = read - source_at
    _move(lanes, source.view(word), target.view(word), *starts, picks)


@functools.lru_cache(maxsize=1024)
def _widest(dtype: str, columns: int) -> Lanes:
    return Lanes(dtype, math.gcd(Lanes.of(dtype).count, columns))


@kernel
def _copy_rows(
    lanes: Lanes, source: NDArray[Any], rows: NDArray[np.int64], first: int, target: NDArray[Any]
) -> None:
    for i in range(len(rows)):
        row, later = rows[i], rows[min(i + _READ_AHEAD, len(rows) - 1)]
        for column in range(0, target.shape[1], lanes.count):
            prefetch_at(source, later, first + column)
            value = load_at(lanes, source, max(row, 0), first + column)
            store_at(target, i, column, value & (0 if row < 0 else -1))


@kernel
def _move(
    lanes: Lanes,
    source: NDArray[Any],
    target: NDArray[Any],
    read: NDArray[np.int64],
    written: NDArray[np.int64],
    picks: NDArray[Any],
) -> None:
    for row in range(len(source)):
        for pair in range(len(picks)):
            prefetch_at(source, row + _READ_AHEAD, read[pair])
            pick = load(lanes, picks, pair)
            moved = permute(load_at(lanes, source, row, read[pair]), pick & lanes.count - 1)
            store_where(target, row, written[pair], pick >= 0, moved)
