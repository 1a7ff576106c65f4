"""A code: an encoder and its soft decoder."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.interfaces.constituents import Constituents
from hwmodel.interfaces.modulator import Modulator
from hwmodel.interfaces.mother import MotherCode, MotherRequest
from hwmodel.interfaces.plugin import Plugin, Setup
from hwmodel.kernels import Decoded, Wiring

_DECODERS = ("decode", "decode_raw", "decode_symbols")


class Code(Plugin):
    """Encodes `k` bits to `n`, and decodes LLRs. A subclass sets `k` and `n`."""

    kind = "code"
    k: int
    n: int
    monitor: bool = False
    """While true, a fixed-point decoder also counts the saturations of its inner signals."""
    gets_prior: bool = True
    """A link that never passes a prior clears this, so that `safe_widths` need not cover one."""
    batch_frames: int = 1
    """The code works best on a multiple of this many frames."""
    symbol_bits: int = 1
    """With `symbol-llr`: so many coded bits in a row are one symbol."""
    tap: Callable[[str, Mapping[str, Any]], None] | None = None
    """While it is set, a decoder may give it a step's name and values, as traffic for blocks."""
    input_formats: Mapping[str, Format] = MappingProxyType({})
    """In fixed point, the formats of `llr` and `prior` that `decode_raw` takes."""
    llr_gain: float = 1.0
    """What `decode` multiplies real inputs by before it quantises them."""
    wiring: Wiring
    """With `trellis`: its constituent codes, and where their bits lie in a codeword."""
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **dict.fromkeys((*_DECODERS, "decode_buffer"), _DECODERS),
        "mother": ("message", "encode", *_DECODERS),
        "constituents": ("encode", *_DECODERS),
    }
    shortcut_capabilities: ClassVar[Mapping[str, str]] = {
        "symbol-llr": "decode_symbols",
        "constituents": "constituents",
    }

    def __init__(self, params: Any, setup: Setup) -> None:
        super().__init__(params, setup)
        if setup.arithmetic == "fixed":
            self.require("fixed", "arithmetic 'fixed'")

    def bypassed_by(self, method: str) -> list[str]:
        """In floating point, `decode_raw` is neither called nor missed."""
        overrides = super().bypassed_by(method)
        if self.setup.arithmetic == "fixed":
            return overrides
        return [name for name in overrides if "decode_raw" not in (name, method)]

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Turn `(frames, k)` random bits into legal input, such as by ending it with its CRC."""
        return bits

    @abstractmethod
    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""

    @abstractmethod
    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Decode `(frames, n)` real LLRs, with `(frames, k)` a-priori LLRs if given.

        A `resumable` decoder goes on from the `state` of an earlier output.
        """

    def decode_raw(
        self, codes: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Like `decode`, for integers that are already in the input formats."""
        raise InputError(f"code '{self.name}' does not take raw codes. Pass real LLRs to decode.")

    def check_sending(self, modulator: Modulator, alone: bool) -> None:
        """Raise `InputError` if a link cannot send the code through this modulator.

        `alone` says that the link sends no coded bits but the `n` that `encode` gives.
        """

    def with_coded_llr(self) -> "Code":
        """Return the same code with the capability `coded-llr`, if it can have that."""
        return self

    def decode_symbols(
        self,
        llr: Any,
        *,
        iterations: int | None = None,
        raw: bool = False,
        symbol_output: bool = True,
    ) -> Decoded:
        """With `symbol-llr`, decode `(frames, symbols, 2^symbol_bits)` costs ln P(best) / P(a).

        `symbol_output` asks for the same after decoding, as `symbol_llr`.
        """
        raise InputError(f"code '{self.name}' takes only bit LLRs.")

    def constituents(self, bits: NDArray[np.uint8], llr: NDArray[Any]) -> Constituents:
        """With that capability, return its two decoders for `(frames, k)` bits and their LLRs."""
        raise InputError(f"code '{self.name}' is not made of two decoders.")

    def mother(self, request: MotherRequest) -> MotherCode | None:
        """Return the code as HARQ sees it. With None, the link builds that from this interface."""
        return None

    def resized(self, payload_bits: int, sent_bits: int, bits_per_symbol: int) -> "Code":
        """Return the same code in another transport format, if it is `adaptive`."""
        raise InputError(f"code '{self.name}' has only one size.")

    def unterminated(self) -> "Code":
        """Return the same code with no tail, if it is `convolutional`."""
        raise InputError(f"code '{self.name}' has no form without a tail.")
