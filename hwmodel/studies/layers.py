"""A curve's experiment is a file under layers of overrides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import Field

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import Changes, dotted
from hwmodel.interfaces import Params
from hwmodel.interfaces.params import validate
from hwmodel.sim.overrides import apply_overrides
from hwmodel.sim.tables import MAX_POINTS, PLUGIN_KINDS, Names
from hwmodel.studies.study import Text

_EXPERIMENT_KEYS = ("seed", "random", *PLUGIN_KINDS, "sweep", "stop")
_P = TypeVar("_P", bound=Params)


class QuickKeys(Params):
    """What a table `quick` holds beside overrides."""

    thin: int | None = Field(None, ge=1)


class SharedKeys(Params):
    """What `common` and a setting hold beside overrides."""

    experiment: str | None = None
    quick: dict[str, Any] = Field(default_factory=dict)


class CurveKeys(SharedKeys):
    """What a curve holds beside overrides."""

    label: Text = ""
    use: Names = Field(default_factory=list)


@dataclass(frozen=True)
class Layer:
    """Overrides for both forms of a study, and further ones for the quick form."""

    experiment: str | None
    changes: Changes
    quick: Changes
    thin: int | None


def read_layer(table: Mapping[str, Any], model: type[SharedKeys], prefix: str) -> Layer:
    """Check the keys of a table. `prefix` names it in messages."""
    keys, changes = split(table, model, prefix)
    quick, quick_changes = split(keys.quick, QuickKeys, f"{prefix}quick.")
    return Layer(keys.experiment, changes, quick_changes, quick.thin)


def split(table: Mapping[str, Any], model: type[_P], prefix: str) -> tuple[_P, Changes]:
    """Split a table into the keys of `model` and the overrides of the experiment."""
    declared = {key: value for key, value in table.items() if key in model.model_fields}
    overrides = {key: value for key, value in table.items() if key not in declared}
    changes = [
        ([key, "name"] if key in PLUGIN_KINDS and isinstance(value, str) else key.split("."), value)
        for key, value in dotted(overrides, is_value=lambda key, _: key.startswith("sweep."))
    ]
    for (key, *_), _ in changes:
        if key == "arithmetic":
            raise InputError(f"every curve runs in float and fixed. Remove {prefix}arithmetic.")
        if key not in _EXPERIMENT_KEYS:
            known = [*model.model_fields, *_EXPERIMENT_KEYS]
            raise InputError(f"{prefix}{key} is not a known key. {suggest(key, known)}")
    return validate(model, declared, prefix), changes


def apply(tables: dict[str, Any], changes: Changes) -> list[str]:
    """Like `apply_overrides`, where a sweep may also be a range."""
    spelt_out = [
        (keys, sweep_values(value, ".".join(keys)) if keys[:-1] == ["sweep"] else value)
        for keys, value in changes
    ]
    return apply_overrides(tables, spelt_out)


def sweep_values(value: Any, key: str) -> list[float]:
    """Spell out a number, a table of `from`, `to` and `step`, or a list of both.

    >>> sweep_values([-1, {"from": 0, "to": 0.3, "step": 0.1}], "sweep.snr_db")
    [-1.0, 0.0, 0.1, 0.2, 0.3]
    """
    values: set[float] = set()
    for part in value if isinstance(value, list | tuple) else [value]:
        values.update(_steps(part, key) if isinstance(part, Mapping) else [_number(part, key)])
    return sorted(values)


def _steps(table: Mapping[str, Any], key: str) -> list[float]:
    names = ("from", "to", "step")
    for name in table:
        if name not in names:
            raise InputError(f"{key}.{name} is not a known key. {suggest(name, names)}")
    for name in names:
        if name not in table:
            raise InputError(f"{key}.{name} is missing. Give it a value.")
    first, last, step = (_number(table[name], f"{key}.{name}") for name in names)
    if not (step > 0 and 0 <= (last - first) / step < MAX_POINTS):
        raise InputError(
            f"{key} = {shown(table)} must rise in steps above 0, through at most {MAX_POINTS} "
            "values."
        )
    # Rounded to what a user would type, since a value's exact bits seed its noise.
    return [round(first + i * step, 10) for i in range(int((last - first) / step + 1e-9) + 1)]


def _number(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{key} must hold finite numbers, not {shown(value)}.")
    return float(value)
