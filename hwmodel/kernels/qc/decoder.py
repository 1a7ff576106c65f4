"""The soft decoder of binary quasi-cyclic LDPC codes: arrays in, arrays out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import Observer, as_frames, as_numbers, observe, observing
from hwmodel.kernels.common.bits import crc_weights
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally
from hwmodel.kernels.common.entry import read_llr
from hwmodel.kernels.qc import iteration
from hwmodel.kernels.qc.graph import QcGraph
from hwmodel.kernels.qc.options import QcOptions
from hwmodel.kernels.qc.plan import make_plan
from hwmodel.kernels.qc.replay import SIGNALS, QcReplay
from hwmodel.kernels.turbo.decoder import MAX_ITERATIONS

_ITERATE, _JUDGE, _KEEP = map(ln.Pinned, (iteration.iterate, iteration.judge, iteration.keep))


class QcDecoder:
    """Decodes the LLRs of the bits `sent` to those of the bits `information`.

    The bits `known` are zeros, and any others are punctured. Threads may share an object.

    >>> decoder = QcDecoder(QcGraph([[0, 0, 0]], 1), QcOptions(), [0, 1], [0, 1, 2])
    >>> decoder.decode([2.0, -4.0, 1.0]).llr.tolist()
    [1.25, -3.25]
    """

    def __init__(
        self,
        graph: QcGraph,
        options: QcOptions,
        information: ArrayLike,
        sent: ArrayLike,
        known: ArrayLike | None = None,
    ) -> None:
        self.graph, self.options = graph, options
        self.information = _places(information, "information", graph.n)
        self.sent = _places(sent, "sent", graph.n)
        self._known = _places(np.arange(0) if known is None else known, "known", graph.n)
        self._spec, self._constants, self._entry = make_plan(options)
        self.lanes = self._spec.lanes
        self._weights = np.zeros(0, np.int32)
        if options.crc:
            self._weights = crc_weights(options.crc, len(self.information))

    def decode(
        self, llr: Any, *, iterations: int = 1, raw: bool = False, monitor: bool = False
    ) -> Decoded:
        """Decode `(frames, len(sent))` LLRs, or codes if `raw`, and report to the observer.

        `probes["posterior"]` has the output for every bit of the graph. `monitor` counts the
        saturations of the inner signals. An erased frame is not `valid`, and passes no CRC.
        """
        signals, lanes, gain = self.options.signals, self.lanes, self.options.llr_gain
        given = read_llr(llr, "llr", signals.llr if signals else None, raw)
        count = len(as_frames(given, "llr", len(self.sent)))
        iterations = check_count("iterations", iterations, 1, MAX_ITERATIONS)
        panel = ln.empty((self.graph.n, lanes.padded(count)), lanes.dtype)
        counts, status = (np.zeros((rows, panel.shape[1]), np.int32) for rows in (2, 3))
        read = self._entry.reader(given, self.sent, counts, False)
        is_watched = monitor or Observer.current().saturations or observing(*SIGNALS)
        replay = QcReplay(self.graph, self.options, count) if signals and is_watched else None
        channel = ln.scratch("qc_channel", (self.graph.n, lanes.count), lanes.dtype)
        for first in range(0, count, lanes.count):
            channel.fill(0)
            read(first, channel[None])
            if signals:
                channel.clip(self._constants.low, self._constants.high, out=channel)
            channel[self._known] = self._constants.high
            frames = min(count - first, lanes.count)
            start = channel[:, :frames].copy() if replay else channel
            self._run(channel, frames, iterations, panel, first, status)
            if replay:
                replay.run(start, status[0, first : first + frames], first)
        tallies = {} if replay is None else replay.tallies
        if signals:
            sizes = np.full(count, len(self.sent))
            tallies["llr"] = Tally(counts[0, :count], sizes)
            if not raw:
                tallies[f"llr{UNDERFLOW}"] = Tally(counts[1, :count], sizes)
            if not raw and observing("code.llr"):
                observe("code.llr", signals.llr, given.astype(np.float64) * gain, channel=True)
        single = given.ndim == 1
        asked = 0 if single else slice(count)
        return Decoded(
            ln.from_panel(_rows(panel, self.information), count, single),
            ln.from_panel(_rows(panel, self.sent), count, single),
            signals.posterior if signals else None,
            gain if signals else 1.0,
            status[0, asked],
            tallies=tallies,
            probes={"posterior": ln.from_panel(panel, count, single)},
            crc_ok=status[2, asked] > 0 if self.options.crc else None,
            valid=status[1, asked] > 0,
        )

    def _run(
        self,
        channel: NDArray[Any],
        frames: int,
        iterations: int,
        panel: NDArray[Any],
        first: int,
        status: NDArray[np.int32],
    ) -> None:
        """Decode one vector of frames. `status` gets their iterations, `valid` and `crc_ok`."""
        spec, graph, lanes, stop = self._spec, self.graph, self.lanes, self.options.early_stop
        memory, running = self._memory(channel), np.arange(lanes.count) < frames
        for done in range(1, iterations + 1):
            if spec.flooding:
                memory.sums[:] = channel
            _ITERATE(spec.key, spec, self._constants, graph.starts, graph.places, memory)
            if spec.flooding:
                memory = memory._replace(posterior=memory.sums, sums=memory.posterior)
            if stop == "none" and done < iterations:
                continue
            valid, crc_ok = self._judge(memory.posterior, running)
            ending = running & ((crc_ok if stop == "crc" else valid) | (done == iterations))
            if ending.any():
                _KEEP(lanes.key, lanes, memory.posterior, ending.astype(lanes.dtype), panel, first)
                status[:, first + np.flatnonzero(ending)] = np.array(
                    [done * ending, valid, crc_ok]
                )[:, ending]
                running &= ~ending
                if not running.any():
                    return

    def _judge(self, posterior: NDArray[Any], running: NDArray[np.bool_]) -> tuple[Any, Any]:
        graph, lanes = self.graph, self.lanes
        # Lanes that have ended count as failed, so that the search ends when all others fail.
        verdicts = np.array([running - 1] * 2, lanes.dtype)
        words, remainders = ln.Lanes("int32", lanes.count), np.empty(lanes.count, np.int32)
        code = graph.starts, graph.places, self.information, self._weights
        _JUDGE(lanes.key, lanes, words, *code, posterior, verdicts, remainders)
        # The lowest is 0 if the decisions are all zeros, and some only because 0 decides 0.
        is_decided = verdicts[1] != 0
        return is_decided & (verdicts[0] >= 0), is_decided & (remainders == 0)

    def _memory(self, channel: NDArray[Any]) -> iteration.Memory:
        graph, lanes = self.graph, self.lanes
        posterior = sums = channel
        if self._spec.flooding:
            posterior, sums = ln.scratch("qc_sums", (2, *channel.shape), lanes.dtype)
            posterior[:] = channel
        rows = graph.edges + iteration.WORK_ROWS * graph.longest_row
        both = ln.scratch("qc_messages", (rows, lanes.count), lanes.dtype, huge=True)
        both.view(np.uint8).fill(0)
        return iteration.Memory(posterior, sums, both[: graph.edges], both[graph.edges :])


def _places(given: ArrayLike, name: str, n: int) -> NDArray[np.int32]:
    """The kernels check no index."""
    places = as_numbers(given, name, "iu").astype(np.int64)
    if places.ndim != 1 or (np.diff(np.r_[-1, places, n]) <= 0).any():
        raise InputError(f"{name} must list bits from 0 to {n - 1}, in rising order.")
    return places.astype(np.int32)


def _rows(panel: NDArray[Any], places: NDArray[np.int32]) -> NDArray[Any]:
    if len(places) and places[-1] - places[0] == len(places) - 1:
        return panel[places[0] : places[-1] + 1]
    return panel.take(places, axis=0)
