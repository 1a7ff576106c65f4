"""The functional bins of the block `turbo-decoder`."""

from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.bin_parts import Marks, marked, rounded, ties
from hwmodel_plugins.blocks.turbo_decoder.trace import TurboTrace, on_grid, systematic

TRACED_K = 512
"""The largest frame whose inner values are looked at."""
STOPS = (
    "a stop after the first iteration",
    "a stop after a later iteration",
    "no early stop in several iterations",
)
_UNITS = ("forward", "backward", "soft output")
_MAX_SCALINGS = 16


def carried_bin(segments: int) -> str:
    """Return the bin of a frame whose segments start from each other's metrics."""
    return f"three iterations in {segments} segments"


def _overflows(signal: str) -> tuple[str, str]:
    return f"{signal} overflows downwards", f"{signal} overflows upwards"


def _ties(signal: str) -> tuple[str, str]:
    return f"{signal} rounds a negative tie", f"{signal} rounds a positive tie"


def _signal_marks(signal: str, format: Format, codes: NDArray[Any], tied: NDArray[Any]) -> Marks:
    marks = codes < format.lower_limit, codes > format.max_code, tied < 0, tied > 0
    return dict(zip([*_overflows(signal), *_ties(signal)], marks, strict=True))


class TurboBins:
    """The cases of docs/blocks/turbo-decoder.md, for one set of parameters."""

    def __init__(
        self, options: kernels.DecoderOptions, signals: kernels.Signals, k_max: int, prior: bool
    ) -> None:
        self._options, self._signals = options, signals
        self._sizes = [k for k in kernels.BLOCK_SIZES if k <= k_max]
        self._inputs = {"llr": signals.llr} | ({"prior": signals.prior} if prior else {})
        self._traced = {
            *_overflows("metric"),
            *_overflows("extrinsic"),
            *_ties("extrinsic"),
            *(f"a tie in a {unit} max*" for unit in _UNITS),
        }

    def declared(self) -> dict[str, str | None]:
        """Return every bin, with the reason if it is out of reach."""
        signals = self._signals
        bins: dict[str, str | None] = {"cfg.iterations = 0": "a frame has at least 1"}
        windows = [self._window_marks(k) for k in self._sizes]
        for name in windows[0]:
            bins[name] = None if any(marks[name] for marks in windows) else "no size gives it"
        if self._options.early_stop != "none":
            bins |= dict.fromkeys(STOPS)
        for count in sorted({self._options.segments(k) for k in self._sizes} - {1}):
            bins[carried_bin(count)] = None
        for name, format in self._inputs.items():
            if format.overflow == "symmetric":
                bins[_overflows(name)[0]] = None
            if format.fraction > signals.metric.fraction:
                possible = format.bits > format.fraction - signals.metric.fraction
                bins |= dict.fromkeys(_ties(name) if possible else ())
        bins |= dict.fromkeys(sorted(self._traced))
        if signals.metric.overflow != "wrap":
            bins[_overflows("metric")[1]] = "subtractive metrics are at most 0"
        off_grid = signals.metric.fraction - signals.extrinsic.fraction
        # Whether the scaling gives a tie depends on the low 9 bits of r alone.
        if not off_grid and not any(
            ties(scaling.times(np.arange(512)), scaling.fraction).any()
            for scaling in self._options.scaling[:_MAX_SCALINGS]
        ):
            bins |= dict.fromkeys(_ties("extrinsic"), "the scaling drops no bit")
        return bins | self._posterior_bins()

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> set[str]:
        """Return the bins that a frame hits."""
        signals, k = self._signals, int(frame["cfg.k"][0])
        extrinsics = frame["probe.extrinsic"].reshape(-1, k)
        allowed, run = int(frame["cfg.iterations"][0]), len(extrinsics) // 2
        marks = self._window_marks(k)
        segments = self._options.segments(k)
        marks[carried_bin(segments)] = segments > 1 and run > 2
        if self._options.early_stop != "none":
            ends = 1 == run < allowed, 1 < run < allowed, 1 < run == allowed
            marks |= dict(zip(STOPS, ends, strict=True))
        for name, format in self._inputs.items():
            keys = ("in.d0", "in.d1", "in.d2")
            given = [frame[key] for key in keys] if name == "llr" else [frame["in.prior"][:k]]
            codes = np.concatenate(given).astype(np.int64)
            fitted, drop = format.fit(codes), format.fraction - signals.metric.fraction
            tied = fitted[ties(fitted, drop) & (format.bits > drop)]
            marks |= _signal_marks(name, format, codes, tied)
        exact = self._posteriors(frame, extrinsics)
        drop = signals.metric.fraction - signals.posterior.fraction
        codes = rounded(exact, drop, signals.posterior.rounding)
        marks |= _signal_marks("posterior", signals.posterior, codes, exact[ties(exact, drop)])
        if k <= TRACED_K and self._traced & wanted:
            marks |= self._trace_marks(TurboTrace(self._options, signals, frame))
        return marked(marks)

    def last_iteration_shows(self, frame: hwmodel.Values) -> bool:
        """Tell whether a frame ran all its iterations, and one fewer gives other soft outputs."""
        extrinsics = frame["probe.extrinsic"].reshape(-1, int(frame["cfg.k"][0]))
        if len(extrinsics) != 2 * int(frame["cfg.iterations"][0]):
            return False
        if len(extrinsics) == 2:
            return True
        posterior, grid = self._signals.posterior, self._signals.metric.fraction
        last, before = (self._posteriors(frame, part) for part in (extrinsics, extrinsics[:-2]))
        return bool((posterior.requantize(last, grid) != posterior.requantize(before, grid)).any())

    def _posteriors(self, frame: hwmodel.Values, extrinsics: NDArray[Any]) -> NDArray[Any]:
        """s + e1 + e2 on the metrics' grid, after the half-iterations that gave `extrinsics`."""
        signals = self._signals
        off_grid = signals.metric.fraction - signals.extrinsic.fraction
        return np.asarray(
            systematic(frame, signals) + (extrinsics[-2:].sum(0, np.int64) << off_grid)
        )

    def _trace_marks(self, trace: TurboTrace) -> Marks:
        metrics = trace.values("metric")
        return {
            **_signal_marks("metric", self._signals.metric, metrics, metrics[:0]),
            **_signal_marks("extrinsic", self._signals.extrinsic, *trace.extrinsics()),
            **{f"a tie in a {unit} max*": trace.values(unit) == 0 for unit in _UNITS},
        }

    def _window_marks(self, k: int) -> Marks:
        n, window, training = k + 3, self._options.window, self._options.training
        if self._options.engines > 1:
            return self._segment_marks(k)
        if window is None:
            return {}
        last = (n - 1) % window + 1
        marks = {
            "a frame of one window": n <= window,
            "a frame of over two windows": n > 2 * window,
            "a full last window": n > window and last == window,
            "a last window of tail steps alone": n > window and last <= 3,
        }
        if training:
            marks["a training run from the frame's end"] = n > window and last <= training
            marks["a training run from inside the frame"] = n > window + training
        return marks

    def _segment_marks(self, k: int) -> Marks:
        options, segments = self._options, self._options.segments(k)
        n, window, training = k // segments, options.window, options.training
        counts = [1 << power for power in range(options.engines.bit_length())]
        marks = {f"{count} of the engines at work": segments == count for count in counts}
        if window is None:
            return marks
        last = (n - 1) % window + 1
        shapes = {
            "one window": n <= window,
            "over two windows": n > 2 * window,
            "a full last window": n > window and last == window,
            "a last window of one step": n > window and last == 1,
        }
        if training:
            shapes["a training run from their end"] = n > window and last <= training
            shapes["a training run from inside"] = n > window + training
        return marks | {f"segments with {name}": mark for name, mark in shapes.items()}

    def _posterior_bins(self) -> dict[str, str | None]:
        """No output passes the sum of the extremes of s, e1 and e2."""
        signals, posterior = self._signals, self._signals.posterior
        metric, extrinsic = signals.metric, signals.extrinsic
        sums = 2 * np.array([extrinsic.lower_limit, extrinsic.max_code])
        sums <<= metric.fraction - extrinsic.fraction
        for format in self._inputs.values():
            sums += on_grid(np.array([format.min_code, format.max_code]), format, metric)
        drop = metric.fraction - posterior.fraction
        low, high = rounded(sums, drop, posterior.rounding).tolist()
        reason = f"s + e1 + e2 stays within {low} ... {high}"
        down, up = _overflows("posterior")
        bins: dict[str, str | None] = {
            down: reason if low >= posterior.lower_limit else None,
            up: reason if high <= posterior.max_code else None,
        }
        wraps = posterior.overflow == "wrap" and None in bins.values()
        for field in ("llr", "llr_d1", "llr_d2")[: 3 if self._options.parity_output else 1]:
            for code in (posterior.lower_limit, posterior.max_code):
                if not (wraps or low <= code <= high):
                    bins[f"out.{field} = {code}"] = reason
        return bins | dict.fromkeys(_ties("posterior") if drop > 0 else ())
