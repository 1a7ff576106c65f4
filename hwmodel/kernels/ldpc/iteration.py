"""The iterations of one vector of frames."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc import (
    bubble_check,
    chains,
    factors,
    min_sum,
    nodes,
    routes,
    spectra,
    trellis_min_max,
)
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import (
    CHANNEL,
    DEGREE,
    FIRST_FREE,
    NOTHING,
    ONE,
    OTHER,
    POSTERIOR,
    RANK,
    RESULT,
    SLOT,
    START,
    TARGET,
    TOTAL,
    UNIT,
    VALUE,
    Walk,
    entry,
    route,
)


class Job(NamedTuple):
    """Runs the iterations from `start` to `stop` - 1, of at most `iterations`."""

    start: int
    stop: int
    iterations: int
    early_stop: bool
    conclude_all: bool
    """Whether the posteriors of every iteration are wanted."""


@ln.kernel
def iterate(
    spec: Spec,
    constants: Constants,
    walk: Walk,
    job: Job,
    work: NDArray[Any],
    decisions: NDArray[np.uint8],
    status: NDArray[np.int32],
) -> None:
    """Decode the frames whose status is -1, which becomes their iterations when they end.

    The others keep their posteriors, which are not normalised. `decisions` is scratch.
    """
    lanes, q = spec.lanes, spec.q
    if job.start == 0 and ln.any_lane(ln.load(lanes, status, 0) < 0):
        nothing = ln.splat(lanes, spec.probabilities)
        for row in range(walk.slots * q, walk.posterior * q):
            ln.store(work, row, nothing)
        for a in range(q):
            unit = 1 if spec.probabilities else constants.largest * (a > 0)
            ln.store(work, UNIT * q + a, ln.splat(lanes, unit))
            ln.store(work, NOTHING * q + a, nothing)
    for iteration in range(job.start, job.stop):
        running, last = ln.load(lanes, status, 0) < 0, iteration == job.iterations - 1
        if not ln.any_lane(running):
            return
        # Posteriors are formed only until every running frame has failed a check.
        must_conclude = last or job.conclude_all
        concludes, hopeful, judged = must_conclude or job.early_stop, running, 0
        for row in range(len(walk.row_starts) - 1):
            first = entry(walk.row_starts, row)
            edges = first, entry(walk.row_starts, row + 1) - first
            ahead = routes.needs_of(walk, row + 1, iteration, concludes)
            _check(spec, constants, walk, work, edges, ahead, (iteration, concludes, running))
            if concludes and job.early_stop:
                while judged < entry(walk.ready_counts, row) and ln.any_lane(hopeful):
                    ready = entry(walk.ready_rows, judged)
                    hopeful = hopeful & nodes.satisfy(spec, walk, work, decisions, ready, True)
                    judged += 1
                concludes = must_conclude or bool(ln.any_lane(hopeful))
        if last or job.early_stop:
            done = running if last else hopeful
            ln.store(status, 0, ln.select(done, iteration + 1, ln.load(lanes, status, 0)))


def _by_spectra(
    spec: Spec, _: Constants, walk: Walk, work: Any, edges: Any, ahead: Any, now: Any
) -> None:
    (first, count), q, iteration = edges, spec.q, now[0]
    for i in range(count):
        edge, degree = first + i, route(walk, first + i, 0, DEGREE)
        terms = route(walk, edge, 0, CHANNEL), route(walk, edge, iteration, OTHER)
        if spec.factored:
            factors.prefetch(spec, walk, work, edge + count)
            factors.read_channel(spec, walk, work, entry(walk.columns, edge), RESULT)
        if degree > 2:
            nodes.total(spec, walk, work, edge, iteration, degree - 1)
            terms = TOTAL, NOTHING
        order = walk.quotients, route(walk, edge, 0, VALUE) * q
        total = spectra.transform(spec, work, terms, order, FIRST_FREE + i, ahead)
        ln.store(work, (FIRST_FREE + count) * q + i, ln.splat(spec.lanes, 1) / total)
    spectra.multiply(spec, work, count, ahead)
    for i in range(count):
        edge, posterior = first + i, now[1] * route(walk, first + i, 0, POSTERIOR)
        if posterior:
            if spec.factored:
                factors.read_channel(spec, walk, work, entry(walk.columns, edge), RESULT)
            others = route(walk, edge, 0, DEGREE) - 1
            nodes.rescale(spec, work, nodes.total(spec, walk, work, edge, iteration + 1, others))
        target = _target(walk, edge, iteration)
        order = walk.quotients, route(walk, edge, 0, VALUE) * q
        spectra.transform_back(spec, work, FIRST_FREE + i, order, target, ahead)
        if posterior:
            for a in range(q):
                value = ln.load(spec.lanes, work, a) * ln.load(spec.lanes, work, target * q + a)
                ln.store_where(work, posterior * q + a, 0, now[2], value)


def _by_chains(
    spec: Spec, constants: Constants, walk: Walk, work: Any, edges: Any, ahead: Any, direct: bool
) -> Any:
    count = edges[1]
    if count == 2:
        return FIRST_FREE + 1, -1
    chains.prepare(spec, constants, work, count, ahead, not direct)
    return FIRST_FREE + 3 * count, 1


_NODES = {"bubble-check": bubble_check.exclude, "trellis-min-max": trellis_min_max.exclude}
_exclude = ln.chosen(lambda spec: _NODES.get(spec.algorithm, _by_chains), inline=True)
"""Finds a check's E from its U. Returns the first E, and the step from each to the next."""


