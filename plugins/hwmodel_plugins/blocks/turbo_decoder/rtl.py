"""The reference RTL of `turbo-decoder`, with its parameters taken from the model's."""

import dataclasses
from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.reference import (
    crc_polynomial,
    format_parameters,
    reference_rtl,
    turbo_parameters,
    unsupported,
)

_PROBE = hwmodel.ProbePorts(
    ["u_core.result_write"], {"extrinsic": "u_core.extrinsic"}, "u_core.result_address"
)
_BANK_PROBE = hwmodel.ProbePorts(
    ["g_bank[*].u_results.write_q"],
    {"extrinsic": "g_bank[*].u_results.extrinsic_q"},
    "g_bank[*].unused_position",
)


def turbo_decoder_rtl(
    options: kernels.DecoderOptions,
    signals: kernels.Signals,
    k_max: int,
    prior_input: bool,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL, or raise `InputError` for options that it lacks."""
    if options.early_stop not in ("none", "crc"):
        raise unsupported("turbo-decoder", f"early_stop = '{options.early_stop}'")
    if options.engines > 1 and options.parity_output:
        raise unsupported("turbo-decoder", "parity_output with several engines")
    parameters: dict[str, int | str] = {
        **turbo_parameters("turbo-decoder", options, signals, k_max),
        "HAS_PRIOR": int(prior_input),
        "PARITY_OUT": int(options.parity_output),
        **format_parameters("LLR", signals.llr, rounds=False),
        **format_parameters("PRIOR", signals.prior, rounds=False),
    }
    if options.early_stop == "crc":
        parameters["CRC_POLYNOMIAL"] = crc_polynomial(options.crc)
    ties = {} if prior_input else {"in_prior_i": 0}
    if options.engines > 1:
        del parameters["PARITY_OUT"]
        # Engines that no size up to k_max uses are left out.
        engines = parameters["ENGINES"] = max(options.segments(k_max), 2)
        probe = dataclasses.replace(_BANK_PROBE, copies=engines)
        return reference_rtl(
            "turbo_parallel", streams, parameters, ties=ties, probes={"probe": probe}
        )
    return reference_rtl(
        "turbo_decoder",
        streams,
        parameters,
        ties=ties,
        unused=() if options.parity_output else ("out_llr_d1_o", "out_llr_d2_o"),
        probes={"probe": _PROBE},
    )
