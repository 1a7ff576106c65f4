"""The record of why one run of a bench failed."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from hwmodel.hw.dut import encoding
from hwmodel.hw.dut.pins import Pins
from hwmodel.interfaces import Values

ERROR, MISMATCH, HANG, SURPLUS, X = "error", "mismatch", "hang", "surplus beat", "X"
RECORDED = "recorded"
"""The end of a run that only records. It had every beat, and no more."""
CRASH = "crash"

_MISMATCH_KEYS = ("frame", "index", "field", "expected", "actual", "cycle")
_MISMATCH_WORDS = (
    "mismatch in frame {frame} at index {index} of {field}: "
    "expected {expected}, actual {actual}, in cycle {cycle}"
)
_NEGATED_WORDS = "; the whole frame has the opposite sign, and LLR = ln P(0)/P(1)"


@dataclass(frozen=True)
class Failure:
    """Code decides by the kind and the facts. `str` gives the words for a user."""

    kind: str
    words: str
    """As the bench or the simulator printed them."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The `key=value` pairs of the bench's record."""
    is_before_awake: bool = False
    """Whether it was printed before the first reset was over."""
    is_time_limit: bool = False
    """Whether the simulator had to be ended from outside."""

    @property
    def frame(self) -> int | None:
        """The first frame that is affected, if the bench knows it."""
        return self.facts.get("frame")

    @property
    def mismatch(self) -> dict[str, Any] | None:
        """The place and the values of a mismatch."""
        return {key: self.facts[key] for key in _MISMATCH_KEYS} if self.kind == MISMATCH else None

    def in_model_terms(self, pins: Pins, frames: Sequence[Values]) -> Self:
        """Turn a mismatch's beat, wire and words into the model's index, field and codes."""
        if self.kind != MISMATCH:
            return self
        facts = dict(self.facts)
        stream_name, _, wire_name = facts["field"].partition(".")
        stream = next(stream for stream in pins.outputs if stream.name == stream_name)
        wire = next(wire for wire in stream.wires if wire.name == wire_name)
        facts["field"] = f"{stream.name}.{wire.field or wire.marker}"
        if not wire.marker:
            places = stream.places(len(frames[facts["frame"]][stream.stream.keys[0]]))
            facts["index"] = int(places[facts["index"], wire.lane])
        words = np.array([facts["expected"], facts["actual"]])
        codes = encoding.to_codes(words, wire.format, stream.ports.encoding)
        facts["expected"], facts["actual"] = codes.tolist()
        return dataclasses.replace(self, facts=facts)

    def __str__(self) -> str:
        if self.kind != MISMATCH:
            return self.words
        remark = _NEGATED_WORDS if self.facts.get("negated") else ""
        return _MISMATCH_WORDS.format(**self.facts) + remark
