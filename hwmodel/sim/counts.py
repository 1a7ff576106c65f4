"""What has been counted at one point, with its confidence intervals."""

import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.kernels.common.decoded import saturation_shares, underflow_shares
from hwmodel.stats import intervals
from hwmodel.stats.estimates import FOLDS

MAX_LISTED_FAILURES = 100_000

Columns = dict[str, NDArray[np.int64]]
"""One integer for each frame under each name; `frame_errors` and `bit_errors` are always there."""


@dataclass(frozen=True)
class Counts:
    """Sums over the frames 0 to `frames - 1` of one point."""

    frames: int = 0
    sums: dict[str, int] = field(default_factory=lambda: {"frame_errors": 0, "bit_errors": 0})
    bit_error_squares: int = 0
    failed_frames: list[int] = field(default_factory=list)
    """The indices of the first failed frames."""
    failed_bit_errors: list[int] = field(default_factory=list)
    frame_error_squares: int = 0
    """Like `bit_error_squares`, the sum over the episodes of their errors squared."""
    folds: dict[str, list[int]] = field(default_factory=dict)
    """`frames` and the sums, but for saturations, over the episodes of each index modulo 32."""

    @property
    def frame_errors(self) -> int:
        """How many frames failed."""
        return self.sums["frame_errors"]

    def bits(self, bits_per_frame: int) -> int:
        """Return how many bits were sent."""
        return self.sums.get("bits", self.frames * bits_per_frame)

    def plus(self, columns: Columns, enough_errors: int, episode: int = 1) -> "Counts":
        """Count the next frames too, up to the episode that brings `enough_errors` in all."""
        failed, missing = np.flatnonzero(columns["frame_errors"]), enough_errors - self.frame_errors
        taken = len(columns["frame_errors"])
        if len(failed) >= missing:
            taken = (int(failed[missing - 1]) // episode + 1) * episode
        listed = failed[failed < taken][:MAX_LISTED_FAILURES]
        named = {"frames": np.ones(taken, np.int64), **columns}
        # With this padding, each episode lies in the column of its fold.
        width = FOLDS * episode
        lead = self.frames % width
        table = np.zeros((len(named), -(-(lead + taken) // width) * width), np.int64)
        for row, column in zip(table, named.values(), strict=True):
            row[lead : lead + taken] = column[:taken]
        by_fold = table.reshape(len(named), -1, width).sum(axis=1).reshape(-1, FOLDS, episode)
        sums = dict(zip(named, by_fold.sum(axis=2).tolist(), strict=True))
        added = {name: sum(sums[name]) for name in columns}
        folds = {n: row for n, row in sums.items() if not n.startswith(("saturated.", "values."))}

        def squares(name: str) -> int:
            return int(np.square(columns[name][:taken].reshape(-1, episode).sum(axis=1)).sum())

        piece = Counts(
            self.frames + taken,
            added,
            squares("bit_errors"),
            (self.frames + listed).tolist(),
            columns["bit_errors"][listed].tolist(),
            squares("frame_errors"),
            folds,
        )
        return self.then(piece)

    def then(self, piece: "Counts") -> "Counts":
        """Add the sums of the frames from `self.frames` to `piece.frames - 1`."""
        room = MAX_LISTED_FAILURES - len(self.failed_frames)
        folds = {
            name: list(map(operator.add, self.folds[name], sums)) if name in self.folds else sums
            for name, sums in piece.folds.items()
        }
        return Counts(
            piece.frames,
            self.sums | {name: self.sums.get(name, 0) + n for name, n in piece.sums.items()},
            self.bit_error_squares + piece.bit_error_squares,
            self.failed_frames + piece.failed_frames[:room],
            self.failed_bit_errors + piece.failed_bit_errors[:room],
            self.frame_error_squares + piece.frame_error_squares,
            self.folds | folds,
        )

    def by_fold(self) -> list["Counts"]:
        """Return the sums of each fold, or nothing unless every fold has an episode."""
        sums = dict(self.folds)
        frames = sums.pop("frames", [0])
        return [
            Counts(count, {name: values[i] for name, values in sums.items()})
            for i, count in enumerate(frames if all(frames) else ())
        ]

    def rates(self, bits_per_frame: int, episode: int = 1) -> dict[str, Any]:
        """Return the counts, the error rates and their 95 % intervals."""
        frames, errors, bit_errors = self.frames, self.frame_errors, self.sums["bit_errors"]
        bits, groups = self.bits(bits_per_frame), frames // episode
        return {
            "frames": frames,
            "frame_errors": errors,
            "bit_errors": bit_errors,
            "fer": errors / frames,
            "ber": bit_errors / bits,
            "fer_interval": intervals.proportion(errors, frames, groups, self.frame_error_squares),
            "ber_interval": intervals.proportion(bit_errors, bits, groups, self.bit_error_squares),
        }

    def named(self, group: str) -> dict[str, int]:
        """Return the sums whose names start with `group` and a dot, without that prefix."""
        prefix = f"{group}."
        return {k.removeprefix(prefix): v for k, v in self.sums.items() if k.startswith(prefix)}

    def saturation(self) -> dict[str, float]:
        """Return the share of each signal's values that saturated."""
        return saturation_shares(self._shares())

    def underflow(self) -> dict[str, float]:
        """Return the share of the channel values that were quantised to zero."""
        return underflow_shares(self._shares())

    def _shares(self) -> dict[str, float]:
        values = self.named("values")
        return {name: n / max(values[name], 1) for name, n in self.named("saturated").items()}
