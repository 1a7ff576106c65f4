"""The stream `matrix`, which gives each frame of `nb-ldpc-decoder` its own matrix."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import hwmodel
from hwmodel import Format, gf, kernels
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.nb_ldpc_decoder.row_order import entries_in_order

_KEYS = "cfg.symbols", "matrix.column", "matrix.value", "matrix.row_end", "matrix.last"


class Sizes(NamedTuple):
    """What a decoder needs room for. Rows with no entry do not count."""

    symbols: int
    entries: int
    checks: int
    row_weight: int
    column_weight: int

    @classmethod
    def of(cls, *matrices: hwmodel.Matrix) -> "Sizes":
        """Return the largest of each size."""
        return cls(
            max(matrix.n for matrix in matrices),
            max(len(matrix.rows) for matrix in matrices),
            max(len(np.unique(matrix.rows)) for matrix in matrices),
            max(int(np.bincount(matrix.rows).max()) for matrix in matrices),
            max(int(np.bincount(matrix.columns).max()) for matrix in matrices),
        )


class MatrixStream:
    """Writes the matrices of a block's stimuli, and reads any that is within their sizes."""

    def __init__(self, matrices: Sequence[hwmodel.Matrix]) -> None:
        self._field, self._limits = matrices[0].field, Sizes.of(*matrices)
        self.inputs = [_inputs(matrix) for matrix in matrices]
        """For each matrix, what a frame needs beside its costs and its iterations."""
        self.symbols_format = Format(self._limits.symbols.bit_length(), signed=False)
        self._column_format = Format((self._limits.symbols - 1).bit_length(), signed=False)

    @property
    def stream(self) -> hwmodel.Stream:
        """An entry a beat, row by row."""
        value = Format(self._field.bits, signed=False)
        fields = {"column": self._column_format, "value": value, "row_end": FLAG, "last": FLAG}
        return hwmodel.Stream("matrix", "in", fields)

    def number(self, frame: hwmodel.Values) -> int | None:
        """Return which of the matrices a frame has, if any."""
        for number, inputs in enumerate(self.inputs):
            if all(np.array_equal(frame[key], inputs[key]) for key in _KEYS):
                return number
        return None

    def read(self, frame: hwmodel.Values) -> hwmodel.Matrix:
        """Return a frame's matrix, with its rows in the order sent."""
        n, columns, values, ends, last = (frame[key].astype(np.int64) for key in _KEYS)
        if not (len(ends) and ends[-1] and np.array_equal(last, last_flags(len(last)))):
            raise hwmodel.InputError(
                "a frame's last beat on matrix must have row_end = 1, and it alone has last = 1."
            )
        if (np.diff(columns)[ends[:-1] == 0] <= 0).any():
            raise hwmodel.InputError("matrix.column must rise along each row.")
        rows = np.cumsum(ends) - ends
        matrix = gf.Matrix(int(n[0]), int(ends.sum()), self._field, rows, columns, values)
        for name, size, limit in zip(Sizes._fields, Sizes.of(matrix), self._limits, strict=True):
            if size > limit:
                raise hwmodel.InputError(
                    f"the frame's matrix has {name} = {size}, and the block has room for {limit}. "
                    "Add a matrix of that size to other_matrices."
                )
        return matrix

    def bins(self) -> dict[str, str | None]:
        """Return a bin for each matrix, and the extreme codes that no matrix has."""
        bins: dict[str, str | None] = {f"matrix {i}": None for i in range(len(self.inputs))}
        bins["cfg.symbols = 0"] = bins["matrix.value = 0"] = "no matrix has it"
        n, reason = self._limits.symbols, f"there are at most {self._limits.symbols} symbols"
        if n < self.symbols_format.max_code:
            bins[f"cfg.symbols = {self.symbols_format.max_code}"] = reason
        if n <= self._column_format.max_code:
            bins[f"matrix.column = {self._column_format.max_code}"] = reason
        return bins


@functools.lru_cache(maxsize=16)
def decoder_of(matrix: hwmodel.Matrix, options: kernels.LdpcOptions) -> kernels.LdpcDecoder:
    """Return the model of a frame's matrix."""
    entries = matrix.rows, matrix.columns, matrix.values
    return kernels.LdpcDecoder(kernels.Graph(matrix.n, *entries, matrix.field.products), options)


def _inputs(matrix: hwmodel.Matrix) -> hwmodel.Values:
    columns, values, ends = entries_in_order(matrix).T
    fields = np.array([matrix.n]), columns, values, ends, last_flags(len(ends))
    return dict(zip(_KEYS, fields, strict=True))
