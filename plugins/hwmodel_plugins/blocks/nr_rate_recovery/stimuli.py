"""Stimuli of the block `nr-rate-recovery`."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.blocks.frames import framed, numbered_draws
from hwmodel_plugins.blocks.nr_codes import cfg_inputs, code_block
from hwmodel_plugins.blocks.nr_rate_recovery.params import ORDERS, NrRateRecoveryParams
from hwmodel_plugins.blocks.settings import Settings, changes, usual_lengths
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.nr.base_graphs import DROPPED_COLUMNS, CodeBlock
from hwmodel_plugins.nr.transport_block import CircularBuffer

Group = tuple[str, Sequence[Settings]]
"""The label and the transmissions of a frame."""

_USUAL_SYMBOLS = 1025
_MOST_FILLERS = 33
_CAPTURED = 12


def ring_of(cfg: Settings) -> CircularBuffer:
    """Return the circular buffer that one beat of `cfg` selects."""
    return CircularBuffer(code_block(cfg), cfg["ncb"])


def outputs(
    buffers: Iterable[tuple[CircularBuffer, NDArray[Any]]], word: hwmodel.Format
) -> hwmodel.Values:
    """Return `out` and `status` for the soft buffer after each transmission."""
    frames, counts = [], []
    for ring, soft in buffers:
        block, rows = ring.block, int(ring.rows_in_use(soft[None])[0])
        frame = block.spread(soft, ring.kept)[: block.length(rows)]
        frame[block.k - DROPPED_COLUMNS * block.z : block.length(0)] = word.max_code
        frames.append(frame)
        counts.append(rows)
    return {**framed("out.llr", frames), "status.layers": np.array(counts)}


def usual_settings(params: NrRateRecoveryParams) -> dict[str, Sequence[int]]:
    """Return the values that the stimuli give the fields of `cfg` that do not name the code."""
    return {
        "f": [0, *usual_lengths(_MOST_FILLERS)],
        "ncb": range(44, 133, 11),
        "qm": ORDERS,
        "symbols": usual_lengths(_USUAL_SYMBOLS),
        "rv": range(4),
        "process": range(params.processes),
        "fresh": range(2),
    }


class RecoveryStimuli:
    """Makes frames of codes for one set of parameters. They all have the design's constants."""

    def __init__(self, params: NrRateRecoveryParams, seed: int, held: Settings) -> None:
        self._params, self._held, self._draws = params, held, numbered_draws(seed, 1)
        self._llr = params.formats.resolve()
        self._small = {**params.usual(), "bg": 1, "z": 2, "f": 0, "ncb": 132, "symbols": 20}

    def all(self, frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` random sequences, the corners, every code, and every setting."""
        random = (("random", self._random()) for _ in range(frames))
        for label, rows in itertools.chain(
            random, self._corners(), self._codes(), self._settings()
        ):
            if beats := self._legal(rows):
                count = sum(cfg["symbols"] * cfg["qm"] for cfg in beats)
                words = next(self._draws).words("codes", count)[0].astype(np.int32)
                yield _frame(label, beats, words >> 32 - self._llr.bits)
        yield from self._extremes()

    def _legal(self, rows: Iterable[Settings]) -> list[Settings]:
        """Complete some settings, and keep those that the constants leave legal."""
        beats: list[Settings] = []
        rings: dict[int, CircularBuffer] = {}
        for cfg in ({**self._small, **row, **self._held} for row in rows):
            if not self._params.problem(cfg):
                rings |= {cfg["process"]: ring_of(cfg)} if cfg["fresh"] else {}
                beats += [cfg] * (rings.get(cfg["process"]) == ring_of(cfg))
        return beats

    def _random(self) -> list[Settings]:
        """The usual code block and a smaller one take turns, with any versions and lengths."""
        params, dice = self._params, next(self._draws).words("dice", 24)[0].tolist()
        sizes = [z for z in params.lifting_sizes() if z <= min(params.z, 64)]
        other = CodeBlock(1 + dice.pop() % 2, sizes[dice.pop() % len(sizes)])
        second = {"bg": other.bg, "z": other.z, "f": dice.pop() % other.length(0)}
        second |= {"ncb": other.k + dice.pop() % (other.length() - other.k + 1)}
        second |= {"qm": ORDERS[dice.pop() % len(ORDERS)]}
        blocks, first = [params.usual(), second][: params.processes], dice.pop()
        return [
            {**block, "symbols": 1 + dice.pop() % block["ncb"] // block["qm"], "rv": dice.pop() % 4}
            | {"process": (first + number) % params.processes, "fresh": int(turn == 0)}
            for turn, (number, block) in itertools.product(range(3), enumerate(blocks))
        ]

    def _corners(self) -> Iterator[Group]:
        params, z = self._params, self._params.small_z
        versions = [{"rv": rv, "fresh": int(rv == 0)} for rv in (0, 2, 3, 1)]
        for bg in (1, 2):
            block = CodeBlock(bg, z)
            # In the whole buffer of graph 1, version 1 starts 3 columns before the fillers end.
            fillers = 1, 3 * z - 1, 3 * z, 3 * z + 1, block.length(0) - 1
            lengths = block.k, block.k + 1, block.length(5) + 1, block.length() - 1, block.length()
            for f, ncb in itertools.product(fillers, lengths):
                own = {"bg": bg, "z": z, "f": f, "ncb": ncb, "symbols": 2 * z}
                yield f"graph {bg}, {f} fillers, Ncb = {ncb}", [own | rv for rv in versions]
        for qm, symbols in itertools.product(ORDERS, (21, 22, 43, 44, 45, 88)):
            yield f"{symbols} symbols of {qm} bits", [{"ncb": 44, "qm": qm, "symbols": symbols}]
        yield "symbols beyond 16 bits", [{"qm": 1, "symbols": 2**16 + 5}]
        ends = ({"qm": 1, "symbols": count} for count in (47, 48, 49, 50, 51, 131))
        yield "ends around the first column of a row", list(ends)
        every = itertools.product((1, 0), range(params.processes))
        yield "every process", [{"fresh": fresh, "process": p, "rv": p % 4} for fresh, p in every]
        whole = {"z": params.z_max, "ncb": (n := CodeBlock(1, params.z_max).length()), "qm": 1}
        neighbours = [whole | {"process": p, "symbols": n} for p in range(params.processes)[-2:]]
        again = [row | {"symbols": 2, "fresh": fresh} for fresh in (0, 1) for row in neighbours]
        yield "neighbours, and stale values", [*neighbours, *again]
        shorter = {"ncb": 45, "symbols": 1}
        yield "stale values beyond a limited buffer", [{"qm": 1, "symbols": 132}, shorter]

    def _codes(self) -> Iterator[Group]:
        """Version 3 reaches the end of the whole buffer. Then a limited one gets the others."""
        for number, (bg, z) in enumerate(self._params.codes()):
            block, qm = CodeBlock(bg, z), ORDERS[number % len(ORDERS)]
            own = {
                "bg": bg,
                "z": z,
                "f": number % 7 * z // 2,
                "qm": qm,
                "symbols": 1 + 11 * z // qm,
            }
            own["process"] = number % self._params.processes
            limited = own | {"ncb": block.k + z + number % z, "rv": 1 + number % 2}
            yield f"graph {bg}, Z = {z}", [own | {"ncb": block.length(), "rv": 3}, limited]

    def _settings(self) -> Iterator[Group]:
        usual = usual_settings(self._params)
        choices = {"bg": (1, 2), "z": (2, min(3, self._params.z_max)), "f": (0, 5), "ncb": (70, 99)}
        choices |= {"qm": (2, 4), "symbols": (9, 30), "rv": (1, 2), "fresh": (1, 1)}
        choices["process"] = 0, min(1, self._params.processes - 1)
        yield from (("a change of settings", [cfg]) for cfg in changes(choices, self._held))
        walk = changes({"rv": (1, 2), "symbols": (9, 30), "fresh": (0, 1)}, self._held)
        yield "changes of settings in retransmissions", [{}, *walk]
        for name in ("f", "ncb", "symbols"):
            yield f"each usual {name}", [{name: value, "rv": value % 4} for value in usual[name]]

    def _extremes(self) -> Iterator[hwmodel.Stimulus]:
        """The buffer saturates, opposite values start from its limit, and values cancel to 0."""
        low, high, turn = self._llr.min_code, self._llr.max_code, {"qm": 1, "symbols": 132}
        turns = [turn | {"symbols": 20 * 132}, turn | {"fresh": 0}]
        for label, rows, codes in (
            ("the largest code, 20 turns and one back", turns, (high, low)),
            ("the most negative code, 20 turns and one back", turns, (low, high)),
            ("values that cancel", [turn, turns[1]], (high, -high)),
        ):
            if len(beats := self._legal(rows)) == len(codes):
                yield _frame(
                    label, beats, np.repeat(codes, [c["symbols"] * c["qm"] for c in beats])
                )


def _frame(
    label: str, beats: Sequence[Settings], codes: NDArray[Any], seen: hwmodel.Values | None = None
) -> hwmodel.Stimulus:
    return hwmodel.Stimulus(label, {**cfg_inputs(*beats), "in.llr": codes}, seen or {})


def captured(
    traffic: Sequence[hwmodel.Record], params: NrRateRecoveryParams, word: hwmodel.Format
) -> Iterator[hwmodel.Stimulus]:
    """Give frames that each have the transmissions of one code block."""
    ring = ring_of(usual := params.usual())
    size = len(ring.kept)
    streams: dict[Any, list[tuple[Settings, NDArray[Any], NDArray[Any]]]] = {}
    for label, row in rows_of(traffic, "reception"):
        for number, held in enumerate(row["buffer"].reshape(-1, size)):
            codes = row["llr"][row["places"] // size == number]
            cfg = {**usual, "rv": int(row["rv"]), "fresh": int(row["fresh"])}
            cfg["symbols"] = len(codes) // params.qm
            key = label, int(row["packet"]), bool(row["network_coded"]), number
            streams.setdefault(key, []).append((cfg, codes, held))
    longest_first = sorted(streams, key=lambda key: -len(streams[key]))
    for process, key in enumerate(spread(longest_first, _CAPTURED)):
        rows, received, buffers = zip(*streams[key], strict=True)
        yield _frame(
            f"link traffic: packet {key[1]} at {key[0]}",
            [cfg | {"process": process % params.processes} for cfg in rows],
            np.concatenate(received),
            outputs(((ring, held) for held in buffers), word),
        )
