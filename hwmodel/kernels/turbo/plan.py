"""Choose the lanes and the form of the BCJR that give a decoder's exact result soonest."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.fixed.scaling import Term
from hwmodel.kernels.common.entry import Entry
from hwmodel.kernels.common.maxstar import LLR_LIMIT, Correction, Rule, plan_correction
from hwmodel.kernels.common.options import DecoderOptions, Signals
from hwmodel.kernels.common.requantise import (
    Limits,
    Shift,
    exact_factor,
    scaling_reach,
    scaling_row,
)
from hwmodel.kernels.turbo import bounds
from hwmodel.kernels.turbo.trellis import Trellis, Wiring
from hwmodel.lanes.host import saturates_quickly

Metrics = Literal["free", "wrap", "subtract", "floor"]

FREE_PERIOD = 8
"""The fewest steps between two normalisations of `free` metrics, and the number in float."""

# Fastest first: the type of the metrics, and the wider one of scaling and soft outputs.
_TYPES = (("int8", "int16"), ("int16", "int16"), ("int16", "int32"), ("int32", "int64"))


@dataclass(frozen=True)
class Spec(ln.Static):
    """What a BCJR kernel is compiled for.

    `free` metrics never overflow their lanes. They serve float, and modulo normalisation where it
    is proven to act like unbounded integers. `wrap` and `subtract` follow the definition literally.
    `floor` is `subtract` with the lowest metric at the end of the lane type, where instructions
    saturate at no cost.
    """

    trellis: Trellis
    lanes: ln.Lanes
    wide: ln.Lanes
    metrics: Metrics
    rule: Rule
    gives_parity: bool = False
    counts_metrics: bool = False
    """Whether it counts the metrics that saturate."""

    @property
    def subtracts(self) -> bool:
        """Whether the metrics are normalised at every step, and saturate."""
        return self.metrics in ("subtract", "floor")

    @property
    def words(self) -> ln.Lanes:
        """Lanes for counters and CRCs."""
        return ln.Lanes("int32", self.lanes.count)

    @property
    def interleaves(self) -> bool:
        """Whether the two recursions share a loop.

        That pays if both fit the registers, or if each waits long for its normalisation.
        """
        return self.trellis.states <= 8 and (ln.vector_bytes() == 64 or self.subtracts)

    @property
    def terms(self) -> int:
        """How many `branch_terms` a step has. With AVX-512, four would overflow the cache."""
        if self.lanes.is_float:
            return 2 if ln.vector_bytes() == 64 else 4
        return 2 if self.metrics == "floor" else 1

    @property
    def step_rows(self) -> int:
        """The rows that the backward recursion leaves for each step: beta, and then the terms."""
        return self.trellis.states + self.terms

    @property
    def compares_bits(self) -> bool:
        """Whether maxima are found on the integer units, which leaves the adders free.

        In float max-log no branch gains anything, so no metric is above zero.
        """
        return self.lanes.is_float and self.rule == "max"


class Constants(NamedTuple):
    """What a BCJR kernel is told at run time."""

    impossible: Any
    best: Any
    """The metric of the best state if the kernel subtracts; half the modulus under `wrap`."""
    correction: Correction
    period_bits: Any = 0
    """Integer `free` metrics are normalised at least every 2^period_bits steps."""
    parity_reach: Any = 0
    """The largest magnitude of p."""
    to_extrinsic: Shift = Shift()
    extrinsic: Limits = Limits()
    to_grid: Shift = Shift()
    to_posterior: Shift = Shift()
    posterior: Limits = Limits()
    one: Any = 1.0
    zero: Any = 0
    """Like `one`, a number that the compiler must not know."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A kernel's specialisation, and its arguments."""

    spec: Spec
    constants: Constants
    scaling: NDArray[Any]
    """A row for each half-iteration: a factor and, in fixed point, a `scaling_row`."""
    llr: Entry
    prior: Entry
    proven: bool = False
    """Whether modulo normalisation is proven never to compare wrongly."""
    safe_metric_bits: int | None = None
    """Under modulo normalisation, the smallest width of `metric` for which that is proven."""

    @functools.cached_property
    def monitoring(self) -> Spec:
        """The kernel for calls that count saturations."""
        return dataclasses.replace(self.spec, counts_metrics=self.spec.subtracts)

    @property
    def metric_form(self) -> tuple[Any, ...]:
        """Plans for one decoder that are equal in this can take each other's metrics."""
        return self.spec.lanes, self.spec.metrics, self.constants.best


