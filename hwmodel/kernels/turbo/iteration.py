"""The iteration of one or two constituent decoders, with early stopping."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.bits import add_to_remainder
from hwmodel.kernels.turbo import step
from hwmodel.kernels.turbo.bcjr import half_iteration
from hwmodel.kernels.turbo.half import Half, Schedule
from hwmodel.kernels.turbo.outputs import outlet_of
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.lanes import Vector

NEVER, ON_CRC, ON_AGREEMENT = range(3)

_READ_AHEAD = 64


class Layout(NamedTuple):
    """Where things start in a group's rows. `Half.exchange` comes first."""

    parity: int
    boundaries: int
    kept: int
    """The rows of boundaries that each constituent has."""
    rows: int


class Job(NamedTuple):
    """What every call of one decoder asks for."""

    inputs: NDArray[np.int32]
    stop: int
    crc_weights: NDArray[np.int32]
    soft_slots: NDArray[np.int32]
    """The slots whose soft outputs are wanted, in order."""
    state_rows: NDArray[np.int32]
    has_crc: bool
    salvage_only: bool


class Progress(NamedTuple):
    """Which iterations one call runs, and on which frames."""

    iterations: Any
    pause: Any
    """Frames that still run after so many iterations only leave their state."""
    halves_before: Any
    first: Any
    """The index of the first frame."""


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
    progress: Progress,
    groups: NDArray[Any],
    resumed: NDArray[Any],
    scratch: Scratch,
    results: Results,
) -> None:
    """Decode `groups` of frames.

    `results.iterations` starts at -1 for each frame, and at 0 in the lanes that are padding.
    `resumed` is the panel of the state to go on from, or has no rows.
    """
    _iterate(
        spec, constants, scaling, schedule, layout, job, progress, groups, resumed, scratch, results
    )


@ln.unrolled
def _iterate(*arguments: Any) -> None:
    call = _Call(*arguments)
    for index in ln.span(0, ln.length(call.groups)):
        _Group(call, index).decode()


class _Call(NamedTuple):
    """The arguments of `iterate`, while it compiles."""

    spec: Spec
    constants: Constants
    scaling: Any
    schedule: Schedule
    layout: Any
    job: Any
    progress: Progress
    groups: Any
    resumed: Any
    scratch: Scratch
    results: Results


