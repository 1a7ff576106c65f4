"""The one place that reads text files, however an editor saved them."""

import contextlib
import io
import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import chardet

from hwmodel.errors import InputError, shown

MAX_KEY_PARTS = 32

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_SAVE_AS_TEXT = "Save it as UTF-8."
_PIECE = 2**18
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_KEY_PARTS}}}")


@contextlib.contextmanager
def opened(path: Path, limit: int) -> Iterator[io.BufferedReader]:
    """Open a file of at most `limit` bytes. A failure to read it becomes an `InputError`."""
    try:
        with path.open("rb") as file:
            _check_size(path, path.stat().st_size, limit)
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file of at most `limit` bytes."""
    content = io.BytesIO()
    with opened(path, limit) as file:
        # A pipe has no size, and read(limit) would reserve that much memory.
        while piece := file.read(_PIECE):
            content.write(piece)
            _check_size(path, content.tell(), limit)
    return content.getvalue()


def _check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path} is over the limit of {limit / 2**20:g} MiB for such a file.")


def read_text(path: Path, limit: int) -> str:
    """Read a text file of at most `limit` bytes."""
    return decoded_text(read_bytes(path, limit), path)


def decoded_text(content: bytes, name: object, mend: str = _SAVE_AS_TEXT) -> str:
    """Decode UTF-8, UTF-16 or Windows-1252 text, and end every line with a line feed."""
    return "".join(text_pieces(io.BytesIO(content), name, len(content), mend))


def text_pieces(
    file: io.BufferedReader | io.BytesIO,
    name: object,
    sampled: int = _PIECE,
    mend: str = _SAVE_AS_TEXT,
) -> Iterator[str]:
    """Yield a file's text, many whole lines at a time. Its first bytes settle the encoding."""
    sample = file.read(sampled)
    # With nothing after it, a last byte of Windows-1252 would pass for UTF-8 that was cut off.
    sample += sample[:4]
    encoding = chardet.detect(
        sample, max_bytes=len(sample) + 1, include_encodings=_ENCODINGS, compat_names=False
    )["encoding"]
    refusal = InputError(f"{name} is not a text file. {mend}")
    if encoding is None:
        raise refusal
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        while piece := text.read(_PIECE) + text.readline():
            if "\0" in piece:
                raise refusal
            yield piece.replace("\xa0", " ")


def parse_toml(text: str) -> dict[str, Any]:
    """Return what some TOML holds, or raise a `ValueError`."""
    # tomllib's time and memory grow with the square of a key's parts.
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise ValueError(f"a key is over the limit of {MAX_KEY_PARTS} parts (at line {line})")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its lists or tables are nested too deeply") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file of at most 1 MiB."""
    text = read_text(path, 2**20)
    try:
        return parse_toml(text)
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = f" The line is {shown(text.split(chr(10))[int(number[1]) - 1])}." if number else ""
        raise InputError(f"{path} is not valid TOML: {error}.{line}") from None


def read_json(path: Path, limit: int = 2**28) -> dict[str, Any]:
    """Read a file that holds one JSON object."""
    text = read_text(path, limit)
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(value, dict):
        raise InputError(f"{path} must hold a JSON object, not {shown(value)}.")
    return value
