"""From coded bits to their LLRs: what every link does with a modulator and a channel."""

import dataclasses
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.channels.awgn import only_adds_noise
from hwmodel_plugins.modulators.carrier import PilotGrid
from hwmodel_plugins.modulators.qam import float_demapper

NoiseError = Annotated[
    float,
    Field(
        ge=-60,
        le=60,
        description="By so many dB, every receiver's estimate of N0 is above the true one.",
    ),
]


class PhyChain:
    """Carries frames of `bits` bits. Random bits fill the last symbol if they do not."""

    def __init__(
        self,
        modulator: hwmodel.Modulator,
        channel: hwmodel.Channel,
        bits: int,
        symbol_bits: int | None = None,
        part: int = 0,
        noise_error_db: float = 0.0,
    ) -> None:
        for capability in sorted(channel.needs):
            modulator.require(capability, f"channel '{channel.name}'")
        self._modulator, self._channel, self._bits = modulator, channel, bits
        self._symbol_bits, self._n0_factor = symbol_bits, 10 ** (noise_error_db / 10)
        is_whole = symbol_bits == modulator.bits_per_symbol
        self._gives_symbols = is_whole and "symbol-llr" in modulator.capabilities
        for method in ("part_grid", "demodulate_symbols" if self._gives_symbols else "demodulate"):
            modulator.require_entry(method, "this link")
        self.symbols = -(-bits // modulator.bits_per_symbol)
        self._padding = self.symbols * modulator.bits_per_symbol - bits
        self._grid = grid = modulator.part_grid(self.symbols, part)
        self.uses = -(-self.symbols // (grid.streams if grid else 1))
        """The symbol periods times subcarriers that a frame takes, without any filling."""
        self.energy = self.uses
        """A frame's received energy, over that which the channel's SNR counts."""
        if grid is not None and grid.streams > 1:
            channel.require("streams", f"modulator '{modulator.name}'")
            self.energy *= 1 if channel.snr_definition else grid.streams
        if grid is not None and (grid.streams > 1 or isinstance(grid, PilotGrid)):
            # The channel sees only now whether the guard interval and the pilots suit it.
            trial = hwmodel.Transmission(1.0, hwmodel.Draws(0, 0.0, [0]))
            self._transmit(modulator.modulate(np.zeros((1, bits + self._padding), np.uint8)), trial)

    def send(
        self,
        coded: NDArray[np.uint8],
        transmission: hwmodel.Transmission,
        amplitudes: NDArray[np.float32] | None = None,
    ) -> NDArray[Any]:
        """Return the LLRs of `(frames, bits)` bits, each frame at its amplitude if given.

        With `symbol_bits`, they are `(frames, symbols, 2^symbol_bits)` costs.
        """
        if amplitudes is None and self._is_one_kernel(transmission.n0):
            return self._cut(self.send_later(coded, transmission).llr())
        symbols = self.modulate(coded, transmission)
        return self.demodulate(self.estimated(self.receive(symbols, transmission, amplitudes)))

    def send_later(
        self, coded: NDArray[np.uint8], transmission: hwmodel.Transmission
    ) -> kernels.NoisyBits:
        """Return the padded bits on a plain AWGN link. Their LLRs are found when needed."""
        bits, order = self._padded(coded, transmission), self._modulator.bits_per_symbol
        n0, exact = transmission.n0, float_demapper(self._modulator) == "exact"
        return kernels.NoisyBits(bits, order, transmission.draws, n0, n0 * self._n0_factor, exact)

    def defers(self, n0: float) -> bool:
        """Tell whether `send_later` stands for `send`, with no amplitudes."""
        return self._is_one_kernel(n0) and not self._padding and self._symbol_bits is None

    def modulate(self, coded: NDArray[np.uint8], transmission: hwmodel.Transmission) -> Any:
        """Return the symbols of `(frames, bits)` bits."""
        return self._modulator.during(transmission).modulate(self._padded(coded, transmission))

    def receive(
        self,
        symbols: Any,
        transmission: hwmodel.Transmission,
        amplitudes: NDArray[np.float32] | None = None,
    ) -> hwmodel.Reception:
        """Return what the channel makes of symbols. The gains include any amplitudes."""
        if amplitudes is None:
            return self._transmit(symbols, transmission)
        reception = self._transmit(symbols * amplitudes[:, None], transmission)
        return dataclasses.replace(reception, gain=(gain_of(reception).T * amplitudes).T)

    def estimated(self, reception: hwmodel.Reception) -> hwmodel.Reception:
        """Return a reception with the N0 that the receiver believes."""
        if self._n0_factor == 1:
            return reception
        return dataclasses.replace(reception, n0=reception.n0 * self._n0_factor)

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[Any]:
        """Return what `send` does, from an `estimated` reception."""
        modulator = self._modulator
        if "antennas" not in modulator.capabilities:
            reception = reception.combined()
        if self._gives_symbols:
            return modulator.demodulate_symbols(reception)[:, : self.symbols]
        return self._cut(modulator.demodulate(reception))

    def power(self, transmission: hwmodel.Transmission) -> NDArray[np.float64]:
        """Return each frame's channel power: the mean over its symbols, of all antennas."""
        frames = len(transmission.draws)
        reception = self._transmit(np.ones((frames, self.symbols), np.complex64), transmission)
        sizes = np.abs(np.ascontiguousarray(gain_of(reception))).astype(np.float64)
        return np.asarray(np.square(sizes).reshape(frames, -1).sum(axis=1) / self.symbols)

    def _is_one_kernel(self, n0: float) -> bool:
        is_plain = not self._gives_symbols and n0 <= kernels.MAX_AWGN_N0
        return bool(is_plain and float_demapper(self._modulator) and only_adds_noise(self._channel))

    def _padded(self, coded: NDArray[np.uint8], transmission: hwmodel.Transmission) -> Any:
        if not self._padding:
            return coded
        return np.vstack([coded.T, transmission.draws.bits("padding", self._padding).T]).T

    def _cut(self, padded: NDArray[Any]) -> NDArray[Any]:
        llr, width = padded[:, : self._bits], self._symbol_bits
        return llr if width is None else kernels.symbol_costs(llr, width)

    def _transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        if self._grid is not None:
            transmission = dataclasses.replace(transmission, grid=self._grid)
        reception = self._channel.transmit(symbols, transmission)
        return dataclasses.replace(reception, transmission=transmission)


def gain_of(reception: hwmodel.Reception) -> NDArray[Any]:
    """Return the gain of every sample, even where a reception leaves it out."""
    if reception.gain is not None and reception.gain.ndim > reception.samples.ndim:
        return reception.gain
    gain = np.float32(1) if reception.gain is None else reception.gain
    return np.broadcast_to(gain, reception.samples.shape)
