"""A vector set: stimuli of a block, with the model's outputs and probes."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.errors import InputError, SaturationWarning, blamed_on, check_count
from hwmodel.hw.vectors import vector_files
from hwmodel.hw.vectors.bins import Bins
from hwmodel.interfaces import Block, Stimulus, StimulusRequest, Stream, Values

MAX_FRAMES = 100_000


class ModelError(ValueError):
    """A block's model differs from the link that it stands for."""


@dataclass(frozen=True, eq=False)
class VectorSet:
    """Frames of integer codes for every stream of a block.

    >>> import hwmodel
    >>> vectors = VectorSet.generate(hwmodel.create("block", "turbo-decoder", k_max=40))
    >>> vectors.frames[0]["out.llr"].shape, vectors.check()
    ((40,), None)
    """

    block: Block
    labels: Sequence[str]
    frames: Sequence[Values]
    seed: int | None = None
    """That of the block's own stimuli; None for others."""

    @classmethod
    def generate(cls, block: Block, *, seed: int = 1, frames: int = 6) -> "VectorSet":
        """Run the block's own stimuli through its model.

        They are its corners, `frames` random ones, and those that it directs at missing bins.
        """
        seed = check_count("seed", seed, 0, 2**63 - 1)
        frames = check_count("frames", frames, 0, MAX_FRAMES)
        request = StimulusRequest(seed, frames)
        return cls.from_stimuli(block, block.stimuli(request), seed).with_directed(request)

    def with_directed(
        self,
        request: StimulusRequest,
        fit: Callable[[Iterable[Stimulus]], Iterable[Stimulus]] = iter,
    ) -> "VectorSet":
        """Add each of the block's directed stimuli that hits a bin that is still missing.

        `fit` first changes them, or leaves some out, to suit a design.
        """
        block = self.block
        if type(block).directed is Block.directed:
            return self
        bins, labels, frames = Bins(block, self.frames), [*self.labels], [*self.frames]
        total = sum(len(values) for frame in frames for values in frame.values())
        for stimulus in fit(block.directed(bins.missing, request)):
            (frame,) = self.from_stimuli(block, [stimulus]).frames
            if bins.add(frame, only_if_new=True):
                labels.append(stimulus.label)
                frames.append(frame)
                total += sum(map(len, frame.values()))
                vector_files.check_size(total)
        return VectorSet(block, labels, frames, self.seed)

    @classmethod
    def from_stimuli(
        cls, block: Block, stimuli: Iterable[Stimulus], seed: int | None = None
    ) -> "VectorSet":
        """Run any stimuli through the block's model."""
        labels: list[str] = []
        frames: list[Values] = []
        total = 0
        for stimulus in stimuli:
            with blamed_on(f"block '{block.name}', frame {len(frames)}"):
                frames.append(modelled(block, stimulus.inputs))
                for key, values in stimulus.seen.items():
                    if not np.array_equal(values, frames[-1][key]):
                        raise ModelError(
                            f"the model's {key} is not what the link gave for {stimulus.label}"
                        )
            labels.append(stimulus.label)
            total += sum(map(len, frames[-1].values()))
            vector_files.check_size(total)
        vectors = cls(block, labels, frames, seed)
        if not vectors.expected_values:
            raise InputError(f"block '{block.name}' gave no output, so nothing could be compared.")
        return vectors

    @classmethod
    def load(cls, folder: str | Path) -> "VectorSet":
        """Read a stored set, and verify its counts and checksums."""
        stored = vector_files.StoredSet(Path(folder))
        return cls(stored.block, stored.labels, list(stored.frames()), stored.seed)

    @property
    def expected_values(self) -> int:
        """How many output values a bench must compare."""
        return vector_files.count_outputs(self.block, self.frames)

    def subset(self, frames: Iterable[int]) -> "VectorSet":
        """Return the set of some frames."""
        chosen = list(frames)
        return VectorSet(
            self.block, [self.labels[i] for i in chosen], [self.frames[i] for i in chosen]
        )

    def files(self) -> dict[str, bytes]:
        """Return the stored form, by file name."""
        return vector_files.render(self.block, self.labels, self.frames, self.seed)

    def save(self, folder: str | Path) -> None:
        """Write the manifest, the `$readmemh` files and the `.npz`, all of them or none.

        A set that no seed can make again is replaced only by another such set of the same block.
        """
        vector_files.refuse_loss(Path(folder), self.block, self.seed)
        self.save_copy(folder)

    def save_copy(self, folder: str | Path) -> None:
        """Like `save`, for the copy that a job keeps beside its verdict. It replaces any set."""
        vector_files.replace(Path(folder), self.files())

    def check(self) -> str | None:
        """Replay the inputs through the model. Return the first difference, or None."""
        return first_difference(self.block, self.frames)


def first_difference(block: Block, frames: Iterable[Values]) -> str | None:
    """Say where the model first gives something else than the frames hold, if it does."""
    keys = [key for s in block.streams if s.direction == "in" for key in s.keys]
    for number, frame in enumerate(frames):
        with blamed_on(f"frame {number}"):
            outputs = _modelled(block, {key: frame[key] for key in keys})
        for key, now in outputs.items():
            stored = frame[key]
            if len(stored) != len(now):
                return f"frame {number} has {len(stored)} of {key}, and the model {len(now)}"
            if (stored != now).any():
                index = int(np.argmax(stored != now))
                return (
                    f"frame {number}, index {index} of {key}: "
                    f"stored {stored[index]}, model {now[index]}"
                )
    return None


def modelled(block: Block, inputs: Mapping[str, Any]) -> Values:
    """Return a whole frame: the inputs, checked against their formats, and what the model gives."""
    checked = _checked(inputs, [stream for stream in block.streams if stream.direction == "in"])
    return {**checked, **_modelled(block, checked)}


def _modelled(block: Block, inputs: Values) -> Values:
    with warnings.catch_warnings():
        # Corner stimuli saturate on purpose.
        warnings.simplefilter("ignore", SaturationWarning)
        outputs = block.model(inputs)
    return _checked(outputs, [s for s in block.streams if s.direction != "in"])


def _checked(values: Mapping[str, Any], streams: Sequence[Stream]) -> Values:
    checked = {}
    for stream in streams:
        for key, format in zip(stream.keys, stream.fields.values(), strict=True):
            if key not in values:
                raise InputError(f"{key} is missing.")
            checked[key] = format.check(values[key], key).astype(vector_files.dtype_of(format))
        shapes = {checked[key].shape for key in stream.keys}
        if len(shapes) != 1 or len(shapes.pop()) != 1:
            raise InputError(
                f"the fields of {stream.name} must be one-dimensional and equally long."
            )
    return checked
