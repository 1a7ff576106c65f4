"""The reads and writes that a bench makes on a design's bus in each frame."""

from dataclasses import dataclass
from typing import Literal

from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.wires import PinStream


@dataclass(frozen=True)
class Access:
    """One read or write of a register."""

    register: str
    address: int
    is_write: bool
    stride: int = 0
    mask: int = 0
    """The bits that a write takes from the stream. The others keep what was last written."""
    pulse: int = 0
    """A bit that is set in this write alone."""
    is_poll: bool = False


@dataclass(frozen=True)
class Job:
    """Accesses that follow one another. A stream's job moves one beat."""

    kind: Literal["prepare", "start", "in", "out", "poll"]
    accesses: list[Access]
    stream: str | None = None


def jobs_of(pins: Pins) -> list[Job]:
    """Return the jobs, the most urgent first.

    A poll follows the clear and the start at once, as `done` must be seen low before it rises.
    """
    registers = pins.registers
    flags = {role: flag for role, flag in pins.flags.items() if flag.bit is not None}

    def access(role: str) -> list[Access]:
        if (flag := flags.get(role)) is None:
            return []
        address = registers[flag.port].address
        if role == "done":
            return [Access(flag.port, address, False, is_poll=True)]
        return [Access(flag.port, address, True, pulse=1 << (flag.bit or 0))]

    def beat(stream: PinStream) -> Job:
        masks: dict[str, int] = {}
        for wire in stream.wires:
            masks[wire.port] = masks.get(wire.port, 0) | (2 << wire.high) - (1 << wire.low)
        is_input = stream.direction == "in"
        accesses = [
            Access(name, register.address, is_input, register.stride or 0, masks[name])
            for name, register in registers.items()
            if name in masks
        ]
        return Job("in" if is_input else "out", accesses, stream.name)

    values = [Access(n, r.address, True) for n, r in registers.items() if r.value is not None]
    jobs = [
        Job("prepare", access("clear") + values + access("done")),
        *(beat(stream) for stream in pins.streams if stream.via == "bus"),
        Job("start", access("start") and access("start") + access("done")),
        Job("poll", access("done")),
    ]
    return [job for job in jobs if job.accesses]
