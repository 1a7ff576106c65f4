"""The costs of the quantiser indices behind received symbols, with their priors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import lanes as ln
from hwmodel_plugins.relays.network_coding.design import Design
from hwmodel_plugins.relays.network_coding.labels import POINTS, digits

_STRONGEST = 1e20


@dataclass(frozen=True)
class _Spec(ln.Static):
    lanes: ln.Lanes
    levels: int
    by_bits: bool


def index_costs(design: Design, reception: hwmodel.Reception, by_bits: bool) -> NDArray[Any]:
    """Return `(frames, values * levels)` costs ln P(best) / P(z), without z's own prior.

    `by_bits` multiplies the posteriors of an index's bits instead, each of which has that prior.
    """
    spec = _Spec(ln.Lanes.of("float32"), len(design.reproducers), by_bits)
    samples = np.asarray(reception.samples, np.complex64)
    gain = np.broadcast_to(1 if reception.gain is None else reception.gain, samples.shape)
    matched = samples if reception.gain is None else samples * gain.conj()
    power = np.ones_like(samples.real) if reception.gain is None else np.abs(gain) ** 2
    panels = [
        ln.to_panel(a.astype(np.float32), spec.lanes) for a in (matched.real, matched.imag, power)
    ]
    points, precision = design.points, min(1 / max(reception.n0, 1 / _STRONGEST), _STRONGEST)
    weights = np.stack([2 * points.real, 2 * points.imag, -(np.abs(points) ** 2)]) * precision
    table = np.r_[weights.ravel(), np.log(design.shares), design.prior_costs].astype(np.float32)
    rows = samples.shape[1] * len(digits(spec.levels)) * spec.levels
    costs = ln.empty((rows, panels[0].shape[1]), np.float32)
    _demap(spec, table, tuple(panels), costs)
    return ln.from_panel(costs, len(samples))


@ln.kernel
def _demap(spec: _Spec, table: NDArray[np.float32], panels: Any, costs: NDArray[Any]) -> None:
    for row in range(len(panels[0])):
        for column in range(0, costs.shape[1], spec.lanes.count):
            _demap_symbol(spec, table, panels, costs, row, column)


@ln.unrolled
def _demap_symbol(spec: _Spec, table: Any, panels: Any, costs: Any, row: int, column: int) -> None:
    given, levels = [ln.load_at(spec.lanes, panel, row, column) for panel in panels], spec.levels
    metrics = []
    for group in range(POINTS):
        real, imaginary, power = (
            v * ln.item(table, i * POINTS + group) for i, v in enumerate(given)
        )
        metrics.append(real + imaginary + power + ln.item(table, 3 * POINTS + group))

    def total(chosen: NDArray[np.bool_]) -> ln.Vector:
        return ln.tree(ln.log_add_exp, [metrics[group] for group in np.flatnonzero(chosen)])

    indices = digits(levels)
    for number, index in enumerate(indices):
        if spec.by_bits:
            bits = [1 << bit for bit in range(levels.bit_length() - 1)]
            sums = [[total(index & bit == z & bit) for bit in bits] for z in range(levels)]
            logs = [ln.tree(lambda a, b: a + b, terms) for terms in sums]
        else:
            logs = [total(index == z) + ln.item(table, 4 * POINTS + z) for z in range(levels)]
        best = ln.tree(ln.maximum, logs)
        for z, log in enumerate(logs):
            ln.store_at(costs, (row * len(indices) + number) * levels + z, column, best - log)
