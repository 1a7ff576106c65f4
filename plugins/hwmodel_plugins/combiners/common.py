"""Common HARQ: each packet is sent again until it passes."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel.kernels import Soft
from hwmodel_plugins.codes.framing import check_sent_bits

Decode = Callable[[NDArray[np.int64], Soft], hwmodel.Attempt]
"""Is given which of the packets were sent again, and their buffers."""


class Chase(hwmodel.Combiner):
    """Chase combining: sends the same bits again, and adds their LLRs."""

    blocks: ClassVar[tuple[str, ...]] = ("turbo-decoder", "harq-receiver", "nr-ldpc-decoder")
    capabilities = frozenset({"fixed", "harq", "plain"})
    gives_prior = False

    def check(self, code: hwmodel.MotherCode) -> list[str]:
        """Enough bits must be sent, and incremental redundancy needs redundancy versions."""
        versions = code.versions if self.incremental else [0]
        check_sent_bits(code, versions, f"combiner '{self.name}'")
        if not self.incremental:
            return []
        code.require("rate-compatible", f"combiner '{self.name}'")
        if any(not np.array_equal(code.route(0).sent, code.route(rv).sent) for rv in code.versions):
            return []
        return [
            f"every redundancy version of code '{code.name}' is the same. "
            "Set link.sent_bits, or its own parameters, to send a part of it each time."
        ]

    def run(self, exchange: hwmodel.Exchange) -> None:
        """Send each packet, and again while it fails."""
        packets = np.arange(len(exchange))
        buffers = exchange.send(packets, rv=0)
        exchange.acknowledge(packets, plain_decode(exchange.code, buffers, exchange.meter))
        self.repeat(exchange, packets, buffers)

    def version(self, code: hwmodel.MotherCode, retransmission: int) -> int:
        """Return the redundancy version of a stream's retransmission."""
        return code.versions[retransmission % len(code.versions)] if self.incremental else 0

    def repeat(
        self,
        exchange: hwmodel.Exchange,
        packets: NDArray[np.int64],
        buffers: Soft,
        decode: Decode | None = None,
        versions_used: NDArray[np.int64] | None = None,
    ) -> None:
        """Retransmit packets alone. By default, their counters choose their redundancy versions."""
        used = exchange.counters[packets] if versions_used is None else versions_used.copy()
        for number in range(1, exchange.limit + 1):
            due = ~exchange.acknowledged[packets] & (exchange.counters[packets] < exchange.limit)
            due &= used == number - 1
            if not due.any():
                continue
            rows, due_buffers = np.flatnonzero(due), buffers.only(due)
            exchange.send(packets[rows], self.version(exchange.code, number), due_buffers)
            if decode is None:
                attempt = plain_decode(exchange.code, due_buffers, exchange.meter[packets[rows]])
            else:
                attempt = decode(rows, due_buffers)
            exchange.acknowledge(packets[rows], attempt)
            used[rows] = number
            if due_buffers is not buffers:
                buffers.put(rows[~attempt.ok], due_buffers, ~attempt.ok)


class IncrementalRedundancy(Chase):
    """Incremental redundancy: sends the code's redundancy versions in turn."""

    blocks = ("turbo-decoder", "harq-receiver", "nr-ldpc-decoder")
    incremental = True


def plain_decode(
    code: hwmodel.MotherCode, buffers: Soft, meter: hwmodel.Meter, **options: Any
) -> hwmodel.Attempt:
    """Decode, and charge the packets for it."""
    return meter.charge(code.decode(buffers, **options))
