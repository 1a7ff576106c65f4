"""The bins of settings: their usual values, their changes, and sizes crossed with iterations."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

import hwmodel
from hwmodel_plugins.blocks.settings import DEEP, runs_of

_REPEAT = "no setting changes"


def depth_bin(k: int, iterations: int) -> str:
    """Return the bin of a size whose outputs depend on a count of iterations."""
    return f"K = {k} with {'at least' if iterations >= DEEP else 'fewer than'} {DEEP} iterations"


def depth_bins(sizes: Iterable[int]) -> dict[str, str | None]:
    """Return both bins of each size."""
    return {depth_bin(k, iterations): None for k in sizes for iterations in (1, DEEP)}


def depth_coverage(pairs: Iterable[tuple[int, int]]) -> str:
    """Say how many sizes have both bins, given pairs of a size and a count that shows."""
    depths = {(k, iterations >= DEEP) for k, iterations in pairs}
    both = sum(deep and (k, False) in depths for k, deep in depths)
    return f"{both} of them with both fewer than {DEEP} iterations and more"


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
