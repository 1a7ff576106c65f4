"""One half-iteration: the windowed BCJR over a vector of frames.

A window is worked in chunks whose backward metrics fit the first-level cache. A window of several
chunks costs one more backward pass, which leaves a checkpoint at the end of each.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import SCALING_ROW
from hwmodel.kernels.turbo import step
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.kernels.turbo.step import States
from hwmodel.kernels.turbo.windows import BEGIN, BORDER, END, KEPT, NONE, ORIGIN, SEED

MONITORED = ("extrinsic", "metric", "posterior")
"""Signal i has two rows of counters: 2i for its saturations and 2i + 1 for its values."""

_READ_AHEAD = 32


class Schedule(NamedTuple):
    """The lengths of a half-iteration, in trellis steps."""

    k: Any
    steps: Any
    windows: Any
    """The table of `Windows`."""
    training: Any
    chunk: Any
    monitor: Any


class Half(NamedTuple):
    """What one constituent decoder reads and writes. Arrays have one column for each lane."""

    inputs: Any
    """The slot of each step's input bit."""
    systematic: Any
    exchange: Any
    """By slot: the other decoder's part of x, replaced by this one's part of the other's x."""
    parity: Any
    boundaries: Any
    """The metrics kept for the next iteration, one set in each place of `Windows`."""
    soft: Any
    soft_parity: Any
    counters: Any
    adds_systematic: Any
    """Whether x is `exchange + systematic`. If not, `exchange` already holds that sum."""
    passes_systematic: Any
    """Whether `exchange` is left holding `extrinsic + systematic`, for a decoder that reads it in
    interleaved order and so has only one array to gather."""
    gives_soft: Any
    gives_parity: Any


