"""From a step's raw extrinsics to what a half-iteration gives out, and to its counters."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import SCALING_ROW, Shift
from hwmodel.kernels.turbo import step
from hwmodel.kernels.turbo.half import MONITORED, Half, Schedule, added
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.kernels.turbo.step import States


class Outlet(NamedTuple):
    """All that stays the same from step to step."""

    spec: Spec
    constants: Constants
    schedule: Schedule
    half: Half
    scaling: Any
    table: Any
    """The scaled extrinsic of every raw one, or nothing. See `tabulate`."""


@ln.unrolled
def prepare(spec: Spec, constants: Constants, row: Any, like: ln.Vector) -> Any:
    """Return `Outlet.scaling` and `Outlet.table`, from a row of `Plan.scaling`."""
    scaling = tuple(ln.item(row, i) for i in range(1 if spec.lanes.is_float else SCALING_ROW))

    def extrinsic(raw: ln.Vector) -> ln.Vector:
        return ln.convert(step.extrinsic(spec, constants, scaling, raw)[0], spec.lanes.dtype)

    return scaling, ln.tabulate(like, extrinsic)


@ln.unrolled
def plain_steps(outlet: Outlet) -> Any:
    """Return the number of steps, from the first on, that `give_plainly` can do."""
    c, schedule = outlet.constants, outlet.schedule
    switches = [c.to_extrinsic.if_odd, c.to_extrinsic.grow, c.extrinsic.mask, c.to_grid.grow]
    switches += [c.to_posterior.drop, c.to_posterior.grow, c.posterior.mask]
    switches += [schedule.monitor, outlet.half.gives_parity]
    switches += [] if outlet.spec.lanes.is_float else [outlet.scaling[0]]
    return ln.select(ln.tree(operator.and_, [s.equals(0) for s in switches]), schedule.k, 0)


def give_plainly(outlet: Outlet, raw: ln.Vector, x: ln.Vector, t: Any) -> None:
    """`give` for the usual formats, without the branches that would take half of its time."""
    c = outlet.constants
    plain = c._replace(
        to_extrinsic=c.to_extrinsic._replace(if_odd=0, grow=0),
        extrinsic=c.extrinsic._replace(mask=0),
        to_grid=Shift(),
        to_posterior=Shift(),
        posterior=c.posterior._replace(mask=0),
    )
    schedule, scaling = outlet.schedule._replace(monitor=False), outlet.scaling
    scaling = scaling if outlet.spec.lanes.is_float else (0, *scaling[1:])
    _give(outlet._replace(constants=plain, schedule=schedule, scaling=scaling), raw, x, t, True)


def give(outlet: Outlet, raw: ln.Vector, x: ln.Vector, t: Any) -> None:
    """Exchange the extrinsic of a step's input bit, and give its soft output if that is wanted."""
    _give(outlet, raw, x, t, t < outlet.schedule.k)


def _give(outlet: Outlet, raw: ln.Vector, x: ln.Vector, t: Any, is_exchanged: Any) -> None:
    spec, constants, schedule, half, scaling, table = outlet
    slot, monitor = ln.item(half.inputs, t), schedule.monitor
    computed: Any = () if table else step.extrinsic(spec, constants, scaling, raw)

    def exchange() -> None:
        value = ln.look_up(table, raw) if table else ln.convert(computed[0], spec.lanes.dtype)
        ln.store_at(half.exchange, 0, slot, value + added(spec, half.written, t))

    def details() -> None:
        gained, overflowed = computed or step.extrinsic(spec, constants, scaling, raw)
        _count(outlet, "extrinsic", monitor & is_exchanged, lambda: [overflowed])
        ln.when(half.gives_soft, lambda: soft(gained))

    def soft(gained: ln.Vector) -> None:
        value, clipped = step.posterior(spec, constants, x, gained)
        ln.store_at(half.soft, 0, slot, value)
        _count(outlet, "posterior", monitor, lambda: [clipped])

    ln.when(is_exchanged, exchange)
    ln.when(half.gives_soft | monitor, details, rare=True)


def give_parity(outlet: Outlet, raw: ln.Vector, p: ln.Vector, t: Any) -> None:
    """Give the soft output of a step's parity bit."""
    spec, constants = outlet.spec, outlet.constants
    gained, _ = step.extrinsic(spec, constants, outlet.scaling, raw)
    ln.store(outlet.half.soft_parity, t, step.posterior(spec, constants, p, gained)[0])


def count_metrics(outlet: Outlet, metrics: States, unsaturated: States) -> None:
    """Count a step's forward metrics, if they are of the form that saturates."""
    if outlet.spec.metrics == "subtract":
        pairs = zip(metrics, unsaturated, strict=True)
        _count(outlet, "metric", outlet.schedule.monitor, lambda: [a > b for a, b in pairs])


def _count(outlet: Outlet, signal: str, wanted: Any, masks: Callable[[], list[ln.Vector]]) -> None:
    """Count a signal's values, and where they overflowed. Floats have no counters."""
    spec, counters = outlet.spec, outlet.half.counters

    def add() -> None:
        row, overflowed = 2 * MONITORED.index(signal), masks()
        found = ln.tree(operator.add, [ln.convert(mask, "uint16") for mask in overflowed])
        for at, more in ((row, ln.convert(found, "int32")), (row + 1, len(overflowed))):
            ln.store(counters, at, ln.load(spec.words, counters, at) + more)

    if not spec.lanes.is_float:
        ln.when(wanted, add, rare=True)
