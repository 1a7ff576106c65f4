"""Box-plus: the LLR of the sum of two bits. docs/blocks/box-plus.md defines each rule."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown, suggest
from hwmodel.fixed import Format, Scaling, as_numbers, refuse_nan
from hwmodel.kernels.common import maxstar
from hwmodel.kernels.common.entry import quantise, read_llr
from hwmodel.kernels.common.options import check_signal
from hwmodel.kernels.common.requantise import Shift, scaled, scaling_reach, scaling_row, shifted
from hwmodel.kernels.soft.values import Soft

BoxPlusRule = Literal["exact", "min-sum", "offset-min-sum", "scaled-min-sum", "table"]

_OWNERS = {"offset": "offset-min-sum", "scaling": "scaled-min-sum", "correction": "table"}


@dataclass(frozen=True)
class _Spec(ln.Static):
    lanes: ln.Lanes
    correction: maxstar.Rule
    scales: bool


class _Constants(NamedTuple):
    largest: Any
    offset: Any
    scaling: tuple[Any, ...]
    rounding: Shift
    correction: maxstar.Correction


class BoxPlus:
    """One rule with its options, in floating point or, given a `format`, bit-true.

    >>> BoxPlus("min-sum", format="s6/2").raw([-32, 5], [-32, -7])
    array([31, -5], dtype=int32)
    """

    def __init__(
        self,
        rule: BoxPlusRule = "exact",
        *,
        offset: float | None = None,
        scaling: float | str | None = None,
        correction: Sequence[float] | None = None,
        correction_step: float = 0.5,
        format: Format | str | None = None,
    ) -> None:
        if rule not in get_args(BoxPlusRule):
            hint = suggest(str(rule), get_args(BoxPlusRule))
            raise InputError(f"{shown(rule)} is not a rule of box-plus. {hint}")
        for name, value in (("offset", offset), ("scaling", scaling), ("correction", correction)):
            if value is not None and rule != _OWNERS[name]:
                raise InputError(
                    f"{name} has no effect with rule = '{rule}'. "
                    f"Leave it out, or choose rule = '{_OWNERS[name]}'."
                )
        self.rule = rule
        self.format = Format.parse(format) if isinstance(format, str) else format
        self.offset = 0.5 * (rule == "offset-min-sum") if offset is None else offset
        default = 0.75 if rule == "scaled-min-sum" else 1.0
        self.scaling = Scaling.parse(default if scaling is None else scaling)
        if not 0 <= self.offset < math.inf:
            raise InputError(f"offset must be finite and not negative, not {shown(offset)}.")
        fraction = self.format.fraction if self.format else None
        self.stairs = maxstar.staircase(rule, correction, correction_step, fraction)
        self._plans: dict[str, tuple[_Spec, _Constants]] = {}
        self._plan("int8" if self.format else "float32")

    @property
    def offset_code(self) -> int:
        """The offset in codes of the format."""
        assert self.format is not None
        return math.floor(min(self.offset / self.format.step + 0.5, self.format.max_code))

    def __call__(self, a: ArrayLike, b: ArrayLike) -> NDArray[Any]:
        """Combine real LLRs, element by element. With a format, they are quantised first."""
        if self.format:
            codes = [self._quantised(values, name) for name, values in (("a", a), ("b", b))]
            return np.asarray(self.raw(*codes) * self.format.step)
        arrays = [as_numbers(a, "a", "iuf"), as_numbers(b, "b", "iuf")]
        for name, array in zip("ab", arrays, strict=True):
            refuse_nan(array, name)
        dtype = "float32" if np.result_type(*arrays) == np.float32 else "float64"
        return _elementwise(*self._plan(dtype), arrays)

    def raw(self, a: ArrayLike, b: ArrayLike) -> NDArray[np.int32]:
        """Combine integer codes of the format, element by element."""
        if self.format is None:
            raise InputError("raw takes codes, which needs a format.")
        arrays = [self.format.check(a, "a"), self.format.check(b, "b")]
        return _elementwise(*self._plan("int8"), arrays).astype(np.int32, copy=False)

    def soft(self, a: Soft, b: Soft) -> Soft:
        """Combine `Soft` values that have this rule's format."""
        shapes = [(soft.frames, soft.panel.shape) for soft in (a, b)]
        if not (a.format == b.format == self.format and shapes[0] == shapes[1]):
            raise InputError(f"a and b must have one shape, and the format {self.format}.")
        out = ln.empty(a.panel.shape, a.panel.dtype)
        # Panels of codes are padded to whole vectors of int16.
        spec, constants = self._plan("int16" if self.format else "float32")
        rows = [panel.reshape(1, -1) for panel in (a.panel, b.panel, out)]
        key = spec.key, len(constants.correction.stair_ends), *map(ln.kind_of, rows)
        _PINNED(key, spec, constants, *rows)
        return Soft(out, len(a), self.format)

    def _plan(self, narrowest: str) -> tuple[_Spec, _Constants]:
        if narrowest not in self._plans:
            self._plans[narrowest] = (
                self._plan_fixed(self.format, narrowest)
                if self.format
                else self._plan_float(narrowest)
            )
        return self._plans[narrowest]

    def _plan_float(self, dtype: str) -> tuple[_Spec, _Constants]:
        rule, correction = maxstar.plan_correction(self.stairs, None, dtype)
        spec = _Spec(ln.Lanes.of(dtype), "exact" if self.rule == "exact" else rule, True)
        factor = (self.scaling.factor,)
        return spec, _Constants(math.inf, float(self.offset), factor, Shift(), correction)

    def _quantised(self, values: Any, name: str) -> NDArray[Any]:
        assert self.format is not None
        if as_numbers(values, name).dtype.kind != "f":
            raise InputError(f"{name} holds integers. Pass codes to raw, or convert LLRs to float.")
        real = read_llr(values, name, self.format, raw=False)
        refuse_nan(real, name)
        return quantise(real.reshape(1, -1), self.format)[0].reshape(real.shape)

    def _plan_fixed(self, format: Format, narrowest: str) -> tuple[_Spec, _Constants]:
        if check_signal("llr", format).overflow == "wrap":
            raise InputError("box-plus needs a format that saturates, not overflow 'wrap'.")
        terms = self.scaling.terms(self.scaling.fraction)
        rounding = Shift.by(self.scaling.fraction, format.rounding)
        top = format.max_code
        corrected = 2 * top + max((value for _, value in self.stairs), default=0)
        reach = max(rounding.reach(scaling_reach(terms, top)), corrected * bool(self.stairs))
        reach = max(reach, np.iinfo(narrowest).max)
        dtype = next(t for t in ("int8", "int16", "int32", "int64") if reach <= np.iinfo(t).max)
        rule, correction = maxstar.plan_correction(self.stairs, format.fraction, dtype)
        spec = _Spec(ln.Lanes.of(dtype), rule, self.rule == "scaled-min-sum")
        return spec, _Constants(top, self.offset_code, scaling_row(terms), rounding, correction)


