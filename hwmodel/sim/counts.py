"""What has been counted at one point, with its confidence intervals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

MAX_LISTED_FAILURES = 100_000

Columns = dict[str, NDArray[np.int64]]
"""One integer for each frame under each name; `frame_errors` and `bit_errors` are always there."""


def binomial_interval(events: float, trials: float) -> list[float]:
    """Return the 95 % interval of Clopper and Pearson.

    >>> [round(bound, 4) for bound in binomial_interval(0, 100)]
    [0.0, 0.0362]
    """
    low = special.betaincinv(events, trials - events + 1, 0.025) if events > 0 else 0.0
    high = special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return [float(low), float(high)]


@dataclass(frozen=True)
class Counts:
    """Sums over the frames 0 to `frames - 1` of one point."""

    frames: int = 0
    sums: dict[str, int] = field(default_factory=lambda: {"frame_errors": 0, "bit_errors": 0})
    bit_error_squares: int = 0
    failed_frames: list[int] = field(default_factory=list)
    """The indices of the first failed frames."""
    failed_bit_errors: list[int] = field(default_factory=list)

    @property
    def frame_errors(self) -> int:
        """How many frames failed."""
        return self.sums["frame_errors"]

    def plus(self, columns: Columns, enough_errors: int) -> "Counts":
        """Count the next frames too, up to the one that brings `enough_errors` in all."""
        failed = np.flatnonzero(columns["frame_errors"])[: enough_errors - self.frame_errors]
        reached = self.frame_errors + len(failed) == enough_errors
        taken = int(failed[-1]) + 1 if reached else len(columns["frame_errors"])
        listed = failed[: MAX_LISTED_FAILURES - len(self.failed_frames)]
        added = {name: int(column[:taken].sum()) for name, column in columns.items()}
        return Counts(
            self.frames + taken,
            self.sums | {name: self.sums.get(name, 0) + n for name, n in added.items()},
            self.bit_error_squares + int(np.square(columns["bit_errors"][:taken]).sum()),
            self.failed_frames + (self.frames + listed).tolist(),
            self.failed_bit_errors + columns["bit_errors"][listed].tolist(),
        )

    def rates(self, bits_per_frame: int) -> dict[str, Any]:
        """Return the counts, the error rates and their 95 % intervals."""
        frames, bit_errors = self.frames, self.sums["bit_errors"]
        bits = frames * bits_per_frame
        # Bit errors come in bursts. Their variance between frames, over that of independent
        # errors, says how many bits count as one trial. With no errors, a whole frame does.
        burst = float(bits_per_frame)
        if 0 < bit_errors < bits and frames > 1:
            variance = (self.bit_error_squares - bit_errors**2 / frames) * frames / (frames - 1)
            burst = min(max(variance / (bit_errors * (1 - bit_errors / bits)), 1.0), burst)
        return {
            "frames": frames,
            "frame_errors": self.frame_errors,
            "bit_errors": bit_errors,
            "fer": self.frame_errors / frames,
            "ber": bit_errors / bits,
            "fer_interval": binomial_interval(self.frame_errors, frames),
            "ber_interval": binomial_interval(bit_errors / burst, bits / burst),
        }

    def named(self, group: str) -> dict[str, int]:
        """Return the sums whose names start with `group` and a dot, without that prefix."""
        prefix = f"{group}."
        return {k.removeprefix(prefix): v for k, v in self.sums.items() if k.startswith(prefix)}

    def saturation(self) -> dict[str, float]:
        """Return the share of each signal's values that saturated."""
        values = self.named("values")
        return {name: n / max(values[name], 1) for name, n in self.named("saturated").items()}
