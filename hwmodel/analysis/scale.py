"""Judge the scale of a channel quantiser's input, and try what would mend it."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from hwmodel.analysis.range_rows import signal_at
from hwmodel.analysis.watching import Watched, watch
from hwmodel.errors import InputError
from hwmodel.fixed.format import MAX_FRACTION
from hwmodel.fixed.usage import Usage
from hwmodel.interfaces import Link
from hwmodel.interfaces.signals import Signal, plugins_of
from hwmodel.kernels.common.decoded import BADLY_SCALED
from hwmodel.sim import Experiment, load_experiment

_SHIFTS = sorted(range(-40, 41), key=abs)
_HOPELESS = 2 * BADLY_SCALED


def judged_inputs(
    experiment: Experiment, link: Link, declared: list[Signal], value: float, seen: Watched
) -> Iterator[dict[str, Any]]:
    """Give each channel input. A mend is given only if it works on the same frames."""
    for site, usage in seen.observer.channels.items():
        if site.place:
            continue
        signal, best = signal_at(site, declared), dict[str, dict[str, Any]]()
        for key, setting in _changes(link, signal, usage) if _is_bad(usage) else ():
            try:
                changed = load_experiment(experiment, {key: setting})
            except InputError:
                continue
            again = watch(changed, changed.build_link("fixed"), value, seen.frames, [site.signal])
            after = [channel for at, channel in again.observer.channels.items() if not at.place]
            most = best[key]["frame_errors"] - 1 if key in best else seen.frame_errors
            if after and not any(map(_is_bad, after)) and again.frame_errors <= most:
                best[key] = {"key": key, "value": setting, **_figures(after[0], again)}
        row = {"signal": signal.name, **_figures(usage, seen), "badly_scaled": _is_bad(usage)}
        mends = sorted(best.values(), key=lambda mend: mend["frame_errors"])
        # A change that leaves far more errors than another has only moved the fault.
        good = [m for m in mends if m["frame_errors"] <= 1.5 * mends[0]["frame_errors"] + 2]
        yield row | {"mends": good}


def scale_message(judged: dict[str, Any]) -> str:
    """Return the warning for an input that is badly scaled."""

    def told(figures: dict[str, Any]) -> str:
        return (
            f"{figures['saturation']:.1%} saturate, {figures['underflow']:.1%} underflow, and "
            f"frame errors are {figures['frame_errors']}"
        )

    mends = [f"With {m['key']} = {m['value']}, {told(m)}." for m in judged["mends"]]
    advice = (
        " ".join(mends) or "No gain that was tried mends it without more errors: give it more bits."
    )
    return f"{judged['signal']} is badly scaled: {told(judged)}. {advice}"


def _is_bad(usage: Usage) -> bool:
    return max(usage.saturated, usage.underflowed) > BADLY_SCALED * usage.count


def _figures(usage: Usage, seen: Watched) -> dict[str, Any]:
    return {
        "saturation": usage.saturated / usage.count,
        "underflow": usage.underflowed / usage.count,
        "frame_errors": seen.frame_errors,
    }


def _changes(link: Link, signal: Signal, usage: Usage) -> Iterator[tuple[str, Any]]:
    """Give gains, and the same shifts of the binary point. Of equals, the first is preferred."""
    best, plugins = min(_SHIFTS, key=lambda shift: usage.lost(2.0**shift)), plugins_of(link)
    # Saturation often costs more than underflow, so smaller gains are tried too.
    shifts = [shift for shift in (best, best - 1, best - 2) if usage.lost(2.0**shift) < _HOPELESS]
    for kind in (signal.name.partition(".")[0], "code"):
        if kind in plugins and (gain := getattr(plugins[kind].params, "llr_gain", None)):
            # The correction of max* is right only for true LLRs.
            gains = [1.0] * (usage.lost(1 / gain) < _HOPELESS) + [gain * 2.0**s for s in shifts]
            yield from ((f"{kind}.llr_gain", new) for new in dict.fromkeys(gains) if new != gain)
            break
    for shift in filter(None, shifts) if signal.key else ():
        if abs(fraction := signal.format.fraction + shift) <= MAX_FRACTION:
            yield f"{signal.key}.format", str(dataclasses.replace(signal.format, fraction=fraction))
