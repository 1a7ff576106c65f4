"""The soft decoder of recursive systematic and turbo codes: arrays in, arrays out."""

import dataclasses
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import as_frames
from hwmodel.kernels.common import refill
from hwmodel.kernels.common.bits import crc_weights
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally
from hwmodel.kernels.common.entry import read_llr
from hwmodel.kernels.common.options import DecoderOptions
from hwmodel.kernels.turbo import iteration as turbo
from hwmodel.kernels.turbo import windows
from hwmodel.kernels.turbo.half import LOOK_AHEAD, MONITORED, Schedule
from hwmodel.kernels.turbo.plan import Plan, Spec, make_plan
from hwmodel.kernels.turbo.trellis import Wiring

MAX_ITERATIONS = 255

_STOP_RULES = {"none": turbo.NEVER, "crc": turbo.ON_CRC, "agreement": turbo.ON_AGREEMENT}
_CHUNK_METRICS = 512
_SLAB_ROWS = 8192
"""Short frames are decoded several groups to a call, up to this many rows in all."""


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


_PINNED: weakref.WeakKeyDictionary[Plan, ln.Pinned] = weakref.WeakKeyDictionary()


def _pinned(plan: Plan) -> ln.Pinned:
    """Return the kernel for one decoder's plan. It is held here, as it cannot be pickled."""
    if plan not in _PINNED:
        _PINNED[plan] = ln.Pinned(turbo.iterate)
    return _PINNED[plan]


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
        self._plans = {False: make_plan(wiring, options, with_prior=False)}
        states, steps, n = wiring.trellis.states, wiring.steps, wiring.n
        table, places = windows.lay_out(wiring.k, steps, options)
        self._longest = int((table[:, windows.END] - table[:, windows.BEGIN]).max())
        chunk = min(self._longest, max(_CHUNK_METRICS // states, 16))
        closed = np.vstack([table, np.array([steps] * 3 + [windows.NONE] * 3, np.int32)])
        chunks = np.maximum(-((closed[:, windows.BEGIN] - closed[:, windows.END]) // chunk), 1)
        self._schedule = Schedule(wiring.k, steps, closed, chunks, chunk, False)
        kept, inputs = wiring.constituents * places * states, wiring.first_parity
        boundaries = inputs + n
        self._layout = turbo.Layout(2 * inputs, boundaries, places * states, boundaries + kept)
        self._rows = wiring.slots + np.minimum(wiring.slots, np.int32(inputs))
        self._information = np.arange(wiring.k, dtype=np.int32)
        state = np.r_[1 : 2 * wiring.k : 2, boundaries : boundaries + kept].astype(np.int32)
        # Nothing goes on from a lone constituent that never pauses, so its state is not copied out.
        lone = wiring.constituents == 1 and options.early_stop == "none"
        self._job = turbo.Job(
            np.pad(wiring.inputs, [(0, 0), (0, LOOK_AHEAD)]),
            _STOP_RULES[options.early_stop],
            crc_weights(options.crc, wiring.k) if options.crc else np.zeros(wiring.k, np.int32),
            options.parity_output,
            np.concatenate([self._information, wiring.slots][: 1 + options.parity_output]),
            state[:0] if lone else state,
            options.crc is not None,
            options.salvage_only,
        )
        self._origin = (wiring.trellis, wiring.k, table.tobytes(), options.signals)
        ln.expect(self._compile)

    def plan(self, with_prior: bool = False) -> Plan:
        """Return the lanes and the kernel that calls with or without a prior use."""
        if with_prior not in self._plans:
            self._plans[with_prior] = make_plan(self.wiring, self.options, with_prior)
        return self._plans[with_prior]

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
        plan = self.plan(with_prior)
        job = self._job._replace(iterations=count, halves_before=state.halves if state else 0)
        resumed = self._resumed(state, plan)
        monitor = monitor and signals is not None
        results, input_counts = self._run(plan, job, inputs, frames, resumed, monitor, probe)

        counters = results.counters[:, :frames]
        tallies = {
            name: Tally(input_counts[name][0, :frames], np.full(frames, values.shape[-1]))
            for name, values in inputs.items()
        } | {
            name: Tally(counters[2 * i], counters[2 * i + 1])
            for i, name in enumerate(MONITORED)
            if counters[2 * i + 1].any()
        }
        if not raw:
            lost = input_counts["llr"][1, :frames]
            tallies[f"llr{UNDERFLOW}"] = Tally(lost, tallies["llr"].values)
        soft, single = results.soft, inputs["llr"].ndim == 1
        if signals:
            soft = soft.astype(np.int16 if signals.posterior.bits <= 16 else np.int32, copy=False)
        halves = job.halves_before + job.iterations * wiring.constituents
        trace, kept = results.trace.transpose(2, 0, 1), ln.from_panel(results.state, frames)
        asked = 0 if single else slice(frames)
        return Decoded(
            ln.from_panel(soft[: wiring.k], frames, single),
            ln.from_panel(soft[wiring.k :], frames, single) if job.parity_output else None,
            signals.posterior if signals else None,
            self.options.llr_gain,
            results.iterations[0, asked],
            DecoderState(kept, halves, with_prior, self._origin, plan.spec.lanes, plan.metric_form)
            if wiring.constituents > 1
            else None,
            tallies if signals else {},
            {"extrinsic": trace[asked]} if probe else {},
            results.passed[0, asked] > 0 if job.has_crc else None,
        ).warn_if_badly_scaled()

    def _compile(self) -> None:
        """Call the kernel with no frames."""
        plan, job = self.plan(), self._job
        spec, lanes = plan.spec, plan.spec.lanes
        arithmetic = (spec, plan.constants, plan.scaling, self._schedule, self._layout)
        groups, resumed = ln.empty((0, 0, lanes.count), lanes.dtype), self._resumed(None, plan)
        memory = groups, resumed, self._scratch(spec), self._results(spec, job, 0, False)
        _pinned(plan)((spec.key, True), *arithmetic, job, *memory, 0)

    def _check_state(self, state: DecoderState | None, frames: int) -> None:
        if state is None:
            return
        if not isinstance(state, DecoderState) or state.origin != self._origin:
            raise InputError(
                "state must be the .state of a decoder with the same size, windows and formats."
            )
        if state.values.shape != (frames, len(self._job.state_rows)):
            raise InputError(f"state has {len(state.values)} whole frames, but llr has {frames}.")

    def _results(self, spec: Spec, job: turbo.Job, frames: int, probe: bool) -> turbo.Results:
        columns, dtype = spec.lanes.padded(frames), spec.lanes.dtype
        iterations = np.zeros((1, columns), np.int32)
        iterations[:, :frames] = -1
        halves = probe * job.iterations * self.wiring.constituents
        return turbo.Results(
            ln.empty((len(job.soft_slots), columns), spec.wide.dtype),
            ln.empty((len(job.state_rows), columns), dtype),
            np.zeros((2 * len(MONITORED), columns), np.int32),
            iterations,
            np.zeros((1, columns), np.int32),
            np.zeros((halves, self.wiring.k, columns), dtype),
        )

    def _run(
        self,
        plan: Plan,
        job: turbo.Job,
        inputs: dict[str, NDArray[Any]],
        frames: int,
        resumed: NDArray[Any],
        monitor: bool,
        probe: bool = False,
    ) -> tuple[turbo.Results, dict[str, NDArray[np.int32]]]:
        """Return the results, and how many values of each input saturated and underflowed."""
        results = self._results(plan.spec, job, frames, probe)
        lanes, layout, columns = plan.spec.lanes, self._layout, results.soft.shape[1]
        counts = {name: np.zeros((2, columns), np.int32) for name in inputs}
        schedule, scratch = self._schedule._replace(monitor=monitor), self._scratch(plan.spec)
        spec = plan.monitoring if monitor else plan.spec
        arithmetic = (spec, plan.constants, plan.scaling, schedule, layout)
        slab = max(_SLAB_ROWS // layout.rows, 1) * lanes.count
        shape = (min(slab, columns) // lanes.count, layout.rows, lanes.count)
        groups = ln.scratch("groups", shape, lanes.dtype)
        readers = [plan.llr.reader(inputs["llr"], self._rows, counts["llr"], False)]
        if "prior" in inputs:
            prior = inputs["prior"]
            readers.append(plan.prior.reader(prior, 2 * self._information, counts["prior"], True))
        job = job._replace(inputs=self._job.inputs * (2 * lanes.count), pause=job.iterations)
        may_pause = job.stop != turbo.NEVER and not probe
        iterate = _pinned(plan)
        for first in range(0, columns, slab):
            if may_pause and first >= refill.SAMPLE_FRAMES:
                sample, left = results.iterations[0, :first], (columns - first) // lanes.count
                pause = refill.best_pause(sample, job.iterations, lanes.count, left)
                job, may_pause = job._replace(pause=pause), False
            part = groups[: (columns - first) // lanes.count]
            for read in readers:
                read(first, part)
            arguments = (*arithmetic, job, part, resumed, scratch, results, first)
            iterate((spec.key, resumed.flags.writeable), *arguments)
        if job.pause < job.iterations:
            self._finish_paused(plan, job, inputs, results, monitor)
        return results, counts

    def _finish_paused(
        self,
        plan: Plan,
        job: turbo.Job,
        inputs: dict[str, NDArray[Any]],
        results: turbo.Results,
        monitor: bool,
    ) -> None:
        """Gather the frames that have not stopped into full vectors, and decode those on."""
        paused, lanes = np.flatnonzero(results.iterations[0] < 0), plan.spec.lanes
        if not len(paused):
            return
        rest = job._replace(
            iterations=job.iterations - job.pause,
            halves_before=job.halves_before + job.pause * self.wiring.constituents,
        )
        gathered = {name: ln.take(values, paused, lanes).T for name, values in inputs.items()}
        state = ln.take(results.state.T, paused, lanes)
        later, _ = self._run(plan, rest, gathered, len(paused), state, monitor)
        packed = np.arange(len(paused))
        ln.move(later.soft, packed, results.soft, paused)
        ln.move(later.state, packed, results.state, paused)
        results.counters[:, paused] += later.counters[:, packed]
        results.iterations[:, paused] = later.iterations[:, packed] + job.pause
        results.passed[:, paused] = later.passed[:, packed]

    def _scratch(self, spec: Spec) -> turbo.Scratch:
        schedule, states = self._schedule, spec.trellis.states
        sizes = {
            "soft": (self.wiring.n, spec.wide),
            "first_soft": (self.wiring.k, spec.wide),
            "counters": (2 * len(MONITORED), spec.words),
            "recent": (schedule.chunk * spec.step_rows, spec.lanes),
            "checkpoints": (-(-self._longest // schedule.chunk) * states, spec.lanes),
        }
        return turbo.Scratch(
            **{name: ln.scratch(name, (n, s.count), s.dtype) for name, (n, s) in sizes.items()}
        )

    def _resumed(self, state: DecoderState | None, plan: Plan) -> NDArray[Any]:
        spec, signals, k = plan.spec, self.options.signals, self.wiring.k
        if state is None:
            return np.zeros((0, 0), spec.lanes.dtype)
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
