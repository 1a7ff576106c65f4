"""Fits a block's model to a design, and confirms it by co-simulation."""

import dataclasses
import tempfile
from pathlib import Path

from hwmodel.errors import InputError, check_count, shown
from hwmodel.files import OutputFolder, held_folder, json_bytes
from hwmodel.fitting import dut_files
from hwmodel.fitting.cost import cost_of
from hwmodel.fitting.guesses import MODEL, Guess
from hwmodel.fitting.outcome import Fit
from hwmodel.fitting.recordings import NotRecordedError, Recorded, isolating, record
from hwmodel.fitting.search import Search
from hwmodel.hw.bench.failures import MISMATCH
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.simulators import Choice, choose
from hwmodel.hw.cosimulation.agreement import agreement, outputs_table
from hwmodel.hw.cosimulation.changes import values_of
from hwmodel.hw.cosimulation.job import VERDICT_FILES, CosimResult, cosim
from hwmodel.hw.dut.dut_file import Dut, load_dut, vectors_for
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.sim import Progress

FILES = FITTED, NEAREST, OUTPUTS, REPORT = "fitted.toml", "nearest.toml", "outputs.csv", "fit.json"
SECONDS = 120.0

_CONFIRMATION = "confirmation"
_ROUNDS = 3


def fit(
    dut: str | Path,
    *,
    out: str | Path | None = None,
    seed: int = 1,
    seconds: float = SECONDS,
    simulator: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find the parameters that make the model equal the design of a DUT file.

    The search ends after `seconds`. `out` receives `fitted.toml`, a DUT file with those parameters,
    but only once the design has passed a co-simulation against it on fresh vectors.
    """
    seed = check_count("seed", seed, 0, 2**62)
    if not seconds > 0:
        raise InputError(f"seconds must be above 0, not {shown(seconds)}.")
    outdated = [*FILES, *(f"{_CONFIRMATION}/{name}" for name in VERDICT_FILES)]
    if out is not None and Path(dut).resolve() in [(Path(out) / name).resolve() for name in FILES]:
        raise InputError(f"fitting {dut} would replace it. Choose another --out.")
    with tempfile.TemporaryDirectory() as scratch, held_folder(out or scratch, outdated) as folder:
        assert folder is not None
        job = _Job(load_dut(dut), folder, simulator, progress)
        outcome = job.run(seed, seconds, workers)
        outcome = outcome if out else dataclasses.replace(outcome, file=None)
        folder.write({REPORT: json_bytes(outcome.to_dict())})
    return outcome


class _Job:
    def __init__(
        self, dut: Dut, folder: OutputFolder, simulator: str | None, progress: Progress | None
    ) -> None:
        self._dut, self._folder, self._progress = dut, folder, progress
        self._simulator = simulator or dut.simulator
        self._block = dut_files.sized_to_ports(dut)
        self._rtl = dataclasses.replace(dut.rtl(self._block), compare="bit-true")
        self._stated = Guess(Pins(self._block, self._rtl), dut.block())

    def run(self, seed: int, seconds: float, workers: int | None) -> Fit:
        search, choice = Search(seconds), choose(self._rtl, self._simulator, None)
        vectors = vectors_for(self._block, self._rtl, seed=seed)
        for fresh in range(seed + 1, seed + 1 + _ROUNDS):
            pins = Pins(self._block, self._rtl)
            try:
                search.start(self._recorded(pins, vectors, choice))
            except NotRecordedError as reason:
                return Fit(False, pins.block.name, f"its outputs could not be recorded: {reason}")
            self._report("searching")
            guess = Guess(pins, self._block)
            if fresh > seed + 1 and search.explains(guess):
                # The values are right at full rate, so the fault is in the control logic.
                break
            if not search.explains(guess := search.nearest(guess)):
                return self._missed(search, guess)
            self._adopt(guess := search.simplest(guess, self._stated))
            self._report("confirming")
            vectors = vectors_for(self._block, self._rtl, seed=fresh)
            out = self._folder.path / _CONFIRMATION
            verdict = cosim(
                vectors, self._rtl, seed=fresh, out=out, simulator=choice.simulator, diagnose=False
            )
            if verdict.passed:
                return self._fitted(search, guess, verdict, workers)
            if verdict.fault != MISMATCH:
                break
        summary = f"the nearest model fails on fresh vectors: {verdict.summary()}"
        return self._outcome(search, guess, summary)

    def _recorded(self, pins: Pins, vectors: VectorSet, choice: Choice) -> list[Recorded]:
        self._report("running the design")
        bench, debug = "plain" if choice.bench == "cocotb" else choice.bench, bool(pins.rtl.probes)
        sets = isolating(pins, vectors), vectors
        with Session(
            pins.block, pins.rtl, simulator=choice.simulator, bench=bench, debug=debug
        ) as session:
            return [frame for frames in sets for frame in record(session, frames)]

    def _adopt(self, guess: Guess) -> None:
        """Go on from the written file, as the user will. Its stimuli suit the fitted model."""
        self._folder.write({NEAREST: dut_files.stating(self._dut, guess, self._folder.path)})
        self._dut = load_dut(self._folder.path / NEAREST)
        self._block = self._dut.block()
        self._rtl = self._dut.rtl(self._block)

    def _fitted(
        self, search: Search, guess: Guess, verdict: CosimResult, workers: int | None
    ) -> Fit:
        same = search.equivalents(guess)
        is_changed = any(key.startswith(MODEL) for key in guess.differences(self._stated))
        blocks = guess.block, self._stated.block
        cost = cost_of(*blocks, workers, self._progress) if is_changed else None
        outcome = self._outcome(search, guess, verdict.summary(), FITTED)
        return dataclasses.replace(outcome, fitted=True, indistinguishable=same, cost=cost)

    def _missed(self, search: Search, guess: Guess) -> Fit:
        compared = [frame.compared(guess) for frame in search.recorded]
        self._folder.write({OUTPUTS: outputs_table(compared)})
        late = " before the time was up" * search.is_late
        summary = f"none of the {search.tried:,} models tried{late} gives the design's outputs"
        outcome = self._outcome(search, guess, summary)
        return dataclasses.replace(outcome, agreement=agreement(compared, guess.block))

    def _outcome(self, search: Search, guess: Guess, summary: str, name: str = NEAREST) -> Fit:
        text = dut_files.stating(self._dut, guess, self._folder.path)
        self._folder.write({name: text}, stale=[NEAREST])
        differences = [
            {"key": key, "stated": self._stated.settings.get(key), "fitted": value}
            for key, value in guess.differences(self._stated).items()
        ]
        return Fit(
            False,
            guess.block.name,
            summary,
            values_of(guess.block),
            differences,
            models_tried=search.tried,
            file=str(self._folder.path / name),
        )

    def _report(self, step: str) -> None:
        if self._progress:
            self._progress(step, 0.0)
