"""From the table `[vary]` and `--vary` to an experiment for each combination."""

import contextlib
import copy
import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from hwmodel.errors import InputError, blamed_on, shown, suggest
from hwmodel.files import Changes, Overrides, dotted, match_case, parse_overrides
from hwmodel.files.overrides import Digits, parse_lists
from hwmodel.fixed import Format
from hwmodel.interfaces import FormatSpec
from hwmodel.sim.experiment import Combination, Experiment, Variation
from hwmodel.sim.naming import attributed, label_of
from hwmodel.sim.overrides import apply_overrides, combinations
from hwmodel.sim.sweeps import is_range, spelt_out
from hwmodel.sim.tables import PLUGIN_KINDS

MAX_COMBINATIONS = 256
MAX_VARIED_POINTS = 20_000
_VARIABLE = (*PLUGIN_KINDS, "seed", "stop")

Choices = dict[str, list[Any]]


def take_choices(
    tables: dict[str, Any], vary: Overrides, changes: Changes
) -> tuple[Choices, list[str]]:
    """Remove `[vary]` from the tables. Return its keys and those of `vary`, and any notes.

    A key that `changes` has set to one value no longer varies.
    """
    table = tables.pop("vary", None) or {}
    if not isinstance(table, Mapping):
        raise InputError(f"vary = {shown(table)} must be a table of keys, each with its values.")
    settled = {".".join(path).lower() for path, _ in changes}
    stated, given = (_by_key(part) for part in (table, parse_lists(vary)))
    if both := sorted(settled & given.keys()):
        raise InputError(f"{both[0]} is both set and varied. Give it only once.")
    if whole := [key for key in stated | given if any(s.startswith(f"{key}.") for s in settled)]:
        raise InputError(
            f"varying {whole[0]} would undo what is set inside it. Vary one of its keys."
        )
    notes = [f"{key} is set, so it does not vary." for key in stated if key in settled]
    choices = dict(entry for key, entry in (stated | given).items() if key not in settled)
    for key, values in choices.items():
        if (first := match_case(key.partition(".")[0], _VARIABLE)) not in _VARIABLE:
            raise InputError(f"{key} cannot vary. {suggest(first, _VARIABLE)}")
        if not values:
            raise InputError(f"vary.{key} has no values.")
    if (count := math.prod(map(len, choices.values()))) > MAX_COMBINATIONS:
        raise InputError(
            f"{count:,} combinations are over the limit of {MAX_COMBINATIONS}. Vary fewer values."
        )
    return choices, notes


def _by_key(table: Mapping[str, Any]) -> dict[str, tuple[str, list[Any]]]:
    """Return each key with its different values, under its name in small letters."""
    keyed = {}
    for key, given in dotted(table, is_value=lambda _, value: is_range(value)):
        values = spelt_out(given, f"vary.{key}", numbers_only=False)
        keyed[key.lower()] = key, list({repr(_as_json(v, None)): v for v in values}.values())
    return keyed


def resolve_varied(
    tables: Mapping[str, Any], choices: Choices, name: str, notes: list[str]
) -> Experiment:
    """Check every combination, each of which is what `--set` with its values would give."""
    variants, points = list[Combination](), 0
    for values in combinations(choices):
        changed = copy.deepcopy(dict(tables))
        with blamed_on(f"with {label_of(_as_json(values, None))}"):
            dropped = apply_overrides(changed, parse_overrides(values))
            experiment = Experiment.resolve(changed, name, tuple(dropped))
        variants.append(
            Combination(_as_json(values, dict(dotted(experiment.to_dict()))), experiment)
        )
        points += len(experiment.document.arithmetic) * len(experiment.listed_values)
        if points > MAX_VARIED_POINTS:
            raise InputError(
                f"the combinations are over the limit of {MAX_VARIED_POINTS:,} points in all. "
                "Vary fewer values, or shorten the sweep."
            )
    if len(keys := {variant.experiment.sweep_key for variant in variants}) > 1:
        raise InputError(f"the combinations sweep {' and '.join(sorted(keys))}. Name one key.")
    first = variants[0].experiment
    stored = {
        key: list({repr(c.values[key]): c.values[key] for c in variants}.values())
        for key in choices
    }
    written = _as_json(tables, first.to_dict()) | {"vary": stored}
    return dataclasses.replace(
        first,
        notes=tuple(
            dict.fromkeys([*notes, *attributed([(values, own.notes) for values, own in variants])])
        ),
        files={n: content for c in variants for n, content in c.experiment.files.items()},
        variation=Variation(written, variants, _reference(tables, variants)),
    )


def _reference(tables: Mapping[str, Any], variants: list[Combination]) -> int:
    """Return the combination that has the experiment's own values, or else the first."""
    with contextlib.suppress(InputError, ValueError):
        own = Experiment.resolve(copy.deepcopy(tables), "", ()).to_dict()
        return [variant.experiment.to_dict() for variant in variants].index(own)
    return 0


def _as_json(value: Any, resolved: Any) -> Any:
    """Return what a user gave in a form that can be stored. `resolved` is what became of it."""
    if isinstance(value, Mapping):
        inner = resolved if isinstance(resolved, Mapping) else {}
        return {k: _as_json(v, inner.get(match_case(k, inner))) for k, v in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_json(item, None) for item in value]
    if isinstance(value, Format):
        return FormatSpec.model_validate(value).model_dump()
    if isinstance(value, Digits):
        return str(value) if isinstance(resolved, str) else int(value)
    return to_jsonable_python(value, inf_nan_mode="strings", serialize_unknown=True)
