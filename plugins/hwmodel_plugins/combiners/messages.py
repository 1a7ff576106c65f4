"""What the joint decoders share; docs/blocks/nc-harq-decoder.md gives the arithmetic."""

import functools
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes.formats import resolve
from hwmodel_plugins.combiners.common import plain_decode

_REPORTED: dict[str, dict[str, Any]] = {
    "message": {"signal": "combiner.message"},
    "prior": {"signal": "code.prior"},
    "buffer": {"signal": "buffer", "place": "joint decoder"},
}


class BoxPlusRule(hwmodel.Params):
    """How box-plus is computed."""

    rule: kernels.BoxPlusRule = "min-sum"
    """How the magnitude of the result is found."""
    offset: float | None = None
    """For "offset-min-sum": what is taken off the magnitude, in LLR units. By default 0.5."""
    scaling: float | str | None = None
    """For "scaled-min-sum": a factor, or shift terms such as "x-(x>>2)". By default 0.75."""
    correction: list[float] | None = None
    """For "table": the correction in each bin, in LLR units. By default, 8 bins."""
    correction_step: float = 0.5
    """For "table": the width of a bin."""

    @model_validator(mode="after")
    def _resolve_rule(self) -> Self:
        unit = self.unit(None)
        if self.rule == "offset-min-sum":
            self.offset = unit.offset
        if self.rule == "scaled-min-sum" and self.scaling is None:
            self.scaling = unit.scaling.factor
        if self.rule == "table":
            self.correction = kernels.checked_correction(self.correction, self.correction_step)
        return self

    def unit(self, format: Format | None) -> kernels.BoxPlus:
        """Return the kernel, which is bit-true if there is a format."""
        options = {name: getattr(self, name) for name in BoxPlusRule.model_fields}
        return kernels.BoxPlus(format=format, **options)


class MessageFormat(hwmodel.Params):
    """The format of the values that decoders exchange."""

    message: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self, buffer: Format) -> Format:
        """Return the format: by default, as wide as the soft buffer."""
        default = Format(buffer.bits, buffer.fraction, overflow="symmetric")
        return resolve(self.message.model_copy(), "message", default)


class NetworkCodingParams(hwmodel.Params):
    """The parameters of every combiner that sends the sum of two packets."""

    box_plus: BoxPlusRule = Field(default_factory=BoxPlusRule)
    """{ rule, ... } as for the block `box-plus`."""
    formats: MessageFormat = Field(default_factory=MessageFormat)
    """The format of message, for fixed point. By default that of the soft buffer."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the receiver follows."""


@functools.lru_cache(maxsize=16)
def _unit(rule: str, format: Format | None) -> kernels.BoxPlus:
    """A receiver is made for every slot, and its box-plus takes long to plan."""
    return BoxPlusRule.model_validate_json(rule).unit(format)


class Messages:
    """Forms sums and box-plus in a code's arithmetic."""

    def __init__(
        self, code: hwmodel.MotherCode, damping: float, rule: BoxPlusRule, message: Format | None
    ) -> None:
        self.code, self.damping = code, damping
        self._formats = {**code.formats, "message": message}
        written = rule.model_dump_json(include=set(BoxPlusRule.model_fields))
        self.box_plus = _unit(written, message).soft
        if message and damping * 256 % 1:
            raise hwmodel.InputError(
                f"damping = {damping:g} cannot be done exactly in fixed point: it must be a "
                f"multiple of 1/256. Try {max(round(damping * 32), 1) / 32:g}."
            )

    def mix(
        self,
        signal: str,
        meter: hwmodel.Meter,
        *terms: tuple[float, Soft],
        among: Any = slice(None),
    ) -> Soft:
        """Return a weighted sum as a signal, and count its saturations."""
        total = kernels.mix(self._formats.get(signal), *terms, **_REPORTED[signal])
        meter.count({signal: total.tally}, among)
        return total

    def damped(self, meter: hwmodel.Meter, given: Soft, output: Soft) -> Soft:
        """Return a decoder's input plus a share of what it added, as a message."""
        return self.mix("message", meter, (1 - self.damping, given), (self.damping, output))

    def cancel(
        self, direct: Soft, network_coded: Soft, partner: NDArray[np.uint8], meter: hwmodel.Meter
    ) -> hwmodel.Attempt:
        """Decode packets whose partners' codewords are known."""
        total = self.mix("buffer", meter, (1.0, direct), (1.0, network_coded.flipped(partner)))
        return plain_decode(self.code, total, meter)
