"""A DUT file: the user's own RTL, and the model that it is meant to equal."""

import ast
import dataclasses
import functools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.errors import InputError, blamed_on, check_count, shown
from hwmodel.files import match_case, match_key_case, read_bytes, read_toml
from hwmodel.hw.dut import port_check
from hwmodel.hw.dut.checks.layout import is_vhdl
from hwmodel.hw.dut.constraints import fitted_stimuli, request_for
from hwmodel.hw.dut.dut_tables import DutFile, EncodingTable, StreamTable
from hwmodel.hw.dut.file_lists import FileList, existing
from hwmodel.hw.dut.pins import FRAMING, Pins, check_probes
from hwmodel.hw.vectors.sets import MAX_FRAMES, VectorSet
from hwmodel.interfaces import Block, Control, Encoding, ProbePorts, Rtl, Setup, Stream, StreamPorts
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.registry import build, plugin_class, plugin_name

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
        """The one that the file asks for."""
        return self.tables.simulator

    def block(self, others: Mapping[str, Any] | None = None, whose: str = "") -> Block:
        """Return the model. `others` are further parameters, with which the file must agree."""
        others = others or {}
        with blamed_on(self.path):
            ours, theirs = (
                build("block", _merged(*pair), Setup(self.block_name, "fixed"), "model.")
                for pair in ((others, self.tables.model), (self.tables.model, others))
            )
            for key, own, other in _differences(
                *(b.params.model_dump(mode="json") for b in (ours, theirs))
            ):
                raise InputError(f"model.{key} is {shown(own)}, but {whose} has {shown(other)}.")
        block: Block = ours
        return block

    def rtl(self, block: Block | None = None) -> Rtl:
        """Return the design, with its names, directions and widths checked against the sources."""
        block = block or self.block()
        with blamed_on(self.path):
            rtl = self._described(block)
            check_probes(block, rtl)
            rtl = port_check.checked(block, rtl)
            request_for(block, rtl, 1)
            return rtl

    def _described(self, block: Block) -> Rtl:
        tables, folder = self.tables, self.path.absolute().parent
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
        known = {s.name: s for s in block.streams if s.direction != "probe"}
        given = match_key_case(tables.streams, known)
        probes = {s.name: s.fields for s in block.streams if s.direction == "probe"}
        if tables.hook:
            given = {name: StreamTable() for name in known} | given
        streams = {}
        for name, table in given.items():
            with blamed_on(f"streams.{name}"):
                streams[name] = self._ports(table, known.get(name))
        reset, control = tables.reset, tables.control
        if control and (tables.hook or not (control.start or control.done)):
            raise InputError("control needs a start or a done, and goes with no hook.")
        has_vhdl = any(is_vhdl(path.name) for path in files.sources)
        return Rtl(
            tables.top,
            tuple(files.sources),
            {
                name: own
                for name, own in streams.items()
                if own.fields or not tables.hook or own.constants or own.implied
            },
            tables.clock,
            reset.port if reset else None,
            reset.active if reset else "low",
            {name: _parameter(value, has_vhdl) for name, value in tables.parameters.items()},
            tables.ties,
            tuple(tables.unused),
            include_folders=tuple(files.include_folders),
            defines=defines,
            control=Control(**vars(control)) if control else None,
            frame_gap=tables.frame_gap,
            patience=tables.patience,
            reset_cycles=reset.cycles if reset else 8,
            reset_in_mid_frame=bool(reset and reset.mid_frame),
            probes={
                name: dataclasses.replace(
                    ProbePorts(**vars(own)), fields=match_key_case(own.fields, probes.get(name, ()))
                )
                for name, own in match_key_case(tables.probes, probes).items()
            },
            hook=_checked_hook(existing(tables.hook, folder)) if tables.hook else None,
            file=self.path.absolute(),
            trusted=tuple(tables.trusted),
            library_files=tuple(files.library_files),
            libraries={path: name for path, name in libraries.items() if name.lower() != "work"},
            timescale=files.timescale or Rtl.timescale,
        )

    def _ports(self, table: StreamTable, stream: Stream | None) -> StreamPorts:
        table = _respelt(table, [*stream.fields] if stream else [])
        is_output, fields = stream is not None and stream.direction == "out", table.fields
        if table.start if is_output else table.done:
            raise InputError("start is for an input, and done for an output.")
        for keys in (("valid", "start", "done"), ("first", "sop"), ("last", "eop")):
            if len(given := [key for key in keys if getattr(table, key)]) > 1:
                raise InputError(f"give only one of {' and '.join(given)}.")
        if table.during and (table.valid or table.start or table.done):
            raise InputError("during is for an input that has no valid.")
        if self.tables.hook:
            allowed = {"fields", "constants", "implied", *EncodingTable.model_fields}
            if isinstance(fields, dict) or table.model_fields_set - allowed:
                raise InputError("with a hook, a stream names no ports: fields is a list of names.")
            usual = [
                n
                for n in (stream.fields if stream else ())
                if n not in (FRAMING, *table.constants, *table.implied)
            ]
            fields = dict.fromkeys(usual if fields is None else fields, "hook")
        elif isinstance(fields, list):
            raise InputError('fields must give the port of each, as in { a = "s_data[5:0]" }.')
        chosen = {
            key: getattr(table, key) or getattr(self.tables, key)
            for key in EncodingTable.model_fields
        }
        return StreamPorts(
            table.valid or table.start or table.done,
            table.ready,
            fields or {},
            table.per_beat,
            table.first or table.sop,
            table.last or table.eop,
            table.keep,
            table.constants,
            bool(table.start or table.done),
            table.gaps,
            table.during or "frame",
            Encoding(**{key: value for key, value in chosen.items() if value}),
            tuple(table.implied),
            table.noise,
        )


