"""The turbo decoder whose constituents are a user's code and the relay's."""

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.links.users import Stack, decode


class DistributedDecoder:
    """Decodes with a convolutional code, and with the same one left open."""

    def __init__(self, code: hwmodel.Code, iterations: int, limit: float | None) -> None:
        self.codes, self._iterations = (code, code.unterminated()), iterations
        self._llr, self._prior = (code.input_formats.get(name) for name in ("llr", "prior"))
        self._limit = limit
        self._information = 2 * np.arange(code.k)

    def decode(
        self, direct: Soft, relayed: Soft, shuffle: kernels.Shuffle, stack: Stack
    ) -> NDArray[np.uint8]:
        """Return the interleaved decisions. `direct` is the first decoder's input, and changes."""

        def mix(signal: str, format: hwmodel.Format | None, *terms: tuple[float, Soft]) -> Soft:
            name = "code.prior" if signal == "exchanged" else "code.llr"
            total = kernels.mix(format, *terms, signal=name, place=signal)
            stack.count({signal: total.tally})
            return total

        def moved(soft: Soft, forward: bool) -> Soft:
            panel = (shuffle.apply if forward else shuffle.undo)(soft.panel)
            return Soft(panel, len(soft), soft.format)

        rows = self._information
        second = mix("relayed", self._llr, (1.0, relayed))
        interleaved = moved(direct.at(rows), True)
        both = mix("systematic", self._llr, (1.0, interleaved), (1.0, second.at(rows)))
        systematic = moved(both, False), both
        direct.panel[rows], second.panel[rows] = (part.panel for part in systematic)
        prior = Soft.zeros(len(direct), len(rows), self._prior)
        for half in range(2 * self._iterations):
            side = half % 2
            out = decode(self.codes[side], (direct, second)[side], prior)
            stack.count(out.tallies, "code.")
            given, last = (systematic[side], prior), half + 1 == 2 * self._iterations
            if last and self._limit is None:
                break
            terms = [(-1.0, part) for part in given]
            gained = mix(
                "exchanged", self._prior, (1.0, Soft.unchecked(out.soft, out.format)), *terms
            )
            if self._limit is not None:
                np.clip(gained.panel, -self._limit, self._limit, out=gained.panel)
            if last:
                return kernels.mix(None, *((1.0, part) for part in (*given, gained))).bits
            prior = moved(gained, side == 0)
        return out.bits
