"""Random interleavers, another one in each frame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.kernels.draws.noise import Draws


class Shuffle:
    """A permutation of `n` places for each frame of some draws, by Fisher and Yates's method.

    >>> shuffle, panel = Shuffle(Draws(1, 0.0, [0, 1]), "order", 5), np.arange(10).reshape(5, 2)
    >>> bool((shuffle.undo(shuffle.apply(panel)) == panel).all())
    True
    """

    def __init__(self, draws: Draws, purpose: str, n: int) -> None:
        words = np.ascontiguousarray(draws.words(purpose, n).T)
        self._order: NDArray[np.int32] = np.empty(words.shape, np.int32)
        _draw(words, self._order)

    def apply(self, panel: NDArray[Any]) -> NDArray[Any]:
        """Interleave an `(n, frames)` panel. Further frames take the permutations in turn."""
        return self._moved(panel, True)

    def undo(self, panel: NDArray[Any]) -> NDArray[Any]:
        """The inverse of `apply`."""
        return self._moved(panel, False)

    def _moved(self, panel: NDArray[Any], forward: bool) -> NDArray[Any]:
        n, frames = self._order.shape
        if panel.ndim != 2 or len(panel) != n or not frames or panel.shape[1] % frames:
            raise InputError(f"the panel {panel.shape} must be ({n}, a multiple of {frames}).")
        word, out = f"uint{8 * panel.itemsize}", ln.empty(panel.shape, panel.dtype)
        _move(self._order, np.ascontiguousarray(panel).view(word), out.view(word), forward)
        return out


@ln.kernel
def _draw(words: NDArray[np.uint32], order: NDArray[np.int32]) -> None:
    for place in range(len(order)):
        for frame in range(order.shape[1]):
            other = np.uint64(words[place, frame]) * np.uint64(place + 1) >> np.uint64(32)
            order[place, frame] = order[other, frame]
            order[other, frame] = place


@ln.kernel
def _move(
    order: NDArray[np.int32], source: NDArray[Any], target: NDArray[Any], forward: bool
) -> None:
    for first in range(0, source.shape[1], order.shape[1]):
        for place in range(len(order)):
            for frame in range(order.shape[1]):
                other, column = np.uint32(order[place, frame]), np.uint32(first + frame)
                if forward:
                    target[place, column] = source[other, column]
                else:
                    target[other, column] = source[place, column]
