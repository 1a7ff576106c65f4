"""The outcome of a search, in memory and as files. docs/guides/tuning.md describes each."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwmodel.files import StoredDocument, csv_text, json_bytes
from hwmodel.fixed import Format
from hwmodel.report.verdict import Check
from hwmodel.sim import Experiment, Loss
from hwmodel.sim.tables import Budget
from hwmodel.stats.estimates import Estimate
from hwmodel.tuning.confirmation import Confirmation
from hwmodel.tuning.hardware import blocks_of, parameter_list
from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Candidate, Space
from hwmodel.tuning.writing import ready_experiment, toml_text
from hwmodel.version import __version__

EXPERIMENT_FILE = "tuned.toml"
_TABLE_FILE, _FIGURE_FILE, _JSON_FILE = "one-bit-less.csv", "loss-against-cost.svg", "tune.json"


@dataclass(frozen=True)
class Tuning(StoredDocument):
    """The outcome of `tune`. A design is a dict with `settings`, `signals` and `stored_bits`."""

    name: str
    budget: Budget
    check: Check
    given: dict[str, Any]
    winner: dict[str, Any] | None = None
    loss: Loss | None = None
    """The winner's, on fresh noise."""
    experiment: Experiment | None = None
    """The given experiment with the winner's settings, and a sweep that brackets the target."""
    rtl: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By block, the winner's `parameters`, and the `top` and `rtl_parameters` of its RTL."""
    one_bit_less: list[dict[str, Any]] = field(default_factory=list)
    candidates: list[dict[str, Any]] = field(default_factory=list)
    """Every design that ran, by rising cost."""
    confirmations: list[dict[str, Any]] = field(default_factory=list)
    finalists: list[dict[str, Any]] = field(default_factory=list)
    """The designs that were synthesised, the winner first, with the figures of their `blocks`."""
    exhaustive: bool = False
    """Whether every cheaper candidate was tried."""
    floor: dict[str, Any] | None = None
    """The winner's floor test: its `detail`, `depth` and `points`."""

    @property
    def passed(self) -> bool:
        """Whether a design was confirmed to be within the budget, with no floor."""
        return self.check.status == "pass"

    def _content(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name != "check"}
        return {
            "hwmodel_version": __version__,
            "verdict": self.check.status,
            "passed": self.passed,
            "detail": self.check.detail,
            **values,
            "budget": self.budget.model_dump(mode="json"),
            "loss": self.loss and dataclasses.asdict(self.loss),
            "experiment": self.experiment and self.experiment.to_dict(),
        }

    def files(self) -> dict[str, bytes]:
        """Return the stored form, by file name."""
        from hwmodel.tuning.figure import loss_against_cost

        texts = {_FIGURE_FILE: loss_against_cost(self)} if self.candidates else {}
        if self.experiment:
            texts[EXPERIMENT_FILE] = toml_text(self.experiment, self.check.detail)
            rows = [row | {"format_version": self.FORMAT_VERSION} for row in self.one_bit_less]
            texts[_TABLE_FILE] = csv_text(rows)
            texts |= {_rtl_file(name): parameter_list(block) for name, block in self.rtl.items()}
        files = {name: text.encode() for name, text in texts.items()}
        return files | {_JSON_FILE: json_bytes(self.to_dict())}


def file_names(blocks: Iterable[str]) -> list[str]:
    """Return all that `Tuning.files` may give."""
    return [_JSON_FILE, EXPERIMENT_FILE, _TABLE_FILE, _FIGURE_FILE, *map(_rtl_file, blocks)]


def _rtl_file(block: str) -> str:
    return f"{block}-parameters.svh"


def described(candidate: Candidate) -> dict[str, Any]:
    """Return a design as tune.json has it."""
    signals = {
        key: {"format": str(signal.format), "bits": signal.format.bits, "words": signal.words}
        for key, signal in candidate.signals.items()
    }
    return {"settings": candidate.shown(), "signals": signals, "stored_bits": candidate.cost}


def conclude(
    given: Experiment,
    budget: Budget,
    space: Space,
    test: SequentialTest,
    tried: Sequence[Confirmation],
    exhaustive: bool,
) -> Tuning:
    """Return the outcome of a search: the winner with its measurements, or why there is none."""
    last = tried[-1] if tried and tried[-1].check.status == "pass" else None
    rows = _one_bit_less(space, test, last.candidate) if last else []
    allowed = [test.loss(c) for c in test.measured if c is space.start or c is not space.given]
    tuning = Tuning(
        given.name,
        budget,
        last.check if last else _failure(budget, allowed, tried),
        described(space.given) | test.figures(space.given),
        candidates=[
            {"settings": c.shown(), "stored_bits": c.cost, **test.figures(c)} for c in test.measured
        ],
        confirmations=[
            {"settings": c.candidate.shown(), "seed": c.seed, **dataclasses.asdict(c.check)}
            for c in tried
        ],
        exhaustive=exhaustive,
    )
    if last is None:
        return tuning
    winner = last.candidate
    blocks = blocks_of(winner.experiment, winner.experiment.build_link("fixed"))
    return dataclasses.replace(
        tuning,
        winner=described(winner) | test.figures(winner),
        loss=last.loss,
        experiment=ready_experiment(given, last),
        rtl={
            name: {
                "parameters": block.params.model_dump(mode="json"),
                "top": block.reference_rtl().top,
                "rtl_parameters": dict(block.reference_rtl().parameters),
            }
            for name, block in blocks.items()
        },
        one_bit_less=rows,
        floor=last.floor.to_dict(given.sweep_key) if last.floor else None,
    )


def _failure(budget: Budget, losses: Iterable[Estimate], tried: Sequence[Confirmation]) -> Check:
    lead = f"no candidate meets the budget of {budget.max_loss_db:g} dB at {budget.goal}."
    if tried:
        last = tried[-1].check
        if floors := [attempt.check for attempt in tried if attempt.check.name == "floor"]:
            detail = f"no candidate within the budget passes the floor test: {floors[-1].detail}"
            return Check("floor", floors[-1].status, detail)
        return Check("loss", last.status, f"{lead} On fresh noise, the last had: {last.detail}")
    db, low, high = min(losses, key=lambda loss: loss.high)
    figure = f"The best loses {db:.3f} dB (95 % interval {low:.3f} to {high:.3f})."
    if db > budget.max_loss_db:
        return Check("loss", "fail", f"{lead} {figure}")
    return Check("loss", "inconclusive", f"{lead} {figure} Raise tune.errors.")


def _one_bit_less(space: Space, test: SequentialTest, winner: Candidate) -> list[dict[str, Any]]:
    steps = [(key, bit, narrower) for key, bit, narrower in space.one_bit_less(winner) if narrower]
    test.close([narrower for _, _, narrower in steps])
    rows = []
    for key, bit, narrower in steps:
        others = {
            k: v for k, v in narrower.settings.items() if k != key and v != winner.settings[k]
        }
        unsafe = any(s.format.bits < (s.safe_bits or 0) for s in narrower.signals.values())
        rows.append(
            {
                "signal": key,
                "bit": bit,
                "format": str(narrower.settings[key]),
                "saved_bits": winner.cost - narrower.cost,
                "added_db": test.loss(narrower).value - test.loss(winner).value,
                **test.figures(narrower),
                "proven": not unsafe,
                "soft_output": key in space.soft_outputs,
                "also": ", ".join(f"{k} = {v}" for k, v in others.items() if isinstance(v, Format)),
            }
        )
    return rows
