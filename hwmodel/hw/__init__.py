"""Vectors, testbenches and co-simulation, generic over a block's declaration."""

from hwmodel.hw.cosimulation import CosimResult, cosim
from hwmodel.hw.testbench import write_testbench
from hwmodel.hw.vectors import VectorSet

__all__ = ["CosimResult", "VectorSet", "cosim", "write_testbench"]
