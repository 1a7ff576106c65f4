from . import fixed as fixed, gf as gf, intervals as intervals, kernels as kernels, lanes as lanes
from .analysis.comparison import Comparison as Comparison, compare as compare
from .analysis.exit_job import ExitChart as ExitChart, exit_chart as exit_chart
from .analysis.floors import Floor as Floor, floor as floor
from .analysis.range_job import Ranges as Ranges, ranges as ranges
from .analysis.replay import vectors_from_run as vectors_from_run
from .errors import (
    DesignError as DesignError,
    InputError as InputError,
    MissingToolError as MissingToolError,
    SaturationWarning as SaturationWarning,
)
from .files import cached as cached, locate as locate
from .fixed import (
    FixedArray as FixedArray,
    Format as Format,
    Observer as Observer,
    not_observed as not_observed,
    observe as observe,
    observed_at as observed_at,
    observing as observing,
)
from .hw.export.job import export as export
from .fitting.job import fit as fit
from .fitting.outcome import Fit as Fit
from .gf import Matrix as Matrix, read_matrix as read_matrix
from .hw.bench.testbench import write_testbench as write_testbench
from .hw.cosimulation.job import CosimResult as CosimResult, cosim as cosim
from .hw.dut.draft import draft_dut as draft_dut
from .hw.dut.dut_file import Dut as Dut, load_dut as load_dut, vectors_for as vectors_for
from .hw.qualification.measuring import (
    CoverageResult as CoverageResult,
    coverage as coverage,
    functional_coverage as functional_coverage,
)
from .hw.qualification.mutation import MutationResult as MutationResult, mutate as mutate
from .hw.synthesis.job import synthesise as synthesise
from .hw.synthesis.result import SynthesisResult as SynthesisResult
from .hw.vectors.captures import vectors_from_llr as vectors_from_llr
from .hw.vectors.recordings import vectors_from_iq as vectors_from_iq
from .hw.vectors.sets import VectorSet as VectorSet
from .interfaces import (
    Amplified as Amplified,
    Arithmetic as Arithmetic,
    Attempt as Attempt,
    Batch as Batch,
    Block as Block,
    Broadcast as Broadcast,
    Capture as Capture,
    Channel as Channel,
    Code as Code,
    Combiner as Combiner,
    ComposedBlock as ComposedBlock,
    Constituents as Constituents,
    Control as Control,
    Bus as Bus,
    Clock as Clock,
    InterfacePort as InterfacePort,
    MemoryPort as MemoryPort,
    Register as Register,
    Reset as Reset,
    DecodeRequest as DecodeRequest,
    Encoding as Encoding,
    Exchange as Exchange,
    FormatSpec as FormatSpec,
    Forwarder as Forwarder,
    ForwardRequest as ForwardRequest,
    Grid as Grid,
    GroupCode as GroupCode,
    GroupRequest as GroupRequest,
    Heard as Heard,
    Hearing as Hearing,
    Link as Link,
    Meter as Meter,
    Modulator as Modulator,
    MotherCode as MotherCode,
    MotherRequest as MotherRequest,
    Outcome as Outcome,
    Params as Params,
    Part as Part,
    Play as Play,
    Plugin as Plugin,
    ProbePorts as ProbePorts,
    Receiver as Receiver,
    Reception as Reception,
    Record as Record,
    Relay as Relay,
    Rtl as Rtl,
    Setup as Setup,
    Stage as Stage,
    Stimulus as Stimulus,
    StimulusRequest as StimulusRequest,
    Stored as Stored,
    Stream as Stream,
    StreamPorts as StreamPorts,
    Transmission as Transmission,
    Values as Values,
    Variations as Variations,
    create as create,
    plugin_class as plugin_class,
    plugin_names as plugin_names,
    register as register,
)
from .kernels import Decoded as Decoded, Draws as Draws, Tally as Tally, boxplus as boxplus
from .report.job import signoff as signoff
from .report.verdict import Signoff as Signoff
from .scaffolding import scaffold as scaffold
from .sim import (
    Experiment as Experiment,
    Loss as Loss,
    Result as Result,
    UnmeasuredError as UnmeasuredError,
    experiment_schema as experiment_schema,
    load_experiment as load_experiment,
    run as run,
)
from .studies.job import reproduce as reproduce
from .studies.reproduction import Reproduction as Reproduction
from .tuning.job import tune as tune
from .tuning.outcome import Tuning as Tuning
from .version import __version__ as __version__
