"""One half-iteration: the windowed BCJR over a vector of frames.

A window is worked in chunks, so that its backward metrics stay in the cache. A window of several
chunks costs one more backward pass, which leaves a checkpoint at the end of each.

The backward recursion is a chunk ahead of the forward one. It mostly stores and the other mostly
adds, so they share a loop where the registers allow. Each beta then replaces one just read, and
the chunks fill `recent` upward and downward in turn.
"""

from typing import Any, NamedTuple

from hwmodel import lanes as ln
from hwmodel.kernels.turbo import outputs, step
from hwmodel.kernels.turbo.half import LOOK_AHEAD, Half
from hwmodel.kernels.turbo.outputs import Outlet
from hwmodel.kernels.turbo.plan import Spec
from hwmodel.kernels.turbo.step import States
from hwmodel.kernels.turbo.windows import NONE, Window
from hwmodel.lanes import Vector

_READ_AHEAD = 32


class _Front(NamedTuple):
    """The forward recursion has so many steps `waiting` from `now` on.

    The first has its beta at `place` in `recent`, and each further one lies `turn` rows on.
    """

    alpha: States
    now: Vector
    waiting: Vector
    place: Vector
    turn: Vector


def half_iteration(outlet: Outlet, recent: Any, checkpoints: Any) -> None:
    """Run the recursions. `recent` holds a chunk's steps, `checkpoints` a window's betas."""
    spec, schedule, boundaries = outlet.spec, outlet.schedule, outlet.half.boundaries
    zero = schedule.k.like(0)

    def run_window(row: Vector, front: _Front) -> Any:
        entries, columns = ln.rows_from(schedule.windows, row), range(len(Window._fields))
        window = Window(*(ln.convert(ln.item(entries, i), "int64") for i in columns))
        chunks = ln.convert(ln.item(schedule.chunks, row), "int64")
        _leave_checkpoints(outlet, window, chunks, checkpoints)

        def run_chunk(index: Vector, front: _Front) -> _Front:
            first = window.begin + index * schedule.chunk
            steps = ln.minimum(schedule.chunk, window.end - first)
            beta = _kept(spec, checkpoints, index)
            front, beta = _advance(outlet, recent, front, beta, first, steps)
            kept = window.kept - first

            def keep() -> None:
                at = front.place + front.turn * (kept - 1)
                _keep(spec, boundaries, row, ln.when(kept, lambda: _load(spec, recent, at), beta))

            def cross_border() -> States:
                _keep(spec, boundaries, window.border, beta)
                carried = _kept(spec, boundaries, window.border + 1)
                _keep(spec, boundaries, window.border + 1, front.alpha)
                return carried

            ln.when((kept >= 0) & (kept < steps), keep)
            is_border = window.border.differs(NONE) & index.equals(0)
            return front._replace(alpha=ln.when(is_border, cross_border, front.alpha, rare=True))

        return ln.repeat(chunks, run_chunk, front)

    alpha, turn = step.start(spec, outlet.constants), zero + spec.step_rows
    ln.repeat(ln.length(schedule.windows), run_window, _Front(alpha, zero, zero, zero, turn))


def _leave_checkpoints(outlet: Outlet, window: Window, chunks: Vector, checkpoints: Any) -> None:
    """Run backward from a window's origin to the end of its first chunk."""
    spec, constants, schedule, half = outlet[:4]
    is_known = window.origin.equals(schedule.steps) & (schedule.steps > schedule.k)
    fresh = step.start(spec, constants, is_known)
    beta = ln.when(window.seed > NONE, lambda: _kept(spec, half.boundaries, window.seed), fresh)

    def to_checkpoint(done: Vector, carried: tuple[States, Vector]) -> tuple[States, Vector]:
        (beta, origin), index = carried, chunks - 1 - done
        stop = ln.minimum(window.begin + (index + 1) * schedule.chunk, window.end)

        def train(i: Vector, beta: States) -> States:
            t = origin - 1 - i
            _prefetch(spec, half, ln.maximum(t - _READ_AHEAD, 0))
            x, p = half.input(spec, t), _parity(spec, half, t)
            return step.backward(
                spec, constants, beta, step.branch_terms(spec, constants, x, p), p, t
            )

        beta = step.recur(spec, constants, origin - stop, train, beta)
        _keep(spec, checkpoints, index, beta)
        return beta, stop

    ln.repeat(chunks, to_checkpoint, (beta, window.origin))


