"""Report the signals of a call of `Decoder.decode`."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format, as_numbers, not_observed, observe, observing
from hwmodel.kernels.common.decoded import Decoded
from hwmodel.kernels.common.options import Signals
from hwmodel.kernels.turbo import windows
from hwmodel.kernels.turbo.decoder import Decoder, DecoderState
from hwmodel.kernels.turbo.replay_steps import Integers, TrellisSteps

_INNER = ("extrinsic", "metric", "posterior")
_CODE = MappingProxyType({role: f"code.{role}" for role in ("llr", "prior", *_INNER)})
_CHUNK_METRICS = 1 << 18
_MAX_METRICS = 1 << 25
DISAGREES = "its replay does not reach the decoder's output"


def observe_bcjr(
    decoder: Decoder,
    out: Decoded,
    llr: Any,
    *,
    prior: Any = None,
    state: DecoderState | None = None,
    frames: int | None = None,
    names: Mapping[str, str] = _CODE,
) -> None:
    """Report what happened in the first `frames` of the call that gave `out`.

    `names` has the signal for each format of the decoder. Inputs that are codes already are left
    to whoever made them.
    """
    signals = decoder.options.signals
    if signals is None or not observing():
        return
    inputs = {}
    for role, given in (("llr", llr), ("prior", prior)):
        if given is None:
            continue
        values, format = np.atleast_2d(as_numbers(given, role))[:frames], getattr(signals, role)
        if values.dtype.kind == "f":
            real = values.astype(np.float64) * decoder.options.llr_gain
            observe(names[role], format, real, channel=role == "llr")
            values = format.quantize(real)
        inputs[role] = signals.metric.rounded(format.fit(values), format.fraction)
    inner = {role: names[role] for role in _INNER if role in names}
    if not observing(*inner.values()):
        return
    replay = _Replay(decoder, signals, inner)
    if replay.metrics > _MAX_METRICS:
        not_observed(inner.values(), "a frame has too many trellis steps to replay")
        return
    size = max(_CHUNK_METRICS // replay.metrics, 1)
    for first in range(0, len(inputs["llr"]), size):
        own = slice(first, min(first + size, len(inputs["llr"])))
        iterations = np.atleast_1d(np.asarray(out.iterations))[own]
        given = {role: values[own] for role, values in inputs.items()}
        soft = replay.run(given, iterations, None if state is None else state[own])
        if not np.array_equal(soft, np.atleast_2d(out.soft)[own]):
            not_observed(inner.values(), DISAGREES)


class _Replay:
    def __init__(self, decoder: Decoder, signals: Signals, names: Mapping[str, str]) -> None:
        self._wiring, self._options = wiring, options = decoder.wiring, decoder.options
        self._signals, self._names, steps = signals, names, wiring.steps
        self._steps = TrellisSteps(wiring.trellis, signals.metric, options.staircase())
        self._table, self._places = windows.lay_out(wiring.k, steps, options)
        table = self._table.astype(np.int64)
        begins, ends, origins = (table[:, c] for c in (windows.BEGIN, windows.END, windows.ORIGIN))
        self._windows = np.stack([origins - 1, origins - begins, origins - ends], axis=1)
        self._borders = table[table[:, windows.BORDER] != windows.NONE]
        firsts = np.r_[0, self._borders[:, windows.BEGIN]]
        self._segments = np.stack([firsts, np.diff(firsts, append=steps), 0 * firsts], axis=1)
        self.metrics = int(self._windows[:, 1].sum()) * wiring.trellis.states

    def run(
        self, inputs: Mapping[str, Integers], iterations: NDArray[Any], state: DecoderState | None
    ) -> Integers:
        """Return the soft outputs of the information bits."""
        wiring, options, k = self._wiring, self._options, self._wiring.k
        by_slot = inputs["llr"][:, np.argsort(wiring.slots)]
        by_slot[:, :k] += inputs.get("prior", 0)
        exchange, soft = np.zeros((2, len(by_slot), wiring.first_parity), np.int64)
        kept = self._kept(len(by_slot), state)
        if state is not None:
            exchange[:, :k] = state.values[:, :k]
        for half in range(int(iterations.max()) * wiring.constituents):
            iteration, c = divmod(half, wiring.constituents)
            live, slots = np.flatnonzero(iterations > iteration)[:, None], wiring.inputs[c]
            x = by_slot[live, slots] + exchange[live, slots]
            p = by_slot[live, wiring.first_parity + c * wiring.steps + np.arange(wiring.steps)]
            last = iterations[live[:, 0]] == iteration + 1
            parity = last & options.parity_output
            raw, kept[c, live[:, 0]] = self._half(x, p, kept[c, live[:, 0]], parity)
            number = half + (state.halves if state else 0)
            exchange[live, slots[:k]] = gained = self._extrinsic(raw[0, :, :k], number)
            if c == wiring.constituents - 1:
                soft[live[last], slots[:k]] = self._posterior((x[:, :k] + gained)[last])
            for given, own in ((x[:, k:], raw[0, :, k:]), (p, raw[1])):
                self._posterior(given[parity] + self._extrinsic(own[parity], number))
        return np.asarray(soft[:, :k])

    def _kept(self, frames: int, state: DecoderState | None) -> Integers:
        """Return the metrics in each constituent's places, as the kernel left them."""
        wiring, metric = self._wiring, self._signals.metric
        shape = (frames, wiring.constituents, self._places, wiring.trellis.states)
        if state is None:
            return np.zeros(shape, np.int64).swapaxes(0, 1)
        kept = state.values[:, wiring.k :].astype(np.int64).reshape(shape)
        base = kept[..., :1] if metric.overflow == "wrap" else kept.max(axis=-1, keepdims=True)
        return metric.fit(kept - base).swapaxes(0, 1)

    def _half(
        self, x: Integers, p: Integers, kept: Integers, parity: NDArray[np.bool_]
    ) -> tuple[Integers, Integers]:
        """Return r_x and r_p, and the metrics that are kept for the next iteration."""
        steps, table, wiring = self._steps, self._table, self._wiring
        border, first = self._borders[:, windows.BORDER], self._borders[:, windows.BEGIN]
        x, p = np.ascontiguousarray(x), np.ascontiguousarray(p)
        alphas = np.tile(steps.known, (len(x), len(self._segments), 1))
        alphas[:, 1:] = kept[:, border + 1]
        betas = np.zeros((len(x), len(table), wiring.trellis.states), np.int64)
        betas[:, table[:, windows.ORIGIN] == wiring.steps] = steps.known * (wiring.steps > wiring.k)
        seeded = table[:, windows.SEED] != windows.NONE
        betas[:, seeded] = kept[:, table[seeded, windows.SEED]]

        alpha = steps.recurse(True, self._segments, alphas, x, p)
        beta = steps.recurse(False, self._windows, betas, x, p)
        raw, noted = steps.extrinsics(alpha.before, beta.before, x, p, parity)
        for values in (alpha.noted, beta.noted, noted):
            self._report("metric", values)

        step = table[:, windows.KEPT]
        rows = np.flatnonzero((step != windows.NONE) & (step < table[:, windows.END]))
        kept[:, rows] = beta.after[:, step[rows]]
        kept[:, border], kept[:, border + 1] = beta.after[:, first], alpha.after[:, first - 1]
        return raw, kept

    def _extrinsic(self, raw: Integers, half: int) -> Integers:
        """Return the scaled values on the grid."""
        scaling = self._options.scaling[min(half, len(self._options.scaling) - 1)]
        signals, exact = self._signals, scaling.times(raw)
        self._report("extrinsic", exact, scaling.fraction)
        codes = signals.extrinsic.requantize(exact, signals.metric.fraction + scaling.fraction)
        return signals.metric.rounded(codes, signals.extrinsic.fraction)

    def _posterior(self, total: Integers) -> Integers:
        self._report("posterior", total)
        return self._signals.posterior.requantize(total, self._signals.metric.fraction)

    def _report(self, role: str, values: Integers, more: int = 0) -> None:
        if role in self._names:
            format: Format = getattr(self._signals, role)
            observe(
                self._names[role], format, values, fraction=self._signals.metric.fraction + more
            )
