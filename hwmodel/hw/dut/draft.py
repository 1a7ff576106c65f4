"""Drafts a DUT file from the names and widths of a design's ports."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hwmodel.hw.dut.file_lists import FileList
from hwmodel.hw.dut.pins import FRAMING
from hwmodel.hw.dut.ports import read_top
from hwmodel.hw.dut.top import Port
from hwmodel.interfaces import Rtl, Setup, Stream
from hwmodel.interfaces.registry import build

_VALID, _READY = ("tvalid", "valid", "vld"), ("tready", "ready", "rdy")
_MARKS = {"first": ("first", "sop", "sof"), "last": ("tlast", "last", "eop", "eof")}
_FILLERS = {"i", "o", "in", "out", "s", "m", "axis"}


def draft_dut(
    block: str,
    sources: Sequence[str | Path],
    *,
    top: str | None = None,
    model: Mapping[str, Any] | None = None,
    folder: str | Path = ".",
) -> str:
    """Return the text of a DUT file that is to lie in `folder`. Each open point is marked CHECK."""
    streams = build("block", model or {}, Setup(block, "fixed")).streams
    files = FileList(Path(folder).absolute())
    for name in sources:
        files.add(str(Path(name).absolute()))
    files.search_libraries(top)
    design = Rtl(
        top or "top",
        tuple(files.sources),
        {},
        defines=files.defines,
        include_folders=tuple(files.include_folders),
        library_files=tuple(files.library_files),
        folder=files.start,
    )
    top_module = read_top(design, guess=top is None)
    ports = _Ports(top_module.ports)
    listed = [Path(os.path.relpath(name, folder)).as_posix() for name in sources]
    lines = [
        "format_version = 1",
        *(
            _line(*pair)
            for pair in (("block", block), ("top", top_module.name), ("sources", listed))
        ),
    ]
    clock, reset = (
        ports.take(r"a?(clk|clock|ck)", "input"),
        ports.take(r"[anx]?(rst|reset)[nb]?", "input"),
    )
    lines.append(_line("clock", clock) if clock else '# CHECK: clock = "?"')
    if reset:
        is_low = re.search(r"(rst|reset)_?[nb]i?($|_)|(^|_)n_?(rst|reset)", reset.lower())
        lines.append(_line("reset", {"port": reset, "active": "low" if is_low else "high"}))
    moving = [stream for stream in streams if stream.direction != "probe"]
    # Streams whose names the ports have choose first, and then those of many beats.
    order = sorted(moving, key=lambda s: (not ports.named(s), s.name not in ("in", "out")))
    tables = {stream.name: ports.stream(stream) for stream in order}
    if idle := [port.name for port in ports.free.values() if port.direction == "input"]:
        check = f"  # CHECK: inputs that found no role are tied to 0: {', '.join(idle)}"
        lines.append(_line("ties", dict.fromkeys(idle, 0)) + check)
    if idle := [port.name for port in ports.free.values() if port.direction == "output"]:
        lines.append(f"# {_line('unused', idle)}  # outputs that found no role")
    if top_module.parameters:
        lines += [
            "",
            "[parameters]",
            *(f"# {n} = {v[:60]}" for n, v in top_module.parameters.items() if "\n" not in v),
        ]
    lines += ["", "[model]", *(_line(key, value) for key, value in (model or {}).items())]
    for stream in moving:
        lines += ["", *tables[stream.name]]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_line(*pair) for pair in value.items()) + " }"
    return (
        "[" + ", ".join(map(_toml, value)) + "]"
        if isinstance(value, list)
        else json.dumps(value, ensure_ascii=False)
    )


def _line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())


class _Ports:
    """The ports that have no role yet."""

    def __init__(self, ports: Mapping[str, Port]) -> None:
        self.free = dict(ports)

    def matching(self, pattern: str, direction: str, near: Sequence[str] = ()) -> list[Port]:
        """Return the ports with a word that matches, sorted by the words shared with `near`."""
        ports = [
            port
            for port in self.free.values()
            if port.direction == direction
            and any(re.fullmatch(pattern, w) for w in _words(port.name))
        ]
        return sorted(ports, key=lambda p: (-len({*_words(p.name)} & {*near}), len(_words(p.name))))

    def take(self, pattern: str, direction: str, near: Sequence[str] = ()) -> str | None:
        """Give a role to the best port of one bit that fits."""
        ports = [p for p in self.matching(pattern, direction, near) if p.width in (1, None)]
        return self.free.pop(ports[0].name).name if ports else None

    def named(self, stream: Stream) -> bool:
        along = "input" if stream.direction == "in" else "output"
        return any(stream.name in _words(p.name) for p in self.matching("|".join(_VALID), along))

    def stream(self, stream: Stream) -> list[str]:
        along, against = ("input", "output") if stream.direction == "in" else ("output", "input")
        keys: dict[str, Any] = {"valid": self.take("|".join(_VALID), along, [stream.name])}
        near = [w for w in _words(keys["valid"] or stream.name) if w not in (*_VALID, "i", "o")]
        if keys["valid"]:
            keys["ready"] = self.take("|".join(_READY), against, near)
        elif stream.name in ("in", "out"):
            pulse = "start" if along == "input" else "done"
            keys[pulse] = self.take(pulse, along)
        fields = {}
        for name, format in stream.fields.items():
            wanted = {*_words(name)}
            fitting = [
                port
                for port in self.matching(_words(name)[-1], along, near)
                if {*_words(port.name)} - _FILLERS - {*near} == wanted - {*near}
                and port.width in (format.bits, None)
            ]
            if fitting:
                fields[name] = self.free.pop(fitting[0].name).name
        for mark, words in _MARKS.items() if keys["valid"] else ():
            if mark not in fields and any(
                {*near} <= {*_words(p.name)} for p in self.matching("|".join(words), along)
            ):
                keys[mark] = self.take("|".join(words), along, near)
        missing = [name for name in stream.fields if name not in (*fields, FRAMING)]
        remarks = []
        if missing:
            bits = [stream.fields[name].bits for name in missing]
            buses = [
                p
                for p in self.matching(r"t?data|d(in|out)", along, near)
                if (p.width or 0) >= sum(bits)
            ]
            if buses and any(keys.values()):
                bus, low = self.free.pop(buses[0].name), 0
                for name, width in zip(missing, bits, strict=True):
                    whole = width == bus.width
                    ends = f"[{bus.right + low + width - 1}:{bus.right + low}]"
                    fields[name], low = bus.name + ends * (not whole), low + width
                remarks += [f"# CHECK: the places of {', '.join(missing)} in {bus.name}"] * (
                    not whole
                )
            else:
                remarks += [
                    f"# CHECK: no port was found for {n}, of {b} bits"
                    for n, b in zip(missing, bits, strict=True)
                ]
        keys["fields"] = {name: fields[name] for name in stream.fields if name in fields}
        lines = [_line(key, value) for key, value in keys.items() if value]
        return [f"{'' if lines else '# '}[streams.{stream.name}]", *lines, *remarks]
