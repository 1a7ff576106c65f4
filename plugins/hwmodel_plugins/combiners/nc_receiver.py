"""The joint decoder on all coded bits.

It is that of Lang, Wübben, Dekorsy, Braun and Doetsch, "Improved HARQ based on Network Coding and
its Application in LTE".
"""

from collections.abc import Mapping
from dataclasses import dataclass

import hwmodel
from hwmodel.kernels import Soft
from hwmodel_plugins.combiners.common import plain_decode
from hwmodel_plugins.combiners.messages import Messages


@dataclass(frozen=True)
class NcReceiver:
    """Decodes the sum of two packets once, and gives each packet what that says of it."""

    messages: Messages
    aided: bool
    third_decoder: bool
    literal: bool = False
    """Whether the last decodes start from the earlier outputs, as printed, or from the buffers."""
    soft_reencoding: bool = False

    def decode(
        self, buffers: Mapping[str, Soft], outputs: Mapping[str, Soft], meter: hwmodel.Meter
    ) -> dict[str, hwmodel.Attempt]:
        """Decode i and j, from the three buffers and the coded outputs of their earlier decodes."""
        messages, code = self.messages, self.messages.code
        m = {p: messages.damped(meter, buffers[p], outputs[p]) for p in "ij"}
        if self.soft_reencoding:
            m = {p: code.soft_encode(message.at(code.information)) for p, message in m.items()}
        given = buffers["k"]
        if self.aided:
            given = messages.mix("buffer", meter, (1, given), (1, messages.box_plus(*m.values())))
        if self.third_decoder:
            third = plain_decode(code, given, meter, stop=False, coded=True).coded
            assert third is not None
            m["k"] = messages.damped(meter, given, third)
            del third
        else:
            m["k"] = messages.mix("message", meter, (1, given))
        attempts = {}
        for p, partner in ("ij", "ji"):
            direct = (outputs if self.literal else buffers)[p]
            given = messages.box_plus(m.pop(partner), m["k"])
            given = messages.mix("buffer", meter, (1, direct), (1, given))
            attempts[p] = plain_decode(code, given, meter, coded=self.literal)
        return attempts
