"""The latency and the throughput of a design, from the cycles that a bench prints."""

import re
from typing import Any

from hwmodel.hw.bench.passes import settings_of
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet


def timing_of(
    log: str, vectors: VectorSet, pins: Pins
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return each frame's latency and period, and the figures at the block's own settings."""
    directions = {stream.name: stream.direction for stream in pins.streams}
    spans: dict[tuple[int, str], list[int]] = {}
    for name, frame, *span in re.findall(r"^BEATS (\w+) (\d+) (\d+) (\d+)$", log, re.MULTILINE):
        spans.setdefault((int(frame), directions[name]), []).extend(map(int, span))
    rows: list[dict[str, Any]] = []
    delays = {}
    previous = min(map(min, spans.values()), default=0) - 1
    for frame, label in enumerate(vectors.labels):
        given, gave = spans.get((frame, "in")), spans.get((frame, "out"))
        if given and gave:
            latency, period = min(gave) - max(given), max(gave) - previous - (not rows)
            rows.append({"frame": frame, "label": label, "latency": latency, "period": period})
            delays[frame] = min(gave) - min(given), max(gave) - previous
            previous = max(gave)
    typical = [frame for frame in _typical_frames(vectors) if frame in delays]
    if not typical:
        return rows, {}
    latencies, cycles = [delays[n][0] for n in typical], sum(delays[n][1] for n in typical)
    outputs = sum(len(vectors.frames[frame][pins.compared[0]]) for frame in typical)
    return rows, {
        "latency": [min(latencies), max(latencies)],
        "cycles": cycles,
        "outputs_per_cycle": outputs / cycles,
        "frames": len(typical),
    }


def _typical_frames(vectors: VectorSet) -> list[int]:
    """Return the frames whose settings are the block's parameters of the same names.

    The frame before must have them too, since a frame waits for it. If no frame has them, those of
    the first frame count.
    """
    settings, params = settings_of(vectors), vectors.block.params
    wanted = {key: getattr(params, key.partition(".")[2], None) for key in settings}
    wanted = {key: value for key, value in wanted.items() if isinstance(value, int)}
    numbers = range(len(vectors.frames))
    for values in (wanted, {key: settings[key][0] for key in wanted}):
        alike = {n for n in numbers if all(settings[key][n] == v for key, v in values.items())}
        if typical := [n for n in numbers if n in alike and (n == 0 or n - 1 in alike)]:
            return typical
    return []
