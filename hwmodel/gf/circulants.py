"""Binary quasi-cyclic matrices, from tables of circulant shifts."""

import numpy as np

from hwmodel.errors import InputError, blamed_on, check_count
from hwmodel.gf.field import Field
from hwmodel.gf.layouts import MAX_ENTRIES, MAX_SIDE
from hwmodel.gf.lines import Line
from hwmodel.gf.matrix import Matrix

HEADER = "A table of shifts starts with the line `N M Z`: its columns, its rows and the block size."


def holds_shifts(header: Line, body: list[Line]) -> bool:
    """Tell a table of shifts from the layouts that list entries, none of which has its shape."""
    if 2 * sum(-1 in line.numbers for line in body) > len(body):
        return True
    sides = header.numbers[:2]
    shapes = {(len(line.numbers), len(body)) for line in body}
    is_oblong = len(header.numbers) == 3 and 1 < min(sides) < max(sides)
    return is_oblong and len(shapes) == 1 and sorted(*shapes) == sorted(sides)


def lifted(header: Line, body: list[Line]) -> Matrix:
    """Replace each shift s with the identity whose row i has its 1 in column (i + s) mod Z."""
    with blamed_on(f"line {header.at}"):
        if len(header.numbers) != 3 or not body:
            raise InputError(HEADER)
        n, m, size = header.numbers
        if len(body[0].numbers) == m and len(body) == n:
            n, m = m, n
        check_count("the block size Z", size, 1, MAX_SIDE // max(n, m))
    _check_rows(body, n, m, size)
    shifts = np.array([line.numbers for line in body[:m]])
    block_rows, block_columns = np.nonzero(shifts >= 0)
    check_count("the number of entries", len(block_rows) * size, 1, MAX_ENTRIES)
    offsets = np.arange(size)[:, None]
    rows = block_rows * size + offsets
    columns = block_columns * size + (offsets + shifts[block_rows, block_columns]) % size
    ones = np.ones(rows.size, np.uint8)
    return Matrix(n * size, m * size, Field(2), rows.ravel(), columns.ravel(), ones)


def _check_rows(body: list[Line], n: int, m: int, size: int) -> None:
    for at, shifts in body[:m]:
        if len(shifts) != n:
            raise InputError(f"line {at} has {len(shifts)} shifts, but the header says {n}.")
        if max(shifts) >= size:
            raise InputError(
                f"line {at}: the shift {max(shifts)} is not below the block size {size}. "
                "Reduce the table to this size, as its standard says."
            )
    if len(body) < m:
        raise InputError(f"line {body[-1].at}: the file ends after {len(body)} of its {m} rows.")
    # Some files end in a line that has 1 for each block of columns that is sent.
    if [line.numbers for line in body[m:]] not in ([], [[1] * n]):
        raise InputError(
            f"line {body[m].at}: numbers go on after the {m} rows of shifts. If they puncture "
            "columns, remove them: a matrix holds no puncturing, and every column is sent."
        )
