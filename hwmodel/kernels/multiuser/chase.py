"""The Chase-II decoder of one position, as docs/systems/multiuser.md defines it.

A word is held as its difference from the hard decisions: the users' bits in the low half of 32,
and the streams' in the high half. Its metric is minus the sum of |LLR| where they differ.

`values` holds X_k and then R_i, and `posteriors` gets S(k, 0) - S(k, 1).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.multiuser.matrix import relayed_words
from hwmodel.kernels.multiuser.plan import Constants, Spec, max_star

MAX_TEST_BITS = 6
_HALF = 16
_USERS = (1 << _HALF) - 1


class Tables(NamedTuple):
    """What the search needs of a matrix."""

    columns: NDArray[np.int32]
    """The syndrome of an error in each user's bit, or -1 if that would be 0."""
    neighbours: NDArray[np.int32]
    """A row for each codeword of at most two users' bits: those, its weight, and its positions."""
    words: Any = None
    """Working memory: a vector of int32 for each test pattern."""


def tables_of(matrix: NDArray[np.uint8]) -> Tables:
    """Return the tables, without their working memory."""
    users, relayed = len(matrix), relayed_words(matrix)
    light = sorted({0} | {1 << i | 1 << j for i in range(users) for j in range(users)})
    neighbours = np.zeros((len(light), 2 + 2 * users), np.int32)
    for row, d in zip(neighbours, light, strict=True):
        ones = np.flatnonzero((d | int(relayed[d]) << users) >> np.arange(2 * users) & 1)
        row[: 2 + len(ones)] = d, len(ones), *ones
    columns = relayed[1 << np.arange(users)]
    return Tables(np.where(columns == 0, -1, columns).astype(np.int32), neighbours)


def work_rows(users: int, test_bits: int) -> int:
    """Return how many vectors of working memory a search takes."""
    return 6 * users + (1 << test_bits)


def search(
    spec: Spec,
    constants: Constants,
    tables: Tables,
    values: NDArray[Any],
    work: NDArray[Any],
    posteriors: NDArray[Any],
) -> None:
    """Find two centres among the decoded test patterns, and weigh the codewords around them."""
    users, lanes, patterns = spec.users, spec.lanes, 1 << spec.test_bits
    prices, sums, metrics = work, work[2 * users :], work[6 * users :]
    syndrome, flips = _least_reliable(spec, tables, values)
    for pattern in range(patterns):
        word, metric = _candidate(spec, constants, tables, values, syndrome, flips, pattern)
        ln.store(tables.words, pattern, word)
        ln.store(metrics, pattern, metric)
    words, levels = _centres(spec, tables, metrics)
    for row in range(4 * users):
        ln.store(sums, row, ln.splat(lanes, -constants.certain))
    for centre in range(2):
        _price(spec, values, words[centre], prices)
        centre_sums = sums[2 * users * centre :]
        for row in range(len(tables.neighbours)):
            neighbour, metric = tables.neighbours[row], levels[centre]
            for i in range(neighbour[1]):
                metric = metric - ln.load(lanes, prices, neighbour[2 + i])
            if centre:
                apart = _far(words[0] ^ words[1] ^ neighbour[0])
                metric = ln.select(apart, metric, -constants.certain)
            for k in range(users):
                _add(spec, constants, centre_sums, 2 * k + (neighbour[0] >> k & 1), metric)
    for k in range(users):
        ln.store(posteriors, k, _posterior(spec, constants, values, sums, words, k))


@ln.unrolled
def _least_reliable(spec: Spec, tables: Any, values: Any) -> tuple[Any, ...]:
    """Return the hard decisions' syndrome, and the word and syndrome of each test bit."""
    users, zero = spec.users, _zero(spec, values)
    syndrome, kept = zero, list[tuple[ln.Vector, ...]]()
    for j in range(2 * users):
        llr = ln.load(spec.lanes, values, j)
        column = ln.maximum(ln.item(tables.columns, j), 0) if j < users else 1 << j - users
        syndrome = ln.select(llr < 0, syndrome ^ column, syndrome)
        new = ln.absolute(llr), zero.like(_bit(spec, j)), zero.like(column)
        # Insertion into a sorted list. Of equal sizes, the earlier position stays ahead.
        moved: tuple[ln.Vector, ...] = new
        ordered = []
        for entry in kept:
            ahead = new[0] < entry[0]
            ordered.append(_either(ahead, moved, entry))
            moved = _either(ahead, entry, new)
        kept = [*ordered, moved][: spec.test_bits]
    return syndrome, tuple(entry[1:] for entry in kept)


