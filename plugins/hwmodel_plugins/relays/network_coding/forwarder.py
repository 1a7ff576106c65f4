"""What `soft-nc` and `hard-nc` share: indices on 16QAM, and the way back to LLRs."""

import dataclasses
from abc import abstractmethod
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import puncturing
from hwmodel_plugins.codes.formats import resolve
from hwmodel_plugins.relays.network_coding import labels, source_decoder
from hwmodel_plugins.relays.network_coding.demapper import index_costs
from hwmodel_plugins.relays.network_coding.design import Design, grouped

_MESSAGE = Format(8, 2, overflow="symmetric")
_COST = Format(6, 2, signed=False, overflow="saturate")
_MAX_COST_BITS = 16


class BroadcastFormats(hwmodel.Params):
    """The formats of the relay's LLRs, and of the demapper's output at a receiver."""

    message: FormatSpec = Field(default_factory=FormatSpec)
    cost: FormatSpec = Field(default_factory=FormatSpec)

    def resolve_broadcast(self) -> tuple[Format, Format]:
        """Fill in the defaults, and return `message` and `cost`."""
        message, cost = resolve(self.message, "message", _MESSAGE), self.cost.resolve(_COST)
        kernels.log_map_table(message.fraction)
        if "wrap" in (message.overflow, cost.overflow):
            raise hwmodel.InputError("formats.message and formats.cost must saturate, not wrap.")
        if cost.signed or not 2 <= cost.bits <= _MAX_COST_BITS:
            raise hwmodel.InputError(
                f"formats.cost = {cost} must be unsigned and have 2 to {_MAX_COST_BITS} bits."
            )
        return message, cost


class BroadcastParams(hwmodel.Params):
    """The parameters of both relays."""

    limit: float = Field(25.0, ge=1, le=80)
    """The largest magnitude of an LLR at the relay."""
    formats: BroadcastFormats = Field(default_factory=BroadcastFormats)
    """The formats of message and cost, for fixed point."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic and of the designs that the relay follows."""

    @model_validator(mode="after")
    def _resolve_broadcast(self) -> Self:
        self.formats.resolve_broadcast()
        return self


class IndexForwarder(hwmodel.Forwarder):
    """Sends an index for each of some places of the codeword. A subclass finds the indices."""

    def __init__(
        self,
        request: hwmodel.ForwardRequest,
        params: BroadcastParams,
        levels: int,
        rule: source_decoder.Rule,
        by_bits: bool = False,
    ) -> None:
        code = request.code
        if code.llr_gain != 1:
            raise hwmodel.InputError("code.llr_gain must be 1, as the relay needs true LLRs.")
        self._levels, self._rule, self._by_bits, self._limit = levels, rule, by_bits, params.limit
        self.sent = puncturing.matched(code, request.symbols * len(labels.digits(levels)))
        """The place in the codeword of each index."""
        heard, rank = np.unique(self.sent, return_inverse=True)
        self._ranks = np.full(code.n, -1)
        self._ranks[heard] = np.arange(len(heard))
        places = (rank[:, None] + len(heard) * np.arange(levels)).ravel()
        self._route = kernels.Route(levels * len(heard), places)
        self.format: Format | None = None
        self._sums: Format | None = None
        self._cost: Format | None = None
        signed = None
        if code.input_formats:
            self.format, cost = params.formats.resolve_broadcast()
            self._cost = cost
            signed = dataclasses.replace(cost, bits=cost.bits + 1, signed=True)
            bits = cost.bits - cost.fraction + self.format.fraction + 3
            self._sums = Format(min(max(bits, 3), kernels.MAX_BITS), self.format.fraction)
        self._quantiser = kernels.Accumulator(signed, self._sums, signals=("", "relay.cost_sum"))
        self._stored: dict[float, dict[str, NDArray[Any]]] = {}

    @abstractmethod
    def design(self, snr_db: float) -> Design:
        """Return the design for a sweep value."""

    def stored(self, snr_db: float) -> dict[str, NDArray[Any]]:
        """Return the design's tables in this arithmetic."""
        if snr_db not in self._stored:
            self._stored[snr_db] = self.design(snr_db).tables(self.format)
        return self._stored[snr_db]

    def modulate(self, indices: NDArray[np.uint8], snr_db: float) -> NDArray[np.complex64]:
        """Return the symbols for the `(n, exchanges)` indices of a whole codeword."""
        return self.design(snr_db).points.take(grouped(indices[self.sent], self._levels)).T

    def estimate(self, snr_db: float, reception: hwmodel.Reception, meter: hwmodel.Meter) -> Soft:
        """Demap, add up what was repeated, and decode each index."""
        design, frames = self.design(snr_db), len(reception.samples)
        sums = Soft.zeros(frames, self._route.size, self._sums)
        given = index_costs(design, reception, self._by_bits)
        hwmodel.observe("relay.cost", self._cost, given)
        tallies = self._quantiser.add(sums, given, self._route)
        meter.count({"cost": tallies.get("llr")})
        costs = sums.panel.reshape(self._levels, -1, sums.panel.shape[1])
        format = self.format
        llr = source_decoder.estimate(
            self._rule, costs, self.stored(snr_db), format.fraction if format else None
        )
        if format:
            exact, grid = llr[:, :frames], format.fraction
            hwmodel.observe("relay.message", format, exact, fraction=grid, place="source decoder")
            llr = llr.clip(-format.max_code, format.max_code)
        return Soft.unchecked(llr.T[:frames], format).at(self._ranks)

    def notes(self) -> list[str]:
        """Say if the format holds less than the limit."""
        if not self.format or self._limit <= (most := self.format.max_code * self.format.step):
            return []
        return [
            f"relay.limit = {self._limit:g} is over the {most:g} that relay.formats.message = "
            f"{self.format} holds, so the limit is {most:g} in fixed point."
        ]

    def tables(self, snr_db: float) -> dict[str, Any]:
        """Give the design, with integer codes in fixed point."""
        design = self.design(snr_db)
        stored = {name: table.tolist() for name, table in self.stored(snr_db).items()}
        return stored | {"labels": design.labels, "amplitude": design.amplitude}
