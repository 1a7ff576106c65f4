"""Which columns of a captured table hold LLRs, and which of its rows are beats."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files.delimited import Sheet

_DATA = {"llr", "llrs", "soft", "data", "tdata", "din", "value", "values"}
_VALID = {"valid", "tvalid", "vld", "dv"}
_READY = {"ready", "trdy", "tready", "rdy"}
_OUTPUT = {"out", "dout", "output", "m"}
# Names of what neither holds LLRs nor says which rows do.
_ASIDE = re.compile(
    r"trig(ger)?|time(stamp)?|index|idx|row|cycles?|count(er)?|cnt|addr(ess)?|unnamed"
    r"|buffer|window|t?last|first|[se]o[fp]|bits?|snr"
)
_PORT_ENDINGS = {"i", "o", "q", "r", "reg", "in", "out"}
_SHORTEST_PATTERN = 16
"""In fewer rows, LLRs may look like a counter or a flag by chance."""


class Selection(NamedTuple):
    """The part of a table that holds LLRs."""

    rows: NDArray[np.intp]
    columns: list[int]
    fields: tuple[str, ...] = ()
    """The field of each column, where the header says."""
    rivals: tuple[tuple[int, NDArray[np.intp]], ...] = ()
    """Each column of unknown role that could mark idle rows, and the rows that it would leave."""


class _Signal(NamedTuple):
    """A column's name, such as `dut/in_d0_i`, as the words that say what and whose it is."""

    words: tuple[str, ...]
    is_output: bool

    @classmethod
    def of(cls, name: str) -> "_Signal":
        words = re.findall(
            r"[^\W_]+", re.sub(r"\(.*\)|(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()
        )
        is_output = bool(_OUTPUT & set(words[-4:]))
        while len(words) > 1 and words[-1] in _PORT_ENDINGS:
            words.pop()
        return cls(tuple(words or [""]), is_output)

    @property
    def is_aside(self) -> bool:
        return bool(_ASIDE.fullmatch(self.words[-1]))


def select(
    sheet: Sheet, fields: Sequence[str], columns: Sequence[str] | None, valid: str | None
) -> Selection:
    """Pick what is asked for by `columns` and `valid`, and the rest by the header."""
    signals = [_Signal.of(column.name) for column in sheet.columns]
    numeric = [place for place in range(len(signals)) if not sheet.is_text(place)]
    named = {} if columns else _named(sheet, signals, fields)
    if columns:
        data = [_place(sheet, name, "columns") for name in columns]
    else:
        data = [*named.values()] or _unnamed(sheet, signals, numeric, fields, valid)
    if valid is None:
        gates = dict.fromkeys(_handshake(signals, data), 1)
    else:
        conditions = [name.strip() for name in valid.split(",")]
        gates = {_place(sheet, c.lstrip("!"), "valid"): int(c[:1] != "!") for c in conditions}
    data = [place for place in data if place not in gates]
    rows = np.arange(len(sheet.values))
    for place, level in gates.items():
        rows = rows[_levels(sheet, rows, place) == level]
    if not (len(rows) and data):
        raise InputError("none of its rows is valid." if data else "it has no column of numbers.")
    others = [] if columns or valid else sorted(set(range(len(signals))) - {*data, *gates})
    unknown = [place for place in others if not signals[place].is_aside]
    rivals = [(place, part) for place in unknown for part in _two_levels(sheet, rows, place)]
    return Selection(rows, data, tuple(named), tuple(rivals))


def _two_levels(sheet: Sheet, rows: NDArray[np.intp], place: int) -> list[NDArray[np.intp]]:
    """The rows of each level, if a column switches between 0 and 1, or between two words."""
    if sheet.is_text(place):
        levels = np.unique([sheet.cell(row, place) for row in rows], return_inverse=True)[1]
        # Two labels, one after the other, name two frames.
        is_flag = levels.max() == 1 and np.count_nonzero(np.diff(levels)) > 1
    else:
        levels = np.nan_to_num(sheet.values[rows, place])
        is_flag = set(np.unique(levels)) == {0, 1}
    return [rows[levels == 1], rows[levels == 0]] if is_flag else []


def refuse_patterns(sheet: Sheet, selection: Selection, frames: int) -> None:
    """Refuse a column that counts or flags among those that no header names as LLRs."""
    table = sheet.values[selection.rows[:, None], selection.columns]
    # Where each row is a frame, a column is one place of each.
    if frames == len(table):
        return
    if len(table) < _SHORTEST_PATTERN or table.shape[1] < 2 or not np.isfinite(table).all():
        return
    steps = np.diff(table, axis=0)
    counts = (table[0] >= 0) & (steps[0] > 0) & np.isclose(steps, steps[0], 1e-3, 0).all(axis=0)
    # One field may be punctured throughout, but a whole frame is not.
    flags = np.isin(table, (0, 1)).all(axis=0) & (table.any(axis=0) | (frames == table.shape[1]))
    if (suspects := counts | flags).any():
        place = int(suspects.argmax())
        raise InputError(
            f"column {selection.columns[place] + 1} "
            f"{'counts the rows' if counts[place] else 'holds only 0 and 1'}, so it may not hold "
            "LLRs. Give the numbers of those that do, as in --columns 2,3,4, and that of any "
            "column that marks the valid rows with --valid."
        )


def _named(sheet: Sheet, signals: list[_Signal], fields: Sequence[str]) -> dict[str, int]:
    """The column of each field that has one."""
    places = {}
    for field in fields:
        words = tuple(field.lower().split("_"))
        alike = [p for p, signal in enumerate(signals) if signal.words[-len(words) :] == words]
        if best := _best(sheet, signals, alike, len(words), field):
            places[field] = best[0]
    return places


def _best(
    sheet: Sheet, signals: list[_Signal], places: list[int], words: int, role: str
) -> list[int]:
    """Choose the column for a role. Prefer an input, and then a name with no other words."""
    ranks = {p: (signals[p].is_output, len(signals[p].words) > words) for p in places}
    best = [place for place in places if ranks[place] == min(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"its header has {role} {len(best)} times: {_names(sheet, best)}. "
            "Choose with --columns."
        )
    return best


def _unnamed(
    sheet: Sheet,
    signals: list[_Signal],
    numeric: list[int],
    fields: Sequence[str],
    valid: str | None,
) -> list[int]:
    """The columns of LLRs, where the header names no field."""
    generic = [place for place in numeric if signals[place].words[-1] in _DATA]
    if generic:
        return _best(sheet, signals, generic, 1, "LLRs")
    if not sheet.header_line and not any(s.words[-1] in _VALID for s in signals):
        return numeric
    gates = {_place(sheet, name.strip(" !"), "valid") for name in valid.split(",")} if valid else ()
    # pandas leaves the head of its index empty.
    rest = [p for p in numeric if sheet.columns[p].name and p not in gates]
    rest = [p for p in rest if signals[p].words[-1] not in _VALID | _READY]
    stems = {re.sub(r"\d+", "0", sheet.columns[place].name) for place in rest}
    is_series = len(stems) == 1 and "0" in next(iter(stems))
    if is_series or len(numeric) == 1:
        return rest
    counters = [
        p for p in rest if len(sheet.values) > 2 and (np.diff(sheet.values[:, p]) == 1).all()
    ]
    cause = f"the column {_names(sheet, counters[:1])} counts the rows, and " * bool(counters)
    raise InputError(
        f"{cause}its header does not say which columns hold LLRs: {_names(sheet, numeric)}. "
        f"Name those with --columns, or head them llr or with the fields' names: "
        f"{', '.join(fields)}."
    )


def _handshake(signals: list[_Signal], data: list[int]) -> list[int]:
    """The columns `valid` and `ready` of the stream that the data belong to."""
    places: list[int] = []
    owner = signals[data[0]] if data else _Signal(("",), False)
    for names in (_VALID, _READY):
        alike = [p for p, signal in enumerate(signals) if signal.words[-1] in names]
        alike = [p for p in alike if signals[p].is_output == owner.is_output]
        beside = [p for p in alike if signals[p].words[:-1] == owner.words[:-1]]
        # A stream of another name, such as cfg, says nothing of these rows.
        loose = [p for p in alike if not {"cfg", "config"} & set(signals[p].words)]
        if len(chosen := beside or loose) != 1:
            break
        places += chosen
        owner = signals[chosen[0]]
    return places


def _levels(sheet: Sheet, rows: NDArray[np.intp], place: int) -> NDArray[np.float64]:
    levels = sheet.values[rows, place]
    for index in np.flatnonzero(np.isnan(levels)):
        truth = sheet.cell(rows[index], place).lower()
        levels[index] = {"false": 0, "true": 1}.get(truth, np.nan)
    if not (is_level := np.isin(levels, (0, 1))).all():
        cell = sheet.cell(rows[is_level.argmin()], place)
        raise InputError(
            f"the column {_names(sheet, [place])} marks the valid rows, so it must hold 0 or 1, "
            f"not {shown(cell, 30)}."
        )
    return np.asarray(levels)


def _place(sheet: Sheet, name: str, option: str) -> int:
    names = [column.name.lower() for column in sheet.columns]
    wanted = re.sub(r" ?\[\d+:\d+\]$", "", str(name).strip().lower())
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if not wanted or names.count(wanted) != 1:
        raise InputError(
            f"--{option} takes the name of one column, or its number from 1 to {len(names)}, not "
            f"{shown(name)}. {suggest(wanted, filter(None, names[:32]))}"
        )
    return names.index(wanted)


def _names(sheet: Sheet, places: Sequence[int]) -> str:
    listed = [shown(sheet.columns[place].name or place + 1, 40) for place in places[:12]]
    return ", ".join(listed + ["..."] * (len(places) > 12))
