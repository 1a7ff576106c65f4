"""What the differences between two models of a block cost in dB."""

import dataclasses
from typing import Any

from hwmodel.errors import InputError
from hwmodel.interfaces import Block
from hwmodel.sim import Progress, UnmeasuredError, load_experiment
from hwmodel.sim.executors import choose_pool
from hwmodel.tuning.curves import Reference, around, loss_between, sketch
from hwmodel.tuning.evaluator import Evaluator

_ERRORS = 300


def cost_of(
    fitted: Block, stated: Block, workers: int | None, progress: Progress | None
) -> dict[str, Any]:
    """Return how much more SNR `fitted` needs, on the same noise, or why that is not known."""
    tables = [block.experiment() for block in (fitted, stated)]
    if tables[0] is None or tables[1] is None:
        return {"unmeasured": f"the block '{stated.name}' has no experiment of its own."}
    try:
        experiments = [load_experiment({"signoff": {}, **table}) for table in tables if table]
    except InputError as reason:
        return {"unmeasured": str(reason)}
    budget = experiments[1].document.signoff
    assert budget is not None
    with choose_pool(workers, None, None) as pool:
        evaluator = Evaluator(experiments[1], budget, pool, None, progress)
        evaluator.status = "the cost in dB", 0.0
        try:
            # A poor design may lie far to the right, so each curve is found by itself.
            sketches: list[Reference] = [sketch(evaluator, e, "fixed") for e in experiments]
            grid = sketches[1]
            curves = [
                around(evaluator, experiment, "fixed", grid, rough.crossing, _ERRORS)
                for experiment, rough in zip(experiments, sketches, strict=True)
            ]
            loss = dataclasses.asdict(loss_between(evaluator, *curves))
        except UnmeasuredError as reason:
            return {"unmeasured": str(reason)}
    return {"db": loss["db"], "interval": loss["interval"], "at": budget.goal}
