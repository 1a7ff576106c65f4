"""What a half-iteration is given."""

from typing import Any, NamedTuple

MONITORED = ("extrinsic", "metric", "posterior")
"""Signal i has two rows of counters: 2i for its saturations and 2i + 1 for its values."""


class Schedule(NamedTuple):
    """The lengths of a half-iteration, in trellis steps."""

    k: Any
    steps: Any
    windows: Any
    """The table of `Windows`."""
    training: Any
    chunk: Any
    monitor: Any


class Half(NamedTuple):
    """What one constituent decoder reads and writes. Arrays have one column for each lane."""

    inputs: Any
    """The slot of each step's input bit."""
    systematic: Any
    exchange: Any
    """By slot: the other decoder's part of x, replaced by this one's part of the other's x."""
    parity: Any
    boundaries: Any
    """The metrics kept for the next iteration, one set in each place of `Windows`."""
    soft: Any
    soft_parity: Any
    counters: Any
    adds_systematic: Any
    """Whether x is `exchange + systematic`. If not, `exchange` already holds that sum."""
    passes_systematic: Any
    """Whether `exchange` is left holding `extrinsic + systematic`, for a decoder that reads it in
    interleaved order and so has only one array to gather."""
    gives_soft: Any
    gives_parity: Any
