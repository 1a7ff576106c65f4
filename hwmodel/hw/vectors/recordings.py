"""Vectors from the I/Q samples that a user recorded."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, blamed_on, check_count
from hwmodel.files.recordings import MAX_ANTENNAS, Recording, by_antenna, read_recording
from hwmodel.fixed import as_numbers
from hwmodel.fixed.arrays import refuse_any
from hwmodel.hw.vectors.captures import Source
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Stimulus

_FULL_SCALE = 2**15
_USUAL_RMS = 2**12
_RATE_TOLERANCE = 1e-4


def vectors_from_iq(
    block: Block,
    sources: Source | Sequence[Source],
    *,
    dtype: str | None = None,
    channels: int | None = None,
    variable: str | None = None,
    sample_rate_hz: float | None = None,
) -> VectorSet:
    """Run recorded samples, from files or arrays, through a block's model.

    Several sources are the antennas of one recording. `dtype` is the type of a raw file's values,
    and `channels` the antennas that take turns in it. `variable` picks an array of a `.mat` or
    `.npz` file. `sample_rate_hz` is checked against the block's, as a SigMF recording's own is.
    """
    if block.sample_rate_hz is None:
        raise InputError(f"block '{block.name}' takes no I/Q samples.")
    if channels is not None:
        check_count("channels", channels, 1, MAX_ANTENNAS)
    antennas, names = list[NDArray[np.complex128]](), list[str]()
    for source in [sources] if isinstance(sources, str | Path | np.ndarray) else sources:
        path = Path(source) if isinstance(source, str | Path) else None
        names.append(path.name if path else "array")
        with blamed_on(path or "the array"):
            if path:
                iq, rate = read_recording(path, dtype, channels, variable)
            else:
                iq, rate = Recording(by_antenna(as_numbers(source, "iq", "iufc")))
            for stated in (rate, sample_rate_hz):
                _check_rate(stated, block.sample_rate_hz)
            if not iq.size:
                raise InputError("its length is 0 samples.")
            rule = "A sample is a finite number. If the file is raw, check its dtype."
            refuse_any(~(np.abs(iq) < 1e30), iq, "iq", rule)
            if antennas and len(antennas[0]) != iq.shape[1]:
                raise InputError(
                    f"its length is {iq.shape[1]:,} samples, but that of {names[0]} is "
                    f"{len(antennas[0]):,}. Several files are the antennas of one recording."
                )
            antennas += list(iq)
    if not antennas:
        raise InputError("give at least one file or array of samples.")
    samples, name = np.array(antennas), ", ".join(names)
    exponent = _exponent(samples)
    with blamed_on(name):
        frames = list(block.from_iq(samples * 2.0**exponent))
    how = f"{len(antennas)} antenna{'s' * (len(antennas) > 1)}" + f", times 2^{exponent}" * bool(
        exponent
    )
    labelled = (Stimulus(f"{name} ({how}): frame {i}", frame) for i, frame in enumerate(frames))
    return VectorSet.from_stimuli(block, labelled)


def _check_rate(stated: float | None, needed: float) -> None:
    if stated is not None and not abs(stated / needed - 1) <= _RATE_TOLERANCE:
        raise InputError(
            f"its sample rate is {stated / 1e6:g} MHz, but the block takes {needed / 1e6:g} MHz. "
            "Resample it, or set the block's carrier."
        )


def _exponent(iq: NDArray[np.complex128]) -> int:
    """Return the power of two that turns the values into 16-bit codes."""
    parts = np.stack([iq.real, iq.imag])
    for exponent in (0, 15):
        codes = np.ldexp(parts, exponent)
        if (codes == np.rint(codes)).all() and np.abs(codes).max() <= _FULL_SCALE:
            return exponent
    return round(math.log2(_USUAL_RMS / max(np.sqrt(np.mean(np.abs(iq) ** 2)), 1e-100)))
