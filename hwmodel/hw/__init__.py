"""Vectors, testbenches, co-simulation and synthesis, generic over a block's declaration."""

from hwmodel.hw.bench.testbench import write_testbench
from hwmodel.hw.cosimulation.job import CosimResult, cosim
from hwmodel.hw.dut.draft import draft_dut
from hwmodel.hw.dut.dut_file import Dut, load_dut, vectors_for
from hwmodel.hw.qualification.measuring import CoverageResult, coverage, functional_coverage
from hwmodel.hw.qualification.mutation import MutationResult, mutate
from hwmodel.hw.synthesis.job import synthesise
from hwmodel.hw.synthesis.result import SynthesisResult
from hwmodel.hw.vectors.captures import vectors_from_llr
from hwmodel.hw.vectors.sets import VectorSet

__all__ = [
    "CosimResult",
    "CoverageResult",
    "Dut",
    "MutationResult",
    "SynthesisResult",
    "VectorSet",
    "cosim",
    "coverage",
    "draft_dut",
    "functional_coverage",
    "load_dut",
    "mutate",
    "synthesise",
    "vectors_for",
    "vectors_from_llr",
    "write_testbench",
]
