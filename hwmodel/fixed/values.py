"""Arrays of real or complex fixed-point values, with exact arithmetic."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed.arrays import as_numbers
from hwmodel.fixed.format import Format


@dataclass(frozen=True, eq=False)
class FixedArray:
    """The codes of real or complex values. Both parts of a complex value have one format.

    Arithmetic is exact, so each result has a longer word, of at most 52 bits. Only `of` and `to`
    round and limit. `numpy.asarray` gives the values that the codes stand for.

    >>> gain = FixedArray.of([0.5 - 0.25j], Format.parse("s4/2"))
    >>> matched = gain.conj() * FixedArray.of([1 + 1j], Format.parse("s6/3"))
    >>> str(matched.format), np.asarray(matched)
    ('fxp-s12/5', array([0.25+0.75j]))
    >>> matched.to(Format.parse("s3/1", rounding="floor")).imag
    array([1])
    """

    real: NDArray[np.int64]
    imag: NDArray[np.int64] | None
    """None for real values."""
    format: Format

    __array_ufunc__ = None
    """NumPy's operators would work in floating point without a word, so they refuse."""

    def __post_init__(self) -> None:
        for name in ("real", "imag"):
            if (codes := getattr(self, name)) is not None:
                checked = self.format.check(codes, name).astype(np.int64, copy=False)
                object.__setattr__(self, name, checked)

    @classmethod
    def of(cls, values: Any, format: Format) -> "FixedArray":
        """Round and limit real or complex values."""
        if isinstance(values, FixedArray):
            return values.to(format)
        given = as_numbers(values, "values", "iufc")
        imag = format.quantize(given.imag) if np.iscomplexobj(given) else None
        return cls(format.quantize(given.real), imag, format)

    def to(self, format: Format) -> "FixedArray":
        """Round and limit to another format."""
        return self._map(lambda codes: format.requantize(codes, self.format.fraction), format)

    def conj(self) -> "FixedArray":
        """Return the complex conjugates."""
        if self.imag is None:
            return self
        return FixedArray(self.real, -self.imag, _signed(self.format, 1))

    def power(self) -> "FixedArray":
        """Return the squared magnitudes."""
        bits, fraction = 2 * self.format.bits + (not self.format.signed), 2 * self.format.fraction
        format = Format(bits, fraction, signed=False)
        return FixedArray(self.real**2 + self._imag**2, None, format)

    def sum(self, axis: int) -> "FixedArray":
        """Add along an axis."""
        word, more = self.format, max(self.real.shape[axis] - 1, 0).bit_length()
        format = Format(word.bits + more, word.fraction, word.signed)
        return self._map(lambda codes: codes.sum(axis), format)

    def __getitem__(self, index: Any) -> "FixedArray":
        return self._map(lambda codes: codes[index], self.format)

    def __neg__(self) -> "FixedArray":
        return self._map(np.negative, _signed(self.format, 1))

    def __add__(self, other: "FixedArray") -> "FixedArray":
        words = _signed(self.format), _signed(other.format)
        fraction = max(word.fraction for word in words)
        format = Format(max(word.bits - word.fraction for word in words) + 1 + fraction, fraction)
        a, b = self.to(format), other.to(format)
        imag = None if a.imag is None and b.imag is None else a._imag + b._imag
        return FixedArray(a.real + b.real, imag, format)

    def __sub__(self, other: "FixedArray") -> "FixedArray":
        return self + -other

    def __mul__(self, other: "FixedArray") -> "FixedArray":
        a, b = _signed(self.format), _signed(other.format)
        adds_products = self.imag is not None and other.imag is not None
        format = Format(a.bits + b.bits + adds_products, a.fraction + b.fraction)
        if self.imag is None and other.imag is None:
            return FixedArray(self.real * other.real, None, format)
        return FixedArray(
            self.real * other.real - self._imag * other._imag,
            self.real * other._imag + self._imag * other.real,
            format,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        codes = self.real if self.imag is None else self.real + 1j * self.imag
        return np.asarray(codes * self.format.step, dtype)

    @property
    def _imag(self) -> NDArray[np.int64]:
        return np.zeros_like(self.real) if self.imag is None else self.imag

    def _map(self, function: Any, format: Format) -> "FixedArray":
        imag = None if self.imag is None else function(self.imag)
        return FixedArray(function(self.real), imag, format)


def _signed(word: Format, more: int = 0) -> Format:
    """Return a signed format that holds every value of `word`, with `more` bits at least added."""
    return Format(word.bits + max(more, not word.signed), word.fraction)
