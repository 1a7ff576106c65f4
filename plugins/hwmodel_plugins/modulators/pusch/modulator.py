"""The modulator `lte-pusch`; docs/systems/lte-pusch.md describes it."""

import copy
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Stage, fixed, lanes
from hwmodel.kernels import Datapath, Panel
from hwmodel_plugins.lte.reference_signal import ReferenceSignal
from hwmodel_plugins.modulators.carrier import DATA_SYMBOLS, PRB_WIDTH, PilotGrid
from hwmodel_plugins.modulators.pusch import stages, transmitter
from hwmodel_plugins.modulators.pusch.params import LtePuschParams
from hwmodel_plugins.modulators.qam import CONSTELLATIONS
from hwmodel_plugins.modulators.sc_fdma import in_range

MAX_ANTENNAS = 4

# The signals of so many samples stay in the processor's cache from one stage to the next.
_CHUNK_SAMPLES = 1 << 19
_INPUTS = ("iq", "reference", "rb_start", "n_prb", "qm")
_STAGES: dict[str, tuple[Callable[..., Any], tuple[str, ...], tuple[str, ...]]] = {
    "fft": (stages.fft, ("iq", "rb_start", "n_prb"), ("fft",)),
    "synchroniser": (stages.synchronise, ("fft", "reference"), ("data", "pilots", "noise")),
    "estimator": (stages.estimate, ("pilots", "noise"), ("channel",)),
    "equaliser": (
        stages.equalise,
        ("data", "channel", "noise"),
        ("equalised", "bias", "precision"),
    ),
    "idft": (stages.despread, ("equalised",), ("symbols",)),
    "demapper": (stages.demap, ("symbols", "bias", "precision", "qm"), ("demapped",)),
}


