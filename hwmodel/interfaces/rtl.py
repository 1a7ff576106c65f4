"""A design, and how its ports carry a block's streams. docs/guides/dut.md describes each option."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from hwmodel.errors import InputError, check_count, shown

Sign = Literal["same", "opposite"]
Numbers = Literal["twos-complement", "sign-magnitude", "offset-binary"]
Order = Literal["normal", "reversed"]
StartAt = Literal["before-input", "after-input"]
During = Literal["frame", "input", "first-beat"]
LatencyFrom = Literal["each-beat", "first-beat", "last-beat"]
Edge = Literal["rising", "falling"]
Level = Literal["low", "high"]
BusProtocol = Literal["axi4-lite", "apb"]

MAX_PER_BEAT = 4096
MAX_SOURCE_BYTES = 2**28
MAX_CLOCKS = 8
MAX_CLOCK_RATIO = 100
MAX_LATENCY = 10**6
_VHDL_SUFFIXES = (".vhd", ".vhdl")

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_MEMBERS = rf"(\[\d{{1,5}}\]|\.{_NAME})*"
_BITS = _MEMBERS + r"(\[\d{1,5}:\d{1,5}\])?"
_TEXT = r'"[ !#-\[\]-_a-~]*"'
_REAL = r"-?\d+\.\d+(e[-+]?\d+)?|-?\d+e[-+]?\d+"
# One line that a backslash does not continue, and that opens no comment.
_MACRO = r"(?!.*(/\*|\\$))[ -~]*"
_TIME = r"(1|10|100) ?[munpf]?s"
_LITERAL_BITS = 4096
_INTEGER = r"-?\d+|\d+'h[0-9a-fA-F_]+"
_PARAMETER = f"{_INTEGER}|{_REAL}|{_TEXT}", "a number, a sized literal or plain text"


def check_names(what: str, names: Iterable[str | None], suffix: str = "") -> None:
    """Names go into file names and HDL, so they must be plain identifiers."""
    for name in names:
        if name is not None and not re.fullmatch(_NAME + suffix, name, re.ASCII):
            raise InputError(f"{what} {shown(name)} must be letters, digits and underscores.")


def _check_values(values: Mapping[str, object], pattern: str, rule: str) -> None:
    for name, value in values.items():
        if not re.fullmatch(pattern, str(value), re.ASCII):
            raise InputError(f"{name} = {shown(value)} must be {rule}.")


def _check_choices(owner: object, **kinds: Any) -> None:
    for name, kind in kinds.items():
        if (value := getattr(owner, name)) not in get_args(kind):
            raise InputError(f"{name} = {shown(value)} must be one of {', '.join(get_args(kind))}.")


@dataclass(frozen=True)
class Encoding:
    """How a design writes the values of a stream. The first three act on signed fields."""

    sign: Sign = "same"
    numbers: Numbers = "twos-complement"
    bit_order: Order = "normal"
    """Of the bits of one value."""
    beat_order: Order = "normal"
    """Of the values in a beat. Normally the first has the lowest bits."""
    frame_order: Order = "normal"

    def __post_init__(self) -> None:
        orders = dict.fromkeys(("bit_order", "beat_order", "frame_order"), Order)
        _check_choices(self, sign=Sign, numbers=Numbers, **orders)


@dataclass(frozen=True)
class Clock:
    """One clock of a design. Different clocks are unrelated."""

    mhz: float | None = None
    """Only the ratios count. A clock with no rate runs both faster and slower than the first."""
    edge: Edge = "rising"

    def __post_init__(self) -> None:
        _check_choices(self, edge=Edge)
        if self.mhz is not None and not 0 < self.mhz < 10**6:
            raise InputError(f"mhz = {shown(self.mhz)} must be above 0 and below 1,000,000.")


@dataclass(frozen=True)
class Reset:
    """A further reset of a design. It lets go just after an edge of its clock."""

    active: Level
    clock: str | None = None

    def __post_init__(self) -> None:
        _check_choices(self, active=Level)


@dataclass(frozen=True)
class MemoryPort:
    """A port of a memory that holds a frame, one beat in each word.

    With `write`, the stream's sender writes the words. Without it, the receiver reads them.
    """

    address: str
    write: str | None = None
    read: str | None = None
    """The enable of a read, if there is one."""
    latency: int = 1
    """The cycles from the address of a read to its data."""
    base: int = 0
    stride: int = 1

    def __post_init__(self) -> None:
        check_names("port", [self.address], _BITS)
        check_names("port", [self.write, self.read], _MEMBERS)
        if self.write and self.read:
            raise InputError("a stream's memory has a write or a read, and not both.")
        check_count("latency", self.latency, 0, 64)
        check_count("base", self.base, 0, 2**32 - 1)
        check_count("stride", self.stride, 1, 2**16)


@dataclass(frozen=True)
class Register:
    """A word on a bus. Its name stands for a port in a stream's fields and in `Control`."""

    address: int
    value: int | None = None
    """Is written before each frame, and gives the bits that carry no field."""
    stride: int | None = None
    """For a stream of many beats: how far the address moves with each. A FIFO has 0."""

    def __post_init__(self) -> None:
        check_count("address", self.address, 0, 2**32 - 1)
        check_count("value", self.value or 0, 0, 2**64 - 1)
        check_count("stride", self.stride or 0, 0, 2**16)


