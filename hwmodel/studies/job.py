"""Run a study's curves, and store what they show."""

from pathlib import Path

from hwmodel.files import OutputFolder, Overrides, held_folder
from hwmodel.sim import Progress
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.result import ResultBuilder
from hwmodel.sim.runner import run_together
from hwmodel.studies.figures import figure_files
from hwmodel.studies.loading import Source, load_study
from hwmodel.studies.reproduction import SUMMARIES, Reproduction, curve_folder
from hwmodel.studies.study import Study


def reproduce(
    study: Source,
    *,
    quick: bool = False,
    overrides: Overrides = (),
    out: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Reproduction:
    """Run a study in float and fixed point: a TOML file, the name of a bundled one, or its tables.

    `overrides` change every experiment. With `out`, the curves, the figures and the report are
    stored there, and a later run goes on from them.

    >>> curve = {"code": "uncoded", "modulator": "bpsk", "channel": "awgn", "sweep.ebn0_db": 0}
    >>> claim = {"text": "BPSK errs at 0 dB", "paper": "0.079", "curve": "bpsk", "quantity": "ber",
    ...          "at": 0, "about": 0.079, "within": 0.01}
    >>> study = {"title": "BPSK", "curves": {"bpsk": curve}, "claims": [claim]}
    >>> reproduce(study, workers=1).claims[0]["measured"]["float"]["status"]
    'reproduced'
    """
    loaded = load_study(study, quick=quick, overrides=overrides)
    return run_study(loaded, out, workers, progress, scheduler)


def run_study(
    study: Study,
    out: str | Path | None,
    workers: int | None,
    progress: Progress | None,
    scheduler: str | None = None,
) -> Reproduction:
    """Do the work of `reproduce` on a study that is loaded."""
    clusters = (curve.experiment.document.cluster for curve in study.curves.values())
    workplace = choose_pool(workers, scheduler, next(filter(None, clusters), None))
    with held_folder(out) as folder:
        builders = [
            ResultBuilder(c.experiment, folder and OutputFolder(folder.path / curve_folder(name)))
            for name, c in study.curves.items()
        ]
        if folder:
            folder.withdraw([*SUMMARIES, *(f for n in study.figures for f in figure_files(n))])
        with workplace as pool:
            results = run_together(builders, pool, progress)
        reproduction = Reproduction(study, dict(zip(study.curves, results, strict=True)))
        if folder:
            if progress:
                progress("drawing figures", 1.0)
            folder.write(reproduction.files())
    return reproduction
