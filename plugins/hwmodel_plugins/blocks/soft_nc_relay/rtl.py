"""The reference RTL of `soft-nc-relay`, with its parameters taken from the model's."""

import dataclasses
from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.rsc_decoder.rtl import trellis_parameters


def soft_nc_relay_rtl(
    trellis: kernels.Trellis,
    *,
    posterior: hwmodel.Format,
    message: hwmodel.Format,
    metric: hwmodel.Format,
    limit: int,
    options: kernels.DecoderOptions,
    box_plus: kernels.BoxPlus,
    levels: int,
    k_max: int,
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the RTL. `limit` is a code of `message`, and `options` has the encoder's max*."""
    signals = kernels.Signals(message, message, message, metric, posterior)
    stairs = dataclasses.replace(options, signals=signals).staircase()
    rule = reference.box_plus_parameters(box_plus)
    parameters: dict[str, int | str] = {
        **trellis_parameters(trellis),
        "LEVELS": levels,
        "K_MAX": k_max,
        **reference.format_parameters("POST", posterior, rounds=False),
        **reference.format_parameters("MESSAGE", message),
        **reference.format_parameters("METRIC", metric, rounds=False),
        "LIMIT": limit,
        **reference.correction_parameters(stairs),
        **{f"BOX_{name}": value for name, value in rule.items()},
    }
    del parameters["METRIC_F"]
    ties = {f"cfg_t{i}_i": 0 for i in range(levels - 1, 3)}
    return reference.reference_rtl("soft_nc_relay", streams, parameters, ties=ties)
