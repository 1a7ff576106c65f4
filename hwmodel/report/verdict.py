"""The outcome of a sign-off, and the rules that make it a verdict."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from hwmodel.files import StoredDocument
from hwmodel.hw.cosimulation.job import CosimResult
from hwmodel.sim import Loss, Result

_MORE_FRAMES = "Raise stop.frame_errors and stop.max_frames, or add points near the target"

Status = Literal["pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class Check:
    """One condition of the verdict."""

    name: str
    status: Status
    detail: str


@dataclass(frozen=True)
class Signoff(StoredDocument):
    """The verdict with its measurements; docs/reference/files.md describes each field."""

    checks: list[Check]
    losses: dict[str, Loss]
    """`total`, `architecture` and `word_length`, as far as they could be measured.

    A design that is judged by its loss gives `total`, and `design` is its gap to fixed point.
    """
    saturation: dict[str, Any]
    blocks: list[CosimResult]
    versions: dict[str, str]
    result: Result
    floor: dict[str, Any] | None = None
    """The `depth` and the `points` of the floor test, if it ran."""
    stage_losses: dict[str, Loss | None] = dataclasses.field(default_factory=dict)
    """The parts of `word_length`, if the modulator has stages. None could not be measured."""

    @property
    def verdict(self) -> Status:
        """`pass` only if there are checks and all of them pass."""
        statuses = {check.status for check in self.checks}
        return "fail" if "fail" in statuses else "pass" if statuses == {"pass"} else "inconclusive"

    @property
    def passed(self) -> bool:
        """Whether the verdict is `pass`."""
        return self.verdict == "pass"

    @property
    def bit_true(self) -> bool:
        """Whether it passed with every result of every block compared."""
        return self.passed and all(block.bit_true for block in self.blocks)

    def headline(self) -> str:
        """Return the verdict and the experiment's name."""
        caveat = ", but not bit-true" * (self.passed and not self.bit_true)
        return f"{self.verdict.upper()}{caveat}: {self.result.name}"

    def _content(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            "bit_true": self.bit_true,
            "checks": [dataclasses.asdict(check) for check in self.checks],
            "losses": {name: dataclasses.asdict(loss) for name, loss in self.losses.items()},
            "stage_losses": {
                name: loss and dataclasses.asdict(loss) for name, loss in self.stage_losses.items()
            },
            "floor": self.floor,
            "saturation": self.saturation,
            "blocks": [block.to_dict() for block in self.blocks],
            "warnings": self.result.warnings,
            "versions": self.versions,
            "experiment": self.result.experiment,
        }


def unmeasured(reason: object) -> Check:
    """Return the check of a loss that could not be measured."""
    return Check("loss", "inconclusive", f"not measured: {reason}")


def judge_loss(loss: Loss, budget_db: float, goal: str, mend: str = _MORE_FRAMES) -> Check:
    """Pass a loss only if its upper bound is within the budget."""
    low, high = loss.interval
    figure = f"{loss.db:.3f} dB at {goal} (95 % interval {low:.3f} to {high:.3f})"
    if high <= budget_db:
        return Check("loss", "pass", f"{figure}, within the budget of {budget_db:g} dB")
    if loss.db > budget_db:
        return Check("loss", "fail", f"{figure}, over the budget of {budget_db:g} dB")
    return Check("loss", "inconclusive", f"{figure}, which reaches past {budget_db:g} dB. {mend}")
