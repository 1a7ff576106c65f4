"""A binary LDPC code from any table of circulant shifts; see docs/systems/nr-ldpc.md."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import gf, kernels
from hwmodel_plugins.codes.min_sum import CodewordCode, CodewordParams


class QcLdpcParams(CodewordParams):
    """The parameters of `qc-ldpc`."""

    shifts: list[list[int]] | str
    """The rows of the table, with -1 for no entry, or the path of a matrix file."""
    z: int = Field(ge=1)
    """The size of each circulant."""
    punctured: int = Field(0, ge=0)
    """So many of the table's first columns are not sent."""

    @model_validator(mode="after")
    def _resolve_table(self) -> Self:
        if isinstance(self.shifts, str):
            self.shifts = _read_shifts(self.shifts, self.z)
        if len({len(row) for row in self.shifts}) != 1:
            raise hwmodel.InputError("shifts must have rows of one length, with -1 for no entry.")
        return self


class QcLdpc(CodewordCode):
    """A binary quasi-cyclic LDPC code, sent in column order.

    >>> code = hwmodel.create("code", "qc-ldpc", shifts=[[0, 1, 0, -1], [2, 0, 1, 0]], z=5)
    >>> out = code.decode(2.0 - 4.0 * code.encode(np.ones(10, int)))
    >>> code.n, int(out.bits.sum()), bool(out.valid)
    (20, 10, True)
    """

    parameters = QcLdpcParams
    trial_params: ClassVar[Mapping[str, Any]] = {
        "shifts": [[0, 7, 19, 1, 0, -1], [3, 30, 11, 0, 0, 0], [22, 5, 41, 1, -1, 0]],
        "z": 48,
        "iterations": 4,
    }
    params: QcLdpcParams

    def __init__(self, params: QcLdpcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        graph = kernels.QcGraph(params.shifts, params.z)
        self.matrix = _matrix(graph)
        self._encoder = gf.SystematicEncoder(self.matrix)
        if not len(self._encoder.information):
            raise hwmodel.InputError("shifts leaves no information bits. Give it more columns.")
        self._first = min(params.punctured * params.z, graph.n)
        options, sent = (
            params.options(setup.arithmetic, params.crc),
            np.arange(self._first, graph.n),
        )
        self.use(kernels.QcDecoder(graph, options, self._encoder.information, sent))

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""
        return self._encoder.encode(bits)[..., self._first :]


def _matrix(graph: kernels.QcGraph) -> gf.Matrix:
    degrees = np.repeat([len(layer) for layer in graph.layers], graph.z)
    checks = np.repeat(np.arange(len(degrees)), degrees)
    bits = np.concatenate([layer.T.ravel() for layer in graph.layers])
    return gf.Matrix(graph.n, len(degrees), gf.Field(2), checks, bits, np.ones_like(bits))


def _read_shifts(name: str, z: int) -> list[list[int]]:
    """Read a binary matrix in any layout, and find the table that lifts to it."""
    path = hwmodel.locate(name)
    read = hwmodel.read_matrix(path)
    if read.q == 2 and read.n % z == read.m % z == 0 and read.n // z * (read.m // z) <= 1 << 20:
        shifts = np.full((read.m // z, read.n // z), -1)
        shifts[read.rows // z, read.columns // z] = (read.columns - read.rows) % z
        if _matrix(kernels.QcGraph(shifts, z)).entries == read.entries:
            return [list(map(int, row)) for row in shifts]
    raise hwmodel.InputError(
        f"{path} is not a binary matrix of shifted identities of size z = {z}, with at most "
        f"{1 << 20:,} blocks. Correct z, or use the code 'nb-ldpc', which takes any matrix."
    )
