"""The order in which to puncture, so that the decoder recovers what is missing in few iterations.

docs/reference/matrices.md states the steps.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.files import cached
from hwmodel.gf.arrays import as_seed, frozen
from hwmodel.gf.matrix import Matrix, check_matrix
from hwmodel.kernels import Draws

MAX_WORK = 2**33
"""Rows times entries: each row may be chosen once, and each choice may look at every entry."""

_Ints = NDArray[np.int32]
_UNDECIDED, _KEPT = 0, -1
# Costs can grow exponentially with the level. Below this, no row's sum overflows.
_MAX_COST = 2**40


def puncturing_order(matrix: Matrix, seed: int) -> NDArray[np.int32]:
    """Return all `n` columns: those in groups as they were chosen, then the rest at random.

    Give it to `SystematicEncoder`, and send that encoder's `parity` columns in reverse.

    >>> from hwmodel.gf import Field, grow_matrix
    >>> order = puncturing_order(grow_matrix(12, 6, Field(4), {2: 1.0}, seed=1), seed=1)
    >>> sorted(order) == list(range(12))
    True
    """
    return _grouped(check_matrix(matrix), as_seed(seed))[0]


def puncturing_groups(matrix: Matrix, seed: int) -> tuple[int, ...]:
    """Return the sizes of the groups with which `puncturing_order` starts.

    With all of them punctured, k iterations recover group k.

    >>> from hwmodel.gf import Field
    >>> puncturing_groups(Matrix(2, 1, Field(2), [0, 0], [0, 1], [1, 1]), seed=1)
    (1,)
    """
    return _grouped(check_matrix(matrix), as_seed(seed))[1]


@functools.lru_cache(maxsize=32)
def _grouped(matrix: Matrix, seed: int) -> tuple[_Ints, tuple[int, ...]]:
    if matrix.m * len(matrix.rows) > MAX_WORK:
        raise InputError(
            f"{matrix.m} rows times {len(matrix.rows)} entries is over the limit of {MAX_WORK} "
            "for a puncturing order. Choose a smaller matrix."
        )
    inputs = ["puncturing_order", matrix.n, matrix.m, matrix.sha256, seed]
    order, sizes = cached(inputs, (), lambda: _compute(matrix, seed))
    return frozen(order, np.int32), tuple(sizes)


def _compute(matrix: Matrix, seed: int) -> list[list[int]]:
    n, m, draws = matrix.n, matrix.m, Draws(seed, 0.0, [0])
    by_column = np.argsort(matrix.columns, kind="stable")
    group, chosen = np.full(n, _UNDECIDED, np.int32), np.empty(m, np.int32)
    count = _choose(
        np.searchsorted(matrix.rows, np.arange(m + 1)),
        matrix.columns,
        np.searchsorted(matrix.columns[by_column], np.arange(n + 1)),
        matrix.rows[by_column],
        draws.words("puncturing ties", m)[0].astype(np.int64),
        np.zeros((3, m), np.int64),
        np.empty(n, np.int64),
        np.empty(len(by_column), np.int64),
        group,
        chosen,
    )
    shuffled = np.argsort(draws.words("puncturing rest", n)[0], kind="stable")
    order = np.concatenate([chosen[:count], shuffled[group[shuffled] <= 0]])
    return [order.tolist(), np.bincount(group[group > 0])[1:].tolist()]


@ln.kernel
def _choose(
    row_starts: NDArray[np.intp],
    columns: _Ints,
    column_starts: NDArray[np.intp],
    rows: _Ints,
    ties: NDArray[np.int64],
    per_row: NDArray[np.int64],
    open_rows: NDArray[np.int64],
    pairs: NDArray[np.int64],
    group: _Ints,
    chosen: _Ints,
) -> int:
    """Fill `group` and `chosen`, and return how many columns are in groups."""
    undecided, row_cost, closed_at = per_row[0], per_row[1], per_row[2]
    m, n = len(undecided), len(group)
    for row in range(m):
        undecided[row] = row_cost[row] = row_starts[row + 1] - row_starts[row]
    count, before, level = 0, -1, 0
    while count > before:
        before, level = count, level + 1
        # A recovery row has no undecided column, so it needs no mark of its own.
        for column in range(n):
            open_rows[column] = column_starts[column + 1] - column_starts[column]
        while True:
            best, tied = (n + 1, 0, 0), 0
            for row in range(m):
                if closed_at[row] == level or not 0 < undecided[row] <= best[0]:
                    continue
                for edge in range(row_starts[row], row_starts[row + 1]):
                    if group[columns[edge]] == _UNDECIDED:
                        key = (undecided[row], open_rows[columns[edge]], row_cost[row])
                        if key < best:
                            best, tied = key, 0
                        if key == best:
                            pairs[tied] = row * n + columns[edge]
                            tied += 1
            if tied == 0:
                break
            recovery, punctured = divmod(pairs[ties[count] * tied >> 32], n)
            chosen[count] = punctured
            count += 1
            cost = min(row_cost[recovery] - 1, _MAX_COST)
            for column in columns[row_starts[recovery] : row_starts[recovery + 1]]:
                if group[column] == _UNDECIDED:
                    group[column] = level if column == punctured else _KEPT
                    for row in rows[column_starts[column] : column_starts[column + 1]]:
                        undecided[row] -= 1
            for row in rows[column_starts[punctured] : column_starts[punctured + 1]]:
                row_cost[row] += cost - 1
                if closed_at[row] != level:
                    closed_at[row] = level
                    for column in columns[row_starts[row] : row_starts[row + 1]]:
                        open_rows[column] -= 1
    return count
