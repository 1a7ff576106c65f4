"""Guesses the role of each port of a design, for the draft of a DUT file."""

import collections
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwmodel.hw.dut import buses
from hwmodel.hw.dut.clocking import Clocking
from hwmodel.hw.dut.port_names import is_plain_name, words_of
from hwmodel.hw.dut.top import Port, Top
from hwmodel.hw.dut.wires import FRAMING
from hwmodel.interfaces import Stream

_VALID, _READY = ("tvalid", "valid", "vld"), ("tready", "ready", "rdy")
_MARKS = {"first": ("first", "sop", "sof"), "last": ("tlast", "last", "eop", "eof")}
_FILLERS = {"i", "o", "in", "out", "s", "m", "axis", "cfg", "num", "n", "max"}
_SIDES = {"in": {"in", "input", "s", "llr", "src"}, "out": {"out", "output", "m", "res", "dst"}}
_CLOCK, _RESET = r"\w*(clk|clock)\d*|\w?ck\d*", r"([anxsph]|sys|core)?(rst|reset)[nb]?\d*"
_ENABLE = {"en", "ena", "enable", "ce", "sel", "div"}
_ADDRESS, _DATA = r"[rw]?(addr|address|adr)[ab]?", r"[trw]?data[ab]?|d(in|out)[ab]?"
_WRITE, _READ = r"we[nab]?|wr(en)?|write", r"re[n]?|rd(en)?|read|en[ab]?"


@dataclass
class Table:
    """Some keys of a DUT file, and what the user must check about them."""

    keys: dict[str, Any] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)


