"""Recursive systematic codes, alone and in parallel concatenation."""

import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown
from hwmodel.kernels.turbo.qpp import qpp_permutation
from hwmodel.lanes import Static

MAX_MEMORY = 6


class Branch(NamedTuple):
    """One transition, with its input bit `u` and its parity bit `c`."""

    source: int
    target: int
    u: int
    c: int


@dataclass(frozen=True)
class Trellis(Static):
    """A rate-1/2 recursive systematic code. Bit `memory` of each polynomial is D^0.

    >>> Trellis.from_octal("13", "15").states
    8
    """

    feedback: int
    feedforward: int

    def __post_init__(self) -> None:
        feedback, feedforward = f"'{self.feedback:o}'", f"'{self.feedforward:o}'"
        if not (self.feedback > 0 and 1 <= self.memory <= MAX_MEMORY):
            raise InputError(
                f"feedback = {feedback} has memory {self.memory}; it must be 1 to {MAX_MEMORY} "
                "(octal 2 to 177)."
            )
        if not 0 < self.feedforward < 2 * self.states:
            raise InputError(
                f"feedforward = {feedforward} must be above 0, and have no more bits than feedback "
                f"= {feedback}, whose top bit is D^0 of both."
            )

    @classmethod
    def from_octal(cls, feedback: str, feedforward: str) -> "Trellis":
        """Read two octal polynomials. A shorter feedforward one gets leading zeros."""
        for name, text in (("feedback", feedback), ("feedforward", feedforward)):
            if not re.fullmatch(r"[0-7]{1,8}", text) or int(text, 8) == 0:
                raise InputError(f"{name} = {shown(text)} must be octal and not zero, as in '13'.")
        return cls(int(feedback, 8), int(feedforward, 8))

    @property
    def memory(self) -> int:
        """The number of delay elements."""
        return self.feedback.bit_length() - 1

    @property
    def states(self) -> int:
        """The number of states. The newest bit of a state is its highest."""
        return 1 << self.memory

    @property
    def branches(self) -> list[Branch]:
        """All transitions, by source state and then by input bit."""
        branches = []
        for state in range(self.states):
            for u in (0, 1):
                register = (u + (state & self.feedback).bit_count()) % 2 << self.memory | state
                parity = (register & self.feedforward).bit_count() % 2
                branches.append(Branch(state, register >> 1, u, parity))
        return branches


@dataclass(frozen=True, eq=False)
class Wiring:
    """How one or two constituent codes share the information bits and fill a codeword.

    Every sent bit has a *slot*. Slots start with the `k` information bits, then hold each
    constituent's tail inputs, then each constituent's parity bits.
    """

    trellis: Trellis
    k: int
    inputs: NDArray[np.int32]
    """`(constituents, steps)`: the slot of each step's input bit."""
    slots: NDArray[np.int32]
    """`(n,)`: the slot of each bit of the codeword."""

    def __post_init__(self) -> None:
        # Kernels check no index, so these arrays are checked here and then frozen.
        for name in ("inputs", "slots"):
            array = np.array(getattr(self, name), np.int32, order="C")
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        count, steps = self.inputs.shape if self.inputs.ndim == 2 else (0, 0)
        k, tail = self.k, steps - self.k
        if not (count in (1, 2) and k > 0 and tail in (0, self.trellis.memory)):
            raise InputError("a wiring has 1 or 2 constituents of k > 0 steps, each with its tail.")
        slots = [np.r_[:k, k + c * tail : k + (c + 1) * tail] for c in range(count)]
        last = np.r_[np.sort(self.inputs[-1, :k]), self.inputs[-1, k:]]
        if not (np.array_equal(self.inputs[0], slots[0]) and np.array_equal(last, slots[-1])):
            raise InputError("inputs must be in natural order, then a permutation, then own tails.")
        if not np.array_equal(np.sort(self.slots), np.arange(k + count * (tail + steps))):
            raise InputError("slots must send each input and parity bit exactly once.")

    @classmethod
    def single(cls, trellis: Trellis, k: int, terminated: bool = True) -> "Wiring":
        """One code, sent as systematic, parity, systematic, ..."""
        steps = np.arange(k + trellis.memory * terminated, dtype=np.int32)
        return cls(trellis, k, steps[None], np.stack([steps, len(steps) + steps], 1).ravel())

    @classmethod
    @functools.cache
    def lte(cls, k: int) -> "Wiring":
        """The LTE turbo code, sent as d0[0], d1[0], d2[0], d0[1], ..."""
        second = np.concatenate([qpp_permutation(k), np.arange(k + 3, k + 6)])
        inputs = np.stack([np.arange(k + 3), second]).astype(np.int32)
        parities = k + 6 + np.arange(2 * (k + 3)).reshape(2, -1)
        body = np.stack([np.arange(k), *parities[:, :k]], 1)
        tails = np.stack([inputs[:, k:], parities[:, k:]], 2)
        slots = np.concatenate([body.ravel(), tails.ravel()]).astype(np.int32)
        return cls(Trellis(0o13, 0o15), k, inputs, slots)

    @property
    def n(self) -> int:
        """The length of a codeword."""
        return len(self.slots)

    @property
    def constituents(self) -> int:
        """1, or 2 for a turbo code."""
        return len(self.inputs)

    @property
    def steps(self) -> int:
        """The trellis steps of each constituent, tail included."""
        return int(self.inputs.shape[1])

    @property
    def first_parity(self) -> int:
        """The slot of the first parity bit."""
        return self.n - self.constituents * self.steps
