"""Error-rate and throughput curves as figures. Importing this loads matplotlib."""

import io
import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hwmodel.stats.estimates import Estimate, Series


class Style(NamedTuple):
    """Curves differ in marker and dash too, for print and for colour-blind readers."""

    label: str
    colour: Any
    marker: str
    dashes: str

    def line(self) -> dict[str, Any]:
        """Return the options of `plot`, without the label."""
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dashes, "lw": 1.2}


STYLES = {
    "ideal": Style("ideal float (whole block)", "#555555", "o", ":"),
    "float": Style("float (hardware's architecture)", "#0072b2", "s", "--"),
    "fixed": Style("bit-true", "#d55e00", "^", "-"),
    "rtl": Style("RTL in the loop", "#009e73", "x", "-."),
}
AXES = {
    "ebn0_db": "Eb/N0 (dB)",
    "esn0_db": "Es/N0 (dB)",
    "snr_db": "SNR (dB)",
    "fer": "Frame error rate",
    "ber": "Bit error rate",
}
GREY = "#666666"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255")
_PANEL_INCHES = 4.6, 3.8
_LETTERS_AN_INCH = 14
_MOST_BLER_LINES = 18

Points = Sequence[Mapping[str, Any]]
Curves = Sequence[tuple[Style, Points]]


class ShownFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_svg_(self) -> str:
        return svg_text(self, "figure")


def distinct_styles(curves: Sequence[tuple[str, str]]) -> list[Style]:
    """Return a style for each label and arithmetic. Many curves go through one scale of colours."""
    colours: Any = _COLOURS
    if len(curves) > len(colours):
        colours = matplotlib.colormaps["turbo"](np.linspace(0.03, 0.97, len(curves)))
    looks = zip(curves, colours, itertools.cycle("os^DP<>"), strict=False)
    return [Style(name, c, marker, STYLES[kind].dashes) for (name, kind), c, marker in looks]


