"""The way into a decoder: real LLRs or codes become lane values, and are checked and counted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import Format, as_frames, as_numbers, is_fxp, refuse_nan
from hwmodel.kernels.common.conversion import FAR, Quantiser, Spec, underflows, widely
from hwmodel.kernels.common.options import check_signal
from hwmodel.kernels.common.requantise import Limits, Shift
from hwmodel.lanes import tiles

_ROWS_PER_COUNT = 1 << 14
_READ_AHEAD = 64
_LONG_FRAME = 1024
"""Shorter frames in C order are first copied to a panel, which saves compiling a kernel."""


class _Given(NamedTuple):
    """A panel, or frames in C order, of which those from `first` on go to some `rows`."""

    values: Any
    first: Any
    rows: Any
    strip: Any = None
    """With frames in C order, memory for one strip of them, after a piece that is spare."""


def read_llr(values: Any, name: str, format: Format | None, raw: bool) -> NDArray[Any]:
    """Return a decoder's input: signed integers if `raw`, else float32 or float64."""
    if raw:
        if format is None:
            raise InputError("decode_raw takes codes, which needs arithmetic='fixed'.")
        if is_fxp(values):
            if values.n_frac != format.fraction:
                raise InputError(
                    f"{name} is {values.dtype}, but the decoder's codes are {format}. "
                    "Pass it to decode, which converts it."
                )
            values = np.asarray(values.val, dtype=np.int64)
        codes = as_numbers(values, name)
        if codes.dtype.kind not in "iu":
            raise InputError(
                f"decode_raw takes integer codes, but {name} holds {codes.dtype}. "
                "Pass real LLRs to decode."
            )
        return codes if codes.dtype.kind == "i" else format.check(codes, name).astype(np.int32)
    real = as_numbers(values, name, "iuf")
    if real.dtype.kind != "f" and format is not None:
        raise InputError(
            f"{name} holds integers ({real.dtype}), which could be codes or real values. "
            "Pass codes to decode_raw, or convert real LLRs to float."
        )
    return real if real.dtype in (np.float32, np.float64) else real.astype(np.float64)


class Entry:
    """Brings one input signal into lanes. With no `format`, it only limits the magnitude."""

    def __init__(
        self,
        name: str,
        lanes: ln.Lanes,
        wide: str,
        format: Format | None = None,
        gain: float = 1.0,
        align: Shift | None = None,
    ) -> None:
        self._name, self._lanes, self._wide, self._format = name, lanes, wide, format
        self.quantiser = Quantiser()
        self._specs: dict[np.dtype[Any], Spec] = {}
        if format is not None:
            rounding, limits = Shift.by(2, format.rounding), Limits.of(format)
            align = align or Shift()
            is_unusual = bool(format.rounding != "half-away" or limits.mask or any(align))
            self.quantiser = Quantiser(
                gain / format.step, rounding, limits, format.min_code, align, is_unusual
            )

    def reader(
        self, values: NDArray[Any], rows: NDArray[np.int32], counts: NDArray[np.int32], add: bool
    ) -> Callable[[int, NDArray[Any]], None]:
        """Return what stores the frames of `values` from a first on in `(groups, rows, lanes)`.

        Value i of a frame goes to row `rows[i]`. The two rows of the panel `counts` gain, by
        frame, the values that saturate and those that underflow.
        """
        lanes, frames, spec = self._lanes, np.atleast_2d(values), self.spec(values.dtype)
        quantiser, is_panel = self.quantiser, ln.is_panel(frames, lanes)
        kinds = spec.key, type(quantiser.scale), rows.flags.writeable
        can_turn = frames.flags.c_contiguous and frames.flags.aligned and len(rows) >= _LONG_FRAME

        def read(first: int, work: Any) -> None:
            stop, tile = first + len(work) * lanes.count, None
            if is_panel:
                given = _Given(frames.T, first, rows)
            elif can_turn and stop <= len(frames):
                tile = tiles.tile_of(frames.dtype, lanes.count)
                shape = (tiles.PIECE_BYTES + tiles.STRIP_BYTES) // frames.itemsize, lanes.count
                given = _Given(frames, first, rows, ln.scratch("strip", shape, frames.dtype))
            else:
                given = _Given(ln.to_panel(frames[first:stop], lanes, reuse="entry"), 0, rows)
            key = kinds, tile is None, ln.kind_of(given.values)
            if _PINNED(key, spec, tile, quantiser, given, add, work, counts, first):
                self.refuse(values)

        return read

    def refuse(self, values: NDArray[Any]) -> None:
        """Raise `InputError` for the first NaN, or the first code outside the format."""
        if values.dtype.kind == "f":
            refuse_nan(values, self._name)
        elif self._format is not None:
            self._format.check(values, self._name)

    def spec(self, dtype: np.dtype[Any]) -> Spec:
        """Return what `converted` is compiled for, with input of one type."""
        if dtype not in self._specs:
            self._specs[dtype] = self._spec(dtype)
        return self._specs[dtype]

    def _spec(self, dtype: np.dtype[Any]) -> Spec:
        if dtype.kind == "i":
            counter, real = np.promote_types(dtype, self._wide).name, ""
        else:
            scale, wraps = self.quantiser.scale, self.quantiser.limits.mask
            # float32 serves only where it scales as exactly as the float64 of the definition.
            exact = math.frexp(scale)[0] == 0.5 and 1 <= scale <= FAR and not wraps
            counter = "int64" if self._wide == "int64" else "int32"
            real = dtype.name if exact else "float64"
        return Spec(self._lanes, ln.Lanes(counter, self._lanes.count), real)


