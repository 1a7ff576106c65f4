"""A quantity is a number in a result's point: a field, or an element such as `bler_after[1]`."""

import functools
import json
import math
from collections.abc import Mapping
from typing import Any, TypeGuard

from hwmodel.errors import InputError, shown, suggest
from hwmodel.interfaces import Arithmetic
from hwmodel.sim import Experiment, Result, load_experiment, run
from hwmodel.sim.frames import Simulator
from hwmodel.stats.estimates import Estimate, Series


def quantities(point: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Return each quantity's value and interval. Either may be None."""
    figures: dict[str, tuple[Any, Any]] = {}
    for name, value in point.items():
        if isinstance(value, list | tuple) and not name.endswith("_interval"):
            intervals = dict(enumerate(point.get(f"{name}_intervals") or ()))
            figures |= {f"{name}[{i}]": (part, intervals.get(i)) for i, part in enumerate(value)}
        else:
            figures[name] = value, point.get(f"{name}_interval")
    return {name: pair for name, pair in figures.items() if isinstance(pair[0], int | float | None)}


def read_series(result: Result, arithmetic: str, quantity: str) -> Series:
    """Return a quantity at each of the experiment's sweep values, where it has a value."""
    series, key = {}, result.sweep_key
    for point in result.curve(arithmetic):
        value, interval = quantities(point).get(quantity, (None, None))
        if point[key] in result.experiment["sweep"][key] and _finite(value):
            low, high = interval or (None, None)
            series[point[key]] = Estimate(
                value,
                min(low, value) if _finite(low) else -math.inf,
                max(high, value) if _finite(high) else math.inf,
            )
    return series


def read_folds(result: Result, arithmetic: str, quantity: str) -> dict[float, list[Any]]:
    """Return by sweep value a quantity's value in each fold of the episodes."""
    simulator = _simulator(json.dumps(result.experiment), arithmetic)
    return {
        x: [quantities(simulator.figures(x, f)).get(quantity, (None,))[0] for f in counts.by_fold()]
        for (name, x), counts in result.counts().items()
        if name == arithmetic
    }


@functools.lru_cache(maxsize=64)
def _simulator(tables: str, arithmetic: Arithmetic) -> Simulator:
    return Simulator(load_experiment(json.loads(tables)), arithmetic)


def _finite(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


class QuantityCheck:
    """Refuses a quantity that an experiment's points lack.

    A link declares no figures, so one frame is simulated to see them. Experiments with the same
    link and code are taken to have the same, until one seems to lack a quantity.
    """

    def __init__(self) -> None:
        self._known: dict[str, set[str]] = {}

    def __call__(self, experiment: Experiment, quantity: str) -> None:
        """Raise `InputError` with the nearest name, unless the points will have the quantity."""
        tables = experiment.to_dict()
        alike = json.dumps([tables["link"], tables.get("code", {}).get("name")])
        if quantity in self._known.setdefault(alike, {"fer", "ber"}):
            return
        one_frame = {
            "arithmetic": experiment.document.arithmetic[:1],
            f"sweep.{experiment.sweep_key}": experiment.sweep_values[-1:],
            "stop.max_frames": 1,
        }
        names = set(quantities(run(experiment, overrides=one_frame, workers=1).points[0]))
        self._known[alike] = names
        if quantity not in names:
            raise InputError(
                f"the points of '{experiment.name}' have no number {shown(quantity)}. "
                + suggest(quantity, names)
            )
