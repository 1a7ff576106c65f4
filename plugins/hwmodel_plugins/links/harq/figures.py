"""What is counted for each packet, and the figures of a point that follow from the sums."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import intervals
from hwmodel_plugins.links.harq.exchange import Slots

Columns = dict[str, NDArray[np.int64]]

Unit = Literal["packets per slot", "payload bits per slot", "bit/s/Hz"]

_EVENT = "event_"
_RATIOS: dict[Unit, tuple[str, str]] = {
    "packets per slot": ("delivered", "slots"),
    "payload bits per slot": ("delivered_bits", "slots"),
    "bit/s/Hz": ("delivered_bits", "uses"),
}


class Scale(NamedTuple):
    """What the counts of a link mean."""

    episode: int
    limit: int
    payload_bits: int
    """The most that a packet has."""
    first_uses: int
    """The fewest channel uses that a first transmission takes."""
    unit: Unit

    @property
    def units(self) -> list[Unit]:
        """That of `throughput`, and that of `bits_per_slot`."""
        return [self.unit, "payload bits per slot"]


def packet_counts(slots: Slots) -> Columns:
    """Return the integers of each packet of a finished exchange."""
    delivered = slots.acknowledged & (slots.bit_errors == 0)
    counts = {
        "slots": slots.slots,
        "uses": slots.uses,
        "delivered": delivered,
        "delivered_bits": delivered * slots.code.payload_bits,
        "retransmissions": slots.counters,
        "delay": delivered * slots.delay,
        "iterations": slots.meter.iterations,
        "undetected": slots.acknowledged & ~delivered,
        **{f"left_{r}": ~delivered | (slots.needed > r) for r in range(slots.limit + 1)},
        **{_EVENT + name: column for name, column in slots.events.items()},
    }
    return {name: column.astype(np.int64) for name, column in counts.items()}


def episode_products(counts: Columns, scale: Scale) -> Columns:
    """Return the products of each episode's sums that intervals need, at its first packet."""
    squared = ["retransmissions", *(f"left_{r}" for r in range(scale.limit + 1))]
    factors = [(name, name) for name in squared]
    for x, y in (_RATIOS[unit] for unit in scale.units):
        factors += [(x, x), (x, y), (y, y)]
    starts = np.arange(0, len(counts["slots"]), scale.episode)
    sums = {name: np.add.reduceat(counts[name], starts) for name in dict(factors)}
    products = np.zeros((len(factors), len(counts["slots"])), np.int64)
    products[:, :: scale.episode] = [sums[a] * sums[b] for a, b in factors]
    return {f"{a}*{b}": column for (a, b), column in zip(factors, products, strict=True)}


def figures(sums: Mapping[str, int], packets: int, scale: Scale) -> dict[str, Any]:
    """Return a point's figures."""
    episode, limit, slots, delivered = scale.episode, scale.limit, sums["slots"], sums["delivered"]
    episodes = packets // episode
    rates: dict[str, Any] = {}
    for name, unit in zip(("throughput", "bits_per_slot"), scale.units, strict=True):
        x, y = _RATIOS[unit]
        step = 1 if x == "delivered" else scale.payload_bits
        most = step / scale.first_uses if y == "uses" else step
        moments = sums[f"{x}*{x}"], sums[f"{x}*{y}"], sums[f"{y}*{y}"]
        interval = intervals.ratio(sums[x], sums[y], episodes, moments, most, step)
        rates |= {name: sums[x] / sums[y], f"{name}_interval": interval}
    again = sums["retransmissions"]
    products = sums["retransmissions*retransmissions"], again * episode, packets * episode
    left = [(sums[f"left_{r}"], sums[f"left_{r}*left_{r}"]) for r in range(limit + 1)]
    return {
        **rates,
        "throughput_unit": scale.unit,
        "retransmissions": again / packets,
        "retransmissions_interval": intervals.ratio(again, packets, episodes, products, limit),
        "bler_after": [count / packets for count, _ in left],
        "bler_after_intervals": [intervals.proportion(n, packets, episodes, sq) for n, sq in left],
        "slots_per_packet": slots / packets,
        "delay_ms": sums["delay"] / delivered if delivered else None,
        "mean_iterations": sums["iterations"] / packets if sums["iterations"] >= 0 else None,
        "undetected_errors": sums["undetected"],
        "events": {
            name.removeprefix(_EVENT): count
            for name, count in sorted(sums.items())
            if name.startswith(_EVENT) and count
        },
    }
