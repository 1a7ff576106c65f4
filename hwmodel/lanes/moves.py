"""Move frames between the columns of panels, a vector at a time."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.lanes.access import load, load_at, prefetch_at, store_at
from hwmodel.lanes.compiler import kernel
from hwmodel.lanes.flow import span
from hwmodel.lanes.host import Lanes
from hwmodel.lanes.ops import permute
from hwmodel.lanes.panels import empty, is_panel, scratch, to_panel
from hwmodel.lanes.unroll import unrolled

_READ_AHEAD = 8
_WORDS = {1: "int8", 2: "int16", 4: "int32", 8: "int64"}
_ROWS = 8
"""So many rows get one permutation of lanes before the next is loaded."""


def take(frames: NDArray[Any], chosen: NDArray[Any], lanes: Lanes) -> NDArray[Any]:
    """Return the panel of `frames[chosen]`, with zeros as padding. Rising indices are fastest.

    >>> take(np.arange(6).reshape(3, 2), np.array([2, 0]), Lanes("int64", 4)).tolist()
    [[4, 0, 0, 0], [5, 1, 0, 0]]
    """
    if not is_panel(frames, lanes):
        return to_panel(frames[chosen], lanes)
    panel = empty((frames.shape[1], lanes.padded(len(chosen))), frames.dtype)
    _moved(frames.T, _columns(len(frames))[chosen], panel, _columns(panel.shape[1]))
    return panel


def take_rows(panel: NDArray[Any], rows: NDArray[Any], first: int, count: int) -> NDArray[Any]:
    """Return `panel[rows, first : first + count]` as a panel. The row -1 gives zeros."""
    count = min(count, panel.shape[1] - first)
    if first < 0 or rows.max(initial=0) >= len(panel) or not panel.flags.c_contiguous:
        raise IndexError("the rows or columns are not all in the panel")
    part, word = empty((len(rows), count), panel.dtype), _WORDS[panel.itemsize]
    _copy_rows(
        _widest(word, count), panel.view(word), np.array(rows, np.int64), first, part.view(word)
    )
    return part


def move(source: NDArray[Any], read: NDArray[Any], target: NDArray[Any], written: Any) -> None:
    """Do `target[:, written] = source[:, read]` for two panels of one type."""
    read, written = _columns(source.shape[1])[read], _columns(target.shape[1])[written]
    if (source.dtype, len(source), len(read)) != (target.dtype, len(target), len(written)):
        raise ValueError("the panels differ in type or rows, or the columns in number")
    _moved(source, read, target, written)


def _moved(source: NDArray[Any], read: Any, target: NDArray[Any], written: Any) -> None:
    """Columns of `written` beyond those of `read` become zeros."""
    word = _WORDS[source.itemsize]
    lanes = _widest(word, math.gcd(source.shape[1], target.shape[1]))
    starts = np.empty((len(written), 2), np.int64)
    picks = scratch("picks", (3 * len(written), lanes.count), word)
    runs = _plan(lanes.count, np.array(read), np.array(written), starts, picks)
    _move(lanes, source.view(word), target.view(word), starts[:runs], picks)


@functools.lru_cache(maxsize=256)
def _columns(count: int) -> NDArray[np.int64]:
    return np.arange(count)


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
def _plan(
    count: int,
    read: NDArray[np.int64],
    written: NDArray[np.int64],
    starts: NDArray[np.int64],
    picks: NDArray[Any],
) -> int:
    """Each run of frames from one source vector to one target vector is one permutation of lanes.

    A run has three rows of `picks`: the lanes to read, and masks of those to take and to keep.
    """
    runs, source_at = 0, 0
    for i in range(len(written)):
        source_at = read[i] & -count if i < len(read) else source_at
        target_at, lane = written[i] & -count, written[i] & count - 1
        if not runs or source_at != starts[runs - 1, 0] or target_at != starts[runs - 1, 1]:
            starts[runs, 0], starts[runs, 1] = source_at, target_at
            for j in range(count):
                picks[3 * runs, j], picks[3 * runs + 1, j], picks[3 * runs + 2, j] = 0, 0, -1
            runs += 1
        picks[3 * runs - 1, lane] = 0
        if i < len(read):
            picks[3 * runs - 3, lane], picks[3 * runs - 2, lane] = read[i] - source_at, -1
    return runs


@kernel
def _move(
    lanes: Lanes,
    source: NDArray[Any],
    target: NDArray[Any],
    starts: NDArray[np.int64],
    picks: NDArray[Any],
) -> None:
    for top in range(0, len(source), _ROWS):
        rows = top, min(top + _ROWS, len(source))
        for run in range(len(starts)):
            _move_run(lanes, source, target, rows, starts[run, 0], starts[run, 1], picks, 3 * run)


@unrolled
def _move_run(
    lanes: Lanes, source: Any, target: Any, rows: Any, read: Any, written: Any, picks: Any, at: Any
) -> None:
    taken, kept = load(lanes, picks, at + 1), load(lanes, picks, at + 2)
    for row in span(*rows):
        prefetch_at(source, row + _ROWS, read)
        prefetch_at(target, row + _ROWS, written)
        # LLVM sees a permutation only if its lanes are loaded in the same loop.
        pick = load(lanes, picks, at) & lanes.count - 1
        moved = permute(load_at(lanes, source, row, read), pick)
        store_at(target, row, written, moved & taken | load_at(lanes, target, row, written) & kept)
