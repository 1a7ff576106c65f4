"""Tables of numbers in text, however a script, a spreadsheet or a logic analyser saved them.

`read_sheet` reads a table with columns, such as a capture. `word_rows` reads rows of any length,
such as those of a matrix file.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown

# What a spreadsheet shows for a failed formula, such as #DIV/0!, starts no comment.
_FAILED = re.compile(r"#(?:[A-Z][A-Z/0]*[!?]|N/A|NV)(?=[\s,;|\"]|$)")
_COMMENT = re.compile(rf"(?:^|[\s,;])(?!{_FAILED.pattern})(?:[#%]|//)")
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)", re.I | re.A
)
_ONE_DECIMAL_COMMA = re.compile(r"[-+]?(?:\d+(?:,\d+)?(?:e[-+]?\d+)?|inf)", re.I)
_QUOTED_COMMA = re.compile(r'"([-+]?\d+),(\d+(?:e[-+]?\d+)?)"', re.I)
_STRAYS = str.maketrans({"\ufeff": "", "\x1a": "", "\u2212": "-", "[": " ", "]": " "})
# A row that counts 0, 1, 2, ... this far is the header that pandas writes, and no capture.
_COUNTED_HEADER = 8
_RANGE = re.compile(r"(?<=\w) ?\[(\d{1,3}):(\d{1,3})\]")
_NAME_AND_RANGE = re.compile(r"(.*)<(\d+):(\d+)>")
_QUOTED_TEXT = re.compile(r'"[^"]*"')
_LABEL = re.compile(r"(?!#|inf )[^-+.,\d].*|\d+[-/:.]\d+[-/:.]\d+.*|\d+:\d+|\d\S* ?[fpnum\xb5]?s")
_RADIX = re.compile(
    r"(?:radix\W*)?(signed|unsigned|hex|binary|octal|ascii)(?: ?(?:a?decimal))?", re.I
)
_UNIT = re.compile(r"\W*(?:dB\w?|LSBs?|[mun\xb5]?[sV]|nats?|bits?|codes?)?\W*")
_BASES = {"hex": 16, "binary": 2, "octal": 8}
_HEAD_LINES = 64
"""A row of radices is sought among so many lines."""


class Column(NamedTuple):
    """What a header says of a column."""

    name: str = ""
    bits: int | None = None
    """From a range such as `[5:0]`."""
    radix: str | None = None
    """`signed`, or one of `unsigned`, `hex`, `binary` and `octal`, which give plain words."""


@dataclass(frozen=True)
class Sheet:
    """Rows of numbers. A cell that holds none is NaN, and is refused only where it is used."""

    values: NDArray[np.float64]
    columns: tuple[Column, ...]
    header_line: int | None
    """None if there are no names, or they may be a comment or a title."""
    _lines: list[tuple[int, str]] = field(repr=False)
    _separator: str | None = field(repr=False)

    def cell(self, row: int, column: int) -> str:
        """Return a cell as it was written."""
        cells = _cells(self._lines[row][1], self._separator)
        return cells[column] if column < len(cells) else ""

    def is_text(self, column: int) -> bool:
        """Tell whether a column holds labels or times, and never a number."""
        # Amid a single row, a word is a slip.
        is_amid = len(self.values) == 1 and 0 < column < len(self.columns) - 1
        if not np.isnan(self.values[:, column]).all() or (is_amid and not self.header_line):
            return False
        cells = {self.cell(row, column) for row in range(min(len(self.values), _HEAD_LINES))}
        return all(map(_is_label, cells - {""} if self.header_line else cells))

    def numbers(self, rows: NDArray[np.intp], columns: Sequence[int]) -> NDArray[np.float64]:
        """Return some rows and columns, and refuse the first cell that is not a number."""
        chosen = self.values[rows[:, None], columns]
        if (is_missing := np.isnan(chosen)).any():
            row, place = divmod(int(is_missing.argmax()), len(columns))
            at, column = self._lines[rows[row]][0], columns[place]
            cell, name = self.cell(rows[row], column), self.columns[column].name
            if not cell and name and self.header_line:
                raise InputError(
                    f"the column {shown(name, 30)} of line {self.header_line} has no value in "
                    f"line {at}."
                )
            if cell.lower().lstrip("+-") != "nan":
                raise _not_a_number(at, column, cell)
        return chosen


def read_sheet(text: str, most: int, whole: bool = False, radix: str | None = None) -> Sheet:
    """Read at most `most` cells. `whole` says that a comma cannot be a decimal one.

    With a `radix`, the first line is the header. A row of radices takes its place.

    >>> sheet = read_sheet("Run 7\\na;b[5:0]\\n1,5;-2\\n", 10)
    >>> sheet.values.tolist(), sheet.columns[1]
    ([[1.5, -2.0]], Column(name='b', bits=6, radix=None))
    """
    lines, commented = _lines(text)
    radix_row = _radix_row(lines)
    if radix_row or radix:
        start = radix_row or 1
        separator = _separator([lines[start - 1][1]], whole=True)
        header, body = _cells(lines[start - 1][1], separator), lines[start + bool(radix_row) :]
        stated = _cells(lines[start][1], separator) if radix_row else [radix or ""] * len(header)
        radices = [match and match[1].lower() for match in map(_RADIX.fullmatch, stated)]
        if len(radices) != len(header):
            raise InputError(f"line {lines[start][0]} must give a radix for each column.")
    else:
        separator = _separator_of_table(lines, whole)
        header, start = _last_title(lines, separator)
        body = lines[start:]
        radices = []
    body = [(at, line) for at, line in body if _cells(line, separator)]
    if not body:
        raise InputError(
            "it has no numbers. For hexadecimal words, give --values hex, and for raw binary "
            "values, --dtype."
        )
    values = _values(body, separator, len(header), radices, most)
    if not header and len(body) > 1 and all("." in cell for cell in _cells(body[1][1], separator)):
        _refuse_counted(_cells(body[0][1], separator))
    names = header or _cells(commented, separator)
    if len(names) != values.shape[1]:
        header, names = [], [""] * values.shape[1]
    is_sentence = separator is None and re.fullmatch(r"[A-Z][a-z]+( [\w.:]+)+", " ".join(header))
    columns = tuple(itertools.starmap(_column, itertools.zip_longest(names, radices)))
    header_line = lines[start - 1][0] if header and not is_sentence else None
    return Sheet(values, columns, header_line, body, separator)


def word_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Give the number and the words of each line, where every separator and quote parts words.

    >>> list(word_rows('% title\\n"1,2";3#comment'))
    [(2, ['1', '2', '3'])]
    """
    spaced = re.sub("[#%]|//", " # ", re.sub("[,;|\"']", " ", text))
    return ((at, line.split()) for at, line in _lines(spaced)[0])


