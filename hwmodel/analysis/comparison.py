"""The curves of several results in one figure, and their gaps in dB."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import OutputFolder, StoredDocument, json_bytes
from hwmodel.sim import Result, UnmeasuredError
from hwmodel.sim.naming import common_facts, differences, label_of
from hwmodel.sim.result import loss_between
from hwmodel.sim.tables import CurveKind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FILE = "comparison.svg"
MAX_CURVES = 24


@dataclass(frozen=True)
class Comparison(StoredDocument):
    """Named curves, each a result and an arithmetic, and how far each lies behind the first."""

    curves: dict[str, tuple[Result, str]]
    metric: str
    target: float | None
    gaps: dict[str, dict[str, Any]]
    """By curve, the fields of a `Loss`, or the `reason` why it could not be measured."""
    notes: list[str]
    labels: dict[str, str] = dataclasses.field(default_factory=dict)
    """By curve, what tells it from the others."""

    def figure(self) -> "Figure":
        """Draw the curves. The figure's `savefig` writes SVG, PNG and PDF."""
        from hwmodel.sim.figures import curves_figure, distinct_styles

        results, kinds = zip(*self.curves.values(), strict=True)
        labels = [self.labels.get(name, name) for name in self.curves]
        styles = distinct_styles([*zip(labels, kinds, strict=True)])
        drawn = [(s, r.curve(kind)) for s, r, kind in zip(styles, results, kinds, strict=True)]
        facts = common_facts([result.plugin_captions() for result in results])
        facts += [f"arithmetic {kinds[0]}"] * (len({*kinds}) == 1)
        targets = {self.metric: self.target} if self.target else {}
        return curves_figure(drawn, results[0].sweep_key, self.metric, targets, facts)

    def _content(self) -> dict[str, Any]:
        return {**vars(self), "curves": list(self.curves)}


def compare(
    results: Sequence[Result | str | Path] | Mapping[str, Result],
    *,
    metric: str = "fer",
    target: float | None = None,
    arithmetic: Sequence[str] = (),
    out: str | Path | None = None,
) -> Comparison:
    """Overlay results, given by path, as objects or by label, and measure their gaps at `target`.

    `arithmetic` keeps only those curves. `out` receives the figure and the gaps.
    """
    given = _labelled(results)
    named = _combinations(given)
    if target is not None and not 0 < target < (math.inf if metric == "throughput" else 1):
        raise InputError(f"target = {target:g} must be above 0, and below 1 for an error rate.")
    held = {point["arithmetic"] for result in named.values() for point in result.points}
    if absent := sorted(set(arithmetic) - held):
        name = absent[0]
        raise InputError(f"no result has the arithmetic {shown(name)}. {suggest(name, held)}")
    curves = {
        f"{label}, {name}": (result, name)
        for label, result in named.items()
        for name in dict.fromkeys(point["arithmetic"] for point in result.points)
        if name in (arithmetic or held)
    }
    if not 1 <= len(curves) <= MAX_CURVES:
        raise InputError(
            f"a comparison takes 1 to {MAX_CURVES} curves, not {len(curves)}. "
            "Name an arithmetic, or fewer results."
        )
    for result in named.values():
        result.check_metric(metric)
    _check_axes(named, metric)
    first, *others = curves
    gaps: dict[str, dict[str, Any]] = {}
    for name in others if target else ():
        try:
            pair = {name: curves[name], first: curves[first]}
            gaps[name] = dataclasses.asdict(loss_between(pair, name, first, metric, target or 0))
        except UnmeasuredError as reason:
            gaps[name] = {"reason": str(reason)}
    notes = [f"{label} is not complete." for label, result in named.items() if not result.complete]
    if len({result.sweep_definition for result in named.values()}) > 1:
        notes += [f"{label}: {result.sweep_definition}." for label, result in named.items()]
    texts = list(named) if isinstance(results, Mapping) else _what_differs(given, named)
    labels = _labels(curves, dict(zip(named, texts, strict=True)))
    comparison = Comparison(curves, metric, target, gaps, notes, labels)
    if out is not None:
        from hwmodel.sim.figures import svg_text

        figure = svg_text(comparison.figure(), "comparison").encode()
        OutputFolder(out).write(
            {FIGURE_FILE: figure, "comparison.json": json_bytes(comparison.to_dict())}
        )
    return comparison


def _labelled(results: Sequence[Result | str | Path] | Mapping[str, Result]) -> dict[str, Result]:
    if isinstance(results, Mapping):
        return dict(results)
    named: dict[str, Result] = {}
    for given in [results] if isinstance(results, str | Path | Result) else results:
        if isinstance(given, Result):
            label, result = given.name, given
        else:
            path = Path(given).absolute()
            label = path.parent.name if path.name == "result.json" else path.name
            result = Result.load(given)
        named[f"{label} ({len(named) + 1})" if label in named else label] = result
    return named


def _combinations(results: Mapping[str, Result]) -> dict[str, Result]:
    """Put the parts of each varied result in its place."""
    named = {}
    for label, result in results.items():
        rows = result.varied["combinations"] if result.varied else [None]
        for row, part in zip(rows, result.parts(), strict=True):
            named[f"{label}, {label_of(row['values'])}" if row else label] = part
    return named


def _what_differs(given: Mapping[str, Result], named: Mapping[str, Result]) -> list[str]:
    """Return a few keys for each of `named`, or else its name."""
    first, *others = given.values()
    if first.varied and not others:
        return [label_of(row["values"]) for row in first.varied["combinations"]]
    return differences([result.experiment for result in named.values()]) or list(named)


def _labels(curves: Mapping[str, tuple[Result, str]], texts: Mapping[str, str]) -> dict[str, str]:
    """Add the arithmetic to each result's text, where it tells curves apart."""
    has_several = len({kind for _, kind in curves.values()}) > 1
    return {
        f"{label}, {kind}": ", ".join(filter(None, [text, kind * (has_several or not text)]))
        for label, text in texts.items()
        for kind in get_args(CurveKind)
        if f"{label}, {kind}" in curves
    }


def _check_axes(results: Mapping[str, Result], metric: str) -> None:
    axes = {
        label: result.sweep_key
        + "".join(
            f" and {p['throughput_unit']}" for p in result.points[:1] if metric == "throughput"
        )
        for label, result in results.items()
    }
    if len(set(axes.values())) > 1:
        listed = "; ".join(f"{label} has {axis}" for label, axis in axes.items())
        raise InputError(f"the results do not share their axes: {listed}.")
