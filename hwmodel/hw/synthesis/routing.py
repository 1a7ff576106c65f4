"""Place and route a mapped design with nextpnr, for its clock rate."""

import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.hw.synthesis.devices import SPEED_GRADE
from hwmodel.hw.synthesis.netlist import TOP, Netlist, inner_name
from hwmodel.hw.synthesis.yowasp import NEXTPNR

_AIM_MHZ = 50
_FLIP_FLOP = {"CEMUX": "1 ", "CLKMUX": "CLK", "GSR": "DISABLED", "LSRMUX": "LSR", "REGSET": "RESET"}


@dataclass(frozen=True)
class Routed:
    """The clock rate and the path that limits it, or why there is none."""

    log: str
    mhz: float | None = None
    critical_path: dict[str, Any] | None = None
    placed_luts: int | None = None
    failure: str | None = None


def route_design(
    netlist: Netlist, clock: str, folder: Path, device: str, seed: int, seconds: float
) -> Routed:
    """Run nextpnr in a folder."""
    design = {"modules": {TOP: _embedded(netlist, clock)}}
    (folder / "embedded.json").write_text(json.dumps(design))
    arguments = [f"--{device}", "--package=CABGA381", f"--speed={SPEED_GRADE}"]
    arguments += [f"--freq={_AIM_MHZ}", "--timing-allow-fail", f"--seed={seed % (2**31 - 1)}"]
    arguments += [f"--top={TOP}", "--json=embedded.json", "--report=report.json"]
    status, log = NEXTPNR.run(arguments, folder, seconds)
    if status is None:
        return Routed(log, failure=f"routing did not end in {seconds:g} s. Raise the timeout")
    if status != 0:
        lines = log.splitlines()
        reason = next((line for line in lines if line.startswith("ERROR")), "".join(lines[-1:]))
        return Routed(log, failure=f"it cannot be placed and routed on the {device}: {reason}")
    report = json.loads((folder / "report.json").read_bytes())
    if len(report["fmax"]) != 1:
        # Paths between clocks are not timed, so no rate would hold for the whole design.
        clocks = ", ".join(report["fmax"]) or "none"
        return Routed(log, failure=f"a clock rate needs one clock, and the design has: {clocks}")
    (timing,) = report["fmax"].values()
    placed = report["utilization"]["TRELLIS_COMB"]["used"]
    return Routed(log, timing["achieved"], _slowest(report["critical_paths"]), placed)


def _embedded(netlist: Netlist, clock: str) -> dict[str, Any]:
    """Return the design with a flip-flop on every bit of every port, and one pin: the clock.

    So ports need no pins, and paths from and to them are timed as they would be inside a chip.
    nextpnr removes no logic, so an input's flip-flop may just hold its value.
    """
    module, ports = netlist.module, netlist.module["ports"]
    used = (bit for net in module["netnames"].values() for bit in net["bits"])
    spare = itertools.count(1 + max(bit for bit in used if isinstance(bit, int)))
    cells = {name: cell for name, cell in netlist.cells.items() if cell["type"] != "$scopeinfo"}
    for name, port in ports.items():
        for index, bit in enumerate(port["bits"]):
            if name != clock and isinstance(bit, int):
                held = bit if port["direction"] == "input" else next(spare)
                cells[f"port {name}[{index}]"] = {
                    "type": "TRELLIS_FF",
                    "parameters": _FLIP_FLOP,
                    "port_directions": {"CLK": "input", "DI": "input", "Q": "output"},
                    "connections": {"CLK": ports[clock]["bits"], "DI": [bit], "Q": [held]},
                }
    return module | {"ports": {clock: ports[clock]}, "cells": cells}


def _slowest(paths: list[dict[str, Any]]) -> dict[str, Any]:
    def delay(path: dict[str, Any]) -> float:
        return float(sum(step["delay"] for step in path["path"]))

    def share(path: dict[str, Any]) -> float:
        """A path between a rising and a falling edge has half a cycle."""
        return delay(path) * (1 if path["from"] == path["to"] else 2)

    slowest = max(
        (path for path in paths if "<async>" not in (path["from"], path["to"])), key=share
    )
    nets = [inner_name(step["net"]) for step in slowest["path"] if "net" in step]
    return {"ns": round(delay(slowest), 3), "nets": [net for net in nets if "$" not in net]}
