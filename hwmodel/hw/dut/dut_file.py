"""A DUT file: the user's own RTL, and the model that it is meant to equal."""

import ast
import functools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from hwmodel.errors import InputError, blamed_on, check_count, shown
from hwmodel.files import match_case, match_key_case, read_bytes, read_toml
from hwmodel.hw.dut import port_check
from hwmodel.hw.dut.checks.layout import is_vhdl
from hwmodel.hw.dut.constraints import beyond_limits, own_stimuli, request_for
from hwmodel.hw.dut.dut_tables import ALIASES, ENCODING_KEYS, DutFile, checked_tables
from hwmodel.hw.dut.file_lists import FileList, existing
from hwmodel.hw.dut.pins import Pins, check_probes
from hwmodel.hw.dut.wires import FRAMING
from hwmodel.hw.vectors.sets import MAX_FRAMES, VectorSet
from hwmodel.interfaces import (
    Block,
    Bus,
    Clock,
    Control,
    Encoding,
    InterfacePort,
    MemoryPort,
    ProbePorts,
    Register,
    Reset,
    Rtl,
    Setup,
    Stream,
    StreamPorts,
)
from hwmodel.interfaces.registry import build, plugin_class, plugin_name

_T = TypeVar("_T")
_FIELD_KEYS = ("fields", "constants", "implied", "limits")
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_LITERAL = re.compile(r"(\d+)'([bodh])([0-9a-f_]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Dut:
    """What a DUT file says. `load_dut` reads one."""

    path: Path
    tables: DutFile

    @property
    def block_name(self) -> str:
        """The block that the design implements."""
        return self.tables.block

    @property
    def simulator(self) -> str | None:
        """The simulator that the file asks for."""
        return self.tables.simulator

    @property
    def folder(self) -> Path:
        """Where the file's relative paths start."""
        beside = self.path.absolute().parent
        return (
            existing(self.tables.folder, beside, is_folder=True) if self.tables.folder else beside
        )

    def block(self, others: Mapping[str, Any] | None = None, whose: str = "") -> Block:
        """Return the model. `others` are further parameters, with which the file must agree."""
        ours, theirs = self._blocks(others or {})
        if difference := next(_differences_of(ours, theirs), None):
            key, stated, other = difference
            raise InputError(
                f"{self.path}: model.{key} is {shown(stated)}, but {whose} has {shown(other)}."
            )
        return ours

    def block_over(self, others: Mapping[str, Any]) -> tuple[Block, list[str]]:
        """Return the model with `others` wherever the file is silent, and the keys that differ."""
        ours, theirs = self._blocks(others)
        if keys := [key for key, _, _ in _differences_of(ours, theirs)]:
            # Within a table of its own, such as formats, defaults follow the file's values.
            stated = match_key_case(self.tables.model, others)
            ours = self.block({key: value for key, value in others.items() if key not in stated})
        return ours, keys

    def _blocks(self, others: Mapping[str, Any]) -> list[Block]:
        """The model in which the file prevails, and the one in which `others` do."""
        with blamed_on(self.path):
            return [
                build("block", _merged(*pair), Setup(self.block_name, "fixed"), "model.")
                for pair in ((others, self.tables.model), (self.tables.model, others))
            ]

    def rtl(self, block: Block | None = None) -> Rtl:
        """Return the design, with its names, directions and widths checked against the sources."""
        block = block or self.block()
        with blamed_on(self.path):
            rtl = self.described(block)
            check_probes(block, rtl)
            rtl = port_check.checked(block, rtl)
            request_for(block, rtl, 1)
            return rtl

    def described(self, block: Block) -> Rtl:
        """Return the design as the file states it, unchecked."""
        tables, folder = self.tables, self.folder
        files, libraries = FileList(folder), dict[Path, str]()
        for library, names in tables.libraries.items():
            known_before = len(files.sources)
            for name in names:
                files.add(name)
            libraries |= dict.fromkeys(files.sources[known_before:], library)
        if strays := [path for path in libraries if not is_vhdl(path.name)]:
            raise InputError(f"libraries is for VHDL, and {strays[0].name} is not.")
        for name in tables.sources:
            files.add(name)
        included = [existing(name, folder, is_folder=True) for name in tables.include_folders]
        stated = {**files.defines, **tables.defines}
        defines = {n: _define(value) for n, value in stated.items() if value is not False}
        files.defines, files.include_folders = defines, [*included, *files.include_folders]
        files.search_libraries(tables.top)
        reset, control = tables.reset, None if tables.control is None else Control(**tables.control)
        if control and (tables.hook or not control.signals):
            raise InputError("control needs a start or a done or a clear, and goes with no hook.")
        if tables.hook and (tables.bus or tables.interfaces or tables.joined):
            raise InputError("bus, interfaces and joined go with no hook, which drives the ports.")
        has_vhdl = any(is_vhdl(path.name) for path in files.sources)
        return Rtl(
            tables.top,
            tuple(files.sources),
            self._streams(block),
            tables.clock,
            reset.port if reset else None,
            reset.active if reset else "low",
            {name: _parameter(value, has_vhdl) for name, value in tables.parameters.items()},
            tables.ties,
            tuple(tables.unused),
            include_folders=tuple(files.include_folders),
            defines=defines,
            control=control,
            frame_gap=tables.frame_gap,
            patience=tables.patience,
            reset_cycles=reset.cycles if reset else Rtl.reset_cycles,
            reset_in_mid_frame=bool(reset and reset.mid_frame),
            probes=self._probes(block),
            hook=_checked_hook(existing(tables.hook, folder)) if tables.hook else None,
            file=self.path.absolute(),
            folder=folder,
            trusted=tuple(tables.trusted),
            file_lists=tuple(files.lists),
            library_files=tuple(files.library_files),
            libraries={path: name for path, name in libraries.items() if name.lower() != "work"},
            timescale=files.timescale or Rtl.timescale,
            compare=tables.compare,
            clocks=_each(Clock, tables.clocks, "clocks"),
            reset_clock=reset.clock if reset else None,
            resets=_each(Reset, tables.resets, "resets"),
            bus=_bus(tables.bus) if tables.bus else None,
            interfaces=_each(_interface, tables.interfaces, "interfaces"),
            joined=tables.joined,
        )

    def _streams(self, block: Block) -> dict[str, StreamPorts]:
        known = {s.name: s for s in block.streams if s.direction != "probe"}
        streams, hook = {}, self.tables.hook
        implicit: dict[str, dict[str, Any]] = {name: {} for name in known if hook}
        for name, table in (implicit | match_key_case(self.tables.streams, known)).items():
            with blamed_on(f"streams.{name}"):
                ports = self._ports(table, known.get(name))
            if not hook or ports.fields or ports.constants or ports.implied:
                streams[name] = ports
        return streams

    def _ports(self, table: Mapping[str, Any], stream: Stream | None) -> StreamPorts:
        may_be_empty, names = {*ALIASES, *ALIASES.values()}, [*stream.fields] if stream else []
        known = [*names, *stream.derived] if stream else []
        keys = {key: value for key, value in table.items() if value or key not in may_be_empty}
        # Fields may be in any letter case. Ports may not, as Verilog tells them apart.
        for key in keys.keys() & _FIELD_KEYS:
            is_list = isinstance(keys[key], list)
            keys[key] = (
                tuple(match_case(n, known) for n in keys[key])
                if is_list
                else match_key_case(keys[key], known)
            )
        if ("start" if stream and stream.direction == "out" else "done") in keys:
            raise InputError("start is for an input, and done for an output.")
        for alias in sorted(keys.keys() & ALIASES):
            if ALIASES[alias] in keys:
                raise InputError(f"give only one of {ALIASES[alias]} and {alias}.")
            keys[ALIASES[alias]] = keys.pop(alias)
        if "during" in keys and "valid" in keys:
            raise InputError("during is for an input that has no valid.")
        if "latency_from" in keys and "latency" not in keys:
            raise InputError("latency_from needs a latency.")
        fields = keys.pop("fields", None)
        if self.tables.hook:
            if isinstance(fields, dict) or keys.keys() - {*_FIELD_KEYS, *ENCODING_KEYS, "tail"}:
                raise InputError("with a hook, a stream names no ports: fields is a list of names.")
            portless = {FRAMING, *keys.get("constants", ()), *keys.get("implied", ())}
            usual = [name for name in names if name not in portless]
            fields = dict.fromkeys(usual if fields is None else fields, "hook")
        elif isinstance(fields, tuple):
            raise InputError('fields must give the port of each, as in { a = "s_data[5:0]" }.')
        if "memory" in keys:
            keys["memory"] = MemoryPort(**keys["memory"])
        encoding = self.tables.model_dump(include={*ENCODING_KEYS}, exclude_unset=True)
        encoding |= {key: keys.pop(key) for key in keys.keys() & ENCODING_KEYS}
        return StreamPorts(
            keys.pop("valid", None),
            keys.pop("ready", None),
            fields or {},
            pulse=bool(table.get("start") or table.get("done")),
            encoding=Encoding(**encoding),
            **keys,
        )

    def _probes(self, block: Block) -> dict[str, ProbePorts]:
        known = {s.name: s.fields for s in block.streams if s.direction == "probe"}
        probes = {}
        for name, keys in match_key_case(self.tables.probes, known).items():
            fields: Any = match_key_case(keys["fields"], known.get(name, ()))
            probes[name] = ProbePorts(**keys | {"fields": fields})
        return probes


def load_dut(path: str | Path) -> Dut:
    """Read a DUT file."""
    values = read_toml(Path(path))
    with blamed_on(path):
        DutFile.check_version(values)
        tables = checked_tables(values)
        plugin_class("block", tables.block)
        tables.block = plugin_name("block", tables.block)
    return Dut(Path(path), tables)


def vectors_for(block: Block, rtl: Rtl, *, seed: int = 1, frames: int | None = None) -> VectorSet:
    """Return the block's own vectors, as they suit a design's constants and outputs."""
    seed = check_count("seed", seed, 0, 2**63 - 1)
    frames = frames and check_count("frames", frames, 0, MAX_FRAMES)
    request = request_for(block, rtl, seed, frames)
    if reason := beyond_limits(block, rtl):
        raise InputError(f"{reason}. Give the model a value that the design takes.")
    fit = functools.partial(own_stimuli, Pins(block, rtl))
    stimuli = list(fit(block.stimuli(request)))
    if not stimuli:
        raise InputError(
            f"block '{block.name}' has no stimulus with the constants {request.constants}."
        )
    return VectorSet.from_stimuli(block, stimuli, seed).with_directed(request, fit)


def _each(
    make: Callable[..., _T], tables: Mapping[str, Mapping[str, Any]], name: str
) -> dict[str, _T]:
    made = {}
    for key, table in tables.items():
        with blamed_on(f"{name}.{key}"):
            made[key] = make(**table)
    return made


def _bus(table: Mapping[str, Any]) -> Bus:
    return Bus(**{**table, "registers": _each(Register, table["registers"], "bus.registers")})


def _interface(
    name: str | None = None, parameters: Mapping[str, Any] | None = None
) -> InterfacePort:
    return InterfacePort(name, {n: _parameter(v, False) for n, v in (parameters or {}).items()})


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, except for a format, which stands as a whole."""
    merged = dict(base)
    for key, value in match_key_case(over, base).items():
        both = all(
            isinstance(table, Mapping) and "format" not in table for table in (base.get(key), value)
        )
        merged[key] = _merged(base[key], value) if both else value
    return merged


def _differences_of(stated: Block, other: Block) -> Iterator[tuple[str, Any, Any]]:
    return _differences(*(block.params.model_dump(mode="json") for block in (stated, other)))


def _differences(stated: Any, other: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(stated, dict) and isinstance(other, dict):
        for name in stated:
            yield from _differences(stated[name], other.get(name), f"{key}.{name}".lstrip("."))
    elif stated != other:
        yield key, stated, other


def _define(value: bool | int | float | str) -> int | str:
    return "" if value is True else str(value) if isinstance(value, float) else value


def _parameter(value: bool | int | float | str, for_vhdl: bool) -> int | float | str:
    if isinstance(value, bool):
        return f'"{str(value).lower()}"' if for_vhdl else int(value)
    if isinstance(value, str) and (literal := _LITERAL.fullmatch(value)):
        try:
            number = int(literal[3].replace("_", ""), _BASES[literal[2].lower()])
            return f"{literal[1]}'h{number:x}"
        except ValueError:
            raise InputError(f"{shown(value)} is not a sized literal.") from None
    return f'"{value}"' if isinstance(value, str) else value


def _checked_hook(path: Path) -> Path:
    try:
        tree = ast.parse(read_bytes(path, 2**24), path.name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the hook {path} is not valid Python: {error}.") from None
    defined = {node.name for node in tree.body if isinstance(node, ast.AsyncFunctionDef)}
    if missing := {"drive", "monitor"} - defined:
        raise InputError(f"the hook {path} must define `async def {min(missing)}(dut, bench)`.")
    return path
