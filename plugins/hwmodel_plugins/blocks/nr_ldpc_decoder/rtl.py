"""The reference RTL of `nr-ldpc-decoder`; docs/blocks/nr-ldpc-decoder.md describes it."""

from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.nr_codes import widened
from hwmodel_plugins.blocks.nr_ldpc_decoder.params import NrLdpcDecoderParams

_STOPS = ("none", "syndrome", "crc")


def reference_rtl(
    params: NrLdpcDecoderParams, options: kernels.QcOptions, streams: Sequence[hwmodel.Stream]
) -> hwmodel.Rtl:
    """Describe the design in rtl_ref/nr_ldpc_decoder."""
    signals = options.signals
    assert signals
    if options.schedule != "layered":
        raise reference.unsupported("nr-ldpc-decoder", f"schedule = '{options.schedule}'")
    parameters: dict[str, int | str] = {
        "Z_MAX": params.z_max,
        "LANES": min(params.lanes, params.z_max),
        "PER_BEAT": params.values_per_beat,
        **reference.format_parameters("LLR", signals.llr, rounds=False),
        **reference.format_parameters("MSG", signals.message),
        **reference.format_parameters("POST", signals.posterior),
        "STICKY": int(signals.sticky),
        "OFFSET": options.offset_code,
        **reference.scaling_parameters([options.scaling]),
        "EARLY_STOP": _STOPS.index(options.early_stop),
        "CRC_POLYNOMIAL": reference.crc_polynomial(options.crc) if options.crc else 0,
    }
    # A message's range is always symmetric, and one scaling serves every iteration.
    del parameters["MSG_OVERFLOW"], parameters["SCALE_ENTRIES"]
    unused = () if options.crc else ("status_crc_ok_o",)
    rtl = reference.reference_rtl("nr_ldpc_decoder", streams, parameters, unused=unused)
    return widened(rtl, params.values_per_beat)
