"""Adding received LLRs into soft buffers; docs/blocks/harq-combiner.md gives the arithmetic."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format, as_frames, observe, observing
from hwmodel.kernels.common.conversion import converted, underflows
from hwmodel.kernels.common.decoded import UNDERFLOW, Tally
from hwmodel.kernels.common.entry import Entry, read_llr
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import Limits, Shift, fitted, shifted
from hwmodel.kernels.mapping.awgn import NoisyBits, Sink
from hwmodel.kernels.soft.replay import observe_additions
from hwmodel.kernels.soft.values import Soft, add_count, soft_lanes

_READ_AHEAD = 12
_LINE_BITS = 512


@dataclass(frozen=True, eq=False)
class Route:
    """Where the bits of one transmission belong among a code's `size` coded bits."""

    size: int
    places: NDArray[np.int64]
    """The place of each bit, in the order in which bits are added to a buffer."""
    order: NDArray[np.int64] | None = None
    """Bit m of the transmission is bit `order[m]` of those. None stands for m."""

    def __post_init__(self) -> None:
        # The kernel checks no index.
        count = len(self.places)
        order = np.arange(count) if self.order is None else self.order
        if not (count and 0 <= self.places.min() <= self.places.max() < self.size):
            raise InputError(f"a route has at least one place, each from 0 to {self.size - 1}.")
        if not np.array_equal(np.sort(order), np.arange(count)):
            raise InputError(f"order must permute the {count} places.")
        object.__setattr__(self, "_steps", np.stack([np.argsort(order), self.places], axis=1))
        object.__setattr__(self, "_sent", self.places[order].astype(np.int64, copy=False))
        # Links share a route.
        self.sent.flags.writeable = False

    @property
    def sent(self) -> NDArray[np.int64]:
        """The place of each bit, in the order of the transmission."""
        return np.asarray(vars(self)["_sent"])

    @functools.cached_property
    def spacing(self) -> int:
        """The fewest bits by which a place's next addition is sent after its last, or `size`.

        It is negative if a later addition is sent first.
        """
        bits, places = vars(self)["_steps"][np.argsort(self.places, kind="stable")].T
        return int(np.diff(bits)[np.diff(places) == 0].min(initial=self.size))

    def permuted(self, order: NDArray[np.int64]) -> "Route":
        """Return the route whose bit m is bit `order[m]` of this one's transmission."""
        return Route(self.size, self.places, order if self.order is None else self.order[order])


class _Adder(NamedTuple):
    align: Shift = Shift()
    limits: Limits = Limits()


class _Target(NamedTuple):
    quantiser: Any
    adder: _Adder
    places: NDArray[np.int64]
    """Of each bit, in the order of the transmission."""
    is_flipped: bool
    flips: NDArray[np.uint8]
    buffers: NDArray[Any]
    first: int
    counts: NDArray[np.int32]
    """By frame: the LLRs that saturated, the sums that did, and the LLRs that underflowed."""
    is_frame: NDArray[np.int32]
    """One row, which is 0 for the padding."""


def _kind_of(target: _Target) -> tuple[Any, ...]:
    arrays: tuple[Any, ...] = target.places, target.flips, target.buffers
    return type(target.quantiser.scale), *map(ln.kind_of, arrays)


