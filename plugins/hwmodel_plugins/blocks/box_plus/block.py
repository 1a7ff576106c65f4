"""The block `box-plus`; docs/blocks/box-plus.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.box_plus.bins import BoxPlusBins
from hwmodel_plugins.blocks.parts import require_modelled
from hwmodel_plugins.blocks.variations import BOX_PLUS
from hwmodel_plugins.codes.formats import LlrFormat
from hwmodel_plugins.combiners.messages import BoxPlusRule

_EXHAUSTIVE_BITS = 8
_RANDOM_PAIRS = 4096


class BoxPlusParams(BoxPlusRule):
    """The parameters of `box-plus`."""

    formats: LlrFormat = Field(default_factory=LlrFormat)
    """The format of llr, which both inputs and the output have."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the block follows."""

    @model_validator(mode="after")
    def _resolve_format(self) -> Self:
        self.unit(self.formats.resolve())
        return self


class BoxPlusBlock(hwmodel.Block):
    """The LLR of the sum of two bits, by any hardware rule."""

    parameters = BoxPlusParams
    variations = BOX_PLUS

    def __init__(self, params: BoxPlusParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._format = params.formats.resolve()
        self._unit = params.unit(self._format)
        self._bins = BoxPlusBins(self._unit, self._format)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the rule and the format of the combiner's messages."""
        require_modelled(parts, "box-plus", "link", "combiner")
        combiner, code = parts["combiner"], parts["link"].mother_codes()[0]
        message = combiner.params.formats.resolve(code.formats["buffer"])
        return dict(combiner.params.box_plus.model_dump()) | {"formats": {"llr": message}}

    def experiment(self) -> dict[str, Any]:
        """Network-coded Chase combining of short packets, with one retransmission."""
        rule = self.params.model_dump(include={*BoxPlusRule.model_fields})
        return {
            "link": {"name": "harq", "retransmissions": 1},
            "code": {"name": "lte-transport", "tbs": 104, "g": 320, "iterations": 4},
            "combiner": {"name": "nc-cc", "box_plus": rule, "formats": {"message": self._format}},
            "modulator": "16qam",
            "channel": "awgn",
            "sweep": {"snr_db": [3.0, 6.0]},
            "signoff": {"target": 0.1},
        }

    @property
    def streams(self) -> tuple[hwmodel.Stream, ...]:
        """`in` with `a` and `b`, and `out` with `y`."""
        return (
            hwmodel.Stream("in", "in", {"a": self._format, "b": self._format}),
            hwmodel.Stream("out", "out", {"y": self._format}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Combine each pair."""
        return {"out.y": self._unit.raw(inputs["in.a"], inputs["in.b"])}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Every pair for a narrow format, and else corners and random pairs."""
        word = self._format
        if word.bits <= _EXHAUSTIVE_BITS:
            codes = np.arange(word.min_code, word.max_code + 1)
            for code in codes.tolist():
                yield self._pairs(f"a = {code}, every b", np.full_like(codes, code), codes)
            return
        near = np.arange(-4, 5)
        corners = np.concatenate([word.min_code + near, near, word.max_code + near])
        yield self._pairs("corners", *np.meshgrid(corners, corners))
        edges = np.array([self._unit.offset_code, *(below for below, _ in self._unit.stairs)])
        # With a magnitude m, sums and differences of these fall on each side of every edge.
        edge, step, m = np.meshgrid(edges[:: -(-len(edges) // 64)], near, [1, 9, int(edges.max())])
        yield self._pairs("edges", np.stack([m, -m]), np.stack([edge + step + m, edge + step - m]))
        for frame in range(request.frames):
            words = hwmodel.Draws(request.seed, 0.0, [frame]).words("pairs", 3 * _RANDOM_PAIRS)
            a, b, scale = words.reshape(3, -1).astype(np.int32)
            shift = 32 - word.bits + scale % (word.bits - 1)
            yield self._pairs("random, of every size", a >> shift, b >> shift)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/box_plus."""
        parameters: dict[str, int | str] = {
            **reference.format_parameters("LLR", self._format),
            **reference.box_plus_parameters(self._unit),
        }
        for idle in ("LLR_F", "LLR_OVERFLOW"):
            del parameters[idle]
        return reference.reference_rtl("box_plus", self.streams, parameters)

    def patience(self, inputs: hwmodel.Values) -> int:
        """A pipeline of any likely depth."""
        return 100

    def bins(self) -> Mapping[str, str | None]:
        """Signs, ties, both limits of the magnitude, and each side of each correction step."""
        return self._bins.declared()

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return self._bins.hits(frame["in.a"], frame["in.b"])

    def directed(
        self, missing: Set[str], request: hwmodel.StimulusRequest
    ) -> Iterable[hwmodel.Stimulus]:
        """One pair for each missing bin."""
        a, b = self._bins.witnesses(missing)
        return [self._pairs("directed at missing bins", a, b)] if len(a) else []

    def _pairs(self, label: str, a: NDArray[Any], b: NDArray[Any]) -> hwmodel.Stimulus:
        low, high = self._format.min_code, self._format.max_code
        return hwmodel.Stimulus(
            label, {"in.a": a.clip(low, high).ravel(), "in.b": b.clip(low, high).ravel()}
        )
