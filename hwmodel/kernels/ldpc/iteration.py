"""The iterations of one vector of frames."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc import bubble_check, min_sum, nodes, spectra, trellis_min_max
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
        edge, completes = first + i, _completes(walk, first + i, now)
        if completes:
            nodes.rescale(spec, work, _others(spec, walk, memory, edge, now[0] + 1))
        target = _target(spec, walk, memory, edge, now[0])
        order = walk.quotients, edges[edge, VALUE] * q
        spectra.transform_back(spec, work, (FIRST_FREE + i) * q, order, target)
        if completes:
            decide(spec, memory, (work, 0), target, edges[edge, COLUMN], now[2])


def _by_chains(
    spec: Spec, constants: Constants, walk: Walk, first: int, work: Any, inputs: int, count: int
) -> Any:
    """Replace a check's U with its E. The first and the last E lie elsewhere, and are returned."""
    forward, backward, last = inputs + 2 * count, inputs + 3 * count, count - 1
    before, after = inputs, inputs + last
    for i in range(1, last):
        min_sum.combine(spec, work, before, inputs + i, forward + i)
        min_sum.combine(spec, work, inputs + last - i, after, backward + last - i)
        before, after = forward + i, backward + last - i
    for i in range(1, last):
        left = forward + i - 1 if i > 1 else inputs
        right = backward + i + 1 if i < last - 1 else inputs + last
        min_sum.combine(spec, work, left, right, inputs + i)
    return after, before


_NODES = {"bubble-check": bubble_check.exclude, "trellis-min-max": trellis_min_max.exclude}
_exclude = ln.chosen(lambda spec: _NODES.get(spec.algorithm, _by_chains), inline=True)


def _by_min_sum(
    spec: Spec, constants: Constants, walk: Walk, memory: Memory, row: int, now: Any
) -> None:
    work, first, count = memory.work, walk.row_starts[row], _look_ahead(spec, walk, memory, row)
    # `work` holds a message for each edge, four times over. Results replace the inputs.
    inputs, sums, last = FIRST_FREE, FIRST_FREE + count, count - 1
    for i in range(count):
        least = _add_others(spec, walk, memory, first + i, now[0], sums + i)
        order = walk.quotients, walk.edges[first + i, VALUE] * spec.q
        min_sum.to_check(spec, constants, order, least, work, sums + i, inputs + i)
    after, before = _exclude(spec, constants, walk, first, work, inputs, count)
    for i in range(count):
        for a in range(0, spec.q, spec.line):
            ln.prefetch(spec.lanes, memory.channel, memory.ahead[0, i] + a)
            ln.prefetch(spec.lanes, memory.slots, memory.ahead[1, i] + a)
        edge = first + i
        source = UNIT if count == 1 else after if i == 0 else before if i == last else inputs + i
        completes = _completes(walk, edge, now)
        if completes and walk.flooding:
            _add_others(spec, walk, memory, edge, now[0] + 1, sums + i)
        target = _target(spec, walk, memory, edge, now[0])
        order = walk.multiples, walk.edges[edge, VALUE] * spec.q
        min_sum.to_symbol(spec, constants, order, work, source, target)
        if completes:
            others = work, (sums + i) * spec.q
            decide(spec, memory, others, target, walk.edges[edge, COLUMN], now[2])


_check = ln.chosen(lambda spec: _by_spectra if spec.probabilities else _by_min_sum, inline=True)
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
def _add_others(
    spec: Spec, walk: Walk, memory: Memory, edge: int, iteration: int, target: int
) -> Any:
    """Like `_others`, for costs. It takes one pass for a column of weight up to 3."""
    (first, skip), slots, q = _read_slots(walk, edge, iteration), memory.slots, spec.q
    column, early = walk.edges[edge, COLUMN], walk.edges[edge, DEGREE] - 3
    start, nothing = (memory.channel, column * q), len(slots) - q
    if early > 0:
        nodes.total(spec, memory.channel, column, slots, first, early, skip, memory.work)
        start = memory.work, 0
    one = (first + early + (early >= skip)) * q if early >= 0 else nothing
    other = (first + early + 1 + (early + 1 >= skip)) * q if early >= -1 else nothing
    return min_sum.add_up(spec, start, slots, (one, other), memory.work, target)


@ln.inlined
def _completes(walk: Walk, edge: int, now: Any) -> Any:
    """Whether an edge's message is the last that a posterior needs, and that is wanted."""
    return now[1] and walk.edges[edge, RANK] == walk.edges[edge, DEGREE] - 1


@ln.inlined
def _target(spec: Spec, walk: Walk, memory: Memory, edge: int, iteration: int) -> Any:
    """Return where an edge's message goes: an array and a row."""
    slot, degree, rank = walk.edges[edge, SLOT], walk.edges[edge, DEGREE], walk.edges[edge, RANK]
    if degree == 1:
        # Nothing reads such a message again.
        return memory.work, nodes.SORTED * spec.q
    if walk.flooding:
        return memory.slots, (slot + (iteration + 1) % 2 * degree + rank) * spec.q
    turn = iteration + rank & degree - 2 if degree <= 3 else (iteration + rank) % (degree - 1)
    return memory.slots, (slot + turn) * spec.q


@ln.inlined
def decide(spec: Spec, memory: Memory, a: Any, b: Any, column: int, chosen: Any) -> None:
    """Join two messages, each an array and a row, into a column's posterior in the chosen lanes."""
    lanes, q = spec.lanes, spec.q
    best, decision = ln.splat(lanes, 0), ln.splat(spec.symbols, 0)
    for i in range(q):
        value = nodes.joined(spec, ln.load(lanes, a[0], a[1] + i), ln.load(lanes, b[0], b[1] + i))
        ln.store_where(memory.posterior, column * q + i, 0, chosen, value)
        best, decision = nodes.likelier(spec, best if i else value, decision, value, i)
    ln.store_where(memory.decisions, column, 0, chosen, decision)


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
    every, nothing = ln.splat(spec.lanes, 1) > 0, (memory.work, 0)
    for a in range(spec.q):
        ln.store(memory.work, a, ln.splat(spec.lanes, spec.probabilities))
    for column in columns:
        decide(spec, memory, (memory.channel, column * spec.q), nothing, column, every)
    if judge:
        valid = is_valid(spec, walk, memory.decisions)
        ln.store(memory.status, 1, ln.select(valid, _one(memory.status, spec.lanes), 0))