def make_plan(wiring: Wiring, options: DecoderOptions, with_prior: bool) -> Plan:
    """Return the plan for calls with or without a-priori values."""
    if options.signals is None:
        return _float_plan(wiring.trellis, options)
    return _FixedPlanner(wiring, options, options.signals, with_prior).plan()


def _float_plan(trellis: Trellis, options: DecoderOptions) -> Plan:
    lanes = ln.Lanes.of("float32")
    rule, correction = plan_correction(options.staircase(), None, lanes.dtype)
    rule = "exact" if options.algorithm == "log-map" else rule
    return Plan(
        Spec(trellis, lanes, lanes, "free", rule, gives_parity=options.parity_output),
        Constants(-1e5 * LLR_LIMIT, 0.0, correction),
        np.array([[scaling.factor] for scaling in options.scaling], np.float32),
        *(Entry(name, lanes, "float32") for name in ("llr", "prior")),  # type: ignore[arg-type]
    )


class _FixedPlanner:
    def __init__(
        self, wiring: Wiring, options: DecoderOptions, signals: Signals, with_prior: bool
    ) -> None:
        self.trellis, self.options, self.signals = wiring.trellis, options, signals
        self.formats = [signals.llr, signals.extrinsic, signals.posterior]
        self.formats += [signals.prior] * with_prior
        self.half_range = 1 << (signals.metric.bits - 1)
        self.stairs = options.staircase()
        self.fraction = max(scaling.fraction for scaling in options.scaling)
        self.terms = [scaling.terms(self.fraction) for scaling in options.scaling]
        extrinsic, posterior, grid = signals.extrinsic, signals.posterior, signals.metric.fraction
        if extrinsic.fraction > grid:
            raise InputError(
                f"formats.extrinsic = {extrinsic} has more fractional bits than formats.metric = "
                f"{signals.metric}, which could not use them. Give the metric at least as many."
            )
        self.to_extrinsic = Shift.by(grid + self.fraction - extrinsic.fraction, extrinsic.rounding)
        self.to_posterior = Shift.by(grid - posterior.fraction, posterior.rounding)
        channel = self.largest(signals.llr)
        x = channel + with_prior * self.largest(signals.prior)
        x += self.largest(extrinsic) * (wiring.constituents - 1)
        self.inputs = bounds.Inputs(x, channel, int(max((v for _, v in self.stairs), default=0)))
        self.spread = bounds.metric_spread(self.trellis, self.inputs, self.half_range // 4)
        self.widest = bounds.widest_difference(self.trellis, self.inputs, self.spread)
        self.safe_bits = None
        if signals.metric.overflow == "wrap":
            tight = self.inputs._replace(correction=bounds.overshoot(self.stairs))
            self.safe_bits = bounds.safe_metric_bits(self.trellis, tight, wiring.steps)

    def align(self, format: Format) -> Shift:
        metric = self.signals.metric
        return Shift.by(format.fraction - metric.fraction, metric.rounding)

    def largest(self, format: Format) -> int:
        """The largest magnitude of a signal on the grid."""
        shift = self.align(format)
        return int(-(format.lower_limit << shift.grow >> shift.drop))

    def plan(self) -> Plan:
        modulo = self.safe_bits is not None
        proven = self.safe_bits is not None and self.signals.metric.bits >= self.safe_bits
        forms: list[Metrics] = ["free", "wrap"] if proven else ["wrap" if modulo else "subtract"]
        if not modulo and self.suits_floor():
            forms.insert(0, "floor")
        exact = [(*pair, form) for pair in _TYPES for form in forms if self.is_exact(*pair, form)]
        if not exact:
            raise InputError(
                "the fractional bits of the formats lie so far apart that a branch metric needs "
                f"more than 32 bits: {', '.join(map(str, [self.signals.metric, *self.formats]))}. "
                "Bring them closer."
            )
        allowed = [way for way in exact if self.options.lane_type in ("auto", way[0])]
        if not allowed:
            raise InputError(
                f"lane_type = '{self.options.lane_type}' is too narrow to be exact for these "
                f"formats. Use '{exact[0][0]}' or 'auto'."
            )
        built = self.build(*allowed[0])
        return dataclasses.replace(built, proven=proven, safe_metric_bits=self.safe_bits)

    def suits_floor(self) -> bool:
        """Each state must have a branch with u = 1 in both directions, which loses at most |p|."""
        is_plain = not (self.stairs or self.options.parity_output) and self.trellis.feedback & 1
        return bool(is_plain and self.inputs.p < self.half_range and saturates_quickly())

    def is_exact(self, dtype: str, wide: str, form: Metrics) -> bool:
        in_lanes, raw = self.reach(form)
        scaled = max(scaling_reach(terms, raw) for terms in self.terms)
        in_wide = max(
            self.to_extrinsic.reach(scaled),
            self.to_posterior.reach(self.inputs.x + self.largest(self.signals.extrinsic)),
            *(max(self.align(f).reach(f.max_code), f.max_code) for f in self.formats),
        )
        return bool(in_lanes <= np.iinfo(dtype).max and in_wide <= np.iinfo(wide).max)

    def reach(self, form: Metrics) -> tuple[int, int]:
        """Return the largest magnitude that the lanes must hold, and that of a raw extrinsic."""
        inputs, span = self.inputs, self.half_range
        if form == "wrap":
            return max(inputs.x, span - 1), span
        if form == "free":
            return self.widest + 2 * FREE_PERIOD * inputs.step, self.widest
        if form == "floor":
            # A step's best metric moves by up to x + p, and a pair of metrics is added unsigned.
            return max(inputs.step + inputs.p, span + inputs.p), span + inputs.p
        if self.stairs or self.options.parity_output:
            widest = bounds.widest_difference(self.trellis, inputs, span)
            return widest, widest
        # Metrics are held centred on zero, and plain maxima form no differences.
        return max(span // 2 + inputs.step, span + inputs.p), span + inputs.p

    def build(self, dtype: str, wide: str, form: Metrics) -> Plan:
        signals, lanes = self.signals, ln.Lanes.of(dtype)
        rule, correction = plan_correction(self.stairs, signals.metric.fraction, dtype)
        lowest, ends = signals.metric.lower_limit, np.iinfo(dtype)
        best = {"subtract": self.half_range // 2, "floor": ends.min - lowest}.get(form)
        room = (ends.max - self.widest) // (2 * self.inputs.step)
        constants = Constants(
            -self.half_range // 4 if best is None else best + lowest,
            self.half_range if best is None else best,
            correction,
            room.bit_length() - 1 if form == "free" else 0,
            self.inputs.p,
            self.to_extrinsic,
            Limits.of(signals.extrinsic),
            self.align(signals.extrinsic),
            self.to_posterior,
            Limits.of(signals.posterior),
        )
        rows = [(self.factor(t, dtype, wide, form), *scaling_row(t)) for t in self.terms]
        llr, prior = (
            Entry(name, lanes, wide, format, self.options.llr_gain, self.align(format))
            for name, format in (("llr", signals.llr), ("prior", signals.prior))
        )
        wider = ln.Lanes(wide, lanes.count)
        spec = Spec(self.trellis, lanes, wider, form, rule, self.options.parity_output)
        return Plan(spec, constants, np.array(rows, np.int32), llr, prior)

    def factor(self, terms: tuple[Term, ...], dtype: str, wide: str, form: Metrics) -> int:
        """Return the factor with which one multiplication scales and rounds, or else 0."""
        extrinsic = self.signals.extrinsic
        is_plain = extrinsic.overflow != "wrap" and not self.align(extrinsic).grow
        if not (is_plain and wide == "int16" and extrinsic.max_code <= np.iinfo(dtype).max):
            return 0
        return exact_factor(terms, self.to_extrinsic, Limits.of(extrinsic), self.reach(form)[1])
