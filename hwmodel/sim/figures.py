"""Error-rate and throughput curves as figures. Importing this loads matplotlib."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure

from hwmodel.stats.estimates import Estimate, Series


class Style(NamedTuple):
    """Curves differ in marker and dash too, for print and for colour-blind readers."""

    label: str
    colour: str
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

Points = Sequence[Mapping[str, Any]]


class ShownFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_svg_(self) -> str:
        return svg_text(self, "figure")


def curves_figure(
    curves: Sequence[tuple[Style, Points]], key: str, metric: str, target: float | None = None
) -> Figure:
    """Draw curves with their 95 % intervals. A point with no errors shows as an upper bound."""
    figure = ShownFigure(figsize=(5.6, 4.3), layout="constrained")
    axes, is_rate = figure.subplots(), metric != "throughput"
    lines, labels = [], [style.label for style, _ in curves]
    for style, points in curves:
        series = {point[key]: Estimate.of(point, metric) for point in points}
        bound = {"color": style.colour, "fillstyle": "none"}
        lines.append(plot_series(axes, series, is_rate, style.line() | {"ms": 4}, bound)[0])
    if target is not None:
        axes.axhline(target, color="#222222", linewidth=0.7)
    axes.set_yscale("log" if is_rate else "linear")
    axes.set_xlabel(AXES.get(key, key), parse_math=False)
    axes.set_ylabel(AXES.get(metric) or curves[0][1][0]["throughput_unit"], parse_math=False)
    axes.grid(which="both", color="#e4e4e4", linewidth=0.5)
    legend = axes.legend(lines, labels, fontsize=9, loc="lower left" if is_rate else "lower right")
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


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
