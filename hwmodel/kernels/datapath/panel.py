"""Real or complex signals of any shape, with one frame in each lane."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import FixedArray, Format, as_numbers
from hwmodel.kernels.datapath import edges


@dataclass(frozen=True, eq=False)
class Panel:
    """What the operations of a `Datapath` take and give.

    Its shape leaves the frames out. Indexing, `transposed` and `reshaped` copy no values.
    `numpy.asarray` gives the `(frames, ...)` values that it stands for.

    >>> np.asarray(Panel.of([[1 + 2j, 3j]])[::-1]).tolist()
    [[3j, (1+2j)]]
    """

    data: NDArray[Any]
    """`(rows, parts, frames padded to whole vectors)`. A complex value has two parts."""
    rows: NDArray[np.int32]
    """The row of each value."""
    frames: int
    format: Format | None = None
    """That of the codes in `data`, or None if it holds floating-point values."""

    @classmethod
    def holding(cls, array: NDArray[Any], frames: int, format: Format | None = None) -> "Panel":
        """Wrap an array of shape `(..., parts, padded frames)`."""
        rows = _in_order(array.shape[:-2])
        return cls(np.ascontiguousarray(array).reshape(-1, *array.shape[-2:]), rows, frames, format)

    @classmethod
    def of(cls, values: Any) -> "Panel":
        """Lay out a `(frames, ...)` array or `FixedArray`. Nothing is rounded."""
        if isinstance(values, Panel):
            return values
        if isinstance(values, FixedArray):
            parts = [values.real] if values.imag is None else [values.real, values.imag]
            return cls._laid_out(np.stack(parts, -1).astype(np.int32), values.format)
        given = as_numbers(values, "values", "iufc")
        if (split := edges.parted(given)) is not None:
            return cls.holding(split, len(given))
        if given.dtype not in (np.float32, np.complex64):
            given = given.astype(np.complex128 if given.dtype.kind == "c" else np.float64)
        return cls._laid_out(given[..., None].view(given.real.dtype), None)

    @classmethod
    def _laid_out(cls, array: NDArray[Any], format: Format | None) -> "Panel":
        lanes, frames = ln.Lanes.of("float32"), len(array)
        if array.flags.c_contiguous:
            panel = ln.to_panel(array.reshape(frames, -1), lanes)
        else:
            panel = ln.empty((*array.shape[1:], lanes.padded(frames)), array.dtype)
            panel[..., :frames], panel[..., frames:] = np.moveaxis(array, 0, -1), 0
        return cls.holding(panel.reshape(*array.shape[1:], -1), frames, format)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one frame."""
        return tuple(self.rows.shape)

    @property
    def fraction(self) -> int:
        """The fractional bits of `data`; 0 in floating point."""
        return self.format.fraction if self.format else 0

    def __getitem__(self, index: Any) -> "Panel":
        return self._viewed(self.rows[index])

    def taken(self, indices: Any, axis: int) -> "Panel":
        """Index one axis by an array. On long axes this is quicker than `[...]`."""
        return self._viewed(self.rows.take(indices, axis))

    def transposed(self, *axes: int) -> "Panel":
        """Put the axes in another order."""
        return self._viewed(self.rows.transpose(axes))

    def reshaped(self, *shape: int) -> "Panel":
        """Give the same values another shape."""
        return self._viewed(self.rows.reshape(shape))

    def as_integers(self) -> "Panel":
        """Return the same codes, read as if they had no fractional bits."""
        whole = self.format and replace(self.format, fraction=0)
        return Panel(self.data, self.rows, self.frames, whole)

    def gathered(self) -> NDArray[Any]:
        """Return the `(..., parts, padded frames)` codes or values. They may be `data` itself."""
        rows = self.rows.ravel()
        if len(rows) == len(self.data) and (
            self.rows is _in_order(self.rows.shape) or (rows[1:] > rows[:-1]).all()
        ):
            return self.data.reshape(*self.shape, *self.data.shape[1:])
        return np.asarray(self.data.take(self.rows, axis=0))

    def values(self) -> Any:
        """Return the `(frames, ...)` values: a `FixedArray` if there is a format."""
        real, *imag = np.moveaxis(self.gathered()[..., : self.frames], (-2, -1), (0, 1))
        if self.format:
            return FixedArray(real, imag[0] if imag else None, self.format)
        if not imag:
            return real
        values = np.empty_like(real, np.result_type(real, np.complex64))
        values.real, values.imag = real, imag[0]
        return values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.real_valued().values(), dtype)

    def real_valued(self) -> "Panel":
        """Return the same values in float32, which holds every code of up to 24 bits."""
        if self.format is None:
            return Panel(self.data.astype(np.float32, copy=False), self.rows, self.frames)
        data = ln.empty(self.data.shape, np.float32)
        np.multiply(self.data, self.format.step, out=data, dtype=np.float32, casting="unsafe")
        return Panel(data, self.rows, self.frames)

    def store(self, out: NDArray[np.float32], first: int) -> None:
        """Write real values to the columns from `first` of a float32 array with a row for each."""
        data, end = self.data, first + self.data.shape[2]
        # The kernel checks no index.
        if data.shape[1] != 1 or len(out) != self.rows.size or not 0 <= first < end <= out.shape[1]:
            raise InputError(
                f"expected {len(out)} real values of at most {out.shape[1] - first} frames, not "
                f"{self.shape} values of {data.shape[1]} parts and {self.frames} frames."
            )
        step, rows = np.float32(self.format.step if self.format else 1), self.rows.flatten()
        edges.leave(ln.Lanes.of("float32"), data[:, 0], rows, step, out, first)

    def _viewed(self, rows: Any) -> "Panel":
        return Panel(self.data, np.asarray(rows), self.frames, self.format)


@functools.lru_cache(maxsize=64)
def _in_order(shape: tuple[int, ...]) -> NDArray[np.int32]:
    rows = np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
    rows.flags.writeable = False
    return rows
