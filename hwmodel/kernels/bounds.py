"""Worst-case magnitudes inside the BCJR, for any input. docs/architecture.md derives them."""

import functools
import math
from typing import NamedTuple

from hwmodel.kernels.trellis import Trellis


class Inputs(NamedTuple):
    """The largest magnitudes of x, of p, and of the correction of max*."""

    x: int
    p: int
    correction: int

    @property
    def step(self) -> int:
        """How far one trellis step can move a metric."""
        return self.x + self.p + self.correction


@functools.lru_cache(maxsize=1024)
def metric_spread(trellis: Trellis, inputs: Inputs, impossible: int) -> int:
    """Return a bound on the difference between two state metrics of one step.

    The code is linear, so two states that differ by e have paths that differ by an error path
    into e. Its cheapest cost bounds their difference. `impossible` is the difference at the start.
    """
    branches = trellis.branches
    worst = impossible
    for edges in (
        [(b.source, b.target, b) for b in branches],
        [(b.target, b.source, b) for b in branches],
    ):
        for start in (impossible, math.inf):
            costs: list[float] = [0, *[start] * (trellis.states - 1)]
            for _ in range(trellis.states):
                reached = [0, *[math.inf] * (trellis.states - 1)]
                for here, there, branch in edges:
                    cost = branch.u * inputs.x + branch.c * inputs.p + inputs.correction
                    reached[there] = min(reached[there], costs[here] + cost)
                costs = reached
                if start == impossible:
                    worst = max(worst, int(max(costs)))
            worst = max(worst, int(max(costs)))
    return worst


def widest_difference(trellis: Trellis, inputs: Inputs, spread: int) -> int:
    """Return a bound on every difference that max* or the soft output forms."""
    return 2 * spread + inputs.step + trellis.memory * inputs.correction
