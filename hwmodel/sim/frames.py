"""The loop over frames. Everything in hwmodel that simulates a link goes through it."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.files.dependencies import watched
from hwmodel.fixed import Observer
from hwmodel.interfaces import Batch, Link, local
from hwmodel.kernels import Draws
from hwmodel.lanes.turns import expecting, misses_cache
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.tables import CurveKind

MAX_PIECE_FRAMES = 1 << 16
"""The most frames whose columns are held before they are added up."""
NO_DESIGN = "the arithmetic 'rtl' needs a design. Name its DUT file with --dut."
_RTL_BATCH_FRAMES = 64

Indices = NDArray[np.int64]
"""Of frames or of episodes. Where frames are independent, an episode is a frame."""


def batches(
    experiment: Experiment,
    value: float,
    frames: Indices | range,
    size: int,
    at: float | None = None,
    shared: dict[str, Any] | None = None,
) -> Iterator[Batch]:
    """Give some frames of the point at `value`, in batches of `size`.

    `at` is another sweep value, to which their noise is scaled. No batch warns of saturation, as a
    result reports the share over all frames. `shared` is for frames that make only one batch.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SaturationWarning)
        for first in range(0, len(frames), size):
            draws = Draws(experiment.document.seed, value, frames[first : first + size])
            yield Batch(experiment.sweep_key, value if at is None else at, draws, shared)


class Simulator:
    """An experiment's link in one arithmetic, which runs any of its frames in this process."""

    def __init__(self, experiment: Experiment, arithmetic: CurveKind) -> None:
        self.experiment, self.arithmetic = experiment, arithmetic
        self.link, self._compile_largest = expecting(lambda: experiment.build_link(arithmetic))
        most = _RTL_BATCH_FRAMES if arithmetic == "rtl" else self.link.batch_frames
        self.batch_frames = whole_episodes(self.link, min(self.link.batch_frames, most))
        self._design = experiment.design if arithmetic == "rtl" else None
        if self._design:
            self._design.install(self.link)

    def prepare(self) -> bool:
        """Compile the link's largest kernel, and tell whether the cache lacked it."""
        return self._compile_largest is not None and misses_cache(self._compile_largest)

    def run(
        self,
        value: float,
        frames: Indices,
        at: float | None = None,
        observer: Observer | None = None,
        shared: dict[str, Any] | None = None,
    ) -> Iterator[Columns]:
        """Simulate whole episodes, and give each batch's columns. See `batches` for the rest."""
        if self.arithmetic == "rtl" and not self._design:
            raise InputError(NO_DESIGN)
        for batch in batches(self.experiment, value, frames, self.batch_frames, at, shared):
            with self._design.in_use(self.link) if self._design else contextlib.nullcontext():
                columns = columns_of(self.link, batch, observer)
            yield columns

    def columns(self, value: float, frames: Indices, **options: Any) -> Columns:
        """Like `run`, with the batches put end to end."""
        return joined(list(self.run(value, frames, **options)))

    def count(self, value: float, frames: int, **options: Any) -> Counts:
        """Count the first frames of a point as a run does, up to the end of an episode."""
        counts, frames = Counts(), whole_episodes(self.link, frames)
        step = whole_episodes(self.link, MAX_PIECE_FRAMES)
        for start in range(0, frames, step):
            columns = self.columns(value, np.arange(start, min(start + step, frames)), **options)
            counts = counts.plus(columns, frames + 1, self.link.episode_frames)
        return counts

    def failing(self, value: float, episodes: Indices, at: float) -> Indices:
        """Return those of some episodes in which a frame fails, with their noise scaled to `at`."""
        if not len(episodes):
            return episodes
        errors = self.columns(value, self.frames_of(episodes), at=at)["frame_errors"]
        return episodes[errors.reshape(len(episodes), -1).any(axis=1)]

    def figures(self, value: float, counts: Counts) -> dict[str, Any]:
        """Return the error rates of some counts, and then the link's figures."""
        link, key = self.link, self.experiment.sweep_key
        point = {key: value, **counts.rates(link.bits_per_frame, link.episode_frames)}
        summary = link.summarise(key, value, counts.frames, counts.named("counts"))
        return point | {k: v for k, v in summary.items() if k not in (*point, "arithmetic")}

    def frames_of(self, episodes: Indices) -> Indices:
        """Return the frames of some episodes."""
        size = self.link.episode_frames
        return (episodes[:, None] * size + np.arange(size)).ravel()

    def episodes_of(self, frames: ArrayLike) -> Indices:
        """Return the episodes that hold some frames, in rising order."""
        return np.unique(np.asarray(frames, np.int64) // self.link.episode_frames)


def columns_of(link: Link, batch: Batch, observer: Observer | None = None) -> Columns:
    """Simulate a batch, and check what the link returns."""
    plugins = link, *link.setup.parts.values(), *link.decoders()
    is_built_in = all(local.is_built_in(type(plugin)) for plugin in plugins)
    simulate = functools.partial(link.simulate_observed, batch, observer or Observer())
    outcome = simulate() if is_built_in else watched(simulate)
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
