"""The whole of `synth`: co-simulation, mapping, checks of the netlist, routing and files."""

import dataclasses
import math
import numbers
import tempfile
from collections.abc import Callable
from pathlib import Path

from hwmodel.errors import InputError, check_count, shown
from hwmodel.files import OutputFolder, json_bytes
from hwmodel.hw.cosimulation.job import VERDICT_FILES, cosim
from hwmodel.hw.dut.constraints import constrained
from hwmodel.hw.dut.dut_file import vectors_for
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.synthesis import devices, throughput
from hwmodel.hw.synthesis.mapping import Mapped, map_design, yosys_inputs
from hwmodel.hw.synthesis.memories import LARGE_BITS
from hwmodel.hw.synthesis.result import SynthesisResult, rounded_down, some
from hwmodel.hw.synthesis.routing import route_design
from hwmodel.hw.synthesis.simulation import NETLIST, NETLIST_LOG, simulate_netlist
from hwmodel.hw.synthesis.yowasp import NEXTPNR, YOSYS
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl

_RUNS = ("cosim", "repeated")
SYNTHESIS_FILES = (
    *("synth.json", "yosys.log", "nextpnr.log", NETLIST, NETLIST_LOG),
    *(f"{run}/{name}" for run in _RUNS for name in VERDICT_FILES),
)


def require_tools(route: bool = True) -> dict[str, str]:
    """Return the versions of what `synthesise` needs, or raise `MissingToolError`."""
    return {program.package: program.require() for program in (YOSYS, NEXTPNR)[: 1 + bool(route)]}


def synthesise(
    design: Block | VectorSet,
    rtl: Rtl | None = None,
    *,
    device: str = "85k",
    route: bool = True,
    min_mhz: float | None = None,
    large_bits: int = LARGE_BITS,
    seed: int = 1,
    timeout: float = 3600,
    out: str | Path | None = None,
    simulator: str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> SynthesisResult:
    """Measure the area and the clock rate of RTL, by default the block's reference, on an ECP5.

    It must first pass `cosim`, on the given vectors or the block's own, and so must its netlist.
    Their first frame gives the throughput. A memory of `large_bits` or more must be in block RAM.
    `seed` is that of the stimuli, the pauses and the placement. `timeout` is in seconds, for each
    of the two tools and for each pass on the netlist.
    """
    folder = None if out is None else OutputFolder(out)
    if folder:
        folder.withdraw(SYNTHESIS_FILES)
    _check_options(device, route, min_mhz, timeout)
    large_bits = check_count("large_bits", large_bits, 1, 2**40)
    if not isinstance(design, Block | VectorSet):
        raise InputError(f"design must be a block or a VectorSet, not {shown(design)}.")
    tools, report = require_tools(route), progress or (lambda label, share: None)
    block = design if isinstance(design, Block) else design.block
    rtl = rtl or block.reference_rtl()
    inputs, texts = yosys_inputs(rtl), {}
    report(f"co-simulating {block.name}", 0.0)
    vectors = vectors_for(block, rtl, seed=seed) if isinstance(design, Block) else design
    result = _verified(vectors, rtl, device, seed, tools, folder, simulator)
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as name:
        if result.cosim.passed:
            report(f"synthesising {block.name}", 0.1)
            YOSYS.prepare()
            if mapped := map_design(inputs, Path(name), large_bits, timeout):
                result, texts["yosys.log"] = _with_area(result, mapped), mapped.log
            else:
                result.failures.append(f"Yosys did not end in {timeout:g} s. Raise the timeout")
            if mapped and not result.failures:
                report(f"simulating the netlist of {block.name}", 0.25)
                run, files = simulate_netlist(
                    mapped.netlist,
                    rtl,
                    vectors,
                    Path(name),
                    seed=seed,
                    simulator=simulator,
                    timeout=timeout,
                )
                failures = [run.failure] if run.failure else []
                result = dataclasses.replace(result, netlist=run, failures=failures)
                texts |= files
            if mapped and route and result.passed:
                report(f"routing {block.name}", 0.4)
                NEXTPNR.prepare()
                routed = route_design(mapped.netlist, rtl.clock, Path(name), device, seed, timeout)
                texts["nextpnr.log"] = routed.log
                result = dataclasses.replace(
                    result,
                    placed_luts=routed.placed_luts,
                    mhz=routed.mhz,
                    critical_path=routed.critical_path,
                    failures=[*filter(None, [routed.failure or _too_slow(routed.mhz, min_mhz)])],
                )
    if folder:
        kept = {name: text.encode() for name, text in texts.items()}
        folder.write(kept | {"synth.json": json_bytes(result.to_dict())})
    return result


def _check_options(device: str, route: bool, min_mhz: float | None, timeout: float) -> None:
    devices.check_device(device)
    for name, value in (("min_mhz", 1 if min_mhz is None else min_mhz), ("timeout", timeout)):
        if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} must be a finite number above 0, not {shown(value)}.")
    if min_mhz is not None and not route:
        raise InputError("min_mhz needs a clock rate, which only routing gives. Leave one out.")


def _verified(
    vectors: VectorSet,
    rtl: Rtl,
    device: str,
    seed: int,
    tools: dict[str, str],
    folder: OutputFolder | None,
    simulator: str | None,
) -> SynthesisResult:
    """Co-simulate the vectors, and then their first frame over and over."""
    first, second = (folder.path / name if folder else None for name in _RUNS)
    outcome, timed = cosim(vectors, rtl, seed=seed, out=first, simulator=simulator), None
    if outcome.passed:
        played = throughput.repeated(constrained(vectors, Pins(vectors.block, rtl)).vectors)
        again = cosim(played, rtl, seed=seed, out=second, simulator=simulator)
        if again.passed:
            timed = throughput.throughput_of(played, again)
        else:
            outcome = again
    result = SynthesisResult(
        vectors.block.name, device, seed, tools, outcome, pace=timed, notes=[*outcome.notes]
    )
    if not outcome.passed:
        result.failures.append(f"not synthesised, as it fails co-simulation: {outcome.summary()}")
    elif timed is None:
        result.notes.append("The bench did not time the frames, so there is no throughput.")
    return result


def _with_area(result: SynthesisResult, mapped: Mapped) -> SynthesisResult:
    cells, latches = mapped.netlist.counts(), mapped.latches
    failures = [f"latches or loops of logic hold {some(latches)}"] * bool(latches)
    if misplaced := [memory for memory in mapped.memories if memory.misplaced]:
        listed = some(
            f"{memory.name} ({memory.bits:,} bits in {memory.home})" for memory in misplaced
        )
        failures.append(f"large memories are not in block RAM: {listed}")
    if mapped.contested:
        failures.append(f"several drivers contend for {some(mapped.contested)}")
    failures += filter(None, [devices.misfit(cells, result.device)])
    return dataclasses.replace(
        result,
        **devices.area_of(cells)._asdict(),
        latches=len(latches),
        cells=cells,
        memories=mapped.memories,
        failures=failures,
    )


def _too_slow(mhz: float | None, min_mhz: float | None) -> str | None:
    if mhz is None or min_mhz is None or mhz >= min_mhz:
        return None
    return f"it routes at {rounded_down(mhz)} MHz, and {min_mhz:g} MHz are needed"