@ln.part
def half_iteration(
    spec: Spec,
    constants: Constants,
    scaling: NDArray[Any],
    schedule: Schedule,
    half: Half,
    recent: NDArray[Any],
    checkpoints: NDArray[Any],
) -> None:
    """Run the recursions. `recent` holds a chunk's beta and x, `checkpoints` a window's."""
    steps, windows, chunk = schedule.steps, schedule.windows, schedule.chunk
    states, terms = spec.trellis.states, _scaling_terms(spec, scaling)
    x_rows = (chunk + 1) * states
    ahead = chunk + schedule.training
    alpha = step.start(spec, constants, True)
    table = _extrinsic_table(spec, constants, terms, alpha[0])
    for row in range(len(windows)):
        begin, end = np.int64(windows[row, BEGIN]), np.int64(windows[row, END])
        origin, border = np.int64(windows[row, ORIGIN]), np.int64(windows[row, BORDER])
        if border != NONE:
            carried = _load_states(spec, half.boundaries, border + 1)
            _store_states(spec, half.boundaries, border + 1, alpha)
            alpha = carried
        if windows[row, SEED] != NONE:
            beta = _load_states(spec, half.boundaries, np.int64(windows[row, SEED]))
        else:
            beta = step.start(spec, constants, origin == steps and steps > schedule.k)
        for index in range((end - begin - 1) // chunk, -1, -1):
            stop = min(begin + (index + 1) * chunk, end)
            for t in range(origin - 1, stop - 1, -1):
                _prefetch(spec, half, max(t - _READ_AHEAD, 0))
                x = _input(spec, half, t)
                beta = step.backward(spec, constants, beta, x, _parity(spec, half, t), t)
            _store_states(spec, checkpoints, index, beta)
            origin = stop

        for first in range(begin, end, chunk):
            stop = min(first + chunk, end)
            beta = _load_states(spec, checkpoints, (first - begin) // chunk)
            for t in range(stop - 1, first - 1, -1):
                x = _input(spec, half, t)
                ln.store(recent, x_rows + t - first, x)
                _store_states(spec, recent, t + 1 - first, beta)
                beta = step.backward(spec, constants, beta, x, _parity(spec, half, t), t)
            _store_states(spec, recent, 0, beta)
            if border != NONE and first == begin:
                _store_states(spec, half.boundaries, border, beta)
            kept = windows[row, KEPT]
            if first <= kept < stop:
                beta = _load_states(spec, recent, kept - first)
                _store_states(spec, half.boundaries, row, beta)

            for t in range(first, stop):
                _prefetch(spec, half, min(t + ahead, steps - 1))
                x, p = ln.load(spec.lanes, recent, x_rows + t - first), _parity(spec, half, t)
                beta = _load_states(spec, recent, t + 1 - first)
                _output(spec, constants, terms, table, schedule, half, alpha, beta, x, p, t)
                alpha, unsaturated = step.forward(spec, constants, alpha, x, p, t)
                if schedule.monitor:
                    _count_metrics(spec, half, alpha, unsaturated)


@ln.unrolled
def _output(
    spec: Spec,
    constants: Constants,
    scaling: Any,
    table: Any,
    schedule: Schedule,
    half: Half,
    alpha: States,
    beta: States,
    x: ln.Vector,
    p: ln.Vector,
    t: Any,
) -> None:
    slot = ln.item(half.inputs, t)
    labels = step.label_metrics(spec, constants, alpha, beta)
    raw = step.raw_extrinsic(spec, constants, labels, 0, p)

    def scaled(value: ln.Vector) -> tuple[ln.Vector, ln.Vector]:
        return step.extrinsic(spec, constants, scaling, value)

    def exchange() -> None:
        value = ln.look_up(table, raw) if table else ln.convert(scaled(raw)[0], spec.lanes.dtype)
        passed = ln.when(
            half.passes_systematic,
            lambda: value + ln.load(spec.lanes, half.systematic, slot),
            value,
        )
        ln.store(half.exchange, slot, passed)
        ln.when(
            schedule.monitor, lambda: _count(spec, half, "extrinsic", [scaled(raw)[1]]), rare=True
        )

    def soft() -> None:
        value, clipped = step.posterior(spec, constants, x, scaled(raw)[0])
        ln.store(half.soft, slot, value)
        ln.when(schedule.monitor, lambda: _count(spec, half, "posterior", [clipped]), rare=True)

    def soft_parity() -> None:
        for_parity, _ = scaled(step.raw_extrinsic(spec, constants, labels, 1, x))
        ln.store(half.soft_parity, t, step.posterior(spec, constants, p, for_parity)[0])

    ln.when(t < schedule.k, exchange)
    ln.when(half.gives_soft, soft, rare=True)
    ln.when(half.gives_parity, soft_parity, rare=True)


@ln.unrolled
def _input(spec: Spec, half: Half, t: int) -> Any:
    slot = ln.item(half.inputs, t)
    x = ln.load(spec.lanes, half.exchange, slot)
    return ln.when(half.adds_systematic, lambda: x + ln.load(spec.lanes, half.systematic, slot), x)


@ln.unrolled
def _parity(spec: Spec, half: Half, t: int) -> ln.Vector:
    return ln.load(spec.lanes, half.parity, t)


@ln.unrolled
def _prefetch(spec: Spec, half: Half, t: int) -> None:
    slot = ln.item(half.inputs, t)
    ln.prefetch(spec.lanes, half.exchange, slot)
    ln.prefetch(spec.lanes, half.parity, t)
    ln.when(half.adds_systematic, lambda: ln.prefetch(spec.lanes, half.systematic, slot))
    ln.when(half.gives_soft, lambda: ln.prefetch(spec.lanes, half.soft, slot), rare=True)


@ln.unrolled
def _load_states(spec: Spec, array: Any, index: Any) -> States:
    states = spec.trellis.states
    return tuple(ln.load(spec.lanes, array, index * states + s) for s in range(states))


@ln.unrolled
def _store_states(spec: Spec, array: Any, index: Any, metrics: States) -> None:
    for state, metric in enumerate(metrics):
        ln.store(array, index * spec.trellis.states + state, metric)


@ln.unrolled
def _scaling_terms(spec: Spec, row: NDArray[np.int32]) -> tuple[ln.Vector, ...]:
    return tuple(ln.item(row, i) for i in range(1 if spec.lanes.is_float else SCALING_ROW))


@ln.unrolled
def _extrinsic_table(spec: Spec, constants: Constants, scaling: Any, like: ln.Vector) -> Any:
    def extrinsic(raw: ln.Vector) -> ln.Vector:
        return ln.convert(step.extrinsic(spec, constants, scaling, raw)[0], spec.lanes.dtype)

    return ln.tabulate(like, extrinsic)


@ln.unrolled
def _count_metrics(spec: Spec, half: Half, metrics: States, unsaturated: States) -> None:
    if spec.metrics == "subtract":
        _count(spec, half, "metric", [a > b for a, b in zip(metrics, unsaturated, strict=True)])


def _count(spec: Spec, half: Half, signal: str, overflowed: list[ln.Vector]) -> None:
    row = 2 * MONITORED.index(signal)
    total = ln.load(spec.words, half.counters, row)
    for mask in overflowed:
        total = ln.select(mask, total + 1, total)
    ln.store(half.counters, row, total)
    ln.store(half.counters, row + 1, ln.load(spec.words, half.counters, row + 1) + len(overflowed))
