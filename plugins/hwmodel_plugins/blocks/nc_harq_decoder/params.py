"""The parameters of the block `nc-harq-decoder`."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel_plugins.blocks.sizes import HardwareTurbo
from hwmodel_plugins.codes.code_blocks import CodeBlocks
from hwmodel_plugins.codes.lte_transport_params import TransportFormats
from hwmodel_plugins.codes.lte_turbo import BlockSize, CrcName
from hwmodel_plugins.combiners.iterative import OptionName
from hwmodel_plugins.combiners.iterative_receiver import IterativeReceiver
from hwmodel_plugins.combiners.messages import BoxPlusRule, MessageFormat, Messages
from hwmodel_plugins.combiners.nc_receiver import NcReceiver

_DEFAULTS: dict[str, dict[str, Any]] = {
    "recommended": {"damping": 0.25, "aided": True, "third_decoder": True},
    "iterative": {"damping": 0.5, "option": "I", "inner": 1, "outer": 8},
}


class JointFormats(TransportFormats):
    """The formats of a transport block's decoder, and that of the messages."""

    message: FormatSpec = Field(default_factory=FormatSpec)


class NcHarqDecoderParams(HardwareTurbo):
    """The parameters of `nc-harq-decoder`. Counts of iterations are those of most frames."""

    mode: Literal["recommended", "iterative"] = "recommended"
    """The receiver of nc-cc and nc-ir, or that of iterative-nc-cc and iterative-nc-ir."""
    k: BlockSize = 1056
    """The K of most frames. By default `k_max`, or 1056."""
    k_max: BlockSize = 1056
    """The largest K that the hardware takes. By default `k`."""
    iterations: int = Field(8, ge=1, le=kernels.MAX_ITERATIONS)
    """The most iterations of a plain decode."""
    crc: CrcName = "24A"
    """The CRC that ends the K bits of packets i and j."""
    damping: float | None = Field(None, gt=0, le=1)
    """The share of what a decoder adds that goes into its message. By default 0.25, and 0.5 in
    mode "iterative"."""
    aided: bool | None = None
    """For "recommended": whether i and j help to decode k, as in nc-ir. By default they do."""
    third_decoder: bool | None = None
    """For "recommended": whether k is decoded at all. By default it is."""
    option: OptionName | None = None
    """For "iterative": what is interleaved. By default "I"."""
    inner: int | None = Field(None, ge=1, le=kernels.MAX_ITERATIONS)
    """For "iterative": N_H. By default 1."""
    outer: int | None = Field(None, ge=1, le=kernels.MAX_ITERATIONS)
    """For "iterative": N_V. By default 8."""
    box_plus: BoxPlusRule = Field(default_factory=BoxPlusRule)
    """{ rule, ... } as for the block `box-plus`."""
    formats: JointFormats = Field(default_factory=JointFormats)
    """The formats of llr, buffer, message, prior, extrinsic, metric and posterior."""

    @model_validator(mode="after")
    def _resolve_mode(self) -> Self:
        of_mode = _DEFAULTS[self.mode]
        for name in {name for defaults in _DEFAULTS.values() for name in defaults}:
            if getattr(self, name) is None:
                setattr(self, name, of_mode.get(name))
            elif name not in of_mode:
                raise hwmodel.InputError(f"{name} has no effect with mode = '{self.mode}'.")
        self.formats.message.resolve(self.message())
        return self

    def resolve_sizes(self) -> None:
        """Either of `k` and `k_max` defaults to the other."""
        if "k_max" not in self.model_fields_set:
            self.k_max = self.k
        super().resolve_sizes()

    def message(self) -> Format:
        """Return the format of the messages."""
        buffer = self.formats.resolve(self.normalisation).llr
        return MessageFormat(message=self.formats.message).resolve(buffer)

    def messages(self, k: int, iterations: int) -> Messages:
        """Return the arithmetic of the receiver for one frame."""
        options, llr = self.options("fixed"), self.formats.llr.resolve(self.message())
        wiring, crc = kernels.Wiring.lte(k), self.crc or "24A"
        code = CodeBlocks.single("lte-turbo", wiring, options, iterations, crc, llr)
        return Messages(code, self.damping or 1.0, self.box_plus, self.message())

    def recommended(self, messages: Messages) -> NcReceiver:
        """Return the receiver of that mode."""
        return NcReceiver(messages, bool(self.aided), bool(self.third_decoder))

    def iterative(self, messages: Messages, inner: int, outer: int) -> IterativeReceiver:
        """Return the receiver of that mode."""
        return IterativeReceiver(messages, self.option or "none", inner, outer)
