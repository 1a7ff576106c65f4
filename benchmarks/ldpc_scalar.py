"""The baselines of ldpc_speed.py: layered decoders for one frame at a time, in scalar numba.

They take a matrix whose rows all have one weight, and whose columns have weight 2. Like the
product, they keep one message for each column, and replace it on each visit. They leave out the
input's conversion and the posteriors, which the product's times include.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.lanes import inlined, kernel

Array = NDArray[Any]

_SMALL = 16


@inlined
def _transform(v: Array) -> None:
    """Walsh-Hadamard, two stages a pass: the length is a power of 4."""
    step = 1
    while step < len(v):
        for start in range(0, len(v), 4 * step):
            for i in range(start, start + step):
                p, s, t, u = (
                    np.uint64(i),
                    np.uint64(i + step),
                    np.uint64(i + 2 * step),
                    np.uint64(i + 3 * step),
                )
                a, b, c, d = v[p] + v[s], v[p] - v[s], v[t] + v[u], v[t] - v[u]
                v[p], v[s], v[t], v[u] = a + c, b + d, a - c, b - d
        step *= 4


@kernel
def sum_product(
    columns: Array, orders: Array, channel: Array, messages: Array, work: Array, iterations: int
) -> None:
    """Iterate on probabilities. `orders[row, i, a]` is the entry's value times a."""
    weight, q = orders.shape[1:]
    u, forward, backward, out = work[0], work[1], work[2, 0], work[2, 1]
    messages[:] = 1
    for _ in range(iterations):
        for row in range(len(columns)):
            for i in range(weight):
                prior, heard, order = (
                    channel[columns[row, i]],
                    messages[columns[row, i]],
                    orders[row, i],
                )
                for a in range(q):
                    u[i, order[a]] = prior[a] * heard[a]
                _transform(u[i])
                scale = np.float32(1) / u[i, 0]
                for a in range(q):
                    u[i, a] *= scale
                    forward[i, a] = forward[i - 1, a] * u[i - 1, a] if i else np.float32(1 / q)
            backward[:] = 1
            for i in range(weight - 1, -1, -1):
                for a in range(q):
                    out[a] = forward[i, a] * backward[a]
                    backward[a] *= u[i, a]
                _transform(out)
                column, order = columns[row, i], orders[row, i]
                for a in range(q):
                    messages[column, a] = max(out[order[a]], np.float32(1e-7))


@inlined
def _ranked(v: Array, bound: int, counts: Array, order: Array) -> int:
    """Sort the indices of the costs below `bound` by counting, and return how many they are."""
    counts[: bound + 1] = 0
    for a in range(len(v)):
        if v[a] < bound:
            counts[v[a] + 1] += 1
    for value in range(bound):
        counts[value + 1] += counts[value]
    for a in range(len(v)):
        if v[a] < bound:
            order[counts[v[a]]] = a
            counts[v[a]] += 1
    return int(counts[bound])


@inlined
def _combine(a: Array, b: Array, out: Array, counts: Array, order: Array) -> None:
    """The exact min-sum combination. A large field tries only the pairs that can lower an entry."""
    if len(a) == _SMALL:
        for c in range(_SMALL):
            least = a[0] + b[c]
            for x in range(1, _SMALL):
                least = min(least, a[x] + b[np.uint64(x ^ c)])
            out[c] = least
        return
    best_a = best_b = bound = 0
    for c in range(len(a)):
        best_a, best_b = c if a[c] == 0 else best_a, c if b[c] == 0 else best_b
    for c in range(len(a)):
        out[c] = min(a[np.uint64(c ^ best_b)], b[np.uint64(c ^ best_a)])
        bound = max(bound, out[c])
    listed = _ranked(b, bound, counts, order)
    for x in range(len(a)):
        room = bound - a[x]
        for j in range(listed if room > 0 else 0):
            y = order[j]
            if b[y] >= room:
                break
            out[np.uint64(x ^ y)] = min(out[np.uint64(x ^ y)], a[x] + b[y])


@kernel
def min_sum(
    columns: Array,
    orders: Array,
    channel: Array,
    messages: Array,
    work: Array,
    iterations: int,
    scaled: Array,
    counts: Array,
) -> None:
    """Iterate on codes. `scaled` is the table of the checks' scaling."""
    weight, q = orders.shape[1:]
    u, forward, backward, out, ranks = work[0], work[1], work[2], work[3, 0], work[3, 1]
    messages[:] = 0
    for _ in range(iterations):
        for row in range(len(columns)):
            for i in range(weight):
                prior, heard, order = (
                    channel[columns[row, i]],
                    messages[columns[row, i]],
                    orders[row, i],
                )
                least = 255
                for a in range(q):
                    least = min(least, prior[a] + heard[a])
                for a in range(q):
                    u[i, order[a]] = min(prior[a] + heard[a] - least, len(scaled) - 1)
            for a in range(q):
                forward[0, a], backward[weight - 1, a] = u[0, a], u[weight - 1, a]
            for i in range(1, weight - 1):
                _combine(forward[i - 1], u[i], forward[i], counts, ranks)
                _combine(
                    backward[weight - i], u[weight - 1 - i], backward[weight - 1 - i], counts, ranks
                )
            for i in range(weight):
                result = backward[1] if i == 0 else forward[i - 1] if i == weight - 1 else out
                if 0 < i < weight - 1:
                    _combine(forward[i - 1], backward[i + 1], out, counts, ranks)
                column, order = columns[row, i], orders[row, i]
                for a in range(q):
                    messages[column, a] = scaled[result[order[a]]]
