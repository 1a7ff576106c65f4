"""The whole of `tune`: reference curve, search, confirmation, floor test and files."""

import dataclasses
import functools
import math
from collections.abc import Callable
from pathlib import Path

from hwmodel.errors import InputError, check_count
from hwmodel.files import OutputFolder, Overrides, held_folder
from hwmodel.report.floor import FOLDER, Plan, floor_test
from hwmodel.report.job import judged
from hwmodel.report.verdict import unmeasured
from hwmodel.sim import Experiment, Progress, Source, UnmeasuredError, load_experiment
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.pool import Pool
from hwmodel.sim.provenance import Place
from hwmodel.sim.runner import Curves
from hwmodel.sim.tables import Budget, Search
from hwmodel.tuning import curves, finalists, outcome, search
from hwmodel.tuning.confirmation import Confirmation, confirm
from hwmodel.tuning.evaluator import Evaluator
from hwmodel.tuning.outcome import Tuning
from hwmodel.tuning.screen import Screen
from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Candidate, Space

_ERRORS, _MOST_ERRORS = 400, 6400
_ATTEMPTS, _SIEVES = 6, 2
_SMALL_SPACE = 256
MAX_FINALISTS = 20


def tune(
    experiment: Source,
    max_loss_db: float | None = None,
    *,
    overrides: Overrides = (),
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    synthesise: int = 0,
) -> Tuning:
    """Find the design that stores fewest bits, within a budget of loss and with no error floor.

    `out` receives the tuned experiment and its measurements, and a later call goes on from it. The
    blocks of the `synthesise` cheapest designs that pass are synthesised.

    >>> bpsk = {"code": "uncoded", "modulator": "bpsk", "channel": "awgn", "sweep": {"ebn0_db": 4},
    ...         "signoff": {"metric": "ber", "target": 0.1, "floor_frames": 200},
    ...         "tune": {"only": "llr"}}
    >>> tune(bpsk, 0.5, workers=1).winner["signals"]["code.formats.llr"]["bits"]
    3
    """
    given = load_experiment(experiment, overrides)
    wanted = {} if max_loss_db is None else {"signoff.max_loss_db": max_loss_db}
    given = load_experiment(given, ({} if given.document.signoff else {"signoff": {}}) | wanted)
    check_count("synthesise", synthesise, 0, MAX_FINALISTS)
    searched, workplace = judged(given), choose_pool(workers, scheduler, given.document.cluster)
    budget, options = searched.document.signoff, searched.document.tune or Search()
    assert budget is not None
    if obstacle := searched.build_link("fixed").why_no_loss():
        raise InputError(f"{given.name} cannot be tuned: {obstacle}")
    space = Space(searched, options)
    if synthesise:
        finalists.check_ready(space.start)
    chosen: list[finalists.Finalist] = []
    with held_folder(out) as folder:
        with workplace as pool:
            evaluator = Evaluator(searched, budget, pool, folder, progress)
            curves_of = functools.partial(_curves, pool, folder, evaluator)
            with evaluator.saving():
                try:
                    job = _Job(given, space, evaluator, options, curves_of)
                    # Only now have the stored trials been shown to be of this experiment.
                    _withdraw(folder, budget)
                    tuning, chosen = job.run(synthesise)
                except UnmeasuredError as reason:
                    _withdraw(folder, budget)
                    tuning = Tuning(
                        given.name, budget, unmeasured(reason), outcome.described(space.given)
                    )
        tuning = finalists.with_costs(tuning, chosen, folder.path if folder else None, progress)
        if folder:
            folder.write(tuning.files())
    return tuning


def _withdraw(folder: OutputFolder | None, budget: Budget) -> None:
    if folder:
        folder.withdraw(outcome.file_names(budget.blocks))


def _curves(
    pool: Pool, folder: OutputFolder | None, evaluator: Evaluator, design: Candidate
) -> Curves:
    """Each design's long runs are a result of their own, which resumes like any other."""
    name = evaluator.provenance.name_of(Place(design.experiment, "fixed", 0.0))
    place = folder and OutputFolder(folder.path / FOLDER / name)
    return Curves(design.experiment, pool, place, evaluator.progress)