class Roles:
    """Hands out a top's ports. `free` has those that have no role yet."""

    def __init__(self, top: Top, clocking: Clocking) -> None:
        self.free, self._top, self._clocking = dict(top.ports), top, clocking
        self._clocks: list[str] = []
        self.joined: dict[str, str] = {}
        self.has_bus, self._bus_clock = False, ""

    def clocks_and_resets(self) -> Table:
        """Take every clock and every reset."""
        table, found = Table(), self._clocking
        named = [p.name for p in self._flags(_CLOCK, "input") if not _ENABLE & {*words_of(p.name)}]
        self._clocks = clocks = self._unjoined([*named, *found.edges], table)
        used = {self.joined.get(name, name): edges for name, edges in found.edges.items()}
        edges = {n: {"edge": "falling"} if used.get(n) == {"falling"} else {} for n in clocks}
        if not clocks:
            table.checks.append('clock = "?"')
        else:
            others = {n: edges[n] for n in clocks if edges[n] or n != clocks[0]}
            table.keys |= {"clock": clocks[0], "clocks": others}
        for origins in found.gated:
            if not origins & {*clocks, *self.joined} and (
                open_ones := sorted(origins & {*self.free})
            ):
                table.checks.append(f"one of {', '.join(open_ones)} is a clock. Give each its role")
                self.free = {n: port for n, port in self.free.items() if n not in origins}
        if clocks[1:]:
            table.checks.append("give each clock its mhz, unless the design works at any ratio")
        named = [port.name for port in self._flags(_RESET, "input")]
        resets = {}
        for name in self._unjoined([*named, *found.resets], table):
            is_low = re.search(r"(rst|reset)\d*_?[nb]i?($|_)|(^|[_.])n_?(rst|reset)", name.lower())
            level = "low" if is_low else "high"
            active = level if name in named else found.resets[name]
            resets[name] = {"active": active, **self._clock_key([name], table, name)}
        if first := next(iter(resets), None):
            table.keys |= {"reset": {"port": first, **resets.pop(first)}, "resets": resets}
        return table

    def bus(self) -> Table | None:
        """Take the ports of AXI4-Lite or APB, if the design has them."""
        for protocol, signals in buses.SIGNALS.items():
            if not (leads := buses.candidates(next(iter(signals)), self.free)):
                continue
            ports: dict[str, str] = {}
            for name, signal in signals.items():
                fitting = buses.candidates(name, self.free)
                fitting = [
                    port for port in fitting if self.free[port].direction == signal.direction
                ]
                shared = [len({*words_of(port)} & {*words_of(leads[0])}) for port in fitting]
                ports |= {name: fitting[shared.index(max(shared))]} if fitting else {}
            if any(name not in ports and s.absent is None for name, s in signals.items()):
                continue
            table, self.has_bus = Table({"protocol": protocol}), True
            # A member of a packed struct exists only once the file names it.
            table.keys["ports"] = {
                name: port
                for name, port in ports.items()
                if buses.candidates(name, self._top.ports) != [port] or not is_plain_name(port)
            }
            table.keys |= self._clock_key(ports.values(), table, "the bus")
            self._bus_clock = table.keys.get("clock", "".join(self._clocks[:1]))
            table.checks.append(
                "list the registers of the bus with their addresses, as size = 0x08"
            )
            self.free = {n: port for n, port in self.free.items() if n not in ports.values()}
            return table
        return None

    def control(self) -> Table:
        """Take the pulses that no stream has taken."""
        table = Table()
        for role, words, direction in (
            ("clear", r"clear|clr|flush|init", "input"),
            ("start", r"start|go", "input"),
            ("done", r"done|finish(ed)?", "output"),
        ):
            if port := self._take(words, direction):
                is_low = words_of(port)[-1] in ("n", "ni", "no")
                table.keys[role] = "!" * is_low + port
        if table.keys:
            ports = [text.removeprefix("!") for text in table.keys.values()]
            table.keys |= self._clock_key(ports, table, "control")
        if "start" in table.keys:
            table.checks.append(
                'add start_at = "after-input" to control if start follows the input'
            )
        if self.has_bus and "done" not in table.keys:
            table.checks.append('name any start and done under control, as done = "status[0]"')
        return table

    def is_named(self, stream: Stream) -> bool:
        """Tell whether a valid port has the stream's name in it."""
        along = "input" if stream.direction == "in" else "output"
        return any(stream.name in words_of(p.name) for p in self._flags("|".join(_VALID), along))

    def stream(self, stream: Stream, is_main: bool, is_alone: bool) -> Table:
        """Take a stream's ports. A main one has many beats. `is_alone` says there is one input."""
        along, against = ("input", "output") if stream.direction == "in" else ("output", "input")
        before, table = {*self.free}, Table()
        keys = table.keys
        keys["valid"] = self._take("|".join(_VALID), along, [stream.name])
        near = [w for w in words_of(keys["valid"] or stream.name) if w not in (*_VALID, "i", "o")]
        if keys["valid"]:
            keys["ready"] = self._take("|".join(_READY), against, near)
        elif is_main and (memory := self._memory(stream, along, against)):
            keys["memory"] = memory
            near = [w for w in words_of(memory["address"]) if not re.fullmatch(_ADDRESS, w)]
            table.checks += [f"the latency of reading {stream.name}"] * ("latency" in memory)
        elif is_main and is_alone:
            pulse = "start" if along == "input" else "done"
            keys[pulse] = self._take(pulse, along)
        fields = self._fields(stream, along, near, table)
        for mark, words in _MARKS.items() if keys["valid"] else ():
            if mark not in fields and any(
                {*near} <= {*words_of(p.name)} for p in self._matching("|".join(words), along)
            ):
                keys[mark] = self._take("|".join(words), along, near)
        counters = self._matching("idx|index" + f"|{_ADDRESS}" * bool(keys["valid"]), along, near)
        if is_main and counters and "memory" not in keys:
            keys["index"] = self.free.pop(counters[0].name).name
            table.checks += [
                f"if {stream.name} comes in another order than its index counts, give memory = "
                f'{{ address = "{keys["index"]}", write = "{keys["valid"]}" }} in place of both'
            ] * bool(along == "output" and keys["valid"])
        fields |= self._packed(
            stream, along, near, [n for n in stream.fields if n not in fields], table
        )
        keys["fields"] = {n: fields[n] for n in (*stream.fields, *stream.derived) if n in fields}
        if (
            is_main
            and along == "output"
            and fields
            and not any(map(keys.get, ("valid", "done", "memory")))
        ):
            keys["latency"] = 1
            table.checks.append(f"{stream.name} has no valid, so give its latency in cycles")
        if taken := before - {*self.free}:
            keys |= self._clock_key(sorted(taken), table, stream.name)
        return table

    def _fields(
        self, stream: Stream, along: str, near: Sequence[str], table: Table
    ) -> dict[str, str]:
        """Take the ports that have the name of a field."""
        fields, limits = {}, {}
        for name in (*stream.fields, *stream.derived):
            format, wanted = stream.fields.get(name), {*words_of(name)} - {*near}
            may_be_narrow = format is None or (along == "input" and not format.signed)
            fitting = [
                port
                for port in self._matching(words_of(name)[-1], along, near)
                if {*words_of(port.name.rpartition(".")[2])} - _FILLERS - {*near}
                == wanted - _FILLERS
                if format is None
                or port.width in (format.bits, None)
                or (may_be_narrow and 1 < (port.width or 0) < format.bits)
            ]
            if fitting:
                port = self.free.pop(fitting[0].name)
                fields[name] = port.name
                if format and port.width and port.width < format.bits:
                    limits[name] = (1 << port.width) - 1
                    table.checks.append(f"the largest {name} that the design takes, under limits")
        table.keys["limits"] = limits
        return fields

    def _packed(
        self, stream: Stream, along: str, near: Sequence[str], missing: Sequence[str], table: Table
    ) -> dict[str, str]:
        """Lay the fields that have no port of their own into a data port, or into an array."""
        if not (missing := [name for name in missing if name != FRAMING]):
            return {}
        bits = [stream.fields[name].bits for name in missing]
        arrays = collections.defaultdict(list)
        for port in self.free.values():
            if port.direction == along and port.name.endswith("]"):
                arrays[port.name.rpartition("[")[0]].append(port)
        for name, elements in arrays.items():
            if [port.width for port in elements] == bits:
                table.checks.append(f"the order of {', '.join(missing)} in {name}")
                ports = sorted(elements, key=lambda port: int(re.findall(r"\d+", port.name)[-1]))
                return {n: self.free.pop(p.name).name for n, p in zip(missing, ports, strict=True)}
        # The widths of an interface are not known until the file gives its parameters.
        wide = [
            port
            for port in self._matching(_DATA, along, near)
            if (port.width or 0) >= sum(bits)
            or self._top.interfaces.get(re.split(r"[.\[]", port.name)[0])
        ]
        is_moved = any(table.keys.values()) or stream.name in _SIDES
        if not (wide and is_moved):
            where = ". Name a register and its bits for it" * self.has_bus
            table.checks += [
                f"no port was found for {name}, of {width} bits{where}"
                for name, width in zip(missing, bits, strict=True)
            ]
            return {}
        port, low, fields = self.free.pop(wide[0].name), wide[0].right, {}
        if len(bits) == 1 and (port.width or 0) <= bits[0]:
            return {missing[0]: port.name}
        for name, width in zip(missing, bits, strict=True):
            fields[name], low = f"{port.name}[{low + width - 1}:{low}]", low + width
        table.checks.append(f"the places of {', '.join(missing)} in {port.name}")
        return fields

    def _memory(self, stream: Stream, along: str, against: str) -> dict[str, Any] | None:
        """A memory is written if an enable goes with the data, and else read."""
        near = [stream.name, *_SIDES[stream.direction]]
        others = _SIDES["out" if stream.direction == "in" else "in"]

        def own(pattern: str, direction: str, hints: Sequence[str] = ()) -> list[Port]:
            ports = self._matching(pattern, direction, [*near, *hints])
            return [port for port in ports if not others & {*words_of(port.name)}]

        writes = [port for port in own(_WRITE, along) if port.width in (1, None)]
        if writes and (addresses := own(_ADDRESS, along, ["waddr", "wr", "w"])):
            address, write = (self.free.pop(ports[0].name).name for ports in (addresses, writes))
            return {"address": address, "write": write}
        # One address may serve for the writes of the input and the reads of the output.
        used = [p for p in self._top.ports.values() if p.direction == against == "input"]
        shared = [p for p in used if any(re.fullmatch(_ADDRESS, w) for w in words_of(p.name))]
        if not (addresses := own(_ADDRESS, against) or shared[:1] * (not self.has_bus)):
            return None
        memory: dict[str, Any] = {"address": addresses[0].name}
        self.free.pop(addresses[0].name, None)
        if reads := [port for port in own(_READ, against) if port.width in (1, None)]:
            memory["read"] = self.free.pop(reads[0].name).name
        return memory | {"latency": 1}

    def _clock_key(self, ports: Iterable[str], table: Table, what: str) -> dict[str, str]:
        """Return the key that names the clock of some ports, unless that is the first."""
        if len(self._clocks) < 2:
            return {}
        ports, found = [*ports], self._clocking.clocks_of
        votes = collections.Counter(
            self.joined.get(clock, clock) for port in ports for clock in sorted(found.get(port, ()))
        )
        ranks = votes.most_common(2)
        if ranks and (len(ranks) == 1 or ranks[0][1] > ranks[1][1]):
            clock = ranks[0][0]
        else:
            words = {word for port in ports for word in words_of(port)}
            others = sorted(self._clocks, key=lambda name: name == self._bus_clock)
            clock = max(others, key=lambda name: len(words & {*words_of(name)}))
            table.checks.append(f"that {what} is on the clock {clock}")
        return {"clock": clock} if clock != self._clocks[0] else {}

    def _unjoined(self, names: Iterable[str], table: Table) -> list[str]:
        """Take some clocks or resets. A member follows the first port or member of its name."""
        leaders: dict[str, str] = {}
        names = [n for n in self._top.ports if n in {*names} and n in self.free]
        for name in sorted(names, key=lambda name: not is_plain_name(name)):
            del self.free[name]
            leader = leaders.setdefault(name.rpartition(".")[2].lower(), name)
            if leader != name:
                self.joined[name] = leader
                table.checks.append(f"that {name} is the same signal as {leader}, under joined")
        return [*leaders.values()]

    def _matching(self, pattern: str, direction: str, near: Sequence[str] = ()) -> list[Port]:
        """Return the ports with a word that matches, sorted by the words shared with `near`."""
        ports = [
            port
            for port in self.free.values()
            if port.direction == direction
            and any(re.fullmatch(pattern, word) for word in words_of(port.name))
        ]
        return sorted(
            ports, key=lambda p: (-len({*words_of(p.name)} & {*near}), len(words_of(p.name)))
        )

    def _flags(self, pattern: str, direction: str, near: Sequence[str] = ()) -> list[Port]:
        return [
            port for port in self._matching(pattern, direction, near) if port.width in (1, None)
        ]

    def _take(self, pattern: str, direction: str, near: Sequence[str] = ()) -> str | None:
        """Give a role to the best port of one bit that fits."""
        ports = self._flags(pattern, direction, near)
        return self.free.pop(ports[0].name).name if ports else None
