"""The parameters of the block `nr-ldpc-decoder`."""

from typing import Self

from pydantic import Field, model_validator

from hwmodel_plugins.blocks.nr_codes import NrSizes, PerBeat
from hwmodel_plugins.blocks.settings import Settings
from hwmodel_plugins.codes.nr_ldpc import NrLdpcParams

SETTINGS = ("bg", "z", "layers", "f", "iterations")


class NrLdpcDecoderParams(NrSizes, NrLdpcParams):
    """Those of the code `nr-ldpc`, which most frames have, and the reference RTL's shape."""

    lanes: int = Field(128, ge=1, le=384)
    """The checks that the reference RTL works on at once, of which at most `z_max` are built. It
    trades area for speed, and changes no result."""
    values_per_beat: PerBeat = 16
    """On the reference RTL's `in` and `out`."""

    @model_validator(mode="after")
    def _resolve_layers(self) -> Self:
        self.layers = self.codeword()[1]
        return self

    def usual(self) -> Settings:
        """Return the settings of most frames."""
        return {name: getattr(self, name) for name in SETTINGS}
