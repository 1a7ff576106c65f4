"""The parameters and the grant that the PUSCH blocks share."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format
from hwmodel_plugins.blocks.parts import Parts, require_modelled
from hwmodel_plugins.codes.formats import LlrFormat
from hwmodel_plugins.modulators.pusch.params import GrantParams, PuschFormats

Grant = dict[str, int]
"""What changes from one subframe to the next."""

GRANT_BITS = {
    "n_prb": 7,
    "rb_start": 7,
    "qm": 3,
    "cell_id": 9,
    "subframe": 4,
    "delta_ss": 5,
    "cyclic_shift": 3,
    "dci_shift": 3,
    "group_hopping": 1,
    "sequence_hopping": 1,
    "rnti": 16,
}
LARGEST = {name: (1 << bits) - 1 for name, bits in GRANT_BITS.items()} | {
    "cell_id": 503,
    "subframe": 9,
    "delta_ss": 29,
}
"""The largest value of each field, apart from the limits of the carrier."""


class FrontEndFormats(PuschFormats, LlrFormat):
    """The modulator's formats, and that of the descrambled values."""


class PuschParams(GrantParams):
    """The parameters of the PUSCH blocks. Their grant is that of captures and the first frame."""

    antennas: int = Field(2, ge=1, le=4)
    """The receive antennas."""
    subframe: int = Field(0, ge=0, le=9)
    """The subframe's number in its radio frame."""
    rnti: int = Field(61, ge=0, le=65535)
    """The terminal's identity, on which the scrambling depends."""
    allocations: Literal["all"] | list[int] = "all"
    """The values of n_prb that the stimuli have beside the parameter's."""
    formats: FrontEndFormats = Field(default_factory=FrontEndFormats)
    """The formats of the signals from samples to demapped, and of the descrambled llr."""

    @model_validator(mode="after")
    def _check_allocations(self) -> Self:
        self.llr_format()
        for n_prb in self.tried_allocations():
            self.check_allocation(n_prb, 0)
        return self

    def llr_format(self) -> Format:
        """Return the format of the descrambled values."""
        return self.formats.resolve()

    def tried_allocations(self) -> list[int]:
        """Return `n_prb` and `allocations` as one list."""
        more = self.carrier.allocations() if self.allocations == "all" else self.allocations
        return sorted({self.prbs, *more})

    def grant(self) -> Grant:
        """Return the grant that the parameters give."""
        return {name: int(getattr(self, name) or 0) for name in GRANT_BITS} | {"n_prb": self.prbs}

    def checked_grant(self, grant: Grant) -> Grant:
        """Return some fields of a grant, if the hardware takes them."""
        self.check_allocation(grant["n_prb"], grant.get("rb_start", 0))
        if grant.get("qm", 2) not in (2, 4, 6):
            raise hwmodel.InputError(f"qm = {grant['qm']} must be 2, 4 or 6.")
        for name, value in grant.items():
            if value > LARGEST[name]:
                raise hwmodel.InputError(f"{name} = {value} must be at most {LARGEST[name]}.")
        return grant


def of_experiment(parts: Parts, block: str) -> dict[str, Any]:
    """Return the parameters that follow from an experiment's modulator and channel."""
    require_modelled(parts, block, "modulator")
    params = parts["modulator"].params
    if params.float_stages:
        raise hwmodel.InputError("modulator.float_stages keeps a part of the receiver in float.")
    values: dict[str, Any] = params.model_dump(mode="json", include={*GrantParams.model_fields})
    return values | {"antennas": getattr(parts["channel"].params, "antennas", 1)}


def of_transport(parts: Parts, values: Mapping[str, Any]) -> dict[str, Any]:
    """Add to those what the descrambler takes from the code."""
    code = parts["code"]
    if not code.has_block("pusch-descrambler"):
        raise hwmodel.InputError(f"it does not model the code '{code.name}'.")
    params, llr = code.params, code.input_formats["llr"]
    for holds, rule in (
        (params.interleave and params.n_symb == 12, "code.interleave = true, over 12 symbols"),
        (
            params.scrambling and params.scrambling.cell_id == values["cell_id"],
            "code.scrambling, with the modulator's cell_id",
        ),
        (code.llr_gain == 1, "code.llr_gain = 1"),
        (llr.overflow == "symmetric", "symmetric overflow in code.formats.llr"),
    ):
        if not holds:
            raise hwmodel.InputError(f"it needs {rule}.")
    return {**values, "rnti": params.scrambling.rnti, "formats": values["formats"] | {"llr": llr}}
