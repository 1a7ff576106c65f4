"""The Monte-Carlo runner. Frames are counted in index order, whoever simulated them."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.files import OutputFolder, Overrides, held_folder
from hwmodel.sim.counts import Counts
from hwmodel.sim.dispatch import Dispatcher, Wanted
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import NO_DESIGN
from hwmodel.sim.loading import Source, load_experiment
from hwmodel.sim.placing import PROBE, Ask, Asking, Placed, Rates, place
from hwmodel.sim.pool import Pool
from hwmodel.sim.result import Result, ResultBuilder
from hwmodel.sim.tables import CurveKind, Stop
from hwmodel.sim.varied_run import VariedBuilder
from hwmodel.sim.worker import simulate

Progress = Callable[[str, float], None]
"""Is told what is under way, and the share of the work that is done."""

_SAVE_SECONDS = 1.0
_WORK_A_SAVE = 20
"""Where saving is slow, so many times its duration pass before the next."""


def run(
    experiment: Source,
    *,
    overrides: Overrides = (),
    vary: Overrides = (),
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    dut: str | Path | None = None,
    simulator: str | None = None,
) -> Result:
    """Simulate every point of an experiment, by default on all local cores.

    `vary` gives lists of values by key, and every combination of them is run.
    With `out`, the result is stored there as it grows, and a later run goes on from it.
    `scheduler` is the address of a Dask scheduler. `dut` is a DUT file, whose design decodes the
    link's frames on `simulator`, as the further arithmetic `rtl`.

    >>> changes = {"code.k": 40, "arithmetic": "fixed", "sweep.ebn0_db": 0, "stop.frame_errors": 5}
    >>> run("lte-turbo", overrides=changes, workers=1).points[0]["frame_errors"]
    5
    """
    resolved = load_experiment(experiment, overrides, vary)
    if dut is not None:
        resolved = resolved.with_dut(dut, simulator)
    design = resolved.design
    if "rtl" in resolved.document.arithmetic and not design:
        raise InputError(NO_DESIGN)
    workplace = choose_pool(workers, scheduler, resolved.document.cluster)
    with held_folder(out) as folder, design.built() if design else contextlib.nullcontext():
        if resolved.variation:
            varied = VariedBuilder(resolved, folder)
            with workplace as pool:
                try:
                    _Run(varied.builders, pool, progress, varied.save).to_the_end()
                finally:
                    result = varied.finish()
            return result
        builder = ResultBuilder(resolved, folder)
        builder.has_figure = True
        with workplace as pool:
            return run_together([builder], pool, progress)[0]


def run_together(
    builders: Sequence[ResultBuilder], pool: Pool, progress: Progress | None
) -> list[Result]:
    """Run several experiments on one pool. A point that they have in common runs once.

    The caller has locked the builders' folders.
    """
    _Run(builders, pool, progress).to_the_end()
    return [builder.result(complete=True) for builder in builders]


class _Run:
    """Counts the points of some builders, and stores them as it goes. `on_save` follows that."""

    def __init__(
        self,
        builders: Sequence[ResultBuilder],
        pool: Pool,
        progress: Progress | None,
        on_save: Callable[[], None] = lambda: None,
    ) -> None:
        self._builders, self._progress, self._on_save = builders, progress, on_save
        self._dispatcher = Dispatcher(pool, simulate)
        self._unfinished, self._unsaved = set(builders), set[ResultBuilder]()
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def to_the_end(self) -> None:
        descending = [builder for builder in self._builders if builder.experiment.descent]
        listing = [builder for builder in self._builders if builder not in descending]
        try:
            self._count(
                [Wanted(builder, *place) for builder in listing for place in builder.places()]
            )
            self._descend(descending)
        finally:
            for builder in self._builders:
                builder.save(complete=builder not in self._unfinished)
            for builder in self._builders:
                builder.save_figure()

    def _descend(self, builders: list[ResultBuilder]) -> None:
        """Curves wait for the one that is lowest, so that they meet at the points they share."""
        probing = {b: ResultBuilder(b.experiment.replaced(stop=PROBE), None) for b in builders}
        curves: dict[tuple[ResultBuilder, CurveKind], Asking[Placed]] = {}
        for builder in builders:
            experiment, document = builder.experiment, builder.experiment.document
            assert experiment.descent is not None
            probing[builder].simulator = builder.simulator
            for name in document.arithmetic:
                curves[builder, name] = place(
                    experiment.descent, name, document.stop, experiment.sweep_key
                )
        asked = {curve: next(asking) for curve, asking in curves.items()}

        def turn(ask: Ask) -> float:
            return -math.inf if ask.is_probe else ask.value

        while asked:
            first = min(map(turn, asked.values()))
            wanted = {
                curve: Wanted(probing[curve[0]] if ask.is_probe else curve[0], *ask[:2])
                for curve, ask in asked.items()
                if turn(ask) == first
            }
            self._count(list(wanted.values()), 1 - len(asked) / len(curves))
            for (builder, name), point in wanted.items():
                try:
                    asked[builder, name] = curves[builder, name].send(_rates(point))
                except StopIteration as end:
                    builder.placed[name] = end.value
                    del asked[builder, name]
            self._unfinished = {builder for builder, _ in asked}

    def _count(self, wanted: list[Wanted], share_done: float | None = None) -> None:
        """Run some points. `share_done` is given where they are only a step of the run."""
        owners = self._dispatcher.points(wanted)
        shares = {point: point.share_done for point in owners}
        try:
            for point in self._dispatcher.run(owners):
                for builder in owners[point]:
                    point.share_with(builder)
                self._unsaved.update(owners[point])
                if self._progress:
                    experiment, shares[point] = owners[point][0].experiment, point.share_done
                    label = f"{experiment.name}, " if len(self._builders) > 1 else ""
                    label += f"{point.arithmetic}, {experiment.sweep_key} = {point.value:g}"
                    mean = sum(shares.values()) / len(shares)
                    self._progress(label, mean if share_done is None else share_done)
                if time.monotonic() > self._next_save:
                    self._save()
        finally:
            for point, builders in owners.items():
                for builder in builders:
                    point.share_with(builder)
            if share_done is None:
                waiting = {b for point in owners if not point.done for b in owners[point]}
                self._unfinished -= {point.builder for point in wanted} - waiting

    def _save(self) -> None:
        began = time.monotonic()
        while self._unsaved:
            self._unsaved.pop().save(complete=False)
        self._on_save()
        now = time.monotonic()
        self._next_save = now + max(_SAVE_SECONDS, _WORK_A_SAVE * (now - began))


def _rates(point: Wanted) -> Rates:
    link = point.builder.simulator(point.arithmetic).link
    counts = point.builder.counts[point.arithmetic, point.value]
    return counts.rates(link.bits_per_frame, link.episode_frames)


class Curves:
    """The points of one experiment, each run on a pool as far as it is asked for."""

    def __init__(
        self,
        experiment: Experiment,
        pool: Pool,
        folder: OutputFolder | None,
        progress: Progress | None,
    ) -> None:
        self.experiment, self._builder = experiment, ResultBuilder(experiment, folder)
        self.simulator, self._pool, self._progress = self._builder.simulator, pool, progress

    def run(self, arithmetic: CurveKind, value: float, frames: int, errors: int) -> Counts:
        """Return a point's counts, once it has so many frames or so many errors."""
        stop = Stop(frame_errors=errors, max_frames=frames)
        self._builder.experiment = self.experiment.at_point(arithmetic, value, stop)
        run_together([self._builder], self._pool, self._progress)
        return self._builder.counts[arithmetic, value]
