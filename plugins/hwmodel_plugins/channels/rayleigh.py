"""Flat Rayleigh fading."""

from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

import hwmodel
from hwmodel_plugins.channels.awgn import add_noise, read_symbols


class RayleighParams(hwmodel.Params):
    """The parameters of `rayleigh`."""

    coherence: PositiveInt | Literal["frame"] = 1
    """How many symbols in a row share a gain, or "frame" for all of a frame's."""


class Rayleigh(hwmodel.Channel):
    """Flat Rayleigh fading of unit mean power, known to the receiver, with white noise."""

    parameters = RayleighParams
    params: RayleighParams

    def transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        """Multiply by independent complex normal gains, and add noise."""
        sent, coherence = read_symbols(symbols, transmission), self.params.coherence
        n = sent.shape[-1]
        held = max(n if coherence == "frame" else min(coherence, n), 1)
        gain = transmission.draws.complex_normal("fading", -(-n // held))
        if held > 1:
            gain = np.repeat(gain.T, held, axis=0)[:n].T
        gain = gain.reshape(sent.shape)
        return hwmodel.Reception(add_noise(gain * sent, transmission), transmission.n0, gain)
