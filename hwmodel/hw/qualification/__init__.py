"""Whether a vector set is enough: coverage of the model and of the RTL, and mutation."""
