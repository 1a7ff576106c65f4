"""Panels: `(n, frames)` arrays in C order, with the frames padded to whole vectors.

A panel's transpose is a `(frames, n)` array stored frame-minor, so arrays that one kernel gives
pass to the next without a copy.
"""

import ctypes
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hwmodel.lanes.access import length, rows_from
from hwmodel.lanes.compiler import kernel
from hwmodel.lanes.host import Lanes
from hwmodel.lanes.tiles import PIECE_BYTES, STRIP_BYTES, tile_of, turn_strip
from hwmodel.lanes.unroll import unrolled

_ALIGNMENT = 64
_HUGE_PAGE = 1 << 21
_FEW_FRAMES = 8
_scratch = threading.local()


def empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return an uninitialised array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _ALIGNMENT, np.uint8)
    # This is several times as quick as asking NumPy for the address.
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % _ALIGNMENT
    return np.ndarray(shape, dtype, memory, start)


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Like `empty`, but filled with zeros."""
    array = empty(shape, dtype)
    array.view(np.uint8).fill(0)
    return array


def scratch(
    name: str, shape: tuple[int, ...], dtype: DTypeLike, huge: bool = False
) -> NDArray[Any]:
    """Like `empty`, but reuse this thread's memory of that name from call to call.

    `huge` starts it on a huge page, which NumPy asks for in large arrays. That speeds up memory
    which is read in no order.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory: NDArray[Any] | None = getattr(_scratch, name, None)
    if memory is None or memory.size < size:
        memory = empty((size + 2 * _HUGE_PAGE * huge,), np.uint8)
        memory = memory[-memory.ctypes.data % _HUGE_PAGE * huge :][:size]
        setattr(_scratch, name, memory)
    return np.ndarray(shape, dtype, memory)


def is_panel(frames: NDArray[Any], lanes: Lanes) -> bool:
    """Tell whether the transpose of a `(frames, n)` array is a panel already."""
    return frames.flags.f_contiguous and frames.flags.aligned and len(frames) % lanes.count == 0


def kind_of(array: NDArray[Any]) -> tuple[Any, ...]:
    """Return what settles an array's type in a kernel, for the key of a `Pinned` call."""
    return array.dtype, array.ndim, array.flags.num


def to_panel(frames: NDArray[Any], lanes: Lanes, reuse: str | None = None) -> NDArray[Any]:
    """Return the panel of a `(frames, n)` array; a copy has zeros as padding.

    With `reuse`, a copy goes to the `scratch` memory of that name.

    >>> to_panel(np.ones((3, 5), np.int16), Lanes("int16", 8)).shape
    (5, 8)
    """
    if is_panel(frames, lanes):
        return frames.T
    count, n = frames.shape
    shape = (n, lanes.padded(count))
    panel = scratch(reuse, shape, frames.dtype) if reuse else empty(shape, frames.dtype)
    # NumPy is slow over many short rows, so few frames are cleared whole and copied one by one.
    if count < _FEW_FRAMES:
        panel.reshape(-1).view(np.uint8).fill(0)
        for column, frame in enumerate(frames):
            panel[:, column] = frame
        return panel
    done = 0
    if frames.flags.c_contiguous and frames.itemsize <= 8:
        word = np.dtype(f"uint{8 * frames.itemsize}")
        tile = tile_of(word, 16)
        if count >= tile.count and n * frames.itemsize >= PIECE_BYTES:
            done = count - count % tile.count
            _transpose(tile, frames[:done].view(word), panel.view(word))
    panel[:, done:count] = frames[done:].T
    panel[:, count:] = np.zeros((), panel.dtype)
    return panel


def from_panel(panel: NDArray[Any], frames: int, single: bool = False) -> NDArray[Any]:
    """View a panel as `(frames, n)`, or as `(n,)` for a `single` frame."""
    return panel[:, 0].copy() if single else panel.T[:frames]


@kernel
def _transpose(tile: Lanes, source: NDArray[Any], target: NDArray[Any]) -> None:
    for start in range(0, source.shape[1], STRIP_BYTES // source.itemsize):
        _turn_strip(tile, source, start, target)


@unrolled
def _turn_strip(tile: Lanes, source: Any, start: Any, target: Any) -> None:
    turn_strip(tile, source, start.like(0), length(source), start, rows_from(target, start))
