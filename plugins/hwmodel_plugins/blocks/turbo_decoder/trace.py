"""The values inside a turbo decode that no stream shows, worked out again from its probe.

The names are those of docs/blocks/turbo-decoder.md. The probe gives each half-iteration's inputs,
so all segments and windows of an iteration run at once.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.bin_parts import correction, rounded, ties

Array = NDArray[Any]

_SOURCE, _TARGET, _U, _C = np.array(
    [(b.source, b.target, b.u, b.c) for b in kernels.Trellis.from_octal("13", "15").branches]
).T
_INTO = np.argsort(_TARGET, kind="stable")
_BY_LABEL = np.argsort(2 * _U + _C, kind="stable")
_MAX_HALVES = 16


def on_grid(codes: Array, format: Format, metric: Format) -> Array:
    """Return input codes as the decoder takes them."""
    return rounded(format.fit(codes), format.fraction - metric.fraction, metric.rounding)


def systematic(frame: hwmodel.Values, signals: kernels.Signals) -> Array:
    """Return s, the K sums of d0 and the prior."""
    k = int(frame["cfg.k"][0])
    s = on_grid(frame["in.d0"][:k], signals.llr, signals.metric)
    if "in.prior" in frame:
        s += on_grid(frame["in.prior"][:k], signals.prior, signals.metric)
    return s


class TurboTrace:
    """Notes which events happen in the first iterations of one frame."""

    def __init__(
        self, options: kernels.DecoderOptions, signals: kernels.Signals, frame: hwmodel.Values
    ) -> None:
        self._options, self._signals, self._stairs = options, signals, options.staircase()
        metric, k = signals.metric, int(frame["cfg.k"][0])
        self._modulo = metric.overflow == "wrap"
        impossible = -(1 << (metric.bits - 3)) if self._modulo else metric.lower_limit
        self._k, self._length = k, k // options.segments(k) if options.engines > 1 else k + 3
        self._known = np.array([0] + [impossible] * 7)
        self._seen: dict[str, list[Array]] = defaultdict(list)
        self.exact: list[tuple[Array, int]] = []
        """For each half-iteration, the K scaled values, and how many bits they are to lose."""

        codes = frame["probe.extrinsic"].reshape(-1, k)[:_MAX_HALVES].astype(np.int64)
        off_grid = metric.fraction - signals.extrinsic.fraction
        d = np.stack([on_grid(frame[f"in.d{i}"], signals.llr, metric) for i in range(3)], axis=1)
        orders, tails = kernels.Wiring.lte(k).inputs[:, :k], d[k:].reshape(2, 3, 2)
        given = systematic(frame, signals) + np.vstack([0 * codes[0], codes[:-1] << off_grid])
        halves = range(len(codes))
        x = np.array([np.r_[given[h, orders[h % 2]], tails[h % 2, :, 0]] for h in halves])
        p = np.array([np.r_[d[:k, 1 + h % 2], tails[h % 2, :, 1]] for h in halves])
        gamma = x[..., None] * (1 - _U) + p[..., None] * (1 - _C)
        worked = slice(self._length * options.segments(k))
        alpha, beta = self._forward(gamma), self._backward(gamma)
        raw = self._raw(alpha[:, worked], beta[:, worked], p[:, worked])
        for h in halves:
            scaling = options.scaling[min(h, len(options.scaling) - 1)]
            self.exact.append((scaling.times(raw[h, :k]), scaling.fraction + off_grid))
            ours = signals.extrinsic.requantize(
                self.exact[h][0], metric.fraction + scaling.fraction
            )
            if not np.array_equal(ours, codes[h, orders[h % 2]]):
                raise hwmodel.InputError(
                    f"probe.extrinsic does not follow from the inputs in half-iteration {h}. "
                    "Make the vectors again."
                )

    def values(self, name: str) -> Array:
        """Return the differences that a unit compared, or `metric`: those before wrap or limit."""
        return np.concatenate([values.ravel() for values in self._seen[name]])

    def extrinsics(self) -> tuple[Array, Array]:
        """Return the extrinsic codes before overflow, and the exact values that were ties."""
        rounding = self._signals.extrinsic.rounding
        return (
            np.concatenate([rounded(values, drop, rounding) for values, drop in self.exact]),
            np.concatenate([values[ties(values, drop)] for values, drop in self.exact]),
        )

    def _wrap(self, values: Array) -> Array:
        half = -self._signals.metric.min_code
        return (values + half & 2 * half - 1) - half if self._modulo else values

    def _max_star(self, pairs: Array, unit: str) -> Array:
        """Combine neighbours along the last axis. The result is not wrapped yet."""
        a, b = pairs[..., 0::2], pairs[..., 1::2]
        d = self._wrap(a - b)
        self._seen[unit].append(d)
        larger = np.where(d >= 0, a, b)
        if not self._stairs:
            return larger
        size = np.minimum(abs(d), self._signals.metric.max_code) if self._modulo else abs(d)
        return np.asarray(larger + correction(size, self._stairs))

    def _step(self, paths: Array, unit: str) -> Array:
        new = self._max_star(paths, unit)
        if not self._modulo:
            new = new - new.max(axis=-1, keepdims=True)
        self._seen["metric"].append(new)
        return self._wrap(new) if self._modulo else np.maximum(new, self._known[1])

    def _forward(self, gamma: Array) -> Array:
        """Return alpha[t] for each step t, but zeros in a tail that belongs to no segment."""
        alpha = np.zeros((*gamma.shape[:2], 8), np.int64)
        firsts = np.arange(0, self._k, self._length)
        # Only what is carried between segments makes an iteration wait for the one before.
        together = 2 if firsts[1:].size else len(gamma)
        now = np.zeros((together, len(firsts), 8), np.int64)
        for h in range(0, len(gamma), together):
            now = np.roll(now, 1, axis=1)
            now[:, 0] = self._known
            for t in firsts + np.arange(self._length)[:, None]:
                alpha[h : h + together, t] = now
                if t[0] < self._k + 2:
                    paths = now[..., _SOURCE] + gamma[h : h + together, t]
                    now = self._step(paths[..., _INTO], "forward")
        return alpha

    def _backward(self, gamma: Array) -> Array:
        """Return beta[t + 1] for each step t. The windows of an iteration run side by side."""
        options, n = self._options, gamma.shape[1]
        length, window = self._length, options.window or n
        firsts = np.arange(0, self._k, length)
        begins = (firsts[:, None] + np.arange(0, length, window)).ravel()
        limits = (begins // length + 1) * length
        ends = np.minimum(begins + window, limits)
        starts = np.minimum(ends + options.training, limits)
        starts[starts == limits[-1]] = n
        after = np.zeros((len(gamma), n, 8), np.int64)
        kept = np.zeros((2, n + 1, 8), np.int64)
        kept[:, n] = self._known
        for h in range(0, len(gamma), 2):
            beta = kept[:, starts]
            for back in range(1, int((starts - begins).max()) + 1):
                live = np.flatnonzero(starts - back >= begins)
                t, later = starts[live] - back, beta[:, live]
                new = self._step(later[..., _TARGET] + gamma[h : h + 2, t], "backward")
                beta[:, live], own = new, t < ends[live]
                after[h : h + 2, t[own]] = later[:, own]
                own &= options.use_previous | (t % length == 0)
                kept[:, t[own]] = new[:, own]
        return after

    def _raw(self, alpha: Array, beta: Array, p: Array) -> Array:
        sums = (alpha[..., _SOURCE] + beta[..., _TARGET])[..., _BY_LABEL]
        m = self._max_star(self._max_star(sums, "soft output"), "soft output")
        by_u = self._max_star(m + p[..., None] * np.array([1, 0, 1, 0]), "soft output")
        return self._wrap(by_u[..., 0] - by_u[..., 1])
