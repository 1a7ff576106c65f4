"""The kit's checks of a block. `cosim` is the check of its RTL."""

import functools
import itertools
import tempfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import StimulusRequest, create
from hwmodel.testing.checks import Checks, expect

_STIMULI = 24


def block_checks(name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks, on the block's first stimuli."""

    def make() -> VectorSet:
        block = create("block", name, **params)
        stimuli = itertools.islice(block.stimuli(StimulusRequest(frames=2)), _STIMULI)
        return VectorSet.from_stimuli(block, stimuli)

    first = functools.cache(make)

    def shapes() -> None:
        outputs = [stream for stream in first().block.streams if stream.direction == "out"]
        keys = [key for stream in outputs for key in stream.keys]
        varies = (len(np.unique(np.hstack([f[key] for f in first().frames]))) > 1 for key in keys)
        expect(any(varies), "no output ever changes, so the stimuli would pass any RTL")

    def determinism() -> None:
        expect(make().files() == first().files(), "a second instance gives other vectors")

    def independence() -> None:
        difference = first().subset(reversed(range(len(first().frames)))).check()
        expect(difference is None, f"frames in reverse order give other values: {difference}")

    def round_trip() -> None:
        with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
            first().save(folder)
            difference = VectorSet.load(folder).check()
        expect(difference is None, f"a stored set does not replay: {difference}")

    yield "shapes", shapes
    yield "determinism", determinism
    yield "independence from the batch", independence
    yield "stored round trip", round_trip
