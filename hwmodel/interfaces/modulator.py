"""A modulator: bits to symbols, and received samples back to LLRs."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces.channel import Grid, Reception, Transmission
from hwmodel.interfaces.plugin import Plugin


class Modulator(Plugin):
    """Maps bits to symbols and back to LLRs. A subclass sets `bits_per_symbol`."""

    kind = "modulator"
    bits_per_symbol: int
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "demodulate": ("demodulate_symbols",),
        "demodulate_symbols": ("demodulate",),
        "part_grid": ("grid",),
    }
    shortcut_capabilities: ClassVar[Mapping[str, str]] = {
        "symbol-llr": "demodulate_symbols",
        "adaptive": "with_order",
    }

    @abstractmethod
    def modulate(self, bits: Any) -> NDArray[Any]:
        """Map `(frames, n)` bits to `(frames, n / bits_per_symbol)` symbols of unit mean energy."""

    @abstractmethod
    def demodulate(self, reception: Reception) -> NDArray[Any]:
        """Return `(frames, n)` LLRs. Links combine antennas first, unless it has `antennas`."""

    def grid(self, symbols: int) -> Grid | None:
        """Return where a frame of so many symbols lies, or raise `InputError` if it cannot fit."""
        return None

    def part_grid(self, symbols: int, part: int) -> Grid | None:
        """Like `grid`, for redundancy version `part`: short ones may take turns on subcarriers."""
        return self.grid(symbols)

    def during(self, transmission: Transmission) -> "Modulator":
        """Return the modulator that modulates one transmission of a link: by default, this one.

        One whose pilots change with time returns a copy that knows when its frames start.
        """
        return self

    def loss_stages(self) -> Sequence[str]:
        """Return the stages, in order, that its parameter `float_stages` can keep in float.

        A sign-off splits the loss to word lengths by them.
        """
        return ()

    def demodulate_symbols(self, reception: Reception) -> NDArray[Any]:
        """With `symbol-llr`, return `(frames, symbols, 2^bits_per_symbol)` costs.

        Entry a is ln P(best) / P(a), and a symbol's first bit is the highest bit of a.
        """
        raise InputError(f"modulator '{self.name}' gives only bit LLRs.")

    def with_order(self, bits_per_symbol: int) -> "Modulator":
        """Return the same modulator with another constellation, if it is `adaptive`."""
        raise InputError(f"modulator '{self.name}' has only one constellation.")
