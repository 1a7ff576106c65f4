"""The whole numbers of a matrix file, line by line and list by list."""

from collections.abc import Iterator
from typing import NamedTuple

from hwmodel.errors import InputError, shown
from hwmodel.files.delimited import number_in, word_rows


class Line(NamedTuple):
    """Some numbers, and the line of the file on which they start, from 1."""

    at: int
    numbers: list[int]


def numbered_lines(text: str) -> Iterator[Line]:
    """Yield the lines that hold numbers. Comments, blank lines, titles and labels are left out.

    The only negative number is -1, which tables of shifts have.
    """
    started = False
    for at, words in word_rows(text):
        numbers = [number for number in map(_whole, words) if number is not None]
        if len(numbers) < len(words):
            is_label = not any(map(str.isdigit, "".join(words)))
            if is_label or (not started and _is_title(words, len(numbers))):
                continue
            word = next(word for word in words if _whole(word) is None)
            raise not_whole(at, word)
        if numbers:
            started = True
            yield Line(at, numbers)


def not_whole(at: int, word: str) -> InputError:
    """Return the refusal of a word in a line."""
    return InputError(
        f"line {at}: {shown(word, 30)} is not a whole number from 0. "
        "Correct it, or start a comment with #."
    )


def _whole(word: str) -> int | None:
    if len(word) < 10 and word.isascii() and word.isdigit():
        return int(word)
    # MATLAB and NumPy save whole numbers as 1.2e+01 unless they are told otherwise.
    value = number_in(word)
    return int(value) if value.is_integer() and value >= -1 else None


def _is_title(words: list[str], numbers: int) -> bool:
    """A header with a slip in one number must not pass for a title."""
    if numbers == 0 or words[0][0].isalpha():
        return True
    return len(words) > 3 or any(word.isalpha() and len(word) > 1 for word in words)


class Cursor:
    """Hands out the lists of a file. Each starts on a new line, and may run over several."""

    def __init__(self, lines: list[Line]) -> None:
        self._lines, self._next = lines, 1

    def rest(self) -> list[Line]:
        """The lines that are left."""
        return self._lines[self._next :]

    def take(self, what: str, count: int, padded: int = 0) -> Line:
        """Return `count` numbers, after which zeros may fill the list up to `padded`."""
        start, numbers = self._next, list[int]()
        while len(numbers) < count:
            if self._next == len(self._lines):
                raise InputError(
                    f"line {self._lines[-1].at}: the file ends after {len(numbers)} of the {count} "
                    f"numbers of {what}. It is cut off, or its header is wrong."
                )
            numbers += self._lines[self._next].numbers
            self._next += 1
        if count == 0:
            ahead = self._lines[start : start + 1]
            if ahead and len(ahead[0].numbers) <= padded and not any(ahead[0].numbers):
                self._next += 1
            return Line(self._lines[self._next - 1].at, [])
        at, first = self._lines[start]
        if len(numbers) > max(count, padded) or any(numbers[count:]):
            raise InputError(
                f"line {at}: {what} must have {count} numbers, as the lines above say, "
                f"but this line has {len(first)}."
            )
        return Line(at, numbers[:count])

    def finish(self) -> None:
        """Refuse whatever is left."""
        if rest := self.rest():
            raise InputError(
                f"line {rest[0].at}: numbers go on after the matrix that the header describes. "
                "Remove them, or correct the header."
            )
