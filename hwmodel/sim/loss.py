"""The gap in dB between two curves that saw the same noise.

docs/guides/signoff.md gives the method.
"""

import collections
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from hwmodel.errors import InputError, UnmeasuredError, shown
from hwmodel.interfaces import Link
from hwmodel.sim.counts import Counts
from hwmodel.stats.crossings import MAX_RATIO, Floats, bends, last_above, zero_crossing
from hwmodel.stats.estimates import FOLDS

MIN_FRAME_ERRORS = 20
_MAX_KINK = 4
_RESAMPLES = 4000

Curve = Mapping[float, Counts]


@dataclass(frozen=True)
class Loss:
    """How much more SNR the curve `of` needs than the curve `against`."""

    of: str
    against: str
    db: float
    interval: tuple[float, float]
    """95 %, two-sided, and widened by what the curves' bends could add."""
    crossings: dict[str, float]
    """Where each curve reaches the target."""


class _Samples(NamedTuple):
    """The points of one curve around the target."""

    values: Floats
    log_ratios: Floats
    """ln(rate / target) at each value."""
    resampled: Floats
    """The same, with a row for each resample."""


def paired_loss(
    curves: Mapping[str, Curve],
    of: str,
    against: str,
    metric: str,
    target: float,
    bits_per_frame: int,
    key: str,
    episode: int = 1,
) -> Loss:
    """Interpolate both curves at the target, and resample their episodes for an interval."""
    if metric not in ("fer", "ber") or not 0 < target < 1:
        raise InputError(
            f"{shown(metric)} at {shown(target)} is not 'throughput', or 'fer' or 'ber' "
            "between 0 and 1."
        )

    def trials(counts: Counts) -> int:
        return counts.bits(bits_per_frame) if metric == "ber" else counts.frames

    counted = "bit_errors" if metric == "ber" else "frame_errors"
    rates = {
        name: {v: c.sums[counted] / trials(c) for v, c in sorted(curve.items())}
        for name, curve in curves.items()
    }
    goal = f"{metric.upper()} {target:g}"
    used = {n: _near_target(n, curves[n], rates[n], target, goal, key) for n in curves}
    generator = np.random.default_rng(0)
    resampled: dict[str, list[Floats]] = {name: [] for name in curves}
    for value in sorted({v for values in used.values() for v in values}):
        present = {n: curves[n][value] for n in curves if value in used[n]}
        for name, errors in _resample(present, metric, generator, episode).items():
            resampled[name].append(errors * present[name].frames / episode / trials(present[name]))
    samples = {
        name: _Samples(
            np.array(values),
            np.log([rates[name][value] / target for value in values]),
            np.log(np.maximum(resampled[name], 1e-300).T / target),
        )
        for name, values in used.items()
    }
    return _loss(of, against, samples, target)


def throughput_loss(
    curves: Mapping[str, Curve],
    of: str,
    against: str,
    target: float,
    links: Mapping[str, Link],
    key: str,
) -> Loss:
    """Like `paired_loss`, at a throughput. It resamples the folds of the episodes."""

    def throughput(link: Link, value: float, counts: Counts) -> float:
        figures = link.summarise(key, value, counts.frames, counts.named("counts"))
        if "throughput" not in figures:
            raise UnmeasuredError(f"link '{link.name}' reports no throughput.")
        return float(figures["throughput"])

    draws = np.random.default_rng(0).multinomial(FOLDS, [1 / FOLDS] * FOLDS, _RESAMPLES) - 1
    weights = (
        draws * scipy.special.stdtrit(FOLDS - 1, 0.975) / 1.96 / math.sqrt(FOLDS * (FOLDS - 1))
    )
    samples = {}
    for name, curve in curves.items():
        shares = {v: throughput(links[name], v, c) / target for v, c in sorted(curve.items())}
        used = _straight_part(name, shares, f"throughput {target:g}", key)
        folds = [[throughput(links[name], v, c) / target for c in curve[v].by_fold()] for v in used]
        if not all(folds):
            raise UnmeasuredError(f"a point has under {FOLDS} episodes. Raise the limits in stop.")
        short = np.array([1 - shares[value] for value in used])
        samples[name] = _Samples(np.array(used), short, short - weights @ np.transpose(folds))
    # exp(-throughput / target) falls like an error rate, and reaches the target at 1 / e.
    return _loss(of, against, samples, math.exp(-1))


