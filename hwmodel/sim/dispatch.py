"""Runs the points of several experiments on one pool, and does their common work once."""

import functools
import json
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from hwmodel.files import assign
from hwmodel.interfaces.params import format_specs
from hwmodel.interfaces.signals import plugins_of
from hwmodel.sim.frames import Simulator
from hwmodel.sim.points import Point
from hwmodel.sim.pool import Pool
from hwmodel.sim.result import ResultBuilder
from hwmodel.sim.tables import CurveKind
from hwmodel.sim.worker import Job, Task, Work


class Wanted(NamedTuple):
    """One point of one experiment."""

    builder: ResultBuilder
    arithmetic: CurveKind
    value: float


class Dispatcher:
    """Equal points run once. Those whose links can share a batch run in the same tasks."""

    def __init__(self, pool: Pool, work: Work) -> None:
        self._pool, self._work = pool, work
        self._job = functools.cache(lambda builder: Job.of(builder.experiment))
        self._essence = functools.cache(self._essential_job)
        self._sharing_key = functools.cache(_sharing_key)

    def points(self, wanted: Iterable[Wanted]) -> dict[Point, list[ResultBuilder]]:
        """Return each distinct point, from where it has come furthest, with all who want it."""
        alike: dict[Hashable, dict[Point, ResultBuilder]] = {}
        for builder, arithmetic, value in dict.fromkeys(wanted):
            stop = builder.experiment.document.stop.model_dump_json()
            point = Point(self._job(builder), arithmetic, value, builder)
            key = self._essence(builder, arithmetic), stop, arithmetic, value
            alike.setdefault(key, {})[point] = builder
        return {max(g, key=lambda p: p.counts.frames): list(g.values()) for g in alike.values()}

    def run(self, points: Iterable[Point]) -> Iterator[Point]:
        """Run tasks until every point is done, and give each point that one has advanced."""
        pool, under_way = self._pool, dict[Task, list[Point]]()
        unfinished = self._groups([point for point in points if not point.done])
        # A user's plugin or design may crash, so it runs only in a worker.
        is_free = unfinished and pool.is_starting and pool.is_default
        may_run_here = is_free and all(map(_is_built_in, unfinished))
        if may_run_here and _simulator(unfinished).prepare():
            pool.begin_here()
        while unfinished:
            for point, group in unfinished.items():
                while len(under_way) < pool.room and (issued := point.next_task(pool, group)):
                    task, under_way[task] = issued
                    pool.submit(self._work, task)
                if len(under_way) >= pool.room:
                    break
            if pool.is_starting and not may_run_here:
                # The workers are still importing, so this process can be first with the decoder.
                _simulator(unfinished).prepare()
            for task, results in pool.finished():
                # An earlier run on this pool may have left tasks that it did not need.
                for owner, done in zip(under_way.pop(task, ()), results, strict=False):
                    owner.take(task, done)
                    if owner.done:
                        unfinished.pop(owner, None)
                    yield owner

    def _groups(self, points: list[Point]) -> dict[Point, list[Point]]:
        """Return for each point those that could share its batches."""
        candidates: dict[Hashable, list[Point]] = {}
        for point in points:
            experiment = point.builder.experiment
            draws = experiment.document.seed, experiment.sweep_key, point.value
            candidates.setdefault((draws, point.arithmetic, point.sizes), []).append(point)
        groups: dict[Point, list[Point]] = {point: [] for point in points}
        for alike in (alike for alike in candidates.values() if alike[1:]):
            by_key: dict[Hashable, list[Point]] = {}
            for point in alike:
                if (key := self._sharing_key(point.builder, point.arithmetic)) is not None:
                    groups[point] = by_key.setdefault(key, [])
                    groups[point].append(point)
        return groups

    def _essential_job(self, builder: ResultBuilder, arithmetic: CurveKind) -> Job:
        """Built-in plugins read their formats only in fixed point. Others may always read them."""
        job = self._job(builder)
        if arithmetic not in ("ideal", "float") or builder.experiment.users_classes():
            return job
        tables = json.loads(job.tables)
        for kind, plugin in plugins_of(builder.simulator(arithmetic).link).items():
            for _, key, _ in format_specs(plugin.params):
                assign(tables, [kind, *key.split(".")], None)
        return job._replace(tables=json.dumps(tables))


def _simulator(points: Iterable[Point]) -> Simulator:
    first = next(iter(points))
    return first.builder.simulator(first.arithmetic)


def _is_built_in(point: Point) -> bool:
    return not (point.builder.experiment.design or point.builder.experiment.users_classes())


def _sharing_key(builder: ResultBuilder, arithmetic: CurveKind) -> Hashable | None:
    link = builder.simulator(arithmetic).link
    key = link.sharing_key()
    return None if key is None else (type(link), key)
