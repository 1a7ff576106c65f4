"""The reference RTL of `multiuser-decoder`, with its parameters taken from the model's."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed
from hwmodel_plugins.blocks import reference

_MAX_USERS = 4
_MAX_GRID_BITS = 56


def multiuser_decoder_rtl(
    matrix: NDArray[Any],
    llr: hwmodel.Format,
    extrinsic: hwmodel.Format,
    stairs: Sequence[tuple[float, float]],
    scaling: fixed.Scaling,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks."""
    users, grid = len(matrix), max(llr.fraction, extrinsic.fraction)
    if not 2 <= users <= _MAX_USERS:
        raise reference.unsupported("multiuser-decoder", f"K = {users}, only 2 to {_MAX_USERS}")
    if any(word.bits + grid - word.fraction > _MAX_GRID_BITS for word in (llr, extrinsic)):
        raise reference.unsupported(
            "multiuser-decoder", f"inputs of over {_MAX_GRID_BITS} bits on the grid"
        )
    rows = [sum(int(bit) << k for k, bit in enumerate(row)) for row in matrix]
    parameters: dict[str, int | str] = {
        "USERS": users,
        "MATRIX": reference.packed(rows, _MAX_USERS),
        **reference.format_parameters("LLR", llr, rounds=False),
        **reference.format_parameters("EXT", extrinsic),
        **reference.scaling_parameters([scaling]),
        **reference.correction_parameters(stairs),
    }
    del parameters["SCALE_ENTRIES"]
    spare = range(users, _MAX_USERS)
    return reference.reference_rtl(
        "multiuser_decoder",
        streams,
        parameters,
        ties={f"in_{name}{k}_i": 0 for name in ("direct", "relayed", "prior") for k in spare},
        unused=tuple(f"out_extrinsic{k}_o" for k in spare),
    )
