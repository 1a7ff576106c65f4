"""The soft decoder of recursive systematic and turbo codes: arrays in, arrays out."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import as_frames
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally
from hwmodel.kernels.common.entry import read_llr
from hwmodel.kernels.common.options import DecoderOptions
from hwmodel.kernels.turbo.half import MONITORED
from hwmodel.kernels.turbo.launcher import Launcher, Request
from hwmodel.kernels.turbo.plan import Plan, make_plan
from hwmodel.kernels.turbo.trellis import Wiring

MAX_ITERATIONS = 255


@dataclass(frozen=True, eq=False)
class DecoderState:
    """The extrinsics and window boundaries that a decoder needs to go on."""

    values: NDArray[Any]
    """`(frames, n)`: the last constituent's `k` extrinsics, then the boundary metrics."""
    halves: int
    with_prior: bool
    origin: Any
    """What the values depend on, so that another decoder can refuse them."""
    lanes: ln.Lanes
    metric_form: Any
    """See `Plan.metric_form`."""

    def __getitem__(self, frames: Any) -> "DecoderState":
        """Return the state of some of the frames."""
        chosen = np.atleast_1d(np.arange(len(self.values))[frames])
        return dataclasses.replace(self, values=self.padded(chosen).values[: len(chosen)])

    def padded(self, chosen: NDArray[Any], lanes: ln.Lanes | None = None) -> "DecoderState":
        """Return the state of the chosen frames, and then zeros up to whole vectors."""
        panel = ln.take(self.values, chosen, lanes or self.lanes)
        return dataclasses.replace(self, values=panel.T)


class Decoder:
    """Decodes `(frames, n)` LLRs. An object may be shared between threads.

    >>> Decoder(Wiring.lte(40), DecoderOptions()).decode(np.ones(132)).bits.sum()
    np.uint64(0)
    """

    def __init__(self, wiring: Wiring, options: DecoderOptions) -> None:
        self.wiring, self.options = wiring, options
        if options.early_stop == "agreement" and wiring.constituents == 1:
            raise InputError("early_stop = 'agreement' needs the two decoders of a turbo code.")
        if options.engines > 1 and wiring.constituents == 1:
            raise InputError("engines above 1 need the iterations of a turbo code.")
        self._launchers: dict[bool, Launcher] = {}
        first = self._launcher(False)
        self._state_size, self._origin = first.state_size, first.origin
        ln.expect(self._compile)

    def plan(self, with_prior: bool = False) -> Plan:
        """Return the lanes and the kernel that calls with or without a prior use."""
        return self._launcher(with_prior).plan

    def decode(
        self,
        llr: Any,
        *,
        prior: Any = None,
        state: DecoderState | None = None,
        iterations: int = 1,
        raw: bool = False,
        monitor: bool = False,
        probe: bool = False,
    ) -> Decoded:
        """Decode real LLRs, or codes if `raw`.

        `monitor` counts saturations inside the decoder. `probe` records the extrinsics, on the
        metric's grid, as `probes["extrinsic"]`: `(frames, half-iterations, k)`.
        """
        wiring, signals = self.wiring, self.options.signals
        inputs = {"llr": read_llr(llr, "llr", signals.llr if signals else None, raw)}
        frames = len(as_frames(inputs["llr"], "llr", wiring.n))
        if prior is not None:
            inputs["prior"] = read_llr(prior, "prior", signals.prior if signals else None, raw)
            if len(as_frames(inputs["prior"], "prior", wiring.k)) != frames:
                raise InputError(f"prior {inputs['prior'].shape} must have llr's {frames} frames.")
        iterations = check_count("iterations", iterations, 1, MAX_ITERATIONS)
        self._check_state(state, frames)
        # A lone constituent has no one to exchange with, and would only hear itself.
        count = iterations if wiring.constituents > 1 else 1
        with_prior = prior is not None or bool(state and state.with_prior)
        launcher, before = self._launcher(with_prior), state.halves if state else 0
        plan, monitor = launcher.plan, monitor and signals is not None
        resumed = None if state is None else self._resumed(state, plan)
        request = Request(inputs, frames, count, resumed, before, monitor, probe)
        results, input_counts = launcher.run(request)

        tallies = {
            name: Tally(input_counts[name][0, :frames], np.full(frames, values.shape[-1]))
            for name, values in (inputs.items() if signals else ())
        }
        for i, name in enumerate(MONITORED if monitor else ()):
            if (tally := Tally(*results.counters[2 * i : 2 * i + 2, :frames])).values.any():
                tallies[name] = tally
        if signals and not raw:
            lost = input_counts["llr"][1, :frames]
            tallies[f"llr{UNDERFLOW}"] = Tally(lost, tallies["llr"].values)
        soft, single = results.soft, inputs["llr"].ndim == 1
        if signals:
            soft = soft.astype(np.int16 if signals.posterior.bits <= 16 else np.int32, copy=False)
        halves, kept = before + count * wiring.constituents, ln.from_panel(results.state, frames)
        asked = 0 if single else slice(frames)
        return Decoded(
            ln.from_panel(soft[: wiring.k], frames, single),
            ln.from_panel(soft[wiring.k :], frames, single) if self.options.parity_output else None,
            signals.posterior if signals else None,
            self.options.llr_gain,
            results.iterations[0, asked],
            DecoderState(kept, halves, with_prior, self._origin, plan.spec.lanes, plan.metric_form)
            if wiring.constituents > 1
            else None,
            tallies,
            {"extrinsic": results.trace.transpose(2, 0, 1)[asked]} if probe else {},
            results.passed[0, asked] > 0 if self.options.crc else None,
        ).warn_if_badly_scaled()

    def _launcher(self, with_prior: bool) -> Launcher:
        if with_prior not in self._launchers:
            plan = make_plan(self.wiring, self.options, with_prior)
            self._launchers[with_prior] = Launcher(self.wiring, self.options, plan)
        return self._launchers[with_prior]

    def _compile(self) -> None:
        self._launcher(False).compile()

    def _check_state(self, state: DecoderState | None, frames: int) -> None:
        if state is None:
            return
        if not isinstance(state, DecoderState) or state.origin != self._origin:
            raise InputError(
                "state must be the .state of a decoder with the same size, windows and formats."
            )
        if state.values.shape != (frames, self._state_size):
            raise InputError(f"state has {len(state.values)} whole frames, but llr has {frames}.")

    def _resumed(self, state: DecoderState, plan: Plan) -> NDArray[Any]:
        spec, signals, k = plan.spec, self.options.signals, self.wiring.k
        values = state.values
        if signals and values.shape[1] > k and state.metric_form != plan.metric_form:
            # Only the differences of metrics mean the same to every kernel.
            metrics = values[:, k:].reshape(len(values), -1, spec.trellis.states).astype(np.int64)
            if spec.subtracts:
                metrics += plan.constants.best - metrics.max(axis=2, keepdims=True)
            else:
                metrics = signals.metric.fit(metrics - metrics[:, :, :1])
            values = np.hstack([values[:, :k], metrics.reshape(len(values), -1)])
        return ln.to_panel(values.astype(spec.lanes.dtype, copy=False), spec.lanes)
