"""An LDPC code's matrix, its encoder, and the order in which its symbols are sent."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import gf, kernels, lanes
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams, StoredMatrix

_SHAPING = {"matrix", "q", "polynomial", "symbols", "checks", "column_weights", "seed", "parity"}


def structure_of(params: NbLdpcParams) -> "Structure":
    """Return the structure, which decoders with other options share."""
    return _structure(params.model_dump_json(include=_SHAPING))


@functools.lru_cache(maxsize=8)
def _structure(shaping: str) -> "Structure":
    return Structure(NbLdpcParams.model_validate_json(shaping))


class Structure:
    """A grown matrix has its information symbols first, and then its parity in the order sent."""

    def __init__(self, params: NbLdpcParams) -> None:
        field = gf.Field(params.q or 0, params.polynomial)
        seed, given = params.seed or 0, params.matrix
        if isinstance(given, StoredMatrix):
            matrix = gf.Matrix(given.n, given.m, field, given.rows, given.columns, given.values)
        else:
            weights = {int(w): share for w, share in (params.column_weights or {}).items()}
            matrix = gf.grow_matrix(params.symbols or 0, params.checks or 0, field, weights, seed)
        order = gf.puncturing_order(matrix, seed) if params.parity == "rate-compatible" else None
        self._encoder = gf.SystematicEncoder(matrix, order)
        if not len(self._encoder.information):
            raise hwmodel.InputError(
                f"the matrix has rank {matrix.n}, which leaves no information."
            )
        sent = np.r_[self._encoder.information, self._encoder.parity[::-1]].astype(np.int64)
        self._from_encoder = None
        if given is None:
            matrix, self._from_encoder = matrix.permuted(sent), spread(sent, field.bits)
            sent = np.arange(matrix.n)
        self.matrix = matrix
        self.information, self.parity = np.split(sent, [len(self._encoder.information)])
        self.graph = kernels.Graph(
            matrix.n, matrix.rows, matrix.columns, matrix.values, field.products
        )

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Return the bits of every symbol, for `(frames, k)` bits."""
        coded: NDArray[np.uint8] = self._encoder.encode(bits)
        return coded if self._from_encoder is None else at(coded, self._from_encoder)


def spread(symbols: NDArray[np.int64], width: int) -> NDArray[np.int64]:
    """Return the places of some symbols' values, where each symbol has `width` in a row."""
    return (symbols[:, None] * width + np.arange(width)).ravel()


def at(values: NDArray[Any], places: NDArray[np.int64]) -> NDArray[Any]:
    """Return `values[..., places]`, stored frame-minor. The place -1 gives 0."""
    if len(places) == values.shape[-1] and (places == np.arange(len(places))).all():
        return values
    frames = np.atleast_2d(values)
    panel = lanes.to_panel(frames, lanes.Lanes.of("float32"))
    taken = lanes.take_rows(panel, places, 0, panel.shape[1])
    return lanes.from_panel(taken, len(frames), values.ndim == 1)
