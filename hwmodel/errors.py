"""The errors and warnings that hwmodel raises on purpose."""

import contextlib
import difflib
import numbers
import shlex
import sys
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """An argument, parameter or file breaks a rule. Commands exit with status 2."""


class MissingToolError(RuntimeError):
    """A program that the job needs is not installed. Commands exit with status 3."""


class DesignError(RuntimeError):
    """RTL in the loop hangs or breaks a rule of its streams. Commands exit with status 1."""


class UnmeasuredError(ValueError):
    """The points cannot give the figure that was asked for. The message says what would."""


class SaturationWarning(UserWarning):
    """So many inputs saturate or underflow that their scale is probably wrong for the format."""


@contextlib.contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Put a file's name before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def install_line(extra: str) -> str:
    """Return the command that adds the packages of an extra to this Python, from any folder.

    It does not name hwmodel itself, which no package index has.
    """
    from importlib import metadata

    lines = (line.partition(";") for line in metadata.requires("hwmodel") or ())
    wanted = [name.strip() for name, _, marker in lines if f"'{extra}'" in marker.replace('"', "'")]
    return shlex.join([sys.executable, "-m", "pip", "install", *wanted])


def check_count(name: str, value: object, least: int, most: int) -> int:
    """Return a whole number within a range, and refuse anything else."""
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to {most}, not {shown(value)}."
        )
    return int(value)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a misspelt word, or all of them."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(known)}." if known else "There are none to choose from."


def shown(value: object, limit: int = 80) -> str:
    """Return a value's repr, cut to a length that suits a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."
