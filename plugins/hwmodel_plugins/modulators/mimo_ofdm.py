"""Spatial multiplexing over OFDM."""

import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel.fixed import as_frames, as_numbers
from hwmodel_plugins.modulators.ofdm import Ofdm
from hwmodel_plugins.modulators.qam import CONSTELLATIONS


class MimoOfdmParams(hwmodel.Params):
    """The parameters of `mimo-ofdm`."""

    antennas: Literal[1, 2, 4] = 2
    """Transmit antennas, each with a stream of its own."""
    qm: Literal[1, 2, 4, 6] = 4
    """Bits a symbol: BPSK, QPSK, 16QAM or 64QAM."""
    subcarriers: int = Field(64, ge=1, le=8192)
    """The size of the FFT. Every subcarrier carries data."""
    guard: int = Field(16, ge=0)
    """Samples of cyclic prefix."""
    detector: Literal["exact", "max-log", "mmse"] = "exact"
    """Each stream's posterior over all transmit vectors, its largest term, or a linear filter."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.guard > self.subcarriers:
            raise hwmodel.InputError(
                f"guard must be at most subcarriers = {self.subcarriers}, not {self.guard}."
            )
        hypotheses = 2 ** (self.qm * self.antennas)
        if self.detector != "mmse" and hypotheses > kernels.MAX_HYPOTHESES:
            raise hwmodel.InputError(
                f"detector '{self.detector}' takes at most {kernels.MAX_HYPOTHESES} transmit "
                f"vectors, but antennas = {self.antennas} and qm = {self.qm} make {hypotheses}. "
                "Use detector 'mmse', or lower one of them."
            )
        return self


class MimoOfdm(hwmodel.Modulator):
    """OFDM with a QAM stream on each antenna, and an exact, max-log or MMSE detector."""

    parameters = MimoOfdmParams
    params: MimoOfdmParams
    capabilities = frozenset({"antennas", "streams", "symbol-llr"})

    def __init__(self, params: MimoOfdmParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.bits_per_symbol = params.qm
        self._ofdm = Ofdm(params.antennas, params.subcarriers, params.guard)
        if params.antennas == 1:
            self.capabilities |= {"subcarriers"}

    def caption(self) -> str:
        """Add the streams and the constellation."""
        return f"{self.name}, {self.params.antennas} x {CONSTELLATIONS[self.bits_per_symbol]}"

    def grid(self, symbols: int) -> hwmodel.Grid:
        """Return the smallest grid that holds so many symbols."""
        return self.part_grid(symbols, 1)

    def part_grid(self, symbols: int, part: int) -> hwmodel.Grid:
        """Like `grid`, but a frame on every nth subcarrier starts from `part - 1` modulo n."""
        return self._ofdm.grid(symbols, part - 1)

    def modulate(self, bits: Any) -> NDArray[np.complex64]:
        """Map `(frames, n)` bits to a symbol for each place of their grid.

        A fixed pseudo-random pattern fills the places that are left. The demodulators take it for
        data, and give its values after the frame's own.
        """
        symbols = kernels.modulate(bits, self.bits_per_symbol).astype(np.complex64, copy=False)
        n = symbols.shape[-1]
        if not (spare := math.prod(self._ofdm.shape(n)) - n):
            return symbols
        pattern = hwmodel.Draws(0, 0.0, [0]).bits("filler", spare * self.bits_per_symbol)
        filled = np.empty((*symbols.shape[:-1], n + spare), np.complex64, order="F")
        filled[..., :n] = symbols
        filled[..., n:] = kernels.modulate(pattern[0], self.bits_per_symbol)
        return filled

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        """Return `(frames, n)` LLRs."""
        exact = self.params.detector != "max-log"
        if (apart := self._apart(reception)) is None:
            return kernels.bit_llrs(self._search(reception), exact)
        return kernels.demodulate(apart.samples, apart.n0, self.bits_per_symbol, apart.gain, exact)

    def demodulate_symbols(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        """Return `(frames, symbols, 2^qm)` costs."""
        if (apart := self._apart(reception)) is None:
            return self._search(reception)
        return kernels.demodulate_symbols(apart.samples, apart.n0, self.bits_per_symbol, apart.gain)

    def waveform(self, values: Any, part: int = 1) -> NDArray[np.complex64]:
        """Turn what `modulate` gives into `(frames, antennas, samples)`, on the grid of `part`.

        The inverse FFT is unitary, and each OFDM symbol follows its cyclic prefix.

        >>> modulator = hwmodel.create("modulator", "mimo-ofdm")
        >>> modulator.waveform(modulator.modulate([0] * 1024)).shape
        (2, 160)
        """
        given = as_numbers(values, "values", "iufc")
        frames = as_frames(given, "values").astype(np.complex64)
        shape = self._ofdm.shape(frames.shape[1])
        if math.prod(shape) != frames.shape[1]:
            raise hwmodel.InputError(
                f"values must fill the {math.prod(shape)} places of their grid, as those of "
                f"modulate do, but a frame has {frames.shape[1]}."
            )
        samples = self._ofdm.waveform(frames.reshape(len(frames), *shape), part - 1)
        return samples[0] if given.ndim == 1 else samples

    def _apart(self, reception: hwmodel.Reception) -> hwmodel.Reception | None:
        """Return the reception with one sample for each symbol, or None if it takes a search."""
        streams, shape = self.params.antennas, np.shape(reception.gain)  # type: ignore[arg-type]
        # Streams that do not mix, as on `awgn`, have one gain for each symbol at most.
        if reception.gain is None or len(shape) < (4 if streams == 1 else 3):
            return reception.combined()
        if len(shape) != 4 or shape[2] != streams or streams == 1:
            wanted = "(frames, antennas, symbols)"
            if streams > 1:
                wanted = f"(frames, antennas, {streams}, frequencies)"
            raise hwmodel.InputError(
                f"modulator '{self.name}' with antennas = {streams} needs gains of shape {wanted}, "
                f"not {shape}. Use a channel that carries its streams, such as 'mimo'."
            )
        if self.params.detector != "mmse":
            return None
        samples, gain = kernels.separate_streams(reception.samples, reception.n0, reception.gain)
        return hwmodel.Reception(samples, reception.n0, gain)

    def _search(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        gain, exact = np.asarray(reception.gain), self.params.detector == "exact"
        return kernels.detect_streams(
            reception.samples, reception.n0, self.bits_per_symbol, gain, exact
        )
