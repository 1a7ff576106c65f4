"""The outcome of a study, in memory and as files."""

import base64
import csv
import functools
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hwmodel.files import StoredDocument, json_bytes
from hwmodel.files.pages import report_page
from hwmodel.files.tables import inert
from hwmodel.sim import Result
from hwmodel.studies.figures import draw, figure_files
from hwmodel.studies.measures import judge, line
from hwmodel.studies.study import Claim, Study
from hwmodel.version import __version__

REPORT = "report.html"
SUMMARIES = ("claims.csv", REPORT, "study.json")


@dataclass(frozen=True)
class Reproduction(StoredDocument):
    """A study with the result of each curve, by name."""

    study: Study
    results: dict[str, Result]

    @functools.cached_property
    def claims(self) -> list[dict[str, Any]]:
        """Each claim's keys, and under `measured` its value and status in each arithmetic."""
        return [
            {
                **claim.model_dump(mode="json"),
                "criterion": claim.criterion,
                "unit": self._unit(claim),
                "measured": {a: judge(claim, self.results, a) for a in self.study.arithmetics},
            }
            for claim in self.study.claims
        ]

    @property
    def warnings(self) -> list[str]:
        """Those of every curve."""
        return [f"{name}: {w}" for name, result in self.results.items() for w in result.warnings]

    def _content(self) -> dict[str, Any]:
        study = self.study
        return {
            "hwmodel_version": __version__,
            "name": study.name,
            **study.document.model_dump(include={"title", "citation", "note"}),
            "quick": study.quick,
            "overrides": study.overrides,
            "warnings": self.warnings,
            "claims": self.claims,
            "figures": {name: self._figure(name) for name in study.figures},
            "curves": {
                name: {
                    "label": curve.label,
                    "experiment": curve.experiment.to_dict(),
                    "sweep_definition": self.results[name].sweep_definition,
                    "notes": list(curve.experiment.notes),
                    "result": f"{curve_folder(name)}/result.json",
                }
                for name, curve in study.curves.items()
            },
        }

    def to_csv(self) -> str:
        """Return the claims as a table, one row for each claim and arithmetic."""
        claim_keys = ("text", "paper", "criterion", "unit", "note")
        measured_keys = ("value", "at", "status", "reason")
        rows = [
            ("claim", "arithmetic", *claim_keys, "low", "high", *measured_keys, "format_version")
        ]
        for number, claim in enumerate(self.claims, 1):
            for arithmetic, measured in claim["measured"].items():
                cells = (
                    *map(claim.get, claim_keys),
                    *measured["interval"],
                    *map(measured.get, measured_keys),
                )
                rows.append(tuple(map(inert, (number, arithmetic, *cells, self.FORMAT_VERSION))))
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue()

    def files(self) -> dict[str, bytes]:
        """Return the figures, the report and the tables, by file name."""
        files: dict[str, bytes] = {}
        for name in self.study.figures:
            files |= draw(self.study, name, self.results)
        summary = self.to_dict()
        page = report_page(
            "hwmodel.studies",
            study=summary,
            arithmetics=self.study.arithmetics,
            measured_text=measured_text,
            images={
                name: base64.b64encode(files[figure_files(name)[0]]).decode()
                for name in self.study.figures
            },
        )
        contents = (self.to_csv().encode(), page.encode(), json_bytes(summary))
        return files | dict(zip(SUMMARIES, contents, strict=True))

    def _unit(self, claim: Claim) -> str:
        result = self.results[claim.curve]
        if claim.crosses:
            return "dB" if result.sweep_key.endswith("_db") else ""
        if claim.measure == "gain":
            return "%"
        return str(result.points[0].get(f"{claim.quantity}_unit") or "")

    def _figure(self, name: str) -> dict[str, Any]:
        figure = self.study.figures[name]
        lines = [
            {
                "curve": curve,
                "arithmetic": arithmetic,
                "points": [
                    {"at": x, **estimate.to_dict()}
                    for x, estimate in line(figure, curve, self.results, arithmetic).items()
                ],
            }
            for curve in figure.lines
            for arithmetic in self.study.arithmetics
        ]
        return {**figure.model_dump(mode="json"), "files": figure_files(name), "lines": lines}


def curve_folder(name: str) -> str:
    """Return where a curve's result is stored."""
    return f"curves/{name}"


def measured_text(measured: Mapping[str, Any], unit: str) -> str:
    """Return a measured value with its interval, and with a question mark for an unknown bound.

    >>> measured_text({"value": 33.333, "interval": [30.1, None], "at": 3.0}, "%")
    '33.33 % (30.1 to ?) at 3'
    """
    if measured["value"] is None:
        return "not measured"
    low, high = ("?" if bound is None else f"{bound:.4g}" for bound in measured["interval"])
    where = "" if measured["at"] is None else f" at {measured['at']:g}"
    return f"{measured['value']:.4g} {unit}".rstrip() + f" ({low} to {high}){where}"
