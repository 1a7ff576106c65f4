"""The two forms of the stream `in` of `nb-ldpc-decoder`: q costs a symbol, or its bits' LLRs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.codes.nb_ldpc import NbLdpc


class InputForm:
    """Turns costs, in which stimuli are made, into the values of `in`, and back."""

    def __init__(self, code: NbLdpc) -> None:
        self._q, self._powers = code.matrix.q, 1 << np.arange(code.symbol_bits)[::-1]
        self.by_bits = code.params.input == "bits"
        self.per_symbol = code.symbol_bits if self.by_bits else self._q
        self.format: hwmodel.Format = (
            code.input_formats["llr"] if self.by_bits else code.params.formats.resolve().llr
        )

    def values(self, costs: NDArray[Any]) -> NDArray[Any]:
        """Return `in.llr` for some symbols. A bit's LLR is what it costs to flip that bit alone.

        That gives back any LLRs from which the costs were made.
        """
        if not self.by_bits:
            return costs.ravel()
        vectors = costs.reshape(-1, self._q).astype(np.int64)
        best = vectors.argmin(axis=1, keepdims=True)
        one, zero = (
            np.take_along_axis(vectors, elements, axis=1)
            for elements in (best | self._powers, best & ~self._powers)
        )
        return np.asarray(one - zero).ravel()

    def costs(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """Return the `(symbols, q)` input codes that `in.llr` stands for."""
        given = values.reshape(-1, self.per_symbol).astype(np.int64)
        if not self.by_bits:
            return given
        is_set = np.arange(self._q) & self._powers[:, None] > 0
        sums = np.maximum(given, 0) @ is_set + np.maximum(-given, 0) @ ~is_set
        return np.asarray(np.minimum(sums, self.format.max_code))
