"""One half-iteration of docs/blocks/turbo-decoder.md, a value at a time.

Modulo metrics are held unwrapped. Each choice follows the wrapped difference, as in hardware,
and the true difference is noted: one outside the format is a comparison that wrapped.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.fixed import Format
from hwmodel.kernels.common.maxstar import Staircase
from hwmodel.kernels.turbo.trellis import Trellis

Integers = NDArray[np.int64]


class Recursion(NamedTuple):
    """`(frames, steps, states)` metrics on each side of a step, in the order of the recursion."""

    before: Integers
    after: Integers
    compared: Integers
    """The true difference in each max*. This and `updated` have the steps of training runs too."""
    updated: Integers
    """Each new metric as hardware has it, just before it wraps or is limited."""


class _Rule(NamedTuple):
    half: int
    """Half the modulus, or 0 for subtractive metrics."""
    floor: int
    stairs: Integers


class TrellisSteps:
    """The recursions and soft outputs of `(frames, steps)` inputs x and p."""

    def __init__(self, trellis: Trellis, metric: Format, stairs: Staircase) -> None:
        modulo = metric.overflow == "wrap"
        table = np.array(stairs, np.int64).reshape(-1, 2)
        self._rule = _Rule(-metric.min_code * modulo, metric.lower_limit, table)
        self.known = np.full(trellis.states, metric.min_code // 4 if modulo else metric.lower_limit)
        self.known[0] = 0
        branches = np.array(trellis.branches, np.int64)
        _, target, u, c = branches.T
        self._backward = np.ascontiguousarray(branches[:, 1:])
        self._forward = np.ascontiguousarray(
            branches[np.argsort(target, stable=True)][:, [0, 2, 3]]
        )
        self._by_label = branches[np.argsort(2 * u + c, stable=True)]
        labels = np.unique(branches[:, 2:], axis=0)
        orders = [np.argsort(labels[:, bit], stable=True) for bit in (0, 1)]
        self._labels = np.array([[by, labels[by, 1 - bit]] for bit, by in enumerate(orders)])

    def recurse(
        self, forward: bool, runs: Integers, starts: Integers, x: Integers, p: Integers
    ) -> Recursion:
        """Run from `(frames, runs, states)` metrics.

        A row of `runs` holds the first step, the number of steps, and how many of them only train.
        """
        frames, _, states = starts.shape
        before, after = np.zeros((2, *x.shape, states), np.int64)
        out = Recursion(before, after, *np.empty((2, frames, runs[:, 1].sum(), states), np.int64))
        ways, work = self._forward if forward else self._backward, np.empty((2, states), np.int64)
        _recurse(self._rule, ways, 1 if forward else -1, runs, starts, x, p, work, out)
        return out

    def extrinsics(
        self, alpha: Integers, beta: Integers, x: Integers, p: Integers, parity: NDArray[np.bool_]
    ) -> tuple[Integers, Integers]:
        """Return r_x and, in the frames marked by `parity`, r_p; and each step's true differences.

        With B branches, the first B - 2 are those in the max* of r_x, and r_x itself follows. Any
        after that belong to r_p.
        """
        branches, labels = len(self._by_label), self._labels.shape[2]
        raw, work = np.zeros((2, *x.shape), np.int64), np.empty((2, branches), np.int64)
        compared = np.zeros((*x.shape, branches + labels - 2), np.int64)
        tables, given = (self._by_label, self._labels), np.array([p, x])
        _extrinsics(self._rule, tables, alpha, beta, given, parity, work, raw, compared)
        return raw, compared


@ln.inlined
def _wrapped(rule: _Rule, value: int) -> int:
    return (value + rule.half & 2 * rule.half - 1) - rule.half if rule.half else value


@ln.inlined
def _max_star(rule: _Rule, a: int, b: int) -> Any:
    d = _wrapped(rule, a - b)
    distance = min(abs(d), rule.half - 1) if rule.half else abs(d)
    low, high = 0, len(rule.stairs)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if distance < rule.stairs[middle, 0] else (middle + 1, high)
    return (a if d >= 0 else b) + (rule.stairs[low, 1] if low < len(rule.stairs) else 0)


@ln.kernel
def _recurse(
    rule: _Rule,
    ways: Integers,
    direction: int,
    runs: Integers,
    starts: Integers,
    x: Integers,
    p: Integers,
    work: Integers,
    out: Recursion,
) -> None:
    states = work.shape[1]
    for frame in range(len(x)):
        row = 0
        for run in range(len(runs)):
            for s in range(states):
                work[0, s] = starts[frame, run, s]
            for i in range(runs[run, 1]):
                t, best = runs[run, 0] + direction * i, -(1 << 62)
                for s in range(states):
                    a = _path(ways, 2 * s, work, x[frame, t], p[frame, t])
                    b = _path(ways, 2 * s + 1, work, x[frame, t], p[frame, t])
                    work[1, s], out.compared[frame, row, s] = _max_star(rule, a, b), a - b
                    source = work[0, ways[2 * s + (_wrapped(rule, a - b) < 0), 0]]
                    out.updated[frame, row, s] = work[1, s] - source + _wrapped(rule, source)
                    best = max(best, work[1, s])
                for s in range(states):
                    if not rule.half:
                        out.updated[frame, row, s] = work[1, s] - best
                        work[1, s] = max(work[1, s] - best, rule.floor)
                    if i >= runs[run, 2]:
                        out.before[frame, t, s], out.after[frame, t, s] = work[0, s], work[1, s]
                    work[0, s] = work[1, s]
                row += 1


@ln.inlined
def _path(ways: Integers, way: int, work: Integers, x: int, p: int) -> Any:
    return work[0, ways[way, 0]] + (1 - ways[way, 1]) * x + (1 - ways[way, 2]) * p


@ln.kernel
def _extrinsics(
    rule: _Rule,
    tables: tuple[Integers, Integers],
    alpha: Integers,
    beta: Integers,
    other: Integers,
    parity: NDArray[np.bool_],
    work: Integers,
    raw: Integers,
    compared: Integers,
) -> None:
    branches, labels = tables
    for frame in range(len(alpha)):
        for t in range(alpha.shape[1]):
            for i in range(len(branches)):
                work[0, i] = alpha[frame, t, branches[i, 0]] + beta[frame, t, branches[i, 1]]
            noted = compared[frame, t]
            count = _reduce(rule, work, 0, len(branches), labels.shape[2], noted, 0)
            for bit in range(2 if parity[frame] else 1):
                for i in range(labels.shape[2]):
                    worth = (1 - labels[bit, 1, i]) * other[bit, frame, t]
                    work[1, i] = work[0, labels[bit, 0, i]] + worth
                count = _reduce(rule, work, 1, labels.shape[2], 2, noted, count) + 1
                noted[count - 1] = work[1, 0] - work[1, 1]
                raw[bit, frame, t] = _wrapped(rule, noted[count - 1])


@ln.inlined
def _reduce(
    rule: _Rule, work: Integers, row: int, size: int, left: int, noted: Integers, count: int
) -> int:
    """Combine neighbours in a row of `work`, level by level, until `left` remain."""
    while size > left:
        size //= 2
        for i in range(size):
            a, b = work[row, 2 * i], work[row, 2 * i + 1]
            work[row, i], noted[count + i] = _max_star(rule, a, b), a - b
        count += size
    return count
