"""The keys of a DUT file; docs/guides/dut.md describes them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hwmodel.files import StoredDocument
from hwmodel.interfaces import Params
from hwmodel.interfaces.rtl import MAX_PER_BEAT, During, Numbers, Order, Sign

_Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class EncodingTable(Params):
    """At the top of the file, or for one stream."""

    sign: Sign | None = None
    numbers: Numbers | None = None
    bit_order: Order | None = None
    beat_order: Order | None = None
    frame_order: Order | None = None


class StreamTable(EncodingTable):
    """A table under `streams`."""

    valid: str | None = None
    ready: str | None = None
    start: str | None = None
    done: str | None = None
    fields: dict[str, str | list[str]] | list[str] | None = None
    constants: dict[str, int] = Field(default_factory=dict)
    implied: list[str] = Field(default_factory=list)
    per_beat: int = Field(1, ge=1, le=MAX_PER_BEAT)
    first: str | None = None
    sop: str | None = None
    last: str | None = None
    eop: str | None = None
    keep: str | None = None
    gaps: bool = True
    noise: bool = True
    during: During | None = None


class ResetTable(Params):
    """The table `reset`."""

    port: str
    active: Literal["low", "high"]
    cycles: int = Field(8, ge=1, le=1000)
    mid_frame: bool = True


class ControlTable(Params):
    """The table `control`."""

    start: str | None = None
    done: str | None = None
    start_at: Literal["before-input", "after-input"] = "before-input"


class ProbeTable(Params):
    """A table under `probes`."""

    valid: _Names = Field(min_length=1)
    fields: dict[str, str] = Field(min_length=1)
    index: str | None = None
    copies: int = 1


class DutFile(EncodingTable, StoredDocument):
    """The whole file."""

    format_version: int = StoredDocument.FORMAT_VERSION
    block: str
    top: str
    sources: _Names = Field(min_length=1)
    include_folders: _Names = Field(default_factory=list)
    parameters: dict[str, bool | int | float | str] = Field(default_factory=dict)
    defines: dict[str, bool | int | float | str] = Field(default_factory=dict)
    libraries: dict[str, _Names] = Field(default_factory=dict)
    trusted: _Names = Field(default_factory=list)
    unused: _Names = Field(default_factory=list)
    simulator: str | None = None
    clock: str
    reset: ResetTable | None = None
    ties: dict[str, int] = Field(default_factory=dict)
    frame_gap: int | None = Field(None, ge=0, le=10**6)
    patience: int | None = Field(None, ge=1, le=10**10)
    hook: str | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    control: ControlTable | None = None
    streams: dict[str, StreamTable] = Field(default_factory=dict)
    probes: dict[str, ProbeTable] = Field(default_factory=dict)
