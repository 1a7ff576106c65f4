"""The tuned experiment, ready for `signoff`."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from hwmodel.files import carrying
from hwmodel.sim import Experiment, load_experiment
from hwmodel.tuning.confirmation import Confirmation


def ready_experiment(given: Experiment, confirmed: Confirmation) -> Experiment:
    """Return the winner with the given link, and with the points and frames that confirmed it."""
    tables, original = confirmed.candidate.experiment.to_dict(), given.to_dict()
    tables["link"] |= {key: original["link"][key] for key in tables["signoff"]["link"]}
    points = sorted({trial.value for trial in confirmed.trials})
    step = points[1] - points[0]
    # Points that lie close together would show noise as a bend.
    points += [v for v in given.listed_values if not points[0] - step < v < points[-1] + step]
    stop = {"frame_errors": confirmed.errors, "max_frames": max(t.frames for t in confirmed.trials)}
    tables |= {
        "arithmetic": list(dict.fromkeys([*original["arithmetic"], "fixed"])),
        "sweep": {given.sweep_key: points},
        "stop": {key: max(value, original["stop"][key]) for key, value in stop.items()},
    }
    with carrying(given.files):
        return Experiment.resolve(tables, given.name, ())


def toml_text(experiment: Experiment, remark: str) -> str:
    """Return an experiment's file. TOML has no null, so parameters that are None are left out."""
    tables = _without_none(experiment.to_dict())
    with carrying(experiment.files):
        again = load_experiment(tables)
    if again.plugin_tables != experiment.plugin_tables:
        remark += "\nTOML cannot set a parameter to None, as this design does: see tune.json"
    lines = ["Written by `hwmodel tune`.", *remark.splitlines()]
    return "".join(f"# {line}\n" for line in lines) + tomli_w.dumps(tables)


def _without_none(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_none(part) for key, part in value.items() if part is not None}
    if isinstance(value, list):
        return [{} if part is None else _without_none(part) for part in value]
    return value
