"""Segmentation and rate matching of a transport block (3GPP TS 38.212, 5.2.2 and 5.4.2)."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.nr.base_graphs import (
    CORE_ROWS,
    DROPPED_COLUMNS,
    INFORMATION_COLUMNS,
    LIFTING_SIZES,
    CodeBlock,
)

MAX_TBS = 1_277_992
BLOCK_CRC = "24B"

_SHORT_TBS = 3824
_VERSION_COLUMNS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}


@dataclass(frozen=True)
class CircularBuffer:
    """The first `ncb` bits of a code block from its third column on, fillers included."""

    block: CodeBlock
    ncb: int

    @functools.cached_property
    def kept(self) -> NDArray[np.int64]:
        """The places that it holds, without the fillers."""
        places = self.block.places()
        return places[places < DROPPED_COLUMNS * self.block.z + self.ncb]

    def k0(self, rv: int) -> int:
        """Return where a redundancy version starts."""
        if isinstance(rv, bool) or rv not in range(4):
            raise hwmodel.InputError(f"rv must be 0, 1, 2 or 3, not {rv!r}.")
        block = self.block
        return block.z * (_VERSION_COLUMNS[block.bg][int(rv)] * self.ncb // block.length())

    def selection(self, e: int, qm: int, rv: int) -> NDArray[np.int64]:
        """Return the index among `kept` of each of `e` bits, after the bit interleaver."""
        start = np.searchsorted(self.kept, DROPPED_COLUMNS * self.block.z + self.k0(rv))
        return np.asarray((start + np.arange(e).reshape(qm, -1).T.ravel()) % len(self.kept))

    def rows_in_use(self, received: NDArray[Any]) -> NDArray[np.int64]:
        """Count, by frame, the rows up to the last whose own parity column is not all zeros."""
        z = self.block.z
        first = int(np.searchsorted(self.kept, self.block.parity_start + CORE_ROWS * z))
        rows = np.full(len(received), CORE_ROWS)
        for row, start in enumerate(range(first, len(self.kept), z), CORE_ROWS):
            rows[received[:, start : start + z].any(axis=1)] = row + 1
        return rows


@dataclass(frozen=True)
class Segmentation:
    """A payload and its `crc` are cut into `c` equal code blocks."""

    crc: str
    c: int
    block: CodeBlock

    def circular_buffer(self, tbs_lbrm: int) -> CircularBuffer:
        """Return that of each block. 0 stands for no limit."""
        whole = self.block.length()
        limit = 3 * tbs_lbrm // (2 * self.c) if tbs_lbrm else whole
        return CircularBuffer(self.block, min(whole, limit))

    def shares(self, g: int, unit: int) -> list[int]:
        """Return E for each block: its part of `g` bits, in whole units."""
        each, longer = divmod(g // unit, self.c)
        return [unit * (each + (index >= self.c - longer)) for index in range(self.c)]


def segment(tbs: int, rate_x1024: float) -> Segmentation:
    """Return the code blocks of a payload, or refuse a size that does not split evenly.

    >>> segment(8456, 658)
    Segmentation(crc='24A', c=2, block=CodeBlock(bg=1, z=208, f=312))
    """
    if (segmentation := _segment(tbs, rate_x1024)) is None:
        sides = range(tbs, 0, -1), range(tbs, MAX_TBS + 1)
        fitting = ((size for size in side if _segment(size, rate_x1024)) for side in sides)
        near = [str(size) for sizes in fitting for size in itertools.islice(sizes, 1)]
        raise hwmodel.InputError(
            f"tbs = {tbs} does not split into code blocks of one size, as NR requires. "
            f"Try {' or '.join(near)}."
        )
    return segmentation


def _segment(tbs: int, rate_x1024: float) -> Segmentation | None:
    rate, is_short = rate_x1024 / 1024, tbs <= _SHORT_TBS
    bg = 2 if tbs <= 292 or rate <= 0.25 or (is_short and rate <= 0.67) else 1
    crc, columns = "16" if is_short else "24A", INFORMATION_COLUMNS[bg]
    word, longest = tbs + kernels.crc_length(crc), columns * LIFTING_SIZES[-1]
    added = kernels.crc_length(BLOCK_CRC) * (word > longest)
    c = -(-word // (longest - added))
    if word % c:
        return None
    k, used = word // c + added, columns
    if bg == 2:
        used = 10 if word > 640 else 9 if word > 560 else 8 if word > 192 else 6
    z = next(z for z in LIFTING_SIZES if used * z >= k)
    return Segmentation(crc, c, CodeBlock(bg, z, columns * z - k))
