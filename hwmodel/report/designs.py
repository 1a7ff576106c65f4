"""The blocks of a sign-off, each with its RTL, and their co-simulation."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.errors import InputError, blamed_on
from hwmodel.files import OutputFolder
from hwmodel.hw.bench.simulators import choose
from hwmodel.hw.cosimulation.job import LOSS_ONLY, CosimResult, cosim
from hwmodel.hw.cosimulation.loop import LoopDesign
from hwmodel.hw.dut.constraints import beyond_design, beyond_limits, own_stimuli, request_for
from hwmodel.hw.dut.dut_file import Dut, load_dut
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import ModelError, VectorSet
from hwmodel.interfaces import Block, Record, Rtl, Setup, plugin_class
from hwmodel.interfaces.registry import build
from hwmodel.report.verdict import Check
from hwmodel.sim import Experiment, Progress
from hwmodel.sim.tables import Budget


class Design(NamedTuple):
    """A block with the experiment's parameters, and what is to equal it."""

    block: Block
    rtl: Rtl
    simulator: str | None


def find_designs(
    experiment: Experiment,
    given: Experiment,
    budget: Budget,
    rtl: Mapping[str, Rtl],
    files: Iterable[str | Path],
    simulator: str | None,
) -> tuple[list[Design], list[Check]]:
    """Return the blocks that can be co-simulated, and a check for each that cannot."""
    duts: dict[str, Dut] = {}
    for dut in map(load_dut, files):
        if dut.block_name in (*duts, *rtl):
            raise InputError(f"{dut.path} is a second design for the block '{dut.block_name}'.")
        duts[dut.block_name] = dut
    if strays := sorted({*rtl, *duts, *budget.parameters} - set(budget.blocks)):
        raise InputError(f"'{strays[0]}' has RTL or parameters, but is not in signoff.blocks.")
    links = [version.build_link("fixed") for version in (experiment, given)]
    designs, checks = [], []
    for name in dict.fromkeys(budget.blocks):
        with blamed_on(f"{experiment.name}: signoff.blocks"):
            block_class = plugin_class("block", name)
        try:
            derived, other = (block_class.params_for({**k.setup.parts, "link": k}) for k in links)
            if derived != other:
                raise InputError("signoff.link changes its parameters. Make that change in link.")
        except InputError as reason:
            checks.append(Check(name, "inconclusive", f"not co-simulated: {reason}"))
            continue
        with blamed_on(experiment.name):
            block, values = block_with(name, derived, budget)
        # The reference RTL is written for Verilator, whatever runs the user's.
        chosen = simulator if name in (*duts, *rtl) or not (duts or rtl) else None
        if dut_file := duts.get(name):
            # The file may set what the experiment leaves open, such as the largest size.
            free = {k: v for k, v in values.items() if k not in dut_file.tables.model}
            asked = budget.parameters.get(name, {})
            block = dut_file.block({**free, **asked, **derived}, "the experiment")
            designs.append(Design(block, dut_file.rtl(block), chosen or dut_file.simulator))
            continue
        try:
            designs.append(Design(block, rtl.get(name) or block.reference_rtl(), chosen))
        except InputError as reason:
            checks.append(Check(name, "inconclusive", f"not co-simulated: {reason}"))
    if not budget.blocks:
        checks.append(Check("blocks", "inconclusive", "signoff.blocks lists no block"))
    for design in designs:
        choose(design.rtl, design.simulator, None)
    return designs, checks


def loop_design(designs: Sequence[Design]) -> LoopDesign | None:
    """Return the design that is judged by its loss, if there is one."""
    by_loss = [design for design in designs if design.rtl.compare == "loss"]
    if by_loss[1:]:
        raise InputError("only one design can have compare = 'loss': the link's decoder.")
    if not by_loss:
        return None
    with blamed_on(f"{by_loss[0].rtl.file or by_loss[0].rtl.name}: compare = 'loss'"):
        return LoopDesign(*by_loss[0])


def block_with(
    name: str, derived: Mapping[str, Any], budget: Budget
) -> tuple[Block, dict[str, Any]]:
    """Build a block from what `params_for` gave and from `[signoff]`, and return both."""
    asked = budget.parameters.get(name, {})
    with blamed_on(f"signoff.parameters.{name}"):
        if taken := sorted(asked.keys() & derived.keys()):
            raise InputError(f"{taken[0]} follows from the experiment, so set it there.")
        values = {**plugin_class("block", name).signoff_defaults, **asked, **derived}
        return build("block", values, Setup(name, "fixed")), values


def cosimulate(
    design: Design,
    traffic: Sequence[Sequence[Record]],
    seed: int,
    folder: OutputFolder | None,
    progress: Progress | None,
) -> tuple[CosimResult | None, Check]:
    """Run a design on the link's traffic and on the block's own stimuli."""
    block, rtl, simulator = design
    if progress:
        progress(f"co-simulating {block.name}", 0.0)
    captured = [list(block.captured(records)) for records in traffic]
    pins, frames = Pins(block, rtl), [stimulus.inputs for stimulus in itertools.chain(*captured)]
    if reason := beyond_design(pins, frames) or beyond_limits(block, rtl):
        return None, Check(block.name, "fail", f"not co-simulated: {reason}")
    request, fit = request_for(block, rtl, seed), partial(own_stimuli, pins)
    stimuli = itertools.chain(*captured, block.stimuli(request))
    try:
        vectors = VectorSet.from_stimuli(block, fit(stimuli), seed).with_directed(request, fit)
    except ModelError as reason:
        return None, Check(block.name, "fail", f"not co-simulated: {reason}")
    out = folder.path / block.name if folder else None
    outcome = cosim(vectors, rtl, seed=seed, out=out, simulator=simulator)
    # The first traffic is that of the curves, which say nothing of a block that they never use.
    count = sum(map(len, captured)) if captured[0] else 0
    return outcome, judge_block(outcome, count if block.takes_traffic else None)


def judge_block(outcome: CosimResult, captured: int | None = None) -> Check:
    """Take a co-simulation into the verdict. `captured` counts its frames from link traffic."""
    if outcome.fault == LOSS_ONLY:
        detail = (
            f"{outcome.title} keeps the protocol, and repeats its {', '.join(outcome.fields)} in "
            f"every pass of {outcome.frames} frames ({outcome.bench} bench). No value is compared "
            "with the model: only the curve judges them, at this experiment's settings alone"
        )
        return Check(outcome.block, "pass", "; ".join([detail, *outcome.limits()]))
    if not outcome.passed or captured is None:
        return Check(outcome.block, outcome.verdict, outcome.summary())
    if not captured:
        reason = "the link of the curves never used it. Add a point at which transmissions fail"
        return Check(outcome.block, "inconclusive", f"{outcome.summary()}, but {reason}")
    return Check(outcome.block, "pass", f"{outcome.summary()}; {captured} frames are link traffic")
