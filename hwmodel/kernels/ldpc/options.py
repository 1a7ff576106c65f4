"""What an LDPC decoder does: the options of docs/blocks/nb-ldpc-decoder.md, resolved."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal, get_args

from hwmodel.errors import InputError, check_count, shown
from hwmodel.fixed import Format, Scaling

LdpcAlgorithm = Literal["sum-product", "ems", "bubble-check", "min-max", "trellis-min-max"]
Schedule = Literal["layered", "flooding"]

MIN_COST_BITS, MAX_COST_BITS = 2, 16
_MAX_GAP = 8
_UNSCALED = Scaling(1.0)


@dataclass(frozen=True)
class LdpcSignals:
    """The format of each signal. A signed one becomes the unsigned one with its largest code."""

    llr: Format
    message: Format
    posterior: Format

    def __post_init__(self) -> None:
        for name, given in list(vars(self).items()):
            bits = given.bits - given.signed
            if not MIN_COST_BITS <= bits <= MAX_COST_BITS or given.overflow == "wrap":
                raise InputError(
                    f"formats.{name} = {given} must saturate, and have {MIN_COST_BITS} to "
                    f"{MAX_COST_BITS} bits beside any sign."
                )
            if abs(given.fraction - self.message.fraction) > _MAX_GAP:
                raise InputError(
                    f"the fractional bits of formats.{name} = {given} must be within {_MAX_GAP} "
                    f"of those of formats.message = {self.message}."
                )
            cost = dataclasses.replace(given, bits=bits, signed=False, overflow="saturate")
            object.__setattr__(self, name, cost)


@dataclass(frozen=True)
class LdpcOptions:
    """The options of an `LdpcDecoder`. With no `signals` it computes in float32."""

    algorithm: LdpcAlgorithm = "ems"
    schedule: Schedule = "layered"
    list_length: int | None = None
    offset: float = 0.0
    scaling: Scaling = _UNSCALED
    early_stop: bool = True
    signals: LdpcSignals | None = None
    llr_gain: float = 1.0

    def __post_init__(self) -> None:
        for name, holds, rule in (
            ("algorithm", self.algorithm in get_args(LdpcAlgorithm), get_args(LdpcAlgorithm)),
            ("schedule", self.schedule in get_args(Schedule), get_args(Schedule)),
            ("offset", 0 <= self.offset < math.inf, "finite and not negative"),
            ("llr_gain", 0 < self.llr_gain < math.inf, "above 0 and finite"),
        ):
            if not holds:
                wanted = rule if isinstance(rule, str) else f"one of {', '.join(rule)}"
                raise InputError(f"{name} must be {wanted}, not {shown(getattr(self, name))}.")
        check_count("list_length", 2 if self.list_length is None else self.list_length, 2, 256)
        if self.algorithm == "sum-product" and self.signals:
            raise InputError(
                "algorithm = 'sum-product' has no fixed-point form. Choose 'ems' or 'min-max', or "
                "arithmetic 'float'."
            )
        if self.algorithm == "sum-product" and (self.list_length or self.scaling.factor != 1):
            raise InputError("list_length and scaling have no effect with 'sum-product'.")

    @property
    def offset_code(self) -> int:
        """The offset in codes of `message`."""
        assert self.signals is not None
        message = self.signals.message
        return math.floor(min(self.offset / message.step + 0.5, message.max_code))
