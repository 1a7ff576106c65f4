"""Rate de-matching into a soft buffer, in float or with saturation."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import Format, Tally, fixed, kernels


@dataclass(frozen=True, eq=False)
class Route:
    """Where the bits of one transmission belong."""

    places: NDArray[np.int64]
    """For each bit sent, its place in the soft buffer."""
    turns: list[NDArray[np.int64]]
    """The bits sent in each turn of the circular buffer. No two of one turn share a place."""

    @classmethod
    def of(cls, selection: NDArray[np.int64], order: NDArray[np.int64]) -> "Route":
        """Take the rate matcher's places, and which of them each interleaved bit has."""
        by_place = np.argsort(selection, kind="stable")
        ranked = selection[by_place]
        turn = np.empty_like(selection)
        turn[by_place] = np.arange(len(ranked)) - np.searchsorted(ranked, ranked)
        by_turn = np.argsort(turn[order], kind="stable")
        return cls(selection[order], np.split(by_turn, np.cumsum(np.bincount(turn))[:-1]))


@dataclass(frozen=True, eq=False)
class SoftBuffer:
    """What has been received of each coded bit. Adding to it makes a new one."""

    values: NDArray[Any]
    """`(frames, coded bits)`: float32, or codes of `format`."""
    format: Format | None
    tallies: Mapping[str, Tally]
    """The saturations of the latest transmission."""

    @classmethod
    def empty(cls, frames: int, size: int, format: Format | None) -> "SoftBuffer":
        """Return buffers that know nothing."""
        return cls(np.zeros((size, frames), np.int32 if format else np.float32).T, format, {})

    def plus(
        self,
        llr: NDArray[Any],
        signs: NDArray[np.int8],
        route: Route,
        word: Format | None,
        gain: float,
    ) -> "SoftBuffer":
        """Add LLRs, each times its sign. In fixed point, `word` and `gain` quantise them first."""
        totals = self.values.T.copy()
        rows: NDArray[Any]
        if word is None or self.format is None:
            fixed.refuse_nan(llr, "llr")
            limited = np.atleast_2d(llr).clip(-kernels.LLR_LIMIT, kernels.LLR_LIMIT)
            rows = (limited.astype(np.float32) * signs).T
            for turn in route.turns:
                totals[route.places[turn]] += rows[turn]
            return SoftBuffer(totals.T, None, {})
        codes, clipped = kernels.quantise(llr, word, gain)
        rows = (codes * signs).T
        if word.fraction != self.format.fraction:
            rows = dataclasses.replace(self.format, bits=52).requantize(rows, word.fraction)
        saturated = np.zeros(len(codes), np.int64)
        for turn in route.turns:
            places = route.places[turn]
            sums = totals[places] + rows[turn]
            saturated += self.format.saturates(sums).sum(axis=0)
            totals[places] = self.format.fit(sums)
        sent = np.full(len(codes), len(signs))
        tallies = {"llr": Tally(clipped, sent), "buffer": Tally(saturated, sent)}
        return SoftBuffer(totals.T, self.format, tallies)
