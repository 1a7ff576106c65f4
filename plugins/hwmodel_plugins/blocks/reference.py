"""The conventions that all designs in rtl_ref share: files, port names and parameter codes."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import hwmodel
from hwmodel import fixed, kernels

_MAX_STAIRS = 64
_MIN_WINDOW = 8


def reference_rtl(
    top: str, streams: Sequence[hwmodel.Stream], parameters: Mapping[str, Any], **more: Any
) -> hwmodel.Rtl:
    """Describe the design in rtl_ref/<top>."""
    ports = {stream.name: _ports(stream) for stream in streams if stream.direction != "probe"}
    return hwmodel.Rtl(top, _sources(top), ports, parameters=parameters, origin="reference", **more)


def with_beats(rtl: hwmodel.Rtl, per_beat: Mapping[str, int]) -> hwmodel.Rtl:
    """Put several values in each beat of some streams."""
    wide = {
        name: dataclasses.replace(rtl.streams[name], per_beat=n) for name, n in per_beat.items()
    }
    return dataclasses.replace(rtl, streams={**rtl.streams, **wide})


def turbo_parameters(
    block: str, options: kernels.DecoderOptions, signals: kernels.Signals, k_max: int
) -> dict[str, int | str]:
    """Return the parameters of turbo_core that every design built on it passes on unchanged."""
    window = min(options.window or k_max + 3, k_max + 3)
    training = options.training if window < k_max + 3 else 0
    if window < _MIN_WINDOW:
        raise unsupported(block, f"a window of fewer than {_MIN_WINDOW} steps")
    if training > window:
        raise unsupported(block, "a training run longer than the window")
    return {
        "K_MAX": k_max,
        "WINDOW": window,
        "TRAINING": training,
        "USE_PREVIOUS": int(options.use_previous),
        **format_parameters("EXT", signals.extrinsic),
        **format_parameters("METRIC", signals.metric),
        **format_parameters("POST", signals.posterior),
        **scaling_parameters(options.scaling),
        **correction_parameters(options.staircase()),
    }


def trellis_parameters(trellis: kernels.Trellis) -> dict[str, int]:
    """Return the parameters that name a code."""
    return {
        "MEMORY": trellis.memory,
        "FEEDBACK": trellis.feedback,
        "FEEDFORWARD": trellis.feedforward,
    }


def box_plus_parameters(unit: kernels.BoxPlus) -> dict[str, int | str]:
    """Return the parameters that give box_plus_unit its rule."""
    scaling = scaling_parameters([unit.scaling])
    del scaling["SCALE_ENTRIES"]
    return {"OFFSET": unit.offset_code, **scaling, **correction_parameters(unit.stairs)}


def crc_polynomial(name: str | None) -> int:
    """Return the parameter CRC_POLYNOMIAL."""
    if name not in kernels.CRC_POLYNOMIALS:
        known = ", ".join(kernels.CRC_POLYNOMIALS)
        raise hwmodel.InputError(f"crc must be one of {known}, not {name!r}.")
    return kernels.CRC_POLYNOMIALS[name]


def unsupported(block: str, what: str) -> hwmodel.InputError:
    """Return the error for something that the model has and the RTL lacks."""
    return hwmodel.InputError(f"the reference RTL of {block} does not support {what}.")


def correction_parameters(stairs: Sequence[tuple[float, float]]) -> dict[str, int | str]:
    """Return the parameters of the module correction_table."""
    if len(stairs) > _MAX_STAIRS:
        raise hwmodel.InputError(
            f"the reference RTL does not support a correction with over {_MAX_STAIRS} levels."
        )
    return {
        "CORR_STEPS": len(stairs),
        "CORR_BELOW": packed([int(below) for below, _ in stairs] or [0], 32),
        "CORR_VALUE": packed([int(value) for _, value in stairs] or [0], 32),
    }


def _ports(stream: hwmodel.Stream) -> hwmodel.StreamPorts:
    along, against = ("i", "o") if stream.direction == "in" else ("o", "i")
    fields = {name: f"{stream.name}_{name}_{along}" for name in stream.fields}
    return hwmodel.StreamPorts(
        f"{stream.name}_valid_{along}", f"{stream.name}_ready_{against}", fields
    )


def format_parameters(prefix: str, format: hwmodel.Format, rounds: bool = True) -> dict[str, int]:
    """Return the parameters of one signal."""
    values = {"W": format.bits, "F": format.fraction}
    if rounds:
        values["ROUNDING"] = get_args(fixed.Rounding).index(format.rounding)
    values["OVERFLOW"] = get_args(fixed.Overflow).index(format.overflow)
    return {f"{prefix}_{name}": value for name, value in values.items()}


def scaling_parameters(scalings: Sequence[fixed.Scaling]) -> dict[str, int | str]:
    """Return the parameters of a list of scalings."""
    fraction = max(scaling.fraction for scaling in scalings)
    entries = [scaling.terms(fraction) for scaling in scalings]
    count = max(map(len, entries))
    terms = [term for entry in entries for term in [*entry, *[(0, 1, 0)] * (count - len(entry))]]
    weights, multipliers, shifts = zip(*terms, strict=True)
    return {
        "SCALE_ENTRIES": len(entries),
        "SCALE_TERMS": count,
        "SCALE_FRAC": fraction,
        "SCALE_WEIGHT": packed(weights, 16),
        "SCALE_MUL": packed(multipliers, 16),
        "SCALE_SHIFT": packed(shifts, 16),
    }


def packed(values: Sequence[int], bits: int) -> str:
    """Return a literal with a field of `bits` bits for each value, the first one lowest."""
    if bits % 4:
        binary = "".join(f"{value & (1 << bits) - 1:0{bits}b}" for value in reversed(values))
        return f"{len(binary)}'h{int(binary, 2):x}"
    fields = [f"{value & (1 << bits) - 1:0{bits // 4}x}" for value in reversed(values)]
    return f"{bits * len(values)}'h{'_'.join(fields)}"


def _sources(block: str) -> tuple[Path, ...]:
    """Return the files that rtl_ref/<block>/<block>.f lists."""
    package = Path(__file__).resolve().parents[1]
    # A wheel carries rtl_ref inside the package; a checkout has it at its top.
    root = package / "rtl_ref" if (package / "rtl_ref").is_dir() else package.parents[1] / "rtl_ref"
    listing = root / block / f"{block}.f"
    return tuple((listing.parent / name).resolve() for name in listing.read_text().split())
