"""The code `nb-ldpc` as HARQ sees it."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing
from hwmodel_plugins.codes.formats import resolve
from hwmodel_plugins.codes.nb_ldpc_structure import spread

if TYPE_CHECKING:
    from hwmodel_plugins.codes.nb_ldpc import NbLdpc


def buffer_format(code: "NbLdpc", given: hwmodel.FormatSpec) -> Format:
    """Complete the format of a fixed-point code's soft buffers."""
    llr = code.input_formats["llr"]
    buffer = resolve(given, "buffer", Format(llr.bits + 1, llr.fraction, overflow="symmetric"))
    if buffer.fraction != llr.fraction:
        raise hwmodel.InputError(
            f"link.buffer must have the {llr.fraction} fractional bits of llr."
        )
    return buffer


def version_columns(code: "NbLdpc", incremental: bool) -> list[NDArray[np.int64]]:
    """Return the columns that each version sends, in their order."""
    first = code.params.sent_steps
    first = (0 if incremental else len(code.steps)) if first is None else first
    parts = [np.concatenate([code.information, *code.steps[:first]])]
    return parts + [step for step in code.steps[first:] if len(step) and incremental]


class LdpcMother(hwmodel.MotherCode):
    """Version 0 is the information with the first steps, and each later one is one more step."""

    code: "NbLdpc"

    def __init__(self, code: "NbLdpc", request: hwmodel.MotherRequest) -> None:
        if request.sent_bits is not None:
            raise hwmodel.InputError(
                f"leave link.sent_bits out: code '{code.name}' has sent_steps."
            )
        self.code, self.name, self.gain = code, code.name, code.llr_gain
        self._crc = framing.choose_crc(code, request.crc or "16", request)
        self.symbol_bits = code.symbol_bits
        self.word_bits, self.size = code.k, code.matrix.n * code.symbol_bits
        self.payload_bits = code.k - kernels.crc_length(self._crc)
        self.information = spread(code.information, code.symbol_bits)
        self.capabilities = frozenset({"linear", "rate-compatible"})
        self.formats = dict(code.input_formats)
        if self.formats:
            self.formats["buffer"] = buffer_format(code, request.buffer or hwmodel.FormatSpec())
        self.incremental = request.incremental
        parts = version_columns(code, request.incremental)
        self.versions = tuple(range(len(parts)))
        self._routes = [kernels.Route(self.size, spread(part, self.symbol_bits)) for part in parts]

    def word(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Append the CRC, by default of 16 bits."""
        return framing.with_crc(payload, self._crc)

    def encode(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the bits of every column."""
        return self.code.structure.encode(words)

    def route(self, rv: int) -> kernels.Route:
        """Return the bits of a version's symbols."""
        return self._routes[rv]

    def decode(
        self,
        buffers: Soft,
        *,
        prior: Soft | None = None,
        state: Any = None,
        iterations: int | None = None,
        stop: bool = True,
        coded: bool = False,
    ) -> hwmodel.Attempt:
        """Decode afresh."""
        count, code = len(buffers), self.code
        request = hwmodel.DecodeRequest(
            buffers.panel.T,
            bool(self.formats),
            iterations=iterations,
            symbols=True,
            kernel=code.decoder,
            frames=count,
        )
        out = code.run_decoder(request)
        word = framing.decided(out, count)
        tallies = {n: hwmodel.Tally(*(part[:count] for part in t)) for n, t in out.tallies.items()}
        counts = np.full(count, -1) if out.iterations is None else out.iterations[:count]
        return hwmodel.Attempt(word, framing.passes(word.bits, self._crc), counts, tallies=tallies)
