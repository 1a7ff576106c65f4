"""Stimuli of the block `turbo-decoder` that aim at missing bins."""

from collections.abc import Iterator, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.turbo_decoder.bins import STOPS
from hwmodel_plugins.blocks.turbo_decoder.stimuli import stretched
from hwmodel_plugins.codes.lte_turbo import LteTurbo, LteTurboParams

_SEARCH = [(level, spread) for level in (1.0, 0.5, 0.25) for spread in (0.5, 1.0, 1.5, 2.0)]


def directed_stimuli(
    params: LteTurboParams,
    signals: kernels.Signals,
    with_prior: bool,
    missing: Set[str],
    request: hwmodel.StimulusRequest,
) -> Iterator[hwmodel.Stimulus]:
    """Give frames while bins are missing."""
    seed, short = request.seed, request.constants.get("cfg.k", kernels.BLOCK_SIZES[0])

    def frame(label: str, iterations: int, pattern: NDArray[Any]) -> hwmodel.Stimulus:
        k, pattern = len(pattern) // 3 - 4, pattern.clip(-1, 1)
        iterations = request.constants.get("cfg.iterations", iterations)
        inputs = {"cfg.k": np.array([k]), "cfg.iterations": np.array([iterations])}
        inputs |= {f"in.d{i}": stretched(pattern[i::3], signals.llr) for i in range(3)}
        if with_prior:
            inputs["in.prior"] = stretched(pattern[::3], signals.prior)
        return hwmodel.Stimulus(f"K = {k}: directed, {label}", inputs)

    def noise(k: int, number: int) -> NDArray[Any]:
        chance = hwmodel.Draws(seed, 0.0, [number]).uniform("directed", 3 * k + 12)
        return np.asarray(2 * chance[0] - 1)

    if not missing:
        return
    code = LteTurbo(LteTurboParams(k=short, crc=params.crc), hwmodel.Setup())
    # A stop after a later iteration needs a frame with just enough noise.
    for attempt in range(8 * len(_SEARCH)):
        if not (missing if attempt < len(_SEARCH) else missing & {*STOPS}):
            return
        level, spread = _SEARCH[attempt % len(_SEARCH)]
        bits = code.message(hwmodel.Draws(seed, 0.0, [attempt]).bits("directed bits", short))[0]
        pattern = level * (1.0 - 2.0 * code.encode(bits) + spread * noise(short, 1 + attempt))
        yield frame("a noisy codeword", max(params.iterations, 4), pattern)
