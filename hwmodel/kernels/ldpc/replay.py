"""Report the signals of a call of `LdpcDecoder.decode`, by docs/blocks/nb-ldpc-decoder.md."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import as_numbers, not_observed, observe, observing
from hwmodel.fixed.arrays import max_log_llrs
from hwmodel.kernels.common.decoded import Decoded
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.ldpc import Graph, LdpcDecoder, LdpcOptions, replay_nodes
from hwmodel.kernels.turbo.replay import DISAGREES

Array = NDArray[Any]

_CHUNK_VALUES = 1 << 21


def ldpc_iterations(
    graph: Graph,
    options: LdpcOptions,
    codes: Array,
    iterations: Array,
    cases: set[str] | None = None,
) -> Iterator[dict[str, Array]]:
    """Decode `(frames, n, q)` codes of `llr`, each frame for its own number of iterations.

    Each iteration gives `(frames that ran it, rows, q)` arrays: for each entry of the matrix `U`
    before its limit, `E`, and `R` before rounding; and for each symbol `S`, less its least cost.
    `cases` gains those of `ldpc_node_cases` that occur.
    """

    def note(case: str, marks: Array) -> None:
        if cases is not None and marks.any():
            cases.add(case)

    assert options.signals is not None
    message, q = options.signals.message, graph.q
    levels, grid = _levels(graph), message.fraction + options.scaling.fraction
    # Costs come first and frames last, so that each operation runs along long rows.
    given = message.rounded(_normalised(codes.T), options.signals.llr.fraction)
    sums, sent = given, np.zeros((q, len(graph.columns), len(codes)), np.int64)
    while (live := iterations > 0).any():
        sums = sums.compress(live, 2)
        sent = sent.compress(live, 2)
        iterations = iterations[live] - 1
        read = sums if options.schedule == "layered" else sums.copy()
        u, e, r = np.empty((3, *sent.shape), np.int64)
        for edges in levels:
            columns = graph.columns[edges]
            multiples = np.moveaxis(graph.products[graph.values[edges]], 2, 0), edges
            u[multiples] = _normalised(read[:, columns] - sent[:, edges])
            limited = np.minimum(u[:, edges], message.max_code)
            e[:, edges] = _checked(limited, multiples[0].astype(np.int64), options, note)
            listed = e[multiples]
            if (length := options.list_length or q) < q and options.algorithm != "bubble-check":
                last = np.sort(listed, axis=0)[length - 1]
                beyond = np.minimum(last + options.offset_code, message.max_code)
                listed = np.where(listed < last, listed, beyond)
            r[:, edges] = exact = options.scaling.times(listed)
            new = message.requantize(exact, grid)
            sums[:, columns] += new - sent[:, edges]
            sent[:, edges] = new
        yield {"U": u.T, "E": e.T, "R": r.T, "S": _normalised(sums).T}


def _levels(graph: Graph) -> list[Array]:
    """Return `(degree, checks)` edges of checks that share no symbol, in an order that may run."""
    reached, groups = np.zeros(graph.n, int), defaultdict(list)
    for edges in map(np.arange, graph.row_starts, graph.row_starts[1:]):
        columns = graph.columns[edges]
        reached[columns] = level = reached[columns].max() + 1
        groups[level, len(edges)].append(edges)
    return [np.array(groups[key]).T for key in sorted(groups)]


def _checked(u: Array, multiples: Array, options: LdpcOptions, note: replay_nodes.Note) -> Array:
    """Return E from `(q, degree, checks, frames)` values of U."""
    assert options.signals is not None
    top = options.signals.message.max_code
    if options.algorithm == "bubble-check":
        return replay_nodes.by_bubbles(u, multiples, top, options, note)
    if options.algorithm == "trellis-min-max":
        return replay_nodes.by_trellis(u, top, note)
    return replay_nodes.by_chains(u, top, np.maximum if options.algorithm == "min-max" else np.add)


def observe_ldpc(
    decoder: LdpcDecoder, out: Decoded, llr: Any, *, symbols: bool, frames: int | None = None
) -> None:
    """Report the signals of a `code`, in the first `frames` of the call that gave `out`."""
    graph, options, signals = decoder.graph, decoder.options, decoder.options.signals
    if signals is None or not observing():
        return
    costs = _costs(np.atleast_2d(as_numbers(llr, "llr"))[:frames], graph, symbols)
    if costs.dtype.kind == "f":
        real = costs.astype(np.float64) * options.llr_gain
        observe("code.llr", signals.llr, real, channel=True)
        codes = signals.llr.quantize(real)
    else:
        observe("code.llr", signals.llr, costs, fraction=signals.llr.fraction, place="decoder")
        codes = signals.llr.fit(costs)
    if not observing("code.message", "code.posterior"):
        return
    message, grid = signals.message, signals.message.fraction
    counts = np.atleast_1d(np.asarray(out.iterations))[: len(codes)]
    sums = message.rounded(codes, signals.llr.fraction)
    size = max(_CHUNK_VALUES // (graph.q * max(int(graph.degrees.sum()), graph.q)), 1)
    for chunk in (slice(first, first + size) for first in range(0, len(codes), size)):
        for done, seen in enumerate(ldpc_iterations(graph, options, codes[chunk], counts[chunk])):
            observe("code.message", message, seen["U"], fraction=grid, place="to checks")
            exact = grid + options.scaling.fraction
            observe("code.message", message, seen["R"], fraction=exact, place="from checks")
            sums[chunk][counts[chunk] > done] = seen["S"]
    observe("code.posterior", signals.posterior, sums, fraction=grid)
    soft = max_log_llrs(signals.posterior.requantize(sums, grid)).reshape(len(codes), -1)
    if not np.array_equal(soft, np.atleast_2d(out.soft)[: len(codes)]):
        not_observed(("code.message", "code.posterior"), DISAGREES)


def _normalised(costs: Array) -> Array:
    return np.asarray(costs - costs.min(axis=0))


def _costs(given: Array, graph: Graph, symbols: bool) -> Array:
    """Return `(frames, n, q)` costs. Real ones are added up in float32, as the kernel does."""
    real = given.dtype.kind == "f"
    values = given.clip(-LLR_LIMIT, LLR_LIMIT).astype(np.float32) if real else given.astype(int)
    values = values.reshape(len(given), graph.n, graph.q if symbols else graph.bits)
    if symbols:
        return np.asarray(values - values.min(axis=-1, keepdims=True))
    costs = np.zeros_like(values[..., :1])
    for bit in reversed(range(graph.bits)):
        llr = values[..., bit, None]
        costs = np.concatenate([costs + np.maximum(-llr, 0), costs + np.maximum(llr, 0)], axis=-1)
    return costs
