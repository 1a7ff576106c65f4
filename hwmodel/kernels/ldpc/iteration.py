"""The iterations of one vector of frames."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc import min_sum, nodes, spectra
from hwmodel.kernels.ldpc.graph import COLUMN, DEGREE, RANK, SLOT, VALUE, Walk
from hwmodel.kernels.ldpc.nodes import FIRST_FREE, UNIT
from hwmodel.kernels.ldpc.plan import Constants, Spec


class Memory(NamedTuple):
    """Arrays with one column for each lane. Those of messages have q rows for each."""

    channel: NDArray[Any]
    slots: NDArray[Any]
    """The checks' messages, and after them one that says nothing."""
    work: NDArray[Any]
    posterior: NDArray[Any]
    """Not normalised."""
    decisions: NDArray[np.uint8]
    ahead: NDArray[np.int64]
    """The first rows of the channel values, and of the slots, that the next check reads."""
    status: NDArray[np.int32]
    """Two rows: the iterations run, -1 while a frame has not ended; and whether it is valid."""


class Job(NamedTuple):
    """Runs the iterations from `start` to `stop` - 1, of at most `iterations`."""

    start: int
    stop: int
    iterations: int
    early_stop: bool
    judge_all: bool


@ln.kernel
def iterate(spec: Spec, constants: Constants, walk: Walk, job: Job, memory: Memory) -> None:
    """Decode the frames whose status is -1. The others keep their posteriors."""
    lanes, q, status = spec.lanes, spec.q, memory.status
    if job.start == 0:
        for row in range(len(memory.slots)):
            ln.store(memory.slots, row, ln.splat(lanes, spec.probabilities))
        for a in range(q):
            unit = 1 if spec.probabilities else constants.largest * (a > 0)
            ln.store(memory.work, UNIT * q + a, ln.splat(lanes, unit))
    for iteration in range(job.start, job.stop):
        running, last = ln.load(lanes, status, 0) < 0, iteration == job.iterations - 1
        if not ln.any_lane(running):
            return
        judged = last or job.early_stop or job.judge_all
        for row in range(len(walk.row_starts) - 1):
            _check(spec, constants, walk, memory, row, (iteration, judged, running))
        if judged:
            valid = is_valid(spec, walk, memory.decisions)
            ln.store(status, 1, ln.select(valid, _one(status, lanes), 0))
            if last or job.early_stop:
                done = running if last else running & valid
                ln.store(status, 0, ln.select(done, iteration + 1, ln.load(lanes, status, 0)))


@ln.unrolled
def _one(status: Any, lanes: ln.Lanes) -> ln.Vector:
    return ln.load(lanes, status, 0).like(1)


def _by_spectra(spec: Spec, _: Constants, walk: Walk, memory: Memory, row: int, now: Any) -> None:
    q, work, first = spec.q, memory.work, walk.row_starts[row]
    count, edges = _look_ahead(spec, walk, memory, row), walk.edges
    for i in range(count):
        edge, (slot, skip) = first + i, _read_slots(walk, first + i, now[0])
        intrinsic = memory.channel, edges[edge, COLUMN] * q
        heard = memory.slots, (slot + (skip == 0)) * q
        if edges[edge, DEGREE] != 2:
            _others(spec, walk, memory, edge, now[0])
            intrinsic, heard = (work, 0), (work, UNIT * q)
        order = walk.quotients, edges[edge, VALUE] * q
        total = spectra.transform(spec, intrinsic, heard, order, work, (FIRST_FREE + i) * q)
        ln.store(work, (FIRST_FREE + count) * q + i, ln.splat(spec.lanes, 1) / total)
    spectra.multiply(
        spec,
        work,
        FIRST_FREE * q,
        count,
        (memory.channel, memory.slots, memory.ahead[0], memory.ahead[1]),
    )
    for i in range(count):
        target, norm = _prepare(spec, walk, memory, first + i, now)
        order = walk.quotients, edges[first + i, VALUE] * q
        spectra.transform_back(spec, work, (FIRST_FREE + i) * q, order, target)
        _complete(spec, walk, memory, first + i, now, target, norm)


def _by_min_sum(
    spec: Spec, constants: Constants, walk: Walk, memory: Memory, row: int, now: Any
) -> None:
    work, first, count = memory.work, walk.row_starts[row], _look_ahead(spec, walk, memory, row)
    for i in range(count):
        least = _others(spec, walk, memory, first + i, now[0])
        products = walk.products[walk.edges[first + i, VALUE]]
        min_sum.to_check(spec, constants, products, least, work, FIRST_FREE + i)
    # Inputs come first in `work`, then the forward combinations, then three that take turns.
    forward, spare, backward = FIRST_FREE + count, FIRST_FREE + 2 * count, UNIT
    for i in range(1, count - 1):
        before = forward + i - 1 if i > 1 else FIRST_FREE
        min_sum.combine(spec, work, before, FIRST_FREE + i, forward + i)
    for i in range(count - 1, -1, -1):
        for a in range(spec.q):
            ln.prefetch(spec.lanes, memory.channel, memory.ahead[0, i] + a)
            ln.prefetch(spec.lanes, memory.slots, memory.ahead[1, i] + a)
        source = before = forward + i - 1 if i > 1 else FIRST_FREE
        if i == 0:
            source = backward
        elif i < count - 1:
            source = spare + 2
            min_sum.combine(spec, work, before, backward, source)
        target, norm = _prepare(spec, walk, memory, first + i, now)
        products = walk.products[walk.edges[first + i, VALUE]]
        min_sum.to_symbol(spec, constants, products, work, source, target)
        _complete(spec, walk, memory, first + i, now, target, norm)
        if i == count - 1:
            backward = FIRST_FREE + i
        elif i > 0:
            min_sum.combine(spec, work, backward, FIRST_FREE + i, spare + i % 2)
            backward = spare + i % 2


