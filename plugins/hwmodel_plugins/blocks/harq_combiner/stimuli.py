"""Stimuli of the block `harq-combiner`."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.frames import last_flags, numbered_draws
from hwmodel_plugins.blocks.settings import Settings, changes, usual_lengths
from hwmodel_plugins.blocks.sizes import Sizes
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.lte.rate_matching import circular_buffer
from hwmodel_plugins.lte.segmentation import segment

_CAPTURED_STREAMS = 24
_SMALL = kernels.BLOCK_SIZES[0]
_USUAL_E = 4097


class _Slot(NamedTuple):
    k: int
    fillers: int
    rv: int
    fresh: bool
    llr: NDArray[Any]
    scrambled: NDArray[Any]
    process: int = 0


def given_out(buffer: NDArray[Any], fillers: int, format: Format) -> NDArray[Any]:
    """Return a buffer as triples, with the fillers certain."""
    triples = buffer.reshape(-1, 3).copy()
    triples[:fillers, :2] = format.max_code
    return triples


def outputs(buffers: Sequence[NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Return the stream `out` for the triples of each transmission."""
    last = np.concatenate([last_flags(len(held)) for held in buffers])
    columns = {f"out.d{i}": column for i, column in enumerate(np.vstack(buffers).T)}
    return {**columns, "out.last": last}


def usual_settings(sizes: Sizes, processes: int) -> dict[str, Sequence[int]]:
    """Return the values that the stimuli give each field of `cfg`."""
    return {
        "k": sizes.legal_sizes(),
        "fillers": range(min(sizes.k_max, 64)),
        "e": usual_lengths(_USUAL_E),
        "rv": range(4),
        "process": range(processes),
        "fresh": range(2),
    }


def _inputs(slots: Sequence[_Slot]) -> dict[str, NDArray[Any]]:
    names = ("k", "fillers", "rv", "process", "fresh")
    return {
        **{f"cfg.{name}": np.array([int(getattr(s, name)) for s in slots]) for name in names},
        "cfg.e": np.array([len(slot.llr) for slot in slots]),
        "in.llr": np.concatenate([slot.llr for slot in slots]),
        "in.scrambled": np.concatenate([slot.scrambled for slot in slots]),
    }


