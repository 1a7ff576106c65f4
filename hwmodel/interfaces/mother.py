"""A code as HARQ sees it: one long codeword, of which each transmission sends a part."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.interfaces.params import FormatSpec
from hwmodel.interfaces.plugin import require
from hwmodel.kernels import Route, Soft, Tally

if TYPE_CHECKING:
    from hwmodel.interfaces.code import Code


@dataclass(frozen=True)
class MotherRequest:
    """What a link asks for, where a code does not settle it. Later releases may add fields."""

    crc: str | None = None
    sent_bits: int | None = None
    buffer: FormatSpec | None = None
    incremental: bool = False
    """Whether the combiner sends more than version 0."""
    symbol_buffers: bool = False
    """Whether it can do with soft buffers that hold symbols."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """What decoding some packets gave."""

    word: Soft
    """The soft outputs of the payload and its CRC."""
    ok: NDArray[np.bool_]
    """Whether their decisions pass the CRC."""
    iterations: NDArray[Any]
    """-1 where a design in the loop does not say how many it ran."""
    coded: Soft | None = None
    state: Any = None
    """Indexing it chooses packets. Like `coded`, it is undefined for those that stopped early."""
    tallies: Mapping[str, Tally] = field(default_factory=dict)


class Meter:
    """Adds up the iterations and saturations of each packet. Indexing it chooses packets."""

    def __init__(self, packets: int) -> None:
        self.iterations = np.zeros(packets, np.int64)
        self.tallies: dict[str, Tally] = {}
        self._chosen = np.arange(packets)

    def __getitem__(self, packets: Any) -> "Meter":
        part = object.__new__(Meter)
        vars(part).update(vars(self), _chosen=self._chosen[packets])
        return part

    def charge(self, attempt: Attempt, among: Any = slice(None)) -> Attempt:
        """Count an attempt, and return it. With `among`, only those of its packets count."""
        self.iterations[self._chosen[among]] += attempt.iterations[among]
        self.count(attempt.tallies, among)
        return attempt

    def count(self, tallies: Mapping[str, Tally | None], among: Any = slice(None)) -> None:
        """Count saturations, by signal."""
        for signal, tally in tallies.items():
            if tally is not None:
                if signal not in self.tallies:
                    self.tallies[signal] = Tally(*np.zeros((2, len(self.iterations)), np.int64))
                for total, added in zip(self.tallies[signal], tally, strict=True):
                    total[self._chosen[among]] += added[among]

    def tallies_of(self, packets: Any) -> dict[str, Tally]:
        """Return the tallies of some packets."""
        return {name: Tally(*(row[packets] for row in t)) for name, t in self.tallies.items()}


class MotherCode(ABC):
    """A payload and its CRC are a *word*, which is encoded to `size` bits."""

    name: str
    """That of the code."""
    code: "Code | None" = None
    """The code through whose `run_decoder` every buffer goes, if there is one."""
    payload_bits: int
    word_bits: int
    size: int
    information: NDArray[np.int64]
    """The place of each bit of the word in the codeword, or -1 if it has none."""
    capabilities: frozenset[str]
    """Those of a code, and `soft-encode`."""
    formats: Mapping[str, Format]
    """Those of `llr`, `buffer` and, with that capability, `prior`. Empty in floating point."""
    gain: float = 1.0
    """What real LLRs are multiplied by before they are quantised."""
    versions: tuple[int, ...] = (0, 2, 3, 1)
    """The redundancy versions, in the order in which they are sent."""
    symbol_bits: int | None = None
    """If set, a soft buffer holds 2^symbol_bits costs for each so many coded bits."""

    @abstractmethod
    def word(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Append the CRC to `(packets, payload_bits)` bits."""

    @abstractmethod
    def encode(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Encode any `(packets, word_bits)` bits, whether they pass the CRC or not."""

    @abstractmethod
    def route(self, rv: int) -> Route:
        """Return which bits a redundancy version sends."""

    def scrambling(self, subframes: NDArray[np.int64]) -> NDArray[np.uint8] | None:
        """Return the `(packets, bits sent)` that are added to transmissions in some subframes."""
        return None

    @abstractmethod
    def decode(
        self,
        buffers: Soft,
        *,
        prior: Soft | None = None,
        state: Any = None,
        iterations: int | None = None,
        stop: bool = True,
        coded: bool = False,
    ) -> Attempt:
        """Decode soft buffers. With `stop`, a packet ends as soon as it passes its CRC.

        `prior` is on the bits of the word. `coded` asks for the soft outputs of all coded bits.
        """

    def soft_encode(self, words: Soft) -> Soft:
        """Return the LLRs of all coded bits from those of the word, if it has `soft-encode`."""
        raise InputError(f"code '{self.name}' has no soft encoder.")

    def require(self, capability: str, purpose: str) -> None:
        """Raise `InputError` unless the code has a capability that `purpose` needs."""
        require(f"code '{self.name}'", self.capabilities, capability, purpose)
