"""Keeps designs with a floor out of the search, by trying each on frames known to be hard."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hwmodel.analysis.floors import MAX_REPLAYED
from hwmodel.report.floor import FloorTest, Plan, lags
from hwmodel.sim.frames import Indices, Simulator
from hwmodel.sim.runner import Curves
from hwmodel.stats.estimates import Estimate
from hwmodel.tuning.space import Candidate

_SIEVE_EFFORT = 3
"""In the frames of a point of the floor test."""
_SIEVE_DECADES = 1
_DECADES = (2, 3, 4, 5, 6, 9)
_SPARE_SHARE, _SPARE_ERRORS = 0.25, 2
"""By how much a candidate's errors may exceed float's, to allow for chance."""
_THROUGHPUT_EPISODES = 512


class _HardFrames(NamedTuple):
    """Episodes of the point at `value`, and how many of them may fail at each of some SNRs."""

    value: float
    episodes: Indices
    allowed: dict[float, float]


class Screen:
    """The frames on which earlier candidates showed a floor. They are few, so a replay is cheap."""

    def __init__(self, reference: Simulator, plan: Plan) -> None:
        self._reference, self._plan = reference, plan
        self._sieved: list[_HardFrames] = []
        self._floors: list[_HardFrames] = []
        self._shortfalls: list[tuple[float, float]] = []
        self._errors: dict[Candidate, int | None] = {}

    def sieve(self, narrow: Curves) -> None:
        """Keep the frames that a narrow design fails just past the target.

        A frame that fails further down, in that design or a wider one, nearly always fails there
        too when its noise is scaled up. So these few frames stand for all that were run.
        """
        plan, value = self._plan, self._plan.value(_SIEVE_DECADES)
        counts = narrow.run("fixed", value, _SIEVE_EFFORT * plan.frames, MAX_REPLAYED)
        episodes = narrow.simulator("fixed").episodes_of(counts.failed_frames)
        snrs = sorted({plan.value(decades) for decades in _DECADES})
        errors = _falling(self._reference, value, episodes, [*map(plan.noisier, snrs)])
        allowed = [count * (1 + _SPARE_SHARE) + _SPARE_ERRORS for count in errors]
        self._sieved.append(_HardFrames(value, episodes, dict(zip(snrs, allowed, strict=True))))
        self._errors.clear()

    def relax(self) -> bool:
        """Forget the sieve, which asks more than a sign-off does. Return whether there was one."""
        had_sieve, self._sieved = bool(self._sieved), []
        self._errors.clear()
        return had_sieve

    def learn(self, outcome: FloorTest) -> None:
        """Keep what made a design fail the floor test."""
        for point in outcome.floor:
            allowed = {point.value: max(len(point.fixed_only) / 20, _SPARE_ERRORS)}
            self._floors.append(_HardFrames(point.value, point.fixed_only, allowed))
        if outcome.shortfall:
            self._shortfalls.append(outcome.shortfall)
        self._errors.clear()

    def errors(self, candidate: Candidate) -> int | None:
        """Return a candidate's errors on the hard frames, or None if they show a floor."""
        if candidate not in self._errors:
            self._errors[candidate] = self._count(Simulator(candidate.experiment, "fixed"))
        return self._errors[candidate]

    def _count(self, design: Simulator) -> int | None:
        total = 0
        for value, episodes, allowed in (*self._floors, *self._sieved):
            errors = _falling(design, value, episodes, list(allowed))
            for count, most in zip(errors, allowed.values(), strict=True):
                if count > most:
                    return None
                total += count
        return None if any(_lags(design, *short) for short in self._shortfalls) else total


def _falling(
    design: Simulator, value: float, episodes: Indices, snrs: Sequence[float]
) -> Iterator[int]:
    """Count the episodes that still fail at each of some rising SNRs."""
    for snr in snrs:
        episodes = design.failing(value, episodes, at=snr)
        yield len(episodes)


def _lags(design: Simulator, value: float, reached: float) -> bool:
    counts = design.count(value, _THROUGHPUT_EPISODES * design.link.episode_frames)
    return lags(design.figures(value, counts), Estimate(reached, reached, reached))
