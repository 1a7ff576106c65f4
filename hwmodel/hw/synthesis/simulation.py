"""Run the vectors on the netlist that Yosys built."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hwmodel.hw.bench.passes import passes_of
from hwmodel.hw.bench.session import Session
from hwmodel.hw.dut.constraints import constrained
from hwmodel.hw.synthesis.cells import NoModelError, netlist_text
from hwmodel.hw.synthesis.netlist import Netlist
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl
from hwmodel.storage import sha256, write_whole

NETLIST, NETLIST_LOG = "netlist.sv", "netlist.log"
_LATER_VALUES = 100_000
"""A netlist is slow, so a pass after the first stops at the frame that reaches so many values."""


@dataclass(frozen=True)
class NetlistRun:
    """What the vectors showed of a netlist."""

    failure: str | None
    source_hash: str | None = None
    """SHA-256 of netlist.sv."""
    simulator: str | None = None
    frames: dict[str, int] = field(default_factory=dict)
    """How many frames each pass that ran had."""


def simulate_netlist(
    netlist: Netlist,
    rtl: Rtl,
    vectors: VectorSet,
    folder: Path,
    *,
    seed: int,
    simulator: str | None,
    timeout: float,
) -> tuple[NetlistRun, dict[str, str]]:
    """Run the passes of `cosim` on a netlist of `rtl`. Return the outcome, and files to keep."""
    try:
        text = netlist_text(netlist, rtl)
    except NoModelError as reason:
        return NetlistRun(f"the netlist cannot be simulated: {reason}, which has no model"), {}
    write_whole(folder / NETLIST, text.encode())
    built = dataclasses.replace(
        rtl,
        sources=(folder / NETLIST,),
        origin="netlist",
        include_folders=(),
        library_files=(),
        defines={},
        probes={},
        shell=None,
        ties=rtl.ties if rtl.hook else {},
    )
    frames: dict[str, int] = {}
    logs, failure = [], None
    with Session(vectors.block, built, simulator=simulator) as session:
        passes = passes_of(built, constrained(vectors, session.pins).vectors, seed, is_quick=False)
        for label, (planned, conditions) in passes.items():
            # The cells power up in one state.
            if conditions.is_power_up:
                continue
            played = _shortened(planned) if frames else planned
            run = session.run(played, conditions, timeout=timeout)
            frames[label] = len(played.frames)
            logs.append(run.log)
            if run.failure:
                lead = "the netlist that Yosys built fails where the RTL passes"
                failure = f"{lead} ({label}): {run.failure}"
                break
    outcome = NetlistRun(failure, sha256(text.encode()), session.choice.label, frames)
    return outcome, {NETLIST: text, NETLIST_LOG: "\n".join(logs)}


def _shortened(vectors: VectorSet) -> VectorSet:
    totals = np.cumsum([sum(map(len, frame.values())) for frame in vectors.frames])
    count = max(int(np.searchsorted(totals, _LATER_VALUES)) + 1, 2)
    return vectors if count >= len(totals) else vectors.subset(range(count))
