"""Read a parity-check matrix in any of the layouts of docs/reference/matrices.md."""

import contextlib
import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError, blamed_on, check_count, shown
from hwmodel.files import read_text
from hwmodel.gf import circulants
from hwmodel.gf.field import Field
from hwmodel.gf.layouts import (
    MAX_ENTRIES,
    MAX_FILE_BYTES,
    MAX_SIDE,
    check_coefficients,
    to_elements,
)
from hwmodel.gf.lines import Cursor, Line, not_whole, numbered_lines
from hwmodel.gf.matrix import Matrix

_SHORTEST_CODE = 6
"""A matrix with fewer rows is too small to be the transpose of a code in use."""


class _Entry(NamedTuple):
    value: int
    """As the file has it."""
    at: int


_Entries = dict[tuple[int, int], _Entry]
"""By row and column, from 0."""


class _Side(NamedTuple):
    """The columns or the rows."""

    name: str
    degrees: list[int]
    at: int
    largest: int


def read_matrix(
    path: str | Path,
    coefficients: str | None = None,
    polynomial: int | None = None,
    *,
    transposed: bool | None = None,
) -> Matrix:
    """Read a parity-check matrix, and tell its layout from its content.

    `coefficients` says what a value v means: `power` is alpha^v, `power+1` is alpha^(v - 1), and
    `polynomial` has the bits of v. It may be left out only where the file settles it. No file
    states its field's `polynomial`, whose default is that of `Field`. `transposed` says whether
    the file's rows are the code's symbols. It is needed where there are more rows than columns.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "h.txt").write_text("3 1 8\\n1 1 1\\n3\\n1 0  2 1  3 3\\n")
    ...     read_matrix(Path(folder, "h.txt")).entries
    [(0, 0, 1), (0, 1, 2), (0, 2, 3)]
    """
    check_coefficients(coefficients)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {shown(path)}.")
    if transposed not in (None, True, False):
        raise InputError(f"transposed must be True, False or None, not {shown(transposed)}.")
    source = numbered_lines(read_text(Path(path), MAX_FILE_BYTES))
    with blamed_on(path):
        header = next(source, None)
        if header is None:
            raise InputError("no line holds a matrix's header, `N M q` or `N M`.")
        if -1 in header.numbers:
            raise InputError(f"line {header.at}: {circulants.HEADER}")
        _check_header(header)
        body = list(source)
        if Path(path).suffix.lower() == ".qc" or circulants.holds_shifts(header, body):
            Field(2, polynomial)
            matrix = circulants.lifted(header, body)
        else:
            matrix = _listed(header, body, coefficients, polynomial)
        return _oriented(matrix, transposed)


def _check_header(header: Line) -> None:
    with blamed_on(f"line {header.at}"):
        if len(header.numbers) not in (2, 3):
            raise InputError(
                f"the header must be `N M q` or `N M`, not {shown(header.numbers, 40)}. "
                f"{circulants.HEADER}"
            )
        for name, size in zip("NM", header.numbers, strict=False):
            check_count(name, size, 1, MAX_SIDE)


def _listed(
    header: Line, body: list[Line], coefficients: str | None, polynomial: int | None
) -> Matrix:
    n, m, q = [*header.numbers, 2][:3]
    with blamed_on(f"line {header.at}"):
        Field(q)
    if negative := next((line for line in body if -1 in line.numbers), None):
        raise not_whole(negative.at, "-1")
    field = Field(q, polynomial)
    entries, is_alist = _body([header, *body])
    values = np.ones(len(entries), np.uint8)
    if len(header.numbers) == 3:
        form = _form(list(entries.values()), field, coefficients, is_alist)
        values = to_elements(np.array([entry.value for entry in entries.values()]), form, field)
    rows, columns = zip(*entries, strict=True)
    return Matrix(n, m, field, rows, columns, values)


def _oriented(matrix: Matrix, transposed: bool | None) -> Matrix:
    n, m = matrix.n, matrix.m
    if transposed is None and m > max(n, _SHORTEST_CODE - 1):
        raise InputError(
            f"it has {m} rows and only {n} columns, so it was probably saved transposed. Set "
            f"transposed to true to read it as {n} checks on {m} symbols, or to false to insist "
            "on it as it is."
        )
    if transposed:
        return Matrix(m, n, matrix.field, matrix.columns, matrix.rows, matrix.values)
    return matrix


def _body(lines: list[Line]) -> tuple[_Entries, bool]:
    """Return the entries, and whether the file is an alist."""
    n, m, *q = lines[0].numbers
    if q and (len(lines) == 1 or len(lines[1].numbers) != 2):
        return _row_lists(Cursor(lines), n, m), False
    if q and n == 2:
        # Two column degrees look like an alist's two largest degrees.
        with contextlib.suppress(InputError):
            return _row_lists(Cursor(lines), n, m), False
    return _alist(Cursor(lines), n, m, 2 if q else 1), True


