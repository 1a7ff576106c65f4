"""How a half-iteration is cut into segments and windows, and where each one starts from."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.kernels.common.options import DecoderOptions

BEGIN, END, ORIGIN, SEED, KEPT, BORDER = range(6)
NONE = -1


class Window(NamedTuple):
    """One row of `Windows`."""

    begin: Any
    end: Any
    origin: Any
    seed: Any
    kept: Any
    border: Any


class Windows(NamedTuple):
    """A row for each window, in the order of the steps. Metrics are kept in numbered places.

    | Column | Holds |
    |---|---|
    | `BEGIN`, `END` | The window has the steps from the one up to the other |
    | `ORIGIN` | The step at which its backward recursion starts |
    | `SEED` | The place of the beta that it starts from, or `NONE` |
    | `KEPT` | The step whose beta goes to the place with this row's number, or `NONE` |
    | `BORDER` | If a later segment starts here, the place of that beta; alpha has the next |
    """

    table: NDArray[np.int32]
    places: int


def lay_out(k: int, steps: int, options: DecoderOptions) -> Windows:
    """Return the windows of docs/blocks/turbo-decoder.md, or of turbo-decoder-parallel.md.

    >>> lay_out(128, 131, DecoderOptions(engines=2)).table[:, :SEED].tolist()
    [[0, 64, 64], [64, 128, 131], [128, 131, 131]]
    """
    segments = options.segments(k)
    length = k // segments if options.engines > 1 else steps
    window = min(options.window or length, length)
    previous, each = options.use_previous and window < length, -(-length // window)
    first_border = previous * segments * each

    segment, index = np.divmod(np.arange(segments * each), each)
    low, high = segment * length, (segment + 1) * length
    begin = low + index * window
    end = np.minimum(begin + window, high)
    origin = np.minimum(end + options.training, high)
    inner = np.where(previous, segment * each + (origin - low) // window, NONE)
    outer = np.where(segment < segments - 1, first_border + 2 * segment, NONE)
    seed = np.where(origin < high, inner, outer)
    kept = np.where(previous, begin + options.training % window, NONE)
    border = np.where((segment > 0) & (index == 0), first_border + 2 * (segment - 1), NONE)
    origin[origin == segments * length] = steps
    table = np.stack([begin, end, origin, seed, kept, border], axis=1)
    if end[-1] < steps:
        table = np.vstack([table, [k, steps, steps, NONE, NONE, NONE]])
    return Windows(table.astype(np.int32), int(first_border + 2 * (segments - 1)))
