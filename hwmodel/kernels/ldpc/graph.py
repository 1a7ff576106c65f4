"""A parity-check matrix as the decoders walk it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import InputError

COLUMN, VALUE, SLOT, DEGREE, RANK = range(5)
"""The fields of an edge: RANK counts the edges of its column before it."""


class Walk(NamedTuple):
    """What the kernel reads of a graph."""

    row_starts: NDArray[np.int32]
    edges: NDArray[np.int32]
    products: NDArray[np.uint8]
    quotients: NDArray[np.uint16]
    """Entry (h, c) is the a with h a = c, times the lanes: where a message holds that element."""
    multiples: NDArray[np.uint16]
    """Entry (h, a) is h a, times the lanes."""
    slots: Any
    """How many messages are stored."""
    flooding: Any


class Graph:
    """The entries of a matrix with `n` columns, over the field whose table is `products`."""

    def __init__(
        self, n: int, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, products: ArrayLike
    ) -> None:
        # Kernels check no index.
        table, entries = np.array(products, np.int64), np.array([rows, columns, values], np.int64)
        self.n, self.q = int(n), len(table)
        is_field = self.q in [1 << bits for bits in range(1, 9)] and table.shape == (self.q,) * 2
        if not (is_field and not table[0].any() and (np.sort(table[1:]) == range(self.q)).all()):
            raise InputError("products must be the table of a field of 2, 4, ... or 256 elements.")
        least, limits = np.array([[0], [0], [1]]), np.array([[2**31], [n], [self.q]])
        if entries.ndim != 2 or n < 1 or ((entries < least) | (entries >= limits)).any():
            raise InputError(f"entries must have columns below {n}, and values 1 to {self.q - 1}.")
        self._products = table.astype(np.uint8)
        self._rows, self._columns, self._values = entries[:, np.lexsort(entries[1::-1])]
        self.degrees = np.bincount(self._columns, minlength=self.n)
        self._row_starts = np.r_[0, np.cumsum(np.unique(self._rows, return_counts=True)[1])]
        self.longest_row = int(np.diff(self._row_starts).max(initial=1))

    @property
    def bits(self) -> int:
        """The bits in a symbol."""
        return self.q.bit_length() - 1

    def walk(self, flooding: bool, lanes: int) -> Walk:
        """Lay out the messages.

        A layered decoder never reads an edge's own message again, so a column of degree d keeps
        its latest d - 1 in a ring. A flooding one keeps all d of two iterations.
        """
        kept = 2 * self.degrees if flooding else np.maximum(self.degrees - 1, 0)
        columns, ranks = self._columns, np.empty(len(self._columns), np.int64)
        by_column = np.argsort(columns, kind="stable")
        ranks[by_column] = np.arange(len(columns)) - np.repeat(_starts(self.degrees), self.degrees)
        fields = [columns, self._values, _starts(kept)[columns], self.degrees[columns], ranks]
        return Walk(
            self._row_starts.astype(np.int32),
            np.stack(fields, axis=1).astype(np.int32),
            self._products,
            (np.argsort(self._products, axis=1, kind="stable") * lanes).astype(np.uint16),
            self._products.astype(np.uint16) * lanes,
            int(kept.sum()),
            flooding,
        )


def _starts(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.cumsum(counts) - counts
