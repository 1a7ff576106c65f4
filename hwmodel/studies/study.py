"""What a study consists of: curves, figures and claims.

docs/guides/studies.md describes each key.
"""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hwmodel.errors import InputError, shown
from hwmodel.files import StoredDocument
from hwmodel.interfaces import Arithmetic, Params
from hwmodel.sim import Experiment
from hwmodel.sim.tables import Names
from hwmodel.storage import sha256


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    if re.search(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", line):
        raise InputError(f"{shown(text)} holds a control character. Remove it.")
    return line


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise InputError(f"{list(pair)} must give the lower end first, and then a higher one.")
    return pair


Text = Annotated[str, AfterValidator(_one_line)]
Span = Annotated[tuple[float, float], AfterValidator(_rising)]
Extreme = Literal["largest", "smallest"]


class Document(Params, StoredDocument):
    """The keys of a study file. Its tables are checked one by one, for plainer messages."""

    format_version: int = StoredDocument.FORMAT_VERSION
    title: Text
    citation: Text = ""
    note: Text = ""
    common: dict[str, Any] = Field(default_factory=dict)
    quick: dict[str, Any] = Field(default_factory=dict)
    settings: dict[str, dict[str, Any]] = Field(default_factory=dict)
    curves: dict[str, dict[str, Any]] = Field(min_length=1)
    figures: dict[str, dict[str, Any]] = Field(default_factory=dict)
    claims: list[dict[str, Any]] = Field(default_factory=list)


class Reading(Params):
    """The keys that figures and claims have in common."""

    quantity: str
    scale: Literal["linear", "log"] | None = None
    best: Extreme | None = None
    note: Text = ""

    @property
    def logarithmic(self) -> bool:
        """Whether to draw and interpolate the logarithm, as error rates are by default."""
        if self.scale:
            return self.scale == "log"
        return bool({"fer", "ber", "bler"} & set(re.split(r"[_\[]", self.quantity)))

    def _check_best(self, baselines: list[str]) -> None:
        if len(baselines) > 1 and not self.best:
            raise InputError(
                'the best of several baselines needs best = "largest" or best = "smallest".'
            )


class Figure(Reading):
    """One quantity of several curves, or their gains over baselines."""

    title: Text = ""
    curves: Names = Field(default_factory=list)
    gains: dict[str, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    axis: Text = ""
    limits: Span | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.curves) == bool(self.gains):
            raise InputError('give either curves = ["a", "b"] or gains = { a = "baseline" }.')
        for baselines in self.gains.values():
            self._check_best(baselines)
        if self.gains:
            if self.scale == "log":
                raise InputError('a gain may be negative. Remove scale = "log".')
            self.scale = "linear"
        if self.logarithmic and self.limits and self.limits[0] <= 0:
            raise InputError(f"limits = {list(self.limits)} must be above 0 on a log scale.")
        return self

    @property
    def lines(self) -> dict[str, list[str]]:
        """Each curve that is drawn, with its baselines."""
        return self.gains or {name: [] for name in self.curves}

    @property
    def names(self) -> list[str]:
        """Every curve that is read."""
        return [name for curve, over in self.lines.items() for name in (curve, *over)]


class Claim(Reading):
    """What the paper says, what to measure, and which values would agree with it."""

    text: Text
    paper: Text
    measure: Literal["value", "gain", "difference", "crossing", "gap", "margin"] = "value"
    curve: str
    over: Names = Field(default_factory=list)
    at: float | None = None
    take: Literal["largest", "smallest", "mean"] | None = None
    range: Span | None = None
    target: float | None = None
    about: float | None = None
    within: float | None = Field(None, gt=0)
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        compares = self.measure in ("gain", "difference", "gap")
        needed = {"over": compares, "target": self.crosses}
        needed |= {"at": self.measure == "margin", "take": False} if self.crosses else {}
        for key, wanted in needed.items():
            if (getattr(self, key) not in (None, [])) != wanted:
                mend = f"needs {key}. Add it" if wanted else f"takes no {key}. Remove it"
                raise InputError(f'measure = "{self.measure}" {mend}, or change the measure.')
        if self.crosses:
            if self.logarithmic and (self.target or 0) <= 0:
                raise InputError(f"target = {self.target:g} must be above 0 on a log scale.")
        elif (self.at is None) == (self.take is None) or (self.range and not self.take):
            raise InputError(
                'give either at = VALUE, or take = "largest", "smallest" or "mean" with an '
                "optional range = [FROM, TO]."
            )
        else:
            self._check_best(self.over)
        near = {self.about is not None, self.within is not None}
        if near != {self.at_least is None and self.at_most is None}:
            raise InputError("give either about and within, or at_least, at_most or both.")
        if self.accepted[0] > self.accepted[1]:
            raise InputError("at_least must not be above at_most.")
        return self

    @property
    def crosses(self) -> bool:
        """Whether the measure is in the sweep's unit."""
        return self.measure in ("crossing", "gap", "margin")

    @property
    def names(self) -> list[str]:
        """Every curve that is read."""
        return [self.curve, *self.over]

    @property
    def accepted(self) -> tuple[float, float]:
        """The least and the most that agree with the paper."""
        if self.about is not None and self.within is not None:
            return self.about - self.within, self.about + self.within
        return (
            -math.inf if self.at_least is None else self.at_least,
            math.inf if self.at_most is None else self.at_most,
        )

    @property
    def criterion(self) -> str:
        """The same in words."""
        if self.about is not None:
            return f"{self.about:g} +/- {self.within:g}"
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{words} {v:g}" for words, v in bounds.items() if v is not None)

    def covers(self, value: float) -> bool:
        """Whether the point at a sweep value takes part."""
        if self.at is not None and not self.crosses:
            return value == self.at
        return not self.range or self.range[0] <= value <= self.range[1]


@dataclass(frozen=True)
class Curve:
    """An experiment, named as the curve is, and its text in legends."""

    label: str
    experiment: Experiment


@dataclass(frozen=True)
class Study:
    """A checked study in its quick or its full form. `load_study` makes one."""

    name: str
    document: Document
    quick: bool
    curves: dict[str, Curve]
    figures: dict[str, Figure]
    claims: list[Claim]
    overrides: dict[str, str]
    """What the user changed in every experiment."""
    notes: list[str]
    """The keys that those changes dropped, for the user to see."""

    @property
    def arithmetics(self) -> list[Arithmetic]:
        """Those in which every curve runs."""
        listed = next(iter(self.curves.values())).experiment.document.arithmetic
        return [name for name in listed if name != "rtl"]

    def folder_name(self) -> str:
        """Return a name that changes with any experiment, but not with figures or claims."""
        whole = " ".join(sorted(c.experiment.folder_name() for c in self.curves.values()))
        return f"{self.name}-{'quick' if self.quick else 'full'}-{sha256(whole.encode())[:8]}"
