"""Set what was reported beside what the plugins declare."""

from collections.abc import Iterator
from typing import Any

from hwmodel.fixed import Format
from hwmodel.fixed.observation import Observer, Site
from hwmodel.fixed.usage import Usage
from hwmodel.interfaces import Link
from hwmodel.interfaces.signals import Signal, signals_of

OBSERVED, NOT_OBSERVED, UNUSED = "observed", "not observed", "unused"
_FIGURES = (
    *("values", "saturated", "underflowed", "saturation", "underflow"),
    *("min", "max", "bits_needed", "histogram"),
)


def declared_signals(link: Link) -> list[Signal]:
    """Return the link's signals, and those in which its other decoders differ from its code."""
    declared = {(signal.name, signal.format): signal for signal in signals_of(link)}
    for code in link.decoders():
        for signal in signals_of(link, code):
            known = declared.setdefault((signal.name, signal.format), signal._replace(key=None))
            safe = max(known.safe_bits or 0, signal.safe_bits or 0) or None
            declared[signal.name, signal.format] = known._replace(safe_bits=safe)
    return list(declared.values())


def signal_at(site: Site, declared: list[Signal]) -> Signal:
    """Return the declared signal that a report is of, or else one that stands for the report."""
    named = [signal for signal in declared if _is_called(signal, site.signal)]
    alike = [signal for signal in named if str(signal.format) == str(site.format)]
    if exact := [signal for signal in alike if signal.format == site.format] or alike:
        return exact[0]
    return named[0] if len(named) == 1 else Signal(site.signal, None, site.format, 1, None)


def rows_of(declared: list[Signal], observer: Observer) -> Iterator[dict[str, Any]]:
    """Give a row for each place at which a signal was reported, and one for each that was not."""
    sites: dict[Signal, list[Site]] = {signal: [] for signal in declared}
    for site in sorted(
        observer.usage, key=lambda site: (site.place.count(","), site.place, site.signal)
    ):
        sites.setdefault(signal_at(site, declared), []).append(site)
    for signal, places in sites.items():
        missed = [why for name, why in observer.missed.items() if _is_called(signal, name)]
        if places and not missed:
            for site in places:
                yield _row(signal, site.format, site.place, OBSERVED) | _figures(
                    observer.usage[site]
                )
        elif signal.words or missed:
            reason = missed[0] if missed else "no plugin reported it in these frames"
            yield _row(signal, signal.format, "", NOT_OBSERVED) | {"reason": reason}
        else:
            yield _row(signal, signal.format, "", UNUSED)


def label(row: dict[str, Any]) -> str:
    """Return a row's signal, with its place."""
    return f"{row['signal']} ({row['place']})" if row["place"] else str(row["signal"])


def _is_called(signal: Signal, name: str) -> bool:
    return name in (signal.name, signal.name.partition(".")[2])


def _row(signal: Signal, format: Format, place: str, status: str) -> dict[str, Any]:
    return {
        "signal": signal.name,
        "place": place,
        "key": signal.key,
        "format": str(format),
        "rounding": format.rounding,
        "overflow": format.overflow,
        "safe_bits": signal.safe_bits,
        "status": status,
        "reason": None,
        **dict.fromkeys(_FIGURES),
    }


def _figures(usage: Usage) -> dict[str, Any]:
    counts, step = (usage.saturated, usage.underflowed), usage.format.step
    shares = [count / usage.count for count in counts]
    extremes = usage.low * step, usage.high * step
    figures = (usage.count, *counts, *shares, *extremes, usage.bits_needed, usage.histogram())
    return dict(zip(_FIGURES, figures, strict=True))
