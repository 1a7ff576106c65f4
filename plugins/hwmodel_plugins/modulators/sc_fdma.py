"""The SC-FDMA of the LTE uplink, one subframe a frame."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, model_validator

import hwmodel
from hwmodel import FormatSpec, Stage, kernels
from hwmodel.fixed import as_frames, as_numbers
from hwmodel_plugins.modulators.carrier import CARRIERS, PRB_WIDTH
from hwmodel_plugins.modulators.qam import CONSTELLATIONS, QamParams
from hwmodel_plugins.modulators.spreading import despread, equalise, spread

_LARGEST_SAMPLE = 1e15


class ReceiverFormats(hwmodel.Params):
    """The formats of the signals between the receiver's stages. One with none stays float."""

    samples: FormatSpec | None = None
    gain: FormatSpec | None = None
    symbols: FormatSpec | None = None


class ScFdmaParams(QamParams):
    """The parameters of `sc-fdma`."""

    qm: Literal[2, 4, 6] = 4
    """Bits a symbol: QPSK, 16QAM or 64QAM."""
    n_symb: Literal[11, 12] = 12
    """Data symbols in a subframe. 11 gives the last symbol to sounding."""
    bandwidth_mhz: float = 20.0
    """The carrier's bandwidth: 1.4, 3, 5, 10, 15 or 20."""
    first_prb: NonNegativeInt = 0
    """The lowest resource block of the allocation, whose size follows from the frame's length."""
    formats: ReceiverFormats = Field(default_factory=ReceiverFormats)
    """The formats of samples, gain and symbols, for fixed point. By default they stay float."""

    @model_validator(mode="after")
    def _check_carrier(self) -> Self:
        if self.bandwidth_mhz not in CARRIERS:
            raise hwmodel.InputError(
                f"bandwidth_mhz must be one of {', '.join(map(str, CARRIERS))}, "
                f"not {self.bandwidth_mhz:g}."
            )
        if self.first_prb >= (prbs := CARRIERS[self.bandwidth_mhz].prbs):
            raise hwmodel.InputError(
                f"first_prb must be below the {prbs} resource blocks of a "
                f"{self.bandwidth_mhz:g} MHz carrier, not {self.first_prb}."
            )
        return self


