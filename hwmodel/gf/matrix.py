"""A sparse parity-check matrix over GF(q)."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import InputError, check_count, shown
from hwmodel.fixed import as_frames
from hwmodel.gf.arrays import as_order, as_range, frozen
from hwmodel.gf.field import Field, check_field
from hwmodel.gf.layouts import MAX_ENTRIES, MAX_SIDE
from hwmodel.gf.writer import write_matrix
from hwmodel.storage import sha256


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Matrix:
    """`m` checks on `n` symbols, given by the non-zero entries in any order.

    Indices count from 0 and values are in polynomial form. `rows`, `columns` and `values` are
    read-only, and sorted by row and then by column.

    >>> h = Matrix(3, 1, Field(4), [0, 0], [2, 0], [3, 1])
    >>> h.entries, h.syndrome([3, 2, 1]).tolist()
    ([(0, 0, 1), (0, 2, 3)], [0])
    """

    n: int
    m: int
    field: Field
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: NDArray[np.uint8]

    def __init__(
        self, n: int, m: int, field: Field, rows: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> None:
        n, m = check_count("n", n, 1, MAX_SIDE), check_count("m", m, 1, MAX_SIDE)
        row = as_range(rows, "rows", 0, m - 1)
        column = as_range(columns, "columns", 0, n - 1)
        value = as_range(values, "values", 1, check_field(field).q - 1)
        if row.ndim != 1 or not row.shape == column.shape == value.shape:
            raise InputError(
                "rows, columns and values must be lists of one length, not of shapes "
                f"{row.shape}, {column.shape} and {value.shape}."
            )
        check_count("the number of entries", len(row), 1, MAX_ENTRIES)
        order = np.lexsort((column, row))
        row, column = frozen(row[order], np.int32), frozen(column[order], np.int32)
        if (is_repeat := (np.diff(row) == 0) & (np.diff(column) == 0)).any():
            at = is_repeat.argmax()
            raise InputError(f"row {row[at]}, column {column[at]} is given twice. Give it once.")
        vars(self).update(
            n=n, m=m, field=field, rows=row, columns=column, values=frozen(value[order], np.uint8)
        )

    @property
    def q(self) -> int:
        """The size of the field."""
        return self.field.q

    @property
    def entries(self) -> list[tuple[int, int, int]]:
        """A new, sorted list of (row, column, value)."""
        lists = self.rows.tolist(), self.columns.tolist(), self.values.tolist()
        return list(zip(*lists, strict=True))

    @functools.cached_property
    def sha256(self) -> str:
        """The digest of the lines `row column value`, one for each of `entries`."""
        return sha256("".join(f"{r} {c} {v}\n" for r, c, v in self.entries).encode())

    def syndrome(self, symbols: ArrayLike) -> NDArray[np.uint8]:
        """Return H c, `(frames, m)`, for `(frames, n)` symbols. A codeword gives zeros."""
        given = as_range(symbols, "symbols", 0, self.q - 1)
        words = as_frames(given, "symbols", self.n).T.astype(np.uint8)
        terms = self.field.products[self.values[:, None], words[self.columns]]
        used, starts = np.unique(self.rows, return_index=True)
        sums = np.zeros((self.m, words.shape[1]), np.uint8)
        sums[used] = np.bitwise_xor.reduceat(terms, starts)
        return sums[:, 0] if given.ndim == 1 else sums.T

    def permuted(self, order: ArrayLike) -> "Matrix":
        """Return the matrix whose column j is column `order[j]` of this one."""
        place = np.argsort(as_order(order, self.n))
        return Matrix(self.n, self.m, self.field, self.rows, place[self.columns], self.values)

    def write(
        self, path: str | Path, layout: str | None = None, coefficients: str | None = None
    ) -> None:
        """Export the matrix, whole or not at all, and never over a file that differs.

        `layout` is one of `LAYOUTS`: by default `qary_alist`, or `binary_alist` for GF(2).
        `coefficients` defaults to the layout's own form. No layout records the polynomial.
        """
        write_matrix(self, Path(path), layout, coefficients)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"<Matrix: {self.m} x {self.n} over GF({self.q}), {len(self.rows)} entries>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Matrix, (self.n, self.m, self.field, self.rows, self.columns, self.values)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.n, self.m, self.field, self.sha256


def check_matrix(matrix: object) -> Matrix:
    """Refuse anything but a `Matrix`."""
    if not isinstance(matrix, Matrix):
        raise InputError(f"matrix must be a Matrix, as read_matrix gives, not {shown(matrix)}.")
    return matrix
