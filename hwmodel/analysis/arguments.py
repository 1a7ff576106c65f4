"""The arguments that both analyses take."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hwmodel.errors import InputError, check_count, shown
from hwmodel.files import csv_text, json_bytes
from hwmodel.sim import Experiment
from hwmodel.sim.sweeps import SWEEP_LIMITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_FRAMES = 10**7


def sweep_value(experiment: Experiment, at: float | None) -> float:
    """Return the value that was asked for, or the middle one of the sweep."""
    if at is None:
        return experiment.sweep_values[(len(experiment.sweep_values) - 1) // 2]
    low, high = SWEEP_LIMITS
    if isinstance(at, bool) or not isinstance(at, numbers.Real) or not low <= float(at) <= high:
        raise InputError(f"at must be an SNR from {low:g} to {high:g} dB, not {shown(at)}.")
    return float(at) + 0.0


def frame_count(frames: int | None, default: int, least: int = 1) -> int:
    """Return the number of frames that was asked for, or the default."""
    if frames is None:
        return max(default, least)
    return check_count("frames", frames, least, MAX_FRAMES)


def analysis_files(
    names: Sequence[str], figure: "Figure", rows: Iterable[Mapping[str, Any]], whole: Any
) -> dict[str, bytes]:
    """Return what `out` receives, under three names: a figure, a table and the JSON."""
    from hwmodel.sim.figures import svg_text

    contents = svg_text(figure, names[0]).encode(), csv_text(rows).encode(), json_bytes(whole)
    return dict(zip(names, contents, strict=True))