@ln.unrolled
def _candidate(
    spec: Spec, constants: Constants, tables: Any, values: Any, syndrome: Any, flips: Any, t: Any
) -> tuple[ln.Vector, ln.Vector]:
    """Decode test pattern `t`: mend one user's bit if that explains it, and else the streams'."""
    word = _zero(spec, values)
    llrs = [ln.load(spec.lanes, values, j) for j in range(2 * spec.users)]
    for i, (bit, column) in enumerate(flips):
        taken = -(t >> i & 1)
        word, syndrome = word ^ bit & taken, syndrome ^ column & taken
    mend = syndrome << _HALF
    for k in reversed(range(spec.users)):
        explains = syndrome.equals(ln.item(tables.columns, k)) & (llrs[k] < constants.certain)
        mend = ln.select(explains, 1 << k, mend)
    word, metric = word ^ mend, llrs[0].like(0)
    for j, llr in enumerate(llrs):
        metric = ln.select((word & _bit(spec, j)).differs(0), metric - ln.absolute(llr), metric)
    return word, metric


@ln.unrolled
def _centres(spec: Spec, tables: Any, metrics: Any) -> tuple[Any, ...]:
    """Return two words and their metrics. With no second centre, the first stands for it."""
    centres = [
        (ln.load(spec.lanes, tables.words, t), ln.load(spec.lanes, metrics, t))
        for t in range(1 << spec.test_bits)
    ]
    first: tuple[ln.Vector, ...] = centres[0]
    for candidate in centres[1:]:
        first = _either(candidate[1] > first[1], candidate, first)
    second = first
    for word, metric in centres:
        better = second[0].equals(first[0]) | (metric > second[1])
        second = _either(_far(word ^ first[0]) & better, (word, metric), second)
    return (first[0], second[0]), (first[1], second[1])


@ln.unrolled
def _price(spec: Spec, values: Any, word: ln.Vector, prices: Any) -> None:
    """Store what a centre's metric loses by a change of each bit."""
    for j in range(2 * spec.users):
        size = ln.absolute(ln.load(spec.lanes, values, j))
        ln.store(prices, j, ln.select((word & _bit(spec, j)).differs(0), -size, size))


@ln.unrolled
def _add(spec: Spec, constants: Constants, sums: Any, row: Any, metric: ln.Vector) -> None:
    ln.store(sums, row, max_star(spec, constants, ln.load(spec.lanes, sums, row), metric))


@ln.unrolled
def _posterior(
    spec: Spec, constants: Constants, values: Any, sums: Any, words: Any, k: Any
) -> ln.Vector:
    by_bit = []
    for centre, word in enumerate(words):
        same, other = (
            ln.load(spec.lanes, sums, 2 * (k + spec.users * centre) + i) for i in range(2)
        )
        is_one = (ln.load(spec.lanes, values, k) < 0) ^ (word >> k & 1).differs(0)
        by_bit.append(_either(is_one, (other, same), (same, other)))
    zero, one = (max_star(spec, constants, a, b) for a, b in zip(*by_bit, strict=True))
    return zero - one


@ln.unrolled
def _far(difference: ln.Vector) -> ln.Vector:
    """Whether two words differ in more than two users' bits."""
    rest = difference & _USERS
    for _ in range(2):
        rest = rest & rest - 1
    return rest.differs(0)


def _either(mask: ln.Vector, if_true: Any, if_false: Any) -> tuple[ln.Vector, ...]:
    return tuple(ln.select(mask, a, b) for a, b in zip(if_true, if_false, strict=True))


def _bit(spec: Spec, position: int) -> int:
    """The bit of a position in a word, as a signed 32-bit integer."""
    place = position if position < spec.users else position - spec.users + _HALF
    return -(1 << place) if place == 31 else 1 << place


def _zero(spec: Spec, values: Any) -> ln.Vector:
    return ln.convert(ln.load(spec.lanes, values, 0), "int32").like(0)
