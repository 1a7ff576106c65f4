"""The keys of a DUT file; docs/guides/dut.md describes them.

A table takes its keys from the class in `hwmodel.interfaces.rtl` that it describes, which also has
the defaults and the limits. Only the keys that a file spells differently stand here.
"""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BeforeValidator, Field, create_model

from hwmodel.files import StoredDocument
from hwmodel.interfaces import (
    Bus,
    Clock,
    Control,
    Encoding,
    MemoryPort,
    Params,
    ProbePorts,
    Register,
    Reset,
    Rtl,
    StreamPorts,
)
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.rtl import Level

_Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
_Parameters = dict[str, bool | int | float | str]
_Tables = dict[str, dict[str, Any]]

ENCODING_KEYS = get_type_hints(Encoding)
ALIASES = {"start": "valid", "done": "valid", "sop": "first", "eop": "last"}
"""Other names for the keys of a stream. `start` and `done` also make it a pulse."""


def _table(types: Mapping[str, Any], **required: Any) -> Any:
    """Return a model in which the keys of `types` may be left out."""
    keys: dict[str, Any] = {key: (kind, None) for key, kind in types.items()}
    keys |= {key: (kind, Field(min_length=1)) for key, kind in required.items()}
    return create_model("Table", __base__=Params, **keys)


def _table_of(owner: Any, **spelt: Any) -> Any:
    """Return the model of a class. `spelt` has the types that a file spells otherwise."""
    types = get_type_hints(owner) | spelt
    needed = [f.name for f in fields(owner) if f.default is f.default_factory is MISSING]
    keys: dict[str, Any] = {key: (types[key], ... if key in needed else None) for key in types}
    return create_model("Table", __base__=Params, **keys)


_stream_keys = get_type_hints(StreamPorts) | ENCODING_KEYS | dict.fromkeys(ALIASES, str)
_stream_keys["fields"] = dict[str, str | list[str]] | list[str]
del _stream_keys["pulse"], _stream_keys["encoding"]
_stream_keys["memory"] = _table_of(MemoryPort)
_STREAM, _CONTROL = _table(_stream_keys), _table(get_type_hints(Control))
_PROBE = _table(get_type_hints(ProbePorts), valid=_Names, fields=dict[str, str])
_Encoding = _table(ENCODING_KEYS)
_Address = BeforeValidator(lambda v: v if isinstance(v, dict) else {"address": v})
_BUS = _table_of(Bus, registers=dict[str, Annotated[Any, _Address]], prefix=_Names)
_INTERFACE = _table({"name": str, "parameters": _Parameters})
_NAMED_TABLES = {
    "streams": _STREAM,
    "probes": _PROBE,
    "clocks": _table_of(Clock),
    "resets": _table_of(Reset),
    "interfaces": _INTERFACE,
}
_REGISTER = _table_of(Register)


class ResetTable(Params):
    """The table `reset`."""

    port: str
    active: Level
    clock: str | None = None
    cycles: int = Rtl.reset_cycles
    mid_frame: bool = Rtl.reset_in_mid_frame


class DutFile(_Encoding, StoredDocument):  # type: ignore[misc, valid-type]
    """The whole file."""

    format_version: int = StoredDocument.FORMAT_VERSION
    block: str
    top: str
    folder: str | None = None
    sources: _Names = Field(min_length=1)
    include_folders: _Names = Field(default_factory=list)
    parameters: _Parameters = Field(default_factory=dict)
    defines: _Parameters = Field(default_factory=dict)
    libraries: dict[str, _Names] = Field(default_factory=dict)
    trusted: _Names = Field(default_factory=list)
    unused: _Names = Field(default_factory=list)
    simulator: str | None = None
    compare: Literal["bit-true", "loss"] = Rtl.compare
    clock: str
    clocks: _Tables = Field(default_factory=dict)
    reset: ResetTable | None = None
    resets: _Tables = Field(default_factory=dict)
    interfaces: _Tables = Field(default_factory=dict)
    joined: dict[str, str] = Field(default_factory=dict)
    bus: dict[str, Any] | None = None
    ties: dict[str, int] = Field(default_factory=dict)
    frame_gap: int | None = None
    patience: int | None = None
    hook: str | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    control: dict[str, Any] | None = None
    streams: _Tables = Field(default_factory=dict)
    probes: _Tables = Field(default_factory=dict)


def checked_tables(values: Mapping[str, Any]) -> DutFile:
    """Check a file's values. An inner table keeps only the keys that the file gives."""

    def given(table: type[Params], keys: Mapping[str, Any], name: str) -> dict[str, Any]:
        return validate(table, keys, f"{name}.").model_dump(exclude_unset=True)

    def each(table: type[Params], tables: _Tables, name: str) -> _Tables:
        return {key: given(table, keys, f"{name}.{key}") for key, keys in tables.items()}

    file = validate(DutFile, values)
    for name, table in _NAMED_TABLES.items():
        setattr(file, name, each(table, getattr(file, name), name))
    if file.bus is not None:
        file.bus = given(_BUS, file.bus, "bus")
        file.bus["registers"] = each(_REGISTER, file.bus["registers"], "bus.registers")
    file.control = file.control and given(_CONTROL, file.control, "control")
    return file
