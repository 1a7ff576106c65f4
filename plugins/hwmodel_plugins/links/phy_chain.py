"""From coded bits to their LLRs: what every link does with a modulator and a channel."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel


class PhyChain:
    """Carries frames of `bits` bits. Random bits fill the last symbol if they do not."""

    def __init__(
        self,
        modulator: hwmodel.Modulator,
        channel: hwmodel.Channel,
        bits: int,
        symbol_bits: int | None = None,
        part: int = 0,
    ) -> None:
        for capability in sorted(channel.needs):
            modulator.require(capability, f"channel '{channel.name}'")
        self._modulator, self._channel, self._bits = modulator, channel, bits
        self._symbol_bits = symbol_bits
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
            # The channel sees only now whether the guard interval covers its paths.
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
        if self._padding:
            coded = np.vstack([coded.T, transmission.draws.bits("padding", self._padding).T]).T
        modulator, width = self._modulator, self._symbol_bits
        symbols = modulator.modulate(coded)
        if amplitudes is None:
            reception = self._transmit(symbols, transmission)
        else:
            reception = self._transmit(symbols * amplitudes[:, None], transmission)
            reception = dataclasses.replace(reception, gain=(_gain(reception).T * amplitudes).T)
        if "antennas" not in modulator.capabilities:
            reception = reception.combined()
        if self._gives_symbols:
            return modulator.demodulate_symbols(reception)[:, : self.symbols]
        llr = modulator.demodulate(reception)[:, : self._bits]
        return llr if width is None else hwmodel.kernels.symbol_costs(llr, width)

    def power(self, transmission: hwmodel.Transmission) -> NDArray[np.float64]:
        """Return each frame's channel power: the mean over its symbols, of all antennas."""
        frames = len(transmission.draws)
        reception = self._transmit(np.ones((frames, self.symbols), np.complex64), transmission)
        sizes = np.abs(np.ascontiguousarray(_gain(reception))).astype(np.float64)
        return np.asarray(np.square(sizes).reshape(frames, -1).sum(axis=1) / self.symbols)

    def _transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        if self._grid is not None:
            transmission = dataclasses.replace(transmission, grid=self._grid)
        return self._channel.transmit(symbols, transmission)


def _gain(reception: hwmodel.Reception) -> NDArray[Any]:
    if reception.gain is not None and reception.gain.ndim > reception.samples.ndim:
        return reception.gain
    gain = np.float32(1) if reception.gain is None else reception.gain
    return np.broadcast_to(gain, reception.samples.shape)
