"""Tapped delay lines, seen as one gain for each subcarrier."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import lanes as ln
from hwmodel_plugins.channels.awgn import read_symbols
from hwmodel_plugins.channels.doppler import clarke_gains
from hwmodel_plugins.channels.fading import (
    Fading,
    FadingParams,
    check_fills,
    check_one_stream,
    hold,
)
from hwmodel_plugins.channels.profiles import PROFILES, Profile
from hwmodel_plugins.modulators.carrier import PilotGrid

_MAX_TAPS = 32
_MAX_BAND = 64
_MAX_NEGLECTED = 0.01
# The LTE carrier of 20 MHz, for symbols that come with no grid.
_SUBCARRIERS, _SPACING_HZ, _PERIOD_S = 1200, 15e3, 1e-3 / 14


class TypicalUrbanParams(FadingParams):
    """The parameters of `typical-urban`."""

    profile: Literal["tu20", "tu12", "tu12-alt", "tu6", "tu6-alt"] = "tu20"
    """The 20 taps of 3GPP TR 25.943, or the 12 or 6 of TS 45.005 in either of its settings."""


class MultipathParams(FadingParams):
    """The parameters of `multipath`."""

    delays_ns: list[Annotated[float, Field(ge=0, le=100_000)]]
    """Each tap's delay."""
    powers_db: list[Annotated[float, Field(ge=-200, le=200)]]
    """Each tap's mean power. Only their ratios count."""

    @model_validator(mode="after")
    def _check_taps(self) -> Self:
        delays, powers = len(self.delays_ns), len(self.powers_db)
        if delays != powers:
            raise hwmodel.InputError(
                f"delays_ns and powers_db need one value for each tap, but have {delays} and "
                f"{powers}."
            )
        if not 1 <= delays <= _MAX_TAPS:
            raise hwmodel.InputError(f"delays_ns must list 1 to {_MAX_TAPS} taps, not {delays}.")
        return self


class _Tapped(Fading):
    parameters: ClassVar[type[hwmodel.Params]] = FadingParams

    def __init__(self, params: FadingParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        powers = 10 ** (np.array(self.profile.powers_db) / 10)
        self._amplitudes = np.sqrt(powers / powers.sum())
        self._delays = np.array(self.profile.delays_ns) * 1e-9

    @property
    @abstractmethod
    def profile(self) -> Profile:
        """The taps, before their powers are normalised."""

    def transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        """Multiply each subcarrier by the transform of the taps, and add noise."""
        sent, grid = read_symbols(symbols, transmission), transmission.grid
        n = sent.shape[-1]
        if grid is None:
            grid = _ofdm_grid(n)
        else:
            check_one_stream(self, grid)
            check_fills(grid, n)
            self._check_echoes(grid)
        taps = self._taps(dataclasses.replace(transmission, grid=grid))
        frames, antennas, times, _ = taps.shape
        steering = np.exp(-2j * np.pi * np.outer(self._delays, grid.frequencies))
        gain = _transform(taps, (steering * self._amplitudes[:, None]).astype(np.complex64))
        if times == 1:
            gain = hold(gain, len(grid.times), axis=2)
        gain = gain.reshape(frames, antennas, len(grid.times) * len(grid.frequencies))
        return self._receive(sent, gain[:, :, :n], transmission)

    def _check_echoes(self, grid: hwmodel.Grid) -> None:
        if not isinstance(grid, PilotGrid):
            return
        if (share := self._amplitudes**2 @ grid.interference(self._delays)) > _MAX_NEGLECTED:
            raise hwmodel.InputError(
                f"channel '{self.name}' has echoes beyond the prefix of 4.7 µs, which would turn "
                f"{100 * share:.1f} % of the power into interference. The modulator leaves that "
                f"out, so it takes at most {100 * _MAX_NEGLECTED:g} %. Shorten delays_ns."
            )

    def _taps(self, transmission: hwmodel.Transmission) -> NDArray[np.complex64]:
        """Return `(frames, antennas, times, taps)` gains of equal power; one time if they hold."""
        antennas, count, draws = self.params.antennas, len(self._delays), transmission.draws
        if (doppler_hz := self.params.max_doppler_hz) is not None:
            return clarke_gains(transmission, doppler_hz, antennas, count)
        gains = draws.complex_normal("fading", antennas * count, 1 / antennas)
        return np.ascontiguousarray(gains).reshape(len(draws), antennas, 1, count)


def _ofdm_grid(symbols: int) -> hwmodel.Grid:
    """Return the places of plain OFDM, from the lowest subcarrier. The last time may have spare."""
    width = min(max(symbols, 1), _SUBCARRIERS)
    times = (np.arange(max(-(-symbols // width), 1)) + 0.5) * _PERIOD_S
    return hwmodel.Grid(times, (np.arange(width) + (1 - _SUBCARRIERS) / 2) * _SPACING_HZ)


def _transform(taps: NDArray[Any], steering: NDArray[Any]) -> NDArray[Any]:
    """Return `taps @ steering`, stored frame-minor."""
    frames, antennas, times, count = taps.shape
    width = steering.shape[1]
    # One small product for each frame, antenna and band. BLAS would share a larger one among its
    # threads, and the rounding would then depend on their number.
    band = max(size for size in range(1, _MAX_BAND + 1) if width % size == 0)
    gain = np.empty((frames, antennas, times, width // band, band), np.complex64)
    bands = steering.reshape(count, width // band, band).swapaxes(0, 1)
    np.matmul(taps[:, :, None], bands, out=gain.swapaxes(2, 3))
    panel = ln.to_panel(gain.reshape(frames, antennas * times * width), ln.Lanes.of("float32"))
    return ln.from_panel(panel, frames).reshape(frames, antennas, times, width)


class Epa(_Tapped):
    """Extended Pedestrian A of LTE: 7 Rayleigh taps, with an rms delay spread of 43 ns."""

    profile = PROFILES["epa"]


class Eva(_Tapped):
    """Extended Vehicular A of LTE: 9 Rayleigh taps, with an rms delay spread of 357 ns."""

    profile = PROFILES["eva"]


class Etu(_Tapped):
    """Extended Typical Urban of LTE: 9 Rayleigh taps, with an rms delay spread of 991 ns."""

    profile = PROFILES["etu"]


class TypicalUrban(_Tapped):
    """The typical-urban delay lines of 3GPP, with 20, 12 or 6 Rayleigh taps."""

    parameters = TypicalUrbanParams
    params: TypicalUrbanParams

    @property
    def profile(self) -> Profile:
        """The taps, before their powers are normalised."""
        return PROFILES[self.params.profile]


class Multipath(_Tapped):
    """Rayleigh taps at the delays and powers that you give."""

    parameters = MultipathParams
    trial_params: ClassVar[Mapping[str, Any]] = {"delays_ns": [0, 500], "powers_db": [0, -3]}
    params: MultipathParams

    @property
    def profile(self) -> Profile:
        """The taps, before their powers are normalised."""
        return Profile(self.params.delays_ns, self.params.powers_db)
