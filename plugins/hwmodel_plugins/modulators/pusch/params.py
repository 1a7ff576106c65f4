"""The parameters of the modulator `lte-pusch`, and those that its blocks share."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel_plugins.lte.reference_signal import ReferenceSignal
from hwmodel_plugins.modulators.carrier import CARRIERS, Carrier

StageName = Literal["fft", "synchroniser", "estimator", "equaliser", "idft", "demapper"]

_DEFAULTS = {
    "samples": "s16/0",
    "twiddle": "s13/11",
    "fft": "s18/2",
    "pilots": "s12/8",
    "data": "s12/8",
    "noise": "s18/16",
    "channel": "s12/8",
    "power": "s20/14",
    "reciprocal": "s20/8",
    "matched": "s16/10",
    "equalised": "s13/9",
    "bias": "s16/12",
    "precision": "s16/6",
    "idft": "s14/10",
    "symbols": "s13/10",
    "demapped": "s8/2",
}


def _spec() -> FormatSpec:
    return Field(default_factory=FormatSpec)


class PuschFormats(hwmodel.Params):
    """The formats of the receiver's signals. docs/blocks/pusch.md says what each holds."""

    samples: FormatSpec = _spec()
    twiddle: FormatSpec = _spec()
    fft: FormatSpec = _spec()
    pilots: FormatSpec = _spec()
    data: FormatSpec = _spec()
    noise: FormatSpec = _spec()
    channel: FormatSpec = _spec()
    power: FormatSpec = _spec()
    reciprocal: FormatSpec = _spec()
    matched: FormatSpec = _spec()
    equalised: FormatSpec = _spec()
    bias: FormatSpec = _spec()
    precision: FormatSpec = _spec()
    idft: FormatSpec = _spec()
    symbols: FormatSpec = _spec()
    demapped: FormatSpec = _spec()

    def signals(self) -> dict[str, Format]:
        """Fill in the defaults, and return each signal's format."""
        formats = {
            name: getattr(self, name).resolve(
                Format.parse(text, "half-away", "symmetric")
                if name == "demapped"
                else Format.parse(text, "half-up")
            )
            for name, text in _DEFAULTS.items()
        }
        kernels.Datapath(formats)
        for name in ("twiddle", "bias"):
            if not 1 <= formats[name].fraction <= formats[name].bits - 2:
                raise hwmodel.InputError(
                    f"{name} = {formats[name]} must hold 1 and 1/2: give it at least 2 integer "
                    "bits and 1 fractional bit."
                )
        for name in ("pilots", "data", "noise", "channel", "power", "reciprocal", "precision"):
            if not 0 <= formats[name].fraction < formats[name].bits + 4:
                raise hwmodel.InputError(
                    f"{name} = {formats[name]} must have from 0 fractional bits, and at most 3 "
                    "more than it has bits."
                )
        if formats["pilots"].bits > 16:
            raise hwmodel.InputError(f"pilots = {formats['pilots']} must have at most 16 bits.")
        return formats


