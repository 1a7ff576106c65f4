"""What `tune` weighs and tries in the BCJR decoders. docs/guides/tuning.md lists the counts."""

from collections.abc import Sequence
from typing import Any

import hwmodel
from hwmodel import kernels

SCALINGS = (0.625, 0.6875, 0.75, 0.8125, 0.875, 0.9375, 1.0)
_WINDOWS = (8, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_TRAININGS = (0, 4, 8, 12, 16, 24, 32, 48, 64)
_BORDER_VECTORS = 4
"""Between two engines: one alpha and three betas."""


def bcjr_storage(
    wiring: kernels.Wiring, options: kernels.DecoderOptions, link: hwmodel.Link
) -> dict[str, hwmodel.Stored]:
    """Count the words of a decoder that is built like the reference RTL."""
    steps, iterates = wiring.inputs.shape[1], wiring.constituents > 1
    engines = options.segments(wiring.k)
    if options.engines > 1:
        steps = wiring.k // engines
    vectors = min(2 * ((options.window or steps) + options.training), steps)
    if options.window and iterates and options.use_previous:
        vectors += 2 * ((steps - 1) // options.window)
    vectors = engines * vectors + (engines - 1) * _BORDER_VECTORS
    words = {
        # A link that calls no decoder itself puts a soft buffer before it.
        "llr": wiring.n if link.decoders() else 1,
        "prior": wiring.k if link.uses_prior and link.decoders() else 0,
        "extrinsic": wiring.k if iterates else 1,
        "metric": vectors * wiring.trellis.states,
        "posterior": wiring.n if options.parity_output else wiring.k,
    }
    return {name: hwmodel.Stored(count) for name, count in words.items()}


def bcjr_choices(
    wiring: kernels.Wiring, options: kernels.DecoderOptions
) -> dict[str, Sequence[Any]]:
    """Offer windows, training runs and, where extrinsics go round, their scaling."""
    length = wiring.k // options.segments(wiring.k)
    windows = [window for window in _WINDOWS if 2 * window < length]
    choices: dict[str, Sequence[Any]] = {"window": [*windows, None], "training": _TRAININGS}
    return choices | ({"scaling": SCALINGS} if wiring.constituents > 1 else {})
