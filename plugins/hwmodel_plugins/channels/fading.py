"""What the fading channels share: receive antennas, motion and noise."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.channels.awgn import add_noise
from hwmodel_plugins.modulators.carrier import PilotGrid

_LIGHT_SPEED = 299_792_458.0


class FadingParams(hwmodel.Params):
    """The parameters of every fading channel."""

    antennas: Literal[1, 2, 4] = 1
    """Receive antennas, which fade independently."""
    snr: Literal["combined", "per-antenna"] = "combined"
    """Whether the mean powers of the antennas' gains add up to 1, or are 1 each."""
    speed_kmh: float | None = Field(None, ge=0, le=1000)
    """The terminal's speed. With it, gains follow Clarke's model through an episode."""
    carrier_ghz: float = Field(2.3, gt=0, le=100)
    """The carrier frequency, which turns the speed into a Doppler shift."""
    doppler_hz: float | None = Field(None, ge=0, le=100_000)
    """The largest Doppler shift, in place of the speed and the carrier."""

    @model_validator(mode="after")
    def _check_motion(self) -> Self:
        if self.speed_kmh is not None and self.doppler_hz is not None:
            raise hwmodel.InputError(
                f"speed_kmh = {self.speed_kmh:g} and doppler_hz = {self.doppler_hz:g} both give "
                "the Doppler shift. Give only one of them."
            )
        return self

    @property
    def max_doppler_hz(self) -> float | None:
        """The largest Doppler shift, from either key, or None if nothing moves."""
        if self.speed_kmh is None:
            return self.doppler_hz
        return self.speed_kmh / 3.6 * self.carrier_ghz * 1e9 / _LIGHT_SPEED


class Fading(hwmodel.Channel):
    """A channel of one stream, with `FadingParams`."""

    params: FadingParams

    def __init__(self, params: FadingParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        if params.max_doppler_hz is not None:
            self.capabilities |= {"memory"}
        if params.snr == "per-antenna":
            self.snr_definition = (
                "mean received energy per symbol at one receive antenna, over the one-sided noise "
                "density of that antenna"
            )

    def caption(self) -> str:
        """Add the antennas and the Doppler shift."""
        params, words = self.params, [self.name]
        if params.antennas > 1:
            words.append(f"{params.antennas} antennas")
        if params.max_doppler_hz is not None:
            words.append(f"Doppler {params.max_doppler_hz:.0f} Hz")
        return ", ".join(words)

    def _receive(
        self, sent: NDArray[Any], gain: NDArray[Any], transmission: hwmodel.Transmission
    ) -> hwmodel.Reception:
        """Like `receive`, for gains whose mean powers add up to 1."""
        grid, doppler_hz = transmission.grid, self.params.max_doppler_hz or 0
        if isinstance(grid, PilotGrid) and doppler_hz > grid.max_doppler_hz:
            raise hwmodel.InputError(
                f"channel '{self.name}' has a Doppler shift of {doppler_hz:g} Hz, but the "
                f"modulator's reference symbols follow at most {grid.max_doppler_hz:g} Hz. Lower "
                "doppler_hz or speed_kmh."
            )
        if self.params.snr == "per-antenna":
            gain = gain * np.float32(math.sqrt(self.params.antennas))
        return receive(sent, gain, transmission)


def episode_draws(transmission: hwmodel.Transmission) -> hwmodel.Draws:
    """Return the draws of each frame's episode."""
    draws, episodes = transmission.draws, transmission.episodes
    if episodes is not None and len(episodes) != len(draws):
        raise hwmodel.InputError(
            f"episodes must have one index for each of the {len(draws)} frames, "
            f"not {len(episodes)}."
        )
    return draws if episodes is None else episodes


def check_fills(grid: hwmodel.Grid, symbols: int) -> None:
    """Raise `InputError` unless a frame has one symbol for each place of the grid."""
    if len(grid.times) * grid.streams * len(grid.frequencies) != symbols:
        streams = f", {grid.streams} streams" if grid.streams > 1 else ""
        raise hwmodel.InputError(
            f"a frame of {symbols} symbols does not match the grid of {len(grid.times)} times"
            f"{streams} and {len(grid.frequencies)} frequencies."
        )


def check_one_stream(channel: hwmodel.Channel, grid: hwmodel.Grid | None) -> None:
    """Raise `InputError` if the grid has several streams."""
    if grid is not None and grid.streams > 1:
        raise hwmodel.InputError(
            f"channel '{channel.name}' carries one stream, but the modulator sends {grid.streams}. "
            "Use channel 'mimo', or one transmit antenna."
        )


def hold(gain: NDArray[Any], count: int, axis: int) -> NDArray[Any]:
    """Repeat each gain along an axis. The result is stored frame-minor, like the noise."""
    if count == 1:
        return gain
    return np.moveaxis(np.repeat(np.moveaxis(gain, 0, -1), count, axis - 1), -1, 0)


def receive(
    sent: NDArray[Any], gain: NDArray[Any], transmission: hwmodel.Transmission
) -> hwmodel.Reception:
    """Apply `(frames, antennas, symbols)` gains, and add each antenna's own noise."""
    frames, antennas, n = gain.shape
    faded = gain * sent.reshape(frames, 1, n)
    samples = add_noise(faded.reshape(frames, antennas * n), transmission)
    shape = sent.shape if antennas == 1 else gain.shape
    return hwmodel.Reception(samples.reshape(shape), transmission.n0, gain.reshape(shape))
