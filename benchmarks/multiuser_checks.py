"""Holds the link `multiuser` to closed forms and to an independent float prototype's gains.

The exit status is 1 if a figure misses its bound.
"""

import argparse
import functools
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

from checks import Check, report
from scipy.special import ndtri

import hwmodel

UNCODED = {"code.name": "uncoded", "link.iterations": 1}
MRC = {"relay.name": "repeat"}


def curve(sweep: list[float], frames: int, changes: dict[str, Any]) -> hwmodel.Result:
    """Run the bundled experiment, by default in float."""
    stop = {"stop.max_frames": frames, "stop.frame_errors": frames}
    overrides = {"arithmetic": "float", "sweep.snr_db": sweep, **stop, **changes}
    return hwmodel.run("multiuser-relay", overrides=overrides, workers=1)


def crossing(
    direct: float, sweep: list[float], frames: int, changes: dict[str, Any], target: float = 1e-4
) -> float:
    """Return the relay link's SNR at which the BER passes a target."""
    result = curve(sweep, frames, {"link.direct_snr_db": direct, **changes})
    return result.loss(target, "ber", "float", "float").crossings["float"]


def uncoded() -> Iterator[Check]:
    """With no channel code, MRC has BER = Q(sqrt(direct + relayed)) in linear SNRs."""
    for direct, sweep, coded_sweep, low, high in (
        (0, [10.75, 11.5], [10.75, 11.5], -0.3, 0.3),
        (5, [10, 10.75], [7.75, 8.5], 1.8, math.inf),
    ):
        exact = 10 * math.log10(ndtri(1e-4) ** 2 - 10 ** (direct / 10))
        mrc = crossing(direct, sweep, 20_000, UNCODED | MRC)
        yield f"direct {direct} dB: MRC less its closed form", mrc - exact, -0.1, 0.1
        gain = mrc - crossing(direct, coded_sweep, 20_000, UNCODED)
        yield f"direct {direct} dB: uncoded gain, K = 4", gain, low, high


@functools.cache
def reference(direct: int) -> float:
    """Return the crossing of coded MRC."""
    return crossing(direct, [[3.25, 4], [2.75, 3.5]][direct], 30_000, MRC)


def coded() -> Iterator[Check]:
    """Give the gains over MRC at BER 1e-4, after 4 iterations."""
    four = reference(0) - crossing(0, [2, 2.75], 20_000, {})
    yield "direct 0 dB: coded gain, K = 4", four, 0.9, math.inf
    gain = reference(1) - crossing(1, [0, 0.75], 20_000, {})
    yield "direct 1 dB: coded gain, K = 4", gain, 2.4, math.inf
    three = reference(0) - crossing(0, [2.5, 3.5], 21_000, {"link.users": 3})
    yield "direct 0 dB: coded gain, K = 3", three, 0.3, four
    gain = reference(0) - crossing(0, [-1.5, -0.75], 12_000, {"link.interleavers": True})
    yield "direct 0 dB: what interleavers add, K = 4", gain - four, 3.0, 4.0


def chase() -> Iterator[Check]:
    """Both decoders see the same noise."""
    thresholds = {
        name: crossing(1, [-0.5, 0.25], 10_000, {"link.users": 8, "relay.decoder": name}, 1e-3)
        for name in ("map", "chase")
    }
    name = f"K = 8: loss of Chase-II at BER 1e-3, which MAP reaches at {thresholds['map']:.2f} dB"
    yield name, thresholds["chase"] - thresholds["map"], -math.inf, 0.3


def ldpc() -> Iterator[Check]:
    """A decoder of symbols gains from iterating too."""
    changes: dict[str, Any] = {
        "code.name": "nb-ldpc",
        "code.q": 4,
        "code.symbols": 48,
        "link.direct_snr_db": -1,
    }
    changes |= {"link.interleavers": True, "arithmetic": ["float", "fixed"]}
    once, often = (curve([-1], 1024, changes | {"link.iterations": n}).points for n in (1, 4))
    for first, last in zip(once, often, strict=True):
        name = f"nb-ldpc, {first['arithmetic']}: BER after 4 iterations over that after 1"
        yield name, last["ber"] / first["ber"], 0, 0.5


GROUPS: dict[str, Callable[[], Iterator[Check]]] = {
    group.__name__: group for group in (uncoded, coded, chase, ldpc)
}


def main() -> int:
    """Print each figure with its bounds. Gains and losses are in dB."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=GROUPS, action="append")
    return report(*(GROUPS[group] for group in parser.parse_args().only or GROUPS))


if __name__ == "__main__":
    sys.exit(main())
