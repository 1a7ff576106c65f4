"""Simulates points for a search, and keeps what it has measured so that the search can resume."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import pydantic

from hwmodel.errors import InputError, blamed_on
from hwmodel.files import OutputFolder, StoredDocument, json_bytes, read_json
from hwmodel.interfaces import Arithmetic
from hwmodel.sim import Experiment, Progress
from hwmodel.sim.counts import Counts
from hwmodel.sim.documents import parsed
from hwmodel.sim.frames import Simulator
from hwmodel.sim.pool import Pool
from hwmodel.sim.provenance import Place, Provenance
from hwmodel.sim.result import ResultBuilder
from hwmodel.sim.runner import run_together
from hwmodel.sim.tables import Budget, Stop
from hwmodel.stats.estimates import Estimate, correlation, difference

TRIALS_FILE = "trials.json"
_SAVE_SECONDS = 2.0


class Trial(NamedTuple):
    """The first frames of one point."""

    experiment: Experiment
    arithmetic: Arithmetic
    value: float
    frames: int


class _Stored(pydantic.BaseModel, StoredDocument):
    FORMAT_VERSION: ClassVar[int] = 2

    format_version: int = FORMAT_VERSION
    identity: dict[str, Any]
    log_ratios: dict[str, tuple[float, float, float]] = pydantic.Field({}, alias="excesses")
    """By trial, ln(rate / target) and its bounds."""
    differences: dict[str, tuple[float, float, float]] = {}
    """By how much a trial's metric exceeds that of its control."""
    counts: dict[str, Counts] = {}
    """Of the trials that need more than their log ratio, and of the points under way."""


