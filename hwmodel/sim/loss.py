"""The gap in dB between two curves that saw the same noise.

docs/guides/signoff.md gives the method.
"""

import collections
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hwmodel.errors import InputError, shown
from hwmodel.interfaces import Link
from hwmodel.sim.counts import FOLDS, Counts

MIN_FRAME_ERRORS = 20
MAX_RATIO = 30
"""Between two points whose rates lie further apart, a straight line says too little."""
_MAX_KINK = 4
_RESAMPLES = 4000

Curve = Mapping[float, Counts]


class UnmeasuredError(ValueError):
    """The points cannot give the figure that was asked for. The message says what would."""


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
    brackets = {n: _bracket(n, curves[n], rates[n], target, goal, key) for n in curves}

    # Neighbours take part too: a resampled curve may cross the target beside its own bracket.
    used = {n: _with_neighbours(curves[n], brackets[n]) for n in curves}
    generator = np.random.default_rng(0)
    resampled: dict[str, dict[float, NDArray[np.float64]]] = {name: {} for name in curves}
    for value in sorted({v for values in used.values() for v in values}):
        present = {n: curves[n][value] for n in curves if value in used[n]}
        for name, rate in _resample(present, metric, generator, episode).items():
            resampled[name][value] = rate * present[name].frames / episode / trials(present[name])
    return _loss(of, against, rates, brackets, resampled, target)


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

    # As exp(-throughput), a curve falls, and is interpolated like an error rate.
    draws = np.random.default_rng(0).multinomial(FOLDS, [1 / FOLDS] * FOLDS, _RESAMPLES) - 1
    weights = draws * special.stdtrit(FOLDS - 1, 0.975) / 1.96 / math.sqrt(FOLDS * (FOLDS - 1))
    rates, brackets, resampled = {}, {}, {}
    for name, curve in curves.items():
        shares = {v: throughput(links[name], v, c) / target for v, c in sorted(curve.items())}
        used = _straight_part(name, shares, f"throughput {target:g}", key)
        folds = {
            v: [throughput(links[name], v, c) / target for c in curve[v].by_fold()] for v in used
        }
        if not all(folds.values()):
            raise UnmeasuredError(f"a point has under {FOLDS} episodes. Raise the limits in stop.")
        rates[name] = {v: math.exp(-shares[v]) for v in used}
        brackets[name] = used[1], used[2]
        resampled[name] = {v: np.exp(-shares[v] - weights @ folds[v]) for v in used}
    return _loss(of, against, rates, brackets, resampled, math.exp(-1))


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


def _loss(
    of: str,
    against: str,
    rates: Mapping[str, Mapping[float, float]],
    brackets: Mapping[str, tuple[float, float]],
    resampled: Mapping[str, Mapping[float, NDArray[np.float64]]],
    target: float,
) -> Loss:
    crossings = {n: float(_crossing(rates[n], brackets[n], target)) for n in rates}
    spread = {n: _resampled_crossings(resampled[n], target) for n in rates}
    low, high = np.quantile(spread[of] - spread[against], [0.025, 0.975])
    db = crossings[of] - crossings[against]
    bends = {n: _bend(rates[n], brackets[n], list(resampled[n]), target) for n in rates}
    low = min(float(low), db) + min(bends[of]) - max(bends[against])
    high = max(float(high), db) + max(bends[of]) - min(bends[against])
    return Loss(of, against, db, (low, high), crossings)


def _bracket(
    name: str, curve: Curve, rates: Mapping[float, float], target: float, goal: str, key: str
) -> tuple[float, float]:
    """Return the last sweep value above the target, and the next one."""
    values = list(rates)
    above = [value for value in values if rates[value] > target]
    if not above:
        raise UnmeasuredError(f"no point of the {name} curve is above {goal}. Add lower {key}.")
    if above[-1] == values[-1]:
        raise UnmeasuredError(f"the {name} curve does not fall to {goal}. Add higher {key}.")
    before, after = above[-1], values[values.index(above[-1]) + 1]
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
    return before, after


def _with_neighbours(curve: Curve, bracket: tuple[float, float]) -> list[float]:
    values = sorted(curve)
    index = values.index(bracket[0])
    near = values[max(index - 1, 0) : index + 3]
    return [
        v for v in near if MIN_FRAME_ERRORS <= curve[v].frame_errors <= len(curve[v].failed_frames)
    ]


def _crossing(rates: Mapping[float, float], bracket: tuple[float, float], target: float) -> float:
    before, after = bracket
    share = math.log(rates[before] / target) / math.log(rates[before] / rates[after])
    return before + share * (after - before)


def _bend(
    rates: Mapping[float, float], bracket: tuple[float, float], used: list[float], target: float
) -> list[float]:
    """Return how far other likely shapes of the curve cross from the straight line, and 0.

    They are a waterfall, which is straight in the normal quantile, and the parabola through each
    neighbouring point.
    """
    x = np.linspace(*bracket, 2001)
    quantiles = special.ndtri([min(rates[value], 0.999) for value in bracket])
    shapes = [special.log_ndtr(np.interp(x, bracket, quantiles))]
    for neighbour in set(used) - set(bracket):
        through = [*bracket, neighbour]
        shapes.append(
            np.polynomial.Polynomial.fit(through, np.log([rates[v] for v in through]), 2)(x)
        )
    straight = _crossing(rates, bracket, target)
    return [
        0.0,
        *(float(x[np.abs(shape - math.log(target)).argmin()]) - straight for shape in shapes),
    ]


def _resampled_crossings(
    rates: Mapping[float, NDArray[np.float64]], target: float
) -> NDArray[np.float64]:
    values = np.array(list(rates))
    logs = np.log(np.maximum(list(rates.values()), 1e-300)) - math.log(target)
    last_above = np.where(logs > 0, np.arange(len(values))[:, None], 0).max(axis=0)
    index, each = np.minimum(last_above, len(values) - 2), np.arange(_RESAMPLES)
    before, after = logs[index, each], logs[index + 1, each]
    # A resampled curve that does not fall crosses very far away, which widens the interval.
    share = before / np.maximum(before - after, 1e-9)
    return np.asarray(values[index] + share * (values[index + 1] - values[index]))


def _resample(
    points: Mapping[str, Counts], metric: str, generator: np.random.Generator, episode: int
) -> dict[str, NDArray[np.float64]]:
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
