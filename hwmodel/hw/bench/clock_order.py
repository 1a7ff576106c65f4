"""The order in which the edges of unrelated clocks come.

A design with no delays sees only that order. So a bench takes one step for each edge of any clock,
and reads from a table whose edge it is.
"""

import itertools
import math
from collections.abc import Sequence

from hwmodel.interfaces import Rtl

STEPS = 1024
ROUND = 8
"""Is added to the step by which every clock has had an edge since the last such step."""

_UNSTATED = (1.37, 0.29, 3.41, 0.73)
"""The rates that a clock has in turn if none is stated, as multiples of the first clock's."""


def tables(rtl: Rtl) -> list[list[int]]:
    """Return a table for passes at full rate, and one for those with pauses. One clock has none.

    In the second, a clock with no stated rate is faster and slower than the first in turn.
    """
    clocks = [*rtl.all_clocks.values()]
    if len(clocks) == 1:
        return []
    first = clocks[0].mhz or 1.0

    def rates(turn: int) -> list[float]:
        guesses = itertools.islice(itertools.cycle(_UNSTATED), turn, None)
        return [first, *(clock.mhz or first * next(guesses) for clock in clocks[1:])]

    turns = range(1 if all(clock.mhz for clock in clocks) else len(_UNSTATED))
    varied = [clock for turn in turns for clock in _order(rates(turn), STEPS // len(turns))]
    return [_with_rounds(order, len(clocks)) for order in (_order(rates(0), STEPS), varied)]


def steps_per_round(rtl: Rtl) -> float:
    """Return how many steps a bench takes for a cycle of the slowest clock, on average at most."""
    return max((STEPS / sum(s >= ROUND for s in table) for table in tables(rtl)), default=1.0)


def _order(rates: Sequence[float], steps: int) -> list[int]:
    """Spread some steps over the clocks, so that the order can repeat with no jump in phase.

    >>> _order([1.0, 2.0], 9)
    [1, 0, 1, 1, 0, 1, 1, 0, 1]
    """
    counts = [max(round(steps * rate / sum(rates)), 1) for rate in rates]
    # Even clocks of one nominal rate drift past each other.
    for later, count in enumerate(counts):
        counts[later] -= counts[:later].count(count) * (count > len(counts))
    counts[counts.index(max(counts))] += steps - sum(counts)
    edges = [
        ((edge + math.modf(0.618 * (clock + 1))[0]) / count, clock)
        for clock, count in enumerate(counts)
        for edge in range(count)
    ]
    return [clock for _, clock in sorted(edges)]


def _with_rounds(order: Sequence[int], clocks: int) -> list[int]:
    table, seen = [], set()
    for clock in order:
        seen.add(clock)
        table.append(clock + ROUND * (len(seen) == clocks))
        seen = set() if len(seen) == clocks else seen
    return table
