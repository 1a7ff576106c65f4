"""Recordings of I/Q samples: SigMF, raw interleaved values, and arrays."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown
from hwmodel.files.arrays import holds_arrays, read_array, read_raw
from hwmodel.files.text import read_bytes, read_json

MAX_VALUES = 20_000_000
MAX_BYTES = 2**28
MAX_ANTENNAS = 8

_RAW_TYPES = {
    **dict.fromkeys((".cs16", ".ci16", ".sc16", ".int16", ".i16", ".s16"), "int16"),
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".float32", ".f32"), "float32"),
}


class Recording(NamedTuple):
    """The `(antennas, samples)` values of one file, in its own units."""

    iq: NDArray[np.complex128]
    sample_rate_hz: float | None = None


def read_recording(
    path: Path, dtype: str | None = None, channels: int | None = None, variable: str | None = None
) -> Recording:
    """Read a file. `dtype` and `channels` describe a raw one, and `variable` picks an array."""
    options = {"dtype": dtype, "channels": channels, "variable": variable}
    content = read_bytes(path, MAX_BYTES)
    if ".sigmf" in "".join(path.suffixes[-2:]).lower():
        _refuse_options("a SigMF recording", options)
        return _sigmf(path)
    if holds_arrays(content):
        _refuse_options("an array", options | {"variable": None})
        return Recording(by_antenna(read_array(content, variable, MAX_VALUES, "iufc")))
    _refuse_options("a raw file", {"variable": variable})
    dtype, count = dtype or _RAW_TYPES.get(path.suffix.lower()), channels or 1
    if dtype is None:
        raise InputError(
            "it is neither SigMF nor an array. For raw interleaved samples, give their type with "
            "--dtype int16 or --dtype float32."
        )
    values = read_raw(content, dtype, MAX_VALUES)
    if values.dtype.kind == "u":
        raise InputError(f"samples are signed, so dtype cannot be {dtype}.")
    if len(values) % (2 * count):
        raise InputError(
            f"its length of {len(values):,} values is not a whole number of samples, which have "
            f"{2 * count} values each."
        )
    return Recording(_paired(values).reshape(-1, count).T)


def by_antenna(array: NDArray[Any]) -> NDArray[np.complex128]:
    """Return `(antennas, samples)` from whichever layout an array has.

    Real values are I and Q in turn, or two columns. The shorter of two axes counts the antennas,
    and three axes are `(subframes, antennas, samples)`.

    >>> by_antenna(np.array([[1, 2, 3, 4, 5, 6]])).tolist()
    [[(1+2j), (3+4j), (5+6j)]]
    """
    if array.dtype.kind != "c" and array.ndim > 1 and array.shape[-1] == 2:
        array = _paired(array)[..., 0]
    table = np.atleast_2d(array)
    if table.ndim == 3:
        table = table.swapaxes(0, 1).reshape(table.shape[1], len(table) * table.shape[2])
    elif table.ndim == 2 and len(table) > table.shape[1]:
        table = table.T
    is_real = table.dtype.kind != "c"
    if table.ndim != 2 or len(table) > MAX_ANTENNAS or (is_real and table.shape[1] % 2):
        raise InputError(
            f"its shape {array.shape} is not that of samples. Give a row or a column for each "
            "antenna, of complex values or of I and Q in turn."
        )
    return _paired(table) if is_real else table.astype(np.complex128)


def _paired(values: NDArray[Any]) -> NDArray[np.complex128]:
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(values, np.float64).view(np.complex128)


def _refuse_options(kind: str, options: dict[str, Any]) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise InputError(f"{given[0]} has no effect on {kind}. Leave it out.")


def _sigmf(path: Path) -> Recording:
    import sigmf

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix in (".sigmf-meta", ".sigmf-data"):
                # The library's own reader takes only UTF-8 with no byte order mark.
                meta = path.with_suffix(".sigmf-meta")
                metadata = read_json(meta, MAX_BYTES)
                data = sigmf.sigmffile.get_dataset_filename_from_metadata(meta, metadata)
                read_bytes(Path(data or path.with_suffix(".sigmf-data")), MAX_BYTES)
                file = sigmf.SigMFFile(metadata, data)
            else:
                file = sigmf.fromfile(path)
            if not str(kind := file.get_global_field("core:datatype")).startswith("c"):
                raise InputError(f"its datatype is {shown(kind)}, but I/Q samples are complex.")
            if (count := 2 * file.sample_count * file.num_channels) > MAX_VALUES:
                raise InputError(f"its {count:,} values are over the limit of {MAX_VALUES:,}.")
            iq = file.read_samples().astype(np.complex128).reshape(-1, file.num_channels).T
            rate = file.get_global_field("core:sample_rate")
            return Recording(iq, None if rate is None else float(rate))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The library raises many kinds of error for a damaged recording.
        raise InputError(f"it cannot be read as SigMF: {error}") from None
