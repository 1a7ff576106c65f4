"""LLRs that a user captured, on their way into a block's inputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.fixed.arrays import refuse_any

Meaning = Literal["real", "codes", "hex"]


@dataclass(frozen=True)
class Capture:
    """The numbers of one file or array. Later releases may add fields."""

    values: NDArray[Any]
    meaning: Meaning
    """Real LLRs, a format's signed codes, or its two's-complement words."""
    columns: tuple[str, ...] = ()
    """The field that each column of a table holds, where its header says."""
    opposite: bool = False
    """Whether they are ln P(1)/P(0)."""
    saturated: list[float] = field(default_factory=list)
    """The share that `codes` had to limit, for each of its calls."""
    underflowed: list[float] = field(default_factory=list)
    """Likewise, the share that it rounded to zero."""

    def inputs(
        self,
        stream: str,
        fields: Mapping[str, Format],
        beats: int | None = None,
        gain: float = 1.0,
    ) -> Iterator[dict[str, NDArray[Any]]]:
        """Give each frame's codes of some fields. With no `beats`, a frame has any length."""
        frames = self.frames([*fields], beats)
        codes = {
            f"{stream}.{name}": self.codes(frames[..., place], format, gain)
            for place, (name, format) in enumerate(fields.items())
        }
        return ({key: rows[i] for key, rows in codes.items()} for i in range(len(frames)))

    def frames(self, names: Sequence[str], beats: int | None = None) -> NDArray[Any]:
        """Return the values as `(frames, beats, fields)`, from whichever layout they have."""
        values, count = self._by_name(names), len(names)
        if values.ndim == 3 and values.shape[1:] == (beats or values.shape[1], count):
            return values
        if values.shape[1:] != (count,):
            values = np.atleast_1d(values.squeeze())
        size = count * beats if beats else None
        layouts = []
        if values.ndim == 1 and values.size % (size or count) == 0:
            layouts.append(values)
        if values.ndim == 2:
            for table in (values, values.T):
                by_beat = table.shape[1] == count and len(table) % (beats or 1) == 0
                layouts += [table] * (by_beat or table.shape[1] == size)
            if count == 1 and not beats:
                return values.T[..., None] if values.shape[1] == 1 else values[..., None]
        if (
            len(layouts) > 1
            and not self.columns
            and (layouts[0].ravel() != layouts[1].ravel()).any()
        ):
            raise InputError(
                f"its shape {values.shape} could be read by rows or by columns. "
                "Save it in one row, or name the columns."
            )
        if not layouts:
            frame = f"{size:,} values" if size else f"a multiple of {count} values"
            raise InputError(
                f"its shape is {self.values.shape}, but a frame has {frame}: {', '.join(names)}, "
                "in turn. Give a frame or a beat in each row or column, or set the block's size."
            )
        return layouts[0].reshape(-1, beats or values.size // count, count)

    def codes(self, values: NDArray[Any], format: Format, gain: float = 1.0) -> NDArray[np.int64]:
        """Return the codes of some of the values. `gain` scales only real ones."""
        sign = -1 if self.opposite and format.signed else 1
        if self.meaning == "real":
            real = sign * gain * values.astype(np.float64)
            low, high = format.lower_limit - 0.5, format.max_code + 0.5
            self.saturated.append(
                float(np.mean((real < low * format.step) | (real > high * format.step)))
            )
            codes = format.quantize(real)
            self.underflowed.append(float(np.mean((codes == 0) & (real != 0))))
            return codes
        codes = values.astype(np.int64)
        if self.meaning == "hex":
            codes = codes_of_words(codes, format, largest=int(self.values.max()))
        outside = (codes < format.min_code) | (codes > format.max_code)
        rule = f"The codes of {format} run from {format.min_code} to {format.max_code}."
        refuse_any(outside, codes, "(frame, beat) ", rule)
        return np.minimum(sign * codes, format.max_code)

    def _by_name(self, names: Sequence[str]) -> NDArray[Any]:
        """Put named columns in the order of the fields, and drop the others."""
        given = [column.lower().rpartition(".")[2] for column in self.columns]
        if not given:
            return self.values
        for name in names:
            if given.count(name.lower()) != 1:
                raise InputError(
                    f"its header must name each of {', '.join(names)} once, "
                    f"but has {name} {given.count(name.lower())} times. "
                    "Name the columns with --columns."
                )
        return self.values[:, [given.index(name.lower()) for name in names]]


def codes_of_words(
    words: NDArray[np.int64], format: Format, bits: int | None = None, largest: int = 0
) -> NDArray[np.int64]:
    """Read two's-complement words of so many `bits`, or else as long as the `largest` needs."""
    if bits is None:
        # Words may be sign-extended to whole hexadecimal digits.
        used = largest.bit_length()
        bits = format.bits if used <= format.bits else -(-used // 4) * 4
    if not format.signed or bits > 62:
        return words
    return np.where(words >> bits - 1 == 1, words - (1 << bits), words)
