"""Keeps the links that were used last, as far as memory allows."""

from collections.abc import Callable, Hashable

from hwmodel.sim.experiment import ROOM_BITS
from hwmodel.sim.frames import Simulator

_FEWEST = 3


def room_for(simulator: Simulator) -> int:
    """Return how many links of its size a shelf can hold."""
    return max(ROOM_BITS // simulator.link.bits_per_frame, _FEWEST)


class Shelf:
    """A cache of at most so many simulators, or of fewer if their frames are long."""

    def __init__(self, most: int) -> None:
        self._most, self._kept = most, dict[Hashable, Simulator]()

    def cached(self, build: Callable[..., Simulator]) -> Callable[..., Simulator]:
        """Return a function like `build`, whose results are kept here."""

        def get(*arguments: Hashable) -> Simulator:
            kept, key = self._kept, (build, arguments)
            kept[key] = simulator = kept.pop(key, None) or build(*arguments)
            while len(kept) > min(self._most, room_for(simulator)):
                del kept[next(iter(kept))]
            return simulator

        return get

    def clear(self) -> None:
        """Forget every simulator."""
        self._kept.clear()
