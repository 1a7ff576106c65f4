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
from hwmodel.fitting.recordings import NotRecordedError, isolating, record
from hwmodel.fitting.search import Search
from hwmodel.hw.bench.failures import MISMATCH
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.simulators import choose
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
        block = dut_files.sized_to_ports(dut)
        self._pins = Pins(block, dut.rtl(block))
        self._stated = Guess(self._pins, dut.block())

    def run(self, seed: int, seconds: float, workers: int | None) -> Fit:
        block, rtl = self._pins.block, self._pins.rtl
        choice, vectors = choose(rtl, self._simulator, None), vectors_for(block, rtl, seed=seed)
        bench = "plain" if choice.bench == "cocotb" else choice.bench
        self._report("building the design")
        debug = bool(rtl.probes)
        with Session(block, rtl, simulator=choice.simulator, bench=bench, debug=debug) as session:
            try:
                sets = isolating(self._pins, vectors), vectors
                recorded = [frame for frames in sets for frame in record(session, frames)]
                search, guess = Search(seconds), Guess(self._pins, block)
                search.add(recorded)
                for fresh in range(seed + 1, seed + 1 + _ROUNDS):
                    self._report("searching")
                    if not search.explains(guess := search.nearest(guess)):
                        return self._missed(search, guess)
                    guess = search.simplest(guess, self._stated)
                    played, verdict = self._confirmed(guess, fresh, choice.simulator)
                    if verdict.fault != MISMATCH:
                        break
                    search.add(record(session, _as_driven(played, guess)))
                    if search.explains(guess):
                        break
            except NotRecordedError as reason:
                return Fit(False, block.name, f"its outputs could not be recorded: {reason}")
        if not verdict.passed:
            summary = f"the nearest model fails on fresh vectors: {verdict.summary()}"
            return self._outcome(search, guess, summary)
        return self._fitted(search, guess, verdict, workers)

    def _confirmed(self, guess: Guess, seed: int, simulator: str) -> tuple[VectorSet, CosimResult]:
        """Co-simulate against the file itself, as the user will."""
        self._report("confirming")
        self._folder.write({NEAREST: dut_files.stating(self._dut, guess, self._folder.path)})
        written = load_dut(self._folder.path / NEAREST)
        rtl = written.rtl(block := written.block())
        vectors, out = vectors_for(block, rtl, seed=seed), self._folder.path / _CONFIRMATION
        return vectors, cosim(vectors, rtl, seed=seed, out=out, simulator=simulator, diagnose=False)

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


def _as_driven(vectors: VectorSet, guess: Guess) -> VectorSet:
    """Return frames that put the same words on the inputs, as the DUT file's own model has them."""
    return VectorSet.from_stimuli(guess.pins.block, map(guess.as_stated, vectors.frames))
