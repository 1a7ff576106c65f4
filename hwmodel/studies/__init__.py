"""Studies: a paper's figures redrawn, and its claims beside what is measured."""
