"""Choose the narrowest lanes that are exact for some formats, and work out the constants."""

import numpy as np

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.kernels.common.entry import Entry
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import Shift, scaling_reach, scaling_row
from hwmodel.kernels.qc.iteration import Constants, Spec
from hwmodel.kernels.qc.options import QcOptions

_WIDER = {"int8": "int16", "int16": "int32", "int32": "int64"}


def make_plan(options: QcOptions) -> tuple[Spec, Constants, Entry]:
    """Return what the kernel is compiled for, what it is given, and the way into it."""
    signals, scaling, flooding = options.signals, options.scaling, options.schedule == "flooding"
    if signals is None:
        lanes, limit = ln.Lanes.of("float32"), float(LLR_LIMIT)
        return (
            Spec(lanes, "float32", options.sum_product, flooding, False),
            Constants(-limit, limit, limit, float(options.offset), (scaling.factor,), Shift()),
            Entry("llr", lanes, "float32"),
        )
    llr, posterior, gap = signals.llr, signals.posterior, signals.gap
    align = Shift.by(llr.fraction - posterior.fraction, posterior.rounding)
    rounding = Shift.by(scaling.fraction + gap, signals.message.rounding)._replace(grow=gap)
    terms = scaling.terms(scaling.fraction)
    # The magnitude of every posterior must fit, and so must an input before it is limited to one.
    held = max(
        -posterior.lower_limit, (llr.max_code << align.grow >> align.drop) + (align.drop > 0)
    )
    product = scaling_reach(terms, -posterior.lower_limit) + (1 << rounding.drop)
    passing = max(product, align.reach(-llr.min_code))
    for dtype, wide in _WIDER.items():
        if held <= np.iinfo(dtype).max and passing <= np.iinfo(wide).max:
            break
    else:
        raise InputError(f"formats.llr = {llr} is too wide for formats.posterior = {posterior}.")
    lanes = ln.Lanes.of(dtype)
    constants = Constants(
        posterior.lower_limit,
        posterior.max_code,
        signals.largest_message << gap,
        options.offset_code << gap,
        scaling_row(terms),
        rounding,
    )
    entry = Entry("llr", lanes, wide, llr, options.llr_gain, align)
    return Spec(lanes, wide, False, flooding, signals.sticky), constants, entry
