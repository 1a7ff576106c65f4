"""One trellis step of the BCJR algorithm, for every arithmetic.

The equations are those of docs/blocks/turbo-decoder.md.
"""

from collections.abc import Callable, Sequence
from typing import Any

from hwmodel import lanes as ln
from hwmodel.kernels.common.maxstar import tabled_correction
from hwmodel.kernels.turbo.plan import FREE_PERIOD, Constants, Spec
from hwmodel.lanes import Vector

States = tuple[Vector, ...]
"""One metric for each state."""
Terms = tuple[Vector, ...]
"""See `branch_terms`."""
Label = tuple[int, int]
"""The bits u and c of a branch."""
_Choices = list[list[tuple[Vector, Label]]]
"""For each state, the metrics that it chooses among, each with the label of its branch."""


def level(spec: Spec, constants: Constants) -> Vector:
    """The metric of the best state at the start of a recursion."""
    return ln.splat(spec.lanes, constants.best if spec.subtracts else constants.best.like(0))


def start(spec: Spec, constants: Constants, known: Vector | None = None) -> States:
    """The metrics of a recursion that starts in state 0, or in any state unless `known`."""
    best, impossible = level(spec, constants), ln.splat(spec.lanes, constants.impossible)
    other = impossible if known is None else ln.select(known, impossible, best)
    return (best, *[other] * (spec.trellis.states - 1))


def recur(
    spec: Spec, constants: Constants, count: Vector, body: Callable[..., Any], metrics: Any
) -> Any:
    """`repeat` the steps of one or two recursions, and normalise integer `free` metrics."""
    if spec.metrics != "free" or spec.lanes.is_float:
        return ln.repeat(count, body, metrics)
    bits = constants.period_bits

    def period(index: Vector, metrics: Any) -> Any:
        done = index << bits
        steps = ln.minimum(count - done, count.like(1) << bits)
        return ln.repeat(steps, lambda i, metrics: body(done + i, metrics), _relative(metrics))

    return ln.repeat((count - 1 >> bits) + 1, period, metrics)


def _relative(metrics: Any) -> Any:
    if isinstance(metrics[0], Vector):
        return tuple(metric - metrics[0] for metric in metrics)
    return tuple(map(_relative, metrics))


def branch_terms(spec: Spec, constants: Constants, x: Vector, p: Vector) -> Terms:
    """Return what both recursions need to know of a step's x, so that it is worked out once.

    That is x itself, x - p and x + p for `floor`, and in float the gains of u or of each label.
    """
    if spec.metrics == "floor":
        return x - p, x + p
    if not spec.lanes.is_float:
        return (x,)
    gains: Any = _bit_metrics(spec, x)
    return _branch_metrics(spec, constants, gains, p) if spec.terms == 4 else gains


def forward(
    spec: Spec, constants: Constants, alpha: States, terms: Terms, p: Vector, t: Any
) -> tuple[States, States]:
    """Return alpha[t + 1], and the same without saturation."""
    branches, states = spec.trellis.branches, range(spec.trellis.states)
    arriving = [[(alpha[b.source], (b.u, b.c)) for b in branches if b.target == s] for s in states]
    return _recursion(spec, constants, arriving, terms, p, t)


def backward(
    spec: Spec, constants: Constants, beta: States, terms: Terms, p: Vector, t: Any
) -> States:
    """Return beta[t]."""
    branches, states = spec.trellis.branches, range(spec.trellis.states)
    leaving = [[(beta[b.target], (b.u, b.c)) for b in branches if b.source == s] for s in states]
    return _recursion(spec, constants, leaving, terms, p, t)[0]


def label_metrics(
    spec: Spec, constants: Constants, alpha: States, beta: Callable[[int, int], Vector]
) -> dict[Label, Vector]:
    """Return M(u, c), for each pair of bits that some branch carries.

    `beta` gives the metric of a state, for the branch into it that carries u.
    """
    branches = spec.trellis.branches

    def metric(label: Label) -> Vector:
        paths = [
            _plus(spec, constants, alpha[b.source], beta(b.target, b.u), aside=b.u)
            for b in branches
            if (b.u, b.c) == label
        ]
        if spec.metrics == "floor":
            # The lowest metric is the most negative value, and two of those add up to 0.
            paths = [_unsigned(path) for path in paths]
        return _best(spec, constants, paths)

    return {label: metric(label) for label in sorted({(b.u, b.c) for b in branches})}


