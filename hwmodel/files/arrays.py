"""Arrays in the files of NumPy, MATLAB and HDF5. Nothing is unpickled; sizes come first."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown, suggest

_NPY, _ZIP, _MAT = b"\x93NUMPY", b"PK\x03\x04", b"MATLAB "
_HDF5 = b"\x89HDF"
_MAT_NUMBERS = ("double", "single", "int", "uint")


def holds_arrays(content: bytes) -> bool:
    """Tell a binary array file from text."""
    is_mat = content.startswith(_MAT) and content[126:128] in (b"IM", b"MI")
    return is_mat or content.startswith((_NPY, _ZIP, _HDF5))


def read_array(content: bytes, variable: str | None, most: int, kinds: str = "iuf") -> NDArray[Any]:
    """Return the only array of a `.npy`, `.npz`, `.mat` or HDF5 file, or that named `variable`.

    Its type must be of one of NumPy's `kinds`.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            if content.startswith(_NPY):
                if variable is not None:
                    raise InputError("a .npy file has no variables. Leave the variable out.")
                return _npy(io.BytesIO(content), most, kinds)
            if content.startswith((_HDF5, _MAT + b"7.3")):
                return _hdf5(content, variable, most, kinds)
            if content.startswith(_ZIP):
                return _npz(content, variable, most, kinds)
            return _mat(content, variable, most)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The libraries raise a dozen kinds of error for a damaged file.
        raise InputError(f"it is damaged or cut off: {shown(str(error))}.") from None


class ArrayStream:
    """A row of integers in a `.npy` file, which is read a piece at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        shape, self._dtype = _npy_header(file)
        if len(shape) != 1 or self._dtype.kind not in "iu":
            raise ValueError(f"it holds {self._dtype} of shape {shape}, and not a row of integers.")
        self._file, self._start, self.length = file, file.tell(), shape[0]

    def take(self, count: int) -> NDArray[Any]:
        """Return the next values."""
        return np.frombuffer(self._file.read(count * self._dtype.itemsize), self._dtype, count)

    def rewind(self) -> None:
        """Go back to the first value."""
        self._file.seek(self._start)


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    layout = np.lib.format
    is_first = layout.read_magic(file) == (1, 0)
    header = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
    shape, _, dtype = header(file)
    return shape, dtype


def _npy(file: IO[bytes], most: int, kinds: str) -> NDArray[Any]:
    shape, dtype = _npy_header(file)
    if dtype.kind not in kinds:
        raise InputError(f"it holds {dtype}, and not real numbers.")
    _check_size(shape, most)
    file.seek(0)
    return np.asarray(np.lib.format.read_array(file, allow_pickle=False))


def _npz(content: bytes, variable: str | None, most: int, kinds: str) -> NDArray[Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name[:-4]: 2 for name in archive.namelist() if name.endswith(".npy")}
        if not names:
            raise InputError("it is an archive with no array. Save a spreadsheet as CSV.")
        with archive.open(f"{_chosen(names, variable)}.npy") as file:
            return _npy(file, most, kinds)


def _mat(content: bytes, variable: str | None, most: int) -> NDArray[Any]:
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(content)
    listed = {name: (shape, kind) for name, shape, kind in whosmat(file)}
    sizes = {n: math.prod(s) for n, (s, kind) in listed.items() if kind.startswith(_MAT_NUMBERS)}
    if variable in listed.keys() - sizes.keys():
        raise InputError(f"{variable} is of class {listed[variable][1]}. Save a plain array.")
    name = _chosen(sizes, variable)
    _check_size(listed[name][0], most)
    return np.asarray(loadmat(file, variable_names=[name])[name])


def _hdf5(content: bytes, variable: str | None, most: int, kinds: str) -> NDArray[Any]:
    import h5py

    datasets: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        # MATLAB keeps the contents of its cells under #refs#, and text as integers.
        kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode()
        if isinstance(item, h5py.Dataset) and kind.startswith(_MAT_NUMBERS) and name[0] != "#":
            datasets[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(note)
        sizes = {n: d.size or 0 for n, d in datasets.items() if not d.attrs.get("MATLAB_empty")}
        name = _chosen(sizes, variable and variable.strip("/").replace("/", "."))
        dataset = datasets[name]
        # MATLAB stores a complex number as a record.
        is_record = "c" in kinds and dataset.dtype.names == ("real", "imag")
        if dataset.dtype.kind not in kinds and not is_record:
            raise InputError(f"{name} holds {dataset.dtype}, and not real numbers.")
        if dataset.external or dataset.is_virtual:
            raise InputError(f"the values of {name} lie in another file. Save them in this one.")
        _check_size(dataset.shape, most)
        array = np.asarray(dataset[()])
        array = array["real"] + 1j * array["imag"] if is_record else array
        # MATLAB stores an array by columns.
        return array.T if content.startswith(_MAT) else array


def read_raw(content: bytes, dtype: str, most: int) -> NDArray[Any]:
    """Return the values of a file that holds nothing else. They are little-endian by default.

    >>> read_raw(b"\\x01\\xff", "int8", 9).tolist(), read_raw(b"\\x01\\x00", "int16be", 9).tolist()
    ([1, -1], [256])
    """
    spelling = re.fullmatch(r"(u?int(?:8|16|32|64)|float(?:16|32|64))(le|be)?", str(dtype).lower())
    if not spelling:
        raise InputError(
            f"dtype is {shown(dtype)}. Give a type such as int8, uint16 or float32, and end it in "
            "be for big-endian values."
        )
    kind = np.dtype(spelling[1]).newbyteorder(">" if spelling[2] == "be" else "<")
    if holds_arrays(content):
        raise InputError("it states its own type. Leave dtype out.")
    if len(content) % kind.itemsize:
        raise InputError(f"its {len(content):,} bytes are not a whole number of {dtype} values.")
    _check_size((len(content) // kind.itemsize,), most)
    return np.frombuffer(content, kind)


def _chosen(sizes: Mapping[str, int], variable: str | None) -> str:
    # A scalar beside the array, such as the SNR, needs no choice.
    names = [name for name, size in sizes.items() if size > 1 or variable]
    if variable is None:
        if len(names) != 1:
            raise InputError(
                f"it has {len(names)} arrays, so name a variable. {suggest('', names)}"
            )
        return next(iter(names))
    alike = [name for name in names if name.lower() == variable.lower()]
    if variable not in names and len(alike) != 1:
        raise InputError(f"it has no variable {shown(variable)}. {suggest(variable, names)}")
    return variable if variable in names else alike[0]


def _check_size(shape: tuple[int, ...], most: int) -> None:
    if math.prod(shape) > most:
        raise InputError(f"its shape {shape} is over the limit of {most:,} values.")
