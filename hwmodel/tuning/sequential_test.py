"""Compares candidates on the same noise, with no more frames than each question needs."""

import math
from collections.abc import Sequence
from typing import Any

from hwmodel.stats.estimates import Estimate, total
from hwmodel.tuning.curves import Reference
from hwmodel.tuning.evaluator import Evaluator, Trial, log_ratio_of
from hwmodel.tuning.screen import Screen
from hwmodel.tuning.space import Candidate

_SHARES = (1 / 16, 1 / 4, 1)
_SURE = 3 / 1.96
"""An early decision takes three standard deviations."""
_HOPELESS = 0.7


class SequentialTest:
    """Every candidate runs at one point: where `ideal` reaches the target, plus the budget.

    `ideal` runs on the same frames, and only the difference counts. The luck of those frames
    would otherwise outweigh a loss, above all in fading.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        given: Candidate,
        reference: Reference,
        screen: Screen,
        errors: float,
    ) -> None:
        self._evaluator, self._given, self._reference = evaluator, given, reference
        self.screen, self._errors = screen, errors
        self.value = round(reference.crossing + evaluator.budget.max_loss_db, 4)
        self._ideal = evaluator.budget.value_at(reference.log_ratio(self.value))
        self._frames = [reference.frames(errors * share) for share in _SHARES]
        self._best: dict[Candidate, tuple[int, Estimate]] = {}
        self.noise = 0.8 / math.sqrt(errors)
        """A difference between two `rough` log ratios below this counts as none."""
        self.limit = 0.0
        """The largest upper bound of the log ratio that passes."""
        self.rejected: set[Candidate] = set()
        """Those that failed on fresh noise."""

    def rough(self, candidates: Sequence[Candidate]) -> list[float]:
        """Return the log ratio of each, closely enough to rank them."""
        return [log_ratio.value for log_ratio in self.close(candidates, len(_SHARES) - 1)]

    def close(self, candidates: Sequence[Candidate], stages: int = len(_SHARES)) -> list[Estimate]:
        """Return the log ratio of each on all frames. Clear losers stop at an earlier stage."""
        latest, hopeful = dict[Candidate, Estimate](), candidates
        for stage in range(stages):
            latest |= zip(hopeful, self._measure(hopeful, stage), strict=True)
            hopeful = [c for c in latest if latest[c].widened(_SURE).low < _HOPELESS]
        return [latest[candidate] for candidate in candidates]

    def has_no_floor(self, candidate: Candidate) -> bool:
        """Whether the screen shows no floor."""
        return self.screen.errors(candidate) is not None

    def passes(self, candidate: Candidate) -> bool:
        """Whether the upper 95 % bound is within the limit, and no floor is known."""
        if candidate in self.rejected or not self.has_no_floor(candidate):
            return False
        for stage in range(len(_SHARES)):
            (log_ratio,) = self._measure([candidate], stage)
            wide = log_ratio.widened(_SURE)
            if not wide.low <= self.limit < wide.high:
                break
        return log_ratio.high <= self.limit

    @property
    def measured(self) -> list[Candidate]:
        """Every candidate that has run, by rising cost."""
        return sorted(self._best, key=lambda candidate: candidate.cost)

    def loss(self, candidate: Candidate) -> Estimate:
        """Return a candidate's loss in dB, on the most frames that it has run."""
        _, log_ratio = self._best[candidate]
        behind = Estimate(*(self._reference.behind(self.value, part) for part in log_ratio))
        # A loss is a difference over the slope of `ideal`, which is an estimate too.
        slope = abs(behind.value) * 1.96 / math.sqrt(self._errors) / math.log(2)
        return total([behind, Estimate(0, -slope, slope)])

    def figures(self, candidate: Candidate) -> dict[str, Any]:
        """Return that loss and those frames, as tune.json has them."""
        db, *interval = self.loss(candidate)
        return {"loss_db": db, "loss_interval": interval, "frames": self._best[candidate][0]}

    def _measure(self, candidates: Sequence[Candidate], stage: int) -> list[Estimate]:
        frames = self._frames[stage]
        trials = [Trial(c.experiment, "fixed", self.value, frames) for c in candidates]
        control = Trial(self._given.experiment, "ideal", self.value, frames)
        log_ratios = [
            log_ratio_of(difference.plus(self._ideal), self._evaluator.budget)
            for difference in self._evaluator.differences(trials, control)
        ]
        for candidate, log_ratio in zip(candidates, log_ratios, strict=True):
            self._best[candidate] = max(
                self._best.get(candidate, (0, log_ratio)), (frames, log_ratio)
            )
        return log_ratios
