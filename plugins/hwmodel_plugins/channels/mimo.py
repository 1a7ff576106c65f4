"""A Rayleigh delay line between each pair of antennas."""

import functools
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import hwmodel
from hwmodel_plugins.channels.awgn import add_noise, read_symbols
from hwmodel_plugins.channels.fading import check_fills, episode_draws, hold, receive
from hwmodel_plugins.channels.mixing import mix, transform
from hwmodel_plugins.modulators.ofdm import SAMPLE_RATE_HZ, OfdmGrid


class MimoParams(hwmodel.Params):
    """The parameters of `mimo`."""

    antennas: int | None = Field(None, ge=1, le=16)
    """Receive antennas. The default is as many as there are streams."""
    paths: int = Field(16, ge=1, le=1024)
    """Taps of equal mean power, one sample apart. The guard interval must cover them."""
    coherence: Literal["frame", "episode"] = "frame"
    """Whether the taps are drawn for every transmission, or once for an episode."""


class Mimo(hwmodel.Channel):
    """Streams that mix through independent Rayleigh taps, known to the receiver."""

    parameters = MimoParams
    params: MimoParams
    capabilities = frozenset({"streams"})
    needs = frozenset({"streams"})
    snr_definition = (
        "mean received energy per subcarrier at one receive antenna, added over the transmit "
        "antennas, over the one-sided noise density of that antenna"
    )

    def __init__(self, params: MimoParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        if params.coherence == "episode":
            self.capabilities |= {"memory"}

    def transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        """Multiply each subcarrier's streams by the transform of the taps, and add noise."""
        sent, grid = read_symbols(symbols, transmission), self._checked(transmission.grid)
        check_fills(grid, sent.shape[-1])
        frames, streams, paths = len(transmission.draws), grid.streams, self.params.paths
        antennas, times, width = self.params.antennas or streams, grid.times, len(grid.frequencies)
        held = self.params.coherence == "episode"
        draws = episode_draws(transmission) if held else transmission.draws
        taps = draws.complex_normal("fading", antennas * streams * paths, 1 / (streams * paths))
        gain = transform(taps, _steering(tuple(grid.frequencies.tolist()), paths))
        gain = gain.reshape(frames, antennas, streams, width)
        if streams == 1:
            gain = hold(gain, len(times), axis=2).reshape(frames, antennas, sent.shape[-1])
            return receive(sent, gain, transmission)
        samples = add_noise(mix(gain, np.atleast_2d(sent)), transmission)
        shape = frames, antennas, len(times) * width
        return hwmodel.Reception(samples.reshape(shape), transmission.n0, gain)

    def _checked(self, grid: hwmodel.Grid | None) -> hwmodel.Grid:
        if grid is None:
            raise hwmodel.InputError(
                f"channel '{self.name}' needs streams, but the transmission has no grid. "
                "Give it that of a modulator such as 'mimo-ofdm'."
            )
        if isinstance(grid, OfdmGrid) and self.params.paths > grid.guard + 1:
            raise hwmodel.InputError(
                f"channel '{self.name}' has paths = {self.params.paths}, but a guard of "
                f"{grid.guard} samples covers only {grid.guard + 1}. Use fewer paths, or set the "
                f"modulator's guard to at least {self.params.paths - 1}."
            )
        return grid


@functools.lru_cache(maxsize=16)
def _steering(frequencies: tuple[float, ...], paths: int) -> NDArray[np.complex64]:
    turns = np.outer(np.array(frequencies) / SAMPLE_RATE_HZ, np.arange(paths))
    return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)
