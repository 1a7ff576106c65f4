"""The keys of a DUT file; docs/guides/dut.md describes them.

A table takes its keys from the class in `hwmodel.interfaces.rtl` that it describes, which also has
the defaults and the limits. Only the keys that a file spells differently stand here.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BeforeValidator, Field, create_model

from hwmodel.files import StoredDocument
from hwmodel.interfaces import Control, Encoding, Params, ProbePorts, Rtl, StreamPorts
from hwmodel.interfaces.params import validate

_Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]

ENCODING_KEYS = get_type_hints(Encoding)
ALIASES = {"start": "valid", "done": "valid", "sop": "first", "eop": "last"}
"""Other names for the keys of a stream. `start` and `done` also make it a pulse."""


def _table(types: Mapping[str, Any], **required: Any) -> Any:
    """Return a model in which the keys of `types` may be left out."""
    fields: dict[str, Any] = {key: (kind, None) for key, kind in types.items()}
    fields |= {key: (kind, Field(min_length=1)) for key, kind in required.items()}
    return create_model("Table", __base__=Params, **fields)


_stream_keys = get_type_hints(StreamPorts) | ENCODING_KEYS | dict.fromkeys(ALIASES, str)
_stream_keys["fields"] = dict[str, str | list[str]] | list[str]
del _stream_keys["pulse"], _stream_keys["encoding"]
_STREAM, _CONTROL = _table(_stream_keys), _table(get_type_hints(Control))
_PROBE = _table(get_type_hints(ProbePorts), valid=_Names, fields=dict[str, str])
_Encoding = _table(ENCODING_KEYS)


class ResetTable(Params):
    """The table `reset`."""

    port: str
    active: Literal["low", "high"]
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
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)
    defines: dict[str, bool | int | float | str] = Field(default_factory=dict)
    libraries: dict[str, _Names] = Field(default_factory=dict)
    trusted: _Names = Field(default_factory=list)
    unused: _Names = Field(default_factory=list)
    simulator: str | None = None
    compare: Literal["bit-true", "loss"] = Rtl.compare
    clock: str
    reset: ResetTable | None = None
    ties: dict[str, int] = Field(default_factory=dict)
    frame_gap: int | None = None
    patience: int | None = None
    hook: str | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    control: dict[str, Any] | None = None
    streams: dict[str, dict[str, Any]] = Field(default_factory=dict)
    probes: dict[str, dict[str, Any]] = Field(default_factory=dict)


def checked_tables(values: Mapping[str, Any]) -> DutFile:
    """Check a file's values. An inner table keeps only the keys that the file gives."""

    def given(table: type[Params], keys: Mapping[str, Any], name: str) -> dict[str, Any]:
        return validate(table, keys, f"{name}.").model_dump(exclude_unset=True)

    file = validate(DutFile, values)
    file.streams = {n: given(_STREAM, keys, f"streams.{n}") for n, keys in file.streams.items()}
    file.probes = {n: given(_PROBE, keys, f"probes.{n}") for n, keys in file.probes.items()}
    file.control = file.control and given(_CONTROL, file.control, "control")
    return file
