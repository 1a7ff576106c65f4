"""Where a decoder keeps its messages, and which of them each edge reads and writes.

A message is q rows of one array, and is named by its index there. Scratch messages come first,
then each column's channel values, the slots that hold the checks' messages, and the posteriors.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.graph import Graph
from hwmodel.kernels.ldpc.plan import Spec

TOTAL, RESULT, UNIT, SORTED, NOTHING, FIRST_FREE = range(6)
"""Scratch messages. UNIT changes nothing in a check, and NOTHING nothing in a symbol."""

_FIELDS = 11
START, ONE, OTHER, TARGET, POSTERIOR, VALUE, DEGREE, CHANNEL, SLOT, RANK, DECIDES = range(_FIELDS)
"""The fields of a route.

An edge hears START, ONE and OTHER, and answers in TARGET. Above degree 3, START is TOTAL, which
must first take in the channel values and the earlier slots. POSTERIOR is 0 unless the edge is its
column's last. CHANNEL is RESULT where channel values are factored, and must be put there first.
SLOT is the first that the edge may read, and RANK counts the column's earlier edges. DECIDES marks
a column's first edge in the order of `Walk.ready_rows`.
"""


class Walk(NamedTuple):
    """What the kernel reads of a graph."""

    row_starts: NDArray[np.int32]
    routes: NDArray[np.int32]
    """For each edge, one in an even iteration and one in an odd one."""
    columns: NDArray[np.int32]
    products: NDArray[np.uint8]
    quotients: NDArray[np.uint16]
    """Entry (h, c) is the a with h a = c, times the lanes: where a message holds that element."""
    multiples: NDArray[np.uint16]
    """Entry (h, a) is h a, times the lanes."""
    needs: NDArray[np.int32]
    """The stored messages that each check reads, and then its posteriors, in the same two forms."""
    need_starts: NDArray[np.int32]
    """Where each of these runs begins."""
    ready_rows: NDArray[np.int32]
    """The checks, in the order in which an iteration completes the posteriors of their columns."""
    ready_counts: NDArray[np.int32]
    """For each check, how many of them are ready once it has run."""
    channel: Any
    slots: Any
    posterior: Any
    """These three are the first message of each kind."""
    flooding: Any


def lay_out(graph: Graph, spec: Spec, flooding: bool) -> Walk:
    """Place the messages.

    A layered decoder never reads an edge's own message again, so a column of degree d keeps its
    latest d - 1 in a ring. A flooding one keeps all d of two iterations.
    """
    kept = 2 * graph.degrees if flooding else np.maximum(graph.degrees - 1, 0)
    channel = FIRST_FREE + (8 if spec.has_lists else 4) * graph.longest_row + 3
    slots = channel + -(-graph.n * spec.channel_rows // spec.q)
    posterior, columns = slots + int(kept.sum()), graph.columns
    degree, rank = graph.degrees[columns][:, None], graph.ranks[:, None]
    first, odd = slots + (np.cumsum(kept) - kept)[columns][:, None], np.arange(2)
    read, skipped = (first + odd * degree, rank) if flooding else (first, degree)
    turn = (1 - odd) * degree + rank if flooding else (odd + rank) % np.maximum(degree - 1, 1)
    routes = np.zeros((len(columns), 2, _FIELDS), np.int32)
    routes[..., CHANNEL] = own = RESULT if spec.factored else channel + columns[:, None]
    routes[..., START] = np.where(degree > 3, TOTAL, own)
    for field, place in ((ONE, degree - 3), (OTHER, degree - 2)):
        routes[..., field] = np.where(place < 0, NOTHING, read + place + (place >= skipped))
    # Nothing reads the message to a column of degree 1 again.
    routes[..., TARGET] = np.where(degree > 1, first + turn, SORTED)
    routes[..., POSTERIOR] = (rank == degree - 1) * (posterior + columns[:, None])
    routes[..., VALUE], routes[..., DEGREE] = graph.values[:, None], degree
    routes[..., SLOT], routes[..., RANK] = read, rank
    rows, checks = graph.rows, np.arange(len(graph.row_starts) - 1)
    completed, ready = np.zeros(graph.n, np.int64), np.zeros_like(checks)
    np.maximum.at(completed, columns, rows)
    np.maximum.at(ready, rows, completed[columns])
    in_turn = np.argsort(ready[rows], kind="stable")
    routes[in_turn[np.unique(columns[in_turn], return_index=True)[1]], :, DECIDES] = 1
    used = routes[..., [CHANNEL, ONE, OTHER, POSTERIOR]].swapaxes(1, 2).reshape(-1, 2)
    is_stored = used[:, 0] >= channel
    runs = (2 * rows[:, None] + [0, 0, 0, 1]).ravel()[is_stored]
    # The check after the last needs a message too, so that there is always one to name.
    needs = np.r_[used[is_stored][np.argsort(runs, kind="stable")], [[NOTHING, NOTHING]]]
    return Walk(
        graph.row_starts.astype(np.int32),
        routes,
        columns.astype(np.int32),
        graph.products,
        (np.argsort(graph.products, axis=1, kind="stable") * spec.lanes.count).astype(np.uint16),
        graph.products.astype(np.uint16) * spec.lanes.count,
        np.ascontiguousarray(needs, np.int32),
        np.searchsorted(np.sort(runs), np.arange(2 * len(checks) + 3)).astype(np.int32),
        np.argsort(ready, kind="stable").astype(np.int32),
        np.searchsorted(np.sort(ready), checks, side="right").astype(np.int32),
        channel,
        slots,
        posterior,
        flooding,
    )


@ln.unrolled
def needs_of(walk: Walk, row: Any, iteration: Any, concludes: Any) -> Any:
    """Return `Walk.needs`, and the flat indices there of the first and last that a check has."""
    start = entry(walk.need_starts, 2 * row)
    stop = entry(walk.need_starts, 2 * row + 1 + ln.convert(concludes, "int64"))
    return (
        walk.needs,
        2 * start + (iteration & 1),
        2 * ln.maximum(stop - 1, start) + (iteration & 1),
    )


@ln.unrolled
def route(walk: Walk, edge: Any, iteration: Any, field: Any) -> Any:
    """Read one field of an edge's route."""
    return entry(walk.routes, (2 * edge + (iteration & 1)) * _FIELDS + field)


@ln.unrolled
def entry(table: Any, index: Any) -> Any:
    """Read an integer by its flat index, with none of the work that a negative one would take."""
    return ln.convert(ln.item(table, index), "int64")
