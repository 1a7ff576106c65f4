"""Stimuli of the block `nb-ldpc-buffer`. A frame is a sequence of transmissions."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.settings import Settings, changes
from hwmodel_plugins.blocks.traffic import rows_of, spread

_CAPTURED_PACKETS = 6
_MOST_REPEATS = 33


class Slot(NamedTuple):
    """One transmission."""

    rv: int
    process: int
    fresh: int
    costs: NDArray[Any]


def inputs_of(slots: Iterable[Slot]) -> dict[str, NDArray[Any]]:
    """Return the inputs of a frame."""
    *settings, costs = zip(*slots, strict=True)
    cfg = {f"cfg.{name}": np.array(row) for name, row in zip(Slot._fields, settings, strict=False)}
    return cfg | {"in.llr": np.concatenate([np.ravel(part) for part in costs])}


class BufferStimuli:
    """Makes frames of random costs. `sizes` has the number of costs in each version."""

    def __init__(
        self, sizes: Sequence[int], processes: int, llr: hwmodel.Format, seed: int, held: Settings
    ) -> None:
        self._sizes, self._processes, self._top, self._held = sizes, processes, llr.max_code, held
        self._draws = numbered_draws(seed, 1)

    def all(self, frames: int, filling: int) -> Iterator[hwmodel.Stimulus]:
        """Give each kind of frame. So many transmissions as `filling` can saturate a sum."""
        versions, processes = range(len(self._sizes)), range(self._processes)
        yield self._frame("a first transmission", [(0, 0, 1)])
        for number in range(frames):
            words = next(self._draws).words("settings", 18)[0].reshape(3, 6).tolist()
            rows = [
                (rv % len(versions), (number + p % 2) % len(processes), int(fresh % 5 == 0))
                for rv, p, fresh in zip(*words, strict=True)
            ]
            yield self._frame("two processes take turns", rows, 0, 1 / (1 + number % 3))
        each = [(rv, 0, 0) for rv in versions]
        yield self._frame("each version twice, then afresh", [*each, *each, (0, 0, 1), *each[1:]])
        yield self._frame("each version alone", [(rv, 0, 1) for rv in versions])
        yield self._frame("each process twice", [(0, p, 0) for p in processes] * 2, 0, 0.5)
        repeats = [(0, processes[-1], 0)] * min(filling + 1, _MOST_REPEATS)
        yield self._frame("large costs, until the sums saturate", repeats, 0.5, 1)
        yield self._frame("mostly full scale", repeats[:2], -1, 3)
        yield self._frame("full scale", repeats[:3], 1, 1)
        yield self._frame("zeros", repeats[:2], 0, 0)
        extremes = {"rv": (0, versions[-1]), "process": (0, processes[-1]), "fresh": (0, 1)}
        walk = [(s["rv"], s["process"], s["fresh"]) for s in changes(extremes, self._held)]
        yield self._frame("each change of the settings", [(0, processes[-1], 1), (0, 0, 1), *walk])

    def _frame(
        self, label: str, rows: Iterable[tuple[int, int, int]], low: float = 0, high: float = 1
    ) -> hwmodel.Stimulus:
        """Give costs between two shares of full scale. A process's first transmission is fresh."""
        slots: list[Slot] = []
        for row in rows:
            rv, process, fresh = map(self._held.get, Slot._fields, row)
            chance = next(self._draws).uniform("costs", self._sizes[rv])[0]
            costs = np.clip((low + (high - low) * chance) * (self._top + 1), 0, self._top)
            is_first = all(slot.process != process for slot in slots)
            slots.append(Slot(rv, process, int(fresh or is_first), costs.astype(np.int64)))
        return hwmodel.Stimulus(label, inputs_of(slots))


def captured(
    traffic: Sequence[hwmodel.Record],
    processes: int,
    outputs: Callable[[Sequence[NDArray[Any]]], hwmodel.Values],
) -> Iterator[hwmodel.Stimulus]:
    """Give a frame for each of some packets, from the longest exchange to the shortest."""
    packets: dict[tuple[str, int], list[dict[str, NDArray[Any]]]] = {}
    for label, row in rows_of(traffic, "symbol reception"):
        packets.setdefault((label, int(row["packet"])), []).append(row)
    chosen = spread(sorted(packets, key=lambda key: -len(packets[key])), _CAPTURED_PACKETS)
    for (label, packet), process in zip(chosen, itertools.cycle(range(processes))):
        rows = packets[label, packet]
        slots = [Slot(int(row["rv"]), process, int(row["fresh"]), row["llr"]) for row in rows]
        seen = outputs([row["buffer"] for row in rows])
        yield hwmodel.Stimulus(f"link traffic: packet {packet} at {label}", inputs_of(slots), seen)
