"""Which point of 16QAM each group of quantiser indices takes.

A group is the integer whose digits, highest first, are the indices of one symbol. Point
4 i + q lies at (2 i - 3) + (2 q - 3) j, before the scaling to unit mean energy.
"""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Labelling = Literal["switching", "natural", "gray"]
Labels = NDArray[np.int64]
"""The point of each group."""

POINTS = 16
LEVELS = np.arange(-3.0, 4.0, 2.0)
GRID = (LEVELS[:, None] + 1j * LEVELS).ravel()

_GRAY = np.array([0, 1, 3, 2])
_NODES = np.linspace(-1, 1, 41)
_NOTICEABLE = 1e-6
_REACH = 4.5
"""Standard deviations of the noise that the integration covers beyond the outermost point."""
_STRONGEST = 30.0
"""At a higher SNR the nodes would be too far apart, and the labels hardly matter."""


def digits(levels: int) -> NDArray[np.int64]:
    """Return the `(indices, 16)` indices of each group.

    >>> digits(4)[:, 7].tolist()
    [1, 3]
    """
    return np.indices([levels] * (4 // (levels.bit_length() - 1))).reshape(-1, POINTS)


def plain(name: Labelling) -> Labels:
    """Return labels that treat each axis alone."""
    axis = _GRAY if name == "gray" else np.arange(4)
    return np.asarray((4 * axis[:, None] + axis).ravel())


def amplitude(labels: Labels, shares: NDArray[np.float64]) -> Any:
    """Return the factor that gives unit mean energy, where the groups have some shares."""
    return ((GRID.real**2 + GRID.imag**2)[labels] @ shares) ** -0.5


def information(
    labels: Labels, shares: NDArray[np.float64], reproducers: NDArray[Any], snr: float
) -> NDArray[np.float64]:
    """Return, for each row of labels, the mean I(c; y) of the bits behind a symbol's indices."""
    labels = np.atleast_2d(labels)
    zeros = 1 / (1 + np.exp(-reproducers[digits(len(reproducers))]))
    weights = np.stack([zeros, 1 - zeros]) * shares
    on_grid = weights[..., np.argsort(labels)].reshape(*weights.shape[:2], -1, 4, 4)
    # In units of the noise's deviation on one axis.
    centres = (amplitude(labels, shares) * np.sqrt(2 * min(snr, _STRONGEST)))[:, None] * LEVELS
    nodes = (centres[:, -1:] + _REACH) * _NODES
    density = np.exp(-0.5 * np.square(nodes[:, :, None] - centres[:, None]))
    density /= density.sum(axis=1, keepdims=True)
    joint = density @ on_grid @ density.swapaxes(1, 2) + 1e-300
    doubt = -(joint * np.log2(joint / joint.sum(axis=0))).sum(axis=(0, 3, 4))
    return np.asarray(1 - doubt.mean(axis=0))


def switched(
    shares: NDArray[np.float64],
    reproducers: NDArray[Any],
    snr: float,
    starts: Sequence[Labels] = (),
) -> Labels:
    """Binary switching: swap the two labels that gain most `information`, until none gains.

    It keeps the best end of some `starts`: by default, the natural and the Gray labels.
    """
    swaps = np.tile(np.arange(POINTS), (1 + POINTS * (POINTS - 1) // 2, 1))
    for row, pair in zip(swaps[1:], itertools.combinations(range(POINTS), 2), strict=True):
        row[[*pair]] = pair[::-1]

    def best_of(candidates: Labels) -> Labels:
        scores = information(candidates, shares, reproducers, snr)
        # The first of equals, so that no choice hangs on a processor's last bit.
        return np.asarray(candidates[np.argmax(scores >= scores.max() - _NOTICEABLE)])

    optima = []
    for labels in starts or (plain("natural"), plain("gray")):
        while not np.array_equal(better := best_of(labels[swaps]), labels):
            labels = better
        optima.append(labels)
    return best_of(np.array(optima))
