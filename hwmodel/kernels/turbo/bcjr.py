"""One half-iteration: the windowed BCJR over a vector of frames.

A window is worked in chunks whose backward metrics fit the first-level cache. A window of several
chunks costs one more backward pass, which leaves a checkpoint at the end of each.

The backward recursion is a chunk ahead of the forward one. It mostly stores and the other mostly
adds, so they share a loop where the registers allow. Each beta then replaces one just read, and
the chunks fill `recent` upward and downward in turn.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.turbo import outputs, step
from hwmodel.kernels.turbo.half import LOOK_AHEAD, Half, Schedule, added
from hwmodel.kernels.turbo.outputs import Outlet
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.kernels.turbo.step import States
from hwmodel.kernels.turbo.windows import BEGIN, BORDER, END, KEPT, NONE, ORIGIN, SEED

_READ_AHEAD = 32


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
    alpha = step.start(spec, constants, True)
    terms, table = outputs.prepare(spec, constants, scaling, alpha[0])
    outlet = Outlet(spec, constants, schedule, half, terms, table)
    plain_steps = outputs.plain_steps(outlet)
    # The forward recursion has so many steps waiting from `now` on, and the first lies at `place`.
    now, waiting, place, turn = 0, 0, 0, spec.trellis.states + 1
    for row in range(len(windows)):
        begin, end = np.int64(windows[row, BEGIN]), np.int64(windows[row, END])
        origin, border = np.int64(windows[row, ORIGIN]), np.int64(windows[row, BORDER])
        if windows[row, SEED] != NONE:
            beta = _kept(spec, half.boundaries, np.int64(windows[row, SEED]))
        else:
            beta = step.start(spec, constants, origin == steps and steps > schedule.k)
        for index in range((end - begin - 1) // chunk, -1, -1):
            stop = min(begin + (index + 1) * chunk, end)
            for t in range(origin - 1, stop - 1, -1):
                _prefetch(spec, half, max(t, _READ_AHEAD), -_READ_AHEAD)
                x = _input(spec, half, t)
                beta = step.backward(spec, constants, beta, x, _parity(spec, half, t), t)
            _keep(spec, checkpoints, index, beta)
            origin = stop

        for first in range(begin, max(end, begin + 1), chunk):
            stop = min(first + chunk, end)
            beta = _kept(spec, checkpoints, (first - begin) // chunk)
            plain = min(max(plain_steps - now, 0), waiting)
            if spec.interleaves and stop - first < chunk:
                plain = 0
            for i in range(plain):
                at, later = place + turn * i, stop - 1 - i
                alpha, beta = _plainly(outlet, recent, at, alpha, now + i, beta, later)
            for i in range(plain, waiting):
                alpha = _forward(outlet, recent, place + turn * i, alpha, now + i)
            now, waiting = first, int(stop - first)
            place, turn = place + turn * (chunk - 1), -turn
            for i in range(waiting - 1 - plain * spec.interleaves, -1, -1):
                x = _input(spec, half, first + i)
                beta = _backward(outlet, recent, place + turn * i, beta, x, first + i)

            kept = windows[row, KEPT] - first
            if kept == 0:
                _keep(spec, half.boundaries, row, beta)
            elif 0 < kept < waiting:
                _keep(spec, half.boundaries, row, _load(spec, recent, place + turn * (kept - 1)))
            if border != NONE and first == begin:
                _keep(spec, half.boundaries, border, beta)
                carried = _kept(spec, half.boundaries, border + 1)
                _keep(spec, half.boundaries, border + 1, alpha)
                alpha = carried


@ln.unrolled
def _backward(outlet: Outlet, recent: Any, row: Any, beta: States, x: ln.Vector, t: Any) -> States:
    """Leave beta[t + 1] and x[t] in `recent`, and return beta[t]."""
    spec, half = outlet.spec, outlet.half
    for i, value in enumerate((*beta, x)):
        ln.store(recent, row + i, value)
    return step.backward(spec, outlet.constants, beta, x, _parity(spec, half, t), t)


@ln.unrolled
def _forward(outlet: Outlet, recent: Any, row: Any, alpha: States, t: Any) -> States:
    """Give out all that is wanted of step t, and return alpha[t + 1]."""
    spec, constants, half = outlet.spec, outlet.constants, outlet.half
    _prefetch(spec, half, t, LOOK_AHEAD)
    x, p = ln.load(spec.lanes, recent, row + len(alpha)), _parity(spec, half, t)
    labels = step.label_metrics(spec, constants, alpha, _reader(outlet, recent, row))
    outputs.give(outlet, step.raw_extrinsic(spec, constants, labels, 0, p), x, t)

    def give_parity() -> None:
        outputs.give_parity(outlet, step.raw_extrinsic(spec, constants, labels, 1, x), p, t)

    ln.when(half.gives_parity, give_parity)
    alpha, unsaturated = step.forward(spec, constants, alpha, x, p, t)
    outputs.count_metrics(outlet, alpha, unsaturated)
    return alpha


@ln.unrolled
def _plainly(
    outlet: Outlet, recent: Any, row: Any, alpha: States, t: Any, beta: States, later: Any
) -> tuple[States, States]:
    """Do one of `outputs.plain_steps` and, if the recursions share a loop, a `later` one backward.

    Values that take long to come are asked for early and used late.
    """
    spec, constants, half = outlet.spec, outlet.constants, outlet.half
    _prefetch(spec, half, t, LOOK_AHEAD)
    later_x = _input(spec, half, later) if spec.interleaves else None
    x, p = ln.load(spec.lanes, recent, row + len(alpha)), _parity(spec, half, t)
    labels = step.label_metrics(spec, constants, alpha, _reader(outlet, recent, row))
    raw = step.raw_extrinsic(spec, constants, labels, 0, p)
    # Nothing reads this, but LLVM would otherwise put off the work until its result is used.
    ln.store(recent, row + constants.zero + len(alpha), raw)
    alpha = step.forward(spec, constants, alpha, x, p, t)[0]
    if later_x is not None:
        beta = _backward(outlet, recent, row, beta, later_x, later)
    outputs.give_plainly(outlet, raw, x, t)
    return alpha, beta


def _reader(outlet: Outlet, recent: Any, row: Any) -> Callable[[int, int], ln.Vector]:
    # A beta that is read for each of its two uses takes neither a register nor an instruction.
    rows = row, row + outlet.constants.zero
    return lambda state, u: ln.load(outlet.spec.lanes, recent, rows[u] + state)


@ln.unrolled
def _input(spec: Spec, half: Half, t: int) -> Any:
    other = ln.load_at(spec.lanes, half.exchange, 0, ln.item(half.inputs, t))
    return other + added(spec, half.read, t)


@ln.unrolled
def _parity(spec: Spec, half: Half, t: int) -> ln.Vector:
    return ln.load(spec.lanes, half.parity, t)


@ln.unrolled
def _prefetch(spec: Spec, half: Half, t: int, ahead: int) -> None:
    ln.prefetch_at(half.exchange, 0, ln.item(half.inputs, t + ahead))
    # The processor's own prefetcher keeps up with the other arrays while rows share cache lines.
    if ln.vector_bytes() == 64:
        ln.prefetch(spec.lanes, half.parity, t + ahead)
        ln.prefetch(spec.lanes, half.read.rows, half.read.stride * t + ahead)


@ln.unrolled
def _load(spec: Spec, array: Any, row: Any) -> States:
    return tuple(ln.load(spec.lanes, array, row + s) for s in range(spec.trellis.states))


@ln.unrolled
def _kept(spec: Spec, array: Any, index: Any) -> States:
    return _load(spec, array, index * spec.trellis.states)


@ln.unrolled
def _keep(spec: Spec, array: Any, index: Any, metrics: States) -> None:
    for state, metric in enumerate(metrics):
        ln.store(array, index * spec.trellis.states + state, metric)
