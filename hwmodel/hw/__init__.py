"""Vectors, testbenches, co-simulation and synthesis, generic over a block's declaration."""