class LtePusch(hwmodel.Modulator):
    """The LTE uplink shared channel, with a bit-true receiver that starts at the I/Q samples.

    >>> rx = hwmodel.create("modulator", "lte-pusch", n_prb=1, arithmetic="fixed")
    >>> bits = np.random.default_rng(1).integers(0, 2, (1, 288))
    >>> iq = 4096 * rx.waveform(rx.modulate(bits, subframe=3))
    >>> np.array_equal(rx.receive(iq[:, None], subframe=3) < 0, bits)
    True
    """

    blocks = (
        "pusch-fft",
        "pusch-estimator",
        "pusch-equaliser",
        "pusch-idft",
        "pusch-demapper",
        "pusch-descrambler",
        "pusch-receiver",
    )
    parameters = LtePuschParams
    trial_params: ClassVar[Mapping[str, Any]] = {"n_prb": 1}
    params: LtePuschParams
    capabilities = frozenset({"subcarriers", "antennas"})

    def __init__(self, params: LtePuschParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.bits_per_symbol, self._width = params.qm, PRB_WIDTH * params.prbs
        self._carrier, self._signal = params.carrier, params.reference_signal()
        self._subframe: Any = 0
        row = [stage if stage.rounds else _on_arrays(stage) for stage in self.stages().values()]
        self._receiver = hwmodel.Receiver(self, _INPUTS, row)

    def caption(self) -> str:
        """Name the constellation too."""
        return f"{self.name}, {CONSTELLATIONS[self.bits_per_symbol]}"

    def stages(self) -> dict[str, Stage]:
        """Return the receiver's stages in their order, by name. A subclass may replace any."""
        params, formats = self.params, self.signal_formats
        phase_bits = 16 if self.setup.arithmetic == "ideal" else params.phase_bits
        found = {}
        for name, (run, inputs, outputs) in _STAGES.items():
            path = Datapath({} if name in params.float_stages else formats, phase_bits)
            found[name] = Stage(functools.partial(run, path, params), inputs, outputs, rounds=True)
        return found

    def loss_stages(self) -> Sequence[str]:
        """All of them, unless some are in float already."""
        return () if self.params.float_stages else tuple(_STAGES)

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """The memories of the reference RTL."""
        antennas = getattr(link.setup.parts["channel"].params, "antennas", 1)
        words = {
            "twiddle": 1 << self.params.phase_bits - 2,
            "fft": 2 * antennas * (2 * self._carrier.fft_size + 2 * 14 * self._width),
            "channel": 2 * antennas * 2 * self._width,
            "idft": 2 * 2 * self._width,
        }
        return {name: hwmodel.Stored(count) for name, count in words.items()}

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """The size of the table of phasors."""
        return {"phase_bits": range(6, 13)}

    def grid(self, symbols: int) -> hwmodel.Grid:
        """Return the allocation's 14 symbols, of which a frame must fill those for data."""
        self._check_length(symbols * self.bits_per_symbol)
        frequencies = self._carrier.frequencies(self.params.rb_start, self._width)
        return PilotGrid(self._carrier.middles(), frequencies)

    def during(self, transmission: hwmodel.Transmission) -> Self:
        """Return a copy that takes each frame's subframe from its start."""
        timed = copy.copy(self)
        timed._subframe = _subframes_of(transmission)
        return timed

    def reference_signal(self, subframe: int = 0) -> NDArray[np.complex128]:
        """Return the `(2, 12 * n_prb)` reference symbols of a subframe's two slots."""
        return self._signal.values(int(_checked(subframe, 1)[0]))

    def modulate(self, bits: Any, subframe: Any = None) -> NDArray[np.complex64]:
        """Map `(frames, G)` bits to the `(frames, 14 * 12 * n_prb)` values of the grid."""
        given = fixed.as_bits(bits)
        frames = fixed.as_frames(given, "bits")
        self._check_length(frames.shape[1])
        subframes = _checked(self._subframe if subframe is None else subframe, len(frames))
        reference = _references(self._signal)[0].take(subframes, axis=2)
        values = transmitter.subcarriers(frames, self.bits_per_symbol, reference)
        return values[0] if given.ndim == 1 else values

    def waveform(self, values: Any) -> NDArray[np.complex64]:
        """Turn what `modulate` gives into `(frames, 15 * FFT size)` samples, by a unitary IFFT."""
        given = in_range(values, "values")
        frames = fixed.as_frames(given, "values", 14 * self._width)
        spectrum = transmitter.filled(self._carrier, self._on_grid(frames), self.params.rb_start)
        samples = np.asarray(transmitter.waveform(self._carrier, transmitter.periods(spectrum))[0])
        return samples[0] if given.ndim == 1 else samples

    def receive(self, iq: Any, subframe: Any = 0) -> NDArray[np.float32]:
        """Return the `(frames, G)` LLRs of `(frames, antennas, 15 * FFT size)` complex samples.

        The samples are in units of a 16-bit sample's last bit, from the start of the first prefix.
        `subframe` is a number from 0 to 9, or one for each frame.
        """
        given, count = in_range(iq, "iq"), 15 * self._carrier.fft_size
        samples = given[None, None] if given.ndim == 1 else given
        if samples.shape[2:] != (count,) or not 1 <= samples.shape[1] <= MAX_ANTENNAS:
            raise hwmodel.InputError(
                f"iq must have shape (frames, antennas, {count}), with 1 to {MAX_ANTENNAS} "
                f"antennas, not {given.shape}. With n_rb = {self.params.n_rb}, a subframe has "
                f"{count} samples."
            )
        if samples.dtype.kind != "c":
            samples = samples.astype(np.complex128)
        subframes = _checked(subframe, len(samples))
        llr = self._llrs(lambda rows: samples[rows], subframes, samples.shape[1])
        return llr[0] if given.ndim == 1 else llr

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[np.float32]:
        """Turn the received grid into samples, and `receive` those. It uses no `gain` or `n0`."""
        given, count = in_range(reception.samples, "samples"), 14 * self._width
        values = given if given.ndim == 3 else fixed.as_frames(given, "samples", count)[:, None]
        if values.shape[2] != count or not 1 <= values.shape[1] <= MAX_ANTENNAS:
            raise hwmodel.InputError(
                f"samples must have shape (frames, 1 to {MAX_ANTENNAS} antennas, {count}), "
                f"not {given.shape}."
            )
        subframes = _checked(_subframes_of(reception.transmission), len(values))
        samples_of = functools.partial(self._at_antennas, values, reception.transmission)
        llr = self._llrs(samples_of, subframes, values.shape[1])
        return llr[0] if given.ndim == 1 else llr

    def _llrs(
        self, samples_of: Callable[[slice], Any], subframes: NDArray[np.int64], antennas: int
    ) -> NDArray[np.float32]:
        params, frames, kind = self.params, len(subframes), lanes.Lanes.of("float32")
        size = max(_CHUNK_SAMPLES // (15 * self._carrier.fft_size * antennas) // kind.count, 1)
        size *= kind.count
        llr = lanes.empty((self._bits, kind.padded(frames)), np.float32)
        is_recorded = hwmodel.Observer.current().traffic and self.signal_formats and frames
        grant, heard = {"rb_start": params.rb_start, "n_prb": params.prbs, "qm": params.qm}, []
        for first in range(0, frames, size):
            rows = slice(first, first + size)
            iq = samples_of(rows)
            numbers = np.resize(subframes[rows], kind.padded(len(subframes[rows])))
            turns = _references(self._signal)[1].take(numbers, axis=2)
            soft = self._receiver.run("demapped", iq=iq, reference=turns, **grant)
            Panel.of(soft).store(llr, first)
            if is_recorded:
                heard.append(fixed.FixedArray.of(np.asarray(iq), self.signal_formats["samples"]))
            # With a higher peak, the allocator gives pages back and faults them in for each chunk.
            del iq, soft
        if heard:
            parts: dict[str, Any] = {"re": [x.real for x in heard], "im": [x.imag for x in heard]}
            values = {name: np.concatenate(part, dtype=np.int32) for name, part in parts.items()}
            hwmodel.Observer.current().record("subframe", {"subframe": subframes, **values})
        return lanes.from_panel(llr, frames)

    def _at_antennas(
        self, values: NDArray[Any], transmission: hwmodel.Transmission | None, rows: slice
    ) -> Panel:
        """Return the samples of some frames of a received grid, with noise over the whole band."""
        periods = transmitter.periods(self._spectrum(values, transmission, rows))
        offsets = self.params.delay_samples, self.params.cfo_hz
        return transmitter.waveform(self._carrier, periods, *offsets)

    def _spectrum(
        self, values: NDArray[Any], transmission: hwmodel.Transmission | None, rows: slice
    ) -> Panel:
        params, grid, others = self.params, self._on_grid(values[rows]), None
        if transmission is not None:
            padded = np.resize(transmission.draws.frames[rows], grid.data.shape[2])
            shape = *grid.shape[:2], self._carrier.fft_size - self._width, 2
            draws = transmission.draws.of(padded)
            noise = draws.normal(
                "noise beside the allocation", math.prod(shape), transmission.n0 / 2
            )
            others = Panel.holding(noise.T.reshape(*shape, -1), grid.frames)
        spectrum = transmitter.filled(self._carrier, grid, params.rb_start, others)
        return transmitter.scaled(spectrum, params.rms)

    def _on_grid(self, values: NDArray[Any]) -> Panel:
        return Panel.of(values.astype(np.complex64, copy=False)).reshaped(-1, 14, self._width)

    @property
    def _bits(self) -> int:
        return len(DATA_SYMBOLS) * self._width * self.bits_per_symbol

    def _check_length(self, bits: int) -> None:
        if bits != self._bits:
            raise hwmodel.InputError(
                f"modulator '{self.name}' cannot send a frame of {bits} bits: with n_prb = "
                f"{self.params.prbs} and qm = {self.params.qm} it sends {self._bits}. Give the "
                "code and the modulator the same n_prb and qm."
            )


def _subframes_of(transmission: hwmodel.Transmission | None) -> Any:
    """Return each frame's number in its radio frame, from the time at which it starts."""
    starts = transmission.starts if transmission else None
    return 0 if starts is None else np.rint(starts * 1000).astype(np.int64) % 10


def _checked(subframe: Any, frames: int) -> NDArray[np.int64]:
    numbers = fixed.as_numbers(subframe, "subframe", "iu")
    if numbers.shape not in ((), (frames,)) or not ((numbers >= 0) & (numbers <= 9)).all():
        raise hwmodel.InputError(
            f"subframe must be a number from 0 to 9, or one for each frame, not {subframe!r}."
        )
    return np.broadcast_to(numbers, frames).astype(np.int64)


@functools.lru_cache(maxsize=8)
def _references(signal: ReferenceSignal) -> tuple[NDArray[np.complex64], NDArray[np.int32]]:
    """Return the `(2, subcarriers, 10)` values and angles of every subframe."""
    values, turns = ([get(n) for n in range(10)] for get in (signal.values, signal.turns))
    return np.stack(values, -1).astype(np.complex64), np.stack(turns, -1)


def _on_arrays(stage: Stage) -> Stage:
    """Give a user's stage `(frames, ...)` arrays, or `FixedArray`s, in place of panels."""

    def run(*signals: Any) -> Sequence[Any]:
        return stage.run(*(x.values() if isinstance(x, Panel) else x for x in signals))

    return Stage(run, stage.inputs, stage.outputs)
