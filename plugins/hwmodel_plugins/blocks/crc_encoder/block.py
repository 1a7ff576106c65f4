"""The block `crc-encoder`; docs/blocks/encoders.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

import hwmodel
from hwmodel import Stream, kernels
from hwmodel_plugins.blocks.frames import FLAG, framed, numbered_draws, words_of
from hwmodel_plugins.blocks.reference import crc_polynomial, reference_rtl
from hwmodel_plugins.blocks.settings import usual_lengths
from hwmodel_plugins.codes.lte_turbo import CrcName

_LONGEST = kernels.BLOCK_SIZES[-1]
_TRANSPORT_BLOCK = 75_376


class CrcEncoderParams(hwmodel.Params):
    """The parameters of `crc-encoder`."""

    crc: CrcName = "24A"
    """The CRC to attach."""
    arithmetic_version: Literal[1] = 1
    """The version of the page that the block follows."""

    @model_validator(mode="after")
    def _check_crc(self) -> Self:
        crc_polynomial(self.crc)
        return self


class CrcEncoder(hwmodel.Block):
    """Passes each message on, followed by its CRC."""

    parameters = CrcEncoderParams
    params: CrcEncoderParams

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`in` and `out` each have a beat for a bit."""
        fields = {"bit": FLAG, "last": FLAG}
        return Stream("in", "in", fields), Stream("out", "out", fields)

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Encode each message of a frame."""
        messages, name = words_of(inputs, "in.bit"), str(self.params.crc)
        return framed("out.bit", [np.r_[bits, kernels.crc(bits, name)] for bits in messages])

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Messages of the usual lengths, each with a short one behind it, and corners."""
        lengths = [*[100] * request.frames, *usual_lengths(_LONGEST), _TRANSPORT_BLOCK]
        for length, draws in zip(lengths, numbered_draws(request.seed, 0), strict=False):
            bits = draws.bits("message", length)[0]
            yield _frame(f"{length} bits, and then a few", [bits, 1 - bits[:3]])
        yield _frame("zeros, and ones", [np.zeros(40, int), np.ones(40, int), np.zeros(40, int)])
        yield _frame("a one in each place", [*np.eye(48, dtype=int)])

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Each row is one message."""
        return (framed("in.bit", [row["in.bit"]]) for row in capture.inputs("in", {"bit": FLAG}))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/crc_encoder."""
        parameters = {"POLYNOMIAL": crc_polynomial(self.params.crc)}
        return reference_rtl("crc_encoder", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The bits of the messages."""
        return len(frame["in.bit"])


def _frame(label: str, messages: Sequence[NDArray[Any]]) -> hwmodel.Stimulus:
    return hwmodel.Stimulus(label, framed("in.bit", messages))
