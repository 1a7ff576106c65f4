"""The reference RTL of `rsc-decoder`, with its parameters taken from the model's."""

from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks import reference


def rsc_decoder_rtl(
    trellis: kernels.Trellis,
    options: kernels.DecoderOptions,
    signals: kernels.Signals,
    k_max: int,
    prior_input: bool,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks."""
    steps = k_max + trellis.memory
    window, training = options.window or steps, options.training
    if window + training >= steps:
        # Every training run starts from the frame's end, which is the same as no windows.
        window, training = steps, 0
    if training > window:
        raise reference.unsupported("rsc-decoder", "a training run longer than the window")
    parameters: dict[str, int | str] = {
        **trellis_parameters(trellis),
        "K_MAX": k_max,
        "WINDOW": window,
        "TRAINING": training,
        "HAS_PRIOR": int(prior_input),
        **reference.format_parameters("LLR", signals.llr, rounds=False),
        **reference.format_parameters("PRIOR", signals.prior, rounds=False),
        **reference.format_parameters("EXT", signals.extrinsic),
        **reference.format_parameters("METRIC", signals.metric),
        **reference.format_parameters("POST", signals.posterior),
        **reference.correction_parameters(options.staircase()),
    }
    ties = {} if prior_input else {"in_prior_i": 0}
    return reference.reference_rtl("rsc_decoder", streams, parameters, ties=ties)


def trellis_parameters(trellis: kernels.Trellis) -> dict[str, int]:
    """Return the parameters that name a code."""
    return {
        "MEMORY": trellis.memory,
        "FEEDBACK": trellis.feedback,
        "FEEDFORWARD": trellis.feedforward,
    }
