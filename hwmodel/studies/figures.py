"""A study's figures as SVG and PNG."""

import io
import itertools
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.lines import Line2D

from hwmodel.sim import Result
from hwmodel.sim.figures import AXES, plot_series
from hwmodel.sim.naming import common_facts
from hwmodel.studies.measures import line
from hwmodel.studies.study import Figure, Study

# Okabe and Ito's colours, less the yellow. Markers tell the curves apart in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DP<X>ph"
_ARITHMETICS: dict[str, dict[str, Any]] = {
    "ideal": {"linestyle": ":", "markersize": 2.5},
    "float": {"linestyle": "-", "markersize": 4},
    "fixed": {"linestyle": "--", "markersize": 7.5, "markerfacecolor": "none"},
}
_FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "png": {"metadata": {"Software": None}, "dpi": 150},
}


def figure_files(name: str) -> list[str]:
    """Return where a figure is stored, SVG first."""
    return [f"figures/{name}.{kind}" for kind in _FORMATS]


def draw(study: Study, name: str, results: Mapping[str, Result]) -> dict[str, bytes]:
    """Return a figure's files by name."""
    files = {}
    with matplotlib.rc_context(
        {"svg.hashsalt": name, "svg.fonttype": "none", "text.usetex": False}
    ):
        drawing = _drawing(study, study.figures[name], results)
        for file, (kind, options) in zip(figure_files(name), _FORMATS.items(), strict=True):
            content = io.BytesIO()
            drawing.savefig(content, format=kind, **options)
            files[file] = content.getvalue()
    return files


def _drawing(
    study: Study, figure: Figure, results: Mapping[str, Result]
) -> matplotlib.figure.Figure:
    rows = len(figure.lines) + len(study.arithmetics)
    drawing = matplotlib.figure.Figure((8.4, max(5.0, 1.5 + 0.35 * rows)), layout="constrained")
    axes = drawing.subplots()
    legend: list[tuple[Line2D, str]] = []
    bounded = False
    looks = zip(figure.lines, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS), strict=False)
    for curve, colour, marker in looks:
        look: dict[str, Any] = {"color": colour, "marker": marker}
        for arithmetic in study.arithmetics:
            series = line(figure, curve, results, arithmetic)
            style = look | _ARITHMETICS[arithmetic]
            with_bars = style | {"linewidth": 1.2, "elinewidth": 0.7}
            bounded |= plot_series(axes, series, figure.logarithmic, with_bars, style)[1]
        legend.append((Line2D([], [], **look), _label(study, curve, figure.lines[curve])))
    for arithmetic in study.arithmetics:
        key = Line2D([], [], color="#666666", marker="o", **_ARITHMETICS[arithmetic])
        legend.append((key, arithmetic))
    # Labels are set afterwards, since matplotlib hides those that start with an underscore.
    box = axes.legend(
        [handle for handle, _ in legend],
        ["-"] * rows,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=9,
        handlelength=3,
    )
    for text, (_, label) in zip(box.get_texts(), legend, strict=True):
        text.set(text=_wrapped(label, 26), parse_math=False)

    if figure.gains:
        axes.axhline(0, color="#666666", linewidth=0.7)
    if figure.limits:
        axes.set_ylim(figure.limits)
    if figure.logarithmic:
        axes.set_yscale("log")
        axes.autoscale(not figure.limits, "y")
    axes.grid(which="both", color="#e4e4e4", linewidth=0.5)
    result = results[figure.names[0]]
    axes.set_title(_wrapped(figure.title, 60), fontsize=11, parse_math=False)
    axes.set_xlabel(AXES.get(result.sweep_key, result.sweep_key), parse_math=False)
    axes.set_ylabel(_wrapped(figure.axis or _axis(figure, result), 50), parse_math=False)
    facts = common_facts([results[name].plugin_captions() for name in figure.names])
    footer = [f"All curves have {'; '.join(facts)}."] * bool(facts)
    footer += [f"{d}." for d in dict.fromkeys(results[n].sweep_definition for n in figure.names)]
    footer += ["Bars are 95 % intervals."]
    footer += ["A triangle that points down is the upper bound of a point at 0."] * bounded
    footer += ["Quick form."] * study.quick
    drawing.supxlabel(_wrapped(" ".join(footer), 125), fontsize=8, parse_math=False)
    return drawing


def _label(study: Study, curve: str, baselines: list[str]) -> str:
    label, *others = (study.curves[name].label for name in (curve, *baselines))
    best = "the best of " * (len(others) > 1)
    return f"{label} over {best}{', '.join(others)}" if others else label


def _axis(figure: Figure, result: Result) -> str:
    words = AXES.get(figure.quantity, figure.quantity)
    if figure.gains:
        return f"Gain in {figure.quantity} (%)"
    unit = result.points[0].get(f"{figure.quantity}_unit")
    return f"{words} ({unit})" if unit else words


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=6, placeholder=" ...")
