"""The result of a run, in memory and as result.json and result.csv."""

import contextlib
import dataclasses
import functools
import html
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from hwmodel.errors import InputError, blamed_on, shown, suggest
from hwmodel.files import (
    OutputFolder,
    StoredDocument,
    csv_text,
    flat_row,
    json_bytes,
    read_json,
)
from hwmodel.interfaces.signals import plugins_of
from hwmodel.kernels.common.decoded import scale_warning, underflow_warning
from hwmodel.sim.counts import Counts
from hwmodel.sim.documents import StoredVariation, check_points, parsed
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import Simulator
from hwmodel.sim.loading import load_experiment
from hwmodel.sim.loss import Loss, paired_loss, throughput_loss
from hwmodel.sim.naming import common_facts, text_of
from hwmodel.sim.placing import Placed
from hwmodel.sim.provenance import SAMPLE_BATCHES, Place, Provenance
from hwmodel.sim.shelf import Shelf
from hwmodel.sim.tables import PLUGIN_KINDS, CurveKind
from hwmodel.sim.worker import Done
from hwmodel.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FILES = ("result.json", "result.csv")
FIGURE_FILE = "result.svg"
SIGNOFF_FILES = ("report.html", "signoff.json")
"""What a sign-off concludes from the result beside it."""


@dataclass(frozen=True)
class Result(StoredDocument):
    """The curves of an experiment. docs/reference/files.md describes each field."""

    name: str
    hwmodel_version: str
    experiment: dict[str, Any]
    identity: dict[str, Any]
    sweep_key: str
    sweep_definition: str
    complete: bool
    warnings: list[str]
    points: list[dict[str, Any]]
    """One for each arithmetic and sweep value, of each combination if keys vary."""
    captions: dict[str, str] = dataclasses.field(default_factory=dict)
    """By kind, a few words on each plugin."""
    varied: dict[str, Any] | None = None
    """If keys vary: the combinations, with their losses."""

    @classmethod
    def load(cls, path: str | Path) -> "Result":
        """Read a result.json, or the one in a folder."""
        file = Path(path) / RESULT_FILES[0] if Path(path).is_dir() else Path(path)
        document = read_json(file)
        with blamed_on(file):
            cls.check_version(document)
            result = parsed(cls, document)
            check_points(result.points, result.sweep_key)
            if result.varied is not None:
                parsed(StoredVariation, {**result.varied, "points": result.points}, "varied")
        return result

    def parts(self) -> list["Result"]:
        """Return a result for each combination, or only this one if nothing varies."""
        if not self.varied:
            return [self]
        rows = self.varied["combinations"]
        points: list[list[dict[str, Any]]] = [[] for _ in rows]
        for point in self.points:
            added = ("combination", *rows[point["combination"]]["values"])
            points[point["combination"]].append({k: v for k, v in point.items() if k not in added})
        plain = dataclasses.replace(self, varied=None, warnings=[])
        return [
            dataclasses.replace(
                plain, experiment=row["experiment"], captions=row["captions"], points=own
            )
            for row, own in zip(rows, points, strict=True)
        ]

    def losses(self) -> list[dict[str, Any]]:
        """Return a flat row for each combination: its SNR at the target, and its loss."""
        return [
            flat_row(
                {
                    key: text_of(v) if isinstance(v, list | dict) else v
                    for key, v in row["values"].items()
                }
                | {self.sweep_key: row.get("crossings", {})}
                | {k: row[k] for k in ("loss_db", "loss_interval", "reason", "folder") if k in row}
            )
            for row in (self.varied["combinations"] if self.varied else ())
        ]

    def require_one(self) -> None:
        """Raise `InputError` if the result has several combinations."""
        if self.varied:
            first = self.varied["combinations"][0]
            raise InputError(
                f"{self.name} varies {', '.join(first['values'])}. Take one combination: a folder "
                f"in its --out, such as {first['folder']}, or one of parts() in Python."
            )

    def facts(self) -> list[str]:
        """Return the code, its size, the modulation, the channel and the rest, in a few words."""
        return common_facts([part.plugin_captions() for part in self.parts()])

    def plugin_captions(self) -> dict[str, str]:
        """Return `captions`, or the plugins' names for a result that was stored without them."""
        tables = {k: v for k, v in self.experiment.items() if k in PLUGIN_KINDS}
        return self.captions or {kind: table["name"] for kind, table in tables.items()}

    def _content(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    def curve(self, arithmetic: str) -> list[dict[str, Any]]:
        """Return the points of one arithmetic, by rising sweep value."""
        self.require_one()
        return [point for point in self.points if point["arithmetic"] == arithmetic]

    def counts(self) -> dict[tuple[str, float], Counts]:
        """Return each point's raw counts, by arithmetic and sweep value."""
        self.require_one()
        return {
            (point["arithmetic"], point[self.sweep_key]): parsed(Counts, point["counts"])
            for point in self.points
        }

    def loss(
        self, target: float, metric: str = "fer", of: str = "fixed", against: str = "ideal"
    ) -> Loss:
        """Return how far one curve lies behind another at a target, with a 95 % interval.

        `metric` is `fer`, `ber` or `throughput`. Raises `UnmeasuredError`, with the reason, where
        the points cannot tell.
        """
        return loss_between({of: (self, of), against: (self, against)}, of, against, metric, target)

    def table(self) -> list[dict[str, Any]]:
        """Return a flat row for each point, as `pandas.DataFrame` takes them."""
        return [flat_row({k: v for k, v in p.items() if k != "counts"}) for p in self.points]

    def figure(self, metric: str = "fer", target: float | None = None) -> "Figure":
        """Draw `fer`, `ber` or `throughput`. The figure's `savefig` writes SVG, PNG and PDF."""
        from hwmodel.sim.figures import STYLES, curves_figure
        from hwmodel.sim.varied_figure import varied_figure

        targets = {self.varied["metric"]: self.varied["target"]} if self.varied else {}
        targets |= {} if target is None else {metric: target}
        drawn = self.sweep_key, self.check_metric(metric), targets, self.facts()
        if self.varied:
            return varied_figure(self.varied, self.points, *drawn)
        curves = [(style, self.curve(name)) for name, style in STYLES.items() if self.curve(name)]
        return curves_figure(curves, *drawn)

    def figure_file(self) -> dict[str, bytes]:
        """Return the stored plot, by its file name: a throughput if the link has one."""
        from hwmodel.sim.figures import svg_text

        metric = "ber" if self.varied and self.varied["metric"] == "ber" else "fer"
        figure = self.figure(
            "throughput" if all("throughput" in p for p in self.points) else metric
        )
        return {FIGURE_FILE: svg_text(figure, "result").encode()}

    def check_metric(self, metric: str) -> str:
        """Refuse what the points do not hold."""
        held = [m for m in ("fer", "ber", "throughput") if all(m in p for p in self.points)]
        if metric not in held:
            raise InputError(
                f"{self.name} has no metric {shown(metric)}. {suggest(str(metric), held)}"
            )
        return metric

    def _repr_html_(self) -> str:
        names = [*(self.varied["combinations"][0]["values"] if self.varied else ()), "arithmetic"]
        names += [self.sweep_key, "frames", "frame_errors", "fer", "ber", "throughput"]
        held = [name for name in names if all(name in point for point in self.points)]
        rows = [held, *([point[name] for name in held] for point in self.points)]
        texts = [[f"{v:.4g}" if isinstance(v, float) else str(v) for v in row] for row in rows]
        cells = ("".join(f"<td>{html.escape(text)}</td>" for text in row) for row in texts)
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"

    def to_csv(self) -> str:
        """Return the points as a table, one row each."""
        return csv_text(row | {"format_version": self.FORMAT_VERSION} for row in self.table())

    def files(self) -> dict[str, bytes]:
        """Return the stored form, by file name."""
        contents = json_bytes(self.to_dict()), self.to_csv().encode()
        return dict(zip(RESULT_FILES, contents, strict=True))


def loss_between(
    curves: Mapping[str, tuple[Result, str]], of: str, against: str, metric: str, target: float
) -> Loss:
    """Return the gap between two named curves, each of which is a result and an arithmetic."""
    counted: dict[str, dict[float, Counts]] = {}
    episodes = [1]
    for name, (result, arithmetic) in curves.items():
        counted[name], counts = {}, result.counts()
        for point in result.curve(arithmetic):
            stored = counts[arithmetic, point[result.sweep_key]]
            sums = stored.sums | {"bits": stored.bits(point["bits_per_frame"])}
            counted[name][point[result.sweep_key]] = dataclasses.replace(stored, sums=sums)
            episodes.append(point.get("episode_frames", 1))
    key = curves[of][0].sweep_key
    if metric == "throughput":
        links = {n: load_experiment(r.experiment).build_link(a) for n, (r, a) in curves.items()}  # type: ignore[arg-type]
        return throughput_loss(counted, of, against, target, links, key)
    return paired_loss(counted, of, against, metric, target, 1, key, math.lcm(*episodes))


class ResultBuilder:
    """Holds the counts of a run while it goes on, starting from those stored in `folder`."""

    def __init__(
        self,
        experiment: Experiment,
        folder: OutputFolder | None,
        provenance: Provenance | None = None,
        shelf: Shelf | None = None,
    ) -> None:
        self.counts: dict[tuple[str, float], Counts] = {}
        self.experiment, self.provenance = experiment, provenance or Provenance(experiment)
        self._owns_provenance = provenance is None
        build = functools.partial(Simulator, experiment)
        self.simulator: Callable[..., Simulator] = (shelf.cached if shelf else functools.cache)(
            build
        )
        """By arithmetic. The builders of many combinations share one `shelf` for them."""
        self._new_counters: dict[tuple[str, float], set[str]] = {}
        self._stored_frames: dict[tuple[str, float], int] = {}
        self.placed: dict[str, Placed] = {}
        """By arithmetic, what a sweep with `down_to` came to."""
        self._saved: Result | None = None
        self._is_complete = False
        self.folder = folder
        self.has_figure = bool(folder and (folder.path / FIGURE_FILE).exists())
        """Whether to draw the plot when the run ends."""
        if folder:
            folder.claim([*RESULT_FILES, FIGURE_FILE])
            self._resume(folder.path / RESULT_FILES[0])

    def places(self) -> list[tuple[CurveKind, float]]:
        """Return the arithmetic and sweep value of each point that the experiment asks for."""
        experiment = self.experiment
        return [
            (name, value)
            for name in experiment.document.arithmetic
            for value in (
                self.placed[name].values if name in self.placed else experiment.listed_values
            )
        ]

    def restore(self, arithmetic: Any, value: float, counts: Counts) -> None:
        """Resume from stored counts, after checking that a sample of their frames replays."""
        simulator = self.simulator(arithmetic)
        counters = self.provenance.replay(simulator, value, counts) or set()
        if new_counters := counters - set(counts.sums):
            is_short = counts.frames <= SAMPLE_BATCHES * simulator.batch_frames
            if is_short or not _has_figures(simulator, value, counts):
                counts = simulator.count(value, counts.frames)
            else:
                self._new_counters[arithmetic, value] = new_counters
        self.counts[arithmetic, value] = counts

    def note(self, place: Place, done: Done) -> None:
        """Record a task's file reads and first batch in the provenance."""
        is_short = done.first_batch.get("frames", 0) < self.simulator(place.arithmetic).batch_frames
        # The counts of a short point serve as its first batch. Storing a partial one would
        # make the result depend on where the run was interrupted.
        is_needless = is_short and self._owns_provenance
        self.provenance.note(place, done._replace(first_batch={}) if is_needless else done)

    def keep(self, arithmetic: str, value: float, counts: Counts) -> None:
        """Replace a point's counts, leaving out the counters that its stored frames lack."""
        if partial := self._new_counters.get((arithmetic, value)):
            sums = {name: total for name, total in counts.sums.items() if name not in partial}
            folds = {name: fold for name, fold in counts.folds.items() if name not in partial}
            counts = dataclasses.replace(counts, sums=sums, folds=folds)
        self.counts[arithmetic, value] = counts

    def _resume(self, file: Path) -> None:
        if file.exists():
            stored = Result.load(file)
            if stored.varied:
                raise InputError(
                    f"{file.parent} holds a result in which keys vary. Choose another --out."
                )
            unused = () if stored.curve("rtl") else ("design",)
            identity = {key: value for key, value in stored.identity.items() if key not in unused}
            self.provenance.resume(file, identity)
            for (arithmetic, value), counts in stored.counts().items():
                if arithmetic == "rtl" and not self.experiment.design:
                    self.counts[arithmetic, value] = counts
                else:
                    self.restore(arithmetic, value, counts)
            self._stored_frames = self._frames()

    def _frames(self) -> dict[tuple[str, float], int]:
        return {place: counts.frames for place, counts in self.counts.items()}

    def save(self, complete: bool) -> None:
        """Store what has been counted, if there is a folder, and remove what that outdates."""
        self._saved, self._is_complete = None, complete
        if not (self.folder and self.counts):
            return
        for name in (FIGURE_FILE, *SIGNOFF_FILES) if self._frames() != self._stored_frames else ():
            if name != FIGURE_FILE and (path := self.folder.path / name).exists():
                logging.getLogger("hwmodel").warning(
                    "note: the counts have outdated %s. Run signoff for a new one.", path
                )
            # A file that the user has edited is theirs.
            with contextlib.suppress(InputError):
                self.folder.withdraw([name])
        self.folder.write(self.latest().files())
        self._stored_frames = self._frames()

    def latest(self) -> Result:
        """Return the result for the last call of `save`, which is worked out only once."""
        self._saved = self._saved or self.result(self._is_complete)
        return self._saved

    def save_figure(self) -> None:
        """Store the plot. Drawing takes too long to do it as the run goes on."""
        if self.folder and self.counts and self.has_figure:
            self.folder.write(self.latest().figure_file())

    def result(self, complete: bool) -> Result:
        """Return the rates that the counts give."""
        experiment, key = self.experiment, self.experiment.sweep_key
        order = list(dict.fromkeys([*experiment.document.arithmetic, *get_args(CurveKind)]))
        places = sorted(self.counts, key=lambda place: (order.index(place[0]), place[1]))
        points = [self._point(*place) for place in places]
        warnings = [placed.warning for _, placed in sorted(self.placed.items()) if placed.warning]
        link = self.simulator(order[0]).link
        for kind, judge in (("saturation", scale_warning), ("underflow", underflow_warning)):
            share, value = max(((p[kind].get("llr", 0), p[key]) for p in points), default=(0, 0))
            if warning := judge("llr", share):
                warnings.append(f"At {key} = {value:g}, {warning}")
        if new_counters := sorted(set().union(*self._new_counters.values())):
            warnings.append(
                f"Some points lack {', '.join(new_counters)}, which are newer than their frames."
            )
        return Result(
            experiment.name,
            __version__,
            experiment.to_dict(),
            self.provenance.to_dict(),
            key,
            link.definition(key),
            complete,
            warnings,
            points,
            {kind: plugin.caption() for kind, plugin in plugins_of(link).items()},
        )

    def _point(self, arithmetic: str, value: float) -> dict[str, Any]:
        counts, simulator = self.counts[arithmetic, value], self.simulator(arithmetic)
        return {
            "arithmetic": arithmetic,
            **simulator.figures(value, counts),
            "bits_per_frame": simulator.link.bits_per_frame,
            "episode_frames": simulator.link.episode_frames,
            "saturation": counts.saturation(),
            "underflow": counts.underflow(),
            "counts": dict(vars(counts)),
        }


def _has_figures(simulator: Simulator, value: float, counts: Counts) -> bool:
    try:
        simulator.figures(value, counts)
    except KeyError:
        return False
    return True
