"""From a file, a bundled name or a mapping to a checked `Study`."""

import copy
import functools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hwmodel.errors import InputError, blamed_on, shown, suggest
from hwmodel.files import (
    Changes,
    Overrides,
    bundled_files,
    find_file,
    match_key_case,
    parse_overrides,
    read_toml,
)
from hwmodel.interfaces.params import validate
from hwmodel.sim import Experiment, bundled_experiments, tables
from hwmodel.sim.overrides import apply_overrides
from hwmodel.sim.sweeps import finite, is_descent, spelt_out
from hwmodel.studies import layers
from hwmodel.studies.layers import CurveKeys, Layer, SharedKeys
from hwmodel.studies.quantities import QuantityCheck
from hwmodel.studies.study import Claim, Curve, Document, Figure, Study

Source = str | os.PathLike[str] | Mapping[str, Any]


def bundled_studies() -> dict[str, Path]:
    """Return by name the TOML files of each package in the group `hwmodel.studies`."""
    return bundled_files("hwmodel.studies")


def load_study(source: Source, *, quick: bool = False, overrides: Overrides = ()) -> Study:
    """Read and check a study with all its experiments: a file, a bundled name, or its tables."""
    if isinstance(source, Mapping):
        values, path, place = copy.deepcopy(dict(source)), Path("study"), "study"
    elif isinstance(source, str | os.PathLike):
        place = os.fspath(source)
        path = find_file(place, bundled_studies, "study")
        values = read_toml(path)
    else:
        raise InputError(f"a study is a file, a name or a mapping, not {shown(source)}.")
    changes = parse_overrides(overrides)
    with blamed_on(place):
        Document.check_version(values)
        study = _resolve(validate(Document, values), path, quick, changes)
        _check_readings(study)
    return study


def _resolve(document: Document, path: Path, quick: bool, overrides: Changes) -> Study:
    for name in (*document.curves, *document.figures):
        if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", name):
            raise InputError(
                f"{shown(name)} names files, so it must be 1 to 64 small letters, digits, - and _, "
                "and start with a letter or digit. Put other text in a label or a title."
            )
    figures, claims = {}, []
    for name, table in document.figures.items():
        with blamed_on(f"figures.{name}"):
            figures[name] = validate(Figure, table)
            _check_names(figures[name].names, document.curves, "curve")
    for number, table in enumerate(document.claims, 1):
        with blamed_on(f"claim {number}"):
            claims.append(validate(Claim, table))
            _check_names(claims[-1].names, document.curves, "curve")
    common = [
        layers.read_layer({"quick": document.quick}, SharedKeys, ""),
        layers.read_layer(document.common, SharedKeys, "common."),
    ]
    settings = {
        name: layers.read_layer(table, SharedKeys, f"settings.{name}.")
        for name, table in document.settings.items()
    }
    curves, notes, bundled = {}, [], functools.cache(bundled_experiments)
    for name, table in document.curves.items():
        with blamed_on(f"curves.{name}"):
            curve, _ = layers.split(table, CurveKeys, "")
            _check_names(curve.use, settings, "setting")
            stack = [*common, *map(settings.__getitem__, curve.use)]
            stack.append(layers.read_layer(table, CurveKeys, ""))
            base = next((layer.experiment for layer in reversed(stack) if layer.experiment), None)
            values = read_toml(find_file(base, bundled, "experiment", path.parent)) if base else {}
            values = match_key_case(values, tables.Document.model_fields)
            claimed = [c.at for c in claims if c.at is not None and name in c.names]
            dropped = _stack_up(values, stack, quick, claimed)
            by_user = apply_overrides(values, overrides)
            _resweep(values, 1, [])
            experiment = Experiment.resolve(values, name, (*dropped, *by_user))
        curves[name] = Curve(curve.label or name, experiment)
        notes += [note for note in by_user if note not in notes]
    changed = {".".join(keys): shown(value, 200) for keys, value in overrides}
    return Study(path.stem, document, quick, curves, figures, claims, changed, notes)


def _stack_up(
    values: dict[str, Any], stack: list[Layer], quick: bool, claimed: list[float]
) -> list[str]:
    """Lay a study's overrides on an experiment's tables, and return notes on the keys dropped."""
    values.pop("signoff", None)
    values["arithmetic"] = ["float", "fixed"]
    notes = [note for layer in stack for note in apply_overrides(values, layer.changes)]
    if quick:
        thin = next((layer.thin for layer in reversed(stack) if layer.thin), 1)
        _resweep(values, thin, [])
        notes += [note for layer in stack for note in apply_overrides(values, layer.quick)]
    _resweep(values, 1, claimed)
    return notes


def _resweep(values: dict[str, Any], thin: int, added: list[float]) -> None:
    """Keep every `thin`th sweep value and the last, and add others."""
    sweep = values.get("sweep")
    if isinstance(sweep, dict):
        for key, given in sweep.items():
            if is_descent(sweep) or is_descent(given):
                raise InputError("a study's curves need listed values or a range, not down_to.")
            name = f"sweep.{key}"
            listed = sorted({finite(value, name) for value in spelt_out(given, name)})
            sweep[key] = sorted({*listed[::thin], *listed[-1:], *added})


def _check_names(names: Iterable[str], known: Iterable[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {shown(name)}. {suggest(name, known)}")


def _check_readings(study: Study) -> None:
    """Refuse a figure or a claim that the curves' points could not serve."""
    readings: dict[str, Figure | Claim] = {f"figures.{n}": f for n, f in study.figures.items()}
    readings |= {f"claim {number}": claim for number, claim in enumerate(study.claims, 1)}
    check_quantity = QuantityCheck()
    # A sweep that the user narrows leaves claims inconclusive. One in the file is a mistake.
    is_sweep_from_file = not any(key.startswith("sweep") for key in study.overrides)
    for place, reading in readings.items():
        experiments = [study.curves[name].experiment for name in reading.names]
        with blamed_on(place):
            if len(keys := {e.sweep_key: e.name for e in experiments}) > 1:
                clash = " and ".join(f"'{name}' sweeps {key}" for key, name in keys.items())
                raise InputError(f"{clash}. Give them the same sweep key.")
            if isinstance(reading, Claim) and is_sweep_from_file:
                swept = [set(filter(reading.covers, e.sweep_values)) for e in experiments]
                if not (all(swept) if reading.crosses else set.intersection(*swept)):
                    raise InputError(
                        "its curves have no sweep value in common in its range"
                        f"{' in the quick form' * study.quick}. Change the range or the sweeps."
                    )
            for experiment in experiments:
                check_quantity(experiment, reading.quantity)
