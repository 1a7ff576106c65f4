"""The part of `nb-ldpc-relay` between its decoder and both its encoder and its CRC check."""

from collections.abc import Iterable

import numpy as np

import hwmodel
from hwmodel import Format, Stream
from hwmodel_plugins.blocks.frames import FLAG, framed
from hwmodel_plugins.codes.nb_ldpc import NbLdpc

VERDICT = Format(3, overflow="symmetric")
"""Of a bit: -1 if it is 1, 0 if it is 0 but might as well be 1, and else 1."""


class Information(hwmodel.Block):
    """Picks the information symbols out of a decoder's outputs, and gives their bits too."""

    def __init__(self, code: NbLdpc) -> None:
        super().__init__(code.params, hwmodel.Setup("information", "fixed"))
        self._code = code

    @property
    def streams(self) -> tuple[Stream, ...]:
        """The decoder's outputs, then a beat for each symbol, and one for each bit."""
        symbol = Format(self._code.symbol_bits, signed=False)
        posterior = self._code.params.formats.resolve().posterior
        return (
            Stream("in", "in", {"posterior": posterior, "symbol": symbol}),
            Stream("out", "out", {"symbol": symbol}),
            Stream("bits", "out", {"llr": VERDICT, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Take any number of decoded words."""
        code, shape = self._code, (-1, self._code.matrix.n, self._code.matrix.q)
        costs, decisions = (
            inputs[key].reshape(shape)[:, code.information].astype(np.int64)
            for key in ("in.posterior", "in.symbol")
        )
        powers, symbols = np.arange(code.symbol_bits)[::-1], decisions[..., :1]
        open_bits = np.bitwise_or.reduce((costs == 0) * np.arange(shape[2]), axis=2, keepdims=True)
        verdicts = np.where(symbols >> powers & 1, -1, 1 - (open_bits >> powers & 1))
        return {"out.symbol": symbols.ravel(), **framed("bits.llr", verdicts.reshape(-1, code.k))}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """It runs only inside the relay, whose stimuli aim at it too."""
        return ()