class _Job:
    def __init__(
        self,
        given: Experiment,
        space: Space,
        evaluator: Evaluator,
        options: Search,
        curves_of: Callable[[Candidate], Curves],
    ) -> None:
        self._given, self._space, self._evaluator = given, space, evaluator
        self._curves_of = functools.cache(curves_of)
        budget_db = evaluator.budget.max_loss_db
        evaluator.status = "the ideal curve", 0.0
        rough = curves.sketch(evaluator, space.given.experiment)
        # The half-width of a candidate's interval should be a quarter of the budget at most.
        needed = (4 * 1.96 * rough.step / math.log(2) / max(budget_db, 1e-3)) ** 2
        self._errors = options.errors or min(max(needed, _ERRORS), _MOST_ERRORS)
        self._reference = curves.refine(evaluator, space.given.experiment, rough, 2 * self._errors)
        floats, decade_db = self._curves_of(space.given), self._reference.step * math.log2(10)
        link, crossing = floats.simulator("fixed").link, self._reference.crossing
        self._plan = Plan.of(space.given.experiment, link, crossing, decade_db)
        self._screen = Screen(floats.simulator("float"), self._plan)
        self._test = SequentialTest(
            evaluator, space.given, self._reference, self._screen, self._errors
        )
        self._sieves: list[Candidate] = []

    def run(self, synthesise: int) -> tuple[Tuning, list[finalists.Finalist]]:
        space, test, budget = self._space, self._test, self._evaluator.budget
        every, tried = space.everything(_SMALL_SPACE), list[Confirmation]()
        while len(tried) < _ATTEMPTS and (best := self._design_without_floor(every)):
            tried.append(self._confirm(best))
            if tried[-1].check.status == "pass":
                break
            test.rejected.add(best)
        self._evaluator.status = "one bit less", 0.9
        test.close([space.given])
        tuning = outcome.conclude(self._given, budget, space, test, tried, bool(every))
        winner = tuning.passed and tried[-1].candidate
        return tuning, finalists.choose(test, winner, synthesise) if winner else []

    def _confirm(self, best: Candidate) -> Confirmation:
        """Measure the loss on fresh noise, and then put the design to a sign-off's floor test."""
        test, given = self._test, self._space.given
        self._evaluator.status = "confirming", 0.75
        (log_ratio,), expected = test.close([best]), test.loss(best).value
        tried = confirm(self._evaluator, best, given, self._reference, expected, self._errors)
        if tried.check.status != "pass":
            # The search was lucky with this one, and may be with those like it.
            test.limit = min(log_ratio.high, test.limit) - (log_ratio.high - log_ratio.value) / 2
            return tried
        self._evaluator.status = "the floor test", 0.8
        floor = floor_test(self._curves_of(best), self._curves_of(given), self._plan)
        self._screen.learn(floor)
        check = tried.check if floor.check.status == "pass" else floor.check
        return dataclasses.replace(tried, check=check, floor=floor)

    def _design_without_floor(self, every: list[Candidate] | None) -> Candidate | None:
        """Search among the designs that match float on the frames that narrower designs fail."""
        best = self._search(every, exchange=bool(self._sieves))
        while best and len(self._sieves) < _SIEVES and not any(map(best.covers, self._sieves)):
            self._evaluator.status = "finding hard frames", 0.4
            self._screen.sieve(self._curves_of(best))
            self._sieves.append(best)
            best = self._search(every)
        if best is None and self._screen.relax():
            best = self._search(every)
        return best and search.steadiest(self._space, self._test, best)

    def _search(self, every: list[Candidate] | None, exchange: bool = True) -> Candidate | None:
        def note(candidate: Candidate) -> None:
            saved = max(1 - candidate.cost / self._space.start.cost, 0)
            self._evaluator.status = f"{candidate.cost:,} bits pass", 0.1 + min(saved, 0.6)

        best = search.cheapest(self._space, self._test, note, exchange)
        cheaper = [
            candidate for candidate in every or () if best is None or candidate.cost < best.cost
        ]
        return next(filter(self._test.passes, cheaper), best)
