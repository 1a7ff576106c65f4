"""How far two curves that saw the same noise and fading err together."""

import functools
import json
from typing import Any

from hwmodel.interfaces import Arithmetic
from hwmodel.sim import Result, load_experiment
from hwmodel.sim.frames import Simulator
from hwmodel.stats.estimates import correlation
from hwmodel.studies.quantities import quantities


def correlations(a: Result, b: Result, arithmetic: str, quantity: str) -> dict[float, float]:
    """Return the `correlation` of two curves' estimates, by sweep value."""
    first, second = (_fold_values(result, arithmetic, quantity) for result in (a, b))
    return {x: correlation(first[x], second[x]) for x in first.keys() & second.keys()}


def _fold_values(result: Result, arithmetic: str, quantity: str) -> dict[float, list[Any]]:
    simulator, values = _simulator(json.dumps(result.experiment), arithmetic), {}
    for (name, x), counts in result.counts().items():
        if name == arithmetic:
            points = [simulator.figures(x, fold) for fold in counts.by_fold()]
            values[x] = [quantities(point).get(quantity, (None,))[0] for point in points]
    return values


@functools.lru_cache(maxsize=64)
def _simulator(tables: str, arithmetic: Arithmetic) -> Simulator:
    return Simulator(load_experiment(json.loads(tables)), arithmetic)
