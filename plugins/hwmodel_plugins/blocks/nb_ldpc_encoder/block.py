"""The block `nb-ldpc-encoder`; docs/blocks/encoders.md defines it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, Stream
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, framed, numbered_draws
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams
from hwmodel_plugins.codes.nb_ldpc_structure import structure_of

_MAX_GENERATOR_BITS = 2**20
_LONE_SYMBOLS = 64


class NbLdpcEncoder(hwmodel.Block):
    """The systematic encoder of one LDPC code over GF(q). Only the code's parameters act on it."""

    parameters = NbLdpcParams
    trial_params: ClassVar[Mapping[str, Any]] = {"q": 8, "symbols": 12}
    params: NbLdpcParams

    def __init__(self, params: NbLdpcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._structure = structure_of(params)
        self._matrix, self._k = self._structure.matrix, len(self._structure.information)
        self._symbol = Format(self._matrix.field.bits, signed=False)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`in` has the information symbols, and `out` the symbol of every column."""
        return (
            Stream("in", "in", {"symbol": self._symbol}),
            Stream("out", "out", {"symbol": self._symbol, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Encode one frame."""
        if len(symbols := inputs["in.symbol"]) != self._k:
            raise hwmodel.InputError(f"a frame has {self._k} beats on in, not {len(symbols)}.")
        return framed("out.symbol", self._codewords(symbols[None]))

    def split(self, inputs: hwmodel.Values) -> Iterable[hwmodel.Values]:
        """Cut the input into words."""
        return ({"in.symbol": word} for word in inputs["in.symbol"].reshape(-1, self._k))

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Random frames, constant ones, and frames that put every value in every place."""
        q, places = self._matrix.q, np.arange(self._k)
        for _, draws in zip(range(request.frames), numbered_draws(request.seed, 0), strict=False):
            yield _frame("random", draws.words("symbols", self._k)[0] % q)
        yield from (_frame(f"all {value}", np.full(self._k, value)) for value in (0, q - 1))
        order = hwmodel.Draws(request.seed, 0.0, [0]).words("offsets", self._k)[0] % q
        yield from (_frame("each value in each place", order ^ value) for value in range(q))
        for place in places[:: -(-self._k // _LONE_SYMBOLS)]:
            yield _frame(f"only symbol {place}", (places == place) * (1 + place % (q - 1)))

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The information symbols of whole frames."""
        return capture.inputs("in", {"symbol": self._symbol}, self._k)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nb_ldpc_encoder."""
        structure, field = self._structure, self._matrix.field
        size = self._k * len(structure.parity) * field.bits
        if not 0 < size <= _MAX_GENERATOR_BITS:
            what = f"a generator of {size:,} bits, only 1 to {_MAX_GENERATOR_BITS:,}"
            raise reference.unsupported("nb-ldpc-encoder", what)
        generator = self._codewords(np.eye(self._k, dtype=int))[:, structure.parity]
        parameters = {
            "BITS": field.bits,
            "POLYNOMIAL": field.polynomial,
            "N": self._matrix.n,
            "K": self._k,
            "GENERATOR": reference.packed(generator.ravel().tolist(), field.bits),
            "SOURCES": reference.packed(
                np.argsort(np.r_[structure.information, structure.parity]).tolist(), 20
            ),
        }
        return reference.reference_rtl("nb_ldpc_encoder", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The information bits."""
        return self._k * self._symbol.bits

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow a cycle for each entry of the generator."""
        return self._k * self._matrix.n + 10_000

    def _codewords(self, symbols: NDArray[Any]) -> NDArray[np.int64]:
        powers = np.arange(self._symbol.bits)[::-1]
        bits = (symbols.astype(np.int64)[..., None] >> powers & 1).reshape(len(symbols), -1)
        coded = self._structure.encode(bits).reshape(len(symbols), self._matrix.n, -1)
        return np.asarray(coded @ (1 << powers))


def _frame(label: str, symbols: NDArray[Any]) -> hwmodel.Stimulus:
    return hwmodel.Stimulus(label, {"in.symbol": symbols})