def has_header(text: str, names: Set[str]) -> bool:
    """Tell a table from a list of hexadecimal words, which a header such as `d0,d1` could be."""
    lines, _ = _lines(text[:65536])
    cells = re.split(r"[\s,;|]+", lines[0][1].lower().strip(" \t,;|")) if lines else []
    has_word = any(re.match(r"[a-z]\w*[g-w]|[g-w]\w\w|.*<\d+:", cell) for cell in cells)
    return has_word or bool(_radix_row(lines)) or 1 < len(cells) == len(names & set(cells))


def _radix_row(lines: list[tuple[int, str]]) -> int | None:
    for index, (_, line) in enumerate(lines[1:_HEAD_LINES], 1):
        cells = _cells(line, _separator([line], whole=True))
        if 2 * sum(bool(_RADIX.fullmatch(cell)) for cell in cells) > len(cells):
            return index
    return None


def _column(name: str, radix: str | None) -> Column:
    if match := _NAME_AND_RANGE.fullmatch(name):
        return Column(match[1], abs(int(match[2]) - int(match[3])) + 1, radix)
    return Column(name, None, radix)


def _last_title(lines: list[tuple[int, str]], separator: str | None) -> tuple[list[str], int]:
    """Return its cells, and the index of the first line below it and any row of units."""
    last = next(filter(None, (_cells(line, separator) for _, line in reversed(lines))), [])
    labels = {place for place, cell in enumerate(last) if _is_label(cell)}
    header: list[str] = []
    start = 0
    for index, (_, line) in enumerate(lines):
        if not (cells := _cells(line, separator)):
            continue
        rest = [cell for place, cell in enumerate(cells) if place not in labels]
        is_labelled = labels and any(map(_NUMBER.fullmatch, rest)) and len(cells) == len(last)
        is_headed = len(cells) == len(header) > 1 and not any(map(_NUMBER.fullmatch, header))
        is_labelled = is_labelled or (is_headed and all(map(_NUMBER.fullmatch, cells[1:])))
        is_counted = not header and _is_counted(cells)
        if is_counted or (_is_title(cells) and not is_labelled):
            is_units = len(cells) == len(header) and all(map(_UNIT.fullmatch, cells))
            header, start = header if is_units else cells, index + 1
            continue
        if len(header) == len(cells) > 1 and not _is_counted(header):
            _check_title(lines[start - 1][0], header)
        break
    return header, start


def _values(
    body: list[tuple[int, str]],
    separator: str | None,
    headed: int,
    radices: list[str | None],
    most: int,
) -> NDArray[np.float64]:
    """Under a header, the last cells of a row may be empty."""
    first = body[0][1]
    is_padded = bool(radices or (separator and first.count(separator) + 1 == headed))
    width = headed if is_padded else len(_cells(first, separator))
    if width * len(body) > most:
        raise InputError(f"it is over the limit of {most:,} values.")
    values, bases = np.full((len(body), width), np.nan), [_BASES.get(r or "") for r in radices]
    for row, (at, line) in zip(values, body, strict=True):
        cells = _cells(line, separator)
        has_room = is_padded and separator and line.count(separator) + 1 >= width
        if len(cells) > width or (len(cells) < width and not has_room):
            raise InputError(
                f"line {at} has {len(cells)} values, and the lines above have {width}. "
                "Correct it, or start a comment with #."
            )
        row[: len(cells)] = [*map(number_in, cells, bases or itertools.repeat(None))]
    return values


