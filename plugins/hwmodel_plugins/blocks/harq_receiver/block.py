"""The block `harq-receiver`; docs/blocks/harq-receiver.md defines it."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import hwmodel
from hwmodel import Part, kernels
from hwmodel_plugins.blocks.bin_parts import NO_SIZES
from hwmodel_plugins.blocks.harq_receiver import stimuli
from hwmodel_plugins.blocks.parts import harq_decoder_params, require_whole_buffer
from hwmodel_plugins.blocks.reference import reference_rtl
from hwmodel_plugins.blocks.sizes import HardwareTurbo, Sizes
from hwmodel_plugins.blocks.variations import TURBO
from hwmodel_plugins.codes.lte_transport_params import TransportFormats
from hwmodel_plugins.codes.lte_turbo import CrcName

_BUFFER_PROBE = hwmodel.ProbePorts(
    ["buffer_valid", "buffer_ready"], {name: f"buffer_{name}" for name in ("d0", "d1", "d2")}
)


class HarqReceiverParams(HardwareTurbo):
    """The parameters of `harq-receiver`. `k` and `iterations` are those of most frames."""

    processes: int = Field(8, ge=1, le=16)
    """How many soft buffers the hardware holds."""
    crc: CrcName = "24A"
    """The CRC that ends the K bits: "24A" for a lone code block, and "24B" for one of several."""
    early_stop: Literal["none", "crc"] = "crc"
    """Whether the decoder ends a frame as soon as its CRC passes."""
    engines: kernels.Engines = 1
    """How many engines share a half-iteration, each with a segment of the code block."""
    formats: TransportFormats = Field(default_factory=TransportFormats)
    """The formats of llr, buffer, prior, extrinsic, metric and posterior."""


class HarqReceiver(hwmodel.ComposedBlock):
    """The HARQ combiner, the turbo decoder and the CRC check, from received LLRs to an ACK."""

    parameters = HarqReceiverParams
    trial_params: ClassVar[Mapping[str, Any]] = {"k": 40, "k_max": 40}
    params: HarqReceiverParams
    takes_traffic = True
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"sizes": "all"}
    variations = TURBO

    def __init__(self, params: HarqReceiverParams, setup: hwmodel.Setup) -> None:
        signals = params.formats.resolve(params.normalisation)
        self._combiner = hwmodel.create(
            "block",
            "harq-combiner",
            **params.model_dump(include={*Sizes.model_fields, "processes"}),
            formats={"llr": params.formats.llr, "buffer": signals.llr},
        )
        self._decoder = hwmodel.create(
            "block",
            "turbo-decoder",
            **params.model_dump(mode="json", exclude={"processes", "formats"}),
            formats=vars(signals),
        )
        check = hwmodel.create(
            "block", "crc-check", crc=params.crc, formats={"llr": signals.posterior}
        )
        parts = {
            "combiner": Part(self._combiner, {"cfg": "cfg", "in": "in"}),
            "decoder": Part(self._decoder, {"cfg": "cfg", "in": "combiner.out"}),
            "check": Part(check, {"in": "decoder.out"}),
        }
        super().__init__(params, setup, parts, {"out": "decoder.out", "status": "check.out"})
        self.arithmetic_version = params.arithmetic_version

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the decoder and the formats from the experiment's code."""
        params = harq_decoder_params(parts, "harq-receiver")
        require_whole_buffer(parts)
        return params | {"formats": dict(parts["link"].mother_codes()[0].formats)}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Those of the decoder, sent through the combiner, and then those of the combiner."""
        yield from stimuli.of_decoder(self._decoder.params, self.params, request, self.model)
        iterations = request.constants.get("cfg.iterations", 2)
        yield from _decoded(self._combiner.stimuli(request), iterations)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """All transmissions of some packets, with the buffers that the link held."""
        return _decoded(self._combiner.captured(traffic), self.params.iterations)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Each row is a first transmission of a block of `k` bits."""
        iterations = {"cfg.iterations": self.params.iterations}
        return ({**given, **iterations} for given in self._combiner.from_capture(capture))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/harq_receiver, which holds those of the three parts."""
        combiner, decoder, check = (
            part.block.reference_rtl().parameters for part in self.parts.values()
        )
        # The decoder's input is the buffer, and it has neither a prior nor parity outputs.
        shared = {
            name: value
            for name, value in decoder.items()
            if not name.startswith(("LLR_", "HAS_PRIOR", "PARITY_OUT", "CRC_"))
        }
        stops = {"EARLY_STOP": int(self.params.early_stop == "crc")}
        parameters = {**combiner, **shared, **stops, "CRC_POLYNOMIAL": check["POLYNOMIAL"]}
        probes = {"combiner_out": _BUFFER_PROBE}
        return reference_rtl("harq_receiver", self.streams, parameters, probes=probes)

    def bins(self) -> Mapping[str, str | None]:
        """Those of the parts."""
        return {**super().bins(), **NO_SIZES}


def _decoded(
    of_combiner: Iterable[hwmodel.Stimulus], iterations: int
) -> Iterator[hwmodel.Stimulus]:
    """Ask for a decode after each transmission of the combiner's frames."""
    for frame in of_combiner:
        counts = {"cfg.iterations": np.full(len(frame.inputs["cfg.k"]), iterations)}
        seen = {f"combiner_{key}": values for key, values in frame.seen.items()}
        yield dataclasses.replace(frame, inputs={**frame.inputs, **counts}, seen=seen)
