"""Flat Rayleigh fading."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt, model_validator

import hwmodel
from hwmodel_plugins.channels.awgn import read_symbols
from hwmodel_plugins.channels.doppler import clarke_gains
from hwmodel_plugins.channels.fading import (
    Fading,
    FadingParams,
    check_fills,
    check_one_stream,
    episode_draws,
    hold,
)
from hwmodel_plugins.modulators.carrier import PilotGrid


class RayleighParams(FadingParams):
    """The parameters of `rayleigh`."""

    coherence: PositiveInt | Literal["frame", "episode"] | None = None
    """How many symbols in a row share a gain, "frame" for all of a frame's, or "episode" for all
    of an episode's. The default is 1, unless a Doppler shift takes its place."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if self.max_doppler_hz is None:
            self.coherence = self.coherence or 1
        elif self.coherence is not None:
            key = "doppler_hz" if self.speed_kmh is None else "speed_kmh"
            raise hwmodel.InputError(
                f"coherence = {self.coherence!r} and {key} = {getattr(self, key):g} both say how "
                "fast the gain changes. Give only one of them."
            )
        return self


class Rayleigh(Fading):
    """Flat Rayleigh fading of unit mean power, known to the receiver, with white noise."""

    parameters = RayleighParams
    params: RayleighParams

    def __init__(self, params: RayleighParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        if params.coherence == "episode":
            self.capabilities |= {"memory"}

    def transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        """Multiply by complex normal gains, and add noise."""
        sent = read_symbols(symbols, transmission)
        check_one_stream(self, transmission.grid)
        n = sent.shape[-1]
        fades, held = self._fades(n, transmission)
        return self._receive(sent, hold(fades, held, axis=2)[:, :, :n], transmission)

    def _fades(
        self, n: int, transmission: hwmodel.Transmission
    ) -> tuple[NDArray[np.complex64], int]:
        """Return `(frames, antennas, fades)` gains, and how many symbols each lasts."""
        antennas, coherence, grid = self.params.antennas, self.params.coherence, transmission.grid
        if (doppler_hz := self.params.max_doppler_hz) is not None:
            if grid is not None:
                check_fills(grid, n)
            fades = clarke_gains(transmission, doppler_hz, antennas, taps=1)[..., 0]
            return fades, n if grid is None else len(grid.frequencies)
        draws = episode_draws(transmission) if coherence == "episode" else transmission.draws
        held = max(min(coherence, n) if isinstance(coherence, int) else n, 1)
        if isinstance(grid, PilotGrid) and held < n:
            raise hwmodel.InputError(
                f"channel '{self.name}' has coherence = {coherence}, so its gain jumps within a "
                "subframe, where the modulator estimates it from reference symbols. Set "
                'coherence = "frame", or give doppler_hz or speed_kmh.'
            )
        count = -(-n // held)
        fades = draws.complex_normal("fading", antennas * count, 1 / antennas)
        return fades.reshape(len(draws), antennas, count), held
