"""What a netlist in Yosys's JSON holds: cells, latches and registers."""

import collections
import json
from collections.abc import Iterable, Iterator, Set
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from hwmodel.hw.bench import bench_files

TEMPLATES = bench_files.TEMPLATES.overlay(loader=jinja2.PackageLoader("hwmodel.hw.synthesis"))
TOP = "hwmodel_top"
_INSTANCE = "u_dut."
_FLIP_FLOPS = ("$_DFF", "$_SDFF", "$_ALDFF")
_LATCHES = ("$_DLATCH", "$_SR_")
_BLOCK_RAMS = ("DP16KD", "PDPW16KD")


def inner_name(name: str) -> str:
    """Return a signal's path from the design's own top."""
    return name.removeprefix("\\").removeprefix(_INSTANCE)


class Netlist:
    """The flattened design. A bit is a net's number, or a string if it is constant."""

    def __init__(self, path: Path) -> None:
        self.module: dict[str, Any] = json.loads(path.read_bytes())["modules"].get(TOP, {})
        self.cells: dict[str, Any] = self.module.get("cells", {})

    def counts(self) -> dict[str, int]:
        """Return how many cells there are of each type."""
        counted = collections.Counter(cell["type"] for cell in self.cells.values())
        return {kind: counted[kind] for kind in sorted(counted) if kind != "$scopeinfo"}

    def driven(self) -> set[int]:
        """Return the nets that a cell or an input drives."""
        words = [
            port["bits"] for port in self.module["ports"].values() if port["direction"] == "input"
        ]
        for cell in self.cells.values():
            outputs = (
                pin for pin, way in cell.get("port_directions", {}).items() if way == "output"
            )
            words += (cell["connections"][pin] for pin in outputs)
        return {net for word in words for net in nets_of(word)}

    def latches(self) -> list[str]:
        """Name each bit of a netlist of gates that holds a value with no clock edge.

        Yosys builds an `always_comb` that leaves a variable unassigned as a loop of gates, and
        not as a latch, so each loop counts as one.
        """
        held = [*({bit} for bit in self._outputs(_LATCHES)), *self._loops()]
        names = {bit: name for name, bits in reversed(self._signals()) for bit in bits}
        return sorted(
            min((names[bit] for bit in bits if bit in names), default="unnamed") for bits in held
        )

    def registers(self) -> dict[str, int]:
        """Return the flip-flops of each signal in a netlist of gates. None is counted twice."""
        free, widths = self._outputs(_FLIP_FLOPS), {}
        for name, bits in sorted(self._signals(), key=lambda signal: -len(signal[1] & free)):
            if stored := bits & free:
                widths[name] = len(stored)
                free -= stored
        return widths

    def _signals(self) -> list[tuple[str, Set[int]]]:
        """Return the signals that have names, the deepest in the design first."""
        nets = self.module["netnames"]
        named = [name for name, net in nets.items() if not net["hide_name"]]
        named.sort(key=lambda name: -name.count("."))
        return [(inner_name(name), set(nets_of(nets[name]["bits"]))) for name in named]

    def _outputs(self, kinds: tuple[str, ...]) -> set[int]:
        chosen = (cell for cell in self.cells.values() if cell["type"].startswith(kinds))
        return {bit for cell in chosen for bit in nets_of(cell["connections"]["Q"])}

    def _loops(self) -> list[set[int]]:
        paths = [path for cell in self.cells.values() for path in _paths(cell)]
        if not paths:
            return []
        starts, ends = np.array(paths).T
        size = max(starts.max(), ends.max()) + 1
        graph = sparse.csr_array((np.ones(len(paths)), (starts, ends)), shape=(size, size))
        group = csgraph.connected_components(graph, connection="strong")[1]
        closed = np.unique(group[starts[group[starts] == group[ends]]])
        return [set(np.flatnonzero(group == loop).tolist()) for loop in closed]


def nets_of(bits: Iterable[int | str]) -> list[int]:
    """Return the bits that are not constant."""
    return [bit for bit in bits if isinstance(bit, int)]


def _paths(cell: Any) -> Iterator[tuple[int, int]]:
    """Give each input and output of a cell between which there is no register."""
    kind, ports = cell["type"], cell["connections"]
    if kind.startswith((*_FLIP_FLOPS, *_LATCHES, *_BLOCK_RAMS)):
        return
    directions = cell.get("port_directions", {})
    for output in (port for port in ports if directions.get(port) == "output"):
        inputs = [port for port in ports if directions.get(port) == "input"]
        if kind == "TRELLIS_DPR16X4":
            inputs = ["RAD"]
        elif (kind, output) == ("CCU2C", "S0"):
            inputs = [port for port in inputs if not port.endswith("1")]
        starts = [bit for port in inputs for bit in nets_of(ports[port])]
        yield from ((start, end) for start in starts for end in nets_of(ports[output]))
