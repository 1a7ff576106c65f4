"""What the kit's checks of every kind share."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format

FRAMES = 70
"""More than one vector of any lanes, and no multiple of one."""

Checks = Iterator[tuple[str, Callable[[], object]]]
"""Each name, and what raises unless the plugin conforms."""
Work = Callable[[NDArray[np.int64]], Sequence[Any]]
"""Gives arrays with a row for each of some frames."""


class NonconformityError(Exception):
    """A plugin breaks a rule."""


class NotApplicableError(Exception):
    """A rule says nothing of this plugin."""


def expect(holds: object, otherwise: str) -> None:
    """Fail a check with a message."""
    if not holds:
        raise NonconformityError(otherwise)


def expect_shape(array: Any, shape: tuple[int, ...], what: str) -> None:
    """Fail unless an array has a shape, and no NaN."""
    expect(isinstance(array, np.ndarray), f"{what} is a {type(array).__name__}, not an array")
    expect(array.shape == shape, f"{what} has the shape {array.shape}, not {shape}")
    expect(not np.isnan(array).any(), f"{what} has a NaN")


def expect_sign(llr: NDArray[Any], bits: NDArray[Any], what: str) -> None:
    """Fail unless most LLRs of noiseless bits are positive for a 0."""
    share = np.mean(llr * (1.0 - 2.0 * bits) > 0)
    expect(share > 0.75, f"only {share:.0%} of {what} have the sign of ln P(0)/P(1)")


def repeatable(make: Callable[[], Work], episode: int = 1, frames: int = FRAMES) -> Checks:
    """Check that a frame's results depend on nothing but itself and its episode."""
    whole = np.arange(max(-(-frames // episode), 3) * episode).reshape(-1, episode)

    def determinism() -> None:
        work = make()
        first = _copies(work(whole.ravel()))
        for how, other in (("a second call", work), ("a second instance", make())):
            expect(_agree(first, other(whole.ravel()), 0), f"{how} gives other values")

    def independence() -> None:
        work = make()
        first = _copies(work(whole.ravel()))
        for part in (whole[:1], whole[-1:], whole[1 : len(whole) // 2 + 1], whole[::-1]):
            rows = part.ravel()
            expect(
                _agree([array[rows] for array in first], work(rows), 1e-5),
                f"frames {rows[0]} to {rows[-1]} give other values than in a batch of {whole.size}",
            )

    yield "determinism", determinism
    yield "independence from the batch", independence


def widened(format: Format) -> Format:
    """Return a format with four more fractional bits, and three more integer bits."""
    return dataclasses.replace(format, bits=format.bits + 7, fraction=format.fraction + 4)


def _copies(arrays: Sequence[Any]) -> list[NDArray[Any]]:
    return [np.array(array) for array in arrays]


def _agree(first: Sequence[Any], second: Sequence[Any], tolerance: float) -> bool:
    """Matrix products may round differently with the number of rows. Integers must be equal."""
    return len(first) == len(second) and all(
        np.shape(a) == np.shape(b)
        and (
            np.allclose(a, b, rtol=0, atol=tolerance * np.abs(a).max(initial=0))
            if tolerance and a.dtype.kind in "fc" and np.isfinite(a).all()
            else np.array_equal(a, b)
        )
        for a, b in zip(first, second, strict=True)
    )
