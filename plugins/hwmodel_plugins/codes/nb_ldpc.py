"""An LDPC code over GF(q); see docs/systems/nb-ldpc.md."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed, kernels
from hwmodel_plugins.codes.costs import SCALINGS
from hwmodel_plugins.codes.framing import is_built_in
from hwmodel_plugins.codes.nb_ldpc_mother import LdpcMother
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams
from hwmodel_plugins.codes.nb_ldpc_structure import at, spread, structure_of

ColumnDecoder = Callable[[hwmodel.DecodeRequest, NDArray[Any], NDArray[np.bool_]], hwmodel.Decoded]
"""Takes a request, its values for every column, and the frames to decide with no iteration."""


class NbLdpc(hwmodel.Code):
    """An LDPC code over GF(2) to GF(256), sent in column order, each symbol highest power first.

    >>> code = hwmodel.create("code", "nb-ldpc", q=4, symbols=24, arithmetic="fixed")
    >>> out = code.decode(2.0 - 4.0 * code.encode(np.ones(24, int)))
    >>> int(out.bits.sum()), bool(out.valid)
    (24, True)
    """

    blocks = ("nb-ldpc-decoder", "nb-ldpc-buffer")
    parameters = NbLdpcParams
    trial_params: ClassVar[Mapping[str, Any]] = {"symbols": 72}
    params: NbLdpcParams
    capabilities = frozenset({"fixed", "linear", "coded-llr", "symbol-llr"})

    def __init__(self, params: NbLdpcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.structure = structure = structure_of(params)
        self.matrix, self.information = structure.matrix, structure.information
        """The columns that carry the information, in its order."""
        self.steps = np.array_split(
            structure.parity, min(params.steps or 1, len(structure.parity)) or 1
        )
        self.sent = np.sort(np.concatenate([self.information, *self.steps[: params.sent_steps]]))
        """The columns in a codeword."""
        self.symbol_bits = bits = self.matrix.field.bits
        self.k, self.n = len(self.information) * bits, len(self.sent) * bits
        self.decoder = kernels.LdpcDecoder(structure.graph, params.options(setup.arithmetic))
        self.batch_frames = self.decoder.lanes.count
        if params.input == "bits":
            self.capabilities -= {"symbol-llr"}
        if signals := self.decoder.options.signals:
            llr = dataclasses.replace(signals.llr, bits=signals.llr.bits + 1, signed=True)
            self.input_formats = {"llr": dataclasses.replace(llr, overflow="symmetric")}
            self.llr_gain = params.llr_gain

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A vector of costs for each symbol's input and sum, and for each entry's message."""
        matrix = self.matrix
        words = {"llr": matrix.n, "message": len(matrix.rows), "posterior": matrix.n}
        return {name: hwmodel.Stored(count * matrix.q) for name, count in words.items()}

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """The scaling of the checks' messages."""
        return {"scaling": SCALINGS}

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""
        return at(self.structure.encode(bits), spread(self.sent, self.symbol_bits))

    def mother(self, request: hwmodel.MotherRequest) -> hwmodel.MotherCode | None:
        """Soft buffers hold symbol costs, unless the combiner or the decoder works on bits."""
        by_symbols = request.symbol_buffers and self.params.input == "costs"
        return LdpcMother(self, request) if by_symbols and is_built_in(self) else None

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Decode the columns that are sent, or the mother code's buffers, which hold them all."""
        return self.decode_through(self._run_kernel, request)

    def decode_through(
        self, decoder: ColumnDecoder, request: hwmodel.DecodeRequest
    ) -> hwmodel.Decoded:
        """Like `run_decoder`, with any decoder of all columns."""
        if request.kernel:
            # A packet of which no parity is known is decided with no iteration.
            values, skip = request.llr, self._lacks_parity(request.llr.T)
        else:
            values, skip = self._depunctured(request), np.array(self.n == self.k)
        if self.params.input == "bits":
            decoder = functools.partial(self._by_bits, decoder)
        out = decoder(request, values, np.asarray(skip))
        information = spread(self.information, self.symbol_bits)
        decided = dataclasses.replace(
            out, soft=at(out.soft, information), hard=at(out.bits, information)
        )
        if request.kernel:
            return decided
        is_erased = kernels.erased(out.soft) & ~out.bits.any(axis=-1)
        return dataclasses.replace(
            decided,
            coded_soft=at(out.soft, spread(self.sent, self.symbol_bits)),
            valid=np.asarray(out.valid) & ~is_erased,
        ).warn_if_badly_scaled()

    def _lacks_parity(self, panel: NDArray[Any]) -> NDArray[np.bool_]:
        """Mark the frames whose parity costs are all 0. The first symbol often settles it."""
        costs = panel.reshape(self.matrix.n, self.matrix.q, -1)
        lacks = ~costs[self.structure.parity[:1]].any(axis=(0, 1))
        if lacks.any():
            lacks = ~costs[self.structure.parity].any(axis=(0, 1))
        return np.asarray(lacks)

    def _by_bits(
        self,
        decoder: ColumnDecoder,
        request: hwmodel.DecodeRequest,
        values: NDArray[Any],
        skip: NDArray[np.bool_],
    ) -> hwmodel.Decoded:
        """Reduce costs to their bits' LLRs, and quantise each LLR before any are added."""
        if request.symbols:
            fixed.refuse_nan(values, "llr")
            shape, limit = values.shape[:-1], kernels.LLR_LIMIT
            costs = values.astype(np.int32) if request.raw else values.clip(-limit, limit)
            values = fixed.max_log_llrs(costs.reshape(*shape, -1, self.matrix.q))
            values = values.reshape(*shape, -1)
            request = dataclasses.replace(request, symbols=False)
        signals = self.decoder.options.signals
        if request.raw or not signals:
            return decoder(request, values, skip)
        real = np.atleast_2d(values)
        codes = kernels.quantise(real, self.input_formats["llr"], self.llr_gain)[0]
        if hwmodel.observing():
            sizes = np.abs(real[: request.frames], dtype=np.float64) * self.llr_gain
            hwmodel.observe("code.llr", signals.llr, sizes, channel=True)
        out = decoder(dataclasses.replace(request, raw=True), codes.reshape(values.shape), skip)
        lost = ((codes == 0) & (real != 0)).sum(axis=1), np.full(len(real), real.shape[1])
        tallies = {**out.tallies, f"llr{kernels.UNDERFLOW}": hwmodel.Tally(*lost)}
        return dataclasses.replace(out, tallies=tallies)

    def _depunctured(self, request: hwmodel.DecodeRequest) -> NDArray[Any]:
        """Return the checked values of every column, with zeros for those that are not sent."""
        given, signals = request.llr, self.decoder.options.signals
        if request.raw and signals:
            (signals.llr if request.symbols else self.input_formats["llr"]).check(given, "llr")
        elif len(self.sent) < self.matrix.n:
            fixed.refuse_nan(given, "llr")
        width = self.matrix.q if request.symbols else self.symbol_bits
        places = np.full(self.matrix.n * width, -1)
        places[spread(self.sent, width)] = np.arange(given.shape[-1])
        return at(given, places)

    def _run_kernel(
        self, request: hwmodel.DecodeRequest, values: NDArray[Any], skip: Any
    ) -> hwmodel.Decoded:
        """Decode every column, and report to the observer."""
        observer, symbols, raw = hwmodel.Observer.current(), request.symbols, request.raw
        out = self.decoder.decode(
            values,
            symbols=symbols,
            iterations=self.params.iterations if request.iterations is None else request.iterations,
            raw=raw,
            skip=skip,
            symbol_output=request.symbol_output or observer.traffic,
        )
        kernels.observe_ldpc(self.decoder, out, values, symbols=symbols, frames=request.frames)
        if observer.traffic and out.format:
            codes = self.decoder.input_codes(values, symbols=symbols, raw=raw)
            outputs = {"posterior": out.symbol_soft, "iterations": out.iterations, "ok": out.valid}
            observer.record("ldpc decode", {"llr": codes, **outputs})
        return out
