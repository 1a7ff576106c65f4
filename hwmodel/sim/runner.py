"""The Monte-Carlo runner. Frames are counted in index order, whoever simulated them."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.files import OutputFolder, Overrides, held_folder
from hwmodel.sim.counts import Counts
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import NO_DESIGN
from hwmodel.sim.loading import Source, load_experiment
from hwmodel.sim.points import Point
from hwmodel.sim.pool import Pool
from hwmodel.sim.result import Result, ResultBuilder
from hwmodel.sim.tables import CurveKind, Stop
from hwmodel.sim.worker import Job, Task, simulate

Progress = Callable[[str, float], None]
"""Is told what is under way, and the share of the work that is done."""

_SAVE_SECONDS = 1.0


def run(
    experiment: Source,
    *,
    overrides: Overrides = (),
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    dut: str | Path | None = None,
    simulator: str | None = None,
) -> Result:
    """Simulate every point of an experiment, by default on all local cores.

    With `out`, the result is stored there as it grows, and a later run goes on from it.
    `scheduler` is the address of a Dask scheduler. `dut` is a DUT file, whose design decodes the
    link's frames on `simulator`, as the further arithmetic `rtl`.

    >>> changes = {"code.k": 40, "arithmetic": "fixed", "sweep.ebn0_db": 0, "stop.frame_errors": 5}
    >>> run("lte-turbo", overrides=changes, workers=1).points[0]["frame_errors"]
    5
    """
    resolved = load_experiment(experiment, overrides)
    if dut is not None:
        resolved = resolved.with_dut(dut, simulator)
    design = resolved.design
    if "rtl" in resolved.document.arithmetic and not design:
        raise InputError(NO_DESIGN)
    workplace = choose_pool(workers, scheduler, resolved.document.cluster)
    with held_folder(out) as folder, design.built() if design else contextlib.nullcontext():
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
    owners = _shared_points(builders)
    points = list(owners)
    shares = {point: point.share_done for point in points}

    def share(point: Point) -> None:
        for builder in owners[point]:
            point.share_with(builder)

    unsaved: set[ResultBuilder] = set()
    saved = time.monotonic()
    try:
        for point in _work(points, pool):
            share(point)
            unsaved.update(owners[point])
            if progress:
                experiment = owners[point][0].experiment
                label = f"{experiment.name}, " if len(builders) > 1 else ""
                label += f"{point.arithmetic}, {experiment.sweep_key} = {point.value:g}"
                shares[point] = point.share_done
                progress(label, sum(shares.values()) / len(points))
            if time.monotonic() - saved > _SAVE_SECONDS:
                while unsaved:
                    unsaved.pop().save(complete=False)
                saved = time.monotonic()
    finally:
        for point in points:
            share(point)
        unfinished = {builder for p in points if not p.done for builder in owners[p]}
        for builder in builders:
            builder.save(complete=builder not in unfinished)
        for builder in builders:
            builder.save_figure()
    return [builder.result(complete=True) for builder in builders]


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


def _shared_points(builders: Sequence[ResultBuilder]) -> dict[Point, list[ResultBuilder]]:
    """Return each distinct point, from where it has come furthest, with all who want it."""
    alike: dict[tuple[Job, str, CurveKind, float], dict[Point, ResultBuilder]] = {}
    for builder in builders:
        experiment = builder.experiment
        job, stop = Job.of(experiment), experiment.document.stop.model_dump_json()
        for arithmetic in experiment.document.arithmetic:
            for value in experiment.sweep_values:
                point = Point(job, arithmetic, value, builder)
                alike.setdefault((job, stop, arithmetic, value), {})[point] = builder
    return {max(g, key=lambda p: p.counts.frames): list(g.values()) for g in alike.values()}


def _work(points: list[Point], pool: Pool) -> Iterator[Point]:
    """Run tasks until every point is done, and give each point that one has advanced."""
    under_way: dict[Task, Point] = {}
    unfinished = dict.fromkeys(point for point in points if not point.done)
    while unfinished:
        for point in unfinished:
            while len(under_way) < pool.room and (task := point.next_task(pool)):
                under_way[task] = point
                pool.submit(simulate, task)
            if len(under_way) >= pool.room:
                break
        for task, done in pool.finished():
            # An earlier run on this pool may have left tasks that it did not need.
            if owner := under_way.pop(task, None):
                owner.take(task, done)
                if owner.done:
                    unfinished.pop(owner, None)
                yield owner
