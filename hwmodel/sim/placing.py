"""Places the points of a sweep with `down_to`. docs/guides/sweeps.md gives the method.

Each function is a generator that yields what it needs to know, and is sent that point's rates. The
choices depend on nothing else, so they are the same on any workers and after any interruption.
"""

import itertools
import math
from collections.abc import Generator, Mapping
from typing import Any, NamedTuple, TypeVar

from hwmodel.sim.loss import MIN_FRAME_ERRORS
from hwmodel.sim.sweeps import SWEEP_LIMITS, Descent, on_grid
from hwmodel.sim.tables import CurveKind, Stop
from hwmodel.stats.crossings import MAX_RATIO

PROBE = Stop(frame_errors=64, max_frames=512)
"""The short trials that find the waterfall. No result holds them."""
MAX_PLACED = 200
_STEPS_DB = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
_SURVEY_DB = (5.0, 10.0, 20.0, 40.0, 80.0)
_LEAD_IN = 2
"""Steps from the first point to the middle of the waterfall."""
_LONGEST_STRIDE = 32
_MOST_INSERTED = 6

_T = TypeVar("_T")
Rates = Mapping[str, Any]


class Ask(NamedTuple):
    """A point to simulate."""

    arithmetic: CurveKind
    value: float
    is_probe: bool


class Placed(NamedTuple):
    """The sweep values of a curve."""

    values: list[float]
    warning: str | None


class _Waterfall(NamedTuple):
    middle: float
    rate: float
    """The FER there: halfway from the highest to the lowest."""
    step: float


Asking = Generator[Ask, Rates, _T]


def place(descent: Descent, arithmetic: CurveKind, stop: Stop, key: str) -> Asking[Placed]:
    """Choose the points of one curve."""
    first, step = descent.start, descent.step
    if first is None or step is None:
        # Float is surveyed for every arithmetic, so that all have their points on one grid.
        waterfall = yield from _survey()
        step = step or waterfall.step
        if first is None:
            index = math.floor(waterfall.middle / step)
            if arithmetic not in ("ideal", "float"):
                index += yield from _lag(waterfall.rate, index, step)
            first = max(min(on_grid(0.0, index - _LEAD_IN, step), descent.to), SWEEP_LIMITS[0])
    points = yield from _walk(descent, arithmetic, first, step)
    for steps in (1, 2, 4, 8) if descent.start is None else ():
        lower = on_grid(min(points), -steps, step)
        if points[min(points)][descent.metric] <= descent.down_to and lower >= SWEEP_LIMITS[0]:
            points[lower] = yield Ask(arithmetic, lower, False)
    for _ in range(_MOST_INSERTED if descent.step is None else 0):
        if (middle := _gap(points, descent, stop)) is not None:
            points[middle] = yield Ask(arithmetic, middle, False)
    return Placed(sorted(points), _warning(points, descent, arithmetic, key))


def _survey() -> Asking[_Waterfall]:
    """Find where the FER of float has fallen by half, and to a twentieth."""
    seen: dict[float, float] = {}

    def probe(value: float) -> Asking[float]:
        seen[value] = (yield Ask("float", value, True))["fer"]
        return seen[value]

    top = yield from probe(0.0)
    for distance in _SURVEY_DB:
        # The FER of a very short frame levels off below 1.
        if top >= 0.9 or 0 < (yield from probe(-distance)) <= 1.1 * top:
            break
        top = max(seen.values())
    top = max(seen.values())
    for distance in _SURVEY_DB:
        if min(seen.values()) > top / 20:
            yield from probe(distance)
    bottom = min(rate for value, rate in seen.items() if value >= max(seen, key=seen.__getitem__))
    if bottom >= 0.7 * top:
        return _Waterfall(0.0, top / 2, _STEPS_DB[-1])
    levels = [bottom + (top - bottom) * share for share in (0.5, 0.05)]
    while True:
        pairs = list(itertools.pairwise(sorted(seen)))
        brackets = [next((a, b) for a, b in pairs if seen[a] > y >= seen[b]) for y in levels]
        middle, end = (sum(bracket) / 2 for bracket in brackets)
        low, high = max(brackets, key=lambda bracket: bracket[1] - bracket[0])
        # After its first tenfold fall, a waterfall is about twice as steep.
        wanted = max((end - middle) / 3, _STEPS_DB[0])
        if high - low <= wanted:
            return _Waterfall(middle, levels[0], max(s for s in _STEPS_DB if s <= wanted))
        yield from probe((low + high) / 2)


def _lag(rate: float, index: int, step: float) -> Asking[int]:
    """Return by how many steps fixed point reaches a FER later than float does."""

    def is_above(lag: int) -> Asking[bool]:
        value = min(on_grid(0.0, index + lag, step), _SURVEY_DB[-1])
        return bool((yield Ask("fixed", value, True))["fer"] > rate)

    low, high = 0, _LEAD_IN
    while (yield from is_above(high)):
        if (index + high) * step >= _SURVEY_DB[-1]:
            return 0
        low, high = high, 2 * high
    while high - low > _LEAD_IN:
        middle = (low + high) // 2
        low, high = (middle, high) if (yield from is_above(middle)) else (low, middle)
    return low


def _walk(
    descent: Descent, arithmetic: CurveKind, first: float, step: float
) -> Asking[dict[float, Rates]]:
    """Go up until the curve passes the rate. Where it hardly falls, the steps grow."""
    points: dict[float, Rates] = {}
    index, stride = 0, 1
    while (value := on_grid(first, index, step)) <= descent.to and len(points) < MAX_PLACED:
        points[value] = yield Ask(arithmetic, value, False)
        rates = [point[descent.metric] for point in points.values()]
        # The top of a waterfall is flat too.
        is_past_top = len(rates) > (2 if rates[-1] < rates[0] / 10 else 4 * _LEAD_IN)
        if descent.step is None and is_past_top and rates[-1] > rates[-3] / 2:
            stride *= 2
        if rates[-1] <= descent.down_to or stride > _LONGEST_STRIDE:
            break
        index += stride
    return points


def _gap(points: Mapping[float, Rates], descent: Descent, stop: Stop) -> float | None:
    """Return the middle of the first two neighbours between which no loss could be measured."""
    metric = descent.metric
    for before, after in itertools.pairwise(sorted(points)):
        high, low = points[before], points[after]
        if high[metric] <= descent.down_to:
            continue
        is_steep = high[metric] > MAX_RATIO / 2 * (low[metric] or low[f"{metric}_interval"][1])
        # About so many frames would fail at a point that lay just at the rate.
        errors = descent.down_to * high["fer"] / high[metric] * stop.max_frames
        is_thin = low["frame_errors"] < MIN_FRAME_ERRORS <= min(errors / 1.5, stop.frame_errors)
        if is_steep or is_thin:
            return on_grid(before, 0.5, after - before)
    return None


def _warning(points: Mapping[float, Rates], descent: Descent, name: str, key: str) -> str | None:
    metric, last = descent.metric, points[max(points)]
    place = f"At {key} = {max(points):g}, the {name} curve"
    if last[metric] > descent.down_to:
        return f"{place} is still at {last[metric]:.2g}, and ends short of {descent.goal}."
    if (bound := last[f"{metric}_interval"][1]) > descent.down_to and not last[metric]:
        return (
            f"{place} has no errors, which shows only a rate below {bound:.2g}. Raise "
            f"stop.max_frames to reach {descent.goal}."
        )
    return None
