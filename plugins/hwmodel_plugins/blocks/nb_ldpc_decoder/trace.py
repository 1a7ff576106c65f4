"""The values inside the first iteration of an LDPC decode, worked out again from its inputs.

The names are those of docs/blocks/nb-ldpc-decoder.md.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels

Array = NDArray[Any]


def first_iteration(
    matrix: hwmodel.Matrix,
    options: kernels.LdpcOptions,
    signals: kernels.LdpcSignals,
    frame: hwmodel.Values,
    cases: set[str],
) -> dict[str, Array]:
    """Return rows of q values: U before its limit, E, R before rounding, and S - min S.

    The frame's `in.llr` holds costs. `cases` gains those that the check node meets.
    """
    graph = kernels.Graph(
        matrix.n, matrix.rows, matrix.columns, matrix.values, matrix.field.products
    )
    codes = frame["in.llr"].reshape(1, -1, matrix.q).astype(np.int64)
    (seen,) = kernels.ldpc_iterations(graph, options, codes, np.ones(1, int), cases)
    outputs = signals.posterior.requantize(seen["S"], signals.message.fraction).ravel()
    if not np.array_equal(outputs, frame["probe.posterior"][: len(outputs)]):
        raise hwmodel.InputError(
            "probe.posterior does not follow from the inputs. Make the vectors again."
        )
    return {name: values[0] for name, values in seen.items()}
