"""The part of `pusch-receiver` that checks the CRC24A of a whole transport block."""

from collections.abc import Iterable

import numpy as np

import hwmodel
from hwmodel import Format, Stream
from hwmodel_plugins.blocks.frames import FLAG, framed, words_of
from hwmodel_plugins.lte.segmentation import CRC_BITS


class TransportCheck(hwmodel.Block):
    """Joins decoded code blocks, without their own CRCs, and checks them as `crc-check` does."""

    def __init__(self, llr: Format) -> None:
        super().__init__(hwmodel.Params(), hwmodel.Setup("transport-check", "fixed"))
        self._check = hwmodel.create("block", "crc-check", crc="24A", formats={"llr": llr})

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` has a beat for each code block, and `out` one for each transport block."""
        cfg = Stream("cfg", "in", {"k": Format(13, signed=False), "ends": FLAG})
        return (cfg, *self._check.streams)

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Check each transport block."""
        if not inputs["cfg.ends"][-1]:
            raise hwmodel.InputError("a frame ends with a code block whose cfg.ends is 1.")
        words, joined, first = words_of(inputs, "in.llr"), [], 0
        for last in np.flatnonzero(inputs["cfg.ends"]).tolist():
            blocks, first = words[first : last + 1], last + 1
            joined.append(np.concatenate([b[:-CRC_BITS] for b in blocks] if blocks[1:] else blocks))
        outputs: hwmodel.Values = self._check.model(framed("in.llr", joined))
        return outputs

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """None: it is tested inside the receiver."""
        return ()
