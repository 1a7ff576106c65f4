"""The verdict of a synthesis, and its figures. docs/reference/files.md describes each field."""

import collections
import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from hwmodel.files import StoredDocument
from hwmodel.hw.cosimulation.job import CosimResult
from hwmodel.hw.synthesis.devices import DEVICES, SPEED_GRADE, TITLES, Area
from hwmodel.hw.synthesis.memories import Memory
from hwmodel.hw.synthesis.simulation import NetlistRun
from hwmodel.hw.synthesis.throughput import Throughput

_LISTED = 5


@dataclass(frozen=True)
class SynthesisResult(StoredDocument):
    """What one design costs. A figure that was not measured is None."""

    block: str
    device: str
    seed: int
    tools: dict[str, str]
    cosim: CosimResult = field(repr=False)
    failures: list[str] = field(default_factory=list)
    luts: int | None = None
    """LUT4 sites: those of logic, of carry chains and of LUT RAM."""
    flip_flops: int | None = None
    block_rams: int | None = None
    multipliers: int | None = None
    latches: int | None = None
    cells: dict[str, int] = field(default_factory=dict)
    memories: list[Memory] = field(default_factory=list)
    placed_luts: int | None = None
    """`luts`, and the sites that nextpnr adds at the ends of carry chains."""
    mhz: float | None = None
    """After routing."""
    critical_path: dict[str, Any] | None = None
    pace: Throughput | None = None
    notes: list[str] = field(default_factory=list)
    netlist: NetlistRun | None = None
    """What the vectors showed of the cells that Yosys built."""

    @property
    def passed(self) -> bool:
        """Whether the RTL and its netlist equal the model, and it failed no check."""
        return self.cosim.passed and self.netlist is not None and not self.failures

    @property
    def mbps(self) -> float | None:
        """The Mb/s at the routed clock rate."""
        return self.mhz * self.pace.bits / self.pace.cycles if self.mhz and self.pace else None

    def summary(self) -> str:
        """Name the RTL and the device, and say what passed or what failed."""
        if not self.cosim.passed:
            return self.failures[0]
        rtl = self.cosim.rtl
        design = f"{rtl['origin']} RTL {rtl['top']} ({rtl['source_hash'][:16]})"
        device = f"ECP5 {self.device}, speed grade {SPEED_GRADE}"
        good = "the netlist equals the model, with no latch and no large memory outside block RAM"
        return f"{design} on {device}: {'; '.join(self.failures) or good}"

    def rows(self) -> list[tuple[str, str]]:
        """Return each figure that was measured, with its title."""
        if self.luts is None:
            return []
        rows = [
            (title[0].upper() + title[1:], f"{getattr(self, name):,} of {there:,}")
            for title, name, there in zip(TITLES, Area._fields, DEVICES[self.device], strict=True)
        ]
        if self.placed_luts is not None:
            rows.insert(1, ("LUTs placed", f"{self.placed_luts:,}"))
        rows.append(("Latches", f"{self.latches:,}"))
        homes = collections.Counter[str]()
        for memory in self.memories:
            homes[memory.home] += memory.bits
        if homes:
            rows.append(("Memories", ", ".join(f"{n:,} bits in {at}" for at, n in homes.items())))
        rows.append(("Clock", f"{rounded_down(self.mhz)} MHz" if self.mhz else "not routed"))
        if pace := self.pace:
            rate = f"{rounded_down(self.mbps)} Mb/s: " if self.mbps else ""
            cycles = f"{pace.cycles:,.2f}".removesuffix(".00")
            rows.append(("Throughput", f"{rate}{pace.bits:,} bits in {cycles} cycles"))
            rows.append(("Frame timed", pace.frame))
        return rows

    def _content(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            **vars(self),
            "speed_grade": SPEED_GRADE,
            "memories": [dataclasses.asdict(memory) for memory in self.memories],
            "pace": self.pace and dataclasses.asdict(self.pace),
            "netlist": self.netlist and dataclasses.asdict(self.netlist),
            "mbps": self.mbps,
            "cosim": self.cosim.to_dict(),
        }


def rounded_down(rate: float) -> str:
    """Write a rate with three digits or more, and never as more than it is.

    >>> rounded_down(49.99), rounded_down(1234.9), rounded_down(0.12399)
    ('49.9', '1,234', '0.123')
    """
    places = max(2 - math.floor(math.log10(rate)), 0)
    return f"{math.floor(rate * 10**places) / 10**places:,.{places}f}"


def some(names: Iterable[str]) -> str:
    """List the first few different names."""
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_LISTED]) + f" and {len(distinct) - _LISTED} more" * (
        len(distinct) > _LISTED
    )
