"""hwmodel takes a wireless link from floating point to verified RTL.

Names load on first use, so that importing the package does not start numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hwmodel.errors import InputError, MissingToolError, SaturationWarning
from hwmodel.version import __version__

if TYPE_CHECKING:
    from hwmodel import fixed, gf, intervals, kernels, lanes
    from hwmodel.analysis import (
        Comparison,
        ExitChart,
        Floor,
        Ranges,
        compare,
        exit_chart,
        floor,
        ranges,
        vectors_from_run,
    )
    from hwmodel.files import cached, locate
    from hwmodel.fixed import Format, not_observed, observe, observed_at, observing
    from hwmodel.gf import Matrix, read_matrix
    from hwmodel.hw import (
        CosimResult,
        CoverageResult,
        Dut,
        MutationResult,
        SynthesisResult,
        VectorSet,
        cosim,
        coverage,
        draft_dut,
        functional_coverage,
        load_dut,
        mutate,
        synthesise,
        vectors_for,
        vectors_from_llr,
        write_testbench,
    )
    from hwmodel.interfaces import (
        Arithmetic,
        Attempt,
        Batch,
        Block,
        Broadcast,
        Capture,
        Channel,
        Code,
        Combiner,
        Constituents,
        Control,
        Encoding,
        Exchange,
        FormatSpec,
        Forwarder,
        ForwardRequest,
        Grid,
        GroupCode,
        GroupRequest,
        Heard,
        Hearing,
        Link,
        Meter,
        Modulator,
        MotherCode,
        MotherRequest,
        Outcome,
        Params,
        Plugin,
        ProbePorts,
        Reception,
        Record,
        Relay,
        Rtl,
        Setup,
        Stimulus,
        StimulusRequest,
        Stored,
        Stream,
        StreamPorts,
        Transmission,
        Values,
        create,
        plugin_class,
        plugin_names,
        register,
    )
    from hwmodel.kernels import Decoded, Draws, Tally, boxplus
    from hwmodel.report import Signoff, signoff
    from hwmodel.scaffolding import scaffold
    from hwmodel.sim import (
        Experiment,
        Loss,
        Result,
        UnmeasuredError,
        experiment_schema,
        load_experiment,
        run,
    )
    from hwmodel.studies import Reproduction, reproduce
    from hwmodel.tuning import Tuning, tune

__all__ = [
    "Arithmetic",
    "Attempt",
    "Batch",
    "Block",
    "Broadcast",
    "Capture",
    "Channel",
    "Code",
    "Combiner",
    "Comparison",
    "Constituents",
    "Control",
    "CosimResult",
    "CoverageResult",
    "Decoded",
    "Draws",
    "Dut",
    "Encoding",
    "Exchange",
    "ExitChart",
    "Experiment",
    "Floor",
    "Format",
    "FormatSpec",
    "ForwardRequest",
    "Forwarder",
    "Grid",
    "GroupCode",
    "GroupRequest",
    "Heard",
    "Hearing",
    "InputError",
    "Link",
    "Loss",
    "Matrix",
    "Meter",
    "MissingToolError",
    "Modulator",
    "MotherCode",
    "MotherRequest",
    "MutationResult",
    "Outcome",
    "Params",
    "Plugin",
    "ProbePorts",
    "Ranges",
    "Reception",
    "Record",
    "Relay",
    "Reproduction",
    "Result",
    "Rtl",
    "SaturationWarning",
    "Setup",
    "Signoff",
    "Stimulus",
    "StimulusRequest",
    "Stored",
    "Stream",
    "StreamPorts",
    "SynthesisResult",
    "Tally",
    "Transmission",
    "Tuning",
    "UnmeasuredError",
    "Values",
    "VectorSet",
    "__version__",
    "boxplus",
    "cached",
    "compare",
    "cosim",
    "coverage",
    "create",
    "draft_dut",
    "exit_chart",
    "experiment_schema",
    "fixed",
    "floor",
    "functional_coverage",
    "gf",
    "intervals",
    "kernels",
    "lanes",
    "load_dut",
    "load_experiment",
    "locate",
    "mutate",
    "not_observed",
    "observe",
    "observed_at",
    "observing",
    "plugin_class",
    "plugin_names",
    "ranges",
    "read_matrix",
    "register",
    "reproduce",
    "run",
    "scaffold",
    "signoff",
    "synthesise",
    "tune",
    "vectors_for",
    "vectors_from_llr",
    "vectors_from_run",
    "write_testbench",
]

_HOMES = (
    "files",
    "fixed",
    "kernels",
    "gf",
    "interfaces",
    "sim",
    "hw",
    "report",
    "analysis",
    "tuning",
    "studies",
    "scaffolding",
)


def _load(name: str) -> Any:
    if name in ("fixed", "gf", "intervals", "kernels", "lanes"):
        return importlib.import_module(f"hwmodel.{name}")
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(f"hwmodel.{home}")
        if name in module.__all__:
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module 'hwmodel' has no attribute '{name}'")


if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
