"""The reference RTL of `nb-ldpc-decoder`, with its parameters taken from the model's."""

from collections import Counter
from collections.abc import Sequence

import hwmodel
from hwmodel import Format
from hwmodel_plugins.blocks.reference import (
    format_parameters,
    packed,
    reference_rtl,
    scaling_parameters,
    unsupported,
)

_BLOCK = "nb-ldpc-decoder"
_MAX_COLUMNS = 2**20
_MAX_ENTRIES = 2**15


def nb_ldpc_decoder_rtl(
    *,
    n: int,
    m: int,
    q: int,
    polynomial: int,
    entries: Sequence[tuple[int, int, int]],
    llr: Format,
    message: Format,
    posterior: Format,
    algorithm: str,
    schedule: str,
    list_length: int,
    offset_code: int,
    scaling: hwmodel.fixed.Scaling,
    early_stop: bool,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks.

    `entries` are sorted (row, column, value), and the formats are unsigned. A `list_length` of `q`
    means no list. `offset_code` is in codes of `message`.
    """
    if schedule != "layered":
        raise unsupported(_BLOCK, f"schedule = '{schedule}'")
    if algorithm not in ("ems", "min-max"):
        raise unsupported(_BLOCK, f"algorithm = '{algorithm}'")
    if not 0 < len(entries) <= _MAX_ENTRIES or n > _MAX_COLUMNS:
        raise unsupported(
            _BLOCK,
            f"a {m} x {n} matrix with {len(entries):,} entries; it takes 1 to {_MAX_ENTRIES:,} "
            f"entries in at most {_MAX_COLUMNS:,} columns",
        )
    parameters: dict[str, int | str] = {
        "Q": q,
        "POLYNOMIAL": polynomial,
        "N": n,
        "ENTRIES": len(entries),
        "ROW_WEIGHT": max(Counter(row for row, _, _ in entries).values()),
        "COLUMN_WEIGHT": max(Counter(column for _, column, _ in entries).values()),
        "MATRIX": _matrix(entries),
        **format_parameters("LLR", llr, rounds=False),
        **format_parameters("MSG", message),
        **format_parameters("POST", posterior),
        "MIN_MAX": int(algorithm == "min-max"),
        "LIST_LENGTH": list_length,
        "OFFSET": offset_code,
        **scaling_parameters([scaling]),
        "EARLY_STOP": int(early_stop),
    }
    # Costs always saturate, and one scaling serves every iteration.
    for name in ("LLR_OVERFLOW", "MSG_OVERFLOW", "POST_OVERFLOW", "SCALE_ENTRIES"):
        del parameters[name]
    return reference_rtl("nb_ldpc_decoder", streams, parameters)


def _matrix(entries: Sequence[tuple[int, int, int]]) -> str:
    """Return a word for each entry: whether it ends its row, its column and its value."""
    ends = {row: column for row, column, _ in entries}
    words = [(ends[row] == column) << 28 | column << 8 | value for row, column, value in entries]
    return packed(words, 32)