class CombinerStimuli:
    """Makes frames of codes for one set of parameters."""

    def __init__(self, llr: Format, processes: int, seed: int) -> None:
        self._llr, self._processes, self._draws = llr, processes, numbered_draws(seed, 1)

    def all(self, sizes: Sizes, frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` random sequences, the corners, and one transmission for each size."""
        groups = [("random", self._random(sizes.k)) for _ in range(frames)]
        groups += self._corners(sizes.k_max)
        for number, k in enumerate(sizes.extra_sizes()):
            slot = self._slot(k, number % 3, number % 4, True, 3 * k + 19, number % self._processes)
            groups.append((f"K = {k}: a whole turn", [slot]))
        return (hwmodel.Stimulus(label, _inputs(slots)) for label, slots in groups)

    def settings(self, sizes: Sizes, held: Settings) -> Iterator[hwmodel.Stimulus]:
        """Give each change of settings, each usual value, and each size with each version."""
        usual = usual_settings(sizes, self._processes)
        choices = {name: (values[0], values[:2][-1]) for name, values in usual.items()}
        choices |= {"fillers": (0, 5), "e": (50, 150), "rv": (1, 2), "fresh": (1, 1)}
        groups: list[tuple[str, Sequence[Settings]]] = [
            ("a change of settings", [step]) for step in changes(choices, held)
        ]
        # A retransmission has its block's size and fillers, and needs its process to be in use.
        choices |= {"k": (_SMALL, _SMALL), "fillers": (0, 0), "fresh": (0, 1)}
        walk = changes(choices, held)
        starts = [{**walk[0], "process": process, "fresh": 1} for process in choices["process"]]
        groups.append(("changes of settings in retransmissions", [*starts, *walk]))
        first = {**walk[0], "fresh": 1}
        roomy = {"k": min(sizes.k_max, 64), "e": 220}
        fillers = [n for n in usual["fillers"] if n < held.get("k", sizes.k_max)]
        groups.append(
            ("any fillers", [first | roomy | {"fillers": n, "rv": n % 4} for n in fillers])
        )
        groups.append(("each usual E", [first | {"e": e, "rv": e % 4} for e in usual["e"]]))
        for k in [held["k"]] if "k" in held else usual["k"]:
            turns = [first | {"k": k, "rv": rv, "fresh": int(rv == 0)} for rv in usual["rv"]]
            groups.append((f"K = {k}: every version", turns))
        for label, rows in groups:
            slots = [self._slot(**{**row, **held}) for row in rows]
            if slots[0].fresh and all(slot.fillers < slot.k for slot in slots):
                yield hwmodel.Stimulus(label, _inputs(slots))

    def _random(self, k: int) -> list[_Slot]:
        """Two blocks on two processes take turns, and then a third replaces the first."""
        dice = next(self._draws).words("dice", 16)[0].tolist()
        other = spread([size for size in kernels.BLOCK_SIZES if size <= k], 8)
        sizes = k, other[dice.pop() % len(other)]
        blocks = [(size, dice.pop() % min(size, 64)) for size in sizes]
        first, slots = dice.pop(), []
        for turn, block in itertools.product(range(3), range(min(self._processes, 2))):
            size, process = blocks[block], (first + block) % self._processes
            e = 1 + dice.pop() % (4 * size[0])
            slots.append(self._slot(*size, (first + 3 * turn) % 4, not turn, e, process))
        return [*slots, self._slot(*blocks[1], 0, True, sizes[1], slots[0].process)]

    def _corners(self, k_max: int) -> Iterator[tuple[str, list[_Slot]]]:
        word, turn, last = self._llr, 3 * _SMALL + 12, self._processes - 1

        def held(code: int, e: int, fresh: bool, scrambled: int = 0) -> _Slot:
            return _Slot(_SMALL, 0, 0, fresh, np.full(e, code), np.full(e, scrambled))

        for label, code in (("largest", word.max_code), ("most negative", word.min_code)):
            # The buffer saturates, and the opposite values then start from its limit.
            slots = [held(code, 20 * turn, True), held(code, turn + 1, False, scrambled=1)]
            yield f"the {label} code, 20 turns and one back", slots
        yield "E beyond 16 bits", [self._slot(_SMALL, 0, 1, True, 2**16 + turn)]
        # The last value goes to the place that is read out first.
        e = 1 + circular_buffer(_SMALL, 0, 0).tolist().index(0)
        yield "ends on d0[0]", [self._slot(_SMALL, 0, 0, True, e)]
        yield "one value", [self._slot(_SMALL, 0, rv, rv == 0, 1) for rv in range(4)]
        for k, fillers in ((_SMALL, _SMALL - 1), (min(k_max, 64), 7), (k_max, min(k_max - 1, 63))):
            slots = [self._slot(k, fillers, rv, rv == 0, k + 9, last) for rv in range(4)]
            yield f"K = {k}: {fillers} fillers, every version", slots
        every = [(fresh, p) for fresh in (True, False) for p in range(self._processes)]
        yield "every process", [self._slot(_SMALL, 0, p % 4, f, turn, p) for f, p in every]
        sizes = (
            (k_max, True, 3 * k_max + 12),
            (k_max, True, 2),
            (k_max, False, 2),
            (_SMALL, True, 2),
        )
        yield "stale values", [self._slot(k, 0, 2, fresh, e) for k, fresh, e in sizes]

    def _slot(self, k: int, fillers: int, rv: int, fresh: int, e: int, process: int = 0) -> _Slot:
        draws = next(self._draws)
        codes = draws.words("codes", e)[0].astype(np.int32) >> 32 - self._llr.bits
        return _Slot(k, fillers, rv, bool(fresh), codes, draws.bits("scrambling", e)[0], process)


def captured(
    traffic: Sequence[hwmodel.Record], buffer: Format, processes: int
) -> Iterator[hwmodel.Stimulus]:
    """Give frames in which the transmissions of a few code blocks take turns."""
    streams: dict[Any, list[tuple[_Slot, NDArray[Any]]]] = {}
    for label, row in rows_of(traffic, "reception"):
        for number, block in enumerate(segment(int(row["payload_bits"]))):
            inside = (block.mother.start <= row["places"]) & (row["places"] < block.mother.stop)
            sent = int(row["rv"]), bool(row["fresh"]), row["llr"][inside], row["scrambled"][inside]
            streams.setdefault(
                (label, int(row["packet"]), bool(row["network_coded"]), number), []
            ).append(
                (
                    _Slot(block.k, block.fillers, *sent),
                    given_out(row["buffer"][block.mother], block.fillers, buffer),
                )
            )
    chosen = spread(sorted(streams, key=lambda key: -len(streams[key])), _CAPTURED_STREAMS)
    together = min(processes, 3)
    for first in range(0, len(chosen), together):
        keys = chosen[first : first + together]
        turns = [
            (turn, slot._replace(process=(first + i) % processes), held)
            for i, key in enumerate(keys)
            for turn, (slot, held) in enumerate(streams[key])
        ]
        _, slots, buffers = zip(*sorted(turns, key=lambda entry: entry[0]), strict=True)
        label = "; ".join(f"packet {key[1]} at {key[0]}" for key in keys)
        yield hwmodel.Stimulus(f"link traffic: {label}", _inputs(slots), outputs(buffers))
