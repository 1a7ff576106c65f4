"""The bins of settings: their usual values, their changes, and sizes crossed with iterations."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, ClassVar

import hwmodel
from hwmodel_plugins.blocks.bin_parts import NO_SIZES
from hwmodel_plugins.blocks.settings import DEEP, runs_of
from hwmodel_plugins.blocks.sizes import Sizes

_REPEAT = "no setting changes"


def _depth_bin(k: int, is_deep: bool) -> str:
    return f"K = {k} with {'at least' if is_deep else 'fewer than'} {DEEP} iterations"


def _change_bin(key: str, rises: bool, alone: bool) -> str:
    return f"{key} {'rises' if rises else 'falls'} {'alone' if alone else 'with another setting'}"


class BlockWithSettings(hwmodel.Block):
    """A block whose bins include those of its settings.

    The settings in `variations.counts` hit their bins only through `telling_counts`.
    """

    @abstractmethod
    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Return the values that good vectors give each setting, by its key."""

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """Return those of the counts that a frame's outputs depend on."""
        return {}

    def bins(self) -> Mapping[str, str | None]:
        """Each usual value of each setting, and each way in which it can change."""
        names = [self._value_bin(key, v) for key, values in self._usual.items() for v in values]
        free = [key for key, values in self._usual.items() if len(values) > 1]
        ways = itertools.product(free, (True, False), (True, False)[: len(free)])
        return dict.fromkeys([*names, *itertools.starmap(_change_bin, ways), _REPEAT])

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the usual values in a frame, and the changes between its own beats."""
        given = {key: frame[key].tolist() for key in self._usual}
        changes = set(self._changes(zip(*given.values(), strict=True)))
        telling = self.telling_counts(frame)
        given |= {
            key: [telling[key]] if key in telling else []
            for key in {*self.variations.counts} & {*given}
        }
        return changes | {
            self._value_bin(key, value)
            for key, values in given.items()
            for value in set(values).intersection(self._usual[key])
        }

    def hits_after(self, previous: hwmodel.Values, frame: hwmodel.Values) -> Iterable[str]:
        """Give the changes from one frame to the next."""
        ends = (previous, -1), (frame, 0)
        return self._changes([int(values[key][at]) for key in self._usual] for values, at in ends)

    def count_coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which values of the counts the outputs of some frames depend on."""
        telling = [self.telling_counts(frame) for frame in frames]
        return "; ".join(
            f"{key} = {runs_of(counts[key] for counts in telling if key in counts)}"
            for key in self.variations.counts
            if key in self._usual
        )

    @functools.cached_property
    def _usual(self) -> Mapping[str, Sequence[int]]:
        return self.usual_settings()

    def _value_bin(self, key: str, value: int) -> str:
        return f"{key} = {value}" + ", which the outputs depend on" * (
            key in self.variations.counts
        )

    def _changes(self, rows: Iterable[Sequence[int]]) -> Iterator[str]:
        for before, after in itertools.pairwise(rows):
            steps = zip(self._usual, before, after, strict=True)
            rises = {key: new > old for key, old, new in steps if new != old}
            yield from [_change_bin(*step, len(rises) == 1) for step in rises.items()] or [_REPEAT]


class LteDecoderBlock(BlockWithSettings):
    """A decoder of any LTE size, whose bins cross each size with few and with more iterations."""

    trial_params: ClassVar[Mapping[str, Any]] = {"k": 40, "k_max": 40}
    params: Sizes
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"sizes": "all"}

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings, and each size with few and with more iterations."""
        crossed = itertools.product(self.params.legal_sizes(), (False, True))
        return {**super().bins(), **NO_SIZES, **{_depth_bin(*pair): None for pair in crossed}}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {*super().hits(frame, wanted), *itertools.starmap(_depth_bin, self._depths([frame]))}

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which sizes some frames have, and which counts of iterations their outputs show."""
        sizes = self.params.coverage(int(frame["cfg.k"][0]) for frame in frames)
        depths = set(self._depths(frames))
        both = sum(is_deep and (k, False) in depths for k, is_deep in depths)
        return (
            f"{sizes}, {both} of them with both fewer than {DEEP} iterations and more; "
            f"{self.count_coverage(frames)}"
        )

    def _depths(self, frames: Iterable[hwmodel.Values]) -> Iterator[tuple[int, bool]]:
        """Give the size of each frame whose iterations show, and whether they reach `DEEP`."""
        for frame in frames:
            if (count := self.telling_counts(frame).get("cfg.iterations")) is not None:
                yield int(frame["cfg.k"][0]), count >= DEEP
