"""Co-simulation: running the passes, the verdict, and the diagnosis of a failure."""
