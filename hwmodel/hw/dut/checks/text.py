"""Edits of HDL text that leave every line at its number."""

import re
from collections.abc import Iterable

from .layout import is_vhdl

_VERILOG_TOKENS = re.compile(r'(?P<text>"(?:\\.|[^"\\\n])*"|\\\S+)|//[^\n]*|/\*.*?\*/', re.DOTALL)
_VHDL_TOKENS = re.compile(r"""(?P<text>"[^"\n]*"|'["-]')|--[^\n]*|/\*.*?\*/""", re.DOTALL)
TOOLS = "synthesis|synopsys|pragma|cadence|ambit|exemplar|synplicity|altera|xilinx"
# After a tool's name, any remark may follow.
_SWITCH = re.compile(
    rf"\W*(?:(?:(?:{TOOLS})\s+(?:translate|synthesis)[_ ]+|rtl_synthesis\s+)(off|on)\b"
    r"|(?:\w+\s+)?translate_(off|on)\W*$)",
    re.IGNORECASE,
)

Edit = tuple[int, int, str]
"""The start and the end of some text, and what takes its place."""


def blanked(text: str) -> str:
    """Return white space of the same length and lines. A macro's lines stay joined."""
    return re.sub(r"(?!\\\r?\n)[^\r\n]", " ", text)


def edited(text: str, edits: Iterable[Edit]) -> str:
    """Apply edits. One that starts inside an earlier one is dropped."""
    pieces, position = [], 0
    for start, end, new in sorted(set(edits)):
        if start >= position:
            pieces += [text[position:start], new]
            position = end
    return "".join(pieces) + text[position:]


def without_comments(name: str, text: str) -> str:
    """Return a file's text with its comments blanked."""
    return _tokens(name).sub(lambda token: token["text"] or blanked(token[0]), text)


def literals(name: str, text: str) -> list[str]:
    """Return a file's string literals, in order."""
    tokens = (token["text"] or "" for token in _tokens(name).finditer(text))
    return [token[1:-1] for token in tokens if token.startswith('"')]


def hidden_regions(name: str, text: str) -> list[tuple[int, int]]:
    """Return the spans from each `translate_off` to its `translate_on`, or to the file's end.

    >>> hidden_regions("a.v", 'a /* synopsys translate_off */ b /* synopsys translate_on */ c')
    [(2, 60)]
    """
    regions, start = [], None
    for token in _tokens(name).finditer(text):
        if token["text"] or not (switch := _SWITCH.match(token[0])):
            continue
        if (switch[1] or switch[2]).lower() == "off":
            start = token.start() if start is None else start
        elif start is not None:
            regions.append((start, token.end()))
            start = None
    return regions if start is None else [*regions, (start, len(text))]


def for_synthesis(name: str, text: str) -> str:
    """Return a file's text without the regions that a synthesiser skips."""
    return edited(text, [(a, b, blanked(text[a:b])) for a, b in hidden_regions(name, text)])


def place(name: str, text: str, offset: int) -> str:
    """Return `file:line`."""
    return f"{name}:{text.count(chr(10), 0, offset) + 1}"


def _tokens(name: str) -> re.Pattern[str]:
    return _VHDL_TOKENS if is_vhdl(name) else _VERILOG_TOKENS
