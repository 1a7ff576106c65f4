"""Gauss-Jordan elimination over GF(q), on bit planes of 64 columns a word."""

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.gf.matrix import Matrix

_Words = NDArray[np.int64]
_Bytes = NDArray[np.uint8]


class Reduced:
    """The reduced row echelon form of a matrix. `pivots` are its pivot columns, rising."""

    def __init__(self, matrix: Matrix) -> None:
        field, columns = matrix.field, matrix.columns.astype(np.int64)
        self._field = field
        # Word `w * bits + b` of a row holds bit b of the columns from 64 w.
        self._planes = np.zeros((matrix.m, -(-matrix.n // 64) * field.bits), np.int64)
        for bit in range(field.bits):
            plane = (matrix.values >> bit & 1).astype(np.int64) << (columns & 63)
            np.bitwise_or.at(self._planes, (matrix.rows, (columns >> 6) * field.bits + bit), plane)
        pivots = np.empty(matrix.m, np.int32)
        multiples = np.zeros((field.q, self._planes.shape[1]), np.int64)
        rank = _reduce(
            self._planes, matrix.n, field.bits, field.products, field.inverses, multiples, pivots
        )
        self.pivots = pivots[:rank]

    def binary_image(self, columns: NDArray[np.int32], multiple: int) -> _Bytes:
        """Return the map from the bits of some columns to the bits of the pivots, in bytes.

        Bit i of `[g, r]` says whether input bit `8 g + i` enters output bit r. Symbols have their
        highest power first, and zeros pad the first axis to a `multiple`.
        """
        bits = self._field.bits
        groups = -(-len(columns) * bits // (8 * multiple)) * multiple
        image = np.zeros((groups, len(self.pivots) * bits), np.uint8)
        _expand(self._planes[: len(self.pivots)], columns, bits, self._field.products, image)
        return image


@ln.part
def _element(planes: _Words, row: int, column: int, bits: int) -> int:
    value = 0
    for bit in range(bits):
        value |= (planes[row, (column >> 6) * bits + bit] >> (column & 63) & 1) << bit
    return value


@ln.part
def _add(target: _Words, source: _Words) -> None:
    for word in range(len(target)):
        target[word] ^= source[word]


@ln.part
def _scale(target: _Words, source: _Words, times: _Bytes, bits: int) -> None:
    """Multiply by the element whose row of the multiplication table is `times`."""
    for word in range(len(target)):
        target[word] = 0
    for bit in range(bits):
        for into in range(bits):
            if times[1 << bit] >> into & 1:
                for word in range(0, len(target), bits):
                    target[word + into] ^= source[word + bit]


@ln.kernel
def _reduce(
    planes: _Words,
    n: int,
    bits: int,
    products: _Bytes,
    inverses: _Bytes,
    multiples: _Words,
    pivots: NDArray[np.int32],
) -> int:
    m, words = planes.shape
    rank = 0
    for column in range(n):
        pivot_row = rank
        while pivot_row < m and _element(planes, pivot_row, column, bits) == 0:
            pivot_row += 1
        if pivot_row == m:
            continue
        # Rows without a pivot are zero before this column.
        first = (column >> 6) * bits
        inverse = inverses[_element(planes, pivot_row, column, bits)]
        for factor in range(1, len(multiples)):
            multiple, lowest = multiples[factor][first:], factor & -factor
            if factor == lowest:
                _scale(
                    multiple, planes[pivot_row][first:], products[products[factor, inverse]], bits
                )
            else:
                for word in range(first, words):
                    multiples[factor, word] = (
                        multiples[lowest, word] ^ multiples[factor ^ lowest, word]
                    )
        for word in range(first, words):
            planes[pivot_row, word] = planes[rank, word]
            planes[rank, word] = multiples[1, word]
        for row in range(m):
            factor = _element(planes, row, column, bits)
            if factor and row != rank:
                _add(planes[row][first:], multiples[factor][first:])
        pivots[rank] = column
        rank += 1
    return rank


@ln.kernel
def _expand(
    planes: _Words, columns: NDArray[np.int32], bits: int, products: _Bytes, image: _Bytes
) -> None:
    for symbol in range(len(columns)):
        for row in range(len(planes)):
            value = _element(planes, row, columns[symbol], bits)
            for i in range(bits if value else 0):
                product, source = products[value, 1 << (bits - 1 - i)], symbol * bits + i
                for j in range(bits):
                    bit = product >> (bits - 1 - j) & 1
                    image[source >> 3, row * bits + j] |= bit << (source & 7)
