"""The block `nb-ldpc-relay`; docs/blocks/nb-ldpc-relay.md defines it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import hwmodel
from hwmodel import Part, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.nb_ldpc_buffer.block import NbLdpcBuffer, NbLdpcBufferParams
from hwmodel_plugins.blocks.nb_ldpc_relay import stimuli
from hwmodel_plugins.blocks.nb_ldpc_relay.information import VERDICT, Information
from hwmodel_plugins.codes.lte_turbo import CrcName
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams

_BUFFER_PROBE = hwmodel.ProbePorts(["sums_valid", "sums_ready"], {"llr": "sums_llr"})


class NbLdpcRelayParams(NbLdpcBufferParams):
    """The parameters of `nb-ldpc-relay`: those of its soft buffer, its decoder and its CRC."""

    crc: CrcName = "16"
    """The CRC that ends the information bits."""
    early_stop: Literal["none", "syndrome"] = "syndrome"
    """Whether a decode ends when its decisions satisfy every check."""
    lanes: int | None = Field(None, ge=1)
    """The costs that the reference RTL's check node makes in a cycle, as in `nb-ldpc-decoder`."""


class NbLdpcRelay(hwmodel.ComposedBlock):
    """A decode-and-forward relay: the soft buffer, the decoder, a CRC check and the encoder."""

    parameters = NbLdpcRelayParams
    trial_params: ClassVar[Mapping[str, Any]] = {"q": 8, "symbols": 16}
    params: NbLdpcRelayParams

    def __init__(self, params: NbLdpcRelayParams, setup: hwmodel.Setup) -> None:
        self._buffer = NbLdpcBuffer(params, hwmodel.Setup("nb-ldpc-buffer", "fixed"))
        check = hwmodel.create("block", "crc-check", crc=params.crc, formats={"llr": VERDICT})
        if (k := self._buffer.code.k) <= kernels.crc_length(str(params.crc)):
            raise hwmodel.InputError(
                f"the code's k = {k} bits leave no payload beside the CRC {params.crc}. "
                "Raise k, or choose a shorter crc."
            )
        of_code = params.model_dump(mode="json", include={*NbLdpcParams.model_fields})
        shape = {"lanes": params.lanes, "costs_per_beat": params.costs_per_beat}
        decoder = hwmodel.create("block", "nb-ldpc-decoder", **of_code, **shape)
        encoder = hwmodel.create("block", "nb-ldpc-encoder", **of_code)
        parts = {
            "buffer": Part(self._buffer, {"cfg": "cfg", "in": "in"}),
            "decoder": Part(decoder, {"cfg": "cfg", "in": "buffer.out"}),
            "information": Part(Information(self._buffer.code), {"in": "decoder.out"}),
            "encoder": Part(encoder, {"in": "information.out"}),
            "check": Part(check, {"in": "information.bits"}),
        }
        super().__init__(params, setup, parts, {"out": "encoder.out", "status": "check.out"})
        self.arithmetic_version = params.arithmetic_version

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Those of the soft buffer with few iterations, and packets that pass and fail."""
        most, few = self.params.iterations, itertools.cycle([1, 2, 2, 1, 3])
        heard = stimuli.packets(self._buffer, str(self.params.crc), request)
        for label, inputs, counts in itertools.chain(
            ((frame.label, frame.inputs, few) for frame in self._buffer.stimuli(request)),
            ((label, inputs, itertools.repeat(most)) for label, inputs in heard),
        ):
            own = [request.constants.get("cfg.iterations", next(counts)) for _ in inputs["cfg.rv"]]
            yield hwmodel.Stimulus(label, {**inputs, "cfg.iterations": np.array(own)})

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The costs of first transmissions, of version 0."""
        iterations = {"cfg.iterations": self.params.iterations}
        return ({**given, **iterations} for given in self._buffer.from_capture(capture))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nb_ldpc_relay, which holds those of the parts."""
        parameters: dict[str, Any] = {}
        for name in ("buffer", "decoder", "encoder"):
            parameters |= self.parts[name].block.reference_rtl().parameters
        del parameters["BITS"], parameters["BIT_LLRS"]
        code, per_beat = self._buffer.code, int(parameters["PER_BEAT"])
        is_information = np.isin(np.arange(code.matrix.n), code.information).astype(int)
        parameters["INFORMATION"] = reference.packed(is_information.tolist(), 1)
        parameters["CRC_POLYNOMIAL"] = reference.crc_polynomial(str(self.params.crc))
        probes = {"buffer_out": _BUFFER_PROBE} if per_beat == 1 else {}
        rtl = reference.reference_rtl("nb_ldpc_relay", self.streams, parameters, probes=probes)
        return reference.with_beats(rtl, {"in": per_beat})

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The information bits of each decode."""
        return len(frame["cfg.rv"]) * self._buffer.code.k

    def bins(self) -> Mapping[str, str | None]:
        """Those of the parts, and the settings that the soft buffer lacks."""
        beyond = {name: why for name, why in self._buffer.bins().items() if why}
        return {**super().bins(), **beyond, "cfg.iterations = 0": "a decode has at least 1"}
