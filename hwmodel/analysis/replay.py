"""Chosen frames of a stored run, simulated again, and vectors made of them."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hwmodel.errors import InputError, check_count
from hwmodel.files import beside
from hwmodel.fixed import Observer
from hwmodel.hw.vectors.sets import ModelError, VectorSet
from hwmodel.interfaces import Arithmetic, Block, Stimulus, plugin_class
from hwmodel.report.designs import block_with
from hwmodel.sim import Result, load_experiment
from hwmodel.sim.frames import Simulator
from hwmodel.sim.tables import Budget

MAX_EXPORTED = 10_000


def vectors_from_run(
    result: Result | str | Path,
    block: str,
    *,
    frames: Literal["failed"] | Sequence[int] = "failed",
    at: Sequence[float] = (),
) -> VectorSet:
    """Return what a block saw in some frames of a run, with the experiment's parameters.

    `frames` are indices, or those that failed: in fixed point if the run has that curve. `at` lists
    sweep values, and by default all count.
    """
    replay = Replay(result)
    stored, key = replay.stored, replay.stored.sweep_key
    curve = stored.curve("fixed") or stored.curve("float") or stored.curve("ideal")
    if absent := set(at) - {point[key] for point in curve}:
        known = ", ".join(f"{point[key]:g}" for point in curve)
        raise InputError(f"{stored.name} has no point at {key} = {min(absent):g}. It has {known}.")
    points = [point for point in curve if not at or point[key] in at]
    places = [(point[key], frame) for point in points for frame in _picked(point, frames, key)]
    if not places:
        raise InputError(f"no frame of {stored.name} was picked: none failed, or none was named.")
    if len(places) > MAX_EXPORTED:
        raise InputError(
            f"{len(places):,} frames are over the limit of {MAX_EXPORTED:,}. "
            "Pick some, or fewer points."
        )
    try:
        model = replay.block(block)
    except InputError as reason:
        raise InputError(f"block '{block}' does not suit this result: {reason}") from None
    for point in points:
        # Even for frames given by index, check that the run still replays.
        replay.failed(point, None if isinstance(frames, str) else 8)
    vectors = replay.vectors(model, places)
    if vectors is None:
        raise InputError(f"block '{block}' took no part in these frames of {stored.name}.")
    return vectors


def _picked(point: dict[str, Any], frames: str | Sequence[int], key: str) -> list[int]:
    if isinstance(frames, str):
        if frames != "failed":
            raise InputError(f"frames must be 'failed' or a list of indices, not '{frames}'.")
        return list(point["counts"]["failed_frames"])
    name = f"a frame at {key} = {point[key]:g}"
    return [
        check_count(name, frame, 0, point["frames"] - 1) for frame in frames[: MAX_EXPORTED + 1]
    ]


class Replay:
    """The experiment of a stored result."""

    def __init__(self, result: Result | str | Path) -> None:
        self.stored = result if isinstance(result, Result) else Result.load(result)
        self.stored.require_one()
        with beside(None if isinstance(result, Result) else Path(result)):
            self.experiment = load_experiment(self.stored.experiment)
        self._simulator = functools.cache(functools.partial(Simulator, self.experiment))
        self.budget = self.experiment.document.signoff or Budget()
        self._key = self.experiment.sweep_key

    def block(self, name: str) -> Block:
        """Return a block with the experiment's parameters, or raise `InputError` with why not."""
        link = self._simulator("fixed").link
        derived = plugin_class("block", name).params_for({**link.setup.parts, "link": link})
        return block_with(name, derived, self.budget)[0]

    def failed(self, point: dict[str, Any], most: int | None) -> tuple[Any, Any]:
        """Return a point's first failed frames and their bit errors, once they have recurred."""
        value, counts = point[self._key], point["counts"]
        failed = np.array(counts["failed_frames"][:most], np.int64)
        frames, bits = self.errors(point["arithmetic"], value, failed)
        if not frames.all() or bits.tolist() != counts["failed_bit_errors"][:most]:
            raise InputError(
                f"the failed frames at {self._key} = {value:g} do not replay as they were stored. "
                "The result is from another version of hwmodel or of a plugin: run it again."
            )
        return failed, bits

    def errors(self, arithmetic: Arithmetic, value: float, frames: Any) -> Any:
        """Return the frame errors and the bit errors of some frames."""
        if not len(frames):
            return np.zeros((2, 0), np.int64)
        simulator = self._simulator(arithmetic)
        simulated = simulator.frames_of(simulator.episodes_of(frames))
        columns = simulator.columns(value, simulated)
        places = np.searchsorted(simulated, frames)
        return np.array([columns["frame_errors"], columns["bit_errors"]])[:, places]

    def vectors(self, block: Block, places: Iterable[tuple[float, int]]) -> VectorSet | None:
        """Return what a block saw at some sweep values and frames; None if that is nothing."""
        stimuli = [*self._stimuli(block, places)]
        try:
            return VectorSet.from_stimuli(block, stimuli) if stimuli else None
        except ModelError as reason:
            raise InputError(f"block '{block.name}': {reason}.") from None

    def _stimuli(self, block: Block, places: Iterable[tuple[float, int]]) -> Iterator[Stimulus]:
        fixed, seen = self._simulator("fixed"), set()
        for value, frame in places:
            if (episode := (value, frame // fixed.link.episode_frames)) in seen:
                continue
            seen.add(episode)
            observer = Observer(traffic=True)
            fixed.columns(value, fixed.frames_of(fixed.episodes_of([frame])), observer=observer)
            for stimulus in block.captured(observer.records):
                yield Stimulus(f"frame {frame}: {stimulus.label}", stimulus.inputs, stimulus.seen)
