"""A fixed-point BCJR decode, replayed a value at a time to give every signal inside it."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format, as_numbers, not_observed, observe, observing
from hwmodel.kernels.common.decoded import Decoded
from hwmodel.kernels.common.options import DecoderOptions
from hwmodel.kernels.turbo import windows
from hwmodel.kernels.turbo.decoder import Decoder, DecoderState
from hwmodel.kernels.turbo.replay_steps import Integers, Recursion, TrellisSteps
from hwmodel.kernels.turbo.trellis import Wiring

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
        inputs[role] = values
    inner = {role: names[role] for role in _INNER if role in names}
    if not observing(*inner.values()):
        return
    replay = BcjrReplay(decoder.wiring, decoder.options)
    if replay.metrics > _MAX_METRICS:
        not_observed(inner.values(), "a frame has too many trellis steps to replay")
        return
    size = max(_CHUNK_METRICS // replay.metrics, 1)
    for first in range(0, len(inputs["llr"]), size):
        chunk = slice(first, min(first + size, len(inputs["llr"])))
        iterations = np.atleast_1d(np.asarray(out.iterations))[chunk]
        given = {role: values[chunk] for role, values in inputs.items()}
        for half in replay.run(given, iterations, None if state is None else state[chunk]):
            for role, name in inner.items():
                for values in half.signals[role]:
                    fraction = half.fraction if role == "extrinsic" else signals.metric.fraction
                    observe(name, getattr(signals, role), values, fraction=fraction)
        if not np.array_equal(half.soft, np.atleast_2d(out.soft)[chunk]):
            not_observed(inner.values(), DISAGREES)


class HalfIteration(NamedTuple):
    """What one constituent decoder computed, for the frames that still ran."""

    forward: Recursion
    backward: Recursion
    soft_output: Integers
    """`(frames, steps, comparisons)`: the true difference in each max* that leads to r_x."""
    scaled: Integers
    """`(frames, k)`: the extrinsics before they are rounded, in the constituent's order."""
    fraction: int
    """Their fractional bits. All other values have those of `metric`."""
    signals: Mapping[str, list[Integers]]
    """Every value that went into the formats `metric`, `extrinsic` and `posterior`."""
    soft: Integers
    """`(all frames, k)`: the output codes of the frames that have ended."""