def _advance(
    outlet: Outlet, recent: Any, front: _Front, beta: States, first: Vector, steps: Vector
) -> tuple[_Front, States]:
    """Run the waiting steps forward, and so many `steps` backward to the `first`."""
    spec, constants, chunk = outlet.spec, outlet.constants, outlet.schedule.chunk

    def forward(i: Vector, alpha: States) -> States:
        return _forward(outlet, recent, front.place + front.turn * i, alpha, front.now + i)

    def backward(i: Vector, beta: States) -> States:
        row = front.place + front.turn * i
        return _backward(outlet, recent, row, beta, first + chunk - 1 - i)

    def both(i: Vector, metrics: tuple[States, States]) -> tuple[States, States]:
        alpha, beta = metrics
        alpha = ln.when(i < front.waiting, lambda: forward(i, alpha), alpha)
        return alpha, ln.when(i >= chunk - steps, lambda: backward(i, beta), beta)

    def late(i: Vector, beta: States) -> States:
        return backward(chunk - steps + i, beta)

    if spec.interleaves:
        alpha, beta = step.recur(spec, constants, chunk, both, (front.alpha, beta))
    else:
        alpha = step.recur(spec, constants, front.waiting, forward, front.alpha)
        beta = step.recur(spec, constants, steps, late, beta)
    return _Front(alpha, first, steps, front.place + front.turn * (chunk - 1), -front.turn), beta


def _backward(outlet: Outlet, recent: Any, row: Vector, beta: States, t: Vector) -> States:
    """Leave beta[t + 1] and the terms of step t in `recent`, and return beta[t]."""
    spec, half = outlet.spec, outlet.half
    p = _parity(spec, half, t)
    terms = step.branch_terms(spec, outlet.constants, half.input(spec, t), p)
    for i, value in enumerate((*beta, *terms)):
        ln.store(recent, row + i, value)
    return step.backward(spec, outlet.constants, beta, terms, p, t)


def _forward(outlet: Outlet, recent: Any, row: Vector, alpha: States, t: Vector) -> States:
    """Give out all that is wanted of step t, and return alpha[t + 1]."""
    spec, constants, half = outlet.spec, outlet.constants, outlet.half
    _prefetch(spec, half, t + LOOK_AHEAD)
    # Where registers are few, a beta is read for each of its two uses.
    rows = row, row + (constants.zero if ln.vector_bytes() < 64 else 0)
    labels = step.label_metrics(
        spec, constants, alpha, lambda state, u: ln.load(spec.lanes, recent, rows[u] + state)
    )
    p = _parity(spec, half, t)

    def give_parity() -> None:
        raw = step.raw_extrinsic(spec, constants, labels, 1, half.input(spec, t))
        outputs.give_parity(outlet, raw, p, t)

    ln.when(spec.gives_parity and half.gives_parity, give_parity, rare=True)
    outputs.give(outlet, step.raw_extrinsic(spec, constants, labels, 0, p), t)
    terms = tuple(ln.load(spec.lanes, recent, row + i) for i in range(len(alpha), spec.step_rows))
    alpha, unsaturated = step.forward(spec, constants, alpha, terms, p, t)
    outputs.count_metrics(outlet, alpha, unsaturated)
    return alpha


def _parity(spec: Spec, half: Half, t: Vector) -> Vector:
    return ln.load(spec.lanes, half.parity, t)


def _prefetch(spec: Spec, half: Half, t: Vector) -> None:
    place = ln.item(half.inputs, t)
    ln.prefetch_at(half.exchange, 0, place)
    if ln.vector_bytes() == 64:
        ln.prefetch_at(half.exchange, 1, place)


def _load(spec: Spec, array: Any, row: Any) -> States:
    return tuple(ln.load(spec.lanes, array, row + s) for s in range(spec.trellis.states))


def _kept(spec: Spec, array: Any, index: Any) -> States:
    return _load(spec, array, index * spec.trellis.states)


def _keep(spec: Spec, array: Any, index: Any, metrics: States) -> None:
    for state, metric in enumerate(metrics):
        ln.store(array, index * spec.trellis.states + state, metric)
