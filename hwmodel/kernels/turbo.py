"""The iteration of one or two constituent decoders, with early stopping."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.bcjr import Half, Schedule, half_iteration
from hwmodel.kernels.bits import add_to_remainder
from hwmodel.kernels.plan import Constants, Spec

NEVER, ON_CRC, ON_AGREEMENT = range(3)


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
    iterations: int = 1
    halves_before: int = 0


class Scratch(NamedTuple):
    """Memory that every group of frames uses in turn."""

    soft: NDArray[Any]
    first_soft: NDArray[Any]
    counters: NDArray[np.int32]
    recent: NDArray[Any]
    checkpoints: NDArray[Any]


class Results(NamedTuple):
    """Panels for the whole call. `trace` has no entries unless it is wanted."""

    soft: NDArray[Any]
    state: NDArray[Any]
    counters: NDArray[np.int32]
    iterations: NDArray[np.int32]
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
    scratch: Scratch,
    results: Results,
    first: int,
) -> None:
    """Decode `groups` of frames, the first of which has the index `first`.

    `results.iterations` starts at -1 for each frame, and at 0 in the lanes that are padding.
    """
    lanes, k, constituents = spec.lanes, schedule.k, len(job.inputs)
    kept = (layout.rows - layout.boundaries) // constituents
    for group in range(len(groups)):
        work, column = groups[group], first + group * lanes.count
        scratch.counters[:] = 0
        running = ln.load_at(spec.words, results.iterations, 0, column) < 0
        for iteration in range(job.iterations):
            last = iteration == job.iterations - 1
            judged = last or job.stop != NEVER
            for c in range(constituents):
                final, parity = c == constituents - 1, layout.parity + c * schedule.steps
                with_parity = judged and job.parity_output
                half = Half(
                    job.inputs[c],
                    work,
                    work[layout.exchange :],
                    work[parity:],
                    work[layout.boundaries + c * kept :],
                    scratch.soft,
                    scratch.soft[parity:],
                    scratch.counters,
                    c == 0,
                    not final,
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
            done = running if last else running & _converged(spec, job, scratch, k)
            if ln.any_lane(done):
                _retire(lanes, scratch.soft, job.soft_slots, done, running, results.soft, column)
                _retire(lanes, work, job.state_rows, done, running, results.state, column)
                for row in range(len(scratch.counters)):
                    _merge(
                        results.counters, row, column, done, ln.load(lanes, scratch.counters, row)
                    )
                _merge(results.iterations, 0, column, done, ln.splat(spec.words, iteration + 1))
                running = running & ~done
                if not ln.any_lane(running):
                    break


@ln.kernel
def _converged(spec: Spec, job: Job, scratch: Scratch, k: int) -> Any:
    faults = ln.splat(spec.words, 0)
    for row in range(k):
        is_one = ln.load(spec.lanes, scratch.soft, row) < 0
        if job.stop == ON_CRC:
            faults = add_to_remainder(faults, is_one, job.crc_weights[row])
        else:
            differs = is_one ^ (ln.load(spec.lanes, scratch.first_soft, row) < 0)
            faults = ln.select(differs, 1, faults)
    return faults < 1


@ln.kernel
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
            _merge(panel, i, column, done, ln.load(lanes, source, rows[i]))
    else:
        for i in range(len(rows)):
            ln.store_at(panel, i, column, ln.load(lanes, source, rows[i]))


@ln.kernel
def _trace(lanes: ln.Lanes, half: Half, k: int, panel: NDArray[Any], column: int) -> None:
    for row in range(k):
        value = ln.load(lanes, half.exchange, row)
        if half.passes_systematic:
            value = value - ln.load(lanes, half.systematic, row)
        ln.store_at(panel, row, column, value)


@ln.unrolled
def _merge(panel: Any, row: int, column: int, mask: ln.Vector, value: ln.Vector) -> None:
    old = ln.load_at(ln.Lanes("uint8", mask.kind.count), panel, row, column)
    ln.store_at(panel, row, column, ln.select(mask, value, old))