class BcjrReplay:
    """Decodes as docs/blocks/turbo-decoder.md says, and shows each half-iteration.

    >>> from hwmodel import create
    >>> decoder = create("code", "lte-turbo", k=40, arithmetic="fixed").decoder
    >>> codes = np.random.default_rng(1).integers(-9, 9, (1, 132))
    >>> *_, last = BcjrReplay(decoder.wiring, decoder.options).run({"llr": codes}, np.array([2]))
    >>> np.array_equal(last.soft, decoder.decode(codes, iterations=2, raw=True).soft)
    True
    """

    def __init__(self, wiring: Wiring, options: DecoderOptions) -> None:
        signals, steps = options.signals, wiring.steps
        assert signals is not None
        self._wiring, self._options, self._signals = wiring, options, signals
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
        self,
        inputs: Mapping[str, NDArray[Any]],
        iterations: NDArray[Any],
        state: DecoderState | None = None,
    ) -> Iterator[HalfIteration]:
        """Decode the codes of `llr` and any `prior`, each frame for its number of `iterations`."""
        wiring, options, signals, k = self._wiring, self._options, self._signals, self._wiring.k
        by_slot = self._on_grid(inputs["llr"], signals.llr)[:, np.argsort(wiring.slots)]
        if "prior" in inputs:
            by_slot[:, :k] += self._on_grid(inputs["prior"], signals.prior)
        exchange, soft = np.zeros((2, len(by_slot), wiring.first_parity), np.int64)
        kept = self._kept(len(by_slot), state)
        if state is not None:
            exchange[:, :k] = state.values[:, :k]
        for half in range(int(iterations.max()) * wiring.constituents):
            iteration, c = divmod(half, wiring.constituents)
            live, slots = np.flatnonzero(iterations > iteration)[:, None], wiring.inputs[c]
            x = by_slot[live, slots] + exchange[live, slots]
            p = by_slot[live, wiring.first_parity + c * wiring.steps + np.arange(wiring.steps)]
            x, p = np.ascontiguousarray(x), np.ascontiguousarray(p)
            last = iterations[live[:, 0]] == iteration + 1
            parity = last & options.parity_output
            alpha, beta, kept[c, live[:, 0]] = self._recursions(x, p, kept[c, live[:, 0]])
            raw, compared = self._steps.extrinsics(alpha.before, beta.before, x, p, parity)
            number = half + (state.halves if state else 0)
            scaling = options.scaling[min(number, len(options.scaling) - 1)]
            fraction = signals.metric.fraction + scaling.fraction
            # The information bits, and then the tail and parity bits of the frames that end.
            scaled = [*map(scaling.times, (raw[0, :, :k], raw[0, parity, k:], raw[1, parity]))]
            gained = [
                self._on_grid(signals.extrinsic.requantize(values, fraction), signals.extrinsic)
                for values in scaled
            ]
            exchange[live, slots[:k]] = gained[0]
            sums = [x[parity, k:] + gained[1], p[parity] + gained[2]]
            if c == wiring.constituents - 1:
                sums.append((x[:, :k] + gained[0])[last])
                codes = signals.posterior.requantize(sums[-1], signals.metric.fraction)
                soft[live[last], slots[:k]] = codes
            of_x = len(wiring.trellis.branches) - 1
            metrics = [alpha.updated, beta.updated]
            if signals.metric.overflow == "wrap":
                metrics = [alpha.compared, beta.compared, compared[..., :of_x]]
                metrics.append(compared[parity, :, of_x:])
            values = {"metric": metrics, "extrinsic": scaled, "posterior": sums}
            yield HalfIteration(
                alpha, beta, compared[..., : of_x - 1], scaled[0], fraction, values, soft[:, :k]
            )

    def _on_grid(self, codes: NDArray[Any], format: Format) -> Integers:
        return self._signals.metric.rounded(format.fit(codes), format.fraction)

    def _kept(self, frames: int, state: DecoderState | None) -> Integers:
        """Return the metrics in each constituent's places, as the kernel left them."""
        wiring, metric = self._wiring, self._signals.metric
        shape = (frames, wiring.constituents, self._places, wiring.trellis.states)
        if state is None:
            return np.zeros(shape, np.int64).swapaxes(0, 1)
        kept = state.values[:, wiring.k :].astype(np.int64).reshape(shape)
        base = kept[..., :1] if metric.overflow == "wrap" else kept.max(axis=-1, keepdims=True)
        return metric.fit(kept - base).swapaxes(0, 1)

    def _recursions(
        self, x: Integers, p: Integers, kept: Integers
    ) -> tuple[Recursion, Recursion, Integers]:
        """Return alpha and beta, and the metrics that are kept for the next iteration."""
        steps, table, wiring = self._steps, self._table, self._wiring
        border, first = self._borders[:, windows.BORDER], self._borders[:, windows.BEGIN]
        alphas = np.tile(steps.known, (len(x), len(self._segments), 1))
        alphas[:, 1:] = kept[:, border + 1]
        betas = np.zeros((len(x), len(table), wiring.trellis.states), np.int64)
        betas[:, table[:, windows.ORIGIN] == wiring.steps] = steps.known * (wiring.steps > wiring.k)
        seeded = table[:, windows.SEED] != windows.NONE
        betas[:, seeded] = kept[:, table[seeded, windows.SEED]]

        alpha = steps.recurse(True, self._segments, alphas, x, p)
        beta = steps.recurse(False, self._windows, betas, x, p)

        step = table[:, windows.KEPT]
        rows = np.flatnonzero((step != windows.NONE) & (step < table[:, windows.END]))
        kept[:, rows] = beta.after[:, step[rows]]
        kept[:, border], kept[:, border + 1] = beta.after[:, first], alpha.after[:, first - 1]
        return alpha, beta, kept