@dataclass(frozen=True)
class Bus:
    """A port on which the bench writes and reads a design's registers."""

    protocol: BusProtocol
    registers: Mapping[str, Register]
    ports: Mapping[str, str] = field(default_factory=dict)
    """By the protocol's name for a signal, such as `awvalid`. A DUT file finds the usual names."""
    prefix: Sequence[str] = ()
    """What the names of the ports start with, if several ports could be meant."""
    clock: str | None = None

    def __post_init__(self) -> None:
        _check_choices(self, protocol=BusProtocol)
        check_names("register", self.registers)
        check_names("port", self.ports.values(), _BITS)


@dataclass(frozen=True)
class InterfacePort:
    """The SystemVerilog interface that is connected to a port."""

    name: str | None = None
    """Needed only for a port that is declared as a plain `interface`."""
    parameters: Mapping[str, int | float | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_names("interface or parameter", [self.name, *self.parameters])
        _check_values(self.parameters, *_PARAMETER)


@dataclass(frozen=True)
class Shell:
    """A generated top around a design, which gives each member of its ports a plain port."""

    inner: str
    """The user's own top."""
    file: str
    text: str
    paths: Mapping[str, str]
    """By each plain port, the member that it carries."""


@dataclass(frozen=True)
class StreamPorts:
    """The RTL's ports for one stream. With both, valid and ready follow the AXI4-Stream rules."""

    valid: str | None
    """None for an input of one beat a frame that stands beside another."""
    ready: str | None
    fields: Mapping[str, str | Sequence[str]]
    """The port of each field, with a bit range if need be: `s_data[5:0]`. With several values a
    beat, one that has them all, or a list."""
    per_beat: int = 1
    first: str | None = None
    last: str | None = None
    keep: str | None = None
    """Has a bit for each value of a beat."""
    constants: Mapping[str, int] = field(default_factory=dict)
    """Input fields that have no port, with the one value that the design works with."""
    pulse: bool = False
    """Whether `valid` is a start pulse, or a done signal whose rising edge counts."""
    gaps: bool = True
    """Whether an input may pause inside a frame."""
    during: During = "frame"
    """With no `valid`: how long the values stand."""
    encoding: Encoding = Encoding()
    implied: Sequence[str] = ()
    """Input fields that have no port because the design works them out, such as K from `last`."""
    noise: bool = True
    """Whether an input's data and markers are noise between beats. If not, they are 0."""
    clock: str | None = None
    index: str | None = None
    """Has the number of each beat in its frame, from 0."""
    latency: int | None = None
    """For an output with no `valid`: the cycles by which it follows the block's last input."""
    latency_from: LatencyFrom = "each-beat"
    memory: MemoryPort | None = None
    limits: Mapping[str, int] = field(default_factory=dict)
    """The largest value that the design takes for some settings."""
    tail: bool = True
    """Whether an input takes the beats that the block declares as its tail."""

    def __post_init__(self) -> None:
        check_names("port", [self.valid, self.ready], _MEMBERS)
        listed = [[port] if isinstance(port, str) else port for port in self.fields.values()]
        markers = [self.first, self.last, self.keep, self.index]
        check_names("port", [*markers, *(port for ports in listed for port in ports)], _BITS)
        check_count("per_beat", self.per_beat, 1, MAX_PER_BEAT)
        check_count("latency", self.latency or 0, 0, MAX_LATENCY)
        _check_choices(self, during=During, latency_from=LatencyFrom)


@dataclass(frozen=True)
class Control:
    """A clear pulse, a start pulse and a done signal for each frame.

    Each is a port, or a bit of a register such as `status[0]`. After `!` it is active low.
    """

    start: str | None = None
    done: str | None = None
    start_at: StartAt = "before-input"
    clear: str | None = None
    """May be a reset port, for a design that needs a reset before each frame."""
    clock: str | None = None

    def __post_init__(self) -> None:
        check_names("port", [text.removeprefix("!") for text in self.signals.values()], _MEMBERS)
        _check_choices(self, start_at=StartAt)

    @property
    def signals(self) -> dict[str, str]:
        """Those of `clear`, `start` and `done` that the design has."""
        return {role: text for role in ("clear", "start", "done") if (text := getattr(self, role))}


@dataclass(frozen=True)
class ProbePorts:
    """The signals inside a design, such as `u_core.write`, that carry a probe."""

    valid: Sequence[str]
    """All are high, or low if written with `!`, in each cycle that gives a value."""
    fields: Mapping[str, str]
    index: str | None = None
    """A value's place along the probe's last axis, if they do not come in order."""
    copies: int = 1
    """How many units give values side by side. `[*]` in a signal stands for the unit's number."""
    clock: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.valid, str):
            object.__setattr__(self, "valid", (self.valid,))
        signals = [*(signal.removeprefix("!") for signal in self.valid), *self.fields.values()]
        path = rf"((\[(\d{{1,5}}|\*)\])?\.{_NAME})*"
        check_names("signal", [*signals, self.index], path)
        check_count("copies", self.copies, 1, MAX_PER_BEAT)
        if self.copies > 1 and not all("[*]" in signal for signal in self.fields.values()):
            raise InputError(
                f"copies = {self.copies} needs [*] in each field's signal, as in g_bank[*].value."
            )

    def units(self) -> list["ProbePorts"]:
        """Return the signals of each copy."""

        def unit(at: str) -> ProbePorts:
            return ProbePorts(
                [signal.replace("[*]", at) for signal in self.valid],
                {name: signal.replace("[*]", at) for name, signal in self.fields.items()},
                self.index and self.index.replace("[*]", at),
                clock=self.clock,
            )

        return [unit(f"[{number}]") for number in range(self.copies)]


