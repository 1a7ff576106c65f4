"""The benches: their sources, their builds, their passes and the tools that run them."""
