"""From a raw extrinsic to the signals `extrinsic` and `posterior`."""

from collections.abc import Sequence
from typing import Any

from hwmodel import lanes as ln
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import fitted, scaled, shifted
from hwmodel.kernels.turbo.plan import Constants, Spec
from hwmodel.lanes import Vector


def extrinsic(
    spec: Spec, constants: Constants, scaling: Sequence[Vector], raw: Vector
) -> tuple[Vector, Vector]:
    """Return the scaled extrinsic value in wide lanes, and where it overflowed."""
    if spec.lanes.is_float:
        limited = ln.clamp(raw * scaling[0], -LLR_LIMIT, LLR_LIMIT)
        return limited, limited > LLR_LIMIT
    wide = ln.convert(raw, spec.wide.dtype)
    rounded = shifted(scaled(wide, scaling[1:]), constants.to_extrinsic, always=True)
    code = fitted(rounded, constants.extrinsic)
    grow = constants.to_grid.grow
    return ln.when(grow, lambda: code << grow, code, rare=True), code.differs(rounded)


def exchanged(spec: Spec, constants: Constants, scaling: Sequence[Vector], raw: Vector) -> Any:
    """Return the same value in the metrics' lanes. The usual formats take one multiplication."""

    def in_general() -> Vector:
        return ln.convert(extrinsic(spec, constants, scaling, raw)[0], spec.lanes.dtype)

    if spec.wide.dtype != "int16":
        return in_general()
    factor, limits = scaling[0], constants.extrinsic
    usual = ln.clamp(ln.rounded_product(raw, factor), limits.low, limits.high)
    return ln.when(factor.equals(0), in_general, usual, rare=True)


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