class _Group:
    """Writes the code for one vector of frames."""

    def __init__(self, call: _Call, index: Vector) -> None:
        self.call, self.lanes, self.job = call, call.spec.lanes, call.job
        self.work = ln.rows_from(call.groups, index * call.layout.rows, self.lanes)
        self.column = call.progress.first + index * self.lanes.count

    def decode(self) -> None:
        """Run the iterations, until no frame is left or the job pauses."""
        self._start()
        running = ln.load_at(self.lanes, self.call.results.iterations, 0, self.column) < 0

        def go_on(iteration: Vector, running: Vector) -> Any:
            return ln.when(ln.any_lane(running), lambda: self._iterate(iteration, running), running)

        ln.repeat(self.call.progress.pause, go_on, running)

    def _start(self) -> None:
        call, work, layout = self.call, self.work, self.call.layout
        counters, is_resumed = call.scratch.counters, ln.length(call.resumed) > 0
        for row in ln.span(0, ln.length(counters)):
            ln.store(counters, row, ln.splat(call.spec.words, row.like(0)))
        self._clear_extrinsics(ln.select(is_resumed, call.schedule.k, 0))
        for row in ln.span(ln.select(is_resumed, layout.rows, layout.boundaries), layout.rows):
            ln.store(work, row, step.level(call.spec, call.constants))
        for row in ln.span(0, ln.length(call.resumed)):
            ln.prefetch_at(call.resumed, row + _READ_AHEAD, self.column)
            value = ln.load_at(self.lanes, call.resumed, row, self.column)
            ln.store(work, ln.item(self.job.state_rows, row), value)

    def _clear_extrinsics(self, first: Vector) -> None:
        """Set those of the input bits from one slot on to zero."""
        for row in ln.span(2 * first + 1, self.call.layout.parity, 2):
            ln.store(self.work, row, ln.splat(self.lanes, row.like(0)))

    def _iterate(self, iteration: Vector, running: Vector) -> Vector:
        """Run one iteration, and return the lanes that go on."""
        job, results, column = self.job, self.call.results, self.column
        last, pauses = (iteration.equals(count - 1) for count in self.call.progress[:2])
        judged = last | job.stop.differs(NEVER)
        whole = last | judged & ~job.salvage_only
        for c in ln.span(0, ln.length(job.inputs)):
            self._half(iteration, c, judged, whole)

        passed = ln.when(judged & job.has_crc, self._passes, running)
        stops = ln.when(~last & job.stop.equals(ON_AGREEMENT), self._agrees, passed)
        done = ln.select(last, running, ln.select(judged, running & stops, running ^ running))

        def finish() -> None:
            rows = ln.select(whole, ln.length(job.soft_slots), self.call.schedule.k)
            self._retire(self.call.scratch.soft, job.soft_slots, rows, done, running, results.soft)
            count = ln.splat(self.call.spec.words, iteration + 1)
            ln.store_where(results.iterations, 0, column, done, count)
            ln.store_where(results.passed, 0, column, done & passed, count.like(1))

        ln.when(ln.any_lane(done), finish)
        leaving = ln.select(pauses, running, done)
        ln.when(ln.any_lane(leaving), lambda: self._leave(leaving, running, whole | pauses))
        return running & ~done

    def _half(self, iteration: Vector, c: Vector, judged: Vector, whole: Vector) -> None:
        call, job, work, layout = self.call, self.job, self.work, self.call.layout
        scratch, k, constituents = call.scratch, call.schedule.k, ln.length(job.inputs)
        final, parity = c.equals(constituents - 1), layout.parity + c * call.schedule.steps
        with_parity, compares = whole & call.spec.gives_parity, job.stop.equals(ON_AGREEMENT)

        half = Half(
            ln.rows_from(job.inputs, c),
            work,
            ln.rows_from(work, parity),
            ln.rows_from(work, layout.boundaries + c * layout.kept),
            scratch.soft,
            ln.rows_from(scratch.soft, parity - (layout.parity >> 1)),
            scratch.counters,
            judged & final | with_parity | compares,
            with_parity,
        )
        index = iteration * constituents + c
        row = ln.minimum(call.progress.halves_before + index, ln.length(call.scaling) - 1)
        scaling = ln.rows_from(call.scaling, row)
        outlet = outlet_of(call.spec, call.constants, call.schedule, half, scaling)
        half_iteration(outlet, scratch.recent, scratch.checkpoints)
        # The extrinsics of the tail steps are not exchanged.
        self._clear_extrinsics(k)
        for t in ln.span(0, ln.select(ln.length(call.results.trace) > 0, k, 0)):
            extrinsic = ln.load(self.lanes, work, 2 * t + 1)
            ln.store_at(call.results.trace, index * k + t, self.column, extrinsic)
        for t in ln.span(0, ln.select(compares & ~final, k, 0)):
            ln.store(scratch.first_soft, t, ln.load(self.lanes, scratch.soft, t))

    def _is_one(self, soft: Any, t: Vector) -> Vector:
        return ln.load(self.lanes, soft, t) < 0

    def _passes(self) -> Any:
        def take(t: Vector, remainder: Vector) -> Vector:
            is_one = self._is_one(self.call.scratch.soft, t)
            return add_to_remainder(remainder, is_one, ln.item(self.job.crc_weights, t))

        k = self.call.schedule.k
        return ln.repeat(k, take, ln.splat(self.call.spec.words, k.like(0))) < 1

    def _agrees(self) -> Any:
        scratch, k = self.call.scratch, self.call.schedule.k

        def compare(t: Vector, agree: Vector) -> Vector:
            return agree & ~(self._is_one(scratch.first_soft, t) ^ self._is_one(scratch.soft, t))

        return ln.repeat(k, compare, ln.splat(self.lanes, k.like(0)) < 1)

    def _leave(self, leaving: Vector, running: Vector, with_state: Vector) -> None:
        counters, results, rows = self.call.scratch.counters, self.call.results, self.job.state_rows
        count = ln.select(with_state, ln.length(rows), 0)
        self._retire(self.work, rows, count, leaving, running, results.state)
        for row in ln.span(0, ln.length(counters)):
            counted = ln.load(self.lanes, counters, row)
            ln.store_where(results.counters, row, self.column, leaving, counted)

    def _retire(
        self, source: Any, rows: Any, count: Vector, done: Vector, running: Vector, panel: Any
    ) -> None:
        """Copy the lanes that are `done`. While all still run, none has a result to keep."""
        keeps = ln.any_lane(~running)

        def copy(put: Callable[[Vector, Vector], None]) -> None:
            for i in ln.span(0, count):
                ln.prefetch_at(panel, i + _READ_AHEAD, self.column)
                put(i, ln.load(self.lanes, source, ln.item(rows, i)))

        ln.when(keeps, lambda: copy(lambda i, v: ln.store_where(panel, i, self.column, done, v)))
        ln.when(~keeps, lambda: copy(lambda i, v: ln.store_at(panel, i, self.column, v)))