class ReceiverParams(hwmodel.Params):
    """What is built into a receiver."""

    n_rb: Literal[6, 15, 25, 50, 75, 100] = 6
    """The carrier's resource blocks, for 1.4, 3, 5, 10, 15 or 20 MHz."""
    window_advance: int | None = Field(None, ge=0)
    """Samples by which the FFT's window opens before the prefix ends. By default N / 64."""
    fft_shifts: list[Annotated[int, Field(ge=0, le=3)]] | None = None
    """The bits by which each pass of the FFT shifts right. By default all that it can grow by, but
    0 in the second pass."""
    phase_bits: int = Field(10, ge=6, le=12)
    """The table of phasors has 2^phase_bits angles in a turn. In `ideal` it has 2^16."""
    correct_offsets: bool = True
    """Whether the offsets in timing and frequency are estimated and corrected."""
    smoothing: int = Field(6, ge=0, le=11)
    """A channel estimate is the mean over so many subcarriers on either side."""
    estimator: Literal["adaptive", "linear", "average"] = "adaptive"
    """Between the two slots: a line as steep as the noise allows, a whole line, or the mean."""
    equaliser: Literal["mmse", "zero-forcing"] = "mmse"
    """How the antennas are combined on each subcarrier."""
    formats: PuschFormats = Field(default_factory=PuschFormats)
    """The formats of the signals from samples to demapped, for fixed point."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the receiver follows."""

    @property
    def carrier(self) -> Carrier:
        """The carrier of `n_rb` resource blocks."""
        return next(carrier for carrier in CARRIERS.values() if carrier.prbs == self.n_rb)

    @property
    def advance(self) -> int:
        """`window_advance`, or its default."""
        return self.carrier.fft_size // 64 if self.window_advance is None else self.window_advance

    @property
    def shifts(self) -> list[int]:
        """`fft_shifts`, or its default."""
        radices = kernels.Datapath.radices(self.carrier.fft_size)
        usual = [(radix - 1).bit_length() * (i != 1) for i, radix in enumerate(radices)]
        return usual if self.fft_shifts is None else self.fft_shifts

    def check_allocation(self, n_prb: int, rb_start: int) -> None:
        """Raise `InputError` unless an allocation is legal on the carrier."""
        if n_prb not in (legal := self.carrier.allocations()):
            raise hwmodel.InputError(
                f"n_prb = {n_prb} must be at most n_rb = {self.n_rb}, with no prime factor above "
                f"5: one of {', '.join(map(str, legal))}."
            )
        if rb_start + n_prb > self.n_rb:
            raise hwmodel.InputError(
                f"rb_start = {rb_start} and n_prb = {n_prb} reach beyond the carrier's "
                f"n_rb = {self.n_rb} resource blocks."
            )

    @model_validator(mode="after")
    def _check_receiver(self) -> Self:
        self.formats.signals()
        size = self.carrier.fft_size
        if self.advance > (prefix := 9 * size // 128):
            raise hwmodel.InputError(
                f"window_advance = {self.advance} must be at most the prefix of {prefix} samples."
            )
        if len(self.shifts) != len(radices := kernels.Datapath.radices(size)):
            raise hwmodel.InputError(
                f"fft_shifts needs one value for each pass of the FFT of {size}, whose radices are "
                f"{radices}, but has {len(self.shifts)}."
            )
        return self


class GrantParams(ReceiverParams):
    """A receiver, and the transmission that it expects."""

    n_prb: int | None = None
    """The allocated resource blocks, with no prime factor above 5. By default all."""
    rb_start: int = Field(0, ge=0)
    """The lowest of them."""
    qm: Literal[2, 4, 6] = 2
    """Bits a symbol: QPSK, 16QAM or 64QAM."""
    cell_id: int = Field(1, ge=0, le=503)
    """The physical cell identity."""
    delta_ss: int = Field(0, ge=0, le=29)
    """The cell's offset of the sequence-shift pattern."""
    cyclic_shift: int = Field(0, ge=0, le=7)
    """The cell's field for the reference signal's cyclic shift."""
    dci_shift: int = Field(0, ge=0, le=7)
    """The grant's field for it."""
    group_hopping: bool = False
    """Whether the reference signal's group changes from slot to slot."""
    sequence_hopping: bool = False
    """Whether its base sequence does, from 6 resource blocks on and without group hopping."""

    @property
    def prbs(self) -> int:
        """`n_prb`, or its default."""
        return self.n_rb if self.n_prb is None else self.n_prb

    def reference_signal(self) -> ReferenceSignal:
        """Return the reference signal of these settings."""
        names = set(ReferenceSignal.__dataclass_fields__) - {"n_prb"}
        return ReferenceSignal(self.prbs, **self.model_dump(include=names))

    @model_validator(mode="after")
    def _check_grant(self) -> Self:
        self.check_allocation(self.prbs, self.rb_start)
        return self


class LtePuschParams(GrantParams):
    """The parameters of `lte-pusch`."""

    rms: float = Field(4096.0, gt=0, le=1e6)
    """In a link: the rms magnitude to which each received subframe is scaled, in units of the
    samples."""
    delay_samples: int = Field(0, ge=-2048, le=2048)
    """In a link: how late each subframe arrives."""
    cfo_hz: float = Field(0.0, ge=-7500, le=7500)
    """In a link: the offset of the received carrier."""
    float_stages: list[StageName] = Field(default_factory=list)
    """The stages that stay in floating point when the others are fixed."""
