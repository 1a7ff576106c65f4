"""Which coded bits are sent, and in what order (3GPP TS 36.212, 5.1.4, 5.1.5 and 5.2.2.8)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hwmodel_plugins.lte.segmentation import CodeBlock

_COLUMNS = 32
_COLUMN_ORDER = np.array([int(f"{column:05b}"[::-1], 2) for column in range(_COLUMNS)])


def circular_buffer(k: int, fillers: int, rv: int, ncb: int | None = None) -> NDArray[np.int64]:
    """Return one turn of the buffer from the start of a redundancy version, without its NULLs.

    Entries index the codeword d0[0], d1[0], d2[0], d0[1], ... The buffer ends after `ncb` places,
    NULLs included.
    """
    rows = -(-(k + 4) // _COLUMNS)
    length = rows * _COLUMNS
    read = (_COLUMN_ORDER[:, None] + _COLUMNS * np.arange(rows)).ravel()
    streams = []
    for stream, places in enumerate((read, read, (read + 1) % length)):
        bit = places - (length - (k + 4))
        streams.append(np.where(bit >= (fillers if stream < 2 else 0), 3 * bit + stream, -1))
    buffer = np.concatenate([streams[0], np.stack(streams[1:], axis=1).ravel()])[:ncb]
    turn = np.roll(buffer, -rows * (2 * -(-len(buffer) // (8 * rows)) * rv + 2))
    return turn[turn >= 0]


def sent_lengths(blocks: int, g: int, qm: int) -> list[int]:
    """Return E, the bits sent, for each of some code blocks."""
    symbols, spare = divmod(g // qm, blocks)
    return [qm * (symbols + (number >= blocks - spare)) for number in range(blocks)]


def selection(
    blocks: Sequence[CodeBlock], g: int, qm: int, rv: int, ncb: int | None = None
) -> NDArray[np.int64]:
    """Return, for each of the `g` bits sent, its place among the coded bits of all blocks."""
    parts = []
    for block, e in zip(blocks, sent_lengths(len(blocks), g, qm), strict=True):
        turn = circular_buffer(block.k, block.fillers, rv, ncb)
        parts.append(block.mother.start + np.resize(turn, e))
    return np.concatenate(parts)


def channel_interleaver(g: int, qm: int, n_symb: int) -> NDArray[np.int64]:
    """Return where each interleaved bit comes from: symbols go in by row, and out by column."""
    return np.arange(g).reshape(-1, n_symb, qm).transpose(1, 0, 2).ravel()
