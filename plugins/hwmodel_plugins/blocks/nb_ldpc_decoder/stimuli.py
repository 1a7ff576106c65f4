"""Stimuli of the block `nb-ldpc-decoder`."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import gf
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.settings import (
    COUNTS,
    SHORT_COUNTS,
    changes,
    held_settings,
    telling_frame,
)
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.codes.nb_ldpc import NbLdpc

# Offsets in dB from the waterfall. Frames that barely converge show the most faults.
_OFFSETS_DB = (0.0, -0.4, 0.5, -0.8, 1.0, 2.5)
_CORNER_ITERATIONS = 2
_MANY_ITERATIONS_VALUES = 1 << 12
_CAPTURED = 8
_DENIED = 12


def _inputs(codes: NDArray[Any], iterations: int) -> dict[str, NDArray[Any]]:
    return {"cfg.iterations": np.array([iterations]), "in.llr": codes.ravel()}


def usual_counts(matrix: hwmodel.Matrix) -> Sequence[int]:
    """Return the counts of iterations that a code gets. Its frames cannot be made shorter."""
    return COUNTS if len(matrix.rows) * matrix.q <= _MANY_ITERATIONS_VALUES else SHORT_COUNTS


class LdpcStimuli:
    """Makes frames of codes for one decoder."""

    def __init__(self, code: NbLdpc, seed: int) -> None:
        self._code, self._draws = code, numbered_draws(seed, 1)

    def all(self, frames: int, unconverged: bool = False) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` noisy frames, a punctured one for each step, and the corners."""
        code, iterations = self._code, self._code.params.iterations
        for i in range(frames):
            yield self._noisy(
                "noisy", iterations, _OFFSETS_DB[i % len(_OFFSETS_DB)] - 1.2 * unconverged
            )
        yield self._noisy("1 iteration", 1, 0.0)
        for steps in range(len(code.steps)):
            label, few = f"{steps} parity steps sent", _CORNER_ITERATIONS
            yield self._noisy(label, iterations if steps else few, 0.5, steps)
        yield self._noisy("fails to decode", min(iterations + 3, 255), -6.0)
        yield from self._corners()
        yield from self._near_misses()
        # A list hides most errors in the largest costs, so they need several tries.
        for _ in range(_DENIED if code.params.list_length else 0):
            yield denied_codeword(code, next(self._draws))

    def settings(
        self, request: hwmodel.StimulusRequest, model: Callable[[hwmodel.Values], hwmodel.Values]
    ) -> Iterator[hwmodel.Stimulus]:
        """Give each change of the count of iterations, and each usual count."""
        held = held_settings(request)
        counts = [step["iterations"] for step in changes({"iterations": (1, 2)}, held)]
        counts += [] if held else usual_counts(self._code.matrix)[2:]
        outputs = ["out.symbol" if request.hard_outputs else "out.posterior"]
        for count in counts:
            make = functools.partial(self._noise, count)
            yield telling_frame(make, model, ["cfg.iterations"], outputs)

    def _noise(self, iterations: int, attempt: int) -> hwmodel.Stimulus:
        """No codeword is near, so no rule stops the decoder."""
        code, matrix = self._code, self._code.matrix
        chance = next(self._draws).uniform("noise", matrix.n * matrix.q)
        codes = chance * (code.input_formats["llr"].max_code / (1 << attempt % 3) + 1)
        return hwmodel.Stimulus(
            f"noise, iterations = {iterations}", _inputs(codes.astype(int), iterations)
        )

    def _noisy(
        self, purpose: str, iterations: int, offset_db: float, steps: int | None = None
    ) -> hwmodel.Stimulus:
        code, draws = self._code, next(self._draws)
        sent = np.zeros(code.matrix.n, bool)
        sent[np.concatenate([code.information, *code.steps[:steps]])] = True
        rate = len(code.information) / sent.sum()
        # Roughly where the frame error rate is 0.1: Shannon's limit, and more for a short code.
        snr_db = 10 * math.log10((4**rate - 1) / 2) + 1 + rate**4 * 4 + 12 / math.sqrt(code.k)
        signs, n0 = 1.0 - 2.0 * self._codeword(draws), 10 ** (-(snr_db + offset_db) / 10)
        llr = (signs + draws.normal("noise", len(signs), n0 / 2)[0]) * (4 / n0)
        codes = code.decoder.input_codes(llr * np.repeat(sent, code.symbol_bits))
        label = f"{purpose}, Es/N0 = {snr_db + offset_db:.2f} dB a bit"
        return hwmodel.Stimulus(label, _inputs(codes, iterations))

    def _corners(self) -> Iterator[hwmodel.Stimulus]:
        code, draws = self._code, next(self._draws)
        shape, top = (code.matrix.n, code.matrix.q), code.input_formats["llr"].max_code
        chance = draws.uniform("corner", math.prod(shape)).reshape(shape)
        clean = code.decoder.input_codes(1e9 - 2e9 * self._codeword(draws))
        patterns = {
            "zeros": 0 * clean,
            "full scale": 0 * clean + top,
            "full-scale codeword": clean,
            "full-scale codeword with errors": np.where(chance[:, :1] < 0.1, clean[:, ::-1], clean),
            "random extremes": top * (chance < 0.8),
            "random codes": (chance * (top + 1)).astype(int),
            "codes in the upper half": top - (chance * top / 2).astype(int),
            "smallest codes": (chance * 3).astype(int),
        }
        for name, entry in (("first", 0), ("last", -1)):
            wrong = clean.copy()
            wrong[code.matrix.columns[entry]] = np.roll(clean[code.matrix.columns[entry]], 1)
            patterns[f"the {name} entry's symbol is wrong"] = wrong
        for label, codes in patterns.items():
            yield hwmodel.Stimulus(label, _inputs(codes, _CORNER_ITERATIONS))

    def _near_misses(self) -> Iterator[hwmodel.Stimulus]:
        """Words at full scale, which stay as they are, and fail one check by one bit."""
        code, matrix = self._code, self._code.matrix
        n, width = matrix.n, code.symbol_bits
        for row, bits in ((matrix.rows[0], range(width)), (matrix.rows[-1], range(1))):
            # The syndrome is one more column, which stays information if the rank allows.
            entries = np.r_[matrix.rows, row], np.r_[matrix.columns, n], np.r_[matrix.values, 1]
            longer = gf.Matrix(n + 1, matrix.m, matrix.field, *entries)
            encoder = gf.SystematicEncoder(longer, np.arange(n + 1))
            for bit in bits if n in encoder.information else ():
                message = (
                    next(self._draws).bits("source", len(encoder.information) * width)[0].copy()
                )
                message[-width:] = np.arange(width)[::-1] == bit
                codes = code.decoder.input_codes(1e9 - 2e9 * encoder.encode(message)[:-width])
                yield hwmodel.Stimulus(f"check {row} fails by bit {bit}", _inputs(codes, 1))

    def _codeword(self, draws: hwmodel.Draws) -> NDArray[np.uint8]:
        return np.asarray(self._code.structure.encode(draws.bits("source", self._code.k))[0])


