"""Soft values between decoders: one type, and one weighted sum, for float and fixed point."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import (
    Format,
    Observer,
    Scaling,
    as_frames,
    as_numbers,
    observe,
    observing,
    refuse_nan,
)
from hwmodel.kernels.common.bits import count_ones
from hwmodel.kernels.common.decoded import Tally
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.options import check_signal
from hwmodel.kernels.common.requantise import Limits, Shift, fitted, shifted


@functools.lru_cache(maxsize=256)
def soft_lanes(format: Format | None) -> ln.Lanes:
    """Return how values of a format are stored. The opposite of every code fits too."""
    if format is None:
        return ln.Lanes.of("float32")
    kind = next(t for t in ("int8", "int16", "int32") if -format.lower_limit <= np.iinfo(t).max)
    return ln.Lanes(kind, ln.Lanes.of("int16").count)


@dataclass(frozen=True, eq=False)
class Soft:
    """`(frames, n)` LLRs as float32, or as codes of a `format`.

    >>> soft = Soft.of([[4, -2], [1, 0]], Format.parse("s6/2"))
    >>> mix(soft.format, (1.0, soft[[0]]), (-0.5, soft[[1]])).values.tolist()
    [[4, -2]]
    """

    panel: NDArray[Any]
    """`(n, frames)`, padded to whole vectors of `soft_lanes`."""
    frames: int
    format: Format | None = None
    tally: Tally | None = None
    """The saturations of the sum that gave these values, if they were counted."""

    @classmethod
    def of(cls, values: ArrayLike, format: Format | None = None) -> "Soft":
        """Take real LLRs, or codes if there is a `format`."""
        given, lanes = as_frames(as_numbers(values, "values"), "values"), soft_lanes(format)
        if format is None:
            refuse_nan(given, "values")
            given = given.clip(-LLR_LIMIT, LLR_LIMIT)
        else:
            given = format.fit(check_signal("values", format).check(given, "values"))
        return cls(ln.to_panel(given.astype(lanes.dtype), lanes), len(given), format)

    @classmethod
    def unchecked(cls, values: Any, format: Format | None) -> "Soft":
        """Like `of`, for a kernel's output: with no checks, and no copy of what is a panel."""
        lanes = soft_lanes(format)
        return cls(ln.to_panel(values.astype(lanes.dtype, copy=False), lanes), len(values), format)

    @classmethod
    def zeros(cls, frames: int, n: int, format: Format | None = None) -> "Soft":
        """Return values that know nothing."""
        lanes = soft_lanes(format)
        return cls(ln.zeros((n, lanes.padded(frames)), lanes.dtype), frames, format)

    @classmethod
    def joined(cls, parts: Sequence["Soft"]) -> "Soft":
        """Return the frames of several, one after the other."""
        whole = cls.zeros(sum(map(len, parts)), len(parts[0].panel), parts[0].format)
        for part, end in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
            whole.panel[:, end - len(part) : end] = part.panel[:, : len(part)]
        return whole

    @property
    def values(self) -> NDArray[Any]:
        """The values as `(frames, n)`."""
        return ln.from_panel(self.panel, self.frames)

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The decisions: 1 where a value is negative."""
        return ln.from_panel((self.panel < 0).view(np.uint8), self.frames)

    def errors(self, sent: NDArray[np.uint8]) -> NDArray[np.int64]:
        """Count how many of each frame's first n decisions differ from `(frames, n)` bits."""
        if len(sent) != self.frames or sent.shape[1] > len(self.panel):
            raise InputError(f"{sent.shape} bits were sent, but {self.values.shape} were decided.")
        wrong = (self.panel[: sent.shape[1]] < 0).view(np.uint8)
        wrong[:, : self.frames] ^= sent.T
        return count_ones(wrong)[: self.frames]

    def __len__(self) -> int:
        return self.frames

    def __getitem__(self, frames: Any) -> "Soft":
        """Return a copy of some frames, chosen by their indices or by a mask."""
        chosen = np.arange(self.frames)[frames]
        panel = ln.take(self.panel.T, chosen, soft_lanes(self.format))
        return Soft(panel, len(chosen), self.format)

    def put(self, frames: Any, other: "Soft", chosen: Any = slice(None)) -> None:
        """Replace some frames with the `chosen` ones of `other`."""
        if other.format != self.format:
            raise InputError(f"codes of {other.format} cannot stand among those of {self.format}.")
        read, written = np.arange(len(other))[chosen], np.arange(self.frames)[frames]
        if len(written):
            ln.move(other.panel, read, self.panel, written)

    def only(self, mask: NDArray[np.bool_]) -> "Soft":
        """Like indexing by a mask, but with no copy if it keeps every frame."""
        return self if mask.all() else self[mask]

    def at(self, places: NDArray[Any]) -> "Soft":
        """Return some values of each frame, in the order of `places`. The place -1 gives 0."""
        panel = ln.take_rows(self.panel, places, 0, self.panel.shape[1])
        return Soft(panel, self.frames, self.format)

    def flipped(self, bits: NDArray[np.uint8]) -> "Soft":
        """Return the exact opposites where `(frames, n)` bits are 1. Only `mix` may read them."""
        signs = 1 - 2 * ln.to_panel(bits, soft_lanes(self.format)).view(np.int8)
        return Soft(self.panel * signs, self.frames, self.format)


