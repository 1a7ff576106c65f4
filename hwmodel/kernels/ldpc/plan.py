"""Choose the narrowest lanes that give an LDPC decoder's exact result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.kernels.common.entry import Entry
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import Shift, scaling_reach, scaling_row
from hwmodel.kernels.ldpc.graph import Graph
from hwmodel.kernels.ldpc.options import LdpcAlgorithm, LdpcOptions

_TYPES = (("uint8", "int16"), ("uint16", "int32"), ("int32", "int64"))


@dataclass(frozen=True)
class Spec(ln.Static):
    """What the kernels are compiled for. Sum-product holds probabilities, and the others costs."""

    lanes: ln.Lanes
    wide: ln.Lanes
    """The type in which messages are scaled."""
    q: int
    algorithm: LdpcAlgorithm
    factored: bool = False
    """Whether a column keeps only its bits' probabilities, and multiplies them out for each use."""

    @property
    def bits(self) -> int:
        """The bits in a symbol."""
        return self.q.bit_length() - 1

    @property
    def symbols(self) -> ln.Lanes:
        """Lanes for field elements, as wide as those of the values that decide them."""
        return ln.Lanes(f"uint{8 * np.dtype(self.lanes.dtype).itemsize}", self.lanes.count)

    @property
    def probabilities(self) -> bool:
        """Whether values multiply, and the larger is the likelier."""
        return self.algorithm == "sum-product"

    @property
    def has_chains(self) -> bool:
        """Whether the check nodes combine whole vectors of costs, two at a time."""
        return self.algorithm in ("ems", "min-max")

    @property
    def has_lists(self) -> bool:
        """Whether the check nodes work on sorted lists, and not on whole vectors."""
        return self.algorithm == "bubble-check"

    @property
    def tile(self) -> int:
        """So many vectors of each operand stay in registers while two messages combine."""
        return min(self.q, 8 if ln.vector_bytes() == 64 else 4)

    @property
    def line(self) -> int:
        """The rows in a cache line."""
        return 64 // ln.vector_bytes()

    @property
    def message_bytes(self) -> int:
        """The size of one message, for all lanes."""
        return self.q * ln.vector_bytes()

    @property
    def channel_rows(self) -> int:
        """The rows that hold a column's channel values."""
        return 2 * self.bits if self.factored else self.q

    @property
    def radix(self) -> int:
        """The rows in a block, which is worked in registers: as by one pass of a transform."""
        return min(self.q, 16)

    @property
    def width(self) -> int:
        """The points in a transform's second pass, or the rows that are multiplied at once."""
        return self.q // self.radix if self.radix < self.q else self.tile


class Constants(NamedTuple):
    """What the kernels are told at run time."""

    largest: Any
    list_length: Any
    offset: Any
    plain: tuple[Any, Any]
    """A weight and a bias, as fractions of a lane's range if that holds integers.

    They are all of the scaling if it `is_plain`, and else change nothing.
    """
    is_plain: bool = True
    scaling: tuple[Any, ...] = ()
    rounding: Shift = Shift()
    to_posterior: Shift = Shift()
    largest_posterior: Any = 0
    one: Any = 1
    """For `add_aside`."""


def make_plan(graph: Graph, options: LdpcOptions) -> tuple[Spec, Constants, Entry]:
    """Return the specialisation, its arguments, and the input's quantiser."""
    signals, length = options.signals, min(options.list_length or graph.q, graph.q)
    if signals is None:
        lanes = ln.Lanes.of("float32")
        constants = Constants(LLR_LIMIT, length, float(options.offset), (options.scaling.factor, 0))
        return Spec(lanes, lanes, graph.q, options.algorithm), constants, Entry("llr", lanes, "")
    llr, message, posterior = signals.llr, signals.message, signals.posterior
    top, fraction = message.max_code, options.scaling.fraction
    terms, rounding = options.scaling.terms(fraction), Shift.by(fraction, message.rounding)
    align = Shift.by(llr.fraction - message.fraction, message.rounding)
    channel = (llr.max_code + align.bias + align.if_odd) >> align.drop << align.grow
    total = max(channel + int(graph.degrees.max()) * top, 2 * top)
    if options.algorithm == "trellis-min-max":
        total = max(total, graph.longest_row)  # its lanes also name a check's entries
    to_posterior = Shift.by(message.fraction - posterior.fraction, posterior.rounding)
    in_wide = max(
        rounding.reach(scaling_reach(terms, top)), to_posterior.reach(total), posterior.max_code
    )
    fitting = [t for t in _TYPES if total <= np.iinfo(t[0]).max and in_wide <= np.iinfo(t[1]).max]
    if not fitting:
        raise InputError(f"sums of {graph.degrees.max()} messages of {message} need over 31 bits.")
    lanes = ln.Lanes.of(fitting[0][0])
    row, width = scaling_row(terms), 8 * np.dtype(lanes.dtype).itemsize
    spare = width - fraction
    is_plain = not (row[0] or rounding.if_odd) and spare >= 0 and 0 <= row[1] <= 1 << fraction
    return (
        Spec(lanes, ln.Lanes(fitting[0][1], lanes.count), graph.q, options.algorithm),
        Constants(
            top,
            length,
            options.offset_code,
            (row[1] << spare, rounding.bias << spare) if is_plain else (1 << width, 0),
            is_plain,
            row,
            rounding,
            to_posterior,
            posterior.max_code,
        ),
        Entry("llr", lanes, "int32", llr, options.llr_gain, align),
    )
