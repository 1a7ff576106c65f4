"""The relays of the link `harq`."""

import math
from typing import ClassVar

from pydantic import Field

import hwmodel
from hwmodel.kernels import Soft


class NoRelay(hwmodel.Relay):
    """No relay at all."""

    capabilities = frozenset({"fixed", "harq", "multiuser", "two-way", "absent"})

    def group(self, request: hwmodel.GroupRequest) -> None:
        """The users have only their direct links."""


class PlacementParams(hwmodel.Params):
    """The parameters of `decode-forward` and `amplify-forward`."""

    position: float = Field(0.5, ge=0.01, le=0.99)
    """On the link `harq`: its distance from the source, as a share of that of the destination."""
    exponent: float = Field(3.0, ge=0, le=8)
    """On the link `harq`: received power falls with the distance to this power."""


class PlacedRelay(hwmodel.Relay):
    """A relay on the line from the source to the destination."""

    parameters: ClassVar[type[hwmodel.Params]] = PlacementParams

    def __init__(self, params: PlacementParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        near, far = (
            -10 * params.exponent * math.log10(way)
            for way in (params.position, 1 - params.position)
        )
        self.gains_db = near, far


class DecodeForward(PlacedRelay):
    """Listens until a packet passes its CRC, and then retransmits in the source's place.

    >>> [round(db, 2) for db in hwmodel.create("relay", "decode-forward").gains_db]
    [9.03, 9.03]
    """

    capabilities = frozenset({"fixed", "harq"})

    def listen(self, code: hwmodel.MotherCode, buffers: Soft) -> hwmodel.Attempt:
        """Decode as the destination does."""
        return code.decode(buffers)
