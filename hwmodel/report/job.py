"""The sign-off: co-simulation, curves, losses, the floor test and the report."""

import contextlib
import dataclasses
import math
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from hwmodel.errors import DesignError, InputError, blamed_on
from hwmodel.files import OutputFolder, Overrides, held_folder, json_bytes
from hwmodel.fixed import Observer
from hwmodel.hw.cosimulation.job import VERDICT_FILES, CosimResult
from hwmodel.interfaces import Rtl, plugin_names
from hwmodel.report.designs import cosimulate, find_designs, loop_design
from hwmodel.report.floor import FOLDER, FloorTest, Plan, floor_test
from hwmodel.report.stages import stage_losses
from hwmodel.report.traffic import capture
from hwmodel.report.verdict import Check, Signoff, judge_loss, unmeasured
from hwmodel.sim import Experiment, Loss, Progress, Result, Source, UnmeasuredError, load_experiment
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.frames import Simulator
from hwmodel.sim.pool import Pool
from hwmodel.sim.result import SIGNOFF_FILES, ResultBuilder
from hwmodel.sim.runner import Curves, run_together
from hwmodel.sim.tables import Budget
from hwmodel.version import __version__

REPORT = SIGNOFF_FILES[0]
_GAPS = {
    "total": ("fixed", "ideal"),
    "architecture": ("float", "ideal"),
    "word_length": ("fixed", "float"),
}
_DESIGN_GAPS = _GAPS | {"total": ("rtl", "ideal"), "design": ("rtl", "fixed")}
_MODELS = ["ideal", "float", "fixed"]
_MONITORED_BITS = 1 << 21


def signoff(
    experiment: Source,
    *,
    overrides: Overrides = (),
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    rtl: Mapping[str, Rtl] | None = None,
    duts: Iterable[str | Path] = (),
    simulator: str | None = None,
    scheduler: str | None = None,
) -> Signoff:
    """Judge an experiment by its table `[signoff]`, in all three arithmetics.

    `out` receives the report, the verdict, the curves and the vectors. `rtl` gives other designs
    than the reference ones, by block, and `duts` does so by DUT files. `simulator` runs those.
    """
    given = load_experiment(experiment, overrides)
    resolved = load_experiment(judged(given), {"arithmetic": _MODELS})
    budget = resolved.document.signoff
    workplace = choose_pool(workers, scheduler, resolved.document.cluster)
    if budget is None:
        raise InputError(
            f"{resolved.name} has no table [signoff]. Add one with blocks, target and max_loss_db."
        )
    with held_folder(out) as folder, contextlib.ExitStack() as stack:
        builder = ResultBuilder(resolved, folder)
        fixed = builder.simulator("fixed")
        if folder:
            # RTL that no longer fits its DUT file must keep no pass.
            known = set(budget.blocks) & set(plugin_names("block"))
            folder.withdraw([*SIGNOFF_FILES, *(f"{b}/{n}" for b in known for n in VERDICT_FILES)])
        designs, checks = find_designs(resolved, given, budget, rtl or {}, duts, simulator)
        if loop := loop_design(designs):
            stack.enter_context(loop.built())
            builder = ResultBuilder(resolved.with_design(loop), folder)
        wanted = any(design.block.takes_traffic for design in designs)
        sources = [resolved, given][: 1 + bool(budget.link)]
        if wanted and resolved.descent:
            with choose_pool(workers, scheduler, resolved.document.cluster) as pool:
                sweep = {resolved.sweep_key: _placed_values(builder, pool, progress)}
            sources = [source.replaced(sweep=sweep) for source in sources]
        traffic = [capture(source) if wanted else [] for source in sources]
        seed = resolved.document.seed
        outcomes = [cosimulate(design, traffic, seed, folder, progress) for design in designs]
        blocks = [result for result, _ in outcomes if result]
        failed = [check.name for _, check in outcomes if check.status == "fail"]
        if loop and loop.block_name in failed:
            obstacle: str | None = "the design has failed its protocol checks"
        else:
            obstacle = fixed.link.why_no_loss()
        with workplace as pool:
            losses, loss_check, floor = _measured(builder, budget, obstacle, pool, progress)
            result, stages = _swept(builder), {}
            if "word_length" in losses:
                stages = stage_losses(resolved, fixed.link, result, budget, pool, folder, progress)
        checks += [floor.check] if floor else []
        outcome = Signoff(
            [loss_check, *(check for _, check in outcomes), *checks],
            losses,
            _saturation(fixed, result, budget),
            blocks,
            _versions(blocks),
            result,
            floor.to_dict(result.sweep_key) if floor else None,
            stage_losses=stages,
        )
        if folder:
            from hwmodel.report.page import render_report

            contents = (render_report(outcome).encode(), json_bytes(outcome.to_dict()))
            folder.write(dict(zip(SIGNOFF_FILES, contents, strict=True)))
    return outcome


