"""The systematic encoder of any parity-check matrix.

Parity is a dense binary map of the information bits. Each lane's byte carries 8 frames, and the
sums of every 8 inputs are tabulated once for all outputs (the method of the Four Russians).
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import as_bits, as_frames
from hwmodel.gf.arrays import as_order, frozen
from hwmodel.gf.elimination import Reduced
from hwmodel.gf.matrix import Matrix, check_matrix
from hwmodel.kernels.common.bits import bit_lanes

MAX_BITS = 2**28
"""Rows times columns times bits a symbol, since elimination fills the matrix in."""

_TABLES = 4
"""Tables that are in use at once. They fit the first-level cache."""

_Bytes = NDArray[np.uint8]


class SystematicEncoder:
    """Encodes for `matrix`, by Gaussian elimination that seeks pivots in the columns of `order`.

    The default order is from the last column backwards, so information comes first where it can.
    The `rank` pivot columns are `parity`, in the order found; the rest are `information`, rising.
    Rows that depend on others add information symbols.

    >>> from hwmodel.gf import Field
    >>> encoder = SystematicEncoder(Matrix(3, 1, Field(4), [0, 0, 0], [0, 1, 2], [1, 2, 1]))
    >>> encoder.information.tolist(), encoder.encode([0, 1, 1, 0]).tolist()
    ([0, 1], [0, 1, 1, 0, 1, 0])
    """

    def __init__(self, matrix: Matrix, order: ArrayLike | None = None) -> None:
        n, bits = check_matrix(matrix).n, matrix.field.bits
        if matrix.m * n * bits > MAX_BITS:
            raise InputError(
                f"a {matrix.m} x {n} matrix over GF({matrix.q}) is too large to encode: rows times "
                f"columns must be at most {MAX_BITS // bits}. Choose a smaller matrix."
            )
        sought = as_order(np.arange(n)[::-1] if order is None else order, n)
        reduced = Reduced(matrix.permuted(sought))
        self.matrix = matrix
        self.rank = len(reduced.pivots)
        self.parity: NDArray[np.int32] = frozen(sought[reduced.pivots], np.int32)
        self.information: NDArray[np.int32] = frozen(np.setdiff1d(sought, self.parity), np.int32)
        places = np.argsort(sought).astype(np.int32)
        self._generator = reduced.binary_image(places[self.information], _TABLES)
        self._input_at, self._parity_at = (
            (columns[:, None] * bits + np.arange(bits)).astype(np.int32).ravel()
            for columns in (self.information, self.parity)
        )

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Turn `(frames, len(information) * field.bits)` bits into `(frames, n * field.bits)`.

        Symbols are in column order, each with its highest power first. The result is stored
        frame-minor.
        """
        lanes, given = bit_lanes(), as_bits(bits)
        frames = as_frames(given, "bits", len(self._input_at))
        source = ln.to_panel(frames, lanes)
        coded = ln.empty((len(source) + len(self._parity_at), source.shape[1]), np.uint8)
        tables = ln.scratch("gf_tables", (256 * _TABLES, lanes.count), np.uint8)
        sums = ln.scratch("gf_sums", (len(self._parity_at), lanes.count), np.uint8)
        _encode(
            lanes, self._generator, source, self._input_at, self._parity_at, tables, sums, coded
        )
        return ln.from_panel(coded, len(frames), given.ndim == 1)


@ln.kernel
def _encode(
    lanes: ln.Lanes,
    generator: _Bytes,
    bits: _Bytes,
    input_at: NDArray[np.int32],
    parity_at: NDArray[np.int32],
    tables: _Bytes,
    sums: _Bytes,
    coded: _Bytes,
) -> None:
    k, frames = bits.shape
    zero = ln.splat(lanes, 0)
    for start in range(0, frames, 8 * lanes.count):
        vectors = min(8, (frames - start) // lanes.count)
        for r in range(len(sums)):
            ln.store(sums, r, zero)
        for group in range(0, len(generator), _TABLES):
            for i in range(8 * _TABLES):
                t, packed = 8 * group + i, zero
                for v in range(vectors - 1 if t < k else -1, -1, -1):
                    given = ln.load_at(lanes, bits, t, start + v * lanes.count)
                    ln.store_at(coded, input_at[t], start + v * lanes.count, given)
                    packed = packed + packed + given
                table, filled = 256 * (i >> 3), 1 << (i & 7)
                ln.store(tables, table, zero)
                for entry in range(table, table + filled):
                    ln.store(tables, entry + filled, ln.load(lanes, tables, entry) ^ packed)
            for r in range(len(sums)):
                total = ln.load(lanes, sums, r)
                for i in range(_TABLES):
                    total = total ^ ln.load(lanes, tables, 256 * i + generator[group + i, r])
                ln.store(sums, r, total)
        for r in range(len(sums)):
            total = ln.load(lanes, sums, r)
            for v in range(vectors):
                ln.store_at(coded, parity_at[r], start + v * lanes.count, total & 1)
                total = total >> 1
