"""A code: an encoder and its soft decoder."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.fixed import Format, as_frames
from hwmodel.interfaces.constituents import Constituents
from hwmodel.interfaces.modulator import Modulator
from hwmodel.interfaces.mother import MotherCode, MotherRequest
from hwmodel.interfaces.plugin import Plugin, Setup
from hwmodel.kernels import Decoded, Wiring, read_llr

_CONVERTERS = ("decode", "decode_raw", "decode_symbols")


@dataclass(frozen=True, eq=False)
class DecodeRequest:
    """What `Code.run_decoder` is to decode. Later releases may add fields."""

    llr: NDArray[Any]
    """`(frames, n)` LLRs, or `(n,)` for a single frame."""
    raw: bool = False
    """Whether `llr` and `prior` are integer codes of the input formats, and not real values."""
    prior: NDArray[Any] | None = None
    state: Any = None
    iterations: int | None = None
    """None stands for the code's usual number."""
    symbols: bool = False
    """Whether `llr` holds 2^symbol_bits costs for each symbol, in place of its bits' LLRs."""
    symbol_output: bool = False
    """Whether the output is to have `symbol_soft`."""
    kernel: Any = None
    """Set by a built-in mother code: `llr` is then a soft buffer, and this is its decoder."""
    frames: int | None = None
    """If set, the frames after so many only fill the lanes."""


class Code(Plugin):
    """Encodes `k` bits to `n`, and decodes LLRs.

    A subclass sets `k` and `n`, and defines `encode` and `run_decoder`. Every other decoding method
    checks its input and calls `run_decoder`. A code that takes only real LLRs may define `decode`.
    """

    kind = "code"
    k: int
    n: int
    monitor: bool = False
    """Set it to count the saturations of inner signals outside a link, with no observer."""
    batch_frames: int = 1
    """The code works best on a multiple of this many frames."""
    symbol_bits: int = 1
    """With `symbol-llr`: so many coded bits in a row are one symbol."""
    input_formats: Mapping[str, Format] = MappingProxyType({})
    """In fixed point, the formats of `llr` and `prior` that `decode_raw` takes."""
    llr_gain: float = 1.0
    """What `decode` multiplies real inputs by before it quantises them."""
    wiring: Wiring
    """With `trellis`: its constituent codes, and where their bits lie in a codeword."""
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **dict.fromkeys((*_CONVERTERS, "decode_buffer"), _CONVERTERS),
        "mother": ("message", "encode", *_CONVERTERS, "decode_buffer"),
        "constituents": ("encode", *_CONVERTERS, "decode_buffer", "run_decoder"),
    }
    shortcut_capabilities: ClassVar[Mapping[str, str]] = {
        "symbol-llr": "decode_symbols",
        "constituents": "constituents",
    }

    def __init__(self, params: Any, setup: Setup) -> None:
        super().__init__(params, setup)
        if (type(self).run_decoder, type(self).decode) == (Code.run_decoder, Code.decode):
            raise InputError(f"code '{self.name}' must define run_decoder or decode.")
        if setup.arithmetic == "fixed":
            self.require("fixed", "arithmetic 'fixed'")

    def bypassed_by(self, method: str) -> list[str]:
        """In floating point, `decode_raw` is neither called nor missed."""
        overrides = super().bypassed_by(method)
        if self.setup.arithmetic == "fixed":
            return overrides
        return [name for name in overrides if "decode_raw" not in (name, method)]

    def caption(self) -> str:
        """Add the sizes."""
        return f"{self.name}, k = {self.k}, n = {self.n}"

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Turn `(frames, k)` random bits into legal input, such as by ending it with its CRC."""
        return bits

    @abstractmethod
    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""

    def run_decoder(self, request: DecodeRequest) -> Decoded:
        """Decode. In any link and any arithmetic, every frame passes through this method."""
        method = "decode_symbols" if request.symbols else "decode_raw"
        raise InputError(f"code '{self.name}' defines neither run_decoder nor {method}.")

    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Decode `(frames, n)` real LLRs, with `(frames, k)` a-priori LLRs if given.

        A `resumable` decoder goes on from the `state` of an earlier output.
        """
        return self._decode_bits(llr, False, prior, state, iterations)

    def decode_raw(
        self, codes: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Like `decode`, for integers that are already in the input formats."""
        if self.setup.arithmetic == "fixed" and not self.input_formats:
            raise InputError(f"code '{self.name}' does not take raw codes. Pass LLRs to decode.")
        return self._decode_bits(codes, True, prior, state, iterations)

    def _decode_bits(
        self, llr: Any, raw: bool, prior: Any, state: Any, iterations: int | None
    ) -> Decoded:
        if state is not None:
            self.require("resumable", "the argument state")
        given = read_llr(llr, "llr", self.input_formats.get("llr"), raw)
        as_frames(given, "llr", self.n)
        if prior is not None:
            self.require("prior", "the argument prior")
            prior = read_llr(prior, "prior", self.input_formats.get("prior"), raw)
        return self.run_decoder(DecodeRequest(given, raw, prior, state, iterations))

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
        if "symbol-llr" not in type(self).capabilities | self.capabilities:
            raise InputError(f"code '{self.name}' takes only bit LLRs.")
        given = read_llr(llr, "llr", self.input_formats.get("llr"), raw)
        shape = (self.n // self.symbol_bits, 1 << self.symbol_bits)
        if given.ndim not in (2, 3) or given.shape[-2:] != shape:
            raise InputError(f"llr must have shape {shape}, after any frames, not {given.shape}.")
        flat = given.reshape(*given.shape[:-2], shape[0] * shape[1])
        return self.run_decoder(
            DecodeRequest(flat, raw, None, None, iterations, True, symbol_output)
        )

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
