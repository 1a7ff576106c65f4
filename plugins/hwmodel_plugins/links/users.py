"""For links of several users, where a frame is one user's packet and an episode one of each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel.kernels import Soft

PADDED_EPISODES = 32
"""So many fill whole vectors on any processor."""


class Stack:
    """A batch's whole episodes, with `width` frames of user 0, then of user 1, and so on.

    Copies of episodes fill each user's last vector.
    """

    def __init__(self, batch: hwmodel.Batch, users: int) -> None:
        asked = batch.draws.frames.astype(np.int64)
        episodes = np.unique(asked // users)
        self.width = hwmodel.lanes.Lanes.of("int16").padded(len(episodes))
        frames = np.resize(episodes, self.width) * users + np.arange(users)[:, None]
        self.draws = batch.draws.of(frames.ravel())
        self.episodes = batch.draws.within("episode").of(frames[0] // users)
        """The draws that all users of an episode share, for `width` frames."""
        self._rows = asked % users * self.width + np.searchsorted(episodes, asked // users)
        self._meter = hwmodel.Meter(len(self.draws))

    def count(
        self, tallies: Mapping[str, hwmodel.Tally | None], prefix: str = "", rows: Any = None
    ) -> None:
        """Add saturations to those of some `rows`, by default the first."""
        for name, tally in tallies.items():
            if tally is not None:
                chosen = slice(len(tally.values)) if rows is None else rows
                self._meter[chosen].count({prefix + name: tally})

    def count_channel(self, tallies: Mapping[str, hwmodel.Tally], prefix: str = "") -> None:
        """Count what a channel quantiser clipped and lost, but not the buffer behind it."""
        self.count({name: tally for name, tally in tallies.items() if name != "buffer"}, prefix)

    def outcome(
        self, bit_errors: NDArray[Any], counts: Mapping[str, NDArray[Any]], bits: Any = None
    ) -> hwmodel.Outcome:
        """Return what the batch asked for, from arrays that have the whole stack."""
        rows = self._rows
        return hwmodel.Outcome(
            bit_errors[rows],
            counts={name: values[rows] for name, values in counts.items()},
            tallies=self._meter.tallies_of(rows),
            bits=None if bits is None else bits[rows],
        )


def decode(code: hwmodel.Code, llr: Soft, prior: Soft | None = None) -> hwmodel.Decoded:
    """Decode values that have the code's input formats."""
    method = code.decode if llr.format is None else code.decode_raw
    return method(llr.values, prior=None if prior is None else prior.values)


def require_decoder(code: hwmodel.Code) -> None:
    """Refuse a subclass whose override the function `decode` above would bypass."""
    code.require_entry("decode_raw" if "llr" in code.input_formats else "decode", "this link")


def require_input_formats(code: hwmodel.Code, link: hwmodel.Link) -> None:
    """Refuse a code that would turn a link's bit-true sums into float ones."""
    if "llr" not in code.input_formats:
        raise hwmodel.InputError(
            f"code '{code.name}' sets no input_formats, which link '{link.name}' needs in "
            "fixed point. Run it with arithmetic = 'float'."
        )
