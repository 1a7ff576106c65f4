"""A parity-check matrix as the decoders take it."""

import numpy as np
from numpy.typing import ArrayLike

from hwmodel.errors import InputError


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
        self.products = table.astype(np.uint8)
        rows, self.columns, self.values = entries[:, np.lexsort(entries[1::-1])]
        self.degrees = np.bincount(self.columns, minlength=self.n)
        _, self.rows, weights = np.unique(rows, return_inverse=True, return_counts=True)
        """Each edge's row, with the empty rows left out. An edge is an entry, in their order."""
        self.row_starts = np.r_[0, np.cumsum(weights)]
        self.longest_row = int(np.diff(self.row_starts).max(initial=1))
        self.ranks = np.empty(len(self.columns), np.int64)
        """For each edge, how many of its column's come before it."""
        earlier = np.repeat(np.cumsum(self.degrees) - self.degrees, self.degrees)
        self.ranks[np.argsort(self.columns, kind="stable")] = np.arange(len(earlier)) - earlier

    @property
    def bits(self) -> int:
        """The bits in a symbol."""
        return self.q.bit_length() - 1
