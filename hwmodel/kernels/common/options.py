"""What a BCJR decoder does: the options of docs/blocks/turbo-decoder.md, resolved."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from hwmodel.errors import InputError, check_count, shown
from hwmodel.fixed import Format, Scaling
from hwmodel.kernels.common.bits import CRC_POLYNOMIALS
from hwmodel.kernels.common.maxstar import Staircase, checked_correction, staircase

Algorithm = Literal["max-log", "log-map", "table"]
EarlyStop = Literal["none", "crc", "agreement"]
LaneType = Literal["auto", "int8", "int16", "int32"]
Engines = Literal[1, 2, 4, 8]

MIN_BITS, MAX_BITS = 3, 24
MAX_STEPS = 1 << 20
MIN_SEGMENT = 64


def check_signal(name: str, format: Format) -> Format:
    """Return a format that the kernels can hold, and refuse any other."""
    if not (format.signed and MIN_BITS <= format.bits <= MAX_BITS):
        raise InputError(
            f"formats.{name} = {format} must be signed and have {MIN_BITS} to {MAX_BITS} bits."
        )
    return format


@dataclass(frozen=True)
class Signals:
    """The format of each signal. A `metric` that wraps means modulo normalisation."""

    llr: Format
    prior: Format
    extrinsic: Format
    metric: Format
    posterior: Format

    def __post_init__(self) -> None:
        for name, format in vars(self).items():
            check_signal(name, format)


@dataclass(frozen=True)
class DecoderOptions:
    """The options of a `Decoder`. With no `signals` it computes in float32."""

    algorithm: Algorithm = "max-log"
    correction: tuple[float, ...] = ()
    correction_step: float = 0.5
    scaling: tuple[Scaling, ...] = (Scaling(1.0),)
    window: int | None = None
    training: int = 0
    use_previous: bool = False
    """Whether a window starts from the metrics of the previous iteration."""
    early_stop: EarlyStop = "none"
    crc: str | None = None
    parity_output: bool = False
    signals: Signals | None = None
    llr_gain: float = 1.0
    lane_type: LaneType = "auto"
    salvage_only: bool = False
    """Whether only frames that run every iteration get `coded_llr` and `state`. Those of the
    others are then undefined, which saves time."""
    engines: int = 1
    """How many segments of a half-iteration run side by side, at most."""

    def __post_init__(self) -> None:
        check_count("window", 1 if self.window is None else self.window, 1, MAX_STEPS)
        check_count("training", self.training, 0, MAX_STEPS)
        check_count("engines", self.engines, 1, max(get_args(Engines)))
        scalings = {type(entry) for entry in self.scaling} if type(self.scaling) is tuple else None
        stops = self.early_stop == "crc"
        for name, holds, rule in (
            ("algorithm", self.algorithm in get_args(Algorithm), get_args(Algorithm)),
            ("early_stop", self.early_stop in get_args(EarlyStop), get_args(EarlyStop)),
            ("lane_type", self.lane_type in get_args(LaneType), get_args(LaneType)),
            ("crc", self.crc in CRC_POLYNOMIALS or not (stops or self.crc), (*CRC_POLYNOMIALS,)),
            ("engines", self.engines in get_args(Engines), "1, 2, 4 or 8"),
            ("scaling", scalings == {Scaling}, "a tuple of at least one Scaling"),
            ("llr_gain", 0 < self.llr_gain < math.inf, "above 0 and finite"),
        ):
            if not holds:
                wanted = rule if isinstance(rule, str) else f"one of {', '.join(rule)}"
                raise InputError(f"{name} must be {wanted}, not {shown(getattr(self, name))}.")
        if self.algorithm == "table":
            checked_correction(self.correction, self.correction_step)

    def segments(self, k: int) -> int:
        """Return how many engines work on a frame of k information bits.

        >>> [DecoderOptions(engines=8).segments(k) for k in (40, 128, 504, 512)]
        [1, 2, 4, 8]
        """
        counts = [n for n in get_args(Engines) if n <= self.engines and k % n == 0]
        return int(max((n for n in counts if k >= n * MIN_SEGMENT), default=1))

    def staircase(self) -> Staircase:
        """Return the correction of max* as steps. Float log-MAP and max-log have none."""
        fraction = self.signals.metric.fraction if self.signals else None
        return staircase(self.algorithm, self.correction, self.correction_step, fraction)
