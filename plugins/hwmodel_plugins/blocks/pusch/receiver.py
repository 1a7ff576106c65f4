"""The block `pusch-receiver`; docs/blocks/pusch-receiver.md defines it."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, Part
from hwmodel_plugins.blocks.bin_parts import NO_SIZES
from hwmodel_plugins.blocks.harq_receiver.block import HarqReceiver, HarqReceiverParams
from hwmodel_plugins.blocks.pusch import subframes, transport
from hwmodel_plugins.blocks.pusch.front_end import front_end
from hwmodel_plugins.blocks.pusch.params import (
    GRANT_BITS,
    PuschParams,
    of_experiment,
    of_transport,
)
from hwmodel_plugins.blocks.pusch.stage import VARIATIONS, illegal_codes, pusch_rtl
from hwmodel_plugins.blocks.pusch.transport_check import TransportCheck
from hwmodel_plugins.blocks.variations import TURBO
from hwmodel_plugins.codes.lte_transport_params import TransportFormats
from hwmodel_plugins.lte.segmentation import CRC_BITS
from hwmodel_plugins.modulators.pusch.params import PuschFormats

# By probe, how the names of its wires start.
_WIRES = {
    "estimator_noise": "noise",
    "equaliser_out": "equalised",
    "equaliser_quality": "quality",
    "idft_out": "symbol",
    "demapper_out": "llr",
    "descrambler_out": "descrambled",
}


class PuschReceiverFormats(PuschFormats, TransportFormats):
    """The modulator's formats, and the code's."""


class PuschReceiverParams(PuschParams, HarqReceiverParams):
    """The parameters of `pusch-receiver`: those of the stages and of `harq-receiver`."""

    tbs: int | None = Field(None, ge=1, le=100_000)
    """The payload bits of captures and of the first frame."""
    rv: int = Field(0, ge=0, le=3)
    """The redundancy version of captures."""
    formats: PuschReceiverFormats = Field(default_factory=PuschReceiverFormats)  # type: ignore[assignment]
    """The formats of the signals from samples to demapped, and from llr to posterior."""

    def llr_format(self) -> Format:
        """Return the format of the descrambled values."""
        return self.formats.llr.resolve(self.formats.resolve(self.normalisation).llr)

    def code_block_sizes(self, tbs: int | None = None) -> transport.Sizes:
        """Return the code blocks of a payload, by default of `tbs` or `k`, if they fit."""
        tbs = tbs or self.tbs or self.k - CRC_BITS
        sizes = transport.sizes_of(tbs)
        if sizes[-1][0] > self.k_max or len(sizes) > self.processes:
            raise hwmodel.InputError(
                f"tbs = {tbs} needs k_max = {sizes[-1][0]} and processes = {len(sizes)} at least, "
                "as each code block has a soft buffer."
            )
        return sizes

    @model_validator(mode="after")
    def _check_payload(self) -> Self:
        self.code_block_sizes()
        return self


class PuschReceiver(hwmodel.ComposedBlock):
    """The uplink receiver of an eNB, from I/Q samples to the CRC of the transport block."""

    parameters = PuschReceiverParams
    trial_params: ClassVar[Mapping[str, Any]] = {"n_prb": 1, "allocations": [], "k_max": 48}
    params: PuschReceiverParams
    takes_traffic = True
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"sizes": "all"}
    variations = TURBO | VARIATIONS

    def __init__(self, params: PuschReceiverParams, setup: hwmodel.Setup) -> None:
        of_harq = params.model_dump(mode="json", include={*HarqReceiverParams.model_fields})
        of_harq["formats"] = params.formats.model_dump(include={*TransportFormats.model_fields})
        self._harq = HarqReceiver(
            HarqReceiverParams(**of_harq), hwmodel.Setup("harq-receiver", "fixed")
        )
        parts = {**front_end(params), **self._harq.parts}
        parts["combiner"] = Part(parts["combiner"].block, {"cfg": "cfg", "in": "descrambler.out"})
        check = TransportCheck(params.formats.resolve(params.normalisation).posterior)
        parts["transport"] = Part(check, {"cfg": "cfg", "in": "decoder.out"})
        outputs = {"out": "decoder.out", "block": "check.out", "status": "transport.out"}
        super().__init__(params, setup, parts, outputs)
        self.arithmetic_version = params.arithmetic_version
        self.sample_rate_hz = params.carrier.sample_rate_hz

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the stages from the modulator, and the rest from the code."""
        values = of_transport(parts, of_experiment(parts, "pusch-receiver"))
        harq = HarqReceiver.params_for(parts)
        formats = values["formats"] | harq["formats"]
        return values | harq | {"formats": formats, "tbs": parts["code"].k}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Transport blocks over random channels, with retransmissions and with several blocks."""
        return transport.TransportStimuli(self.params, request).all()

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """All transmissions of some packets, with the LLRs and the buffers that the link held."""
        return transport.captured(self.params, traffic)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The values are samples, of subframes with the grant and the payload of the parameters."""
        grant = {f"grant.{name}": value for name, value in self.params.grant().items()}
        for given in self.parts["fft"].block.from_capture(capture):
            samples = {key: codes for key, codes in given.items() if key.startswith("in.")}
            yield samples | grant | self._code_blocks()

    def from_iq(self, iq: NDArray[np.complex128]) -> Iterable[hwmodel.Values]:
        """Each subframe is the first transmission of a transport block of `tbs` bits."""
        frames = list(subframes.of_recording(self.params, iq))
        if self.params.tbs is None:
            raise hwmodel.InputError(
                "tbs is missing. Give the payload's size, as in --set tbs=600."
            )
        return [given | self._code_blocks() for given in frames]

    def crc_ok(self, frame: hwmodel.Values) -> bool | None:
        """That of the frame's last transport block."""
        return bool(frame["status.ok"][-1])

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/pusch_receiver, which holds those of the parts."""
        harq = self._harq.reference_rtl()
        parameters = dict(harq.parameters)
        for name in self.parts.keys() - {*self._harq.parts, "transport"}:
            parameters |= self.parts[name].block.reference_rtl().parameters
        probes = {
            stream.name: hwmodel.ProbePorts(
                [f"{wire}_valid", f"{wire}_ready"],
                {name: f"{wire}_{name}" for name in stream.fields},
            )
            for stream in self.streams
            if (wire := _WIRES.get(stream.name))
        }
        buffer = harq.probes["combiner_out"]
        probes["combiner_out"] = dataclasses.replace(
            buffer,
            valid=[f"u_harq.{wire}" for wire in buffer.valid],
            fields={name: f"u_harq.{wire}" for name, wire in buffer.fields.items()},
        )
        return pusch_rtl(
            "pusch_receiver", self.streams, dict(sorted(parameters.items())), probes=probes
        )

    def bins(self) -> Mapping[str, str | None]:
        """Those of the parts."""
        return {**super().bins(), **NO_SIZES, **illegal_codes("grant", GRANT_BITS)}

    def _code_blocks(self) -> dict[str, NDArray[Any]]:
        params = self.params
        settings = {"rv": params.rv, "fresh": 1, "iterations": params.iterations}
        return transport.code_blocks(params.code_block_sizes(), params.grant(), **settings)