def _lines(text: str) -> tuple[list[tuple[int, str]], str]:
    """Return the lines with content, and the last comment before them: NumPy's header."""
    lines, commented = list[tuple[int, str]](), ""
    for at, line in enumerate(text.split("\n"), 1):
        line = _RANGE.sub(r"<\1:\2>", line) if ":" in line else line
        line = _QUOTED_TEXT.sub(_as_one_cell, line) if '"' in line else line
        line = line.translate(_STRAYS)
        content, *comment = _COMMENT.split(line, maxsplit=1) if re.search("[#%/]", line) else [line]
        if content.strip():
            lines.append((at, _QUOTED_COMMA.sub(r"\1.\2", content).replace('"', "").strip(" ")))
        elif comment and not lines:
            commented = comment[0]
    return lines, commented


def _as_one_cell(quoted: re.Match[str]) -> str:
    """Text in quotes may hold separators, unless it is a whole line that was quoted."""
    is_text = re.search(r"[^\W\d_]{2}", quoted[0]) and not _FAILED.search(quoted[0])
    if is_text and quoted[0] != quoted.string.strip() and not _NUMBER.fullmatch(quoted[0][1:-1]):
        return re.sub(r"[,;|\t#%]|//", "_", quoted[0])
    return quoted[0]


def _is_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell)) and not _NUMBER.fullmatch(cell)


def _separator_of_table(lines: list[tuple[int, str]], whole: bool) -> str | None:
    numeric = [line for _, line in lines if _starts_with_number(line)]
    last = next((line for _, line in reversed(lines) if line.strip(" ,;|\t")), "")
    mark = next((mark for mark in ";|\t" if mark in last.strip()), ",")
    cells = _cells(last, mark)
    if any(map(_is_label, cells)) and any(map(_NUMBER.fullmatch, cells)):
        return mark
    # Under two names, a comma parts two whole numbers.
    is_pair = any(re.fullmatch(r"[^\d\s,][^\s,]*, ?[^\d\s,][^\s,]*", line) for _, line in lines[:9])
    return _separator(numeric, whole or (is_pair and all("," in line for line in numeric)))


def _starts_with_number(line: str) -> bool:
    return bool(re.match(r"\s*[-+]?(?:[.,]?\d|(?:inf|infinity|nan)\b)", line, re.I))


def _separator(lines: list[str], whole: bool) -> str | None:
    """None stands for any run of blanks."""
    for mark in ";|\t":
        if any(mark in line.strip(f" {mark}") for line in lines):
            return mark
    bare = [line.strip(" ;|\t") for line in lines]
    if not any("," in line for line in bare):
        return None
    if any(re.search(r"(?:\d|inf) +[-+]?(?:\d|inf)", line) for line in bare):
        return None
    if not whole and all(map(_ONE_DECIMAL_COMMA.fullmatch, bare)):
        if any("," not in line for line in bare):
            return None
        raise InputError(
            f"{shown(bare[0])} could be one value with a decimal comma, or two values. "
            "Write decimal points, or say that the values are codes."
        )
    return ","


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.strip(" \t,;|").split()
    cells = [cell.strip() for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_title(cells: list[str]) -> bool:
    """A first row with a slip in one number must not pass for a title."""
    words = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
    if any(map(_FAILED.fullmatch, words)):
        return False
    if len(words) == len([*filter(None, cells)]):
        return all(re.search(r"[^\W\d_]{2}|^[^\W\d]|^\W+$", word) for word in words)
    return cells[0] in words and bool(re.match(r"[^\W\d_]{3}", cells[0]))


def _check_title(at: int, cells: list[str]) -> None:
    """Refuse a title that may be a damaged row."""
    if all(map(_NUMBER.fullmatch, cells[1:])):
        raise _not_a_number(at, 0, cells[0])


def _refuse_counted(cells: list[str]) -> None:
    if cells[1:] and cells == [str(number) for number in range(len(cells))]:
        raise InputError(
            f"the first row, {', '.join(cells)}, could be values or the numbers of the columns. "
            "Delete it, or write it with decimal points."
        )


def _is_counted(cells: list[str]) -> bool:
    named = cells[1:] if cells[0] == "" else cells
    is_long = cells[0] == "" or len(cells) >= _COUNTED_HEADER
    return is_long and all(cell == str(number) for number, cell in enumerate(named))


def number_in(cell: str, base: int | None = None) -> float:
    """Return the number in a cell, or NaN. With a `base`, it must be an unsigned integer."""
    if base is None:
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    try:
        return float(int(cell, base)) if cell[:1].isalnum() else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _not_a_number(at: int, column: int, cell: str) -> InputError:
    return InputError(
        f"line {at}, column {column + 1}: {shown(cell, 30)} is not a number. "
        "Correct it, or start a comment with #."
    )
