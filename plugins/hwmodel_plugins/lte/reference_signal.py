"""The demodulation reference signal of the PUSCH (3GPP TS 36.211, 5.5.1 and 5.5.2.1)."""

import functools
from dataclasses import dataclass
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from hwmodel_plugins.lte.scrambling import gold_sequence

_GROUPS = 30
_CELL_SHIFTS = (0, 2, 3, 4, 6, 8, 9, 10)
_GRANT_SHIFTS = (0, 6, 3, 4, 2, 8, 10, 9)
_SHIFTS = 12
_LEAST_HOPPING_PRBS = 6
_STEP_BITS, _TURN_BITS = 24, 16


@dataclass(frozen=True)
class ReferenceSignal:
    """The reference symbols of an allocation in a cell."""

    n_prb: int
    cell_id: int
    delta_ss: int
    cyclic_shift: int
    dci_shift: int
    group_hopping: bool
    sequence_hopping: bool

    def values(self, subframe: int) -> NDArray[np.complex128]:
        """Return the `(2, subcarriers)` values of a subframe's two slots."""
        base, period, shift = self._phases(subframe)
        return np.asarray(np.exp(2j * np.pi * (base / period + shift / _SHIFTS)))

    def turns(self, subframe: int) -> NDArray[np.int32]:
        """Return their angles as hardware finds them, in units of 2^-16 of a turn."""
        base, period, shift = self._phases(subframe)
        fine = base * round(2**_STEP_BITS / period) + shift * round(2**_STEP_BITS / _SHIFTS)
        return np.asarray(fine % 2**_STEP_BITS >> _STEP_BITS - _TURN_BITS, np.int32)

    def slot(self, number: int) -> tuple[int, int, int]:
        """Return the group u, the base sequence v and the cyclic shift of a slot."""
        pattern = (self.cell_id + self.delta_ss) % _GROUPS
        of_group = gold_sequence(self.cell_id // _GROUPS, 160)
        of_shift = gold_sequence(self.cell_id // _GROUPS << 5 | pattern, 1120)
        u = (pattern + _byte(of_group, 8 * number) * self.group_hopping) % _GROUPS
        hops = self.sequence_hopping and not self.group_hopping
        v = int(of_shift[number]) if hops and self.n_prb >= _LEAST_HOPPING_PRBS else 0
        shifts = _CELL_SHIFTS[self.cyclic_shift] + _GRANT_SHIFTS[self.dci_shift]
        return u, v, (shifts + _byte(of_shift, 56 * number)) % _SHIFTS

    def _phases(self, subframe: int) -> tuple[NDArray[np.int64], int, NDArray[np.int64]]:
        """Return the base sequences in parts of a turn, those parts, and the shifts in twelfths."""
        u, v, shift = np.array([self.slot(2 * subframe + i) for i in (0, 1)]).T[..., None]
        n = np.arange(12 * self.n_prb)
        if self.n_prb < 3:
            return _short_sequences()[u, n + 12 * (self.n_prb - 1)] % 8, 8, shift * n % _SHIFTS
        length = next(p for p in n[::-1].tolist() if (p % n[2:p]).all())
        halves, m = 2 * length * (u + 1) // 31, n % length
        root = (halves + 1) // 2 + v * (1 - halves % 2 * 2)
        return -root * (m * (m + 1) // 2) % length, length, shift * n % _SHIFTS


def _byte(bits: NDArray[np.uint8], start: int) -> int:
    return int(np.packbits(bits[start : start + 8], bitorder="little")[0])


@functools.cache
def _short_sequences() -> NDArray[np.int64]:
    text = resources.files("hwmodel_plugins.lte").joinpath("base_sequences.txt").read_text()
    return np.loadtxt(text.splitlines(), dtype=np.int64)
