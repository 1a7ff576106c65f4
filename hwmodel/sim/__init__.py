"""Experiments, the Monte-Carlo runner, losses and stored results."""

from hwmodel.errors import UnmeasuredError
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.loading import Source, bundled_experiments, load_experiment
from hwmodel.sim.loss import Loss
from hwmodel.sim.result import Result
from hwmodel.sim.runner import Progress, run
from hwmodel.sim.schema import experiment_schema

__all__ = [
    "Experiment",
    "Loss",
    "Progress",
    "Result",
    "Source",
    "UnmeasuredError",
    "bundled_experiments",
    "experiment_schema",
    "load_experiment",
    "run",
]
