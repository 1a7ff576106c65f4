"""Segmentation and rate matching of a transport block (3GPP TS 38.212, 5.2.2 and 5.4.2)."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.nr.base_graphs import (
    DROPPED_COLUMNS,
    INFORMATION_COLUMNS,
    LIFTING_SIZES,
    ROWS,
    CodeBlock,
)

MAX_TBS = 1_277_992
BLOCK_CRC = "24B"

_SHORT_TBS = 3824
_VERSION_COLUMNS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}


@dataclass(frozen=True)
class Segmentation:
    """A payload and its `crc` are cut into `c` equal code blocks."""

    crc: str
    c: int
    block: CodeBlock

    @property
    def full_buffer(self) -> int:
        """N: the length of a block's circular buffer, fillers included, if it is not limited."""
        block = self.block
        return (INFORMATION_COLUMNS[block.bg] + ROWS[block.bg] - DROPPED_COLUMNS) * block.z

    def ncb(self, tbs_lbrm: int) -> int:
        """Return the length of a block's circular buffer. 0 stands for no limit."""
        return min(self.full_buffer, 3 * tbs_lbrm // (2 * self.c)) if tbs_lbrm else self.full_buffer

    def k0(self, rv: int, ncb: int) -> int:
        """Return where a redundancy version starts in the circular buffer."""
        if isinstance(rv, bool) or rv not in range(4):
            raise hwmodel.InputError(f"rv must be 0, 1, 2 or 3, not {rv!r}.")
        return self.block.z * (_VERSION_COLUMNS[self.block.bg][int(rv)] * ncb // self.full_buffer)

    def kept(self, ncb: int) -> NDArray[np.int64]:
        """Return the places of a block that its circular buffer holds, without the fillers."""
        places = self.block.places()
        return places[places < DROPPED_COLUMNS * self.block.z + ncb]

    def shares(self, g: int, unit: int) -> list[int]:
        """Return E for each block: its part of `g` bits, in whole units."""
        each, longer = divmod(g // unit, self.c)
        return [unit * (each + (index >= self.c - longer)) for index in range(self.c)]

    def selection(self, g: int, qm: int, layers: int, rv: int, ncb: int) -> NDArray[np.int64]:
        """Return the index of each bit sent among the `kept` bits of all blocks, joined."""
        kept = self.kept(ncb)
        start = np.searchsorted(kept, DROPPED_COLUMNS * self.block.z + self.k0(rv, ncb))
        parts = [
            index * len(kept) + (start + np.arange(e).reshape(qm, -1).T.ravel()) % len(kept)
            for index, e in enumerate(self.shares(g, qm * layers))
        ]
        return np.concatenate(parts)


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
