"""The soft decoder of binary quasi-cyclic LDPC codes: arrays in, arrays out."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import Observer, as_frames, as_numbers, observe, observing
from hwmodel.kernels.common.bits import crc_weights
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally
from hwmodel.kernels.common.entry import read_llr
from hwmodel.kernels.qc import groups, iteration
from hwmodel.kernels.qc.graph import QcGraph
from hwmodel.kernels.qc.layout import SLOTS, Layout, lay_out, regrouped
from hwmodel.kernels.qc.options import QcOptions
from hwmodel.kernels.qc.plan import make_plan
from hwmodel.kernels.qc.replay import SIGNALS, QcReplay
from hwmodel.kernels.turbo.decoder import MAX_ITERATIONS

_DECODE = ln.Pinned(groups.decode)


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
        self._punctured = np.flatnonzero(~np.isin(np.arange(graph.n), self.sent))
        self._spec, self._constants, self._entry = make_plan(options)
        self.lanes = self._spec.lanes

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
        n, size, padded = self.graph.n, self._layout.frames, lanes.padded(count)
        output = ln.scratch("qc_output", (padded // size, n * size), lanes.dtype)
        output[count // size :] = 0
        counts, status = np.zeros((2, padded), np.int32), np.zeros((count, 3), np.int32)
        read = self._entry.reader(given, self.sent, counts, False)
        is_watched = monitor or Observer.current().saturations or observing(*SIGNALS)
        replay = QcReplay(self.graph, self.options, count) if signals and is_watched else None
        channel = ln.scratch("qc_channel", (n, lanes.count), lanes.dtype)
        channel[self._punctured] = 0
        for first in range(0, count, lanes.count):
            read(first, channel[None])
            channel[self._known] = self._constants.high
            frames = status[first : first + lanes.count]
            self._run(channel, output[first // size :], iterations, frames)
            if replay:
                start = channel[:, : len(frames)].clip(self._constants.low, self._constants.high)
                replay.run(start, frames[:, 0], first)
        panel = regrouped(output, size)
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
            status[asked, 0],
            tallies=tallies,
            probes={"posterior": ln.from_panel(panel, count, single)},
            crc_ok=status[asked, 2] > 0 if self.options.crc else None,
            valid=status[asked, 1] > 0,
        )

    @functools.cached_property
    def _layout(self) -> Layout:
        return lay_out(self.graph, self.lanes)

    @functools.cached_property
    def _tables(self) -> tuple[NDArray[Any], NDArray[np.int32]]:
        """Mark the information bits in a group's vectors, and give their weights in the CRC."""
        z, lanes, crc = self.graph.z, self.lanes, self.options.crc
        bits = (self.information.max(initial=-1) // z + 1) * z
        marks, weights = np.zeros(bits, lanes.dtype), np.zeros(bits if crc else 0, np.int32)
        marks[self.information] = 1
        if crc:
            weights[self.information] = crc_weights(crc, len(self.information))
        size, shape = self._layout.frames, (-1, lanes.count)
        return marks.repeat(size).reshape(shape), weights.repeat(size).reshape(shape)

    def _run(
        self, channel: NDArray[Any], output: NDArray[Any], iterations: int, status: NDArray[Any]
    ) -> None:
        """Decode the frames of a panel that is one vector wide, to the first rows of `output`."""
        spec, layout, lanes = self._spec, self._layout, self.lanes
        slots = SLOTS * self.graph.shifts.shape[1] * (layout.vectors + 1)
        sizes = [slots, slots * spec.flooding, len(layout.reads)]
        rows = sum(sizes) + iteration.WORK_ROWS * self.graph.longest_row
        room = ln.scratch("qc_memory", (rows, lanes.count), lanes.dtype)
        memory = iteration.Memory(*np.split(room, np.cumsum(sizes)))
        vectors = (np.empty((1, lanes.count), dtype) for dtype in (lanes.dtype, np.int32))
        tests = groups.Tests(groups.STOPS.index(self.options.early_stop), *self._tables, *vectors)
        code = spec, ln.Lanes("int32", lanes.count), self._constants, layout, tests, memory
        grouped = regrouped(channel, layout.frames, "qc_groups")
        _DECODE(spec.key, *code, grouped, output, iterations, status)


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
