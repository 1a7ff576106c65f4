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
    chunks: Any
    """How many chunks each window has."""
    chunk: Any
    monitor: Any


class Half(NamedTuple):
    """What one constituent decoder reads and writes. Arrays have one column for each lane."""

    inputs: Any
    """Where in `exchange` each step's input bit lies, in values, and then `LOOK_AHEAD` zeros."""
    exchange: Any
    """Two rows for each slot, whose sum is x: the systematic value, and then the other decoder's
    extrinsic, which this one replaces with its own."""
    parity: Any
    boundaries: Any
    """The metrics kept for the next iteration, one set in each place of `Windows`."""
    soft: Any
    soft_parity: Any
    counters: Any
    gives_soft: Any
    gives_parity: Any

    def input(self, spec: Spec, t: ln.Vector) -> ln.Vector:
        """Return x of a step whose extrinsic has not been replaced yet."""
        place = ln.item(self.inputs, t)
        other, own = (ln.load_at(spec.lanes, self.exchange, row, place) for row in (1, 0))
        return other + own
