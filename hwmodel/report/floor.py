"""The floor test of `signoff` and `tune`. docs/guides/floors.md gives the method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from hwmodel.interfaces import Link
from hwmodel.report.verdict import Check
from hwmodel.sim import Experiment
from hwmodel.sim.frames import Indices
from hwmodel.sim.runner import Curves
from hwmodel.sim.sweeps import SWEEP_LIMITS
from hwmodel.sim.tables import Budget, CurveKind
from hwmodel.stats.estimates import Estimate, difference

FOLDER = "floor-test"
_SLACK_DB = 0.1
_DECADE_DB = 0.05, 2.5
"""The least and the most that the points take for a tenfold fall of the curve."""
_REACH_DB = 30.0
_ERRORS, _FAILED_EPISODES = 200, 50
_FIRST_PART, _FEW_ERRORS = 16, 2
"""A point stops after 1/16 of its frames, if it has no error and the one before had few."""
_LEVEL = 1e-4
_THROUGHPUT_FRAMES = 4096
_BITS = 1 << 30
_LEAST_DEPTH, _USUAL_DEPTH = 100, 3000
"""In the errors that a point's frames would have at the target's rate."""


@dataclass(frozen=True)
class Plan:
    """The sweep values of the floor test, and its limits on frames."""

    crossing: float
    """The sweep value at which the reference curve reaches the target."""
    decade_db: float
    margin_db: float
    """By how much fixed point may lie behind float."""
    frames: int
    """The most that a point gets."""
    least_frames: int
    """Fewer would not look past the target."""
    arithmetic: CurveKind = "fixed"
    """Of the curve that is tested."""

    @classmethod
    def of(cls, experiment: Experiment, link: Link, crossing: float, decade_db: float) -> "Plan":
        """Plan for a curve that falls tenfold in `decade_db` as it passes the target."""
        budget = experiment.document.signoff or Budget()
        rates = {"fer": budget.target, "ber": budget.target * link.bits_per_frame}
        rate = min(rates.get(budget.metric, 1.0), 1.0)
        least = math.ceil(_LEAST_DEPTH / rate)
        wanted = max(10 * experiment.document.stop.max_frames, math.ceil(_USUAL_DEPTH / rate))
        frames = budget.floor_frames or min(wanted, max(_BITS // link.bits_per_frame, least))
        decade_db = min(max(decade_db, _DECADE_DB[0]), _DECADE_DB[1])
        plan = cls(crossing, decade_db, round(budget.max_loss_db + _SLACK_DB, 4), frames, least)
        if not experiment.design:
            return plan
        # RTL is a thousand times slower than the model.
        return replace(plan, frames=budget.floor_frames or least, arithmetic="rtl")

    @property
    def subject(self) -> str:
        """The curve that is tested, as a sentence would have it."""
        return "the design" if self.arithmetic == "rtl" else "fixed point"

    def value(self, decades: float) -> float:
        """Return the sweep value that lies so far past the crossing and the margin."""
        offset = min(decades * self.decade_db, _REACH_DB)
        return min(round(self.crossing + self.margin_db + offset, 2), SWEEP_LIMITS[1])

    def noisier(self, value: float) -> float:
        """Return the sweep value at which float is compared with fixed point at `value`."""
        return round(value - self.margin_db, 4)

    @property
    def values(self) -> list[float]:
        """Three points deep in the waterfall, and then ever higher SNRs."""
        decades = [2, 4, *(6 << doubling for doubling in range(8))]
        return sorted({self.value(count) for count in decades})


class Point(NamedTuple):
    """What fixed point did at one sweep value."""

    value: float
    figures: dict[str, Any]
    failed: Indices
    fixed_only: Indices
    """Those of `failed` that float passes, both at this SNR and at the margin below it."""


@dataclass(frozen=True)
class FloorTest:
    """The outcome of the test."""

    check: Check
    plan: Plan
    points: list[Point]
    floor: Sequence[Point] = ()
    """The points whose errors show a floor."""
    shortfall: tuple[float, float] | None = None
    """A sweep value at which the throughput falls behind, and float's throughput there."""

    def to_dict(self, key: str) -> dict[str, Any]:
        """Return the form for signoff.json and tune.json."""
        names = key, "frames", "frame_errors", "fer", "fer_interval"
        points = [
            {name: point.figures[name] for name in names}
            | {"failed": len(point.failed), "fixed_only": len(point.fixed_only)}
            for point in self.points
        ]
        return {
            "detail": self.check.detail,
            "depth": min(point.figures["fer_interval"][1] for point in self.points),
            "margin_db": self.plan.margin_db,
            "max_frames": self.plan.frames,
            "points": points,
        }


