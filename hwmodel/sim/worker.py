"""What a worker does: simulate a range of frames, and return their counts."""

import functools
import json
import platform
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.files.dependencies import files_read, forget_digests, module_digest
from hwmodel.interfaces import local
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import Simulator, joined, sums_of
from hwmodel.sim.serialisation import THIS_PROCESS, PackedClass
from hwmodel.sim.tables import CurveKind, Document
from hwmodel.storage import source_digest

if TYPE_CHECKING:
    from hwmodel.hw.cosimulation.loop import LoopDesign

PIECES = 8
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
    """The frames `start` to `stop - 1` of one point."""

    job: Job
    arithmetic: CurveKind
    value: float
    start: int
    stop: int
    enough_errors: int
    """The task ends with the episode that brings this many, since the point is then complete."""


class Done(NamedTuple):
    """What a task counted."""

    pieces: dict[int, Counts]
    """By their first frame. Only the piece in which a point ends may have to run again."""
    seconds_per_frame: float
    """In the fastest batch."""
    reads: Mapping[str, str]
    """The digests of the files that the user's code has read in this worker, by path."""
    first_batch: dict[str, int]
    """`frames` and the sums of the point's first batch, if the task ran that."""


def simulate(task: Task) -> Done:
    """Run a task, unless this process differs from the one that made it."""
    with _ONE_AT_A_TIME:
        simulator = _simulator(task.job, task.arithmetic)
        size, episode = simulator.batch_frames, simulator.link.episode_frames
        step = size * -(-(task.stop - task.start) // (size * PIECES))
        pieces, missing, seconds_per_frame = {}, task.enough_errors, float("inf")
        first_batch: dict[str, int] = {}
        for start in range(task.start, task.stop, step):
            batches: list[Columns] = []
            errors, began = 0, time.perf_counter()
            for columns in simulator.run(
                task.value, np.arange(start, min(start + step, task.stop))
            ):
                batches.append(columns)
                errors += int(columns["frame_errors"].sum())
                ended = time.perf_counter()
                seconds_per_frame, began = (
                    min(seconds_per_frame, (ended - began) / len(columns["frame_errors"])),
                    ended,
                )
                if errors >= missing:
                    break
            if start == 0:
                first_batch = sums_of(batches[0])
            pieces[start] = Counts(start).plus(joined(batches), missing, episode)
            if (missing := missing - errors) <= 0:
                break
    return Done(pieces, seconds_per_frame, files_read(dict(task.job.modules)), first_batch)


@functools.cache
def _version(name: str) -> str:
    return metadata.version(name) if name in _LIBRARIES else f"source code {source_digest(name)}"


_imported_digest = functools.cache(module_digest)
"""A worker keeps the code that it imported first."""


@functools.lru_cache(maxsize=3)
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
