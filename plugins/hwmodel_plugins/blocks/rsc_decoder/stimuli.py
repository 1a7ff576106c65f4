"""Stimuli of the block `rsc-decoder`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.settings import Settings, changes, usual_lengths
from hwmodel_plugins.blocks.turbo_decoder.stimuli import corner_patterns, stretched
from hwmodel_plugins.codes.rsc import RscParams

_ESN0_DB = (-2.0, 1.0, -5.0, 4.0)
_CORNER_SIZE = 200
_CHANGING_SIZE = 24


class RscStimuli:
    """Makes frames of codes for one trellis. With no `prior` format they have no such field."""

    def __init__(
        self, trellis: kernels.Trellis, llr: Format, prior: Format | None, gain: float, seed: int
    ) -> None:
        self._trellis, self._llr, self._prior, self._gain = trellis, llr, prior, gain
        self._draws = numbered_draws(seed, 0)

    def all(self, params: RscParams, k_max: int, frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` noisy frames of the usual kind, and then every other kind."""
        k, terminated, memory = params.k, params.terminated, self._trellis.memory
        for i in range(frames):
            yield self._noisy(k, terminated, _ESN0_DB[i % len(_ESN0_DB)], punctured=i % 3 == 2)
        window, training = params.window or 8, params.training or 0
        edges = (0, window, window + training, 2 * window, 2 * window + training, k_max)
        lengths = {edge + step for edge in edges for step in range(-memory - 1, 3)}
        lengths.update(usual_lengths(k_max))
        for ends in (True, False):
            yield from self._corners(min(k, _CORNER_SIZE), ends)
            for length in sorted(n for n in lengths if 1 <= n <= k_max):
                yield self._noisy(length, ends, -2.0)

    def changes(self, k_max: int, held: Settings) -> Iterator[hwmodel.Stimulus]:
        """Give short frames whose settings change in each way."""
        longer = min(k_max, _CHANGING_SIZE)
        for step in changes({"k": (-(-longer // 2), longer), "terminated": (0, 1)}, held):
            yield self._noisy(step["k"], bool(step["terminated"]), -5.0)

    def _noisy(
        self, k: int, terminated: bool, esn0_db: float, punctured: bool = False
    ) -> hwmodel.Stimulus:
        draws, n0 = next(self._draws), 10 ** (-esn0_db / 10)
        signs = self._codeword(k, terminated, draws)
        llr = (signs + draws.normal("noise", len(signs), n0 / 2)[0]) * (4 / n0)
        llr[1::4] *= not punctured
        belief = signs[: 2 * k : 2] + draws.normal("prior", k, 2.0)[0]
        prior = self._prior.quantize(belief * self._gain) if self._prior else None
        label = f"{'punctured' if punctured else 'noisy'}, Es/N0 = {esn0_db:g} dB"
        return self._frame(label, k, self._llr.quantize(llr * self._gain), prior)

    def _corners(self, k: int, terminated: bool) -> Iterator[hwmodel.Stimulus]:
        draws = next(self._draws)
        signs = self._codeword(k, terminated, draws)
        chance = draws.uniform("corner", len(signs))[0]
        for label, pattern in corner_patterns(signs, chance).items():
            prior = stretched(pattern[: 2 * k : 2], self._prior) if self._prior else None
            yield self._frame(label, k, stretched(pattern, self._llr), prior)
        ties = np.floor(3 * chance).astype(np.int64) - 1
        yield self._frame("smallest codes", k, ties, ties[-k:] if self._prior else None)

    def _codeword(self, k: int, terminated: bool, draws: hwmodel.Draws) -> NDArray[Any]:
        encoder = kernels.Encoder(kernels.Wiring.single(self._trellis, k, terminated))
        return np.asarray(1.0 - 2.0 * encoder.encode(draws.bits("source", k)[0]))

    def _frame(
        self, label: str, k: int, codes: NDArray[Any], prior: NDArray[Any] | None
    ) -> hwmodel.Stimulus:
        # The tail's prior is not zero, to show RTL that fails to ignore it.
        inputs = frame_of(k, codes, prior, self._prior.max_code if self._prior else 0)
        kind = "terminated" if len(codes) > 2 * k else "open"
        return hwmodel.Stimulus(f"K = {k}, {kind}: {label}", inputs)


def frame_of(
    k: int, codes: NDArray[Any], prior: NDArray[Any] | None, in_tail: int
) -> hwmodel.Values:
    """Return the inputs for a codeword's values, and the `k` of its prior if there is one."""
    tail = len(codes) // 2 - k
    inputs = {"cfg.k": np.array([k]), "cfg.terminated": np.array([int(tail > 0)])}
    inputs |= {"in.systematic": codes[0::2], "in.parity": codes[1::2]}
    return inputs | ({} if prior is None else {"in.prior": np.r_[prior, np.full(tail, in_tail)]})
