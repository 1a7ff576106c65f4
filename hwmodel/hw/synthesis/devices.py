"""The ECP5 devices, and how much of one some cells take."""

from collections.abc import Mapping
from typing import NamedTuple

from hwmodel.errors import InputError, shown, suggest


class Area(NamedTuple):
    """What a design takes, or what a device has."""

    luts: int
    flip_flops: int
    block_rams: int
    multipliers: int


TITLES = ("LUTs", "flip-flops", "block RAMs", "multipliers")
SPEED_GRADE = 6
"""The slowest."""
DEVICES = {
    "25k": Area(24_288, 24_288, 56, 28),
    "45k": Area(43_848, 43_848, 108, 72),
    "85k": Area(83_640, 83_640, 208, 156),
}

# The LUT4 sites of each cell. A LUT RAM has four for its bits, and two for its write port.
_SITES = {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6, "PFUMX": 0, "L6MUX21": 0}
_OTHERS = ("TRELLIS_FF", "DP16KD", "MULT18X18D")


def check_device(device: str) -> None:
    """Refuse a name that is not in `DEVICES`."""
    if device not in DEVICES:
        raise InputError(f"there is no device {shown(device)}. {suggest(str(device), DEVICES)}")


def area_of(cells: Mapping[str, int]) -> Area:
    """Return the area of some counts of cells, by type."""
    luts = sum(sites * cells.get(kind, 0) for kind, sites in _SITES.items())
    return Area(luts, *(cells.get(kind, 0) for kind in _OTHERS))


def misfit(cells: Mapping[str, int], device: str) -> str | None:
    """Say why some cells do not fit a device, if they do not."""
    if foreign := sorted(cells.keys() - {*_SITES, *_OTHERS}):
        return f"it has cells whose area is unknown: {', '.join(foreign)}"
    area = area_of(cells)
    over = [
        f"{used:,} {title} of {there:,}"
        for title, used, there in zip(TITLES, area, DEVICES[device], strict=True)
        if used > there
    ]
    fit = [name for name, capacity in DEVICES.items() if all(map(int.__le__, area, capacity))]
    mend = f"The {fit[0]} has room" if fit else "No ECP5 has room"
    return f"it does not fit the {device}: it needs {' and '.join(over)}. {mend}" if over else None
