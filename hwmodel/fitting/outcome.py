"""What `fit` found; docs/guides/fit.md describes each field."""

from dataclasses import dataclass, field
from typing import Any

from hwmodel.files import StoredDocument
from hwmodel.hw.cosimulation.agreement import agreement_lines
from hwmodel.hw.cosimulation.changes import as_toml

_SHOWN_VALUES = 6


@dataclass(frozen=True)
class Fit(StoredDocument):
    """A model that equals a design, or else the nearest one that was found."""

    fitted: bool
    """Whether the design passed a co-simulation against the model, on fresh vectors."""
    block: str
    summary: str
    parameters: dict[str, Any] = field(default_factory=dict)
    differences: list[dict[str, Any]] = field(default_factory=list)
    """Each `key` of the DUT file, with its `stated` and its `fitted` value."""
    indistinguishable: dict[str, list[Any]] = field(default_factory=dict)
    """By key, other values that give the same outputs."""
    cost: dict[str, Any] | None = None
    agreement: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Of each output in which the nearest model still differs."""
    models_tried: int = 0
    file: str | None = None
    """The DUT file that was written."""

    def lines(self) -> list[str]:
        """Return the findings as text."""
        lines = [f"{'FITTED' if self.fitted else 'NOT FITTED'}: {self.summary}"]
        if self.differences:
            subject = "The design" if self.fitted else "The nearest model"
            lines.append(f"{subject} differs from the DUT file's own model:")
            lines += [
                f"  {d['key']} = {_shown(d['fitted'])}, not {_shown(d['stated'])}"
                for d in self.differences
            ]
        if self.fitted and self.differences:
            lines.append("Any of these may be a bug, so check each against your specification.")
        if self.cost and "db" in self.cost:
            low, high = self.cost["interval"]
            lines.append(
                f"Together they cost {self.cost['db']:.2f} dB at {self.cost['at']} "
                f"(95 % interval {low:.2f} to {high:.2f})."
            )
        elif self.cost:
            lines.append(f"Their cost in dB is unknown, as {self.cost['unmeasured']}")
        if self.indistinguishable:
            lines.append("The outputs cannot tell the fitted values from these:")
            for key, values in self.indistinguishable.items():
                more = f" and {len(values) - _SHOWN_VALUES} more" * (len(values) > _SHOWN_VALUES)
                lines.append(f"  {key} = {', '.join(map(_shown, values[:_SHOWN_VALUES]))}{more}")
        return lines + agreement_lines(self.agreement)


def _shown(value: Any) -> str:
    return "nothing" if value is None else as_toml(value)
