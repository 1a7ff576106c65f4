"""What figures draw and claims measure, from the curves' points."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from hwmodel.sim import Result, UnmeasuredError
from hwmodel.stats import estimates
from hwmodel.stats.crossings import crossing
from hwmodel.stats.estimates import Estimate, Series, correlation, difference
from hwmodel.studies.quantities import read_folds, read_series
from hwmodel.studies.study import Claim, Figure, Reading

_TAKE = {"largest": estimates.largest, "smallest": estimates.smallest, "mean": estimates.mean}


def line(figure: Figure, curve: str, results: Mapping[str, Result], arithmetic: str) -> Series:
    """Return what a figure draws for one curve. It leaves out a gain over a baseline of 0."""
    curves = [results[name] for name in (curve, *figure.lines[curve])]
    compared = _compared(figure, "gain" if figure.gains else "value", curves, arithmetic)
    return {x: estimate for x, estimate in compared.items() if estimate}


def judge(claim: Claim, results: Mapping[str, Result], arithmetic: str) -> dict[str, Any]:
    """Measure a claim, and return its `value`, `interval`, `at`, `status` and `reason`."""
    curves = [results[name] for name in claim.names]
    series = [read_series(curve, arithmetic, claim.quantity) for curve in curves]
    series = [{x: e for x, e in points.items() if claim.covers(x)} for points in series]
    try:
        if claim.crosses:
            measured, at = _crossed(claim, series), claim.at
        else:
            measured, at = _taken(claim, _compared(claim, claim.measure, curves, arithmetic))
    except UnmeasuredError as error:
        nothing = {"value": None, "interval": [None, None], "at": None}
        return {**nothing, "status": "inconclusive", "reason": str(error)}
    least, most = claim.accepted
    if least <= measured.low and measured.high <= most:
        status, reason = "reproduced", ""
    elif measured.high < least or most < measured.low:
        status, reason = "not reproduced", ""
    else:
        status, reason = "inconclusive", _why_open(claim, series)
    return {**measured.to_dict(), "at": at, "status": status, "reason": reason}


def _why_open(claim: Claim, series: Sequence[Series]) -> str:
    if not any(math.isfinite(e.low) for points in series for e in points.values()):
        return f"{claim.quantity} has no interval. Make the claim on a quantity that has one."
    closer = ", or add sweep values around the crossing" * claim.crosses
    return (
        "The interval holds values that meet the criterion and values that do not. "
        f"Raise stop.frame_errors and stop.max_frames{closer}."
    )


def _compared(
    reading: Reading, measure: str, curves: Sequence[Result], arithmetic: str
) -> Mapping[float, Estimate | None]:
    """Compare the first curve with the best of the others, at the sweep values that all have."""
    curve, *others = (read_series(result, arithmetic, reading.quantity) for result in curves)
    if measure == "value":
        return curve
    compare = estimates.gain if measure == "gain" else difference
    folds, *other_folds = (read_folds(result, arithmetic, reading.quantity) for result in curves)
    together = {}
    for x in (x for x in curve if all(x in other for other in others)):
        rhos = [correlation(folds[x], other[x]) for other in other_folds]
        each = [compare(curve[x], other[x], rho) for other, rho in zip(others, rhos, strict=True)]
        # The largest baseline leaves the least. A baseline of 0 gives no gain, and is the smallest.
        known = [estimate for estimate in each if estimate]
        if reading.best == "smallest":
            together[x] = estimates.largest(known) if len(known) == len(each) else None
        else:
            together[x] = estimates.smallest(known) if known else None
    return together


def _taken(
    claim: Claim, compared: Mapping[float, Estimate | None]
) -> tuple[Estimate, float | None]:
    """Return the measure at one sweep value or over a range, and the value at which it lies."""
    points: Series = {}
    for x in filter(claim.covers, compared):
        if (estimate := compared[x]) is None:
            raise UnmeasuredError(
                f"At {x:g} the baseline is not above 0, or the curve is below, so there is no "
                "gain. Leave that value out, raise stop.max_frames, or measure a difference."
            )
        points[x] = estimate
    if not points:
        raise UnmeasuredError(
            f"No sweep value of the claim has {claim.quantity} on all its curves. Add one."
        )
    taken = _TAKE[claim.take or "mean"](points.values())
    places = (x for x, estimate in points.items() if estimate.value == taken.value)
    return taken, None if claim.take == "mean" else next(places)


def _crossed(claim: Claim, series: Sequence[Series]) -> Estimate:
    """Return a crossing, or how much earlier it comes than the earliest of the baselines'."""
    assert claim.target is not None
    crossings = []
    for name, points in zip(claim.names, series, strict=True):
        try:
            if not points:
                raise UnmeasuredError("has no point in the range. Extend the sweep or the range")
            crossings.append(crossing(points, claim.target, claim.logarithmic))
        except UnmeasuredError as error:
            raise UnmeasuredError(f"{claim.quantity} of '{name}' {error}.") from None
    curve, *others = crossings
    if claim.at is not None:
        return Estimate(claim.at - curve.value, claim.at - curve.high, claim.at - curve.low)
    if not others:
        return curve
    # A curve's bend is no random error, so the bounds add in full.
    other = estimates.smallest(others)
    return Estimate(other.value - curve.value, other.low - curve.high, other.high - curve.low)
