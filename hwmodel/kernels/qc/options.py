"""What a decoder of binary LDPC codes does, with every default resolved."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from hwmodel.errors import InputError, shown
from hwmodel.fixed import Format, Scaling
from hwmodel.kernels.common.bits import crc_length
from hwmodel.kernels.common.options import check_signal

_MAX_GAP = 8
_THREE_QUARTERS = Scaling(0.75)

Schedule = Literal["layered", "flooding"]
Stop = Literal["none", "syndrome", "crc"]


@dataclass(frozen=True)
class QcSignals:
    """The format of each signal. With `sticky`, the largest posterior code means certainty."""

    llr: Format
    message: Format
    posterior: Format
    sticky: bool = False

    def __post_init__(self) -> None:
        posterior = self.posterior
        for name in ("llr", "message", "posterior"):
            format = check_signal(name, getattr(self, name))
            if name != "llr" and format.overflow == "wrap":
                raise InputError(f"formats.{name} must saturate, and cannot have overflow 'wrap'.")
            if abs(format.fraction - posterior.fraction) > _MAX_GAP:
                raise InputError(
                    f"the fractional bits of formats.{name} = {format} must be within {_MAX_GAP} "
                    f"of those of formats.posterior = {posterior}."
                )
        if self.gap < 0:
            raise InputError(
                f"formats.message = {self.message} cannot have more fractional bits than "
                f"formats.posterior = {posterior}, to which it is added."
            )
        if self.sticky and posterior.overflow != "symmetric":
            raise InputError("sticky needs formats.posterior to have overflow 'symmetric'.")

    @property
    def gap(self) -> int:
        """How many fractional bits a posterior has beyond those of a message."""
        return self.posterior.fraction - self.message.fraction

    @property
    def largest_message(self) -> int:
        """The largest magnitude of a message, in its own codes. It never exceeds a posterior."""
        return min(self.message.max_code, self.posterior.max_code >> self.gap)


@dataclass(frozen=True)
class QcOptions:
    """The options of a `QcDecoder`. With no `signals` it computes in float32."""

    sum_product: bool = False
    """Whether the checks are exact. Otherwise they are min-sum, with `scaling` and `offset`."""
    schedule: Schedule = "layered"
    scaling: Scaling = _THREE_QUARTERS
    offset: float = 0.0
    early_stop: Stop = "none"
    crc: str | None = None
    """The CRC that ends the information bits."""
    signals: QcSignals | None = None
    llr_gain: float = 1.0

    def __post_init__(self) -> None:
        for name, choices in (("schedule", Schedule), ("early_stop", Stop)):
            if (value := getattr(self, name)) not in get_args(choices):
                raise InputError(f"{name} must be one of {get_args(choices)}, not {shown(value)}.")
        if not (0 <= self.offset < math.inf and 0 < self.llr_gain < math.inf):
            raise InputError("offset must be finite and not negative, and llr_gain above 0.")
        if self.crc or self.early_stop == "crc":
            crc_length(str(self.crc))
        if self.sum_product and self.signals:
            raise InputError(
                "algorithm = 'sum-product' has no fixed-point form. Choose a min-sum algorithm, "
                "or arithmetic 'float'."
            )

    @property
    def offset_code(self) -> int:
        """The offset in codes of `message`."""
        assert self.signals is not None
        steps = self.offset / self.signals.message.step
        return math.floor(min(steps + 0.5, self.signals.posterior.max_code >> self.signals.gap))
