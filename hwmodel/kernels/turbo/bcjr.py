"""One half-iteration: the windowed BCJR over a vector of frames.

A window is worked in chunks whose backward metrics fit the first-level cache. A window of several
chunks costs one more backward pass, which leaves a checkpoint at the end of each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.turbo import outputs, step
from hwmodel.kernels.turbo.half import Half, Schedule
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
    x_rows = (chunk + 1) * spec.trellis.states
    alpha = step.start(spec, constants, True)
    terms, table = outputs.prepare(spec, constants, scaling, alpha[0])
    outlet = Outlet(spec, constants, schedule, half, terms, table)
    plain_steps = outputs.plain_steps(outlet)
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

            ahead = min(chunk + schedule.training, steps - stop)
            for t in range(first, stop):
                _prefetch(spec, half, t + ahead)
                x, p = ln.load(spec.lanes, recent, x_rows + t - first), _parity(spec, half, t)
                _find_extrinsics(outlet, recent, t + 1 - first, alpha, x, p, t)
                alpha, unsaturated = step.forward(spec, constants, alpha, x, p, t)
                outputs.count_metrics(outlet, alpha, unsaturated)
            # Requantising has loops of its own, since its constants would push metrics out of
            # the registers.
            plain_stop = min(max(plain_steps, first), stop)
            for t in range(first, plain_stop):
                _requantise_plainly(outlet, recent, x_rows, t - first, t)
            for t in range(plain_stop, stop):
                _requantise(outlet, recent, x_rows, t - first, t)
            for t in range(first, stop if half.gives_parity else first):
                raw = ln.load(spec.lanes, recent, (t + 1 - first) * spec.trellis.states + 1)
                outputs.give_parity(outlet, raw, _parity(spec, half, t), t)


@ln.unrolled
def _find_extrinsics(
    outlet: Outlet, recent: Any, index: Any, alpha: States, x: ln.Vector, p: ln.Vector, t: Any
) -> None:
    """Put r_x and r_p in the first two rows of the beta that they come from.

    A float r_x needs no requantising, and is given out at once.
    """
    spec, constants = outlet.spec, outlet.constants
    row = index * spec.trellis.states
    # With AVX2's 16 registers, reading each beta twice costs less than holding it between its uses.
    rows = row, (row + constants.zero if ln.vector_bytes() == 32 else row)
    labels = step.label_metrics(
        spec, constants, alpha, lambda state, u: ln.load(spec.lanes, recent, rows[u] + state)
    )
    raw = step.raw_extrinsic(spec, constants, labels, 0, p)
    ln.when(
        outlet.half.gives_parity,
        lambda: ln.store(recent, row + 1, step.raw_extrinsic(spec, constants, labels, 1, x)),
        rare=True,
    )
    if spec.lanes.is_float:
        outputs.give(outlet, raw, x, t)
    else:
        ln.store(recent, row, raw)


def _from_recent(give: Callable[..., None]) -> Callable[..., None]:
    @ln.unrolled
    def requantise(outlet: Outlet, recent: Any, x_rows: Any, index: Any, t: Any) -> None:
        lanes, states = outlet.spec.lanes, outlet.spec.trellis.states
        if not lanes.is_float:
            raw, x = (ln.load(lanes, recent, at) for at in ((index + 1) * states, x_rows + index))
            give(outlet, raw, x, t)

    return requantise


_requantise, _requantise_plainly = map(_from_recent, (outputs.give, outputs.give_plainly))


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
    # The processor's own prefetcher keeps up with the other arrays while rows share cache lines.
    if ln.vector_bytes() == 64:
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
