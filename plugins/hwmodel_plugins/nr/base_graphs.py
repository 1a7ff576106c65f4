"""The two base graphs, their lifting sizes and their encoder (3GPP TS 38.212, 5.3.2)."""

import functools
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels

_SET_OF = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
LIFTING_SIZES = tuple(sorted(_SET_OF))
INFORMATION_COLUMNS = {1: 22, 2: 10}
ROWS = {1: 46, 2: 42}
CORE_ROWS = 4
DROPPED_COLUMNS = 2


def check_lifting_size(z: int) -> int:
    """Return one of the 51 lifting sizes, and refuse any other with the nearest ones."""
    if z not in _SET_OF:
        near = [s for s in LIFTING_SIZES if s < z][-1:] + [s for s in LIFTING_SIZES if s > z][:1]
        raise hwmodel.InputError(
            f"{z} is not one of the 51 lifting sizes of NR. Try {' or '.join(map(str, near))}."
        )
    return z


@functools.cache
def _entries(bg: int) -> NDArray[np.int64]:
    text = resources.files(__package__).joinpath(f"base_graph_{bg}.txt").read_text()
    return np.loadtxt(text.splitlines(), np.int64)


@functools.lru_cache(maxsize=16)
def _lifted(bg: int, z: int, rows: int) -> kernels.QcGraph:
    entries = _entries(bg)[_entries(bg)[:, 0] < rows]
    shifts = np.full((rows, INFORMATION_COLUMNS[bg] + rows), -1)
    shifts[entries[:, 0], entries[:, 1]] = entries[:, 2 + _SET_OF[z]] % z
    return kernels.QcGraph(shifts, z)


@dataclass(frozen=True)
class CodeBlock:
    """Base graph `bg` at lifting size `z`, whose information columns end in `f` fillers.

    A *place* counts the bits of all columns, from the first of the two that are never sent.
    """

    bg: int
    z: int
    f: int = 0

    @classmethod
    def of(cls, decoder: kernels.QcDecoder) -> "CodeBlock":
        """Return the block whose `decoder` this is."""
        graph = decoder.graph
        columns = graph.n // graph.z - len(graph.layers)
        bg = next(bg for bg, count in INFORMATION_COLUMNS.items() if count == columns)
        return cls(bg, graph.z, columns * graph.z - len(decoder.information))

    @property
    def parity_start(self) -> int:
        """The place of the first parity bit."""
        return INFORMATION_COLUMNS[self.bg] * self.z

    @property
    def k(self) -> int:
        """The information bits, without the fillers."""
        return self.parity_start - self.f

    def length(self, rows: int | None = None) -> int:
        """Count the bits from the third column on, with the fillers. By default all rows count."""
        parity_columns = ROWS[self.bg] if rows is None else rows
        return self.parity_start + (parity_columns - DROPPED_COLUMNS) * self.z

    def spread(self, values: NDArray[Any], places: Any, rows: int | None = None) -> NDArray[Any]:
        """Return `length` values, which are those given at their places, and 0 at the others."""
        whole = np.zeros((*values.shape[:-1], self.length(rows)), values.dtype)
        whole[..., places - DROPPED_COLUMNS * self.z] = values
        return whole

    def places(self, rows: int | None = None) -> NDArray[np.int64]:
        """Return the places that can be sent of a codeword of so many rows, by default all."""
        end = self.parity_start + (rows or ROWS[self.bg]) * self.z
        return np.concatenate(
            [np.arange(DROPPED_COLUMNS * self.z, self.k), np.arange(self.parity_start, end)]
        )

    def rows_up_to(self, place: int) -> int:
        """Return how many rows are in use if no later place is received."""
        return max(CORE_ROWS, (place - self.parity_start) // self.z + 1)

    def decoder(self, options: kernels.QcOptions, rows: int, sent: Any) -> kernels.QcDecoder:
        """Return the decoder of the first rows, for the places `sent`."""
        graph, fillers = _lifted(self.bg, self.z, rows), np.arange(self.k, self.parity_start)
        return kernels.QcDecoder(graph, options, np.arange(self.k), sent, fillers)

    def encode(self, bits: NDArray[np.uint8], rows: int | None = None) -> NDArray[np.uint8]:
        """Turn `(k, frames)` bits into the `(places, frames)` of so many rows, by default all."""
        graph = _lifted(self.bg, self.z, rows or ROWS[self.bg])
        word = np.zeros((graph.n, bits.shape[1]), np.uint8)
        word[: self.k] = bits

        def total(places: NDArray[Any]) -> Any:
            return np.bitwise_xor.reduce(word.take(places, axis=0))

        # In the sum of the core rows, all parity cancels but one entry of its first column.
        odd_row = graph.layers[self.bg]
        first = odd_row[odd_row[:, 0] >= self.parity_start][0]
        word[first] = total(np.vstack(graph.layers[:CORE_ROWS]))
        # Every other row but the last of the core then has one unknown entry, which is its last.
        for layer in graph.layers[: CORE_ROWS - 1] + graph.layers[CORE_ROWS:]:
            word[layer[-1]] = total(layer[:-1])
        return word
