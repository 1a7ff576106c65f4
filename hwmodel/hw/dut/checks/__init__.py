"""Checks that what is simulated is what will be built, on a folder with copies of a design.

A written testbench carries this package, so it imports nothing else of hwmodel.
"""
