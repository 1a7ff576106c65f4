"""Stimuli of the block `nr-ldpc-decoder`."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.nr_codes import NrSizes, cfg_inputs, code_block
from hwmodel_plugins.blocks.nr_ldpc_decoder.bins import ENDINGS
from hwmodel_plugins.blocks.nr_ldpc_decoder.params import NrLdpcDecoderParams
from hwmodel_plugins.blocks.settings import (
    COUNTS,
    Settings,
    changes,
    held_settings,
    telling_frame,
    usual_lengths,
)
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.codes import framing
from hwmodel_plugins.nr.base_graphs import (
    CORE_ROWS,
    DROPPED_COLUMNS,
    INFORMATION_COLUMNS,
    ROWS,
    CodeBlock,
)

# Offsets in dB from the waterfall. Frames that barely converge show the most faults.
_OFFSETS_DB = (0.0, -0.4, 0.5, -0.8, 1.0, 2.5)
_MOST_FILLERS = 33
_DIRECTED = 48
_CAPTURED = 8


def usual_fillers(sizes: NrSizes) -> list[int]:
    """Return the counts of fillers that the stimuli have."""
    return [0, *usual_lengths(min(_MOST_FILLERS, CodeBlock(1, sizes.small_z).k - 1))]


def _frame(label: str, cfg: Settings, codes: NDArray[Any]) -> hwmodel.Stimulus:
    name = "graph {bg}, Z = {z}, {layers} rows, {f} fillers, {iterations} iterations: "
    return hwmodel.Stimulus(name.format_map(cfg) + label, {**cfg_inputs(cfg), "in.llr": codes})


class DecoderStimuli:
    """Makes frames of codes for one decoder. They all have the design's constants."""

    def __init__(self, params: NrLdpcDecoderParams, request: hwmodel.StimulusRequest) -> None:
        self._params, self._request, self._held = params, request, held_settings(request)
        self._llr, self._draws = params.formats.resolve(False).llr, numbered_draws(request.seed, 1)
        self._small = {"bg": 2, "z": params.small_z, "layers": CORE_ROWS, "f": 0, "iterations": 2}

    def typical(self) -> Iterator[hwmodel.Stimulus]:
        """Give noisy frames with the settings of the parameters."""
        cfg, lower = {**self._params.usual(), **self._held}, 1.2 * self._request.hard_outputs
        for offset in itertools.islice(itertools.cycle(_OFFSETS_DB), self._request.frames):
            yield self._noisy(cfg, offset - lower)

    def corners(self) -> Iterator[hwmodel.Stimulus]:
        """Give extreme and erased inputs, words that nearly pass, and the most fillers."""
        z, widest = self._params.small_z, {"z": self._params.z_max}
        for cfg in self._legal([{"layers": 12, "iterations": 3}, {"bg": 1, "f": z + 1}, widest]):
            yield from self._patterns(cfg)
        for cfg in self._legal([{"layers": 6, "iterations": 3}, widest | {"layers": 5}]):
            yield from self._near_misses(cfg)
        for cfg in self._legal({"f": f} for f in (7 * z + 1, 8 * z, 9 * z - 1, 10 * z - 1)):
            yield self._noise(cfg, 0)
        for cfg in self._legal([widest | {"bg": 1, "f": 21 * self._params.z_max + 1}]):
            yield self._noise(cfg, 0)

    def every_code(self) -> Iterator[hwmodel.Stimulus]:
        """Give each code a frame with all its rows, too noisy to stop after one iteration."""
        listed = (
            {"bg": bg, "z": z, "layers": ROWS[bg], "f": number % 3 * (z + number % z) // 2}
            | {"iterations": 2 + (z <= 64) * (number % 5)}
            for number, (bg, z) in enumerate(self._params.codes())
        )
        return (self._noisy(cfg, -2.0 - 4 / cfg["z"]) for cfg in self._legal(listed))

    def settings(
        self, model: Callable[[hwmodel.Values], hwmodel.Values]
    ) -> Iterator[hwmodel.Stimulus]:
        """Give each change of settings, and each usual count of rows, fillers and iterations."""
        choices = {"bg": (1, 2), "z": (2, self._params.small_z), "layers": (4, 6), "f": (0, 3)}
        for cfg in changes(choices | {"iterations": (1, 2)}, self._held):
            if not self._params.problem(cfg):
                yield self._noise(cfg, 0)
        rows = ({"bg": 1 + (n % 4 == 1 and n < ROWS[2]), "layers": n} for n in range(4, ROWS[1]))
        fillers = ({"bg": 1, "f": f, "iterations": 1} for f in usual_fillers(self._params))
        yield from (self._noisy(cfg, 1.0) for cfg in self._legal([*rows, *fillers]))
        outputs = ["out.bit" if self._request.hard_outputs else "out.llr"]
        for cfg in self._legal({"iterations": count} for count in COUNTS):
            make = functools.partial(self._noise, cfg)
            yield telling_frame(make, model, ["cfg.iterations"], outputs)

    def endings(self, missing: Set[str]) -> Iterator[hwmodel.Stimulus]:
        """Give short frames at rising SNRs, while a way to end a frame is missing."""
        for attempt in range(_DIRECTED):
            asked = {"layers": 4 + attempt % 3 * 4, "iterations": (8, 2)[attempt % 2]}
            for cfg in self._legal([asked] if missing & ENDINGS else []):
                yield self._noisy(cfg, attempt / 6 - 1)

    def _legal(self, listed: Iterable[Settings]) -> list[Settings]:
        """Complete some settings, and leave out those that the constants repeat or make illegal."""
        complete = ({**self._small, **cfg, **self._held} for cfg in listed)
        return [*{str(cfg): cfg for cfg in complete if not self._params.problem(cfg)}.values()]

    def _codeword(self, cfg: Settings, has_crc: bool = True) -> NDArray[np.uint8]:
        """The bits from the third column on."""
        block, crc = code_block(cfg), self._params.crc
        bits = next(self._draws).bits("source", block.k)
        if crc and has_crc and block.k > kernels.crc_length(crc):
            bits = framing.with_crc(bits[:, : -kernels.crc_length(crc)], crc)
        return block.encode(bits.T, cfg["layers"])[DROPPED_COLUMNS * block.z :, 0]

    def _noisy(self, cfg: Settings, offset_db: float) -> hwmodel.Stimulus:
        block, signs = code_block(cfg), 1.0 - 2.0 * self._codeword(cfg)
        sent = block.places(cfg["layers"])
        rate = block.k / len(sent)
        # Roughly where the frame error rate is 0.1: Shannon's limit, and more for a short code.
        snr_db = 10 * math.log10((4**rate - 1) / 2) + 1.6 + 2.5 * rate**4 + 12 / math.sqrt(block.k)
        n0 = 10 ** (-(snr_db + offset_db) / 10)
        # A design must ignore what stands in the place of a filler.
        signs[max(block.k - DROPPED_COLUMNS * block.z, 0) : block.length(0)] = -1
        llr = (signs + next(self._draws).normal("noise", len(signs), n0 / 2)[0]) * (4 / n0)
        codes = self._llr.quantize(llr * self._params.llr_gain)
        return _frame(f"Es/N0 = {snr_db + offset_db:.2f} dB", cfg, codes)

    def _random(self, cfg: Settings) -> NDArray[np.int32]:
        words = next(self._draws).words("codes", code_block(cfg).length(cfg["layers"]))[0]
        return np.asarray(words.astype(np.int32) >> 32 - self._llr.bits)

    def _noise(self, cfg: Settings, attempt: int) -> hwmodel.Stimulus:
        """No codeword is near, so no rule stops the decoder."""
        return _frame("noise", cfg, self._random(cfg) >> attempt % 2)

    def _full_scale(self, bits: NDArray[Any]) -> NDArray[np.int64]:
        return np.where(bits, self._llr.min_code, self._llr.max_code)

    def _patterns(self, cfg: Settings) -> Iterator[hwmodel.Stimulus]:
        noise, word = self._random(cfg), self._codeword(cfg)
        last = np.arange(len(word)) == code_block(cfg).k - DROPPED_COLUMNS * cfg["z"] - 1
        patterns = {
            "erased": 0 * noise,
            "erased but for a positive value": last * self._llr.max_code,
            "erased but for a negative value": last * self._llr.min_code,
            "the largest code": self._full_scale(0 * word),
            "the most negative code": self._full_scale(0 * word + 1),
            "a full-scale codeword": self._full_scale(word),
            "a full-scale codeword with no CRC": self._full_scale(self._codeword(cfg, False)),
            "a full-scale codeword with errors": self._full_scale(word ^ (noise & 7 == 0)),
            "random extremes": self._full_scale(noise < 0),
            "random codes": noise,
            "the smallest codes": noise % 5 - 2,
        }
        return (_frame(label, cfg, codes) for label, codes in patterns.items())

    def _near_misses(self, cfg: Settings) -> Iterator[hwmodel.Stimulus]:
        """Codewords but for one parity bit, which is too sure to be put right by its one check."""
        z, rows = cfg["z"], cfg["layers"]
        for row, check in sorted({(CORE_ROWS, 0), (rows - 1, 0), (rows - 1, z - 1)}):
            if CORE_ROWS <= row < rows:
                place = code_block(cfg).length(row) + check
                words = (self._codeword(cfg) for _ in range(_DIRECTED))
                # A posterior of 0 decides 0, so a tie leaves a 1 wrong.
                for word in itertools.islice((word for word in words if word[place]), 1):
                    word[place] = 0
                    yield _frame(f"check {check} of row {row} fails", cfg, self._full_scale(word))


def captured(traffic: Sequence[hwmodel.Record]) -> Iterator[hwmodel.Stimulus]:
    """Give one decode for each of several ways to end, with what the link got."""
    by_end = {
        (int(row["iterations"]), not row["valid"], int(row["layers"])): (label, row)
        for label, row in rows_of(traffic, "binary ldpc decode")
    }
    graphs = {columns: bg for bg, columns in INFORMATION_COLUMNS.items()}
    for end in spread(sorted(by_end), _CAPTURED):
        label, row = by_end[end]
        z, layers = int(row["z"]), int(row["layers"])
        columns = len(row["llr"]) // z - layers
        cfg = {"bg": graphs[columns], "z": z, "layers": layers, "f": columns * z - len(row["soft"])}
        inputs = cfg_inputs(cfg | {"iterations": int(row["most"])})
        seen = {"status.iterations": row["iterations"][None], "status.ok": row["valid"][None]}
        yield hwmodel.Stimulus(
            f"link traffic at {label}",
            inputs | {"in.llr": row["llr"][DROPPED_COLUMNS * z :]},
            seen | {"out.llr": row["soft"]},
        )
