"""From a file, a bundled name or a mapping to an `Experiment`."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hwmodel.errors import InputError, blamed_on, shown
from hwmodel.files import (
    Overrides,
    beside,
    bundled_files,
    carrying,
    find_file,
    match_key_case,
    parse_overrides,
    read_toml,
)
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.overrides import apply_overrides
from hwmodel.sim.tables import Document
from hwmodel.sim.varying import resolve_varied, take_choices

Source = str | os.PathLike[str] | Mapping[str, Any] | Experiment


def bundled_experiments() -> dict[str, Path]:
    """Return by name the TOML files of each package in the group `hwmodel.experiments`."""
    return bundled_files("hwmodel.experiments")


def load_experiment(source: Source, overrides: Overrides = (), vary: Overrides = ()) -> Experiment:
    """Read and check an experiment: a TOML file, the name of a bundled one, or its tables.

    `vary` adds to its table `[vary]`: texts such as `code.k=40,48`, or lists by dotted key.

    >>> load_experiment("lte-turbo", ["code.k=40"]).to_dict()["code"]["scaling"]
    0.75
    """
    if isinstance(source, Experiment) and not (overrides or vary) and _is_checked(source):
        return dataclasses.replace(source, document=source.document.model_copy(deep=True))
    notes: list[str] = []
    path, files = None, source.files if isinstance(source, Experiment) else {}
    if isinstance(source, Experiment):
        values, name, place = source.to_dict(), source.name, source.name
        notes += source.notes
    elif isinstance(source, Mapping):
        values, name, place = copy.deepcopy(dict(source)), "experiment", "experiment"
    elif isinstance(source, str | os.PathLike):
        path = find_file(os.fspath(source), bundled_experiments, "experiment")
        values, name, place = read_toml(path), path.stem, os.fspath(source)
    else:
        raise InputError(f"an experiment is a file, a name or a mapping, not {shown(source)}.")
    changes = parse_overrides(overrides)
    with blamed_on(place), beside(path and path.parent), carrying(files):
        values = match_key_case(values, Document.model_fields)
        notes += apply_overrides(values, changes)
        choices, settled = take_choices(values, vary, changes)
        if choices:
            resolved = resolve_varied(values, choices, name, notes + settled)
        else:
            resolved = Experiment.resolve(values, name, (*notes, *settled))
    design = source.design if isinstance(source, Experiment) else None
    if design and (changes or choices):
        raise InputError("change an experiment before it gets a design, whose model follows it.")
    return resolved.with_design(design) if design else resolved


def _is_checked(experiment: Experiment) -> bool:
    """Tell whether loading it again would build its links only to find what is known."""
    is_plain = not (experiment.variation or experiment.design)
    return is_plain and experiment.document == experiment.checked
