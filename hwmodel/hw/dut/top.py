"""What a design shows to a bench: the ports and parameters of its top."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hwmodel.errors import InputError, suggest
from hwmodel.hw.dut.port_names import is_plain_name, split_port
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import Shell

Direction = Literal["input", "output", "other"]

INSTANCE = "u_design"
"""The user's top inside a shell."""
MAX_MEMBERS = 4096


@dataclass(frozen=True)
class Port:
    """One port, or a member of one. `width` is None where the sources alone do not settle it."""

    name: str
    direction: Direction
    width: int | None
    left: int | None = None
    right: int = 0
    """The index of the lowest bit."""
    has_default: bool = False


@dataclass(frozen=True)
class Top:
    """What a design shows to a bench."""

    name: str
    ports: Mapping[str, Port]
    parameters: Mapping[str, str]
    """Each with its value."""
    has_signal: Callable[[str], bool] = bool
    ignores_case: bool = False
    shell: Shell | None = None
    """Needed if `ports` has members."""
    interfaces: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each port that is an interface, the parameters of that with their values."""

    def key(self, name: str) -> str:
        """Return a name as `ports` spells it."""
        return name.lower() if self.ignores_case else name

    def split(self, text: str) -> tuple[str, int | None, int | None]:
        """Return a port and its range. `a[1]` is an element if `a` has such, and else a bit."""
        text = self.key(text)
        return (text, None, None) if text in self.ports else split_port(text)

    def around(self, rtl: Rtl) -> Rtl:
        """Return a design with the shell as its top, if it needs one."""
        if self.shell is None:
            return rtl
        top = shell_name(self.name)
        return dataclasses.replace(rtl, top=top, shell=self.shell, interfaces={}, joined={})


def shell_name(top: str) -> str:
    """Return the name of the shell around a top."""
    return f"{top}_hwmodel_shell"


def mentioned(rtl: Rtl) -> set[str]:
    """Return every text of a description that may name a port."""

    def texts(value: Any) -> Iterator[str]:
        if dataclasses.is_dataclass(value):
            value = [*vars(value).values()]
        if isinstance(value, str):
            yield value.removeprefix("!")
        elif isinstance(value, Iterable):
            for part in value.items() if isinstance(value, Mapping) else value:
                yield from texts(part)

    parts = rtl.streams, rtl.control, rtl.bus, rtl.ties, rtl.unused, rtl.joined
    return set(texts([*parts, rtl.all_clocks, rtl.all_resets]))


def wire_names(ports: Mapping[str, Port], joined: Mapping[str, str]) -> dict[str, str]:
    """Return the shell's port for each port or member. Those that are joined share one."""
    if len(ports) > MAX_MEMBERS:
        raise InputError(f"the top's ports have over {MAX_MEMBERS:,} members. Use a hook.")
    wires = {name: name for name in ports if is_plain_name(name)}
    taken = {name.lower() for name in wires}
    for name in (name for name in ports if name not in wires):
        wire = "_".join(re.findall(r"[A-Za-z0-9]+", name))
        while wire.lower() in taken:
            wire += "_m"
        wires[name] = wire
        taken.add(wire.lower())
    for name, source in joined.items():
        for each in (name, source):
            if each not in ports or ports[each].direction != "input":
                inputs = [port.name for port in ports.values() if port.direction == "input"]
                raise InputError(f"joined: the top has no input '{each}'. {suggest(each, inputs)}")
        if source in joined or ports[name].width != ports[source].width:
            raise InputError(f"joined: {source} must be as wide as {name}, and not joined itself.")
        wires[name] = wires[source]
    return wires
