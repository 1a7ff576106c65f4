"""The code `nr-transport` as HARQ sees it: the circular buffers of its code blocks, joined."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing
from hwmodel_plugins.nr.transport_block import BLOCK_CRC

if TYPE_CHECKING:
    from hwmodel_plugins.codes.nr_transport import NrTransport


class NrMother(hwmodel.MotherCode):
    """A buffer holds neither fillers, nor the bits that a limited buffer leaves out."""

    code: "NrTransport"
    capabilities = frozenset({"linear", "rate-compatible"})

    def __init__(self, code: "NrTransport") -> None:
        self.code, self.name, self.gain = code, code.name, code.llr_gain
        self._split = split = code.segmentation
        self.payload_bits, self.word_bits = code.k, code.k + kernels.crc_length(split.crc)
        self.size = split.c * len(code.kept)
        self.formats = dict(code.input_formats)
        if signals := code.decoder.options.signals:
            self.formats["buffer"] = signals.llr
        piece = np.arange(self.word_bits // split.c)
        within = np.where(np.isin(piece, code.kept), np.searchsorted(code.kept, piece), -1)
        starts = len(code.kept) * np.arange(split.c)[:, None]
        self.information = np.where(within < 0, -1, starts + within).ravel()
        self._routes: dict[int, kernels.Route] = {}

    def word(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Append the CRC16 or the CRC24A."""
        return framing.with_crc(payload, self._split.crc)

    def encode(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Give each code block its own CRC, if there are several, and encode it."""
        split, kept = self._split, self.code.kept
        pieces = np.split(words, split.c, axis=1)
        if split.c > 1:
            pieces = [framing.with_crc(piece, BLOCK_CRC) for piece in pieces]
        encode = functools.partial(split.block.encode, rows=split.block.rows_up_to(int(kept[-1])))
        return np.vstack([encode(piece.T).take(kept, axis=0) for piece in pieces]).T

    def route(self, rv: int) -> kernels.Route:
        """Return the bits that a version sends, after the bit interleaver."""
        params, ring = self.code.params, self.code.circular_buffer
        if (start := ring.k0(rv)) not in self._routes:
            shares = enumerate(self._split.shares(params.g, params.qm * params.layers))
            places = [i * len(ring.kept) + ring.selection(e, params.qm, rv) for i, e in shares]
            self._routes[start] = kernels.Route(self.size, np.concatenate(places))
        return self._routes[start]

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
        """Decode afresh. With `stop`, each code block ends when it passes its CRC."""
        out = self.code.decode_word(buffers, iterations, "crc" if stop else "none")
        word = framing.decided(out, len(buffers))
        counts = np.full(len(buffers), -1) if out.iterations is None else out.iterations
        return hwmodel.Attempt(word, np.asarray(out.crc_ok), counts, tallies=out.tallies)