def _straight_part(name: str, shares: Mapping[float, float], goal: str, key: str) -> list[float]:
    """Return two points on each side of the target. They must not hide a step of the curve."""
    values = list(shares)
    last = max((i for i, value in enumerate(values) if shares[value] < 1), default=-1)
    if not 1 <= last <= len(values) - 3:
        raise UnmeasuredError(
            f"the {name} curve needs two points on each side of {goal}. Extend {key}."
        )
    used = values[last - 1 : last + 3]
    slopes = np.diff([shares[value] for value in used]) / np.diff(used)
    if min(slopes[0], slopes[2]) < slopes[1] / _MAX_KINK:
        raise UnmeasuredError(
            f"the {name} curve is not straight where it passes {goal}. "
            f"Add points between {key} = {used[0]:g} and {used[-1]:g}."
        )
    return used


def _loss(of: str, against: str, curves: Mapping[str, _Samples], target_rate: float) -> Loss:
    crossings, resampled, shifts = {}, {}, {}
    for name, (x, y, resampled_y) in curves.items():
        crossings[name], resampled[name] = float(zero_crossing(x, y)), zero_crossing(x, resampled_y)
        shifts[name] = [0.0, *bends(x, y, last_above(y), target_rate)]
    db = crossings[of] - crossings[against]
    low, high = np.quantile(resampled[of] - resampled[against], [0.025, 0.975])
    low = min(float(low), db) + min(shifts[of]) - max(shifts[against])
    high = max(float(high), db) + max(shifts[of]) - min(shifts[against])
    return Loss(of, against, db, (low, high), crossings)


def _near_target(
    name: str, curve: Curve, rates: Mapping[float, float], target: float, goal: str, key: str
) -> list[float]:
    """Return the two sweep values that bracket the target, and their well-measured neighbours."""
    values = list(rates)
    above = [value for value in values if rates[value] > target]
    if not above:
        raise UnmeasuredError(f"no point of the {name} curve is above {goal}. Add lower {key}.")
    if above[-1] == values[-1]:
        raise UnmeasuredError(f"the {name} curve does not fall to {goal}. Add higher {key}.")
    index = values.index(above[-1])
    before, after = values[index : index + 2]
    for value in (before, after):
        errors = curve[value].frame_errors
        if errors < MIN_FRAME_ERRORS:
            raise UnmeasuredError(
                f"the {name} curve has {errors} frame errors at {key} = {value:g}, beside {goal}, "
                f"and needs {MIN_FRAME_ERRORS}. Raise stop.max_frames and stop.frame_errors, or "
                f"add a point between {before:g} and {after:g}."
            )
        if errors > len(curve[value].failed_frames):
            raise UnmeasuredError(
                f"the {name} curve has more failed frames at {key} = {value:g} than a result "
                "lists. Lower stop.frame_errors."
            )
    if rates[before] > MAX_RATIO * rates[after]:
        raise UnmeasuredError(
            f"the {name} curve falls more than {MAX_RATIO}-fold as it passes {goal}. "
            f"Add a point between {key} = {before:g} and {after:g}."
        )
    # A resampled curve may cross the target beside the bracket.
    near = values[max(index - 1, 0) : index + 3]
    return [
        v for v in near if MIN_FRAME_ERRORS <= curve[v].frame_errors <= len(curve[v].failed_frames)
    ]


def _resample(
    points: Mapping[str, Counts], metric: str, generator: np.random.Generator, episode: int
) -> dict[str, Floats]:
    """Return errors per episode in each resample. Each has one Poisson weight in all curves."""
    counts = list(points.values())
    errors: list[collections.Counter[int]] = [collections.Counter() for _ in counts]
    for c, listed in zip(counts, errors, strict=True):
        for frame, bit_errors in zip(c.failed_frames, c.failed_bit_errors, strict=True):
            listed[frame // episode] += bit_errors if metric == "ber" else 1
    # Episodes that the same curves ran, with the same errors, are drawn together.
    kinds: collections.Counter[tuple[int, ...]] = collections.Counter()
    edges = sorted({0, *(c.frames // episode for c in counts)})
    for start, stop in itertools.pairwise(edges):
        ran = tuple(int(stop * episode <= c.frames) for c in counts)
        failed = {index for listed in errors for index in listed if start <= index < stop}
        kinds.update((*ran, *(listed[index] for listed in errors)) for index in sorted(failed))
        kinds[(*ran, *[0] * len(counts))] += stop - start - len(failed)
    # One more episode fails in each curve alone, so that equal samples do not prove equal curves.
    for i, listed in enumerate(errors):
        typical = round(sum(listed.values()) / len(listed))
        kinds[(*[1] * len(counts), *(typical * (i == j) for j in range(len(counts))))] += 1
    totals = np.zeros((2 * len(counts), _RESAMPLES))
    for kind, number in kinds.items():
        totals += np.outer(kind, generator.poisson(number, _RESAMPLES))
    frames, wrong = np.split(totals, 2)
    return dict(zip(points, wrong / np.maximum(frames, 1), strict=True))