def load_dut(path: str | Path) -> Dut:
    """Read a DUT file."""
    values = read_toml(Path(path))
    with blamed_on(path):
        DutFile.check_version(values)
        tables = validate(DutFile, values)
        plugin_class("block", tables.block)
        tables.block = plugin_name("block", tables.block)
    return Dut(Path(path), tables)


def vectors_for(block: Block, rtl: Rtl, *, seed: int = 1, frames: int | None = None) -> VectorSet:
    """Return the block's own vectors, as they suit a design's constants and outputs."""
    seed = check_count("seed", seed, 0, 2**63 - 1)
    frames = frames and check_count("frames", frames, 0, MAX_FRAMES)
    request = request_for(block, rtl, seed, frames)
    fit = functools.partial(fitted_stimuli, Pins(block, rtl))
    stimuli = list(fit(block.stimuli(request)))
    if not stimuli:
        raise InputError(
            f"block '{block.name}' has no stimulus with the constants {request.constants}."
        )
    return VectorSet.from_stimuli(block, stimuli, seed).with_directed(request, fit)


def _respelt(table: StreamTable, names: list[str]) -> StreamTable:
    """Fields may be in any letter case. Ports may not, as Verilog tells them apart."""
    copy = table.model_copy()
    for key in {"fields", "constants", "implied"} & table.model_fields_set:
        own = getattr(table, key)
        is_list = isinstance(own, list)
        setattr(
            copy,
            key,
            [match_case(n, names) for n in own] if is_list else match_key_case(own, names),
        )
    return copy


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, except for a format, which stands as a whole."""
    merged = dict(base)
    for key, value in match_key_case(over, base).items():
        both = all(
            isinstance(own, Mapping) and "format" not in own for own in (base.get(key), value)
        )
        merged[key] = _merged(base[key], value) if both else value
    return merged


def _differences(own: Any, other: Any, key: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(own, dict) and isinstance(other, dict):
        for name in own:
            yield from _differences(own[name], other.get(name), f"{key}.{name}".lstrip("."))
    elif own != other:
        yield key, own, other


def _define(value: bool | int | float | str) -> int | str:
    return "" if value is True else str(value) if isinstance(value, float) else value


def _parameter(value: bool | int | float | str, for_vhdl: bool) -> int | float | str:
    if isinstance(value, bool):
        return f'"{str(value).lower()}"' if for_vhdl else int(value)
    if isinstance(value, str) and (found := _LITERAL.fullmatch(value)):
        try:
            number = int(found[3].replace("_", ""), _BASES[found[2].lower()])
            return f"{found[1]}'h{number:x}"
        except ValueError:
            raise InputError(f"{shown(value)} is not a sized literal.") from None
    return f'"{value}"' if isinstance(value, str) else value


def _checked_hook(path: Path) -> Path:
    try:
        tree = ast.parse(read_bytes(path, 2**24), path.name)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the hook {path} is not valid Python: {error}.") from None
    defined = {node.name for node in tree.body if isinstance(node, ast.AsyncFunctionDef)}
    for name in sorted({"drive", "monitor"} - defined):
        raise InputError(f"the hook {path} must define `async def {name}(dut, bench)`.")
    return path
