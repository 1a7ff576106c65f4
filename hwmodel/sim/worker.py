"""What a worker does: simulate a range of frames, and return their counts."""

import functools
import json
import platform
import threading
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.files.dependencies import files_read, forget_digests, module_digest, watched
from hwmodel.interfaces import Arithmetic, Batch, Link, local
from hwmodel.kernels import Draws
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.serialisation import THIS_PROCESS, Shipped
from hwmodel.sim.tables import Document
from hwmodel.storage import source_digest

PIECES = 8
MAX_PIECE_FRAMES = 1 << 16
_LIBRARIES = ("numpy", "scipy", "numba")
_ONE_AT_A_TIME = threading.Lock()
"""A link has scratch arrays, so the threads of one process must take turns."""


class Job(NamedTuple):
    """All that a worker needs to know of an experiment."""

    tables: str
    """As JSON."""
    files: tuple[tuple[str, bytes], ...]
    versions: tuple[tuple[str, str], ...]
    classes: tuple[Shipped, ...] = ()
    """Those that `register` made known, outside the experiment's own files."""
    modules: tuple[tuple[str, str | None], ...] = ()
    """The user's modules, with their digests."""
    reads: tuple[tuple[str, str], ...] = ()
    """The files that those have read, so that no link is used again once one has changed."""
    sender: str = THIS_PROCESS

    @classmethod
    def of(cls, experiment: Experiment) -> "Job":
        """Pack an experiment, with the versions of this process."""
        names = (*_LIBRARIES, *experiment.packages())
        tables = experiment.plugin_tables | {"sweep": {experiment.sweep_key: [0]}}
        versions = tuple((name, _version(name)) for name in names)
        classes = tuple(
            Shipped.of(*key)
            for key, found in experiment.classes().items()
            if key in local.registered and not local.file_of(found)
        )
        modules = tuple((name, module_digest(name)) for name in experiment.users_modules())
        reads = tuple(files_read(dict(modules)).items())
        files = tuple(experiment.files.items())
        return cls(json.dumps(tables), files, versions, classes, modules, reads)


@dataclass(frozen=True, eq=False)
class Task:
    """The frames `start` to `stop - 1` of one point."""

    job: Job
    arithmetic: Arithmetic
    value: float
    start: int
    stop: int
    enough_errors: int
    """The task ends with the episode that brings this many, since the point is then complete."""
    monitor: bool = False


class Done(NamedTuple):
    """What a task counted."""

    pieces: dict[int, Counts]
    """By their first frame. Only the piece in which a point ends may have to run again."""
    pace: float
    """The seconds that the fastest batch took a frame."""
    reads: Mapping[str, str]
    """The digests of the files that the user's code has read in this worker, by path."""
    first_batch: dict[str, int]
    """`frames` and the sums of the point's first batch, if the task ran that."""


def simulate(task: Task) -> Done:
    """Run a task, unless this process differs from the one that made it."""
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        # The result reports the share over all frames instead.
        warnings.simplefilter("ignore", SaturationWarning)
        experiment, link = _link(task.job, task.arithmetic)
        size = whole_episodes(link, link.batch_frames)
        step = size * -(-(task.stop - task.start) // (size * PIECES))
        pieces, missing, pace = {}, task.enough_errors, float("inf")
        first_batch: dict[str, int] = {}
        for start in range(task.start, task.stop, step):
            batches: list[Columns] = []
            errors = 0
            for first in range(start, min(start + step, task.stop), size):
                frames = np.arange(first, min(first + size, task.stop))
                draws = Draws(experiment.document.seed, task.value, frames)
                batch = Batch(experiment.sweep_key, task.value, draws, task.monitor)
                began = time.perf_counter()
                batches.append(columns_of(link, batch))
                pace = min(pace, (time.perf_counter() - began) / len(frames))
                if first == 0:
                    first_batch = sums_of(batches[0])
                errors += int(batches[-1]["frame_errors"].sum())
                if errors >= missing:
                    break
            pieces[start] = Counts(start).plus(joined(batches), missing, link.episode_frames)
            if (missing := missing - errors) <= 0:
                break
    return Done(pieces, pace, files_read(dict(task.job.modules)), first_batch)


def sums_of(columns: Columns) -> dict[str, int]:
    """Return `frames`, and the sum of each column."""
    sums = {name: int(column.sum()) for name, column in columns.items()}
    return {"frames": len(columns["bit_errors"]), **sums}


def joined(batches: list[Columns]) -> Columns:
    """Put batches end to end. A count that one of them lacks is 0 there."""
    names = dict.fromkeys(name for batch in batches for name in batch)
    return {
        name: np.concatenate([b[name] if name in b else 0 * b["bit_errors"] for b in batches])
        for name in names
    }


def whole_episodes(link: Link, frames: int) -> int:
    """Round a number of frames up."""
    return -(-frames // link.episode_frames) * link.episode_frames


@functools.cache
def _version(name: str) -> str:
    return metadata.version(name) if name in _LIBRARIES else f"source code {source_digest(name)}"


_imported_digest = functools.cache(module_digest)
"""A worker keeps the code that it imported first."""


@functools.lru_cache(maxsize=3)
def _link(job: Job, arithmetic: Arithmetic) -> tuple[Experiment, Link]:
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
    for shipped in job.classes:
        shipped.unpack()
    # Once glibc has seen a block this large freed, it keeps a batch's arrays on its heap instead
    # of mapping fresh pages for each of them.
    np.empty(31 << 20, np.uint8)
    experiment = Experiment(Document.model_validate(json.loads(job.tables)), files=dict(job.files))
    return experiment, experiment.build_link(arithmetic)


def columns_of(link: Link, batch: Batch) -> Columns:
    """Simulate a batch, and check what the link returns."""
    plugins = link, *link.setup.parts.values(), *link.decoders()
    is_built_in = all(local.is_built_in(type(plugin)) for plugin in plugins)
    outcome = link.simulate(batch) if is_built_in else watched(lambda: link.simulate(batch))
    failed = outcome.bit_errors if outcome.frame_errors is None else outcome.frame_errors
    named = {"frame_errors": np.asarray(failed) != 0, "bit_errors": outcome.bit_errors}
    named |= {f"counts.{name}": values for name, values in outcome.counts.items()}
    if outcome.bits is not None:
        named["bits"] = outcome.bits
    for signal, tally in outcome.tallies.items():
        named |= {f"saturated.{signal}": tally.saturated, f"values.{signal}": tally.values}
    columns = {name: np.asarray(values) for name, values in named.items()}
    for name, column in columns.items():
        if column.shape != (len(batch.draws),) or column.dtype.kind not in "biu":
            raise InputError(
                f"link '{link.name}' must give one integer for each of its {len(batch.draws)} "
                f"frames as {name}, not {column.dtype} of shape {column.shape}."
            )
    return {name: column.astype(np.int64) for name, column in columns.items()}
