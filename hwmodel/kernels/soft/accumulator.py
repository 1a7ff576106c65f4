"""Adding received LLRs into soft buffers; docs/blocks/harq-combiner.md gives the arithmetic."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format, as_frames, observe, observing
from hwmodel.kernels.common.decoded import UNDERFLOW, Tally
from hwmodel.kernels.common.entry import Entry, converted, read_llr, underflows
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import Limits, Shift, fitted, shifted
from hwmodel.kernels.soft.replay import observe_additions
from hwmodel.kernels.soft.values import Soft, add_count, soft_lanes

_READ_AHEAD = 12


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
        object.__setattr__(self, "_sent", self.places[order])

    @property
    def sent(self) -> NDArray[np.int64]:
        """The place of each bit, in the order of the transmission."""
        return np.asarray(vars(self)["_sent"])

    def permuted(self, order: NDArray[np.int64]) -> "Route":
        """Return the route whose bit m is bit `order[m]` of this one's transmission."""
        return Route(self.size, self.places, order if self.order is None else self.order[order])


class _Adder(NamedTuple):
    align: Shift = Shift()
    limits: Limits = Limits()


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
        """
        lanes, bits = self._lanes, len(route.places)
        given = read_llr(llr, "llr", self._llr, raw)
        frames = as_frames(given, "llr", bits)
        fits = first % 64 == 0 and 0 <= first <= len(buffers) - len(frames)
        if not fits or (len(buffers.panel), buffers.format) != (route.size, self._buffer):
            raise InputError(f"the buffers do not fit llr {frames.shape} and its route.")
        source = ln.to_panel(frames, lanes, reuse="entry")
        signs = np.zeros((0, 0), np.uint8)
        if flips is not None:
            signs = ln.to_panel(np.broadcast_to(flips, frames.shape), lanes)
        saturated = np.zeros((3, source.shape[1]), np.int32)
        arithmetic = (self._entry.spec(given.dtype), self._entry.quantiser, self._adder)
        steps = vars(route)["_steps"]
        before = buffers.values[first : first + len(frames)].copy() if observing() else None
        if _add(*arithmetic, source, signs, steps, buffers.panel, first, saturated):
            self._entry.refuse(given)
        if before is not None:
            self._observe(before, frames, route, flips)
        sizes = np.full(len(frames), bits)
        counts = [Tally(row[: len(frames)], sizes) for row in saturated]
        names = ["llr", "buffer"] if raw else ["llr", "buffer", f"llr{UNDERFLOW}"]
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
def _add(
    spec: Any,
    quantiser: Any,
    adder: _Adder,
    llr: NDArray[Any],
    flips: NDArray[np.uint8],
    steps: NDArray[np.int64],
    buffers: NDArray[Any],
    first: int,
    saturated: NDArray[np.int32],
) -> Any:
    lanes = spec.lanes
    illegal = ln.splat(lanes, 0) > 0
    for step in range(len(steps)):
        bit, place = steps[step, 0], steps[step, 1]
        later = steps[min(step + _READ_AHEAD, len(steps) - 1), 1]
        for column in range(0, llr.shape[1], lanes.count):
            ln.prefetch_at(buffers, later, first + column)
            given = ln.load_at(lanes, llr, bit, column)
            value, clipped, refused = converted(spec, quantiser, given)
            illegal = illegal | refused
            if len(flips):
                value = ln.select(ln.load_at(lanes, flips, bit, column) > 0, -value, value)
            old = ln.load_at(lanes, buffers, place, first + column)
            total = _sum(spec, adder, old, given, value, clipped, saturated, column)
            ln.store_at(buffers, place, first + column, total)
    return ln.any_lane(illegal)


@ln.unrolled
def _sum(
    spec: Any,
    adder: _Adder,
    old: ln.Vector,
    given: ln.Vector,
    value: ln.Vector,
    clipped: ln.Vector,
    saturated: Any,
    column: Any,
) -> Any:
    if spec.lanes.is_float:
        return ln.clamp(old + value, -LLR_LIMIT, LLR_LIMIT)
    addend = shifted(value, adder.align)
    exact = ln.convert(old, spec.lanes.dtype) + addend
    total = fitted(exact, adder.limits)
    add_count(saturated, 0, column, clipped)
    add_count(saturated, 1, column, total.differs(exact))
    add_count(saturated, 2, column, underflows(spec, given, addend))
    return total
