"""The MAP decoder of one position, as docs/blocks/multiuser-decoder.md defines it.

The 2K trees of max* share their lower levels, so all of them take 3 * 2^K steps. The hypotheses
of the first four users are straight code, and a loop runs over those of the others.

`values` holds X_k and then R_i, and `posteriors` gets S(k, 0) - S(k, 1).
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.multiuser.plan import Constants, Spec, max_star

INNER = 4
_BLOCK = 1 << INNER
_SUMS = 2 * INNER + 1
"""What a block of hypotheses leaves: S(k, b) for the inner users, and the max* of all."""


def work_rows(users: int) -> int:
    """Return how many vectors of working memory a search takes."""
    return _BLOCK if users <= INNER else (2 << (users + 1) // 2) + (_SUMS + 1 << users - INNER)


@ln.unrolled
def _few(
    spec: Spec, constants: Constants, words: Any, values: Any, work: Any, posteriors: Any
) -> None:
    users, lanes = spec.users, spec.lanes
    given = [ln.load(lanes, values, row) for row in range(2 * users)]
    for word, metric in enumerate(_metrics(constants, given[users:])):
        ln.store(work, word, metric)
    metrics = [
        ln.add_aside(direct_metric, ln.load(lanes, work, ln.item(words, d)), constants.one)
        for d, direct_metric in enumerate(_metrics(constants, given[:users]))
    ]
    sums = _marginals(spec, constants, metrics)
    for k in range(users):
        ln.store(posteriors, k, sums[2 * k] - sums[2 * k + 1])


def search_few(
    spec: Spec, constants: Constants, words: Any, values: Any, work: Any, posteriors: Any
) -> None:
    """Search the hypotheses of at most `INNER` users. `words[d]` is A d."""
    _few(spec, constants, words, values, work, posteriors)


def search_many(
    spec: Spec,
    constants: Constants,
    words: NDArray[np.int32],
    values: NDArray[Any],
    work: NDArray[Any],
    posteriors: NDArray[Any],
) -> None:
    """Search the hypotheses of more users."""
    users, lanes = spec.users, spec.lanes
    half, blocks = (users + 1) // 2, 1 << users - INNER
    low, high, outer = work, work[1 << half :], work[2 << half :]
    sums = outer[blocks:]
    _tabulate(lanes, values[users : users + half], low)
    _tabulate(lanes, values[users + half :], high)
    _tabulate(lanes, values[INNER:users], outer)
    inner = _inner_metrics(spec, constants, values)
    for block in range(blocks):
        tables = (words[block * _BLOCK :], low, high)
        _block(spec, constants, tables, inner, ln.load(lanes, outer, block), sums[block:])
    for k in range(INNER):
        zero = _reduce(spec, constants, sums[2 * k * blocks :], 1, blocks, outer)
        one = _reduce(spec, constants, sums[(2 * k + 1) * blocks :], 1, blocks, outer)
        ln.store(posteriors, k, zero - one)
    level = sums[2 * INNER * blocks :]
    for k in range(INNER, users):
        blocks //= 2
        zero = _reduce(spec, constants, level, 2, blocks, outer)
        ln.store(posteriors, k, zero - _reduce(spec, constants, level[1:], 2, blocks, outer))
        _pair(spec, constants, level, 1, blocks, level)


@ln.kernel
def _tabulate(lanes: ln.Lanes, values: NDArray[Any], table: NDArray[Any]) -> None:
    """Give each word of `len(values)` bits its metric."""
    ln.store(table, 0, ln.splat(lanes, 0))
    for bit in range(len(values)):
        zero, one = _bit_metrics(ln.load(lanes, values, bit))
        for word in range(1 << bit):
            metric = ln.load(lanes, table, word)
            ln.store(table, word, metric + zero)
            ln.store(table, word + (1 << bit), metric + one)


@ln.kernel
def _pair(
    spec: Spec, constants: Constants, rows: NDArray[Any], step: int, pairs: int, out: NDArray[Any]
) -> None:
    """Form one level of a tree over every `step`th row."""
    for i in range(pairs):
        a = ln.load(spec.lanes, rows, 2 * i * step)
        b = ln.load(spec.lanes, rows, (2 * i + 1) * step)
        ln.store(out, i, _max_star(spec, constants, a, b))


@ln.inlined
def _reduce(
    spec: Spec, constants: Constants, rows: NDArray[Any], step: int, count: int, spare: NDArray[Any]
) -> Any:
    while count > 1:
        count //= 2
        _pair(spec, constants, rows, step, count, spare)
        rows, step = spare, 1
    return ln.load(spec.lanes, rows, 0)


@ln.unrolled
def _block(
    spec: Spec, constants: Constants, tables: Any, inner: Any, outer: ln.Vector, sums: Any
) -> None:
    (words, low, high), half = tables, (spec.users + 1) // 2
    metrics = []
    for d, inner_metric in enumerate(inner):
        word = ln.item(words, d)
        first = ln.load(spec.lanes, low, word & (1 << half) - 1)
        relayed = ln.add_aside(first, ln.load(spec.lanes, high, word >> half), constants.one)
        metrics.append(ln.add_aside(inner_metric, relayed, constants.one))
    for i, total in enumerate(_marginals(spec, constants, metrics)):
        ln.store(sums, i << spec.users - INNER, total + outer)


@ln.unrolled
def _inner_metrics(spec: Spec, constants: Constants, values: Any) -> tuple[ln.Vector, ...]:
    return tuple(_metrics(constants, [ln.load(spec.lanes, values, k) for k in range(INNER)]))


@ln.unrolled
def _max_star(spec: Spec, constants: Constants, a: ln.Vector, b: ln.Vector) -> ln.Vector:
    return max_star(spec, constants, a, b)


@ln.unrolled
def _bit_metrics(llr: ln.Vector) -> tuple[ln.Vector, ln.Vector]:
    if not llr.is_float:
        return llr, llr.like(0)
    # The likelier bit gains 0, so that a huge LLR takes no precision from the words that obey it.
    for_zero = ln.minimum(llr, 0.0)
    return for_zero, for_zero - llr


def _metrics(constants: Constants, llrs: Sequence[ln.Vector]) -> list[ln.Vector]:
    """The metric of each word of so many bits."""
    if len(llrs) == 1:
        return list(_bit_metrics(llrs[0]))
    low, high = (
        _metrics(constants, part) for part in (llrs[: len(llrs) // 2], llrs[len(llrs) // 2 :])
    )
    return [ln.add_aside(a, b, constants.one) for b in high for a in low]


def _marginals(spec: Spec, constants: Constants, level: list[ln.Vector]) -> list[ln.Vector]:
    """S(0, 0), S(0, 1), S(1, 0), ..., and last the max* of all."""
    combine, sums = functools.partial(max_star, spec, constants), []
    while len(level) > 1:
        sums += [ln.tree(combine, level[bit::2]) for bit in (0, 1)]
        level = list(map(combine, level[0::2], level[1::2]))
    return sums + level