def mix(
    format: Format | None,
    *terms: tuple[float, Soft],
    signal: str = "",
    place: str = "",
) -> Soft:
    """Return the sum of weighted values. In fixed point it is exact, and then rounded to `format`.

    A weight is from -1 to 1, and in fixed point a multiple of 1/256. With a `signal`, the exact
    sum goes to `observe`. The result has a `tally` if the observer asks for saturations.
    """
    used = [(weight, soft) for weight, soft in terms if weight] or [terms[0]]
    first, lanes = used[0][1], soft_lanes(format)
    kind = format is None, first.frames, first.panel.shape
    for _, soft in used:
        if (soft.format is None, soft.frames, soft.panel.shape) != kind:
            raise InputError(
                "the terms of a sum must have one shape, and be all float or all codes."
            )
    if format is None:
        spec, sum_of = _float_spec(), _Sum(tuple(float(weight) for weight, _ in used))
    else:
        spec, sum_of = _plan(format, tuple((weight, soft.format) for weight, soft in used))
        if signal and observing(signal):
            parts = zip(sum_of.weights, used, strict=True)
            exact = sum(weight * soft.values.astype(np.int64) for weight, (_, soft) in parts)
            grid = format.fraction + sum_of.shift.drop - sum_of.shift.grow
            observe(signal, format, exact, fraction=grid, place=place)
    out = ln.empty(first.panel.shape, lanes.dtype)
    is_counted = format is not None and Observer.current().saturations
    saturated = np.zeros((int(is_counted), out.shape[1]), np.int32)
    panels = tuple(soft.panel for _, soft in used)
    kinds = spec.lanes.key, out.dtype, *map(ln.kind_of, panels)
    _PINNED(kinds, spec, sum_of, panels, out, saturated, is_counted)
    tally = Tally(saturated[0, : len(first)], np.full(len(first), len(out))) if is_counted else None
    return Soft(out, len(first), format, tally)


@dataclass(frozen=True)
class _Spec(ln.Static):
    lanes: ln.Lanes


class _Sum(NamedTuple):
    weights: tuple[Any, ...]
    shift: Shift = Shift()
    limits: Limits = Limits()


@functools.cache
def _float_spec() -> _Spec:
    return _Spec(soft_lanes(None))


@functools.lru_cache(maxsize=256)
def _plan(format: Format, terms: tuple[tuple[float, Format], ...]) -> tuple[_Spec, _Sum]:
    grid = max(term.fraction + Scaling.parse(abs(weight) or 1).fraction for weight, term in terms)
    weights = tuple(int(weight * 2.0 ** (grid - term.fraction)) for weight, term in terms)
    shift = Shift.by(grid - format.fraction, format.rounding)
    total = sum(abs(w * term.min_code) for w, (_, term) in zip(weights, terms, strict=True))
    reach = shift.reach(total) - 2 * format.min_code
    fitting = [kind for kind in ("int16", "int32", "int64") if reach <= np.iinfo(kind).max]
    if not fitting:
        listed = ", ".join(map(str, [format, *(term for _, term in terms)]))
        raise InputError(f"the fractional bits of {listed} lie too far apart. Bring them closer.")
    lanes = ln.Lanes(fitting[0], soft_lanes(format).count)
    return _Spec(lanes), _Sum(weights, shift, Limits.of(format))


@ln.kernel
def _mix(
    spec: _Spec, sum_of: _Sum, panels: Any, out: NDArray[Any], saturated: Any, is_counted: bool
) -> None:
    _mix_panels(spec, sum_of, panels, out, saturated, is_counted)


_PINNED = ln.Pinned(_mix)


@ln.unrolled
def _mix_panels(
    spec: _Spec, sum_of: _Sum, panels: Any, out: Any, saturated: Any, is_counted: Any
) -> None:
    lanes, (_, shift, limits) = spec.lanes, sum_of
    shape = ln.length(out), ln.length(out, 1)

    def total(row: Any, column: Any) -> Any:
        products = [
            ln.convert(ln.load_at(lanes, panel, row, column), lanes.dtype) * weight
            for weight, panel in zip(sum_of.weights, panels, strict=True)
        ]
        return ln.tree(lambda a, b: a + b, products)

    def plainly() -> None:
        """With the usual formats and no counters, the loop has no branch and needs no rows."""
        for at in ln.span(0, shape[0] * shape[1], lanes.count):
            if lanes.is_float:
                value = ln.clamp(total(0, at), -LLR_LIMIT, LLR_LIMIT)
            else:
                rounded = shifted(total(0, at), shift._replace(if_odd=0, grow=0), always=True)
                value = ln.clamp(rounded, limits.low, limits.high)
            ln.store_at(out, 0, at, value)

    def in_general() -> None:
        for row in ln.span(0, shape[0]):
            for column in ln.span(0, shape[1], lanes.count):
                rounded = shifted(total(row, column), shift)
                value = fitted(rounded, limits)
                ln.store_at(out, row, column, value)
                changed = value.differs(rounded)
                ln.when(is_counted, functools.partial(add_count, saturated, 0, column, changed))

    if lanes.is_float:
        return plainly()
    is_unusual = is_counted | (shift.if_odd | shift.grow | limits.mask).differs(0)
    ln.when(is_unusual, in_general)
    ln.when(is_unusual.equals(0), plainly)
    return None


def add_count(totals: Any, row: int, column: Any, mask: ln.Vector) -> None:
    """In an `unrolled` function, add 1 to a panel of counters wherever a mask is set."""
    total = ln.load_at(ln.Lanes("int32", mask.kind.count), totals, row, column)
    ln.store_at(totals, row, column, ln.select(mask, total + 1, total))
