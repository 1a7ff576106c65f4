"""What a half-iteration is given."""

from typing import Any, NamedTuple

from hwmodel import lanes as ln
from hwmodel.kernels.turbo.plan import Spec

LOOK_AHEAD = 160
"""So many steps before the forward recursion, inputs are fetched into the cache."""
MONITORED = ("extrinsic", "metric", "posterior")
"""Signal i has two rows of counters: 2i for its saturations and 2i + 1 for its values."""


class Schedule(NamedTuple):
    """The lengths of a half-iteration, in trellis steps."""

    k: Any
    steps: Any
    windows: Any
    """The table of `Windows`, and an empty last one, in which the forward recursion catches up."""
    training: Any
    chunk: Any
    monitor: Any


class Addend(NamedTuple):
    """The systematic values with a `stride` of 1, or one row of zeros with a `stride` of 0.

    Adding zeros takes fewer instructions than asking whether to add.
    """

    rows: Any
    stride: Any


def added(spec: Spec, addend: Addend, t: Any) -> ln.Vector:
    """Return the addend of a step."""
    return ln.load(spec.lanes, addend.rows, addend.stride * t)


class Half(NamedTuple):
    """What one constituent decoder reads and writes. Arrays have one column for each lane."""

    inputs: Any
    """The slot of each step's input bit times the lanes, and `LOOK_AHEAD` zeros."""
    exchange: Any
    """By slot: the other decoder's part of x, replaced by this one's part of the other's x."""
    parity: Any
    boundaries: Any
    """The metrics kept for the next iteration, one set in each place of `Windows`."""
    soft: Any
    soft_parity: Any
    counters: Any
    read: Addend
    """x is `exchange` plus this."""
    written: Addend
    """`exchange` is left holding the extrinsic plus this. The first decoder adds the systematic
    value, so that the second, which reads in interleaved order, has only one array to gather."""
    gives_soft: Any
    gives_parity: Any