def boxplus(
    a: ArrayLike, b: ArrayLike, rule: BoxPlusRule = "exact", **options: Any
) -> NDArray[Any]:
    """Return a box-plus b for real LLRs, element by element. `options` are those of `BoxPlus`.

    >>> boxplus([40.0, 2.0], [40.0, -3.0]).round(4)
    array([39.3069, -1.6935])
    """
    return BoxPlus(rule, **options)(a, b)


def _elementwise(spec: _Spec, constants: _Constants, arrays: list[NDArray[Any]]) -> NDArray[Any]:
    lanes = spec.lanes
    try:
        a, b = np.broadcast_arrays(*arrays)
    except ValueError:
        raise InputError(f"a {arrays[0].shape} and b {arrays[1].shape} do not fit.") from None
    # Frame-minor arrays keep their order, so that they pass on without a transposition.
    order: Literal["C", "F"] = "F" if a.flags.f_contiguous else "C"
    rows = np.zeros((3, lanes.padded(a.size)), lanes.dtype)
    for row, array in zip(rows, (a, b), strict=False):
        row[: a.size].reshape(a.shape, order=order)[...] = array
    _combine(spec, constants, rows[:1], rows[1:2], rows[2:])
    return rows[2, : a.size].reshape(a.shape, order=order)


@ln.kernel
def _combine(
    spec: _Spec, constants: _Constants, a: NDArray[Any], b: NDArray[Any], out: NDArray[Any]
) -> None:
    for column in range(0, out.shape[1], spec.lanes.count):
        pair = ln.load_at(spec.lanes, a, 0, column), ln.load_at(spec.lanes, b, 0, column)
        ln.store_at(out, 0, column, _box_plus(spec, constants, pair))


_PINNED = ln.Pinned(_combine)


@ln.unrolled
def _box_plus(spec: _Spec, constants: _Constants, pair: tuple[ln.Vector, ...]) -> ln.Vector:
    a, b = (ln.convert(value, spec.lanes.dtype) for value in pair)
    sizes = [ln.absolute(ln.maximum(value, -constants.largest)) for value in (a, b)]
    smaller, larger = ln.minimum(*sizes), ln.maximum(*sizes)
    size = smaller
    if spec.lanes.is_float:
        size = smaller * constants.scaling[0]
    elif spec.scales:
        size = shifted(scaled(smaller, constants.scaling), constants.rounding)
    if spec.correction == "exact":
        size = _exact(smaller, larger)
    elif spec.correction != "max":
        table = functools.partial(maxstar.tabled_correction, spec.correction, constants.correction)
        size = size + table(larger + smaller) - table(larger - smaller)
    size = ln.clamp(size - constants.offset, 0, constants.largest)
    return ln.select((a < 0) ^ (b < 0), 0 - size, size)


def _exact(smaller: ln.Vector, larger: ln.Vector) -> ln.Vector:
    def correction(distance: ln.Vector) -> ln.Vector:
        return ln.log1p_exp_neg(ln.convert(distance, "float32")).to(distance.element)

    size = smaller + (correction(larger + smaller) - correction(larger - smaller))
    # Small results drown in the corrections' rounding. The truth, 2 atanh(tanh(a/2) tanh(b/2)),
    # lies between these bounds, which meet as the inputs shrink.
    halves = [ln.minimum(value, 1.0) * 0.5 for value in (smaller, larger)]
    low = [half - half * half * half * (1 / 3) for half in halves]
    return ln.clamp(size, 2 * low[0] * low[1], ln.minimum(smaller * larger * 0.5, smaller))
