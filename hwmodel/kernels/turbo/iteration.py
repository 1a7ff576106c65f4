"""The iteration of one or two constituent decoders, with early stopping."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.bits import add_to_remainder
from hwmodel.kernels.turbo.bcjr import half_iteration
from hwmodel.kernels.turbo.half import Addend, Half, Schedule
from hwmodel.kernels.turbo.plan import Constants, Spec

NEVER, ON_CRC, ON_AGREEMENT = range(3)

_READ_AHEAD = 64


class Layout(NamedTuple):
    """Where things start in a group's rows. The channel values come first, by slot."""

    parity: int
    exchange: int
    boundaries: int
    rows: int


class Job(NamedTuple):
    """What one call asks for."""

    inputs: NDArray[np.int32]
    stop: int
    crc_weights: NDArray[np.int32]
    parity_output: bool
    soft_slots: NDArray[np.int32]
    """The slots whose soft outputs are wanted, in order."""
    state_rows: NDArray[np.int32]
    has_crc: bool
    salvage_only: bool
    iterations: int = 1
    pause: int = 1
    """Frames that still run after so many iterations only leave their state."""
    halves_before: int = 0


class Scratch(NamedTuple):
    """Memory that every group of frames uses in turn."""

    soft: NDArray[Any]
    first_soft: NDArray[Any]
    counters: NDArray[np.int32]
    recent: NDArray[Any]
    zeros: NDArray[Any]
    checkpoints: NDArray[Any]


class Results(NamedTuple):
    """Panels for the whole call. `trace` has no entries unless it is wanted."""

    soft: NDArray[Any]
    state: NDArray[Any]
    counters: NDArray[np.int32]
    iterations: NDArray[np.int32]
    passed: NDArray[np.int32]
    trace: NDArray[Any]


@ln.kernel
def iterate(
    spec: Spec,
    constants: Constants,
    scaling: NDArray[Any],
    schedule: Schedule,
    layout: Layout,
    job: Job,
    groups: NDArray[Any],
    resumed: NDArray[Any],
    scratch: Scratch,
    results: Results,
    first: int,
) -> None:
    """Decode `groups` of frames, the first of which has the index `first`.

    `results.iterations` starts at -1 for each frame, and at 0 in the lanes that are padding.
    `resumed` is the panel of the state to go on from, or has no rows.
    """
    lanes, k, constituents = spec.lanes, schedule.k, len(job.inputs)
    kept = (layout.rows - layout.boundaries) // constituents
    # Of the two floating-point zeros, this is the one that leaves the sign of both as it is.
    ln.store(scratch.zeros, 0, ln.splat(lanes, -0.0))
    for group in range(len(groups)):
        work, column = groups[group], first + group * lanes.count
        systematic, nothing = Addend(work, 1), Addend(scratch.zeros, 0)
        for row in range(len(scratch.counters)):
            ln.store(scratch.counters, row, ln.splat(spec.words, 0))
        # The exchange rows between these two stretches hold the second decoder's tail inputs.
        for row in range(layout.exchange, layout.exchange + schedule.steps):
            ln.store(work, row, ln.splat(lanes, 0))
        for row in range(layout.boundaries, layout.rows):
            ln.store(work, row, ln.splat(lanes, 0))
        for row in range(len(resumed)):
            ln.prefetch_at(resumed, row + _READ_AHEAD, column)
            ln.store(work, job.state_rows[row], ln.load_at(lanes, resumed, row, column))
        running = ln.load_at(spec.words, results.iterations, 0, column) < 0
        for iteration in range(job.pause):
            last = iteration == job.iterations - 1
            judged = last or job.stop != NEVER
            whole = last or (judged and not job.salvage_only)
            for c in range(constituents):
                final, parity = c == constituents - 1, layout.parity + c * schedule.steps
                with_parity = whole and job.parity_output
                half = Half(
                    job.inputs[c],
                    work[layout.exchange :],
                    work[parity:],
                    work[layout.boundaries + c * kept :],
                    scratch.soft,
                    scratch.soft[parity:],
                    scratch.counters,
                    nothing if c else systematic,
                    nothing if final else systematic,
                    (judged and final) or with_parity or job.stop == ON_AGREEMENT,
                    with_parity,
                )
                index = iteration * constituents + c
                terms = scaling[min(job.halves_before + index, len(scaling) - 1)]
                half_iteration(
                    spec, constants, terms, schedule, half, scratch.recent, scratch.checkpoints
                )
                if len(results.trace):
                    _trace(lanes, half, k, results.trace[index], column)
                if job.stop == ON_AGREEMENT and not final:
                    for row in range(k):
                        ln.store(scratch.first_soft, row, ln.load(lanes, scratch.soft, row))
            if not judged:
                continue
            passed = _passes(spec, job, scratch, k) if job.has_crc else running
            done = running
            if not last:
                done = running & (passed if job.stop == ON_CRC else _agree(spec, scratch, k))
            if ln.any_lane(done):
                slots = job.soft_slots if whole else job.soft_slots[:k]
                _retire(lanes, scratch.soft, slots, done, running, results.soft, column)
                _leave(lanes, job, work, scratch, whole, done, running, results, column)
                ln.store_where(
                    results.iterations, 0, column, done, ln.splat(spec.words, iteration + 1)
                )
                ln.store_where(results.passed, 0, column, done & passed, ln.splat(spec.words, 1))
                running = running & ~done
                if not ln.any_lane(running):
                    break
        if ln.any_lane(running):
            _leave(lanes, job, work, scratch, job.pause > 0, running, running, results, column)


