"""One trellis step of the BCJR algorithm, for every arithmetic.

The equations are those of docs/blocks/turbo-decoder.md.
"""

from collections.abc import Callable, Sequence
from typing import Any

from hwmodel import lanes as ln
from hwmodel.kernels.common.maxstar import LLR_LIMIT, tabled_correction
from hwmodel.kernels.common.requantise import fitted, scaled, shifted
from hwmodel.kernels.turbo.plan import FREE_PERIOD, Constants, Spec
from hwmodel.lanes import Vector

States = tuple[Vector, ...]
"""One metric for each state."""


@ln.unrolled
def start(spec: Spec, constants: Constants, known: Any) -> States:
    """The metrics of a recursion that starts in state 0 if `known`, and else in any state."""
    best = constants.best if spec.metrics == "subtract" else constants.best.like(0)
    other = ln.splat(spec.lanes, ln.select(known, constants.impossible, best))
    return (ln.splat(spec.lanes, best), *[other] * (spec.trellis.states - 1))


@ln.unrolled
def forward(
    spec: Spec, constants: Constants, alpha: States, x: Vector, p: Vector, t: Any
) -> tuple[States, States]:
    """Return alpha[t + 1], and the same before `subtract` metrics saturate."""
    gamma, branches = _branch_metrics(spec, constants, x, p), spec.trellis.branches
    arriving = [
        [
            _plus(spec, constants, alpha[b.source], gamma[b.u][b.c], aside=b.u)
            for b in branches
            if b.target == state
        ]
        for state in range(spec.trellis.states)
    ]
    return _selected(spec, constants, arriving, t)


@ln.unrolled
def backward(
    spec: Spec, constants: Constants, beta: States, x: Vector, p: Vector, t: Any
) -> States:
    """Return beta[t]."""
    gamma, branches = _branch_metrics(spec, constants, x, p), spec.trellis.branches
    leaving = [
        [
            _plus(spec, constants, beta[b.target], gamma[b.u][b.c], aside=b.u)
            for b in branches
            if b.source == state
        ]
        for state in range(spec.trellis.states)
    ]
    return _selected(spec, constants, leaving, t)[0]


def label_metrics(
    spec: Spec, constants: Constants, alpha: States, beta: Callable[[int, int], Vector]
) -> dict[tuple[int, int], Vector]:
    """Return M(u, c), for each pair of bits that some branch carries.

    `beta` gives the metric of a state, for the branch into it that carries u.
    """
    branches = spec.trellis.branches

    def metric(label: tuple[int, int]) -> Vector:
        paths = [
            _plus(spec, constants, alpha[b.source], beta(b.target, b.u), aside=b.u)
            for b in branches
            if (b.u, b.c) == label
        ]
        return _best(spec, constants, paths)

    return {label: metric(label) for label in sorted({(b.u, b.c) for b in branches})}


def raw_extrinsic(
    spec: Spec, constants: Constants, labels: dict[tuple[int, int], Vector], bit: int, other: Vector
) -> Vector:
    """Return r_x for `bit` 0, where `other` is p, or r_p for `bit` 1, where it is x."""
    worth = _bit_metrics(spec, other)
    zero, one = (
        _best(
            spec,
            constants,
            [
                _plus(spec, constants, m, worth[label[1 - bit]])
                for label, m in labels.items()
                if label[bit] == value
            ],
        )
        for value in (0, 1)
    )
    return _difference(spec, constants, zero, one)


def extrinsic(
    spec: Spec, constants: Constants, scaling: Sequence[Vector], raw: Vector
) -> tuple[Vector, Vector]:
    """Return the scaled extrinsic value in wide lanes, and where it overflowed."""
    if spec.lanes.is_float:
        limited = ln.clamp(raw * scaling[0], -LLR_LIMIT, LLR_LIMIT)
        return limited, limited > LLR_LIMIT
    wide = ln.convert(raw, spec.wide.dtype)
    rounded = shifted(scaled(wide, scaling), constants.to_extrinsic, always=True)
    code = fitted(rounded, constants.extrinsic)
    grow = constants.to_grid.grow
    return ln.when(grow, lambda: code << grow, code, rare=True), code.differs(rounded)


def posterior(
    spec: Spec, constants: Constants, given: Vector, gained: Vector
) -> tuple[Vector, Vector]:
    """Return the soft output from a step's input and its extrinsic, and where it overflowed."""
    total = ln.convert(given, spec.wide.dtype) + gained
    if spec.lanes.is_float:
        return total, total.differs(total)
    rounded = shifted(total, constants.to_posterior)
    code = fitted(rounded, constants.posterior)
    return code, code.differs(rounded)


def _bit_metrics(spec: Spec, llr: Vector) -> tuple[Vector, Vector | None]:
    """What a branch gains for carrying 0 and for carrying 1. None stands for nothing."""
    if not spec.lanes.is_float:
        return llr, None
    # The likelier bit gains 0, so that a huge LLR takes no precision from the paths that obey it.
    compared = ln.reinterpret(llr, "int32") if spec.compares_bits else llr
    for_zero = ln.reinterpret(ln.minimum(compared, 0), "float32")
    return for_zero, for_zero - llr


def _branch_metrics(spec: Spec, constants: Constants, x: Vector, p: Vector) -> list[list[Any]]:
    parities = _bit_metrics(spec, p)
    return [
        [c if u is None else _plus(spec, constants, u, c) for c in parities]
        for u in _bit_metrics(spec, x)
    ]


def _plus(spec: Spec, constants: Constants, a: Vector, b: Vector | None, aside: int = 0) -> Vector:
    """Of the two sums that a state's metric goes into, one is done `aside`, on the multipliers."""
    if b is None:
        return a
    # The exact correction keeps the multipliers busy.
    return ln.add_aside(a, b, constants.one) if aside and spec.rule != "exact" else a + b


def _selected(
    spec: Spec, constants: Constants, candidates: list[list[Vector]], t: Any
) -> tuple[States, States]:
    new = tuple(_best(spec, constants, pair) for pair in candidates)

    def lowered(to: Any) -> States:
        excess = ln.tree(ln.nearer_zero if spec.compares_bits else ln.maximum, new) - to
        return tuple(metric - excess for metric in new)

    if spec.metrics == "subtract":
        new = lowered(constants.best)
        return tuple(ln.maximum(metric, constants.impossible) for metric in new), new
    if spec.metrics == "free":
        new = ln.when((t & FREE_PERIOD - 1).equals(0), lambda: lowered(0), new, rare=True)
    return new, new


def _best(spec: Spec, constants: Constants, paths: Sequence[Vector]) -> Vector:
    return ln.tree(lambda a, b: _max_star(spec, constants, a, b), paths)


def _difference(spec: Spec, constants: Constants, a: Vector, b: Vector) -> Vector:
    if spec.metrics != "wrap":
        return a - b
    # Lanes wrap by themselves, so only differences need the metric's own width.
    half: Vector = constants.best
    return (a - b + half & 2 * half - 1) - half


def _max_star(spec: Spec, constants: Constants, a: Vector, b: Vector) -> Vector:
    if spec.rule == "exact":
        return ln.log_add_exp(a, b)
    if spec.compares_bits:
        return ln.nearer_zero(a, b)
    difference = _difference(spec, constants, a, b)
    larger = b + ln.maximum(difference, 0) if spec.metrics == "wrap" else ln.maximum(a, b)
    if spec.rule == "max":
        return larger
    if spec.metrics == "wrap":
        difference = ln.maximum(difference, 1 - constants.best)
    return larger + tabled_correction(spec.rule, constants.correction, ln.absolute(difference))
