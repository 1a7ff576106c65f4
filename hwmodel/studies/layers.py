"""A curve's experiment is a file under layers of overrides."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import Field

from hwmodel.errors import InputError, suggest
from hwmodel.files import Changes, dotted
from hwmodel.interfaces import Params
from hwmodel.interfaces.params import validate
from hwmodel.sim.tables import PLUGIN_KINDS, Names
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