@dataclass(frozen=True)
class _Adding(Sink):
    spec: Any
    """What the quantiser is compiled for."""
    is_plain: bool
    """Whether nothing is scrambled, and the formats need none of the branches of `_add_bit`."""

    def kind_of(self, target: Any) -> Any:
        return _kind_of(target)

    def expect(self, target: Any, bits: Any, row: Any, column: Any, count: int) -> None:
        ln.prefetch_at(bits, row, column)
        place = ln.item(target.places, row)
        for line in range(0, count, _LINE_BITS // target.buffers.kind.dtype.bitwidth):
            ln.prefetch_at(target.buffers, place, column + target.first + line)

    def take(self, target: Any, row: Any, column: Any, llr: ln.Vector) -> None:
        if self.is_plain:
            adder = _Adder(Shift(), target.adder.limits._replace(mask=0))
            quantiser = target.quantiser._replace(is_unusual=False)
            target = target._replace(quantiser=quantiser, adder=adder, is_flipped=False)
        is_frame = ln.load_at(ln.Lanes("int32", llr.kind.count), target.is_frame, 0, column)
        _add_bit(self.spec, target, row, column, ln.select(is_frame.differs(0), llr, 0))


_adding = functools.cache(_Adding)


class Accumulator:
    """Quantises LLRs to `llr` and adds them into buffers of `buffer`; with no formats, in float.

    `signals` has the names, if any, under which the LLRs and the sums go to `observe`.

    >>> word = Format.parse("s4/0")
    >>> buffers, twice = Soft.zeros(1, 2, word), Route(2, np.array([0, 1, 0]))
    >>> Accumulator(word, word).add(buffers, [5.0, -1.2, 6.0], twice)["buffer"].share
    0.3333333333333333
    >>> buffers.values.tolist()
    [[7, -1]]
    """

    def __init__(
        self,
        llr: Format | None = None,
        buffer: Format | None = None,
        gain: float = 1.0,
        signals: tuple[str, str] = ("", ""),
    ) -> None:
        self._llr, self._buffer, self._gain, self._signals = llr, buffer, gain, signals
        kind, self._adder = "float32", _Adder()
        if llr and buffer:
            self._adder = _Adder(
                Shift.by(llr.fraction - buffer.fraction, buffer.rounding), Limits.of(buffer)
            )
            reach = self._adder.align.reach(-llr.min_code) - 2 * buffer.min_code
            if reach >= 2**63:
                raise InputError(
                    f"the fractional bits of llr = {llr} and buffer = {buffer} lie too far apart."
                )
            kind = "int32" if reach < 2**31 else "int64"
        self._lanes = ln.Lanes(kind, soft_lanes(buffer).count)
        self._entry = Entry("llr", self._lanes, kind, llr, gain)
        is_unusual = self._entry.quantiser.is_unusual or self._adder.limits.mask
        self._is_plain = not llr or not (is_unusual or any(self._adder.align))

    def add(
        self,
        buffers: Soft,
        llr: Any,
        route: Route,
        *,
        flips: NDArray[np.uint8] | None = None,
        first: int = 0,
        raw: bool = False,
    ) -> dict[str, Tally]:
        """Add `(frames, bits)` LLRs, or codes if `raw`, and return what saturated and underflowed.

        They go to the buffers from `first` on, a multiple of 64. `flips` marks scrambled bits.
        The LLRs of `NoisyBits` are added as they are found, and never stored.
        """
        if not isinstance(llr, NoisyBits):
            given = read_llr(llr, "llr", self._llr, raw)
            frames = as_frames(given, "llr", len(route.places))
            target = self._target(buffers, frames.shape, route, flips, first)
            before = buffers.values[first : first + len(frames)].copy() if observing() else None
            source = ln.to_panel(frames, self._lanes, reuse="entry")
            spec, arrays = self._entry.spec(given.dtype), (source, vars(route)["_steps"])
            if _PINNED(
                (spec.key, _kind_of(target), *map(ln.kind_of, arrays)), spec, target, *arrays
            ):
                self._entry.refuse(given)
            if before is not None:
                self._observe(before, frames, route, flips)
            return self._tallies(target, frames.shape, raw)
        if raw or observing() or route.spacing < llr.bits_per_symbol:
            return self.add(buffers, llr.llr(), route, flips=flips, first=first, raw=raw)
        target = self._target(buffers, llr.shape, route, flips, first)
        spec = self._entry.spec(np.dtype(np.float32))
        llr.pour(_adding(spec, self._is_plain and flips is None), target)
        return self._tallies(target, llr.shape, raw)

    def _target(
        self, buffers: Soft, shape: tuple[int, ...], route: Route, flips: Any, first: int
    ) -> _Target:
        frames, bits = shape
        fits = first % 64 == 0 and 0 <= first <= len(buffers) - frames and bits == len(route.places)
        if not fits or (len(buffers.panel), buffers.format) != (route.size, self._buffer):
            raise InputError(f"the buffers do not fit llr {shape} and its route.")
        signs = np.zeros((0, 0), np.uint8)
        if flips is not None:
            signs = ln.to_panel(np.broadcast_to(flips, shape), self._lanes)
        counts = np.zeros((4, self._lanes.padded(frames)), np.int32)
        counts[3, :frames] = 1
        rules, into = (self._entry.quantiser, self._adder), (buffers.panel, int(first))
        return _Target(*rules, route.sent, flips is not None, signs, *into, counts[:3], counts[3:])

    def _tallies(self, target: _Target, shape: tuple[int, ...], raw: bool) -> dict[str, Tally]:
        names = ["llr", "buffer"] if raw else ["llr", "buffer", f"llr{UNDERFLOW}"]
        sizes = np.full(shape[0], shape[1])
        counts = [Tally(row[: len(sizes)], sizes) for row in target.counts]
        return dict(zip(names, counts, strict=False)) if self._llr else {}

    def _observe(self, before: NDArray[Any], given: NDArray[Any], route: Route, flips: Any) -> None:
        llr, (channel, sums) = self._llr, self._signals
        if llr is None or self._buffer is None:
            return
        if given.dtype.kind == "f":
            real = given.astype(np.float64) * self._gain
            observe(channel, llr if channel else None, real, channel=True)
            given = llr.quantize(real)
        if sums and observing(sums):
            codes = llr.fit(given) * (1 if flips is None else np.where(flips, -1, 1))
            added = codes[:, vars(route)["_steps"][:, 0]]
            observe_additions(sums, self._buffer, before, added, llr.fraction, route.places)


@ln.kernel
def _add(spec: Any, target: _Target, llr: NDArray[Any], steps: NDArray[np.int64]) -> Any:
    lanes = spec.lanes
    illegal = ln.splat(lanes, 0) > 0
    for step in range(len(steps)):
        bit, later = steps[step, 0], steps[min(step + _READ_AHEAD, len(steps) - 1), 1]
        for column in range(0, llr.shape[1], lanes.count):
            ln.prefetch_at(target.buffers, later, target.first + column)
            given = ln.load_at(lanes, llr, bit, column)
            illegal = illegal | _add_bit(spec, target, bit, column, given)
    return ln.any_lane(illegal)


_PINNED = ln.Pinned(_add)


@ln.unrolled
def _add_bit(spec: Any, target: _Target, bit: Any, column: Any, given: ln.Vector) -> ln.Vector:
    """Add one bit's LLRs into the buffers, and mark those that are illegal."""
    lanes, counts = ln.Lanes(spec.lanes.dtype, given.kind.count), target.counts
    plain, clipped, refused = converted(spec, target.quantiser, given)

    def flipped() -> ln.Vector:
        return ln.select(ln.load_at(lanes, target.flips, bit, column) > 0, -plain, plain)

    value = ln.when(target.is_flipped, flipped, plain, rare=True)
    at = ln.item(target.places, bit), column + target.first
    old = ln.load_at(lanes, target.buffers, *at)
    if lanes.is_float:
        ln.store_at(target.buffers, *at, ln.clamp(old + value, -LLR_LIMIT, LLR_LIMIT))
        return refused
    addend = shifted(value, target.adder.align)
    exact = ln.convert(old, lanes.dtype) + addend
    total = fitted(exact, target.adder.limits)
    ln.store_at(target.buffers, *at, total)
    add_count(counts, 0, column, clipped)
    add_count(counts, 1, column, total.differs(exact))
    add_count(counts, 2, column, underflows(spec, given, addend))
    return refused
