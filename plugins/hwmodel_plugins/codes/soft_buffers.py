"""The soft buffers of a transport block, as its code's `receive` hands them to the user."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed, kernels
from hwmodel.kernels import Soft


@dataclass(frozen=True, eq=False)
class SoftBuffer:
    """What has been received of each coded bit. Adding to it makes a new one."""

    soft: Soft
    tallies: Mapping[str, hwmodel.Tally]
    """The saturations of the latest transmission."""

    @property
    def values(self) -> NDArray[Any]:
        """`(frames, coded bits)`: float32, or codes of `format`."""
        return self.soft.values

    @property
    def format(self) -> hwmodel.Format | None:
        """None in floating point."""
        return self.soft.format


class SoftBuffers:
    """Fills and checks the soft buffers of one mother code."""

    def __init__(self, mother: hwmodel.MotherCode) -> None:
        self._mother = mother
        self._llr, self._format = mother.formats.get("llr"), mother.formats.get("buffer")
        signals = "code.llr", "code.buffer"
        self._accumulator = kernels.Accumulator(self._llr, self._format, mother.gain, signals)

    def receive(
        self,
        llr: Any,
        buffer: SoftBuffer | None,
        rv: int,
        raw: bool,
        flips: NDArray[np.uint8] | None = None,
    ) -> SoftBuffer:
        """Return a new soft buffer, which is `buffer`, or zeros, with one transmission added."""
        given, route = kernels.read_llr(llr, "llr", self._llr, raw), self._mother.route(rv)
        frames = len(fixed.as_frames(given, "llr", len(route.places)))
        if buffer is None:
            soft = Soft.zeros(frames, self._mother.size, self._format)
        elif len(soft := self.checked(buffer)[:]) != frames:
            raise hwmodel.InputError(f"buffer has {len(soft)} frames, and llr {frames}.")
        return SoftBuffer(soft, self._accumulator.add(soft, given, route, flips=flips, raw=raw))

    def checked(self, buffer: SoftBuffer) -> Soft:
        """Return the values of a buffer, unless it is another code's."""
        kind = isinstance(buffer, SoftBuffer) and (buffer.values.shape[1], buffer.format)
        if kind != (self._mother.size, self._format):
            raise hwmodel.InputError("buffer must come from this code's receive.")
        return buffer.soft


def only_frame(out: hwmodel.Decoded) -> hwmodel.Decoded:
    """Return the output for one frame as a one-dimensional input asks for it."""
    arrays = ("soft", "coded_soft", "iterations", "crc_ok", "valid")
    first = {name: getattr(out, name)[0] for name in arrays if getattr(out, name) is not None}
    return replace(out, **first)
