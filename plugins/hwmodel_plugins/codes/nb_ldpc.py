"""An LDPC code over GF(q); see docs/systems/nb-ldpc.md."""

import dataclasses
from collections.abc import Mapping, Sequence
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


class NbLdpc(hwmodel.Code):
    """An LDPC code over GF(2) to GF(256), sent in column order, each symbol highest power first.

    >>> code = hwmodel.create("code", "nb-ldpc", q=4, symbols=24, arithmetic="fixed")
    >>> out = code.decode(2.0 - 4.0 * code.encode(np.ones(24, int)))
    >>> int(out.bits.sum()), bool(out.valid)
    (24, True)
    """

    blocks = ("nb-ldpc-decoder",)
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

    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> hwmodel.Decoded:
        """Decode `(frames, n)` real bit LLRs."""
        return self._decode_bits(llr, prior, state, iterations, raw=False)

    def decode_raw(
        self, codes: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> hwmodel.Decoded:
        """Decode bit LLRs as signed integers on the grid of `formats.llr`."""
        return self._decode_bits(codes, prior, state, iterations, raw=True)

    def decode_symbols(
        self,
        llr: Any,
        *,
        iterations: int | None = None,
        raw: bool = False,
        symbol_output: bool = True,
    ) -> hwmodel.Decoded:
        """Decode `(frames, n / symbol_bits, q)` costs, or their codes if `raw`."""
        signals, shape = self.decoder.options.signals, (len(self.sent), self.matrix.q)
        given = kernels.read_llr(llr, "llr", signals.llr if signals else None, raw)
        if given.ndim not in (2, 3) or given.shape[-2:] != shape:
            raise hwmodel.InputError(
                f"llr must have shape {shape}, after any frames, not {given.shape}."
            )
        if raw and signals:
            signals.llr.check(given, "llr")
        flat = given.reshape(*given.shape[:-2], shape[0] * shape[1])
        return self._decode(flat, self.matrix.q, iterations, raw, symbol_output)

    def mother(self, request: hwmodel.MotherRequest) -> hwmodel.MotherCode | None:
        """Soft buffers hold symbol costs, unless the combiner works on bits."""
        return LdpcMother(self, request) if request.symbol_buffers and is_built_in(self) else None

    def run(
        self,
        values: Any,
        symbols: bool,
        iterations: int | None,
        frames: int | None = None,
        **more: Any,
    ) -> hwmodel.Decoded:
        """Decode the values of every column. The output covers all their bits.

        Any frames after the first `frames` only fill the lanes.
        """
        count = self.params.iterations if iterations is None else iterations
        if self.tap is not None:
            more["symbol_output"] = True
        out = self.decoder.decode(values, symbols=symbols, iterations=count, **more)
        kernels.observe_ldpc(self.decoder, out, values, symbols=symbols, frames=frames)
        if self.tap is not None and out.format and out.symbol_soft is not None:
            codes = self.decoder.input_codes(values, symbols=symbols, raw=more["raw"])
            outputs = {"posterior": out.symbol_soft, "iterations": out.iterations, "ok": out.valid}
            self.tap("ldpc decode", {"llr": codes, **outputs})
        return out

    def _decode_bits(
        self, llr: Any, prior: Any, state: Any, iterations: int | None, raw: bool
    ) -> hwmodel.Decoded:
        if prior is not None:
            self.require("prior", "the argument prior")
        if state is not None:
            self.require("resumable", "the argument state")
        given = kernels.read_llr(llr, "llr", self.input_formats.get("llr"), raw)
        fixed.as_frames(given, "llr", self.n)
        if raw:
            self.input_formats["llr"].check(given, "llr")
        return self._decode(given, self.symbol_bits, iterations, raw, symbol_output=False)

    def _decode(
        self,
        given: NDArray[Any],
        width: int,
        iterations: int | None,
        raw: bool,
        symbol_output: bool,
    ) -> hwmodel.Decoded:
        places = np.full(self.matrix.n * width, -1)
        places[spread(self.sent, width)] = np.arange(given.shape[-1])
        if len(self.sent) < self.matrix.n and not raw:
            fixed.refuse_nan(given, "llr")
        out = self.run(
            at(given, places),
            width == self.matrix.q,
            iterations,
            raw=raw,
            skip=np.array(self.n == self.k),
            symbol_output=symbol_output,
        )
        information, sent = (
            spread(columns, self.symbol_bits) for columns in (self.information, self.sent)
        )
        is_erased = kernels.erased(out.soft) & ~out.bits.any(axis=-1)
        return dataclasses.replace(
            out,
            soft=at(out.soft, information),
            coded_soft=at(out.soft, sent),
            hard=at(out.bits, information),
            valid=np.asarray(out.valid) & ~is_erased,
        ).warn_if_badly_scaled()
