"""The reference RTL of `turbo-decoder`, with its parameters taken from the model's."""

from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.reference import (
    correction_parameters,
    format_parameters,
    reference_rtl,
    scaling_parameters,
)

_MIN_WINDOW = 8


def turbo_decoder_rtl(
    options: kernels.DecoderOptions,
    signals: kernels.Signals,
    k_max: int,
    prior_input: bool,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks."""
    window = min(options.window or k_max + 3, k_max + 3)
    training = options.training if window < k_max + 3 else 0
    for lacking, what in (
        (options.early_stop != "none", f"early_stop = '{options.early_stop}'"),
        (window < _MIN_WINDOW, f"a window of fewer than {_MIN_WINDOW} steps"),
        (training > window, "a training run longer than the window"),
    ):
        if lacking:
            raise hwmodel.InputError(f"the reference RTL of turbo-decoder does not support {what}.")
    parameters: dict[str, int | str] = {
        "K_MAX": k_max,
        "WINDOW": window,
        "TRAINING": training,
        "USE_PREVIOUS": int(options.use_previous),
        "HAS_PRIOR": int(prior_input),
        "PARITY_OUT": int(options.parity_output),
        **format_parameters("LLR", signals.llr, rounds=False),
        **format_parameters("PRIOR", signals.prior, rounds=False),
        **format_parameters("EXT", signals.extrinsic),
        **format_parameters("METRIC", signals.metric),
        **format_parameters("POST", signals.posterior),
        **scaling_parameters(options.scaling),
        **correction_parameters(options.staircase()),
    }
    return reference_rtl(
        "turbo_decoder",
        streams,
        parameters,
        ties={} if prior_input else {"in_prior_i": 0},
        unused=() if options.parity_output else ("out_llr_d1_o", "out_llr_d2_o"),
    )
