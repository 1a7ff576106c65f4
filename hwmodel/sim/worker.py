"""What a worker does: simulate a range of frames, and return their counts."""

import functools
import json
import platform
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.files.dependencies import files_read, forget_digests, module_digest
from hwmodel.interfaces import local
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import Simulator, joined, sums_of
from hwmodel.sim.serialisation import THIS_PROCESS, PackedClass
from hwmodel.sim.shelf import Shelf
from hwmodel.sim.tables import CurveKind, Document
from hwmodel.storage import source_digest

if TYPE_CHECKING:
    from hwmodel.hw.cosimulation.loop import LoopDesign

PIECES = 8
MAX_SHARERS = 16
"""The most links in one task, and so the most that a worker keeps."""
_LINKS = Shelf(MAX_SHARERS)
_LIBRARIES = ("numpy", "scipy", "numba")
_ONE_AT_A_TIME = threading.Lock()
"""A link has scratch arrays, so the threads of one process must take turns."""


class Job(NamedTuple):
    """All that a worker needs to know of an experiment."""

    tables: str
    """As JSON."""
    files: tuple[tuple[str, bytes], ...]
    versions: tuple[tuple[str, str], ...]
    classes: tuple[PackedClass, ...] = ()
    """Those that `register` made known, outside the experiment's own files."""
    modules: tuple[tuple[str, str | None], ...] = ()
    """The user's modules, with their digests."""
    reads: tuple[tuple[str, str], ...] = ()
    """The files that those have read, so that no link is used again once one has changed."""
    design: "LoopDesign | None" = None
    sender: str = THIS_PROCESS

    @classmethod
    def of(cls, experiment: Experiment) -> "Job":
        """Pack an experiment, with the versions of this process."""
        names = (*_LIBRARIES, *experiment.packages())
        tables = experiment.plugin_tables | {"sweep": {experiment.sweep_key: [0]}}
        versions = tuple((name, _version(name)) for name in names)
        classes = tuple(
            PackedClass.of(*key)
            for key, plugin in experiment.classes().items()
            if key in local.registered and not local.file_of(plugin)
        )
        modules = tuple((name, module_digest(name)) for name in experiment.users_modules())
        reads = tuple(files_read(dict(modules)).items())
        files = tuple(experiment.files.items())
        return cls(json.dumps(tables), files, versions, classes, modules, reads, experiment.design)


@dataclass(frozen=True, eq=False)
class Task:
    """The frames `start` to `stop - 1` of one point, or of several whose links share batches."""

    jobs: tuple[Job, ...]
    arithmetic: CurveKind
    value: float
    start: int
    stop: int
    enough_errors: tuple[int, ...]
    """A job ends with the episode that brings so many, since its point is then complete."""


class Done(NamedTuple):
    """What a task counted for one job."""

    pieces: dict[int, Counts]
    """By their first frame. Only the piece in which a point ends may have to run again."""
    seconds_per_frame: float
    """In the task's fastest batch, with all its jobs."""
    reads: Mapping[str, str]
    """The digests of the files that the user's code has read in this worker, by path."""
    first_batch: dict[str, int]
    """`frames` and the sums of the point's first batch, if the task ran that."""


Work = Callable[[Task], list[Done]]


class _Tally:
    """The counts of one job, while a task runs."""

    def __init__(self, job: Job, arithmetic: CurveKind, enough_errors: int) -> None:
        self.job, self.simulator, self.missing = job, _simulator(job, arithmetic), enough_errors
        self.pieces: dict[int, Counts] = {}
        self.first_batch: dict[str, int] = {}
        self._batches: list[Columns] = []
        self._missing_before = enough_errors

    def add(self, columns: Columns) -> None:
        self._batches.append(columns)
        self.missing -= int(columns["frame_errors"].sum())

    def end_piece(self, start: int) -> None:
        if not self._batches:
            return
        if start == 0:
            self.first_batch = sums_of(self._batches[0])
        episode = self.simulator.link.episode_frames
        self.pieces[start] = Counts(start).plus(
            joined(self._batches), self._missing_before, episode
        )
        self._batches, self._missing_before = [], self.missing


def simulate(task: Task) -> list[Done]:
    """Run a task, unless this process differs from the one that made it."""
    with _ONE_AT_A_TIME:
        pairs = zip(task.jobs, task.enough_errors, strict=True)
        tallies = running = [_Tally(job, task.arithmetic, errors) for job, errors in pairs]
        size, seconds_per_frame = tallies[0].simulator.batch_frames, float("inf")
        # A piece that must run again does so for one job, so many jobs can do with few pieces.
        pieces = max(PIECES // len(tallies), 1)
        step = size * -(-(task.stop - task.start) // (size * pieces))
        for start in range(task.start, task.stop, step):
            for first in range(start, min(start + step, task.stop), size):
                if not (running := [tally for tally in running if tally.missing > 0]):
                    break
                frames, began = np.arange(first, min(first + size, task.stop)), time.perf_counter()
                shared: dict[str, Any] | None = {} if running[1:] else None
                for tally in running:
                    tally.add(*tally.simulator.run(task.value, frames, shared=shared))
                seconds = time.perf_counter() - began
                seconds_per_frame = min(seconds_per_frame, seconds / len(frames))
            for tally in tallies:
                tally.end_piece(start)
    return [
        Done(t.pieces, seconds_per_frame, files_read(dict(t.job.modules)), t.first_batch)
        for t in tallies
    ]


@functools.cache
def _version(name: str) -> str:
    return metadata.version(name) if name in _LIBRARIES else f"source code {source_digest(name)}"


_imported_digest = functools.cache(module_digest)
"""A worker keeps the code that it imported first."""


@_LINKS.cached
def _simulator(job: Job, arithmetic: CurveKind) -> Simulator:
    others = [f"{n} has {_version(n)}, not {v}" for n, v in job.versions if _version(n) != v]
    for name, digest in job.modules if job.sender != THIS_PROCESS else ():
        if digest and _imported_digest(name) not in (digest, None):
            others.append(f"{name} has other source code")
    if others:
        raise InputError(
            f"a worker on {platform.node()} is refused, as its {'; '.join(others)}. "
            "Install the same packages everywhere, and start the workers again."
        )
    forget_digests()
    for packed in job.classes:
        packed.unpack()
    # Once glibc has seen a block this large freed, it keeps a batch's arrays on its heap instead
    # of mapping fresh pages for each of them.
    np.empty(31 << 20, np.uint8)
    document = Document.model_validate(json.loads(job.tables))
    experiment = Experiment(document, files=dict(job.files), design=job.design)
    return Simulator(experiment, arithmetic)
