"""The model for other benches: a C library, a DPI-C package and a scoreboard."""
