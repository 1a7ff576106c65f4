"""A run of several combinations: a result for each, and one that holds them all."""

import contextlib
import dataclasses
from typing import Any, get_args

from hwmodel.errors import InputError, UnmeasuredError
from hwmodel.files import OutputFolder, carrying, csv_text
from hwmodel.interfaces import Arithmetic
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.naming import attributed, folder_of
from hwmodel.sim.result import FIGURE_FILE, RESULT_FILES, Result, ResultBuilder, loss_between
from hwmodel.sim.shelf import Shelf
from hwmodel.sim.tables import Budget
from hwmodel.version import __version__

LOSS_FILE = "losses.csv"
_MOST_LINKS = 48


class VariedBuilder:
    """Each combination resumes from a folder of its own, which is an ordinary result."""

    def __init__(self, experiment: Experiment, folder: OutputFolder | None) -> None:
        assert experiment.variation is not None
        self._experiment, self._variation, self._folder = experiment, experiment.variation, folder
        if folder:
            folder.claim([*RESULT_FILES, FIGURE_FILE, LOSS_FILE])
            if (file := folder.path / RESULT_FILES[0]).exists() and not Result.load(file).varied:
                raise InputError(
                    f"{folder.path} holds a result in which nothing varies. Choose another --out."
                )
        shelf = Shelf(_MOST_LINKS)
        self.builders = [
            ResultBuilder(
                variant, folder and OutputFolder(folder.path / folder_of(values)), shelf=shelf
            )
            for values, variant in self._variation.combinations
        ]

    def save(self) -> None:
        """Store the points so far. The losses and the figure wait for the end."""
        if self._folder:
            self._folder.write(self._joined().files(), stale=[FIGURE_FILE, LOSS_FILE])

    def finish(self) -> Result:
        """Measure the losses, and store them with the points and the figure."""
        with carrying(self._experiment.files):
            result = _with_losses(self._joined())
        if self._folder and result.points:
            losses = csv_text(row | {"format_version": 1} for row in result.losses()).encode()
            self._folder.write(result.files() | {LOSS_FILE: losses}, stale=[FIGURE_FILE])
            self._folder.write(result.figure_file())
        return result

    def _joined(self) -> Result:
        experiment, rows, points = self._experiment, [], []
        parts, combinations = [b.latest() for b in self.builders], self._variation.combinations
        for number, ((values, _), part) in enumerate(zip(combinations, parts, strict=True)):
            tables = {"experiment": part.experiment, "captions": part.captions}
            rows.append({"values": values, "folder": folder_of(values), **tables})
            points += [{"combination": number, **values, **point} for point in part.points]
        exactest_first = [a for a in get_args(Arithmetic) if a in experiment.document.arithmetic]
        budget = experiment.document.signoff or Budget()
        descent, target = experiment.descent, budget.target
        if descent and descent.metric == budget.metric and not experiment.document.signoff:
            target = max(target, descent.down_to)
        varied = {
            "metric": budget.metric,
            "target": target,
            "of": exactest_first[-1],
            "against": exactest_first[0],
            "reference": self._variation.reference,
            "combinations": rows,
        }
        return Result(
            experiment.name,
            __version__,
            experiment.to_dict(),
            {},
            experiment.sweep_key,
            ", or ".join(dict.fromkeys(part.sweep_definition for part in parts)),
            all(part.complete for part in parts),
            attributed([(c.values, p.warnings) for c, p in zip(combinations, parts, strict=True)]),
            points,
            varied=varied,
        )


def _with_losses(result: Result) -> Result:
    varied, parts = result.varied, result.parts()
    assert varied is not None
    goal = varied["metric"], varied["target"]
    reference = parts[varied["reference"]], varied["against"]
    rows = []
    for row, part in zip(varied["combinations"], parts, strict=True):
        crossings: dict[str, float | None] = dict.fromkeys(part.experiment["arithmetic"])
        for name in crossings:
            with contextlib.suppress(UnmeasuredError):
                crossings[name] = part.loss(goal[1], goal[0], name, name).crossings[name]
        loss: dict[str, Any] = {"loss_db": 0.0, "loss_interval": [0.0, 0.0]}
        try:
            curves = {varied["of"]: (part, varied["of"]), "reference": reference}
            measured = loss_between(curves, varied["of"], "reference", *goal)
            if part is not reference[0] or varied["of"] != varied["against"]:
                loss = {"loss_db": measured.db, "loss_interval": list(measured.interval)}
        except UnmeasuredError as reason:
            loss = {"reason": str(reason)}
        rows.append(row | {"crossings": crossings} | loss)
    return dataclasses.replace(result, varied=varied | {"combinations": rows})
