"""The cycles that a frame takes when frames follow each other at full rate."""

import math
from dataclasses import dataclass

from hwmodel.hw.cosimulation.job import CosimResult
from hwmodel.hw.vectors.sets import VectorSet

_LEAST_FRAMES = 4
# Enough to fill a pipeline or a queue, which would flatter a short run.
_LEAST_BEATS = 2048


@dataclass(frozen=True)
class Throughput:
    """The frame that was timed, the bits that it carries, and its period."""

    frame: str
    bits: int
    cycles: float


def repeated(vectors: VectorSet) -> VectorSet:
    """Return the first frame, over and over."""
    block, frame = vectors.block, vectors.frames[0]
    beats = max(
        len(frame[stream.keys[0]]) for stream in block.streams if stream.direction != "probe"
    )
    return vectors.subset([0] * max(_LEAST_FRAMES, math.ceil(_LEAST_BEATS / max(beats, 1))))


def throughput_of(played: VectorSet, outcome: CosimResult) -> Throughput | None:
    """Return the mean over the later half of a `repeated` set, or None with no timing."""
    if len(outcome.cycles) < len(played.frames):
        return None
    periods = [row["period"] for row in outcome.cycles[len(played.frames) // 2 :]]
    bits = played.block.payload_bits(played.frames[0])
    return Throughput(played.labels[0], int(bits), sum(periods) / len(periods))
