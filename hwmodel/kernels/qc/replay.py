"""A fixed-point decode once more, value by value, for the observer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import observe
from hwmodel.kernels.common.decoded import Tally
from hwmodel.kernels.qc.graph import QcGraph
from hwmodel.kernels.qc.options import QcOptions

SIGNALS = ("code.message", "code.posterior")


class QcReplay:
    """Reports each message and sum before it is limited, and counts those that are."""

    def __init__(self, graph: QcGraph, options: QcOptions, frames: int) -> None:
        assert options.signals is not None
        self._graph, self._options, self._signals = graph, options, options.signals
        self.tallies = {
            name: Tally(*np.zeros((2, frames), np.int64)) for name in ("message", "posterior")
        }

    def run(self, start: NDArray[Any], iterations: NDArray[Any], first: int) -> NDArray[Any]:
        """Go from the `(n, frames)` posteriors of the frames at `first` to their final ones."""
        layers, flooding = self._graph.layers, self._options.schedule == "flooding"
        final = start.astype(np.int64)
        posterior, live = final.copy(), np.arange(len(iterations))
        messages = [np.zeros((*layer.shape, len(live)), np.int64) for layer in layers]
        for done in range(iterations.max()):
            going = iterations[live] > done
            live, posterior = live[going], posterior[:, going]
            sums = start[:, live].astype(np.int64) if flooding else posterior
            for row, bits in enumerate(layers):
                q = self._extrinsics(posterior[bits], messages[row][..., going], first + live)
                messages[row] = self._messages(q, first + live)
                sums[bits] = self._sums(
                    (sums[bits] if flooding else q) + messages[row], first + live
                )
            final[:, live] = posterior = sums
        return final

    def _extrinsics(self, posterior: NDArray[Any], messages: NDArray[Any], frames: Any) -> Any:
        if not self._signals.sticky:
            return self._sums(posterior - messages, frames)
        top = self._signals.posterior.max_code
        doubted = (posterior - messages).clip(-(top >> 1), top >> 1)
        return np.where(np.abs(posterior) == top, posterior, doubted)

    def _messages(self, q: NDArray[Any], frames: Any) -> Any:
        signals, scaling, offset = self._signals, self._options.scaling, self._options.offset_code
        sizes = np.abs(q)
        least, second = np.sort(sizes, axis=0)[:2].clip(max=signals.posterior.max_code)
        exact = scaling.times(np.asarray(np.where(sizes > least, least, second)))
        signs = np.where((q < 0) ^ np.logical_xor.reduce(q < 0), -1, 1)
        fraction = signals.posterior.fraction + scaling.fraction
        unrounded = (exact - (offset << signals.gap + scaling.fraction)).clip(0)
        observe(SIGNALS[0], signals.message, signs * unrounded, fraction=fraction)
        size = signals.message.rounded(exact, fraction) - offset
        self._count("message", size > signals.largest_message, frames)
        return signs * size.clip(0, signals.largest_message) << signals.gap

    def _sums(self, exact: NDArray[Any], frames: Any) -> Any:
        word = self._signals.posterior
        observe(SIGNALS[1], word, exact, fraction=word.fraction)
        if not self._signals.sticky:
            self._count("posterior", word.saturates(exact), frames)
            return word.fit(exact)
        is_certain = np.abs(exact) > word.max_code >> 1
        self._count("posterior", is_certain, frames)
        return np.where(is_certain, np.sign(exact) * word.max_code, exact)

    def _count(self, name: str, limited: NDArray[np.bool_], frames: Any) -> None:
        self.tallies[name].saturated[frames] += limited.sum(axis=(0, 1))
        self.tallies[name].values[frames] += limited[..., 0].size
