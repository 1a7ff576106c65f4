"""A table of circulant shifts, lifted to the bits of each check."""

import numpy as np
from numpy.typing import ArrayLike

from hwmodel.errors import InputError, check_count
from hwmodel.fixed import as_numbers

MAX_EDGES = 1 << 20
"""The most ones in a lifted matrix, and the most bits. The messages then take up to 64 MiB."""


class QcGraph:
    """Check i of a row holds bit (i + s) mod `z` of each column with a shift s. -1 is no entry.

    `layers` has an array for each row: the bits of its checks, as `(entries, z)`.

    >>> QcGraph([[0, -1, 1]], 3).layers[0].tolist()
    [[0, 1, 2], [7, 8, 6]]
    """

    def __init__(self, shifts: ArrayLike, z: int) -> None:
        self.z = z = check_count("z", z, 1, MAX_EDGES)
        table = as_numbers(shifts, "shifts", "iu")
        if table.ndim != 2 or not table.size:
            raise InputError(f"shifts must be a table of rows, not of shape {table.shape}.")
        if len(outside := np.argwhere((table < -1) | (table >= z))):
            row, column = outside[0]
            raise InputError(
                f"shifts[{row}][{column}] = {table[row, column]} must be from 0 to {z - 1}, or -1 "
                "for no entry. Reduce the table to this z, as its standard says."
            )
        degrees = (table >= 0).sum(axis=1)
        if degrees.min() < 2:
            raise InputError(f"row {degrees.argmin()} of shifts must have at least 2 entries.")
        self.n = check_count("columns times z", table.shape[1] * z, 2, MAX_EDGES)
        self.edges = check_count("entries times z", int(degrees.sum()) * z, 2, MAX_EDGES)
        self.longest_row = int(degrees.max())
        self.shifts = table.astype(np.int64)
        self.layers = [
            np.flatnonzero(row >= 0)[:, None] * z + (row[row >= 0, None] + np.arange(z)) % z
            for row in self.shifts
        ]
