"""The calls of the turbo kernel: its memory, and the order in which frames go through it."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common import refill
from hwmodel.kernels.common.bits import crc_weights
from hwmodel.kernels.common.options import DecoderOptions
from hwmodel.kernels.turbo import iteration as turbo
from hwmodel.kernels.turbo import windows
from hwmodel.kernels.turbo.half import LOOK_AHEAD, MONITORED, Schedule
from hwmodel.kernels.turbo.plan import Plan
from hwmodel.kernels.turbo.trellis import Wiring

_STOP_RULES = {"none": turbo.NEVER, "crc": turbo.ON_CRC, "agreement": turbo.ON_AGREEMENT}
_CHUNK_METRICS = 512
_CORRECTED_CHUNK_METRICS = 1 << 16
"""With a correction in max*, a second backward pass costs more than leaving the cache."""
_SLAB_ROWS = 1 << 14
"""Short frames are decoded several groups to a call, up to this many rows in all."""


class Request(NamedTuple):
    """What one run decodes."""

    inputs: dict[str, NDArray[Any]]
    """`llr`, and perhaps `prior`."""
    frames: int
    iterations: int
    resumed: NDArray[Any] | None = None
    """The panel of the state to go on from."""
    halves_before: int = 0
    monitor: bool = False
    probe: bool = False


class Launcher:
    """Runs the kernel of one plan. An object may be shared between threads."""

    def __init__(self, wiring: Wiring, options: DecoderOptions, plan: Plan) -> None:
        self._wiring, self._options, self.plan = wiring, options, plan
        k, steps, states, lanes = wiring.k, wiring.steps, wiring.trellis.states, plan.spec.lanes
        table, places = windows.lay_out(k, steps, options)
        closed = np.vstack([table, np.array([steps] * 3 + [windows.NONE] * 3, np.int32)])
        lengths = closed[:, windows.END] - closed[:, windows.BEGIN]
        metrics = _CHUNK_METRICS if plan.spec.rule == "max" else _CORRECTED_CHUNK_METRICS
        chunk = min(int(lengths.max()), max(metrics // states, 16))
        self._schedule = Schedule(
            k, steps, closed, np.maximum(-(-lengths // chunk), 1), chunk, False
        )

        paired, kept = wiring.first_parity, places * states
        boundaries = paired + wiring.n
        self._layout = turbo.Layout(
            2 * paired, boundaries, kept, boundaries + wiring.constituents * kept
        )
        information = np.arange(k, dtype=np.int32)
        self._rows = {
            "llr": wiring.slots + np.minimum(wiring.slots, np.int32(paired)),
            "prior": 2 * information,
        }
        state = np.r_[1 : 2 * k : 2, boundaries : self._layout.rows].astype(np.int32)
        # Nothing goes on from a lone constituent that never pauses, so its state is not copied out.
        lone = wiring.constituents == 1 and options.early_stop == "none"
        self._job = turbo.Job(
            np.pad(wiring.inputs * (2 * lanes.count), [(0, 0), (0, LOOK_AHEAD)]),
            _STOP_RULES[options.early_stop],
            crc_weights(options.crc, k) if options.crc else np.zeros(k, np.int32),
            np.concatenate([information, wiring.slots][: 1 + options.parity_output]),
            state[:0] if lone else state,
            options.crc is not None,
            options.salvage_only,
        )
        self.state_size = len(self._job.state_rows)
        self.origin = wiring.trellis, k, table.tobytes(), options.signals
        """See `DecoderState.origin`."""
        self._iterate, self._threads = ln.Pinned(turbo.iterate), threading.local()
        self._no_state = np.zeros((0, 0), lanes.dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return Launcher, (self._wiring, self._options, self.plan)

    def compile(self) -> None:
        """Call the kernel with no frames."""
        lanes, request = self.plan.spec.lanes, Request({}, 0, 1)
        groups = ln.empty((0, 0, lanes.count), lanes.dtype)
        self._call(request, 1, groups, self._results(request), 0)

    def run(self, request: Request) -> tuple[turbo.Results, dict[str, NDArray[np.int32]]]:
        """Return the results, and how many values of each input saturated and underflowed."""
        plan, results, iterations = self.plan, self._results(request), request.iterations
        lanes, rows, columns = plan.spec.lanes, self._layout.rows, results.soft.shape[1]
        slab = min(max(_SLAB_ROWS // rows, 1), columns // lanes.count)
        groups = ln.scratch("groups", (slab, rows, lanes.count), lanes.dtype)
        counts, readers = {}, []
        for name, values in request.inputs.items():
            entry, counts[name] = getattr(plan, name), np.zeros((2, columns), np.int32)
            readers.append(entry.reader(values, self._rows[name], counts[name], name == "prior"))

        may_pause = iterations > 1 and self._job.stop != turbo.NEVER and not request.probe
        sampled = lanes.padded(refill.SAMPLE_FRAMES) if may_pause else columns
        first, pause = 0, iterations
        while first < columns:
            if first == sampled:
                sample, left = results.iterations[0, :first], (columns - first) // lanes.count
                pause = refill.best_pause(sample, iterations, lanes.count, left)
            stop = min(sampled, columns) if first < sampled else columns
            part = groups[: (stop - first) // lanes.count]
            for read in readers:
                read(first, part)
            self._call(request, pause, part, results, first)
            first += len(part) * lanes.count
        if pause < iterations:
            self._finish_paused(request, pause, results)
        return results, counts

    def _call(
        self, request: Request, pause: int, groups: NDArray[Any], results: turbo.Results, first: int
    ) -> None:
        plan, schedule, monitor = self.plan, self._schedule, request.monitor
        resumed = self._no_state if request.resumed is None else request.resumed
        self._iterate(
            (monitor, resumed.flags.writeable),
            plan.monitoring if monitor else plan.spec,
            plan.constants,
            plan.scaling,
            schedule._replace(monitor=True) if monitor else schedule,
            self._layout,
            self._job,
            turbo.Progress(request.iterations, pause, request.halves_before, first),
            groups,
            resumed,
            self._scratch(),
            results,
        )

    def _finish_paused(self, request: Request, pause: int, results: turbo.Results) -> None:
        """Gather the frames that have not stopped into full vectors, and decode those on."""
        paused, lanes = np.flatnonzero(results.iterations[0] < 0), self.plan.spec.lanes
        if not len(paused):
            return
        rest = Request(
            {name: ln.take(values, paused, lanes).T for name, values in request.inputs.items()},
            len(paused),
            request.iterations - pause,
            ln.take(results.state.T, paused, lanes),
            request.halves_before + pause * self._wiring.constituents,
            request.monitor,
        )
        later, _ = self.run(rest)
        packed = np.arange(len(paused))
        ln.move(later.soft, packed, results.soft, paused)
        ln.move(later.state, packed, results.state, paused)
        if request.monitor:
            results.counters[:, paused] += later.counters[:, packed]
        results.iterations[0, paused] = later.iterations[0, : len(paused)] + pause
        results.passed[0, paused] = later.passed[0, : len(paused)]

    def _results(self, request: Request) -> turbo.Results:
        spec, wiring = self.plan.spec, self._wiring
        columns, dtype = spec.lanes.padded(request.frames), spec.lanes.dtype
        words = np.zeros((2 + 2 * len(MONITORED), columns), np.int32)
        words[0, : request.frames] = -1
        halves = request.probe * request.iterations * wiring.constituents
        return turbo.Results(
            ln.empty((len(self._job.soft_slots), columns), spec.wide.dtype),
            ln.empty((self.state_size, columns), dtype),
            words[2:],
            words[:1],
            words[1:2],
            np.zeros((halves, wiring.k, columns), dtype),
        )

    def _scratch(self) -> turbo.Scratch:
        if (kept := vars(self._threads).get("scratch")) is None:
            spec, schedule = self.plan.spec, self._schedule
            sizes = {
                "soft": (self._wiring.n, spec.wide),
                "first_soft": (self._wiring.k, spec.wide),
                "counters": (2 * len(MONITORED), spec.words),
                "recent": (schedule.chunk * spec.step_rows, spec.lanes),
                "checkpoints": (int(schedule.chunks.max()) * spec.trellis.states, spec.lanes),
            }
            arrays = {
                name: ln.scratch(name, (n, s.count), s.dtype) for name, (n, s) in sizes.items()
            }
            kept = self._threads.scratch = turbo.Scratch(**arrays)
        return kept
