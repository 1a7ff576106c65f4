"""The datapath of `soft-nc`; docs/blocks/soft-nc-relay.md gives the arithmetic."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes.bcjr import MaxStarParams
from hwmodel_plugins.codes.formats import Normalisation, resolve_metric
from hwmodel_plugins.combiners.messages import BoxPlusRule
from hwmodel_plugins.relays.network_coding.forwarder import BroadcastFormats, BroadcastParams

_ENCODER_SIGNALS = {"metric": "relay.metric", "extrinsic": "relay.message"}


class ExactBoxPlus(BoxPlusRule):
    """How box-plus is computed."""

    rule: kernels.BoxPlusRule = "exact"
    """How the magnitude of the result is found."""


class DatapathFormats(BroadcastFormats):
    """The formats of the relay's LLRs and state metrics, and of a receiver's demapper."""

    metric: FormatSpec = Field(default_factory=FormatSpec)


class DatapathParams(MaxStarParams, BroadcastParams):
    """What the relay `soft-nc` and its block share."""

    levels: Literal[2, 4] = 4
    """Q, the levels of the quantiser."""
    algorithm: kernels.Algorithm = "log-map"
    """The soft encoder's rule for max*."""
    normalisation: Normalisation = "modulo"
    """How its fixed-point state metrics stay in range."""
    box_plus: ExactBoxPlus = Field(default_factory=ExactBoxPlus)
    """{ rule, ... } as for the block `box-plus`."""
    formats: DatapathFormats = Field(default_factory=DatapathFormats)
    """The formats of message, metric and cost, for fixed point."""

    @model_validator(mode="after")
    def _resolve_datapath(self) -> Self:
        self.signals()
        return self

    def signals(self) -> tuple[Format, Format]:
        """Return `message` and `metric`."""
        message = self.formats.resolve_broadcast()[0]
        whole = message.bits - message.fraction + 4
        metric = resolve_metric(self.formats.metric, whole, message.fraction, self.normalisation)
        if metric.fraction != message.fraction:
            raise hwmodel.InputError(
                f"formats.metric = {metric} must have the fractional bits of message = {message}."
            )
        return message, metric


class Datapath:
    """Soft encoders for two users, and the box-plus of their outputs."""

    def __init__(self, params: DatapathParams, wiring: kernels.Wiring, fixed: bool) -> None:
        self.format: Format | None
        self.format, metric = params.signals() if fixed else (None, None)
        self.limit = params.limit
        if self.format:
            self.limit = min(math.floor(self.limit / self.format.step + 0.5), self.format.max_code)
        self.options = params.max_star()
        self._encoder = kernels.SoftEncoder(wiring, self.format, self.options, metric)
        self.safe_metric_bits = self._encoder.safe_metric_bits
        self.box_plus = params.box_plus.unit(self.format)

    def __call__(self, llr: Soft, meter: hwmodel.Meter) -> Soft:
        """Turn user A's frames, followed by as many of user B, into the LLRs of the coded sum."""
        given = kernels.mix(self.format, (1.0, llr), signal="relay.message")
        meter.count({"message": given.tally})
        np.clip(given.panel, -self.limit, self.limit, out=given.panel)
        with hwmodel.observed_at("soft encoder"):
            coded, half = self._encoder.encode(given, _ENCODER_SIGNALS), len(llr) // 2
        return self.box_plus.soft(coded[:half], coded[half:])