@dataclass(frozen=True)
class Rtl:
    """A design in SystemVerilog or VHDL."""

    top: str
    sources: tuple[Path, ...]
    streams: Mapping[str, StreamPorts]
    clock: str = "clk_i"
    reset: str | None = "rst_ni"
    reset_active: Level = "low"
    parameters: Mapping[str, int | float | str] = field(default_factory=dict)
    """Numbers, sized hexadecimal literals such as `32'h0003_0001`, or text in double quotes."""
    ties: Mapping[str, int] = field(default_factory=dict)
    """Constant values of input ports that no stream drives."""
    unused: tuple[str, ...] = ()
    """Outputs, or ranges of their bits, that carry no result of the block."""
    include_folders: tuple[Path, ...] = ()
    origin: str = "user"
    """`reference` for a block's own RTL."""
    defines: Mapping[str, int | str] = field(default_factory=dict)
    widths: Mapping[str, int] = field(default_factory=dict)
    """Of the ports that are wider than their fields. Other input bits are 0."""
    control: Control | None = None
    frame_gap: int | None = None
    """If given, a frame starts only so many cycles after the last has come out."""
    patience: int | None = None
    """The cycles that may pass with no beat, in place of the block's own figure."""
    reset_cycles: int = 8
    reset_in_mid_frame: bool = True
    probes: Mapping[str, ProbePorts] = field(default_factory=dict)
    hook: Path | None = None
    """A Python file that drives and watches the design. Fields then name no real port."""
    file: Path | None = None
    """The DUT file that this was read from."""
    file_lists: tuple[Path, ...] = ()
    """The lists that named its sources."""
    trusted: tuple[str, ...] = ()
    """Cells that only a synthesiser sees, and that are taken to equal their stand-ins."""
    library_files: tuple[Path, ...] = ()
    """Those of the sources whose modules count only where no other source defines them."""
    libraries: Mapping[Path, str] = field(default_factory=dict)
    """The library of each VHDL source that is not in the default one."""
    timescale: str = "1ns/1ps"
    """Of the sources that come before the first `timescale directive."""
    folder: Path | None = None
    """Where relative names of data files start. By default beside `file` or the sources."""
    compare: Literal["bit-true", "loss"] = "bit-true"
    """`loss` judges a design that is not meant to equal the model by its own curve."""
    clocks: Mapping[str, Clock] = field(default_factory=dict)
    """Further clocks by port, and `clock` itself if it has a rate or a falling edge."""
    reset_clock: str | None = None
    resets: Mapping[str, Reset] = field(default_factory=dict)
    """Further resets, by port."""
    bus: Bus | None = None
    interfaces: Mapping[str, InterfacePort] = field(default_factory=dict)
    joined: Mapping[str, str] = field(default_factory=dict)
    """Inputs that get the same signal as another, such as the clock of an interface."""
    shell: Shell | None = None
    """Made when a DUT file is read. `top` and all ports are then those of the shell."""

    def __post_init__(self) -> None:
        for name in ("sources", "include_folders", "library_files"):
            given = getattr(self, name)
            paths = [given] if isinstance(given, str | Path) else given
            object.__setattr__(self, name, tuple(Path(path).absolute() for path in paths))
        if not self.sources:
            raise InputError(f"the RTL {shown(self.top)} must have a source file.")
        check_names("module, parameter or define", [self.top, *self.parameters, *self.defines])
        flags = [*self.all_clocks, *self.all_resets, *self.joined, *self.joined.values()]
        check_names("port", [*flags, *self.ties, *self.interfaces], _MEMBERS)
        self._check_clocks()
        check_names("port", self.unused, _BITS)
        check_names("cell or library", [*self.trusted, *self.libraries.values()])
        libraries = {Path(path).absolute(): name.lower() for path, name in self.libraries.items()}
        object.__setattr__(self, "libraries", libraries)
        if strays := {*self.library_files, *libraries} - {*self.sources}:
            raise InputError(f"the library file {min(strays)} must be among the sources.")
        if not re.fullmatch(f"{_TIME} ?/ ?{_TIME}", self.timescale):
            raise InputError(f"the timescale {shown(self.timescale)} must be such as 1ns/1ps.")
        _check_values(self.ties, _INTEGER, "an integer or a sized literal")
        _check_values(self.parameters, *_PARAMETER)
        _check_values(self.defines, _MACRO, "one line of ASCII, with no /* and no \\ at its end")
        check_count("reset_cycles", self.reset_cycles, 1, 1000)
        check_count("frame_gap", self.frame_gap or 0, 0, 10**6)
        check_count("patience", 1 if self.patience is None else self.patience, 1, 10**10)

    def _check_clocks(self) -> None:
        check_count("the number of clocks", len(self.all_clocks), 1, MAX_CLOCKS)
        rates = [clock.mhz for clock in self.all_clocks.values() if clock.mhz]
        if rates and not self.all_clocks[self.clock].mhz:
            raise InputError(f"another clock has a rate, so give the mhz of {self.clock} too.")
        if rates and max(rates) > MAX_CLOCK_RATIO * min(rates):
            raise InputError(f"no clock may be over {MAX_CLOCK_RATIO} times as fast as another.")
        if self.resets and (self.reset is None or self.reset in self.resets):
            raise InputError("give one reset under reset, and only the others under resets.")

    @property
    def name(self) -> str:
        """The user's own top."""
        return self.shell.inner if self.shell else self.top

    @property
    def all_clocks(self) -> dict[str, Clock]:
        """Every clock by its port, starting with `clock`."""
        return {self.clock: Clock(), **self.clocks}

    @property
    def all_resets(self) -> dict[str, Reset]:
        """Every reset by its port."""
        first = {self.reset: Reset(self.reset_active, self.reset_clock)} if self.reset else {}
        return {**first, **self.resets}

    @property
    def may_reset(self) -> bool:
        """Whether a bench may reset it in mid-frame."""
        return bool(self.reset and self.reset_in_mid_frame and not self.hook)

    @property
    def start_folder(self) -> Path:
        """The folder in which the user's own simulator would start."""
        return Path(self.folder or (self.file or self.sources[0]).parent).absolute()

    @property
    def search_path(self) -> list[Path]:
        """Where included files are sought: the include folders, then those of the sources."""
        return list(dict.fromkeys([*self.include_folders, *(s.parent for s in self.sources)]))

    @property
    def verilog_sources(self) -> list[Path]:
        """The sources that are not VHDL."""
        return [path for path in self.sources if path.suffix.lower() not in _VHDL_SUFFIXES]

    @property
    def has_vhdl(self) -> bool:
        """Whether any source is VHDL."""
        return len(self.verilog_sources) < len(self.sources)


def number_of(value: int | float | str) -> int:
    """Return the value of an integer or of a sized literal."""
    width, _, digits = str(value).partition("'h")
    return int("0" + digits.replace("_", ""), 16) if digits else int(width)


def expression(value: int | float | str) -> str:
    """Write a value, a long one in pieces: simulators limit the length of a literal."""
    if isinstance(value, int) and not -(2**31) <= value < 2**31:
        bits = value.bit_length() + 1
        return f"{bits}'sh{value & (1 << bits) - 1:x}"
    width, _, digits = str(value).partition("'h")
    if not (digits and width.isdigit()) or int(width) <= _LITERAL_BITS:
        return str(value)
    bits, number, pieces = int(width), number_of(value), []
    for low in reversed(range(0, bits, _LITERAL_BITS)):
        size = min(_LITERAL_BITS, bits - low)
        pieces.append(f"{size}'h{number >> low & (1 << size) - 1:x}")
    return "{" + ",\n        ".join(pieces) + "}"