def quantise(
    values: NDArray[Any], format: Format, gain: float = 1.0
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return the codes of `(frames, n)` LLRs or codes, and how many saturate by frame.

    >>> quantise(np.array([[0.625, -99.0]]), Format.parse("s6/2"))
    (array([[  3, -32]], dtype=int32), array([1], dtype=int32))
    """
    values = read_llr(
        values, "llr", check_signal("llr", format), as_numbers(values, "llr").dtype.kind != "f"
    )
    lanes, (frames, n) = ln.Lanes.of("int32"), as_frames(values, "llr").shape
    work = ln.empty((lanes.padded(frames) // lanes.count, n, lanes.count), np.int32)
    counts = np.zeros((2, lanes.padded(frames)), np.int32)
    rows = np.arange(n, dtype=np.int32)
    Entry("llr", lanes, "int32", format, gain).reader(values, rows, counts, False)(0, work)
    return work.transpose(1, 0, 2).reshape(n, counts.shape[1]).T[:frames], counts[0, :frames]


@ln.kernel
def _admit(
    spec: Spec,
    tile: ln.Lanes | None,
    quantiser: Quantiser,
    given: _Given,
    add: bool,
    work: NDArray[Any],
    counts: NDArray[np.int32],
    first: int,
) -> Any:
    for group in range(len(work)):
        at = group * spec.lanes.count
        if _admit_group(spec, tile, quantiser, given, at, add, work, group, counts, first + at):
            return True
    return False


_PINNED = ln.Pinned(_admit)


@ln.unrolled
def _admit_group(
    spec: Spec,
    tile: Any,
    quantiser: Quantiser,
    given: _Given,
    offset: Any,
    add: Any,
    work: Any,
    group: Any,
    counts: Any,
    column: Any,
) -> Any:
    """Store and count one vector of frames, and tell whether any value is illegal."""
    lanes, first, n = spec.lanes, given.first + offset, ln.length(given.rows)
    target = ln.rows_from(work, group * ln.length(work, axis=1), lanes)
    turns, size = isinstance(tile, ln.Lanes), given.values.kind.dtype.bitwidth // 8
    stretch = tiles.STRIP_BYTES // size if turns else _ROWS_PER_COUNT
    # Masks cost instructions to narrow, so all three are gathered in the counter's own width.
    zero = ln.splat(spec.counter, n.like(0))

    def admit_stretch(index: ln.Vector, illegal: ln.Vector) -> Any:
        start = index * stretch
        if turns:
            rows = ln.rows_from(given.strip, tiles.PIECE_BYTES // size, lanes)
            tiles.turn_strip(tile, given.values, first, n.like(lanes.count), start, rows)

        def admit(i: ln.Vector, found: tuple[ln.Vector, ...]) -> tuple[ln.Vector, ...]:
            count, lost, illegal = found
            if not turns:
                ln.prefetch_at(given.values, start + i + _READ_AHEAD, first)
            real = (
                ln.load(lanes, rows, i)
                if turns
                else ln.load_at(lanes, given.values, start + i, first)
            )
            wide, clipped, refused = widely(spec, quantiser, real)
            value, row = ln.convert(wide, lanes.dtype), ln.item(given.rows, start + i)
            ln.store(target, row, ln.when(add, lambda: value + ln.load(lanes, target, row), value))
            return (
                ln.select(clipped, count + 1, count),
                ln.select(underflows(spec, real, wide), lost + 1, lost),
                ln.select(refused, -1, illegal),
            )

        *counted, illegal = ln.repeat(ln.minimum(n - start, stretch), admit, (zero, zero, illegal))
        for row, count in enumerate(counted):
            so_far = ln.load_at(lanes, counts, row, column)
            ln.store_at(counts, row, column, so_far + ln.convert(count, "int32"))
        return illegal

    stretches = (n - 1 >> stretch.bit_length() - 1) + 1
    return ln.any_lane(ln.repeat(stretches, admit_stretch, zero) < 0)
