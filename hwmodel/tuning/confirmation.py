"""Measures a winner's loss on noise that the search never saw."""

from dataclasses import dataclass

from hwmodel.report.floor import FloorTest
from hwmodel.report.verdict import Check, judge_loss, unmeasured
from hwmodel.sim import Loss, UnmeasuredError
from hwmodel.storage import sha256
from hwmodel.tuning.curves import Reference, around, loss_between
from hwmodel.tuning.evaluator import Evaluator, Trial
from hwmodel.tuning.space import Candidate

_EFFORTS = (2, 6)
"""In errors of the search. The second is spent only if the first is inconclusive."""
_MAX_ERRORS = 30_000
_TELLING_ERRORS = 30
"""Curves that agree on every count over so many errors are one curve."""


@dataclass(frozen=True)
class Confirmation:
    """The verdict on one candidate."""

    candidate: Candidate
    check: Check
    loss: Loss | None
    seed: int
    trials: list[Trial]
    errors: int
    floor: FloorTest | None = None
    """The floor test, which runs once the loss has passed."""


def confirm(
    evaluator: Evaluator,
    candidate: Candidate,
    given: Candidate,
    reference: Reference,
    expected_db: float,
    errors: float,
) -> Confirmation:
    """Judge a candidate against its own `ideal` and the given design's, where they differ."""
    budget = evaluator.budget
    seed = int(sha256(f"confirmation {given.experiment.document.seed}".encode())[:8], 16)
    winner, first = (design.experiment.replaced(seed=seed) for design in (candidate, given))
    guess, frames = reference.crossing, reference.frames(_TELLING_ERRORS)
    one, other = evaluator.counts(
        [Trial(e, "ideal", round(guess, 4), frames) for e in (first, winner)]
    )
    ideals = [first] if one == other else [first, winner]
    for effort in _EFFORTS:
        count = min(effort * errors, _MAX_ERRORS)
        try:
            fixed = around(evaluator, winner, "fixed", reference, guess + expected_db, count)
            curves = [around(evaluator, e, "ideal", reference, guess, count) for e in ideals]
            losses = [loss_between(evaluator, fixed, curve) for curve in curves]
        except UnmeasuredError as reason:
            return Confirmation(candidate, unmeasured(reason), None, seed, [], 0)
        loss = max(losses, key=lambda loss: loss.interval[1])
        check = judge_loss(loss, budget.max_loss_db, budget.goal, "Raise tune.errors")
        if check.status != "inconclusive":
            break
    return Confirmation(candidate, check, loss, seed, [*fixed, *curves[-1]], round(count))
