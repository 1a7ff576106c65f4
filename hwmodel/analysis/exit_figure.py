"""The EXIT chart as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from hwmodel.sim.figures import AXES, STYLES, ShownFigure

if TYPE_CHECKING:
    from hwmodel.analysis.exit_job import ExitChart


def chart(result: "ExitChart") -> Figure:
    """Draw the curves. A turbo code's second one is mirrored, beside the real steps."""
    figure = ShownFigure(figsize=(5.6, 5.8), layout="constrained")
    axes, is_turbo = figure.subplots(), result.role == "turbo"
    for arithmetic in dict.fromkeys(point["arithmetic"] for point in result.points):
        label, colour, *_ = STYLES[arithmetic]
        style: dict[str, Any] = STYLES[arithmetic].line() | {"ms": 3}
        first, second = (
            np.array([(p["prior"], p["extrinsic"]) for p in result.curve(arithmetic, n)]).T
            for n in (1, 2)
        )
        if not is_turbo:
            axes.plot(*first, label=label, **style)
            continue
        tunnel = result.tunnels[arithmetic]
        axes.plot(*first, label=f"{label}: {tunnel['verdict']}", **style)
        axes.plot(*second[::-1], fillstyle="none", **style)
        reached = np.r_[0.0, 0.0, result.trajectories[arithmetic]]
        corners = [reached[i : i + 2][:: -1 if i % 2 == 0 else 1] for i in range(len(reached) - 1)]
        axes.plot(*np.array(corners).T, color=colour, linewidth=0.6, alpha=0.7)
        if (place := tunnel["closes_at"]) is not None:
            axes.plot(place, np.interp(place, *first), "o", color=colour, ms=13, fillstyle="none")
    snr = "" if result.role == "outer" else f", {AXES[result.sweep_key]} = {result.at:g}"
    axes.set_title(f"{result.name}, {result.role} decoder{snr}", fontsize=10, parse_math=False)
    axes.set_xlabel("Prior of decoder 1, extrinsic of 2 (bits)" if is_turbo else "Prior (bits)")
    axes.set_ylabel("Extrinsic of decoder 1, prior of 2 (bits)" if is_turbo else "Extrinsic (bits)")
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    axes.grid(color="#e4e4e4", linewidth=0.5)
    axes.legend(fontsize=9, loc="upper left" if result.role != "inner" else "lower right")
    return figure
