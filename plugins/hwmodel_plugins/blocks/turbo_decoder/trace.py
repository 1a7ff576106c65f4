"""The values inside a turbo decode that no stream shows, from a replay of the frame.

The names are those of docs/blocks/turbo-decoder.md.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.bin_parts import rounded, ties

Array = NDArray[Any]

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
    """The first iterations of one frame."""

    def __init__(
        self, options: kernels.DecoderOptions, signals: kernels.Signals, frame: hwmodel.Values
    ) -> None:
        self._signals, k = signals, int(frame["cfg.k"][0])
        wiring, probed = kernels.Wiring.lte(k), frame["probe.extrinsic"].reshape(-1, k)
        inputs = {"llr": np.stack([frame[f"in.d{i}"] for i in range(3)], axis=1).reshape(1, -1)}
        if "in.prior" in frame:
            inputs["prior"] = frame["in.prior"][None, :k]
        iterations = np.array([min(len(probed), _MAX_HALVES) // 2])
        self._halves = list(kernels.BcjrReplay(wiring, options).run(inputs, iterations))
        for h, half in enumerate(self._halves):
            codes = signals.extrinsic.requantize(half.scaled[0], half.fraction)
            if not np.array_equal(codes, probed[h, wiring.inputs[h % 2, :k]]):
                raise hwmodel.InputError(
                    f"probe.extrinsic does not follow from the inputs in half-iteration {h}. "
                    "Make the vectors again."
                )
        # Hardware needs no alpha after the last step, and engines run only backwards in the tail.
        self._outputs = k if options.engines > 1 else k + 3
        self._forward = min(self._outputs, k + 2)

    def values(self, name: str) -> Array:
        """Return the differences that a unit compared, or `metric`: those before wrap or limit."""
        parts, metric = [], self._signals.metric
        for forward, backward, soft_output, *_ in self._halves:
            parts += {
                "metric": [forward.updated[:, : self._forward], backward.updated],
                "forward": [forward.compared[:, : self._forward]],
                "backward": [backward.compared],
                "soft output": [soft_output[:, : self._outputs]],
            }[name]
        values = np.concatenate(parts, axis=None)
        return metric.fit(values) if name != "metric" and metric.overflow == "wrap" else values

    def extrinsics(self) -> tuple[Array, Array]:
        """Return the extrinsic codes before overflow, and the exact values that were ties."""
        extrinsic = self._signals.extrinsic
        exact = [(half.scaled[0], half.fraction - extrinsic.fraction) for half in self._halves]
        return (
            np.concatenate([rounded(values, drop, extrinsic.rounding) for values, drop in exact]),
            np.concatenate([values[ties(values, drop)] for values, drop in exact]),
        )
