"""The reference RTL of `turbo-decoder`, with its parameters taken from the model's."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import hwmodel
from hwmodel import fixed, kernels

_MIN_WINDOW = 8
_MAX_STAIRS = 64


def reference_sources(block: str) -> tuple[Path, ...]:
    """Return the files that rtl_ref/<block>/<block>.f lists."""
    package = Path(__file__).resolve().parents[1]
    # A wheel carries rtl_ref inside the package; a checkout has it at its top.
    root = package / "rtl_ref" if (package / "rtl_ref").is_dir() else package.parents[1] / "rtl_ref"
    listing = root / block / f"{block}.f"
    return tuple((listing.parent / name).resolve() for name in listing.read_text().split())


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
    stairs = options.staircase()
    for lacking, what in (
        (options.early_stop != "none", f"early_stop = '{options.early_stop}'"),
        (window < _MIN_WINDOW, f"a window of fewer than {_MIN_WINDOW} steps"),
        (training > window, "a training run longer than the window"),
        (len(stairs) > _MAX_STAIRS, f"a correction of max* with over {_MAX_STAIRS} levels"),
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
        **_format("LLR", signals.llr, rounds=False),
        **_format("PRIOR", signals.prior, rounds=False),
        **_format("EXT", signals.extrinsic),
        **_format("METRIC", signals.metric),
        **_format("POST", signals.posterior),
        **_scaling(options.scaling),
        "CORR_STEPS": len(stairs),
        "CORR_BELOW": _packed([int(below) for below, _ in stairs] or [0], 32),
        "CORR_VALUE": _packed([int(value) for _, value in stairs] or [0], 32),
    }
    return hwmodel.Rtl(
        "turbo_decoder",
        reference_sources("turbo_decoder"),
        {stream.name: _ports(stream) for stream in streams if stream.direction != "probe"},
        parameters=parameters,
        ties={} if prior_input else {"in_prior_i": 0},
        unused=() if options.parity_output else ("out_llr_d1_o", "out_llr_d2_o"),
        origin="reference",
    )


def _ports(stream: hwmodel.Stream) -> hwmodel.StreamPorts:
    along, against = ("i", "o") if stream.direction == "in" else ("o", "i")
    fields = {name: f"{stream.name}_{name}_{along}" for name in stream.fields}
    return hwmodel.StreamPorts(
        f"{stream.name}_valid_{along}", f"{stream.name}_ready_{against}", fields
    )


def _format(prefix: str, format: hwmodel.Format, rounds: bool = True) -> dict[str, int]:
    values = {"W": format.bits, "F": format.fraction}
    if rounds:
        values["ROUNDING"] = get_args(fixed.Rounding).index(format.rounding)
    values["OVERFLOW"] = get_args(fixed.Overflow).index(format.overflow)
    return {f"{prefix}_{name}": value for name, value in values.items()}


def _scaling(scalings: Sequence[fixed.Scaling]) -> dict[str, int | str]:
    fraction = max(scaling.fraction for scaling in scalings)
    entries = [scaling.terms(fraction) for scaling in scalings]
    count = max(map(len, entries))
    terms = [term for entry in entries for term in [*entry, *[(0, 1, 0)] * (count - len(entry))]]
    weights, multipliers, shifts = zip(*terms, strict=True)
    return {
        "SCALE_ENTRIES": len(entries),
        "SCALE_TERMS": count,
        "SCALE_FRAC": fraction,
        "SCALE_WEIGHT": _packed(weights, 16),
        "SCALE_MUL": _packed(multipliers, 16),
        "SCALE_SHIFT": _packed(shifts, 16),
    }


def _packed(values: Sequence[int], bits: int) -> str:
    fields = [f"{value & (1 << bits) - 1:0{bits // 4}x}" for value in reversed(values)]
    return f"{bits * len(values)}'h{'_'.join(fields)}"
