"""The sign-off report: one HTML file that needs no other."""

import base64
from collections.abc import Mapping
from typing import Any

from hwmodel.files import dotted
from hwmodel.files.pages import report_page
from hwmodel.report.verdict import Signoff
from hwmodel.sim.figures import svg_text


def render_report(signoff: Signoff) -> str:
    """Return the page."""
    result = signoff.result
    budget = result.experiment["signoff"]
    targets = {budget["metric"]: budget["target"]}
    figures = {
        metric: svg_text(result.figure(metric, targets.get(metric)), metric)
        for metric in ("fer", "ber", "throughput")
        if all(metric in point for point in result.points)
    }
    settings = dotted(result.experiment, is_value=lambda _, table: "format" in table)
    losses = [
        ("To architecture", signoff.losses.get("architecture")),
        ("To word lengths", signoff.losses.get("word_length")),
        *((f"of which in the {name}", loss) for name, loss in signoff.stage_losses.items()),
        *[("To the design", signoff.losses.get("design"))]
        * ("rtl" in result.experiment["arithmetic"]),
        ("In all", signoff.losses.get("total")),
    ]
    return report_page(
        "hwmodel.report",
        signoff=signoff,
        result=result,
        budget=budget,
        losses=losses,
        figures={name: base64.b64encode(svg.encode()).decode() for name, svg in figures.items()},
        settings=[(key, _text(value)) for key, value in settings],
        formats=result.experiment.get("code", {}).get("formats") or {},
    )


def _text(setting: Any) -> Any:
    if isinstance(setting, Mapping):
        return ", ".join(map(str, setting.values()))
    return "none" if setting is None else setting