def floor_test(design: Curves, reference: Curves, plan: Plan) -> FloorTest:
    """Run a design past its target, and compare it with the reference's float."""
    key = design.experiment.sweep_key
    fixed, floats = design.simulator(plan.arithmetic), reference.simulator("float")
    errors, points = max(_ERRORS, _FAILED_EPISODES * fixed.link.episode_frames), list[Point]()
    for value in plan.values:
        counts = design.run(plan.arithmetic, value, -(-plan.frames // _FIRST_PART), errors)
        if counts.frame_errors or not points or len(points[-1].failed) > _FEW_ERRORS:
            counts = design.run(plan.arithmetic, value, plan.frames, errors)
        failed = fixed_only = fixed.episodes_of(counts.failed_frames)
        for snr in (plan.noisier(value), value):
            fixed_only = np.setdiff1d(fixed_only, floats.failing(value, fixed_only, at=snr))
        points.append(Point(value, fixed.figures(value, counts), failed, fixed_only))
        for pooled in _tails(points):
            if detail := _floor(pooled, reference, plan, errors, key):
                return FloorTest(Check("floor", "fail", detail), plan, points, pooled)
        if reached := _float_throughput(points[-1], reference, plan, errors):
            detail = (
                f"at {key} = {value:g} the throughput of {plan.subject} is "
                f"{points[-1].figures['throughput']:.4g}, where float has {reached:.4g} even "
                f"with {plan.margin_db:g} dB less"
            )
            return FloorTest(
                Check("floor", "fail", detail), plan, points, shortfall=(value, reached)
            )
    return FloorTest(_no_floor(points, plan, key), plan, points)


def is_floor(fixed_only: int, float_errors: int) -> bool:
    """Whether the frames that only fixed point fails outnumber float's errors beyond chance.

    >>> is_floor(13, 0), is_floor(14, 0), is_floor(60, 40)
    (False, True, False)
    """
    return bool(stats.binom.sf(fixed_only - 1, fixed_only + float_errors, 0.5) < _LEVEL)


def lags(figures: dict[str, Any], reference: Estimate) -> bool:
    """Whether a point's throughput is short of another by twice the reach of their intervals."""
    return difference(reference, Estimate.of(figures, "throughput")).widened(2).low > 0


def _tails(points: list[Point]) -> Iterator[list[Point]]:
    """A floor that is too low to show at one point may show at several together."""
    if len(points[-1].fixed_only):
        yield from (points[first:] for first in reversed(range(len(points))))


def _floor(points: list[Point], reference: Curves, plan: Plan, errors: int, key: str) -> str | None:
    fixed_only = sum(len(point.fixed_only) for point in points)
    shared = [len(point.failed) - len(point.fixed_only) for point in points]
    if not is_floor(fixed_only, sum(shared)):
        return None
    # Float may fail as often on other frames. That takes a run, so it comes last.
    floats, float_errors = reference.simulator("float"), 0
    for point, least in zip(points, shared, strict=True):
        frames = point.figures["frames"]
        counts = reference.run("float", plan.noisier(point.value), frames, errors)
        failed = len(floats.episodes_of(counts.failed_frames))
        float_errors += max(round(failed * frames / counts.frames), least)
    if not is_floor(fixed_only, float_errors):
        return None
    frames, frame_errors = (sum(p.figures[n] for p in points) for n in ("frames", "frame_errors"))
    values = ", ".join(f"{point.value:g}" for point in points)
    unit = "episodes" if floats.link.episode_frames > 1 else "frames"
    return (
        f"a floor at FER {frame_errors / frames:.1e} that float does not have: in {frames:,} "
        f"frames at {key} = {values}, {plan.subject} fails {fixed_only} {unit} that float passes, "
        f"while float fails {float_errors} in all with {plan.margin_db:g} dB less"
    )


def _float_throughput(point: Point, reference: Curves, plan: Plan, errors: int) -> float | None:
    """Return float's throughput if fixed point lags it: retransmissions hide errors."""
    if not {"throughput", "throughput_interval"} <= point.figures.keys():
        return None
    frames, reached = min(point.figures["frames"], _THROUGHPUT_FRAMES), []
    for value in (plan.noisier(point.value), point.value):
        counts = reference.run("float", value, frames, errors)
        figures = reference.simulator("float").figures(value, counts)
        reached.append(figures["throughput"])
        if not lags(point.figures, Estimate.of(figures, "throughput")):
            return None
    return float(min(reached))


def _no_floor(points: list[Point], plan: Plan, key: str) -> Check:
    deepest = min(points, key=lambda point: point.figures["fer_interval"][1])
    figures = deepest.figures
    depth = (
        f"down to FER {figures['fer_interval'][1]:.1e} (the 95 % bound of "
        f"{figures['frame_errors']} errors in {figures['frames']:,} frames at {key} = "
        f"{deepest.value:g}) and up to {key} = {points[-1].value:g}"
    )
    if plan.frames < plan.least_frames:
        mend = f"Raise signoff.floor_frames to {plan.least_frames:,} or more"
        return Check("floor", "inconclusive", f"looked only {depth}. {mend}")
    return Check("floor", "pass", f"none that float does not have, {depth}")
