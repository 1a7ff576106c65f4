"""Run a decoder of one position over panels that have their users side by side."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import fitted, scaled, shifted
from hwmodel.kernels.multiuser import chase, exhaustive
from hwmodel.kernels.multiuser.plan import Constants, Spec
from hwmodel.kernels.soft.values import add_count


class Panels(NamedTuple):
    """User k has the kth part of the columns. `prior` and `saturated` may have no rows."""

    direct: NDArray[Any]
    relayed: NDArray[Any]
    prior: NDArray[Any]
    present: NDArray[np.uint8]
    """One row."""
    extrinsic: NDArray[Any]
    saturated: NDArray[np.int32]


def _search_of(spec: Spec) -> Callable[..., None]:
    if spec.test_bits:
        return chase.search
    return exhaustive.search_few if spec.users <= exhaustive.INNER else exhaustive.search_many


_search = ln.chosen(_search_of, inline=True)


@ln.kernel
def sweep(
    spec: Spec, constants: Constants, tables: Any, panels: Panels, work: NDArray[Any]
) -> None:
    """Decode every position. `work` has 3K vectors, and then those of the search."""
    users, width = spec.users, panels.direct.shape[1] // spec.users
    values, posteriors, rest = work[: 2 * users], work[2 * users : 3 * users], work[3 * users :]
    with_prior, count = len(panels.prior), len(panels.saturated)
    for row in range(len(panels.direct)):
        for first in range(0, width, spec.lanes.count):
            for k in range(users):
                _read(spec, constants, panels, with_prior, values, k, (row, first + k * width))
            _search(spec, constants, tables, values, rest, posteriors)
            for k in range(users):
                raw = ln.load(spec.lanes, posteriors, k) - ln.load(spec.lanes, values, k)
                _write(spec, constants, panels, count, raw, (row, first + k * width))


@ln.unrolled
def _read(
    spec: Spec, constants: Constants, panels: Panels, with_prior: Any, values: Any, k: Any, at: Any
) -> None:
    lanes = spec.lanes

    def on_grid(panel: Any, shift: Any) -> ln.Vector:
        value = ln.convert(ln.load_at(lanes, panel, *at), lanes.dtype)
        return value if lanes.is_float else value << shift

    direct = on_grid(panels.direct, constants.llr_shift)
    x = ln.when(with_prior, lambda: direct + on_grid(panels.prior, constants.prior_shift), direct)
    ln.store(values, k, ln.select(_present(spec, panels, at), x, constants.certain))
    ln.store(values, k + spec.users, on_grid(panels.relayed, constants.llr_shift))


@ln.unrolled
def _write(
    spec: Spec, constants: Constants, panels: Panels, count: Any, raw: ln.Vector, at: Any
) -> None:
    raw = ln.select(_present(spec, panels, at), raw, 0)
    if spec.lanes.is_float:
        limited = ln.clamp(raw * constants.scaling[0], -LLR_LIMIT, LLR_LIMIT)
        ln.store_at(panels.extrinsic, at[0], at[1], limited)
        return
    rounded = shifted(scaled(raw, constants.scaling), constants.to_extrinsic)
    code = fitted(rounded, constants.extrinsic)
    ln.store_at(panels.extrinsic, at[0], at[1], code)
    ln.when(count, lambda: add_count(panels.saturated, 0, at[1], code.differs(rounded)), rare=True)


def _present(spec: Spec, panels: Any, at: Any) -> ln.Vector:
    return ln.load_at(spec.lanes, panels.present, 0, at[1]) > 0