def _by_min_sum(
    spec: Spec, constants: Constants, walk: Walk, work: Any, edges: Any, ahead: Any, now: Any
) -> None:
    (first, count), q, iteration = edges, spec.q, now[0]
    for i in range(count):
        terms = _terms(spec, walk, work, first + i, iteration)
        order = walk.multiples, route(walk, first + i, 0, VALUE) * q
        min_sum.to_check(spec, constants, terms, order, work, FIRST_FREE + i)
    # If an E needs only its weight, it goes from the registers of its combination to the symbol.
    direct = spec.has_chains and count > 2 and constants.is_plain and constants.list_length == q
    results, stride = UNIT, 0
    if count > 1:
        results, stride = _exclude(spec, constants, walk, work, edges, ahead, direct)
    for i in range(count):
        edge, posterior = first + i, now[1] * route(walk, first + i, 0, POSTERIOR)
        order = walk.quotients, route(walk, edge, 0, VALUE) * q
        terms = _terms(spec, walk, work, edge, iteration + 1) if posterior else (0, 0, 0)
        answer = min_sum.Answer(order, _target(walk, edge, iteration), posterior, terms, now[2])
        if direct:
            pair, step = chains.operands(count, i), 2 * (count - 3) + i
            for row in range(0, q, spec.tile):
                tile = chains.combine(spec, constants, work, pair, row, ahead, step)
                min_sum.to_symbol(spec, constants, work, tile, row, answer)
        else:
            source = min_sum.finish(spec, constants, work, results + stride * i)
            for row in range(0, q, spec.tile):
                tile = min_sum.tile_of(spec, work, source, row)
                min_sum.to_symbol(spec, constants, work, tile, row, answer)


_check = ln.chosen(lambda spec: _by_spectra if spec.probabilities else _by_min_sum, inline=True)
"""Works one check, given its first edge and their number, and what `nodes.fetch` takes.

`now` is the iteration, whether posteriors are formed, and the lanes that still run.
"""


@ln.inlined
def _terms(spec: Spec, walk: Walk, work: Any, edge: int, iteration: int) -> Any:
    """Return three messages whose sum is what a column's channel and other edges say."""
    early = route(walk, edge, 0, DEGREE) - 3
    if early > 0:
        nodes.total(spec, walk, work, edge, iteration, early)
    one, other = route(walk, edge, iteration, ONE), route(walk, edge, iteration, OTHER)
    return route(walk, edge, 0, START), one, other


@ln.inlined
def _target(walk: Walk, edge: int, iteration: int) -> Any:
    """Return where an edge's message goes. A route names that if its ring has up to two slots."""
    ring = route(walk, edge, 0, DEGREE) - 1
    if ring > 2 and not walk.flooding:
        return route(walk, edge, 0, SLOT) + (iteration + route(walk, edge, 0, RANK)) % ring
    return route(walk, edge, iteration, TARGET)


@ln.kernel
def start_from_channel(
    spec: Spec, walk: Walk, work: NDArray[Any], columns: NDArray[np.int64]
) -> None:
    """Give some columns their channel values as posteriors."""
    for column in columns:
        factors.read_channel(spec, walk, work, column, walk.posterior + column)
