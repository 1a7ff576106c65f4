"""How near a design's outputs are to a model's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.files import csv_text
from hwmodel.interfaces import Block


class Compared(NamedTuple):
    """The codes of one field in one frame."""

    model: NDArray[np.int64]
    design: NDArray[np.int64]


Frame = Mapping[str, Compared]
"""By key."""

MAX_TABLE_ROWS = 100_000


def agreement(frames: Sequence[Frame], block: Block) -> dict[str, dict[str, Any]]:
    """Return the figures of each field that differs; docs/reference/files.md describes them."""
    figures = {}
    with_signs = {f"{s.name}.{n}" for s in block.streams for n, f in s.fields.items() if f.signed}
    for key in frames[0]:
        model, design = map(np.concatenate, zip(*(frame[key] for frame in frames), strict=True))
        if (errors := (design - model)[design != model]).size:
            same_signs = float(np.mean((model < 0) == (design < 0))) if key in with_signs else None
            figures[key] = {
                "values": len(model),
                "equal": 1 - len(errors) / len(model),
                "equal_signs": same_signs,
                "median_error": int(np.quantile(np.abs(errors), 0.5, method="lower")),
                "largest_error": int(np.abs(errors).max()),
                "mean_error": float(errors.sum() / len(model)),
            }
    return figures


def agreement_lines(figures: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Put `agreement` into words. Shares are rounded down, so that 100 % means all."""
    lines = []
    for key, field in figures.items():
        line = f"{key}: {_percent(field['equal'])} of {field['values']:,} values are equal"
        if field["equal_signs"] is not None:
            line += f", and {_percent(field['equal_signs'])} of their signs"
        lines.append(
            f"{line}; the others are off by {field['median_error']} in the median, and by "
            f"{field['largest_error']} at most"
        )
    return lines


def outputs_table(frames: Sequence[Frame]) -> bytes:
    """Return CSV with the design's codes beside the model's. Frames that differ come first."""
    differs = [any((a != b).any() for a, b in frame.values()) for frame in frames]
    rows: list[dict[str, Any]] = []
    for number in sorted(range(len(frames)), key=lambda number: not differs[number]):
        for key, compared in frames[number].items():
            pairs = zip(*(codes[: MAX_TABLE_ROWS - len(rows)] for codes in compared), strict=True)
            rows += [
                {"frame": number, "field": key, "index": i, "model": int(a), "design": int(b)}
                for i, (a, b) in enumerate(pairs)
            ]
    return csv_text(rows).encode()


def _percent(share: float) -> str:
    return f"{np.floor(1000 * share + 1e-9) / 10:g} %"