def _alist(cursor: Cursor, n: int, m: int, width: int) -> _Entries:
    stated = cursor.take("the largest degrees", 2)
    sides = _degrees(cursor, n, m)
    lengths = {len(line.numbers) for line in cursor.rest()}
    for side, largest in zip(sides, stated.numbers, strict=True):
        if largest != side.largest and not (largest > side.largest and width * largest in lengths):
            raise InputError(
                f"line {stated.at}: the largest {side.name} degree is given as {largest}, "
                f"but on line {side.at} it is {side.largest}."
            )
    columns, rows = (s._replace(largest=d) for s, d in zip(sides, stated.numbers, strict=True))
    by_column = _lists(cursor, columns, rows, width, 1)
    by_row = _lists(cursor, rows, columns, width, 1)
    cursor.finish()
    # The halves have equally many entries, so one direction finds every difference.
    for (row, column), entry in by_row.items():
        twin = by_column.get((column, row))
        if twin is None:
            lists = [f" on line {e.at}" for (c, _), e in by_column.items() if c == column]
            raise InputError(
                f"line {entry.at}: row {row + 1} lists column {column + 1}, but that column's "
                f"list{''.join(lists[:1])} lacks the row."
            )
        if twin.value != entry.value:
            raise InputError(
                f"line {entry.at}: row {row + 1}, column {column + 1} has the value "
                f"{entry.value}, but on line {twin.at} it has {twin.value}."
            )
    return by_row


def _row_lists(cursor: Cursor, n: int, m: int) -> _Entries:
    columns, rows = _degrees(cursor, n, m)
    base = 1 if _has_pairs(cursor.rest(), rows) else 0
    if base:
        entries = _lists(cursor, rows, columns, 2, base)
    else:
        # A line `0` names column 0, unless the whole file is padded.
        if sum(len(line.numbers) for line in cursor.rest()) <= 2 * sum(rows.degrees):
            rows = rows._replace(largest=0)
        places = iter(_lists(cursor, rows, columns, 1, base))
        entries = {}
        for row, degree in enumerate(rows.degrees):
            at, values = cursor.take(f"the values of row {row}", degree, rows.largest)
            entries.update({next(places): _Entry(value, at) for value in values})
    cursor.finish()
    listed = Counter(column for _, column in entries)
    for column, degree in enumerate(columns.degrees):
        if listed[column] > degree:
            lines = [entry.at for (_, c), entry in entries.items() if c == column]
            rows_at = [row + base for row, c in entries if c == column]
            where = f"the lines {shown(lines, 40)}" if base else f"the rows {shown(rows_at, 40)}"
            raise InputError(
                f"line {columns.at}: column {column + base} has degree {degree}, "
                f"but {where} list it."
            )
    return entries


def _has_pairs(body: list[Line], rows: _Side) -> bool:
    """Whether values stand beside their columns. Every line votes, so that no slip decides."""
    degrees = set(rows.degrees)
    lengths = [len(line.numbers) for line in body]
    votes = sum((length / 2 in degrees) - (length in degrees) for length in lengths)
    return votes > 0 if votes else len(body) <= len(rows.degrees)


def _degrees(cursor: Cursor, n: int, m: int) -> tuple[_Side, _Side]:
    sides = []
    for name, count, most in (("column", n, m), ("row", m, n)):
        at, degrees = cursor.take(f"the {name} degrees", count)
        with blamed_on(f"line {at}"):
            largest = check_count(f"the largest {name} degree", max(degrees), 1, most)
            check_count(f"the sum of the {name} degrees", sum(degrees), 1, MAX_ENTRIES)
        sides.append(_Side(name, degrees, at, largest))
    columns, rows = sides
    if sum(columns.degrees) != sum(rows.degrees):
        raise InputError(
            f"line {rows.at}: the row degrees add up to {sum(rows.degrees)}, but the column "
            f"degrees on line {columns.at} add up to {sum(columns.degrees)}."
        )
    return columns, rows


def _lists(cursor: Cursor, side: _Side, other: _Side, width: int, base: int) -> _Entries:
    """Read a list for each of `side`, of indices into `other`, with values if `width` is 2."""
    entries: _Entries = {}
    last = len(other.degrees) - 1 + base
    for position, degree in enumerate(side.degrees):
        what = f"{side.name} {position + base}"
        at, numbers = cursor.take(what, width * degree, width * side.largest)
        values = numbers[1::2] if width == 2 else [1] * degree
        for index, value in zip(numbers[::width], values, strict=True):
            if not base <= index <= last:
                raise InputError(
                    f"line {at}: {what}, of degree {degree}, lists {other.name} {index}, "
                    f"but the {other.name}s are {base} to {last}."
                )
            if (position, index - base) in entries:
                raise InputError(f"line {at}: {what} lists {other.name} {index} twice.")
            entries[position, index - base] = _Entry(value, at)
    return entries


def _form(entries: list[_Entry], field: Field, given: str | None, is_alist: bool) -> str:
    """Return the form of the coefficients, if the caller or the values settle it."""
    q = field.q
    least, most = min(entries), max(entries, key=lambda entry: entry.value)
    if most.value >= q:
        raise InputError(f"line {most.at}: the value {most.value} is too large for GF({q}).")
    has_zero, has_top = least.value == 0, most.value == q - 1
    zero = f"line {least.at} has the value 0, which only a power can be"
    top = f"line {most.at} has the value {q - 1}, which no power in GF({q}) can be"
    if has_zero and has_top:
        raise InputError(f"{zero}, but {top}. Correct one of them.")
    if has_zero and given not in (None, "power"):
        raise InputError(f"coefficients = '{given}', but {zero}. Give 'power'.")
    if has_top and given == "power":
        raise InputError(f"coefficients = 'power', but {top}. Give 'polynomial' or 'power+1'.")
    if given or has_zero:
        return given or "power"
    # No alist layout holds power+1, and up to GF(4) it is the same as polynomial form.
    if has_top and (is_alist or q <= 4):
        return "polynomial"
    power = "" if has_top else "'power' if v means alpha^v, "
    raise InputError(
        f"the file does not show what its values mean. Give coefficients = {power}'power+1' if v "
        "means alpha^(v-1), or 'polynomial' if the bits of v are a polynomial's coefficients."
    )