def raw_extrinsic(
    spec: Spec, constants: Constants, labels: dict[Label, Vector], bit: int, other: Vector
) -> Vector:
    """Return r_x for `bit` 0, where `other` is p, or r_p for `bit` 1, where it is x."""
    worth = _bit_metrics(spec, other)
    if spec.metrics == "floor":
        bias = other.like(constants.parity_reach)
        worth = _unsigned(other + bias), _unsigned(bias)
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
    return ln.reinterpret(_difference(spec, constants, zero, one), spec.lanes.dtype)


def _bit_metrics(spec: Spec, llr: Vector) -> tuple[Vector, Vector | None]:
    """What a branch gains for carrying 0 and for carrying 1. None stands for nothing."""
    if not spec.lanes.is_float:
        return llr, None
    # The likelier bit gains 0, so that a huge LLR takes no precision from the paths that obey it.
    compared = ln.reinterpret(llr, "int32") if spec.compares_bits else llr
    for_zero = ln.reinterpret(ln.minimum(compared, 0), "float32")
    return for_zero, for_zero - llr


def _branch_metrics(spec: Spec, constants: Constants, terms: Terms, p: Vector) -> tuple[Any, ...]:
    """Return gamma(u, c) at the index 2 u + c."""
    if len(terms) == 4:
        return terms
    parities = _bit_metrics(spec, p)
    return tuple(
        c if u is None else _plus(spec, constants, u, c)
        for u in (terms if len(terms) == 2 else _bit_metrics(spec, terms[0]))
        for c in parities
    )


def _plus(spec: Spec, constants: Constants, a: Vector, b: Vector | None, aside: int = 0) -> Vector:
    """Of the two sums that a state's metric goes into, one is done `aside`, on the multipliers."""
    if b is None:
        return a
    # The exact correction keeps the multipliers busy.
    return ln.add_aside(a, b, constants.one) if aside and spec.rule != "exact" else a + b


def _recursion(
    spec: Spec, constants: Constants, choices: _Choices, terms: Terms, p: Vector, t: Any
) -> tuple[States, States]:
    if spec.metrics == "floor":
        return _on_the_floor(constants, choices, terms, p)
    gamma = _branch_metrics(spec, constants, terms, p)
    sums = [
        [_plus(spec, constants, metric, gamma[2 * u + c], aside=u) for metric, (u, c) in pair]
        for pair in choices
    ]
    new = tuple(_best(spec, constants, pair) for pair in sums)

    def lowered(to: Any) -> States:
        excess = ln.tree(ln.nearer_zero if spec.compares_bits else ln.maximum, new) - to
        return tuple(metric - excess for metric in new)

    if spec.metrics == "subtract":
        new = lowered(constants.best)
        return tuple(ln.maximum(metric, constants.impossible) for metric in new), new
    if spec.lanes.is_float:
        new = ln.when((t & FREE_PERIOD - 1).equals(0), lambda: lowered(0), new, rare=True)
    return new, new


def _on_the_floor(
    constants: Constants, choices: _Choices, terms: Terms, p: Vector
) -> tuple[States, States]:
    """Each state compares first, and leaves it to the normalisation to add what its u = 1 gains.

    That is p or nothing. A sum that saturates would have lost its comparison in any case.
    """
    lead, chosen = {-1: terms[0], 0: terms[0] + p, 1: terms[1]}, []
    for pair in choices:
        (zero, (_, c0)), (one, (_, c1)) = sorted(pair, key=lambda choice: choice[1])
        chosen.append((ln.maximum(ln.saturating_add(zero, lead[c1 - c0]), one), c1))
    groups = {c: [m for m, other in chosen if other == c] for _, c in chosen}
    best = {c: ln.tree(ln.maximum, group) for c, group in groups.items()}
    highest = ln.tree(ln.maximum, [m if c else ln.saturating_add(m, p) for c, m in best.items()])
    excess = highest - constants.best
    by_parity = excess - p, excess
    lowered = tuple(ln.saturating_subtract(m, by_parity[c]) for m, c in chosen)
    return lowered, tuple(m - by_parity[c] for m, c in chosen)


def _unsigned(value: Vector) -> Vector:
    return ln.reinterpret(value, f"uint{value.bits}")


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
    if spec.rule == "max" and spec.metrics != "wrap":
        return ln.maximum(a, b)
    difference = _difference(spec, constants, a, b)
    larger = b + ln.maximum(difference, 0) if spec.metrics == "wrap" else ln.maximum(a, b)
    if spec.rule == "max":
        return larger
    if spec.metrics == "wrap":
        difference = ln.maximum(difference, 1 - constants.best)
    return larger + tabled_correction(spec.rule, constants.correction, ln.absolute(difference))
