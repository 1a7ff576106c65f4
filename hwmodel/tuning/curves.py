"""Finds where a curve reaches the target, and measures a loss there."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from hwmodel.interfaces import Arithmetic
from hwmodel.sim import Experiment, Loss, UnmeasuredError
from hwmodel.sim.counts import Counts
from hwmodel.sim.loss import paired_loss, throughput_loss
from hwmodel.sim.sweeps import SWEEP_LIMITS
from hwmodel.stats.crossings import zero_crossing
from hwmodel.stats.estimates import Estimate
from hwmodel.tuning.evaluator import Evaluator, Trial

_FIRST_FRAMES = 256
_ROUGH = 0.5
"""The width of an interval that is narrow enough for finding the crossing."""
_WIDEST_BRACKET = 1.6
_MAX_STEPS = 12


@dataclass(frozen=True)
class Reference:
    """The `ideal` curve around the target, which turns a log ratio into a loss."""

    crossing: float
    step: float
    """The dB over which an error rate halves."""
    frames_per_error: float
    """So many frames at the target are as good as one independent error."""
    points: dict[float, float]
    """ln(rate / target) by sweep value. It falls."""

    def behind(self, value: float, log_ratio: float) -> float:
        """Return by how many dB a point lies to the right of the curve."""
        x, y = np.array(list(self.points.items()))[::-1].T
        beyond = (np.clip(log_ratio, y[0], y[-1]) - log_ratio) * self.step / math.log(2)
        return float(value - np.interp(log_ratio, y, x) - beyond)

    def log_ratio(self, value: float) -> float:
        """Return the curve's log ratio at a sweep value."""
        x, y = np.array(list(self.points.items())).T
        beyond = (value - np.clip(value, x[0], x[-1])) * math.log(2) / self.step
        return float(np.interp(value, x, y) - beyond)

    def frames(self, errors: float) -> int:
        """Return the frames, in whole batches, that are as precise as so many errors."""
        return 64 * math.ceil(errors * self.frames_per_error / 64)


def sketch(
    evaluator: Evaluator, experiment: Experiment, arithmetic: Arithmetic = "ideal"
) -> Reference:
    """Find a curve's crossing by bisection, beyond the experiment's sweep if need be."""
    seen: dict[float, tuple[Estimate, int]] = {}

    def is_short(value: float) -> bool:
        frames = _FIRST_FRAMES
        while value not in seen:
            (estimate,) = evaluator.log_ratios([Trial(experiment, arithmetic, value, frames)])
            sure = estimate.low > 0 or estimate.high < 0
            if estimate.high - estimate.low < _ROUGH or (
                sure and abs(estimate.value) > _WIDEST_BRACKET
            ):
                seen[value] = estimate, frames
            frames *= 2
        return seen[value][0].value > 0

    sweep = experiment.listed_values or [0.0]
    low, high, reach = sweep[0], sweep[-1], max(sweep[-1] - sweep[0], 1.0) / 2
    for _ in range(_MAX_STEPS):
        if not is_short(low):
            low, high = max(_rounded(low - reach), SWEEP_LIMITS[0]), low
        elif is_short(high):
            low, high = high, min(_rounded(high + reach), SWEEP_LIMITS[1])
        reach *= 2
    if not is_short(low) or is_short(high):
        raise UnmeasuredError(
            f"the {arithmetic} curve does not pass {evaluator.budget.goal} between "
            f"{experiment.sweep_key} = {min(seen):g} and {max(seen):g}."
        )
    while (fall := seen[low][0].value - seen[high][0].value) > _WIDEST_BRACKET:
        middle = _rounded((low + high) / 2)
        if middle in (low, high):
            raise UnmeasuredError(f"the {arithmetic} curve jumps past {evaluator.budget.goal}.")
        low, high = (middle, high) if is_short(middle) else (low, middle)
    nearest, frames = min(seen[low], seen[high], key=lambda point: abs(point[0].value))
    variance = ((nearest.high - nearest.low) / 2 / 1.96) ** 2
    if evaluator.budget.metric != "throughput":
        variance *= math.exp(nearest.value)
    step = (high - low) * math.log(2) / max(fall, _ROUGH)
    points = {value: estimate.value for value, (estimate, _) in seen.items()}
    crossing = float(zero_crossing([low, high], [points[low], points[high]]))
    return Reference(crossing, float(f"{step:.2g}"), frames * variance, _falling(points, low))


def refine(
    evaluator: Evaluator, experiment: Experiment, rough: Reference, errors: float
) -> Reference:
    """Measure the points beside the crossing closely."""
    trials = around(evaluator, experiment, "ideal", rough, rough.crossing, errors)
    near = {t.value: e.value for t, e in zip(trials, evaluator.log_ratios(trials), strict=True)}
    low = max(value for value in near if near[value] > 0)
    edges = min(near) - rough.step, max(near) + rough.step
    far = {v: log_ratio for v, log_ratio in rough.points.items() if not edges[0] < v < edges[1]}
    crossing = float(zero_crossing([*near], [*near.values()]))
    return dataclasses.replace(rough, crossing=crossing, points=_falling(far | near, low))


def around(
    evaluator: Evaluator,
    experiment: Experiment,
    arithmetic: Arithmetic,
    reference: Reference,
    guess: float,
    errors: float,
) -> list[Trial]:
    """Return two points that bracket a curve's crossing, and neighbours that show its bend."""
    frames = reference.frames(errors)

    def trial(index: int, share: int = 1) -> Trial:
        return Trial(experiment, arithmetic, _rounded(index * reference.step), frames // share)

    index = math.floor(guess / reference.step)
    for _ in range(_MAX_STEPS):
        before, after = evaluator.log_ratios([trial(index), trial(index + 1)])
        if before.value > 0 >= after.value:
            if evaluator.budget.metric == "throughput":
                return [trial(index + offset) for offset in (-1, 0, 1, 2)]
            return [trial(index - 1, 2), trial(index), trial(index + 1)]
        index += 1 if after.value > 0 else -1
    raise UnmeasuredError(
        f"the {arithmetic} curve does not pass {evaluator.budget.goal} near "
        f"{experiment.sweep_key} = {guess:.3g}."
    )


def loss_between(evaluator: Evaluator, fixed: list[Trial], ideal: list[Trial]) -> Loss:
    """Return the loss as a sign-off would measure it on these points."""
    curves: dict[str, dict[float, Counts]] = {
        name: {t.value: c for t, c in zip(trials, evaluator.counts(trials), strict=True)}
        for name, trials in (("fixed", fixed), ("ideal", ideal))
    }
    budget, experiment = evaluator.budget, fixed[0].experiment
    link, key = experiment.build_link("fixed"), experiment.sweep_key
    if budget.metric == "throughput":
        return throughput_loss(
            curves, "fixed", "ideal", budget.target, dict.fromkeys(curves, link), key
        )
    sizes = link.bits_per_frame, key, link.episode_frames
    return paired_loss(curves, "fixed", "ideal", budget.metric, budget.target, *sizes)


def _falling(points: dict[float, float], anchor: float) -> dict[float, float]:
    """Leave out the points that do not go on rising to the left of `anchor`, or falling."""
    kept = {anchor: points[anchor]}
    for value in sorted(points, key=lambda value: abs(value - anchor)):
        if not min(kept.values()) <= points[value] <= max(kept.values()) and (
            (value < anchor) == (points[value] > points[anchor])
        ):
            kept[value] = points[value]
    return dict(sorted(kept.items()))


def _rounded(value: float) -> float:
    return round(value, 4) + 0.0