@ln.part
def _passes(spec: Spec, job: Job, scratch: Scratch, k: int) -> Any:
    remainder = ln.splat(spec.words, 0)
    for row in range(k):
        is_one = ln.load(spec.lanes, scratch.soft, row) < 0
        remainder = add_to_remainder(remainder, is_one, job.crc_weights[row])
    return remainder < 1


@ln.part
def _agree(spec: Spec, scratch: Scratch, k: int) -> Any:
    differ = ln.splat(spec.lanes, 0) > 0
    for row in range(k):
        first, second = scratch.first_soft, scratch.soft
        differ = differ | (ln.load(spec.lanes, first, row) < 0) ^ (
            ln.load(spec.lanes, second, row) < 0
        )
    return ~differ


@ln.part
def _leave(
    lanes: ln.Lanes,
    job: Job,
    work: NDArray[Any],
    scratch: Scratch,
    with_state: bool,
    done: Any,
    running: Any,
    results: Results,
    column: int,
) -> None:
    if with_state:
        _retire(lanes, work, job.state_rows, done, running, results.state, column)
    for row in range(len(scratch.counters)):
        ln.store_where(results.counters, row, column, done, ln.load(lanes, scratch.counters, row))


@ln.part
def _retire(
    lanes: ln.Lanes,
    source: NDArray[Any],
    rows: NDArray[np.int32],
    done: Any,
    running: Any,
    panel: NDArray[Any],
    column: int,
) -> None:
    """Copy the lanes that are `done`. While all still run, none has a result to keep."""
    if ln.any_lane(~running):
        for i in range(len(rows)):
            ln.prefetch_at(panel, i + _READ_AHEAD, column)
            ln.store_where(panel, i, column, done, ln.load(lanes, source, rows[i]))
    else:
        for i in range(len(rows)):
            ln.prefetch_at(panel, i + _READ_AHEAD, column)
            ln.store_at(panel, i, column, ln.load(lanes, source, rows[i]))


@ln.part
def _trace(lanes: ln.Lanes, half: Half, k: int, panel: NDArray[Any], column: int) -> None:
    for row in range(k):
        value = ln.load(lanes, half.exchange, row)
        if half.written.stride:
            value = value - ln.load(lanes, half.written.rows, row)
        ln.store_at(panel, row, column, value)
