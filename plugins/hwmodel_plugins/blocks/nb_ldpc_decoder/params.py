"""The parameters of the block `nb-ldpc-decoder`."""

from typing import Any, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams

_OF_A_MATRIX = {"matrix", "coefficients", "symbols", "checks", "column_weights", "seed", "parity"}
_OF_A_CODE = {*_OF_A_MATRIX, "steps", "sent_steps"}


class NbLdpcDecoderParams(NbLdpcParams):
    """Those of the code `nb-ldpc`, the matrices that load, and the reference RTL's shape."""

    other_matrices: list[dict[str, Any]] = Field(default_factory=list, max_length=15)
    """Tables such as { symbols = 96, checks = 24 } or { matrix = "h.txt" }. With any, each frame
    brings its matrix on the stream `matrix`, and the largest of all sets the limits."""
    lanes: int | None = Field(None, ge=1)
    """Trades area for speed: the costs that the reference RTL's check node makes in a cycle. A
    power of 2 up to q. By default q, but at most 512 / q. It sizes only "ems" and "min-max"."""
    costs_per_beat: int = Field(1, ge=1, le=256)
    """On the reference RTL's `in` and `out`: a power of 2, of which at most q are used. A sign-off
    takes 16 by default."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        for name, most in (("lanes", self.q or 0), ("costs_per_beat", 256)):
            if most % (count := getattr(self, name) or 1):
                raise hwmodel.InputError(f"{name} must be a power of 2 up to {most}, not {count}.")
        return self

    @model_validator(mode="after")
    def _resolve_others(self) -> Self:
        """Store each table with its defaults and its file's entries, as the first matrix is."""
        for table in self.other_matrices:
            if strays := table.keys() - {*_OF_A_MATRIX, "transposed"}:
                raise hwmodel.InputError(
                    f"a table of other_matrices cannot set {min(strays)}. Its keys are "
                    f"{', '.join(sorted(_OF_A_MATRIX))} and transposed."
                )
        self.other_matrices = [
            params.model_dump(mode="json", include=_OF_A_MATRIX) for params in self.other_codes()
        ]
        return self

    def other_codes(self) -> list[NbLdpcParams]:
        """Return the code of each other matrix, which has this one's field and arithmetic."""
        shared = self.model_dump(mode="json", include={*NbLdpcParams.model_fields} - _OF_A_CODE)
        return [NbLdpcParams.model_validate(shared | table) for table in self.other_matrices]
