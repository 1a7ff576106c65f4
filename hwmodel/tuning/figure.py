"""The plot of loss against cost."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from hwmodel.sim.figures import svg_text

if TYPE_CHECKING:
    from hwmodel.tuning.outcome import Tuning


def loss_against_cost(tuning: "Tuning") -> str:
    """Draw every candidate. Those that lose more than three budgets stand at the top edge."""
    figure = Figure(figsize=(6.4, 4.3), layout="constrained")
    axes, budget = figure.subplots(), tuning.budget.max_loss_db
    cost, loss = np.array([(c["stored_bits"], c["loss_db"]) for c in tuning.candidates]).T
    top = max(3 * budget, 1.5 * loss.min(), 0.01)
    shown = loss <= top
    axes.plot(cost[shown], loss[shown], ".", color="#8a8a8a", label="candidates")
    if not shown.all():
        above = cost[~shown], [top] * (~shown).sum()
        axes.plot(*above, "^", color="#8a8a8a", fillstyle="none", label="a loss above the axis")
    front = np.minimum.accumulate(np.minimum(loss, top))
    axes.step(cost, front, where="post", color="#0072b2", linewidth=1, label="least loss")
    axes.axhline(budget, color="#222222", linewidth=0.7, linestyle="--", label="budget")
    given = tuning.given
    axes.plot(given["stored_bits"], min(given["loss_db"], top), "s", color="#009e73", label="given")
    if tuning.winner and (confirmed := tuning.loss):
        spread = [[confirmed.db - confirmed.interval[0]], [confirmed.interval[1] - confirmed.db]]
        place, label = (
            (tuning.winner["stored_bits"], confirmed.db),
            "winner on fresh noise, 95 % interval",
        )
        axes.errorbar(*place, spread, fmt="D", color="#d55e00", capsize=3, label=label)
    axes.set_title(tuning.name, fontsize=10, parse_math=False)
    axes.set_xlabel("Stored bits")
    axes.set_ylabel(f"Loss at {tuning.budget.name} {tuning.budget.target:g} (dB)")
    axes.grid(color="#e4e4e4", linewidth=0.5)
    axes.legend(fontsize=9, loc="upper right")
    return svg_text(figure, "tune")
