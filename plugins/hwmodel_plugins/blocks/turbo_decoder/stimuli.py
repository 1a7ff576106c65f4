"""Stimuli of the block `turbo-decoder`."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.settings import (
    COUNTS,
    DEEP,
    SHORT_COUNTS,
    changes,
    held_settings,
    size_counts,
    telling_frame,
)
from hwmodel_plugins.codes.lte_turbo import LteTurbo, LteTurboParams

# Offsets in dB from the waterfall. Frames that barely converge show the most faults.
_OFFSETS_DB = (0.0, -0.3, 0.3, -0.15, 0.15, 1.0)
_UNCONVERGED_DB = (-1.0, -2.0, -0.5, -3.0, -1.5, -4.0)
_FAILING_DB = -3.0
_CORNER_SIZE = 256
_LARGEST_COUNTS = (3, 9, 17)
_SETTLING_K = 512
"""Noise in a longer frame keeps a decoder's outputs moving, so it needs no search."""


class TurboStimuli:
    """Makes frames of codes for one set of parameters."""

    def __init__(
        self,
        params: LteTurboParams,
        signals: kernels.Signals,
        with_prior: bool,
        request: hwmodel.StimulusRequest,
    ) -> None:
        self._params, self._signals, self._with_prior = params, signals, with_prior
        self._request, self._draws = request, numbered_draws(request.seed, 1)

    def all(self, k_max: int, sizes: list[int], frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` noisy frames, a failing one, the corners, and one for each of `sizes`."""
        k, iterations, smallest = self._params.k, self._params.iterations, kernels.BLOCK_SIZES[0]
        offsets = _UNCONVERGED_DB if self._request.hard_outputs else _OFFSETS_DB
        for i in range(frames):
            yield self._noisy("noisy", k, iterations, offsets[i % len(offsets)])
        yield self._noisy("fails to decode", k, iterations, _FAILING_DB)
        yield self._noisy("smallest K", smallest, iterations, -1.0)
        yield self._noisy("largest K, 1 iteration", k_max, 1, 0.0)
        yield self._noisy("more iterations", smallest, min(iterations + 3, 255), _FAILING_DB)
        yield from self._corners(
            self._request.constants.get("cfg.k", min(k, _CORNER_SIZE)), iterations
        )
        for size in () if "cfg.k" in self._request.constants else sizes:
            yield self._noisy("noisy", size, iterations, -0.3)

    def settings(
        self,
        sizes: list[int],
        noisy_sizes: list[int],
        model: Callable[[hwmodel.Values], hwmodel.Values],
    ) -> Iterator[hwmodel.Stimulus]:
        """Give each change of settings, each usual count, and each size with several counts."""
        held = held_settings(self._request)
        walk = changes({"k": (sizes[0], sizes[:2][-1]), "iterations": (2, 3)}, held)
        plan = [("a change of settings", step["k"], step["iterations"]) for step in walk]
        counts = COUNTS if held.get("k", 0) <= _SETTLING_K else (*SHORT_COUNTS, COUNTS[-1])
        pairs = [(sizes[0], count) for count in counts]
        pairs += [(sizes[-1], count) for count in _LARGEST_COUNTS]
        # A large size's noisy frame stands for one of its counts, unless it may stop early.
        served = {k for k in noisy_sizes if k > _SETTLING_K and self._params.early_stop == "none"}
        pairs += [
            (k, count)
            for k in sizes
            for count in size_counts(k)
            if k not in served or (count >= DEEP) != (self._params.iterations >= DEEP)
        ]
        allowed = ((held.get("k", k), held.get("iterations", count)) for k, count in pairs)
        plan += [("noise", *pair) for pair in dict.fromkeys(allowed)]
        keys = ["cfg.iterations"]
        outputs = ["out.bit" if self._request.hard_outputs else "out.llr"]
        for purpose, k, count in plan:
            make = functools.partial(self._noise, purpose, k, count)
            yield telling_frame(make, model, keys, outputs) if k <= _SETTLING_K else make(0)

    def _noise(self, purpose: str, k: int, iterations: int, attempt: int) -> hwmodel.Stimulus:
        """No codeword is near, so no rule stops the decoder."""
        pattern = (2 * next(self._draws).uniform("noise", 3 * k + 12)[0] - 1) / (1 << attempt % 3)
        codes = stretched(pattern, self._signals.llr)
        prior = stretched(pattern[::-3][:k] / 8, self._signals.prior)
        return self._frame(f"{purpose}, iterations = {iterations}", k, iterations, codes, prior)

    def _noisy(self, purpose: str, k: int, iterations: int, offset_db: float) -> hwmodel.Stimulus:
        k = self._request.constants.get("cfg.k", k)
        ebn0_db = round(waterfall_db(k) + offset_db, 2)
        draws = next(self._draws)
        bits, signs = self._codeword(k, draws)
        n0 = len(signs) / k / 10 ** (ebn0_db / 10)
        llr = (signs + draws.normal("noise", len(signs), n0 / 2)[0]) * (4 / n0)
        belief = 1.0 - 2.0 * bits + draws.normal("prior", k + 4, 2.0)[0, :k]
        gain, signals = self._params.llr_gain, self._signals
        codes = signals.llr.quantize(llr * gain), signals.prior.quantize(belief * (gain / 2))
        return self._frame(f"{purpose}, Eb/N0 = {ebn0_db:g} dB", k, iterations, *codes)

    def _corners(self, k: int, iterations: int) -> Iterator[hwmodel.Stimulus]:
        draws = next(self._draws)
        _, signs = self._codeword(k, draws)
        chance = draws.uniform("corner", len(signs))[0]
        for label, pattern in corner_patterns(signs, chance).items():
            codes = stretched(pattern, self._signals.llr)
            prior = stretched(pattern[: 3 * k : 3], self._signals.prior)
            yield self._frame(label, k, iterations, codes, prior)
        ties = np.floor(3 * chance).astype(np.int64) - 1
        yield self._frame("smallest codes", k, iterations, ties, ties[-k:])

    def _codeword(self, k: int, draws: hwmodel.Draws) -> tuple[NDArray[Any], NDArray[Any]]:
        code = LteTurbo(LteTurboParams(k=k, crc=self._params.crc), hwmodel.Setup())
        bits = code.message(draws.bits("source", k))[0]
        return bits, 1.0 - 2.0 * code.encode(bits)

    def _frame(
        self, label: str, k: int, iterations: int, codes: NDArray[Any], prior: NDArray[Any]
    ) -> hwmodel.Stimulus:
        iterations = self._request.constants.get("cfg.iterations", iterations)
        inputs = {"cfg.k": np.array([k]), "cfg.iterations": np.array([iterations])}
        inputs |= {f"in.d{i}": codes[i::3] for i in range(3)}
        if self._with_prior:
            # The last four beats are not zero, to show RTL that fails to ignore them.
            inputs["in.prior"] = np.concatenate([prior, np.full(4, self._signals.prior.max_code)])
        return hwmodel.Stimulus(f"K = {k}: {label}", inputs)


def waterfall_db(k: int) -> float:
    """Return roughly the Eb/N0 at which max-log decoding reaches a frame error rate of 0.1."""
    return 0.35 + 12 / math.sqrt(k)


def corner_patterns(signs: NDArray[Any], chance: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return hard inputs, from -1 for the most negative code to +1 for the largest, by label."""
    n = len(signs)
    return {
        "zeros": np.zeros(n),
        "full scale": np.ones(n),
        "most negative code": -np.ones(n),
        "alternating extremes": 1.0 - 2 * (np.arange(n) % 2),
        "full-scale codeword": signs,
        "full-scale codeword with errors": np.where(chance < 0.1, -signs, signs),
        "random extremes": np.sign(chance - 0.5),
        "random codes": 2 * chance - 1,
    }


def stretched(pattern: NDArray[Any], format: hwmodel.Format) -> NDArray[np.int64]:
    """Turn values from -1 to 1 into codes from the most negative to the largest."""
    codes = np.minimum(np.floor(pattern * -format.min_code), format.max_code)
    return np.asarray(codes, dtype=np.int64)
