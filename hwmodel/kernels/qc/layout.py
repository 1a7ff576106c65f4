"""Where each value of a group of frames lies, so that a vector holds checks of one layer.

With a frame in each lane, the messages of a long code would not fit any cache. A group has so few
frames that they do. Its values are stored bit by bit, with the frames of each bit side by side.

A column has three slots. Between iterations its values lie in the first, its home. A layer reads
them through its shift, and writes them in its own order to another slot. Each slot ends in a copy
of its first vector, so that a read may run past the end.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.qc.graph import QcGraph

SLOTS = 3
# With fewer vectors, a layer waits for the stores of the one before it.
_VECTORS_PER_LAYER = 6


class Layout(NamedTuple):
    """Tables of offsets into the slots. An edge is one entry of the table, for one vector."""

    frames: int
    """The frames of a group, a power of 2."""
    vectors: int
    """The vectors of a column, and so of a layer."""
    degrees: NDArray[np.int32]
    reads: NDArray[np.int32]
    writes: NDArray[np.int32]
    homes: NDArray[np.int32]
    """Where each edge reads its bits while all columns are at home."""
    moves: NDArray[np.int32]
    """The source and the target of each vector that is copied after a layer."""
    moved: NDArray[np.int32]
    """The first move of each layer, and then the number of moves."""


def lay_out(graph: QcGraph, lanes: ln.Lanes) -> Layout:
    """Choose the smallest group whose columns fill whole vectors, and enough of them."""
    width, (rows, columns) = lanes.count, graph.shifts.shape
    frames = width // math.gcd(graph.z, width)
    while frames < width and graph.z * frames < _VECTORS_PER_LAYER * width:
        frames *= 2
    length = graph.z * frames
    steps = np.arange(0, length, width)[:, None]
    turns = graph.shifts * frames
    is_entry = turns >= 0
    runs_over = np.count_nonzero(turns % width * is_entry, axis=0) > 0
    last_row = rows - 1 - is_entry[::-1].argmax(axis=0)

    def start(slot: Any, column: Any) -> Any:
        return (slot * columns + column) * (length + width)

    def endings(firsts: NDArray[Any]) -> NDArray[Any]:
        return np.stack([firsts, firsts + length], axis=1)

    slot, turn = np.zeros((2, columns), np.int64)
    reads, writes, homes, moves = [], [], [], []
    for row in range(rows):
        used = np.flatnonzero(is_entry[row])
        wanted = turns[row, used]
        reads.append(start(slot[used], used) + (steps + wanted - turn[used]) % length)
        homes.append(start(0, used) + (steps + wanted) % length)
        goes_home = (last_row[used] == row) & (wanted == 0)
        slot[used], turn[used] = np.where(goes_home, 0, 1 + slot[used] % 2), wanted
        writes.append(start(slot[used], used) + steps)
        moves.append(endings(start(slot[used], used)[runs_over[used]]))
    away = np.flatnonzero(slot)
    back = start(slot[away], away) + (steps - turn[away]) % length, start(0, away) + steps
    returns = np.stack(back, axis=2).reshape(-1, 2)
    moves[-1] = np.vstack([moves[-1], returns, endings(start(0, away[runs_over[away]]))])
    return Layout(
        frames,
        len(steps),
        _joined([is_entry.sum(axis=1)]),
        _joined(reads),
        _joined(writes),
        _joined(homes),
        _joined(moves).reshape(-1, 2),
        _joined([np.cumsum([0, *map(len, moves)])]),
    )


def _joined(parts: list[NDArray[Any]]) -> NDArray[np.int32]:
    return np.concatenate([part.ravel() for part in parts]).astype(np.int32)


def regrouped(table: NDArray[Any], frames: int, reuse: str | None = None) -> NDArray[Any]:
    """Transpose a table whose entries are runs of `frames` values: a panel to groups, or back.

    With `reuse`, the result may be the table itself, or lie in the scratch memory of that name.

    >>> regrouped(np.arange(8).reshape(2, 4), 2).tolist()
    [[0, 1, 4, 5], [2, 3, 6, 7]]
    """
    runs = table.view(f"V{frames * table.itemsize}")
    turned = ln.to_panel(runs, ln.Lanes(table.dtype.name, 1), reuse).view(table.dtype)
    return turned if reuse or not np.may_share_memory(turned, table) else turned.copy()
