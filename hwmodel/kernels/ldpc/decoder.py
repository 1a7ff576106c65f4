"""The soft decoder of LDPC codes over GF(q): arrays in, arrays out."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import Format, as_frames, refuse_nan
from hwmodel.kernels.common import refill
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally
from hwmodel.kernels.common.entry import read_llr
from hwmodel.kernels.ldpc import iteration, ports
from hwmodel.kernels.ldpc.graph import Graph
from hwmodel.kernels.ldpc.options import LdpcOptions, LdpcSignals
from hwmodel.kernels.ldpc.plan import Spec, make_plan
from hwmodel.kernels.ldpc.routes import Walk, lay_out
from hwmodel.kernels.turbo.decoder import MAX_ITERATIONS

MAX_VALUES = 1 << 24
"""The most entries times q. A vector of frames then takes up to 4 GiB."""
FACTORED_BYTES = 8 << 20
"""Above so many bytes of messages, sum-product keeps bit LLRs as factors. No result changes."""

_ADMIT, _ITERATE, _REPORT = map(ln.Pinned, (ports.admit, iteration.iterate, ports.report))


class LdpcDecoder:
    """Decodes bit or symbol LLRs. An object may be shared between threads.

    >>> parity = Graph(3, [0, 0, 0], [0, 1, 2], [1, 1, 1], [[0, 0], [0, 1]])
    >>> LdpcDecoder(parity, LdpcOptions()).decode([2.0, -3.0, 0.5]).llr.tolist()
    [1.5, -2.5, -1.5]
    """

    def __init__(self, graph: Graph, options: LdpcOptions) -> None:
        self.graph, self.options = graph, options
        if (size := max(int(graph.degrees.sum()), graph.n) * graph.q) > MAX_VALUES:
            raise InputError(f"entries times q is {size:,}, and may be at most {MAX_VALUES:,}.")
        self._spec, self._constants, self._entry = make_plan(graph, options)
        self._of_costs = self._of_bits = self._laid_out(self._spec)
        stored = (graph.n + len(graph.columns)) * self._spec.message_bytes
        if self._spec.probabilities and graph.q > 16 and stored > FACTORED_BYTES:
            self._of_bits = self._laid_out(dataclasses.replace(self._spec, factored=True))
        self._unchecked = np.flatnonzero(graph.degrees == 0)
        self.lanes = self._spec.lanes

    def decode(
        self,
        llr: Any,
        *,
        symbols: bool = False,
        iterations: int = 1,
        raw: bool = False,
        skip: NDArray[np.bool_] | None = None,
        symbol_output: bool = False,
        probe: bool = False,
    ) -> Decoded:
        """Decode `(frames, n * bits)` bit LLRs or, with `symbols`, `(frames, n * q)` costs.

        With `raw` they are integers on the grid of `llr`, and costs saturate to it. The output
        covers every bit. Frames that `skip` marks are decided with no iteration. `probe` records
        the costs after each iteration as `probes["posterior"]`: `(frames, iterations, n * q)`.
        """
        graph, signals = self.graph, self.options.signals
        given = read_llr(llr, "llr", signals.llr if signals else None, raw)
        frames = as_frames(given, "llr", graph.n * (graph.q if symbols else graph.bits))
        if raw and frames.dtype.itemsize > 2:
            frames = frames.clip(-(2**24), 2**24).astype(np.int32)
        iterations = check_count("iterations", iterations, 1, MAX_ITERATIONS)
        count, single = len(frames), given.ndim == 1
        ended = np.zeros(count, bool) if skip is None else np.broadcast_to(skip, count)
        call = _Call(self, symbols, iterations, symbol_output or probe, probe)
        outputs, status, nan = call.run(frames, ended)
        if nan:
            refuse_nan(given, "llr")
        asked, sizes = 0 if single else slice(count), np.full(count, graph.n)
        word = Format(signals.posterior.bits + 1, signals.posterior.fraction) if signals else None
        costs = outputs.costs.T[:count].reshape(count, -1, graph.q) if symbol_output else None
        tallies = {
            "llr": Tally(status[2, :count], sizes),
            "posterior": Tally(status[3, :count], sizes),
        }
        if not raw:
            tallies[f"llr{UNDERFLOW}"] = Tally(status[4, :count], sizes)
        return Decoded(
            ln.from_panel(outputs.llr, count, single),
            format=word,
            gain=self.options.llr_gain,
            iterations=status[0, asked],
            tallies=tallies if signals else {},
            probes={"posterior": call.trace.transpose(2, 0, 1)[asked]} if probe else {},
            hard=ln.from_panel(outputs.bits, count, single),
            symbol_soft=None if costs is None else costs[asked],
            valid=status[1, asked] > 0,
        )

    def input_codes(self, llr: Any, *, symbols: bool = False, raw: bool = False) -> NDArray[Any]:
        """Return the `(frames, n, q)` codes of `llr` that `decode` would start from."""
        if self.options.signals is None:
            raise InputError("input codes need arithmetic='fixed'.")
        word = self.options.signals.llr
        plain = LdpcOptions(signals=LdpcSignals(word, word, word), llr_gain=self.options.llr_gain)
        decode = LdpcDecoder(self.graph, plain).decode
        out = decode(llr, symbols=symbols, raw=raw, skip=np.array(True), symbol_output=True)
        return np.asarray(out.symbol_soft)

    def _laid_out(self, spec: Spec) -> tuple[Spec, Walk]:
        return spec, lay_out(self.graph, spec, self.options.schedule == "flooding")


class _Call:
    def __init__(
        self, decoder: LdpcDecoder, symbols: bool, iterations: int, costs: bool, probe: bool
    ) -> None:
        self._decoder, self._symbols, self._iterations = decoder, symbols, iterations
        self._costs, self._probe = costs, probe
        self.trace: NDArray[Any] = np.zeros((0, 0, 0))
        self._spec, self._walk = spec, walk = decoder._of_costs if symbols else decoder._of_bits
        graph, lanes = decoder.graph, decoder.lanes
        shape = (walk.posterior + graph.n) * graph.q, lanes.count
        self._work = work = ln.scratch("messages", shape, lanes.dtype, huge=True)
        self._channel = work[walk.channel * graph.q :][: graph.n * spec.channel_rows]
        self._decisions = ln.scratch("decisions", (graph.n, lanes.count), np.uint8)

    def run(
        self, frames: NDArray[Any], ended: NDArray[np.bool_], may_pause: bool = True
    ) -> tuple[ports.Outputs, NDArray[np.int32], bool]:
        """Return the outputs, the status, and whether any input is NaN.

        The status has five rows: iterations, validity, saturated inputs and posteriors, and inputs
        that were lost.
        """
        decoder, lanes, iterations = self._decoder, self._decoder.lanes, self._iterations
        graph, spec, columns = decoder.graph, self._spec, lanes.padded(len(frames))
        outputs = ports.Outputs(
            ln.empty((graph.n * graph.bits, columns), spec.wide.dtype),
            ln.empty((graph.n * graph.bits, columns), np.uint8),
            ln.empty((graph.n * graph.q * self._costs, columns), spec.wide.dtype),
        )
        status, nan = np.zeros((5, columns), np.int32), False
        status[0, : len(frames)] = ended - 1
        if self._probe:
            self.trace = np.zeros((iterations, *outputs.costs.shape), spec.wide.dtype)
        pause, may_pause = iterations, may_pause and decoder.options.early_stop and not self._probe
        for first in range(0, columns, lanes.count):
            if may_pause and first >= refill.SAMPLE_FRAMES:
                left = (columns - first) // lanes.count
                pause = refill.best_restart(status[0, :first], iterations, lanes.count, left)
                may_pause = False
            group_status = np.ascontiguousarray(status[:, first : first + lanes.count])
            nan |= self._group(frames, first, group_status, outputs, pause)
            status[:, first : first + lanes.count] = group_status
        if len(paused := np.flatnonzero(status[0] < 0)):
            gathered = ln.take(frames, paused, lanes).T
            padding = np.arange(len(gathered)) >= len(paused)
            later, ends, _ = self.run(gathered, padding, may_pause=False)
            for source, target in (*zip(later, outputs, strict=True), (ends, status)):
                ln.move(source, np.arange(len(paused)), target, paused)
        return outputs, status, nan

    def _group(
        self,
        frames: NDArray[Any],
        first: int,
        status: NDArray[np.int32],
        outputs: ports.Outputs,
        pause: int,
    ) -> bool:
        decoder = self._decoder
        lanes = self._decoder.lanes
        memory = self._work, self._decisions
        spec, constants, walk = self._spec, decoder._constants, self._walk
        panel, column = frames.T, first
        if not ln.is_panel(frames, lanes):
            panel, column = ln.to_panel(frames[first : first + lanes.count], lanes, "entry"), 0
        kind = np.dtype(np.float32 if frames.dtype.kind == "f" else np.int32)
        costs = ln.scratch("costs", (spec.q, lanes.count), kind)
        entry = decoder._entry.spec(kind), decoder._entry.quantiser
        key = spec.key, entry[0].key, panel.dtype, panel.flags.writeable
        by_bits, channel = not self._symbols, self._channel
        nan = _ADMIT(key, spec, *entry, panel, column, by_bits, costs, channel, status[2:])
        skipped = not status[0, : len(frames) - first].all()
        undecoded = np.arange(decoder.graph.n) if skipped else decoder._unchecked
        if len(undecoded):
            iteration.start_from_channel(spec, walk, self._work, undecoded)
        values = ln.scratch("costs", (spec.q, lanes.count), spec.wide.dtype)
        steps = [(i, i + 1) for i in range(pause)] if self._probe else [(0, pause)]
        for start, stop in steps:
            early_stop, group_frames = decoder.options.early_stop, slice(first, first + lanes.count)
            job = iteration.Job(start, stop, self._iterations, early_stop, self._probe)
            _ITERATE(spec.key, spec, constants, walk, job, *memory, status)
            _REPORT(spec.key, spec, constants, walk, *memory, values, outputs, first, status)
            if self._probe:
                self.trace[start, :, group_frames] = outputs.costs[:, group_frames]
        return bool(nan)