class Sheet:
    """Panels side by side, under one title and above one legend."""

    def __init__(self, panels: int, facts: Sequence[str]) -> None:
        self._width = max(panels * _PANEL_INCHES[0], 6.4)
        self.figure = ShownFigure(layout="constrained")
        self._panels = iter(self.figure.subplots(1, panels, squeeze=False)[0])
        letters = int(self._width * (_LETTERS_AN_INCH - 1))
        # A line breaks between two facts.
        joined = "; ".join(fact.replace(" ", "\xa0") for fact in facts)
        self._title = [
            line.replace("\xa0", " ")
            for line in textwrap.wrap(
                joined[:1].upper() + joined[1:], letters, break_on_hyphens=False
            )
        ]
        self._curves: dict[str, Line2D] = {}
        self._marks: dict[str, Line2D] = {}

    def next_panel(self) -> Axes:
        """Return the first panel that is still empty."""
        axes: Axes = next(self._panels)
        return axes

    def explain(self, text: str, **look: Any) -> None:
        """Add a line or a marker to the legend, after the curves."""
        self._marks[text] = Line2D([], [], **{"color": GREY, "linestyle": "none", **look})

    def explain_bars(self) -> None:
        """Add the error bars to the legend."""
        self.explain("95 % interval", marker="|", markersize=11)

    def draw(self, curves: Curves, key: str, metric: str, targets: Mapping[str, float]) -> None:
        """Fill as many panels as `panels_for` says. `targets` has a level to mark, by metric."""
        axes, is_rate = self.next_panel(), metric != "throughput"
        for style, points in curves:
            series = {point[key]: Estimate.of(point, metric) for point in points}
            self._plot(axes, series, is_rate, style.line())
            self._curves[style.label] = Line2D([], [], markersize=4, **style.line())
        name = AXES.get(metric) or f"Throughput ({curves[0][1][0]['throughput_unit']})"
        self._label(axes, key, name, is_rate, targets.get(metric))
        if panels_for(curves, metric) > 1:
            self._draw_bler(curves, key, targets.get("fer"))

    def finished(self) -> Figure:
        """Add the title and the legend, and make room for them."""
        entries = [*self._curves.items(), *self._marks.items()]
        longest = max((len(text) for text, _ in entries), default=0) + 8
        columns = max(min(int(self._width * _LETTERS_AN_INCH * 1.1 / longest), 4), 1)
        rows = -(-len(entries) // columns)
        height = _PANEL_INCHES[1] + 0.2 * (rows + len(self._title))
        self.figure.set_size_inches(self._width, height)
        self.figure.suptitle("\n".join(self._title), fontsize=10, parse_math=False)
        if entries:
            # Labels are set afterwards, since matplotlib hides those that start with an underscore.
            options: dict[str, Any] = {"fontsize": 8.5, "frameon": False, "handlelength": 3}
            handles, blank = [handle for _, handle in entries], ["-"] * len(entries)
            legend = self.figure.legend(
                handles, blank, loc="outside lower center", ncols=columns, **options
            )
            for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
                text.set(text=label, parse_math=False)
        return self.figure

    def _draw_bler(self, curves: Curves, key: str, target: float | None) -> None:
        axes, count = self.next_panel(), max(len(points[0]["bler_after"]) for _, points in curves)
        numbers = range(count) if count * len(curves) <= _MOST_BLER_LINES else (0, count - 1)
        for (style, points), number in itertools.product(curves, numbers):
            series = {}
            for point in points:
                i = min(number, len(point["bler_after"]) - 1)
                series[point[key]] = Estimate(
                    point["bler_after"][i], *point["bler_after_intervals"][i]
                )
            # Each point with no errors after the first would only repeat its bound.
            last = max((x for x, estimate in series.items() if estimate.value), default=-np.inf)
            kept = [x for x in series if x <= last] + [x for x in series if x > last][:1]
            look = style.line() | {"marker": f"${number + 1}$", "ms": 7, "mew": 0.4}
            self._plot(axes, {x: series[x] for x in kept}, True, look)
        self.explain("BLER after so many transmissions", marker="$1$", markersize=7, mew=0.4)
        self._label(axes, key, "Block error rate (BLER)", True, target)

    def _plot(self, axes: Axes, series: Series, is_rate: bool, look: dict[str, Any]) -> None:
        bound = {"color": look["color"], "fillstyle": "none"}
        self.explain_bars()
        if plot_series(axes, series, is_rate, {"ms": 4, "elinewidth": 0.7} | look, bound)[1]:
            self.explain("no errors: upper bound", marker="v", fillstyle="none")

    def _label(self, axes: Axes, key: str, name: str, is_rate: bool, target: float | None) -> None:
        if target is not None:
            look: dict[str, Any] = {"color": "#222222", "linewidth": 0.7, "linestyle": "-"}
            axes.axhline(target, **look)
            self.explain(f"target, {target:g}", **look)
        axes.set_yscale("log" if is_rate else "linear")
        axes.set_xlabel(AXES.get(key, key), parse_math=False)
        axes.set_ylabel(name, parse_math=False)
        axes.grid(which="both", color="#e4e4e4", linewidth=0.5)


def panels_for(curves: Curves, metric: str) -> int:
    """Return how many panels some curves take: a throughput has its BLER beside it."""
    has_bler = all("bler_after_intervals" in point for _, points in curves for point in points)
    return 1 + (metric == "throughput" and has_bler)


def curves_figure(
    curves: Curves, key: str, metric: str, targets: Mapping[str, float], facts: Sequence[str]
) -> Figure:
    """Draw curves with their 95 % intervals, under a title of some facts."""
    sheet = Sheet(panels_for(curves, metric), facts)
    sheet.draw(curves, key, metric, targets)
    return sheet.finished()


def plot_series(
    axes: Axes, series: Series, logarithmic: bool, look: dict[str, Any], bound_look: dict[str, Any]
) -> tuple[ErrorbarContainer, bool]:
    """Draw a line with its intervals. Also return whether a point at 0 shows as an upper bound."""
    x, y, low, high = np.array([(x, *e) for x, e in series.items()], float).reshape(-1, 4).T
    seen = (y > 0) | (not logarithmic)
    bars = np.nan_to_num(np.maximum([y - low, high - y], 0), posinf=0)[:, seen]
    line = axes.errorbar(x[seen], y[seen], bars, capsize=2, **look)
    bounds = ~seen & (high > 0) & np.isfinite(high)
    bound_look = bound_look | {"marker": "v", "linestyle": "none"}
    axes.plot(x[bounds], high[bounds], **bound_look)
    return line, bool(bounds.any())


def svg_text(figure: Figure, name: str) -> str:
    """Return the same text for the same figure. `name` keeps its ids apart from another's."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
