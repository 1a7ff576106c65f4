"""Stimuli of the block `nb-ldpc-decoder` that aim at missing bins."""

from collections.abc import Iterator, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.blocks.nb_ldpc_decoder.bins import LATER_STOP, SURE_CHECK
from hwmodel_plugins.blocks.nb_ldpc_decoder.stimuli import denied_codeword
from hwmodel_plugins.codes.nb_ldpc import NbLdpc

_LEVELS = (0.3, 0.4, 0.2, 0.5, 0.25, 0.35, 0.15, 0.1)
"""How far a codeword stands out from random costs, as shares of full scale."""
_SPREADS = ((0, 1), (0, 0.25), (0.2, 0.2), (0.9, 0.1), (0, 4))
"""The floor and the range of all costs but the best, as shares of the largest message."""


def directed_stimuli(
    code: NbLdpc, missing: Set[str], node_cases: Sequence[str], request: hwmodel.StimulusRequest
) -> Iterator[hwmodel.Stimulus]:
    """Give frames while bins are missing."""
    seed = request.seed
    n, q, top = code.matrix.n, code.matrix.q, code.input_formats["llr"].max_code
    signals = code.params.formats.resolve()
    largest = signals.message.max_code * signals.message.step / (signals.llr.step * (top + 1))

    def frame(label: str, iterations: int, shares: NDArray[Any]) -> hwmodel.Stimulus:
        codes = np.minimum(shares * (top + 1), top).astype(np.int64).ravel()
        iterations = request.constants.get("cfg.iterations", iterations)
        inputs = {"cfg.iterations": np.array([iterations]), "in.llr": codes}
        return hwmodel.Stimulus(f"directed, {label}", inputs)

    def chance(number: int) -> NDArray[Any]:
        return hwmodel.Draws(seed, 0.0, [number]).uniform("directed", n * q).reshape(n, q)

    def codeword(number: int) -> NDArray[Any]:
        bits = code.structure.encode(hwmodel.Draws(seed, 0.0, [number]).bits("directed", code.k))
        return np.asarray(code.decoder.input_codes(1e9 - 2e9 * bits[0]).reshape(n, q) > 0)

    for label, shares in (
        ("a full-scale codeword", codeword(0)),
        ("smallest codes", chance(0) * 3 / (top + 1)),
        ("random codes", chance(1)),
    ):
        if missing:
            yield frame(label, 1, shares)
    if missing:
        yield frame("a full-scale codeword", 2, codeword(0))
    if SURE_CHECK in missing:
        yield denied_codeword(code, hwmodel.Draws(seed, 0.0, [0]))
    # A check node's choices show where costs lie close together, at each level up to the largest.
    for attempt in range(6 * len(_SPREADS)):
        if not missing.isdisjoint(node_cases):
            floor, spread = _SPREADS[attempt % len(_SPREADS)]
            shares = (floor + spread * chance(attempt + 2)) * largest
            is_best = shares == shares.min(axis=1, keepdims=True)
            yield frame("costs that lie close together", 1, np.where(is_best, 0, shares))
    # Symbols that are sure of themselves keep their values, whatever their checks say.
    for attempt in range(q):
        absent = [a for a in range(q) if f"out.symbol = {a}" in missing]
        if not absent or attempt > 4 + 2 * q // n:
            break
        word = np.resize(np.roll(absent, attempt), n)
        yield frame("the missing symbols", 1, np.arange(q) != word[:, None])
    for attempt in range(4 * len(_LEVELS)):
        if LATER_STOP in missing:
            level = _LEVELS[attempt % len(_LEVELS)]
            yield frame("a noisy codeword", 8, level * codeword(attempt) + chance(attempt) / 2)
