"""The reference RTL of `nc-harq-decoder`, with its parameters taken from the model's."""

from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks import reference

_BLOCK = "nc-harq-decoder"
_OPTIONS = ("none", "I", "II", "III")
_IDLE_PORTS = {
    "recommended": ("cfg_first_i", "cfg_inner_i", "cfg_outer_i"),
    "iterative": ("in_ai_i", "in_aj_i"),
}
_DAMPING_STEPS = 256


def nc_harq_decoder_rtl(
    options: kernels.DecoderOptions,
    box_plus: kernels.BoxPlus,
    *,
    mode: str,
    damping: float,
    aided: bool,
    third_decoder: bool,
    option: str,
    crc: str,
    k_max: int,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks.

    `options.signals.llr` is the signal `buffer`, and `box_plus.format` is `message`. The
    `early_stop`, `crc` and `parity_output` of `options` are ignored.
    """
    signals, message = options.signals, box_plus.format
    if signals is None or message is None:
        raise reference.unsupported(_BLOCK, "floating point")
    iterative, steps = mode == "iterative", float(damping) * _DAMPING_STEPS
    for lacking, what in (
        (mode not in _IDLE_PORTS, f"mode = {mode!r}"),
        (iterative and option not in _OPTIONS, f"option = {option!r}"),
        (
            not (steps.is_integer() and 0 < steps <= _DAMPING_STEPS),
            f"damping = {damping}, only multiples of 1/{_DAMPING_STEPS} above 0 and up to 1",
        ),
    ):
        if lacking:
            raise reference.unsupported(_BLOCK, what)
    rule = reference.box_plus_parameters(box_plus)
    parameters: dict[str, int | str] = {
        "ITERATIVE": int(iterative),
        "DAMPING": int(steps),
        "CRC_POLYNOMIAL": reference.crc_polynomial(crc),
        **reference.turbo_parameters(_BLOCK, options, signals, kernels.check_block_size(k_max)),
        **reference.format_parameters("BUFFER", signals.llr),
        **reference.format_parameters("MESSAGE", message),
        **reference.format_parameters("PRIOR", signals.prior),
        **{f"BOX_{name}": value for name, value in rule.items()},
    }
    if iterative:
        parameters["OPTION"] = _OPTIONS.index(option)
    else:
        parameters |= {"AIDED": int(aided), "THIRD_DECODER": int(third_decoder)}
    return reference.reference_rtl(
        "nc_harq_decoder", streams, parameters, ties=dict.fromkeys(_IDLE_PORTS[mode], 0)
    )
