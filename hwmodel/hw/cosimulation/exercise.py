"""What a design was put to, as measured in the passes that ran."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

from hwmodel.hw.bench.passes import Pass, settings_of
from hwmodel.hw.dut.pins import Pins

_PLACES = ("first", "middle", "last")
_IDLE = re.compile(r"^IDLE (\d+) (\d+)$", re.MULTILINE)
_HELD = re.compile(r"^HELD (\w+) (\d+) (\w+) (\d+)$", re.MULTILINE)


def measured(pins: Pins, passes: Mapping[str, Pass], log: str, power_ups: int) -> dict[str, Any]:
    """Return `exercised` of cosim.json, from the passes that passed and their joined logs."""
    idles = [int(cycles) for _, cycles in _IDLE.findall(log)]
    stalls = {s.name: dict.fromkeys(_PLACES, 0) for s in (*pins.inputs, *pins.outputs)}
    for stream, _, place, cycles in _HELD.findall(log):
        stalls[stream][place] = max(stalls[stream][place], int(cycles))
    whole, settings = next(iter(passes.values())).vectors, {}
    played = [settings_of(run.vectors) for run in passes.values()]
    for key, values in settings_of(whole).items():
        starts = [run[key][:2] for run in played if key in run]
        settings[key] = {
            "values": sorted(set(values)),
            "changes": sum(a != b for a, b in itertools.pairwise(values)),
            "changes_after_reset": any(len(set(start)) > 1 for start in starts),
        }
    return {
        "idle": [min(idles), max(idles)] if idles else None,
        "stalls": stalls,
        "settings": settings,
        "power_ups": power_ups,
    }


def lines(outputs: list[str], exercised: Mapping[str, Any]) -> list[str]:
    """Put what was measured into words, for the streams that are outputs."""
    parts = []
    if idle := exercised["idle"]:
        parts.append(f"idle for {idle[0]:,} to {idle[1]:,} cycles between frames")
    for stream in outputs:
        stalls = {place: n for place, n in exercised["stalls"][stream].items() if n}
        if stalls:
            shortest = min(stalls.values())
            parts.append(f"{', '.join(stalls)} beats of {stream} stalled for {shortest:,} cycles")
    if exercised["power_ups"]:
        parts.append(f"{exercised['power_ups']} states at power-up")
    settings = [f"{key} {_values(seen['values'])}" for key, seen in exercised["settings"].items()]
    named = (("Tried", parts), ("Settings", settings))
    return [f"{title}: {'; '.join(items)}" for title, items in named if items]


def _values(values: list[int]) -> str:
    """Write a few runs of numbers in full, and else how many there are.

    >>> _values([1, 2, 3, 4, 9]), _values([*range(40, 200, 8)])
    ('= 1 to 4, 9', 'has 20 values from 40 to 192')
    """
    runs = [
        [value for _, value in run]
        for _, run in itertools.groupby(enumerate(values), lambda pair: pair[1] - pair[0])
    ]
    if len(runs) > 8:
        return f"has {len(values)} values from {values[0]} to {values[-1]}"
    spans = [f"{r[0]} to {r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs]
    return "= " + ", ".join(spans)


def untried(pins: Pins, exercised: Mapping[str, Any]) -> list[str]:
    """Return what a user may expect of the stimuli, and what did not happen."""
    if pins.rtl.hook:
        return ["a hook drives the design, so the bench did not idle, stall or reset it"]
    lacks = ["the design was never idle between frames"] * (not exercised["idle"])
    for key, seen in exercised["settings"].items():
        if len(seen["values"]) > 1 and not seen["changes_after_reset"]:
            lacks.append(f"{key} never changed between the first two frames after a reset")
    return lacks


def circumstances(log: str, frame: int | None, run: Pass) -> str:
    """Say what the bench had just done to the design, when a frame failed in a pass."""
    if frame is None:
        return ""
    events = [
        f"the design was idle for {int(cycles):,} cycles before that frame"
        for number, cycles in _IDLE.findall(log)
        if int(number) == frame and run.conditions.holds
    ]
    events += [
        f"the {place} beat of {stream} in that frame was stalled for {int(cycles):,} cycles"
        for stream, number, place, cycles in _HELD.findall(log)
        if int(number) == frame and run.conditions.holds
    ]
    if frame == 1:
        changed = [key for key, v in settings_of(run.vectors).items() if len(set(v[:2])) > 1]
        events += [f"{', '.join(changed)} changed between the first two frames after reset"] * bool(
            changed
        )
    return "".join(f"; {event}" for event in events)
