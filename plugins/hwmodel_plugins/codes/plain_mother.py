"""The mother code of any code, through its public interface alone."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing


class PlainMother(hwmodel.MotherCode):
    """A code's own decoder, which cannot be stopped by a CRC that it does not know."""

    code: hwmodel.Code

    def __init__(self, code: hwmodel.Code, request: hwmodel.MotherRequest) -> None:
        self.code, self.name, self.gain = code, code.name, code.llr_gain
        self._crc = None
        self.payload_bits, self.word_bits, self.size = code.k, code.k, code.n
        if "crc" not in code.capabilities or request.crc:
            self._crc = framing.choose_crc(code, None, request)
            self.payload_bits -= kernels.crc_length(self._crc)
        self.formats = {}
        if code.setup.arithmetic == "fixed":
            if "llr" not in code.input_formats:
                raise hwmodel.InputError(
                    f"code '{code.name}' must set input_formats for HARQ in fixed point."
                )
            buffer = framing.buffer_format(code.input_formats["llr"], request.buffer)
            self.formats = {**code.input_formats, "buffer": buffer}
        code.require_entry("decode_raw" if self.formats else "decode", "HARQ")
        words = hwmodel.Draws(0, 0.0, range(128)).bits("systematic", code.k)
        if "crc" not in code.capabilities and (code.message(words.copy()) != words).any():
            raise hwmodel.InputError(
                f"code '{code.name}' overrides message, which the link's CRC would bypass. "
                "Give the code the capability 'crc', and a CRC of its own."
            )
        self.capabilities = code.capabilities - {"rate-compatible"}
        if code.n > code.k:
            self.capabilities |= {"rate-compatible"}
        self.information = _information(code, words)
        self._ring = framing.Ring(code.n, self.information, request.sent_bits)

    def word(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Append the link's CRC, unless the code has its own."""
        return framing.with_crc(payload, self._crc) if self._crc else self.code.message(payload)

    def encode(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Call the code's encoder."""
        return hwmodel.fixed.as_bits(self.code.encode(words))

    def route(self, rv: int) -> kernels.Route:
        """Take a stretch of the circular buffer."""
        return self._ring(rv)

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
        """In fixed point, the buffer is first brought into the decoder's `llr`."""
        code, beliefs = self.code, None if prior is None else prior.values
        if self.formats:
            given = kernels.mix(
                self.formats["llr"], (1.0, buffers), signal="code.llr", place="from buffer"
            ).values
            out = code.decode_raw(given, prior=beliefs, state=state, iterations=iterations)
        else:
            out = code.decode(buffers.values, prior=beliefs, state=state, iterations=iterations)
        word = framing.decided(out, len(buffers))
        ok = framing.passes(word.bits, self._crc) if self._crc else np.asarray(out.crc_ok, bool)
        counts = np.ones(len(word), np.int64) if out.iterations is None else out.iterations
        inner = {name: tally for name, tally in out.tallies.items() if name != "llr"}
        attempt = hwmodel.Attempt(word, ok, counts, state=out.state, tallies=inner)
        if coded and out.coded_soft is not None:
            return dataclasses.replace(attempt, coded=Soft.of(out.coded_soft, out.format))
        return attempt


def _information(code: hwmodel.Code, words: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Find the coded bits that equal an information bit in the codeword of each random word."""
    coded = hwmodel.fixed.as_bits(code.encode(words))
    both = np.packbits(np.hstack([coded, words]), axis=0).T
    _, first, group = np.unique(both, axis=0, return_index=True, return_inverse=True)
    places = first[group.ravel()[code.n :]]
    return np.where(places < code.n, places, -1)
