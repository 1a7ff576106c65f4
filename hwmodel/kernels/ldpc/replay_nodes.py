"""The check nodes of the replay. U and E are `(q, degree, checks, frames)` arrays.

A node also notes its *cases*: the choices and ties in which RTL may go wrong. A case counts only
below the largest message, because above it no choice changes a result.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.kernels.ldpc.options import LdpcOptions

Array = NDArray[Any]
Note = Callable[[str, Array], None]
"""Takes a case, and marks of where it happened."""

_PATHS = "(0, j)", "(i, 0)", "(1, j)", "(i, 1)"
_CUT, _SHORT = "a tie at the end of a symbol's list", "a symbol's list ends with the largest cost"
_MERGE_TIE, _TWICE = "two paths of a bubble check tie", "a list names an element at two costs"
_BEYOND, _UNLISTED = "the cost beyond a list saturates", "the cost beyond a list does not saturate"
_ZEROS, _HOLDER_TIE = "several elements of a U cost 0", "two entries tie as a deviation's holder"
_SINGLE, _PAIR = "a single deviation is the best path", "a pair of deviations is the best path"
_CLASH = "the cheapest pair of deviations has one holder"
_SINGLE_TIE, _PAIR_TIE = "a pair ties with the single deviation", "two pairs tie as the best path"


def ldpc_node_cases(options: LdpcOptions, q: int, row_weight: int) -> list[str]:
    """Name the cases that the check node can meet, in rows of up to that weight."""
    length, cases = min(options.list_length or q, q), list[str]()
    if options.algorithm == "bubble-check" and row_weight > 1:
        cases += [_SHORT, _UNLISTED, *[_CUT] * (length < q), *[_BEYOND] * (options.offset_code > 0)]
        if row_weight > 2:
            cases += [_kept(path) for path in range(min(1 + length // 2, 4))]
            cases += [_MERGE_TIE, *[_TWICE] * (length > 2)]
    if options.algorithm == "trellis-min-max" and row_weight > 1:
        cases += [_ZEROS, _HOLDER_TIE, _SINGLE]
        cases += [_PAIR, _CLASH, _SINGLE_TIE] * (q > 2) + [_PAIR_TIE] * (q > 4)
    return cases


def by_chains(u: Array, top: int, join: np.ufunc) -> Array:
    """Return the E of extended min-sum or min-max, before any list."""
    symbols = np.arange(len(u))

    def combine(a: Array, b: Array) -> Array:
        ways = (join(a[x], b[symbols ^ x]) for x in symbols)
        return np.asarray(functools.reduce(np.minimum, ways))

    inputs = np.ascontiguousarray(u.swapaxes(0, 1), np.min_scalar_type(2 * top))
    if len(inputs) == 1:
        return np.asarray(top * (symbols > 0).reshape(-1, 1, 1, 1))
    return np.stack(_all_but_one(list(inputs), combine), axis=1)


def by_bubbles(u: Array, multiples: Array, top: int, options: LdpcOptions, note: Note) -> Array:
    """Return the E of the bubble check. `multiples` is h a, for each a and entry.

    A list is a `(2, length, checks, frames)` array of costs and elements.
    """
    q, length = len(u), min(options.list_length or len(u), len(u))
    if u.shape[1] == 1:
        return np.asarray(top * (np.arange(q) > 0).reshape(-1, 1, 1, 1))
    elements = np.broadcast_to(multiples[..., None], u.shape)
    items = np.stack([np.take_along_axis(u, elements, axis=0), elements])
    items = np.take_along_axis(items, items[:1].argsort(axis=1, kind="stable"), axis=1)
    ends = items[0, length - 1 : length + 1]
    note(_SHORT, ends[0] == top)
    note(_CUT, (ends[1:] == ends[0]) & (ends[0] < top))
    on_paths = [(0, 0, j) for j in range(length)] + [(1, i, 0) for i in range(1, length)]
    on_paths += [(2, 1, j) for j in range(1, length // 2)]
    paths, i, j = np.array(on_paths + [(3, i, 1) for i in range(2, length // 2)]).T

    def combine(a: Array, b: Array) -> Array:
        pairs = np.stack([a[0, i] + b[0, j], a[1, i] ^ b[1, j]])
        order = pairs[0].argsort(axis=0, kind="stable")[: length + 1]
        best, on = np.take_along_axis(pairs, order[None], axis=1), paths[order]
        tells = best[0] < top
        for path in range(len(_PATHS)):
            note(_kept(path), ((on == path) & tells)[1:length])
        note(_MERGE_TIE, (np.diff(best[0], axis=0) == 0) & (np.diff(on, axis=0) != 0) & tells[1:])
        return best[:, :length]

    lists = np.stack(_all_but_one(list(np.moveaxis(items[:, :length], 2, 0)), combine), axis=2)
    beyond = lists[0, -1] + options.offset_code
    note(_BEYOND, (beyond > top) & (lists[0, -1] < top))
    note(_UNLISTED, beyond < top)
    e = np.repeat(np.minimum(beyond, top)[None], q, axis=0)
    for position in reversed(range(length)):
        np.put_along_axis(e, lists[1, position, None], lists[0, position, None], axis=0)
    note(_TWICE, (np.take_along_axis(e, lists[1], axis=0) < lists[0]) & (lists[0] < top))
    return e


def by_trellis(u: Array, top: int, note: Note) -> Array:
    """Return the E of trellis min-max, before any list."""
    symbols, entries = np.arange(len(u))[:, None, None, None], np.arange(u.shape[1])[:, None, None]
    z = u.argmin(axis=0)
    deviations = np.take_along_axis(u, symbols ^ z, axis=0)
    holder = deviations.argmin(axis=1)
    ranked = np.sort(np.concatenate([deviations, np.full_like(u[:, :1], top)], axis=1), axis=1)
    least, second, answers = ranked[:, 0], ranked[:, 1], np.zeros_like(u)
    note(_ZEROS, least[1:] == 0)
    note(_HOLDER_TIE, ((least == second) & (least < top))[1:])
    for x in range(1, len(u)):
        a = np.array([x, *(a for a in range(1, len(u)) if a < a ^ x)])
        b = np.r_[x, a[1:] ^ x]
        wanted = np.maximum(least[a], least[b])
        costs = np.where((holder[a] == holder[b]) & (a != b)[:, None, None], top, wanted)
        path, best = costs.argmin(axis=0)[None], costs.min(axis=0)
        tied = (costs == best) & (best < top)
        note(_SINGLE, tied[0])
        note(_PAIR, path > 0)
        note(_CLASH, wanted < best)
        note(_SINGLE_TIE, tied[0] & tied[1:])
        note(_PAIR_TIE, ~tied[0] & (tied.sum(axis=0) > 1))
        one, other = (np.take_along_axis(holder[side], path, axis=0) for side in (a, b))
        single = np.where(entries == holder[x], second[x], least[x])
        answers[x] = np.where((entries == one) | (entries == other), single, best)
    return np.take_along_axis(answers, symbols ^ z ^ np.bitwise_xor.reduce(z), axis=0)


def _kept(path: int) -> str:
    return f"a bubble check keeps a later pair {_PATHS[path]}"


def _all_but_one(inputs: list[Array], combine: Callable[[Array, Array], Array]) -> list[Array]:
    """Combine the others of each of two or more inputs, with the earlier ones on the left."""
    before = [*itertools.accumulate(inputs[:-1], combine)]
    after = [*itertools.accumulate(inputs[:0:-1], lambda later, own: combine(own, later))]
    return [after[-1], *map(combine, before[:-1], after[-2::-1]), before[-1]]