class ScFdma(hwmodel.Modulator):
    """The DFT-spread QAM of the LTE uplink, with an MMSE receiver over all antennas."""

    parameters = ScFdmaParams
    trial_params: ClassVar[Mapping[str, Any]] = {"qm": 2}
    params: ScFdmaParams
    capabilities = frozenset({"subcarriers", "antennas", "adaptive", "symbol-llr"})

    def __init__(self, params: ScFdmaParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.bits_per_symbol = params.qm
        self._carrier = CARRIERS[params.bandwidth_mhz]
        self._allocations = self._carrier.allocations()
        equalised = ("symbols", "symbol_n0", "symbol_gain")
        stages = (
            Stage(self._equalise, ("samples", "gain", "n0"), equalised),
            Stage(self._bit_llrs, equalised, ("llr",)),
            Stage(self._symbol_costs, equalised, ("costs",)),
        )
        self._receiver = hwmodel.Receiver(self, ("samples", "gain", "n0"), stages)

    def caption(self) -> str:
        """Add the constellation."""
        return f"{self.name}, {CONSTELLATIONS[self.bits_per_symbol]}"

    def grid(self, symbols: int) -> hwmodel.Grid:
        """Return the times and subcarriers of the allocation that holds so many symbols."""
        frequencies = self._carrier.frequencies(self.params.first_prb, self._width(symbols))
        return hwmodel.Grid(self._carrier.times(self.params.n_symb), frequencies)

    def modulate(self, bits: Any) -> NDArray[np.complex64]:
        """Map `(frames, n)` bits to `(frames, n / qm)` subcarrier values, in the grid's order."""
        symbols = kernels.modulate(bits, self.bits_per_symbol)
        self._width(symbols.shape[-1])
        return spread(np.atleast_2d(symbols), self.params.n_symb).reshape(symbols.shape)

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        """Return `(frames, n)` LLRs, taking the interference that MMSE leaves as Gaussian."""
        return self._receive(reception, "llr")

    def demodulate_symbols(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        """Return `(frames, symbols, 2^qm)` costs, on the same assumption as `demodulate`."""
        return self._receive(reception, "costs")

    def waveform(self, values: Any) -> NDArray[np.complex64]:
        """Turn what `modulate` gives into `(frames, samples)` subframes of 1 ms.

        The inverse FFT is unitary. The reference and sounding symbols are left empty.

        >>> modulator = hwmodel.create("modulator", "sc-fdma", bandwidth_mhz=5)
        >>> modulator.waveform(modulator.modulate([0] * 576)).shape
        (7680,)
        """
        given = in_range(values, "values")
        frames = as_frames(given, "values").astype(np.complex64)
        shape = len(frames), self.params.n_symb, self._width(frames.shape[1])
        samples = self._carrier.waveform(frames.reshape(shape), self.params.first_prb)
        return samples[0] if given.ndim == 1 else samples

    def with_order(self, bits_per_symbol: int) -> Self:
        """Return the same modulator with another `qm`."""
        if bits_per_symbol not in (2, 4, 6):
            raise hwmodel.InputError(
                f"modulator '{self.name}' has 2, 4 or 6 bits a symbol, not {bits_per_symbol!r}."
            )
        return type(self)(self.params.model_copy(update={"qm": int(bits_per_symbol)}), self.setup)

    def _receive(self, reception: hwmodel.Reception, wanted: str) -> NDArray[np.float32]:
        samples, gain = _read(reception)
        self._width(samples.shape[-1])
        soft = self._receiver.run(wanted, samples=samples, gain=gain, n0=reception.n0)
        return np.asarray(soft[0] if np.ndim(reception.samples) == 1 else soft)

    def _equalise(self, samples: Any, gain: Any, n0: float) -> tuple[Any, float, Any]:
        """Return the despread samples, their noise density and their gains."""
        samples, times = np.asarray(samples), self.params.n_symb
        if gain is None:
            return despread(samples[:, 0], times), n0, None
        symbols, gain = equalise(samples, np.asarray(gain), n0, times)
        return symbols, 1.0, gain

    def _bit_llrs(self, symbols: Any, n0: float, gain: Any) -> tuple[NDArray[np.float32]]:
        exact = self.params.demapper == "exact"
        return (kernels.demodulate(np.asarray(symbols), n0, self.bits_per_symbol, gain, exact),)

    def _symbol_costs(self, symbols: Any, n0: float, gain: Any) -> tuple[NDArray[np.float32]]:
        return (kernels.demodulate_symbols(np.asarray(symbols), n0, self.bits_per_symbol, gain),)

    def _width(self, symbols: int) -> int:
        """Return how many subcarriers a frame takes, if that is a legal allocation."""
        params, unit = self.params, PRB_WIDTH * self.params.n_symb
        prbs, room = symbols / unit, self._carrier.prbs - params.first_prb
        legal = [count for count in self._allocations if count <= room]
        if prbs in legal:
            return int(symbols) // params.n_symb
        if prbs > room:
            rule = (
                f"a {params.bandwidth_mhz:g} MHz carrier has only {room} from "
                f"first_prb = {params.first_prb}"
            )
        else:
            rule = "their number must be whole, from 1, with no prime factor above 5"
        nearest = [n for n in legal if n < prbs][-1:] + [n for n in legal if n > prbs][:1]
        offers = " or ".join(f"{n * unit * params.qm} bits ({n} PRB)" for n in nearest)
        raise hwmodel.InputError(
            f"modulator '{self.name}' cannot send a frame of {symbols * params.qm} bits: with "
            f"qm = {params.qm} and n_symb = {params.n_symb} that is {prbs:g} resource blocks, and "
            f"{rule}. Use {offers}."
        )


def _read(reception: hwmodel.Reception) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """Return `(frames, antennas, symbols)` samples, and gains unless it is plain AWGN."""
    if np.ndim(reception.n0) or not 0 <= reception.n0 < math.inf:
        raise hwmodel.InputError(
            f"the noise density N0 must be one finite number from 0, not {reception.n0}."
        )
    given = in_range(reception.samples, "samples")
    if not 1 <= given.ndim <= 3 or 0 in given.shape[1:-1]:
        raise hwmodel.InputError(
            "samples must have shape (symbols,), (frames, symbols) or (frames, antennas, symbols), "
            f"not {given.shape}."
        )
    samples = given if given.ndim == 3 else np.atleast_2d(given)[:, None]
    if reception.gain is None and samples.shape[1] == 1:
        return samples, None
    gain = in_range(1 if reception.gain is None else reception.gain, "gain")
    try:
        return samples, np.broadcast_to(gain, given.shape).reshape(samples.shape)
    except ValueError:
        raise hwmodel.InputError(f"gain {gain.shape} does not fit samples {given.shape}.") from None


def in_range(values: Any, name: str) -> NDArray[Any]:
    """Return an array of numbers whose squares float32 can hold."""
    array = as_numbers(values, name, "iufc")
    limit = np.float32(_LARGEST_SAMPLE)
    parts = array.ravel("K").view(array.real.dtype)
    # Magnitudes are slow to find, and only large parts can make one too large.
    if -limit / 2 <= parts.min(initial=0) and parts.max(initial=0) <= limit / 2:
        return array
    if not (sizes := np.abs(array)).max(initial=0) <= limit:
        index = [int(i) for i in np.argwhere(~(sizes <= limit))[0]]
        raise hwmodel.InputError(
            f"{name}{index or ''} is {str(array[*index]).replace('nan', 'NaN')}. "
            f"It must be a number of magnitude at most {_LARGEST_SAMPLE:g}."
        )
    return array