_check = ln.chosen(lambda spec: _by_spectra if spec.probabilities else _by_min_sum)
"""Works one check. `now` is the iteration, whether it is judged, and the lanes that still run."""


@ln.inlined
def _look_ahead(spec: Spec, walk: Walk, memory: Memory, row: int) -> int:
    """Fill in `memory.ahead`, and return the number of a check's edges."""
    following = walk.row_starts[row + 1]
    for i in range(following - walk.row_starts[row]):
        edge = min(following + i, len(walk.edges) - 1)
        memory.ahead[0, i] = walk.edges[edge, COLUMN] * spec.q
        memory.ahead[1, i] = walk.edges[edge, SLOT] * spec.q
    return int(following - walk.row_starts[row])


@ln.inlined
def _read_slots(walk: Walk, edge: int, iteration: int) -> tuple[int, int]:
    """Return the first slot that an edge reads in an iteration, and which one it skips."""
    degree, flooding = walk.edges[edge, DEGREE], walk.flooding
    first = walk.edges[edge, SLOT] + flooding * (iteration % 2) * degree
    return first, walk.edges[edge, RANK] if flooding else degree


@ln.inlined
def _others(spec: Spec, walk: Walk, memory: Memory, edge: int, iteration: int) -> Any:
    """Join what a column's other edges had sent before an iteration or, if layered, so far."""
    first, skip = _read_slots(walk, edge, iteration)
    column, count = walk.edges[edge, COLUMN], walk.edges[edge, DEGREE] - 1
    return nodes.total(spec, memory.channel, column, memory.slots, first, count, skip, memory.work)


@ln.inlined
def _prepare(spec: Spec, walk: Walk, memory: Memory, edge: int, now: Any) -> Any:
    """Return where an edge's message goes. If it completes a posterior, join the rest of that."""
    (iteration, judged, _), edges = now, walk.edges
    slot, degree, rank = edges[edge, SLOT], edges[edge, DEGREE], edges[edge, RANK]
    norm = ln.splat(spec.lanes, 0)
    if judged and rank == degree - 1:
        norm = _others(spec, walk, memory, edge, iteration + 1)
    if degree == 1:
        # Nothing reads such a message again.
        return (memory.work, nodes.SORTED * spec.q), norm
    if walk.flooding:
        return (memory.slots, (slot + (iteration + 1) % 2 * degree + rank) * spec.q), norm
    turn = 0 if degree == 2 else (iteration + rank) % (degree - 1)
    return (memory.slots, (slot + turn) * spec.q), norm


@ln.inlined
def _complete(
    spec: Spec, walk: Walk, memory: Memory, edge: int, now: Any, target: Any, norm: Any
) -> None:
    """With the last message of a column, form its posterior."""
    (_, judged, running), edges, work = now, walk.edges, memory.work
    if judged and edges[edge, RANK] == edges[edge, DEGREE] - 1:
        for a in range(spec.q):
            intrinsic = ln.load(spec.lanes, target[0], target[1] + a)
            ln.store(work, a, nodes.posterior(spec, ln.load(spec.lanes, work, a), norm, intrinsic))
        decide(spec, memory, work, 0, edges[edge, COLUMN], running)


@ln.inlined
def decide(
    spec: Spec, memory: Memory, source: NDArray[Any], first: int, column: int, chosen: Any
) -> None:
    """Make the rows of `source` from `first` on a column's posterior, in the chosen lanes."""
    lanes, q = spec.lanes, spec.q
    best, decision = ln.load(lanes, source, first), ln.load(lanes, memory.decisions, column)
    decision = ln.select(chosen, 0, decision)
    for a in range(q):
        value = ln.load(lanes, source, first + a)
        kept = ln.load(lanes, memory.posterior, column * q + a)
        ln.store(memory.posterior, column * q + a, ln.select(chosen, value, kept))
        better = value > best if spec.probabilities else value < best
        best, decision = ln.select(better, value, best), ln.select(better & chosen, a, decision)
    ln.store(memory.decisions, column, decision)


@ln.inlined
def is_valid(spec: Spec, walk: Walk, decisions: NDArray[np.uint8]) -> Any:
    """Mark the lanes whose decisions satisfy every check."""
    faults = ln.load(spec.lanes, decisions, 0) & 0
    for row in range(len(walk.row_starts) - 1):
        syndrome = faults & 0
        for edge in range(walk.row_starts[row], walk.row_starts[row + 1]):
            symbol = ln.load(spec.lanes, decisions, walk.edges[edge, COLUMN])
            for bit in range(spec.bits):
                product = walk.products[walk.edges[edge, VALUE], 1 << bit]
                syndrome = ln.select(symbol & 1 << bit > 0, syndrome ^ product, syndrome)
        faults = faults | syndrome
    return faults < 1


@ln.kernel
def start_from_channel(
    spec: Spec, walk: Walk, memory: Memory, columns: NDArray[np.int64], judge: bool
) -> None:
    """Give some columns their channel values as posteriors."""
    every = ln.splat(spec.lanes, 1) > 0
    for column in columns:
        decide(spec, memory, memory.channel, column * spec.q, column, every)
    if judge:
        valid = is_valid(spec, walk, memory.decisions)
        ln.store(memory.status, 1, ln.select(valid, _one(memory.status, spec.lanes), 0))
