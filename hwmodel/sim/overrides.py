"""Overrides of an experiment's keys, as `--set`, a study's layers and `tune` give them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from hwmodel.errors import shown
from hwmodel.files import Changes, assign, match_case
from hwmodel.interfaces import Params, local, plugin_class
from hwmodel.interfaces.params import validate
from hwmodel.sim.sweeps import DOWN_TO, RANGE_KEYS, is_descent
from hwmodel.sim.tables import PART_KINDS, PLUGIN_KINDS, Document

_SWEEP_PARTS = (*RANGE_KEYS, DOWN_TO, "metric")


def combinations(choices: Mapping[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Give the overrides for every combination of some keys' values. The last key varies fastest.

    >>> list(combinations({"code.k": [40], "seed": [1, 2]}))
    [{'code.k': 40, 'seed': 1}, {'code.k': 40, 'seed': 2}]
    """
    for values in itertools.product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def apply_overrides(tables: dict[str, Any], changes: Changes) -> list[str]:
    """Change an experiment's tables in place, and return notes on the keys that this dropped.

    A plugin's new name drops the parameters that it lacks, and a sweep key replaces the sweep.
    """
    changes = [([match_case(key, Document.model_fields), *rest], v) for (key, *rest), v in changes]
    # A name may be that of a plugin in one of the experiment's files, so those run first.
    tables |= {keys[0]: value for keys, value in changes if keys == ["plugins"]}
    listed = validate(Document, {"plugins": tables.get("plugins"), "sweep": {}})
    local.use_files(listed.plugins or ())
    if "link" not in tables and any(keys[0] == "link" for keys, _ in changes):
        tables["link"] = dict(Document.model_fields["link"].default)
    notes = []
    for (key, *rest), value in changes:
        if key in PLUGIN_KINDS and [part.lower() for part in rest] == ["name"]:
            notes += _drop_foreign_keys(tables, key, value)
    sweep_changes = [(keys[1:], value) for keys, value in changes if keys[0] == "sweep"]
    for keys, value in changes:
        if keys[0] != "sweep":
            assign(tables, keys, value)
    if sweep_changes:
        tables["sweep"] = _changed_sweep(tables.get("sweep"), sweep_changes)
    return notes


def _changed_sweep(sweep: Any, changes: Changes) -> Any:
    """A key of a range or a descent, such as `down_to`, goes to the quantity that is swept."""
    is_replaced = False
    for keys, value in changes:
        if not keys:
            sweep = value
            continue
        table = dict(sweep) if isinstance(sweep, Mapping) else {}
        if keys[0].lower() in _SWEEP_PARTS:
            if len(table) != 1 or is_descent(table):
                sweep = table | {keys[0]: value}
                continue
            keys = [*table, *keys]
        name = match_case(keys[0], table)
        kept = table.get(name) if keys[1:] and isinstance(table.get(name), Mapping) else {}
        sweep = (table if is_replaced else {}) | {name: kept}
        assign(sweep, [name, *keys[1:]], value)
        is_replaced = True
    return sweep


def _drop_foreign_keys(values: dict[str, Any], kind: str, name: Any) -> list[str]:
    """Remove the old plugin's parameters that the new one lacks, and return a note on them."""
    table = values.get(kind)
    if not isinstance(table, dict):
        return []
    if str(table.pop(match_case("name", table), None)).lower() == str(name).lower():
        return []
    plugin = plugin_class(kind, name)
    dropped = _prune(table, plugin.parameters, kind)
    for part in PART_KINDS if kind == "link" else ():
        if part not in (*plugin.uses, *plugin.may_use) and values.pop(part, None) is not None:
            dropped.append(part)
    return [f"{kind} '{name}' has no {', '.join(dropped)}: dropped."] if dropped else []


def _prune(table: dict[str, Any], model: type[Params], prefix: str) -> list[str]:
    dropped = []
    for key, value in list(table.items()):
        field = model.model_fields.get(match_case(key, model.model_fields))
        if field is None:
            dropped.append(f"{prefix}.{key}")
            del table[key]
        elif get_origin(field.annotation) is Literal and _is_foreign(value, field.annotation):
            dropped.append(f"{prefix}.{key} = {shown(table.pop(key))}")
        elif isinstance(value, dict) and hasattr(field.annotation, "model_fields"):
            dropped += _prune(value, field.annotation, f"{prefix}.{key}")  # type: ignore[arg-type]
    return dropped


def _is_foreign(value: Any, choices: Any) -> bool:
    """Only a word counts: a version that the new plugin lacks must still be refused."""
    return isinstance(value, str) and value.lower() not in map(
        str.lower, map(str, get_args(choices))
    )
