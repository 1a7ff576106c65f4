"""The loss to word lengths, split by the stages of a receiver."""

import itertools
from collections.abc import Iterator

from hwmodel.files import OutputFolder
from hwmodel.interfaces import Link
from hwmodel.sim import Experiment, Loss, Progress, Result, UnmeasuredError, load_experiment
from hwmodel.sim.pool import Pool
from hwmodel.sim.result import ResultBuilder, loss_between
from hwmodel.sim.runner import run_together
from hwmodel.sim.tables import Budget

FOLDER = "stages"
REST = "decoder"
"""Stands for everything behind the stages."""


def stage_losses(
    experiment: Experiment,
    link: Link,
    result: Result,
    budget: Budget,
    pool: Pool,
    folder: OutputFolder | None,
    progress: Progress | None,
) -> dict[str, Loss | None]:
    """Turn one stage after another to fixed point, from the last, and give each step's loss.

    The losses add up to that of `fixed` against `float`. One that cannot be measured is None.
    """
    modulator = link.setup.parts.get("modulator")
    stages = modulator.loss_stages() if modulator else ()
    if not stages:
        return {}
    names, sweep = [REST, *reversed(stages)], sorted({*_near_target(result, budget)})
    builders = []
    for count, name in enumerate(names[:-1]):
        changes = {"arithmetic": ["fixed"], f"sweep.{result.sweep_key}": sweep}
        kept = {"modulator.float_stages": list(stages[: len(stages) - count])}
        own = folder and OutputFolder(folder.path / FOLDER / name)
        builders.append(ResultBuilder(load_experiment(experiment, changes | kept), own))
    mixed = [(curve, "fixed") for curve in run_together(builders, pool, progress)]
    curves = [(result, "float"), *mixed, (result, "fixed")]
    losses: dict[str, Loss | None] = {}
    for name, (before, after) in zip(names, itertools.pairwise(curves), strict=True):
        pair = {"in fixed point": after, "in float": before}
        try:
            losses[name] = loss_between(
                pair, "in fixed point", "in float", budget.metric, budget.target
            )
        except UnmeasuredError:
            losses[name] = None
    return dict(reversed(losses.items()))


def _near_target(result: Result, budget: Budget) -> Iterator[float]:
    """Give the two sweep values on each side of where `float` and `fixed` reach the target."""
    for curve in map(result.curve, ("float", "fixed")):
        last = max(index for index, point in enumerate(curve) if budget.is_short(point))
        yield from (point[result.sweep_key] for point in curve[max(last - 1, 0) : last + 3])
