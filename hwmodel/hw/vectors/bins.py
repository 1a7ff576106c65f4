"""Functional coverage: which of a block's bins some frames hit."""

from collections.abc import Iterable
from typing import Any

from hwmodel.errors import InputError, shown
from hwmodel.interfaces import Block, Values


class Bins:
    """The bins of a block's streams and of its own, and the first frame that hits each."""

    def __init__(self, block: Block, frames: Iterable[Values] = ()) -> None:
        self._block, self._frames = block, 0
        self._previous: Values | None = None
        self._codes = _field_bins(block)
        self._reasons = {**dict.fromkeys(self._codes), **block.bins()}
        self._hit: dict[str, int] = {}
        self.missing = {name for name, reason in self._reasons.items() if reason is None}
        """The bins that no frame has hit, and that are not known to be out of reach."""
        for frame in frames:
            self.add(frame)

    def add(self, frame: Values, only_if_new: bool = False) -> bool:
        """Count a frame, and return whether it hits a bin that was missing."""
        hits = {name for name, (key, code) in self._codes.items() if (frame[key] == code).any()}
        hits.update(self._block.hits(frame, frozenset(self.missing)))
        if self._previous is not None:
            hits.update(self._block.hits_after(self._previous, frame))
        for name in sorted(hits):
            if name not in self._reasons:
                raise InputError(
                    f"block '{self._block.name}' hits the bin {shown(name)}, which it does not "
                    "declare. Add it to its bins()."
                )
            if reason := self._reasons[name]:
                raise InputError(
                    f"frame {self._frames} hits the bin {shown(name)}, which block "
                    f"'{self._block.name}' calls unreachable ({reason}). Correct its bins()."
                )
        new = hits & self.missing
        self._hit |= dict.fromkeys(new, self._frames)
        self.missing -= new
        if new or not only_if_new:
            self._frames, self._previous = self._frames + 1, frame
        return bool(new)

    def to_dict(self) -> dict[str, Any]:
        """Return the bins that are hit, missing and unreachable, in the order of declaration."""
        return {
            "hit": {name: self._hit[name] for name in self._reasons if name in self._hit},
            "missing": [name for name in self._reasons if name in self.missing],
            "unreachable": {name: reason for name, reason in self._reasons.items() if reason},
        }


def _field_bins(block: Block) -> dict[str, tuple[str, int]]:
    """The least code, zero and the largest code of each field. A flag has just two."""
    bins: dict[str, tuple[str, int]] = {}
    for stream in block.streams:
        for key, format in zip(stream.keys, stream.fields.values(), strict=True):
            # An input may carry the most negative code even where overflow never gives it.
            least = format.min_code if stream.direction == "in" else format.lower_limit
            bins |= {f"{key} = {code}": (key, code) for code in (least, 0, format.max_code)}
    return bins
