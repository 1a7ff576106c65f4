"""Report the signals of a call of `Accumulator.add`, by docs/blocks/harq-combiner.md."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format, observe


def observe_additions(
    signal: str,
    format: Format,
    buffers: NDArray[Any],
    added: NDArray[np.int64],
    fraction: int,
    places: NDArray[np.int64],
) -> None:
    """Report each sum, as `(frames, bits)` codes with `fraction` fractional bits go to `places`."""
    held, left = buffers.astype(np.int64), np.arange(len(places))
    while len(left):
        # A place that is sent again takes its values one after the other.
        targets, first = np.unique(places[left], return_index=True)
        old, new = held[:, targets], added[:, left[first]]
        total = old + format.rounded(new, fraction)
        observe(signal, format, new[old == 0], fraction=fraction)
        observe(signal, format, total[old != 0], fraction=format.fraction)
        held[:, targets], left = format.fit(total), np.delete(left, first)