class Evaluator:
    """Runs trials and stores their results, which do not depend on the workers or on resuming."""

    def __init__(
        self,
        experiment: Experiment,
        budget: Budget,
        pool: Pool,
        folder: OutputFolder | None,
        progress: Progress | None,
    ) -> None:
        self.budget, self._pool, self._folder = budget, pool, folder
        self.progress: Progress | None = progress and (lambda *_: progress(*self.status))
        """Reports `status`, and ignores its arguments."""
        self.provenance = Provenance(experiment, metric=budget.metric, target=budget.target)
        self._stored = _Stored(identity={})
        if folder:
            folder.claim([TRIALS_FILE])
            self._resume(folder)
        self._furthest = {k: c for k, c in self._stored.counts.items() if ":" not in k}
        self._unreplayed = {*self._stored.log_ratios, *self._stored.counts}
        self._repeated: set[Arithmetic] = set()
        self._saved = time.monotonic()
        self.status = "starting", 0.0
        """What is under way, and the share of the work that is done."""

    def log_ratios(self, trials: Sequence[Trial]) -> list[Estimate]:
        """Return each trial's ln(rate / target)."""
        self._replay(trials)
        self._run(
            [t for t in trials if self.names(t)[1] not in self._stored.log_ratios], keep=False
        )
        return [Estimate(*self._stored.log_ratios[self.names(trial)[1]]) for trial in trials]

    def differences(self, trials: Sequence[Trial], control: Trial) -> list[Estimate]:
        """Return each trial's metric less that of a control, which has the same frames."""
        self._replay([control, *trials])
        known = self._stored.differences
        if missing := [trial for trial in trials if self.names(trial)[1] not in known]:
            (counts,) = self.counts([control])
            base, base_folds = self._metric(control, counts)
            for trial, counts in zip(missing, self._run(missing, keep=False), strict=True):
                estimate, folds = self._metric(trial, counts)
                known[self.names(trial)[1]] = difference(
                    estimate, base, correlation(folds, base_folds)
                )
        return [Estimate(*known[self.names(trial)[1]]) for trial in trials]

    def counts(self, trials: Sequence[Trial]) -> list[Counts]:
        """Return all that each trial counted."""
        self._replay(trials)
        self._run([t for t in trials if self.names(t)[1] not in self._stored.counts], keep=True)
        return [self._stored.counts[self.names(trial)[1]] for trial in trials]

    @contextlib.contextmanager
    def saving(self) -> Iterator[None]:
        """Store the measurements at the end, unless the folder has been refused."""
        is_refused = False
        try:
            yield
        except InputError:
            is_refused = True
            raise
        finally:
            if not is_refused:
                self.save()

    def save(self, soon: bool = False) -> None:
        """Store the measurements; with `soon`, only if the last time was a while ago."""
        if self._folder and not (soon and time.monotonic() - self._saved < _SAVE_SECONDS):
            self._stored.identity = self.provenance.to_dict()
            self._folder.write(
                {TRIALS_FILE: json_bytes(self._stored.model_dump(mode="json", by_alias=True))}
            )
            self._saved = time.monotonic()

    def advance(self, point: str, counts: Counts) -> None:
        """Keep the counts of a point that is under way."""
        self._stored.counts[point] = self._furthest[point] = counts
        self.save(soon=True)

    def names(self, trial: Trial) -> tuple[str, str]:
        """Return a name for the trial's point, and one for the trial."""
        name = self.provenance.name_of(Place(*trial[:3]))
        return name, f"{name}:{trial.frames}"

    def _replay(self, trials: Sequence[Trial]) -> None:
        """Refuse to resume unless a replay of the stored trials gives the stored counts."""
        for trial in trials:
            point, name = self.names(trial)
            if self._unreplayed.isdisjoint((point, name)):
                continue
            self._unreplayed -= {point, name}
            builder, stored = _Builder(trial, self), self._stored
            for key in {point, name} & set(stored.counts):
                builder.restore(trial.arithmetic, trial.value, stored.counts[key])
                stored.counts[key] = builder.counts[trial.arithmetic, trial.value]
            simulator = builder.simulator(trial.arithmetic)
            is_checked = builder.counts or self.provenance.replay(simulator, trial.value, None)
            if not (is_checked or trial.arithmetic in self._repeated):
                # Only its log ratio was stored. If that comes out otherwise, so may the others.
                self._repeated.add(trial.arithmetic)
                log_ratio = stored.log_ratios.pop(name, None)
                self._run([trial], keep=False)
                if stored.log_ratios[name] != log_ratio:
                    stored.differences.clear()
                    for other in self._unreplayed:
                        stored.log_ratios.pop(other, None)

    def _metric(self, trial: Trial, counts: Counts) -> tuple[Estimate, list[float]]:
        """Return the metric over all frames, and in each fold."""
        simulator, metric = Simulator(trial.experiment, trial.arithmetic), self.budget.metric
        whole, *folds = (
            simulator.figures(trial.value, part)
            if metric == "throughput"
            else part.rates(simulator.link.bits_per_frame, simulator.link.episode_frames)
            for part in (counts, *counts.by_fold())
        )
        return Estimate.of(whole, metric), [f[metric] for f in folds]

    def _run(self, trials: Sequence[Trial], keep: bool) -> list[Counts]:
        if not trials:
            return []
        builders = [_Builder(trial, self) for trial in trials]
        for trial, builder in zip(trials, builders, strict=True):
            earlier = self._furthest.get(self.names(trial)[0])
            if earlier and earlier.frames <= trial.frames:
                builder.counts[trial.arithmetic, trial.value] = earlier
        run_together(builders, self._pool, self.progress)
        for trial, builder in zip(trials, builders, strict=True):
            (point, name), counts = self.names(trial), builder.counts[trial.arithmetic, trial.value]
            simulator = builder.simulator(trial.arithmetic)
            figures, link = simulator.figures(trial.value, counts), simulator.link
            if (metric := self.budget.metric) not in figures:
                raise InputError(f"link '{link.name}' reports no {metric}. Change signoff.metric.")
            self._stored.log_ratios[name] = log_ratio_of(Estimate.of(figures, metric), self.budget)
            self._stored.counts.pop(point, None)
            if keep:
                self._stored.counts[name] = counts
        self.save(soon=True)
        return [b.counts[t.arithmetic, t.value] for t, b in zip(trials, builders, strict=True)]

    def _resume(self, folder: OutputFolder) -> None:
        if (path := folder.path / TRIALS_FILE).exists():
            document = read_json(path)
            with blamed_on(path):
                _Stored.check_version(document)
                self._stored = parsed(_Stored, document)
            self.provenance.resume(path, self._stored.identity)
            if self._stored.format_version == 1:
                # Its intervals were too narrow where errors come in bursts. Its counts stay good.
                self._stored.format_version, self._stored.log_ratios = _Stored.FORMAT_VERSION, {}


class _Builder(ResultBuilder):
    def __init__(self, trial: Trial, evaluator: Evaluator) -> None:
        stop = Stop(frame_errors=10**15, max_frames=trial.frames)
        experiment = trial.experiment.at_point(trial.arithmetic, trial.value, stop)
        super().__init__(experiment, None, evaluator.provenance)
        self._point_name, self._evaluator = evaluator.names(trial)[0], evaluator

    def save(self, complete: bool) -> None:
        for counts in self.counts.values():
            self._evaluator.advance(self._point_name, counts)


def log_ratio_of(metric: Estimate, budget: Budget) -> Estimate:
    """Return `Budget.log_ratio` of an estimate of the metric, with finite bounds."""
    value, low, high = metric
    if budget.metric == "throughput":
        return Estimate(*map(budget.log_ratio, (value, high, low)))
    high = max(high, budget.target * 1e-9)
    value = value if value > 0 else high / 8
    return Estimate(*map(budget.log_ratio, (value, max(low, value / 1000), high)))
