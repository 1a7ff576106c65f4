"""The lanes and constants of a multi-user decoder, from bounds on every value that it forms."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format, Scaling
from hwmodel.kernels.common import maxstar
from hwmodel.kernels.common.requantise import Limits, Shift, scaling_reach, scaling_row
from hwmodel.kernels.soft.values import soft_lanes

# Far above any sum of LLRs, while 16 of them still fit float32.
_FLOAT_CERTAIN = 1e5 * maxstar.LLR_LIMIT


@dataclass(frozen=True)
class Spec(ln.Static):
    """What a decoder is compiled for. The matrix and the word lengths are not part of it."""

    lanes: ln.Lanes
    users: int
    rule: maxstar.Rule
    test_bits: int
    """Those of Chase-II, or 0 for the MAP decoder."""


class Constants(NamedTuple):
    """The run-time arguments of the arithmetic."""

    certain: Any
    """The X of a user who is not present. It is so large that max* passes over d_k = 1."""
    scaling: tuple[Any, ...]
    correction: maxstar.Correction
    llr_shift: Any = 0
    prior_shift: Any = 0
    to_extrinsic: Shift = Shift()
    extrinsic: Limits = Limits()
    one: Any = 1
    """For `add_aside`."""


def float_plan(
    users: int, test_bits: int, exact: bool, stairs: maxstar.Staircase, scaling: Scaling
) -> tuple[Spec, Constants]:
    """Plan a decoder in float32."""
    rule, correction = maxstar.plan_correction(stairs, None, "float32")
    spec = Spec(soft_lanes(None), users, "exact" if exact else rule, test_bits)
    return spec, Constants(_FLOAT_CERTAIN, (scaling.factor,), correction)


def fixed_plan(
    users: int,
    test_bits: int,
    llr: Format,
    extrinsic: Format,
    stairs: maxstar.Staircase,
    scaling: Scaling,
) -> tuple[Spec, Constants]:
    """Plan a bit-true decoder, in the narrowest lanes that are exact."""
    grid = max(llr.fraction, extrinsic.fraction)
    shifts = grid - llr.fraction, grid - extrinsic.fraction
    channel, prior = -llr.min_code << shifts[0], -extrinsic.min_code << shifts[1]
    levels = users * users + 2 if test_bits else users
    # No two hypotheses differ by more, even after every level of max* has added its correction.
    spread = users * (2 * channel + prior) + levels * int(max((v for _, v in stairs), default=0))
    certain = spread + int(max((below for below, _ in stairs), default=1))
    terms = scaling.terms(scaling.fraction)
    to_extrinsic = Shift.by(shifts[1] + scaling.fraction, extrinsic.rounding)
    scaled = to_extrinsic.reach(scaling_reach(terms, spread)) - 2 * extrinsic.min_code
    reach = max(users * certain + 2 * spread, scaled)
    fitting = [kind for kind in ("int16", "int32", "int64") if reach <= np.iinfo(kind).max]
    if not fitting:
        raise InputError(
            f"the fractional bits of llr = {llr} and extrinsic = {extrinsic} lie too far apart. "
            "Bring them closer."
        )
    rule, correction = maxstar.plan_correction(stairs, grid, fitting[0])
    spec = Spec(ln.Lanes(fitting[0], soft_lanes(llr).count), users, rule, test_bits)
    return spec, Constants(
        certain, scaling_row(terms), correction, *shifts, to_extrinsic, Limits.of(extrinsic)
    )


def max_star(spec: Spec, constants: Constants, a: ln.Vector, b: ln.Vector) -> ln.Vector:
    """max* by the decoder's rule, in an `unrolled` function."""
    if spec.rule == "exact":
        return ln.log_add_exp(a, b)
    larger = ln.maximum(a, b)
    if spec.rule == "max":
        return larger
    return larger + maxstar.tabled_correction(spec.rule, constants.correction, ln.absolute(a - b))
