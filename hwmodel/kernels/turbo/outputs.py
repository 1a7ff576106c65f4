"""From a step's raw extrinsics to what a half-iteration gives out, and to its counters."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import SCALING_ROW
from hwmodel.kernels.turbo import step
from hwmodel.kernels.turbo.half import MONITORED, Half, Schedule
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.kernels.turbo.scaling import exchanged, extrinsic, posterior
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


def outlet_of(spec: Spec, constants: Constants, schedule: Schedule, half: Half, row: Any) -> Outlet:
    """Return the outlet for a row of `Plan.scaling`."""
    scaling = tuple(ln.item(row, i) for i in range(1 if spec.lanes.is_float else 1 + SCALING_ROW))
    function = functools.partial(exchanged, spec, constants, scaling)
    table = ln.tabulate(step.level(spec, constants), function)
    return Outlet(spec, constants, schedule, half, scaling, table)


def give(outlet: Outlet, raw: ln.Vector, t: Any) -> None:
    """Exchange the extrinsic of a step's input bit, and give its soft output if that is wanted."""
    spec, constants, schedule, half, scaling, table = outlet
    place, monitor = ln.item(half.inputs, t), schedule.monitor
    value = ln.look_up(table, raw) if table else exchanged(spec, constants, scaling, raw)
    widely = functools.partial(extrinsic, spec, constants, scaling, raw)

    def details() -> None:
        _count(outlet, "extrinsic", monitor & (t < schedule.k), lambda: [widely()[1]])
        ln.when(half.gives_soft, soft)

    def soft() -> None:
        gained = ln.convert(value, spec.wide.dtype)
        if spec.lanes != spec.wide:
            # Only a factor shows that the lanes hold the whole extrinsic.
            gained = ln.when(scaling[0].equals(0), lambda: widely()[0], gained, rare=True)
        output, clipped = posterior(spec, constants, half.input(spec, t), gained)
        ln.store_at(half.soft, 0, place >> 1, output)
        _count(outlet, "posterior", monitor, lambda: [clipped])

    ln.when(half.gives_soft | monitor, details, rare=True)
    ln.store_at(half.exchange, 1, place, value)


def give_parity(outlet: Outlet, raw: ln.Vector, p: ln.Vector, t: Any) -> None:
    """Give the soft output of a step's parity bit."""
    spec, constants = outlet.spec, outlet.constants
    gained, _ = extrinsic(spec, constants, outlet.scaling, raw)
    ln.store(outlet.half.soft_parity, t, posterior(spec, constants, p, gained)[0])


def count_metrics(outlet: Outlet, metrics: States, unsaturated: States) -> None:
    """Count a step's forward metrics that saturated, if the kernel is one that does."""
    pairs = zip(metrics, unsaturated, strict=True)
    _count(outlet, "metric", outlet.spec.counts_metrics, lambda: [a.differs(b) for a, b in pairs])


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