def judged(experiment: Experiment) -> Experiment:
    """Return the experiment whose curves a sign-off runs: with `signoff.link` applied."""
    experiment.require_one()
    changes = experiment.document.signoff.link if experiment.document.signoff else {}
    if "name" in changes:
        raise InputError(f"{experiment.name}: signoff.link changes parameters, and not the link.")
    with blamed_on("signoff.link"):
        return load_experiment(experiment, {f"link.{k}": value for k, value in changes.items()})


def _placed_values(builder: ResultBuilder, pool: Pool, progress: Progress | None) -> list[float]:
    """Run the fixed-point curve of a sweep with `down_to`, and return its sweep values."""
    experiment = builder.experiment
    builder.experiment = experiment.replaced(arithmetic=["fixed"])
    run_together([builder], pool, progress)
    builder.experiment = experiment
    return builder.placed["fixed"].values


def _measured(
    builder: ResultBuilder,
    budget: Budget,
    obstacle: str | None,
    pool: Pool,
    progress: Progress | None,
) -> tuple[dict[str, Loss], Check, FloorTest | None]:
    """Run the curves and the floor test. `obstacle` is why no loss can be measured."""
    experiment, folder = builder.experiment, builder.folder
    # The model's curves come first, so that they are whole whatever a design does.
    builder.experiment = experiment.replaced(arithmetic=_MODELS)
    run_together([builder], pool, progress)
    if obstacle:
        return {}, unmeasured(obstacle), None
    builder.experiment = experiment
    try:
        if experiment.design:
            run_together([builder], pool, progress)
        result = _swept(builder)
        losses, check = _losses(result, budget, _DESIGN_GAPS if experiment.design else _GAPS)
        # A design that is over its budget lags everywhere, and has failed already.
        if not losses or check.status == "fail":
            return losses, check, None
        link = builder.simulator("fixed").link
        plan = Plan.of(experiment, link, *_waterfall(result, budget, losses))
        curves = Curves(experiment, pool, folder and OutputFolder(folder.path / FOLDER), progress)
        return losses, check, floor_test(curves, curves, plan)
    except DesignError as fault:
        return {}, Check("loss", "fail", str(fault)), None


def _swept(builder: ResultBuilder) -> Result:
    """The folder may hold the points of other sweeps, which are no part of this verdict."""
    stored, places = builder.result(complete=True), set(builder.places())
    points = [p for p in stored.points if (p["arithmetic"], p[stored.sweep_key]) in places]
    return dataclasses.replace(stored, points=points)


def _losses(
    result: Result, budget: Budget, gaps: Mapping[str, tuple[str, str]]
) -> tuple[dict[str, Loss], Check]:
    losses, reasons = {}, {}
    for name, (of, against) in gaps.items():
        try:
            losses[name] = result.loss(budget.target, budget.metric, of, against)
        except UnmeasuredError as reason:
            reasons[name] = str(reason)
    if "total" in reasons:
        return losses, unmeasured(reasons["total"])
    return losses, judge_loss(losses["total"], budget.max_loss_db, budget.goal)


def _waterfall(result: Result, budget: Budget, losses: dict[str, Loss]) -> tuple[float, float]:
    """Return where `ideal`, or else `float`, reaches the target, and its dB for a tenfold fall."""
    loss, key = next(iter(losses.values())), result.sweep_key
    crossing, curve = loss.crossings[loss.against], result.curve(loss.against)
    last = max(index for index, point in enumerate(curve) if budget.is_short(point))
    before, after = curve[last : last + 2]
    fall = budget.log_ratio(before[budget.metric]) - budget.log_ratio(after[budget.metric])
    return crossing, (after[key] - before[key]) * math.log(10) / fall


def _saturation(fixed: Simulator, result: Result, budget: Budget) -> dict[str, Any]:
    """Count at the last point short of the target, which is where the loss is decided."""
    curve = result.curve("fixed")
    point = ([p for p in curve if budget.is_short(p)] or curve[:1])[-1]
    frames = min(max(_MONITORED_BITS // point["bits_per_frame"], 1), point["frames"])
    counts = fixed.count(point[result.sweep_key], frames, observer=Observer(saturations=True))
    saturated, values = counts.named("saturated"), counts.named("values")
    signals = {
        name: {"saturated": saturated[name], "values": values[name], "share": share}
        for name, share in counts.saturation().items()
    }
    return {result.sweep_key: point[result.sweep_key], "frames": counts.frames, "signals": signals}


def _versions(blocks: list[CosimResult]) -> dict[str, str]:
    versions = {"hwmodel": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "numba", "cocotb")}
    return versions | ({"simulator": blocks[0].simulator} if blocks else {})
