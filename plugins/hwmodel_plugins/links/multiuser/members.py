"""The users' own codes. One call serves all the users who have the same code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.links.users import Stack, decode


@dataclass(frozen=True, eq=False)
class Decoding:
    """What went into one code's decoder, and what came out."""

    given: Soft
    out: hwmodel.Decoded


class Members:
    """The packets of one batch, from their source to their errors."""

    def __init__(self, codes: Sequence[hwmodel.Code], stack: Stack) -> None:
        self._stack, self._size = stack, len(stack.draws)
        self._codes = list(dict.fromkeys(codes))
        owner = np.repeat([self._codes.index(code) for code in codes], stack.width)
        self._rows = [np.flatnonzero(owner == index) for index in range(len(self._codes))]
        self._bits = [
            code.message(stack.draws.of(stack.draws.frames[rows]).bits("source", code.k))
            for code, rows in zip(self._codes, self._rows, strict=True)
        ]

    def encode(self) -> NDArray[np.uint8]:
        """Return every user's codewords."""
        pairs = zip(self._codes, self._bits, strict=True)
        return self._joined([np.asarray(code.encode(bits), np.uint8) for code, bits in pairs])

    def decode(self, terms: Sequence[Soft], prefix: str = "") -> list[Decoding]:
        """Decode the sum of some LLRs. Saturations are counted with `prefix` before their names."""
        decodings = []
        for code, rows in zip(self._codes, self._rows, strict=True):
            weighted = [(1.0, term if len(rows) == self._size else term[rows]) for term in terms]
            format = code.input_formats.get("llr")
            user = f"code of user {rows[0] // self._stack.width}"
            with hwmodel.observed_at(user if self._codes[1:] else ""):
                given = kernels.mix(format, *weighted, signal="code.llr")
                decodings.append(Decoding(given, decode(code, given)))
            if hwmodel.Observer.current().saturations:
                # The input saturates in the sum, before the decoder could count it.
                tallies = {**decodings[-1].out.tallies, "llr": given.tally}
                self._stack.count(tallies, f"{prefix}code.", rows)
        return decodings

    def gained(self, decodings: Sequence[Decoding], format: hwmodel.Format | None) -> Soft:
        """Return what the decoders added to their inputs, on every coded bit."""
        parts = []
        for decoding, rows in zip(decodings, self._rows, strict=True):
            posterior = Soft.unchecked(decoding.out.coded_soft, decoding.out.format)
            terms = (1.0, posterior), (-1.0, decoding.given)
            parts.append(kernels.mix(format, *terms, signal="relay.extrinsic", place="prior"))
            self._stack.count({"prior": parts[-1].tally}, "relay.", rows)
        return Soft.unchecked(self._joined([part.values for part in parts]), format)

    def errors(self, decodings: Sequence[Decoding]) -> NDArray[np.int64]:
        """Return the bit errors of each frame."""
        pairs = zip(self._bits, decodings, strict=True)
        return self._joined([kernels.count_errors(bits, d.out.bits) for bits, d in pairs])

    def _joined(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if len(parts) == 1:
            return parts[0]
        whole = np.empty((self._size, *parts[0].shape[1:]), parts[0].dtype, order="F")
        for rows, part in zip(self._rows, parts, strict=True):
            whole[rows] = part
        return whole
