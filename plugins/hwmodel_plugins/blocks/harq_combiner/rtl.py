"""The reference RTL of `harq-combiner`, with its parameters taken from the model's."""

from collections.abc import Sequence

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.reference import format_parameters, reference_rtl, unsupported

_MAX_PROCESSES = 16


def harq_combiner_rtl(
    llr: Format, buffer: Format, k_max: int, processes: int, streams: Sequence[hwmodel.Stream]
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks."""
    if not 1 <= processes <= _MAX_PROCESSES:
        raise unsupported("harq-combiner", f"{processes} processes, only 1 to {_MAX_PROCESSES}")
    parameters = {
        "K_MAX": kernels.check_block_size(k_max),
        "PROCESSES": processes,
        **format_parameters("LLR", kernels.check_signal("llr", llr), rounds=False),
        **format_parameters("BUFFER", kernels.check_signal("buffer", buffer)),
    }
    return reference_rtl("harq_combiner", streams, parameters)
