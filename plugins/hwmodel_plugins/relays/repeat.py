"""The relay `repeat`, the reference system of the link `multiuser`."""

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel.kernels import Soft


class Repeat(hwmodel.Relay):
    """Sends each user's codeword again. Adding the two LLRs is maximal-ratio combining."""

    capabilities = frozenset({"fixed", "multiuser"})

    def group(self, request: hwmodel.GroupRequest) -> hwmodel.GroupCode:
        """Keep the users apart."""
        return Copies(request.llr)


class Copies(hwmodel.GroupCode):
    """A stream for each user, which carries that user's codeword."""

    iterative = False

    def __init__(self, llr: hwmodel.Format | None) -> None:
        self.extrinsic = llr

    def encode(self, coded: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the codewords."""
        return coded

    def decode(self, hearing: hwmodel.Hearing) -> Soft:
        """Return the relay's LLRs of the users who are present."""
        relayed = hearing.relayed
        return Soft(relayed.panel * hearing.present, len(relayed), relayed.format)