def denied_codeword(code: NbLdpc, draws: hwmodel.Draws) -> hwmodel.Stimulus:
    """A full-scale codeword, but for symbols that deny their values.

    They cancel part of what their checks say, so the largest messages show in posteriors that do
    not saturate. Their other costs differ, so that rounding cannot hide an error in all of them.
    """
    matrix, top = code.matrix, code.input_formats["llr"].max_code
    bits = code.structure.encode(draws.bits("denied", code.k))[0]
    sure = code.decoder.input_codes(1e9 - 2e9 * bits).reshape(matrix.n, matrix.q)
    small = (draws.uniform("small", sure.size).reshape(sure.shape) * top / 8).astype(int)
    codes = np.where(_apart(matrix)[:, None], np.where(sure > 0, small, top), sure)
    return hwmodel.Stimulus("a full-scale codeword that some symbols deny", _inputs(codes, 1))


def _apart(matrix: hwmodel.Matrix) -> NDArray[np.bool_]:
    """Mark symbols of which no two share a check, those of few checks first."""
    rows: list[set[int]] = [set() for _ in range(matrix.n)]
    for row, column, _ in matrix.entries:
        rows[column].add(row)
    chosen, taken = np.zeros(matrix.n, np.bool_), set[int]()
    for column in sorted(range(matrix.n), key=lambda column: len(rows[column])):
        if taken.isdisjoint(rows[column]):
            chosen[column] = True
            taken |= rows[column]
    return chosen


def captured(traffic: Sequence[hwmodel.Record], iterations: int) -> Iterator[hwmodel.Stimulus]:
    """Give one decode for each of several counts of iterations, with what the link got."""
    by_end = {
        (int(row["iterations"]), not row["ok"], bool((row["llr"] == 0).all(axis=1).any())): (
            label,
            row,
        )
        for label, row in rows_of(traffic, "ldpc decode")
        if row["iterations"]
    }
    for end in spread(sorted(by_end), _CAPTURED):
        label, row = by_end[end]
        seen = {f"status.{name}": row[name][None] for name in ("iterations", "ok")}
        seen["out.posterior"] = row["posterior"].ravel()
        yield hwmodel.Stimulus(f"link traffic at {label}", _inputs(row["llr"], iterations), seen)
