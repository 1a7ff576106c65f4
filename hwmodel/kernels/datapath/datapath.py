"""One set of operations for floating and for fixed point. docs/blocks/pusch.md defines them."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format, observe, observing
from hwmodel.kernels.common.entry import quantise
from hwmodel.kernels.common.options import check_signal
from hwmodel.kernels.common.requantise import Limits, Shift
from hwmodel.kernels.datapath import edges, sums, transform
from hwmodel.kernels.datapath.panel import Panel
from hwmodel.kernels.datapath.sums import GUARD_BITS, Conversion, Form, Spec
from hwmodel.kernels.datapath.transform import TURN_BITS

_MAX_FRACTION = 23
_MIN_FRACTION = -8
_CORDIC = [round(math.atan(2**-i) / math.tau * 2**TURN_BITS) for i in range(12)]
_UNIT_BITS = 16
_QAM_ENERGY = {1: 1, 2: 2, 4: 10, 6: 42}
_ADD_UP = ln.Pinned(sums.add_up)
_spec = functools.cache(Spec)


class Datapath:
    """Computes on `Panel`s exactly, and rounds and limits each result to a named signal's format.

    With no `formats` it computes in float32. Constants have the format `twiddle`, and phasors come
    from a table of `2**phase_bits` angles. Signals are observed as `modulator.NAME`.

    >>> path = Datapath({"x": Format.parse("s6/2"), "y": Format.parse("s6/1")})
    >>> x = path.take([[1.3 + 1j, 2j]], "x")
    >>> np.asarray(path.multiply(x, x, "y")).tolist()
    [[(0.5+2.5j), (-4+0j)]]
    """

    radices = staticmethod(transform.radices)

    def __init__(self, formats: Mapping[str, Format], phase_bits: int = TURN_BITS) -> None:
        for name, format in formats.items():
            if not _MIN_FRACTION <= check_signal(name, format).fraction <= _MAX_FRACTION:
                raise InputError(
                    f"{name} = {format} must have {_MIN_FRACTION} to {_MAX_FRACTION} "
                    "fractional bits."
                )
        self.formats, self.phase_bits = formats, phase_bits
        self._twiddle, count = formats.get("twiddle"), ln.Lanes.of("float32").count
        self._lanes = ln.Lanes("int32" if formats else "float32", count)
        self._wide = ln.Lanes("int64" if formats else "float32", count)

    def take(self, values: Any, signal: str) -> Panel:
        """Return a `Panel`, a `FixedArray` or a `(frames, ...)` array as a signal."""
        format, name = self.formats.get(signal), f"modulator.{signal}"
        if (
            format
            and not observing(name)
            and (tiles := edges.quantised(values, format)) is not None
        ):
            return Panel.holding(tiles, len(values), format)
        given = Panel.of(values)
        if format is None:
            return given.real_valued()
        if given.format == format:
            return given
        real = given.real_valued() if given.format else given
        if observing(name):
            observe(name, format, real.gathered()[..., : given.frames])
        codes, _ = quantise(real.data.reshape(-1, self._lanes.count).T, format)
        return Panel(codes.T.reshape(real.data.shape), given.rows, given.frames, format)

    def constants(self, values: Any, like: Panel) -> Panel:
        """Return real or complex constants, the same in all the frames of `like`."""
        given = np.asarray(values)
        parts = np.stack([given.real, given.imag] if given.dtype.kind == "c" else [given], -1)
        observe("modulator.twiddle", self._twiddle, parts)
        if word := self._twiddle:
            parts = np.floor(parts / word.step + 0.5).clip(word.min_code, word.max_code)
        return self._repeated(parts, like)

    def phasors(self, turns: NDArray[np.int32], frames: int) -> Panel:
        """Return exp(j angle) for `(..., padded frames)` angles, in units of 2^-16 of a turn."""
        out = ln.empty((*turns.shape[:-1], 2, turns.shape[-1]), self._lanes.dtype)
        flat = np.ascontiguousarray(turns, np.int32).reshape(-1, turns.shape[-1])
        table = _circle(self.phase_bits, self._twiddle)
        drop = TURN_BITS - self.phase_bits
        sums.look_up(self._lanes, flat, drop, table, out.reshape(-1, turns.shape[-1]))
        return Panel.holding(out, frames, self._twiddle)

    def multiply(
        self, a: Panel, b: Panel, signal: str, conjugate: bool = False, exponents: Any = None
    ) -> Panel:
        """Return `a * b`, as `dot` does for sums of one term."""
        return self.dot(a[..., None], b[..., None], signal, conjugate, exponents)

    def dot(
        self, a: Panel, b: Panel, signal: str, conjugate: bool = False, exponents: Any = None
    ) -> Panel:
        """Return the sums of `a * b` along the last axis. `a` is complex, and shapes broadcast.

        A complex `b` may be conjugated, and then too each frame's sum may be divided by
        `2**exponents`, which in fixed point rounds down to the sum's own fractional bits.
        """
        form: Form = "product" if b.data.shape[1] == 2 else "scale"
        return self._add_up(form, a, b, signal, a.fraction + b.fraction, conjugate, exponents)

    def power(self, a: Panel, signal: str) -> Panel:
        """Return the sums of the squared magnitudes along the last axis."""
        return self._add_up("power", a, a, signal, 2 * a.fraction)

    def correlation(self, a: Panel, b: Panel) -> NDArray[Any]:
        """Return the `(2, padded frames)` parts of the exact sum of all of `a * conj(b)`."""
        total = self._add_up("product", a.reshaped(-1), b.reshaped(-1), None, 0, True)
        return np.asarray(total.data[0])

    def reciprocal(self, a: Panel, b: Panel, signal: str) -> Panel:
        """Return `1 / (a + b)` for real values of one format. The sum counts as at least 1 code."""
        fraction = self.formats[signal].fraction + GUARD_BITS if self.formats else 0
        return self._add_up("reciprocal", a[..., None], b[..., None], signal, fraction)

    def rounded(self, values: NDArray[Any], fraction: int, signal: str, frames: int) -> Panel:
        """Return a real signal from `(..., padded frames)` numbers with some fractional bits."""
        if format := self.formats.get(signal):
            observe(f"modulator.{signal}", format, values[..., :frames], fraction=fraction)
            values = format.requantize(values, fraction)
        return Panel.holding(values.astype(self._lanes.dtype)[..., None, :], frames, format)

    def quotient(
        self, values: NDArray[Any], divisor: int, fraction: int, signal: str, frames: int
    ) -> Panel:
        """Like `rounded`, for numbers from 0 that are divided by a count."""
        if not self.formats:
            return self.rounded(values / divisor, 0, signal, frames)
        return self.rounded(
            (values << GUARD_BITS) // divisor, fraction + GUARD_BITS, signal, frames
        )

    def angles(self, re: NDArray[Any], im: NDArray[Any]) -> NDArray[np.int32]:
        """Return angles from -2^15 to 2^15 - 1. Fixed point finds them by 12 steps of CORDIC."""
        half = 1 << TURN_BITS - 1
        if self.formats:
            x, y, angle = np.abs(re), np.where(re < 0, -im, im), half * (re < 0)
            for i, step in enumerate(_CORDIC):
                sign = y >> 63 | 1
                x, y, angle = x + sign * (y >> i), y - sign * (x >> i), angle + sign * step
        else:
            angle = np.rint(np.arctan2(im, re, dtype=np.float64) * (half / np.pi)).astype(int)
        return np.asarray((angle + half) % (2 * half) - half, np.int32)

    def dft(
        self,
        x: Panel,
        shifts: Sequence[int],
        signal: str,
        *,
        inverse: bool = False,
        half_bin: bool = False,
        negated: int = 0,
        bins: NDArray[Any] | None = None,
    ) -> Panel:
        """Transform the last axis, in passes of `radices` that each divide by `2**shift`.

        `half_bin` raises every frequency by half a bin, the last `negated` inputs change their
        sign, and only `bins` are kept.
        """
        size, format, word = x.shape[-1], self.formats.get(signal), self._twiddle
        if x.data.shape[1] != 2:
            raise InputError(f"the input of {signal} must be complex.")
        plan = list(zip(self.radices(size), shifts, strict=True))
        kept = np.ascontiguousarray(np.arange(size) if bins is None else bins % size, np.int64)
        tables = _twiddles(size, half_bin, inverse, self.phase_bits, word)
        drops, limits, grow = [0, *shifts], (0, 0), 0
        if format and word:
            if not _is_plain(x, format, word) or observing(f"modulator.{signal}"):
                return self._dft_by_sums(x, plan, tables, signal, negated)[..., kept]
            grow, limits = (
                max(format.fraction - x.fraction, 0),
                (format.lower_limit, format.max_code),
            )
            drops = [x.fraction + grow - format.fraction, *(word.fraction + s for s in shifts)]
        half = bool(format and format.rounding == "half-up")
        passes = zip([1, *self.radices(size)], drops, strict=True)
        out = ln.empty((*x.shape[:-1], len(kept), *x.data.shape[1:]), self._lanes.dtype)
        transform.transform(
            self._lanes,
            _flat(x.data),
            np.array(x.rows.reshape(-1, size), order="C"),
            negated,
            grow,
            limits,
            np.array([(radix, drop, half << drop >> 1) for radix, drop in passes]),
            np.concatenate([table.ravel() for table in tables]),
            1 << word.fraction if word else 1,
            int(inverse),
            kept,
            ln.scratch("dft", (4 * size, self._lanes.count), self._lanes.dtype),
            _flat(out),
        )
        return Panel.holding(out, x.frames, format)

    def demap(self, symbols: Panel, bias: Panel, precision: Panel, bits: int) -> Panel:
        """Return the max-log LLRs of `symbols = bias * point + noise`, each symbol's in a row.

        `precision` is `bias` over the noise's variance. The signals are `symbols`, `precision` and
        `demapped`.
        """
        unit: Any = _QAM_ENERGY[bits] ** -0.5
        fraction = _UNIT_BITS if self.formats else 0
        unit = np.int64(round(unit * 2**fraction)) if self.formats else np.float32(unit)
        units, slopes = (
            self.rounded(x.gathered()[..., 0, :] * factor, x.fraction + fraction, name, x.frames)
            for x, factor, name in ((bias, unit, "symbols"), (precision, 4 * unit, "precision"))
        )
        if symbols.data.shape[1] != 2 or not symbols.frames == bias.frames == precision.frames:
            raise InputError("symbols must be complex, with the frames of bias and precision.")
        rows = np.stack(np.broadcast_arrays(symbols.rows, units.rows, slopes.rows))
        axes, panels = min(bits, 2), (_flat(symbols.data), _flat(units.data), _flat(slopes.data))

        def run(conversion: Conversion, out: NDArray[Any]) -> None:
            table = rows.reshape(3, -1)
            sums.demap(_spec(self._wide), *panels, table, axes, bits // axes, conversion, out)

        shape = rows.size // 3 * bits, 1
        return self._result(run, shape, symbols, "demapped", symbols.fraction + slopes.fraction)

    def _add_up(
        self,
        form: Form,
        a: Panel,
        b: Panel,
        signal: str | None,
        fraction: int,
        conjugate: bool = False,
        exponents: Any = None,
    ) -> Panel:
        # The kernel checks no index.
        parts = {"product": (2, 2), "scale": (2, 1), "power": (2, 2), "reciprocal": (1, 1)}[form]
        if (a.data.shape[1], b.data.shape[1]) != parts or a.frames != b.frames:
            raise InputError(f"the operands of {signal} must be of its kinds, with equal frames.")
        *shape, terms = np.broadcast(a.rows, b.rows).shape
        # The terms are the first axis in memory, as NumPy is slow over a short last one.
        tables = np.empty((2, terms, *shape), np.int32)
        terms_last = tables.transpose(0, *range(2, tables.ndim), 1)
        terms_last[0], terms_last[1] = a.rows, b.rows
        a_rows, b_rows = tables.reshape(2, terms, -1)
        by = np.zeros((1, a.data.shape[2]), np.int32) + (0 if exponents is None else exponents)
        by = by.astype(np.int32) if self.formats else np.ldexp(np.float32(1), -by)
        numerator = 2.0 ** (a.fraction + fraction)

        largest = terms * (1 if form == "scale" else 2) * _largest(a) * _largest(b)

        def run(conversion: Conversion, out: NDArray[Any]) -> None:
            is_short = form != "reciprocal" and conversion.shift.reach(largest) < 2**31
            spec = _spec(self._lanes if is_short and out.itemsize == 4 else self._wide, form)
            how, x, y = (conversion, bool(conjugate), numerator), _flat(a.data), _flat(b.data)
            kinds = ((z.dtype, z.flags.writeable, z.flags.c_contiguous) for z in (x, y, by, out))
            _ADD_UP((spec.key, *kinds), spec, x, a_rows, y, b_rows, how, by, out)

        return self._result(run, (*shape, 1 + (form in ("product", "scale"))), a, signal, fraction)

    def _result(
        self,
        run: Callable[[Conversion, NDArray[Any]], None],
        shape: tuple[int, ...],
        like: Panel,
        signal: str | None,
        fraction: int,
    ) -> Panel:
        """Run a kernel, and for an observer also without rounding. With no signal, it is exact."""
        format, shape = self.formats.get(signal or ""), (*shape, like.data.shape[2])
        if format and observing(name := f"modulator.{signal}"):
            run(Conversion(), _flat(exact := np.empty(shape, np.int64)))
            observe(name, format, exact[..., : like.frames], fraction=fraction)
        out = ln.empty(shape, (self._wide if signal is None else self._lanes).dtype)
        run(_conversion(fraction, format), _flat(out))
        return Panel.holding(out, like.frames, format)

    def _repeated(self, parts: NDArray[Any], like: Panel) -> Panel:
        data = ln.empty((*parts.shape, like.data.shape[2]), self._lanes.dtype)
        data[...] = parts.astype(data.dtype)[..., None]
        return Panel.holding(data, like.frames, self._twiddle)

    def _dft_by_sums(
        self, x: Panel, plan: Any, tables: Sequence[NDArray[Any]], signal: str, negated: int
    ) -> Panel:
        """The definition, pass by pass: for observers, and for formats that the kernel lacks."""
        *lines, size = x.shape
        signs = np.where(np.arange(size) < size - negated, 1.0, -1.0)
        x = self.multiply(x, self.constants(signs, x), signal)
        for (radix, shift), table in zip(plan, tables, strict=True):
            span, last = table.shape[1], len(lines)
            inputs = x.reshaped(*lines, radix, -1, 1, span)
            inputs = inputs.transposed(*range(last), last + 1, last + 2, last + 3, last)
            twiddles = self._repeated(table, x)
            fraction = x.fraction + twiddles.fraction + shift
            x = self._add_up("product", inputs, twiddles, signal, fraction).reshaped(*lines, size)
        return x


@functools.lru_cache(maxsize=256)
def _conversion(fraction: int, format: Format | None) -> Conversion:
    if format:
        return Conversion(Shift.by(fraction - format.fraction, format.rounding), Limits.of(format))
    return Conversion(scale=2.0**-fraction)


def _flat(array: NDArray[Any]) -> NDArray[Any]:
    return array.reshape(-1, array.shape[-1])


def _largest(x: Panel) -> int:
    return -x.format.min_code if x.format else 1


def _is_plain(x: Panel, format: Format, twiddle: Format) -> bool:
    """Whether the DFT's own kernel, which has int32 lanes and few modes, is exact."""
    entering = (x.format.bits if x.format else 0) + abs(format.fraction - x.fraction)
    # Five terms of a butterfly take 3 bits more than one product.
    is_short = max(format.bits + twiddle.fraction, entering) <= 29
    return is_short and format.rounding in ("floor", "half-up") and format.overflow != "wrap"


@functools.cache
def _circle(phase_bits: int, word: Format | None) -> NDArray[Any]:
    """Return the cosines and sines of a whole turn, all taken from one quarter of the sine."""
    count = 1 << phase_bits - 2
    rise = np.sin(np.arange(count + 1) * (np.pi / 2 / count))
    rise = np.floor(rise / word.step + 0.5).astype(np.int32) if word else rise.astype(np.float32)
    sines = np.r_[rise[:-1], rise[:0:-1], -rise[:-1], -rise[:0:-1]]
    return np.stack([np.roll(sines, -count), sines], axis=1)


@functools.lru_cache(maxsize=64)
def _twiddles(
    size: int, half_bin: bool, inverse: bool, phase_bits: int, word: Format | None
) -> list[NDArray[Any]]:
    tables, span, drop = [], 1, TURN_BITS - phase_bits
    for radix in transform.radices(size):
        turns = transform.twiddle_turns(span, radix, half_bin)
        table = _circle(phase_bits, word)[(turns + (1 << drop >> 1) >> drop) % (1 << phase_bits)]
        table[..., 1] *= 1 if inverse else -1
        tables.append(table)
        span *= radix
    return tables
