"""The block `nr-ldpc-encoder`; docs/blocks/nr-ldpc-encoder.md defines it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

import hwmodel
from hwmodel import Stream
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, framed, numbered_draws
from hwmodel_plugins.blocks.nr_codes import (
    NrBlock,
    NrSizes,
    PerBeat,
    cfg_inputs,
    code_block,
    widened,
)
from hwmodel_plugins.blocks.parts import require_modelled
from hwmodel_plugins.blocks.settings import Settings, changes, held_settings
from hwmodel_plugins.nr.base_graphs import CORE_ROWS, DROPPED_COLUMNS, ROWS


class NrLdpcEncoderParams(NrSizes):
    """The parameters of `nr-ldpc-encoder`."""

    layers: int | None = None
    """The rows that most frames use. By default all."""
    values_per_beat: PerBeat = 16
    """On the reference RTL's `in` and `out`."""
    arithmetic_version: Literal[1] = 1
    """The version of the page that the block follows."""

    @model_validator(mode="after")
    def _resolve_layers(self) -> Self:
        self.layers = ROWS[self.bg] if self.layers is None else self.layers
        if problem := self.problem(self.usual()):
            raise hwmodel.InputError(problem.removeprefix("cfg."))
        return self

    def usual(self) -> Settings:
        """Return the settings of most frames."""
        return self.model_dump(include={*NrLdpcEncoder.settings})


class NrLdpcEncoder(NrBlock):
    """The LDPC encoder of 5G NR, with the graph, the size and the rows chosen for each frame."""

    parameters = NrLdpcEncoderParams
    params: NrLdpcEncoderParams
    settings = ("bg", "z", "layers")
    variations = hwmodel.Variations(dict.fromkeys(("bg", "values_per_beat"), ()))

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the code block from the experiment's code."""
        require_modelled(parts, "nr-ldpc-encoder", "code")
        code = parts["code"]
        return {"bg": code.block.bg, "z": code.block.z, "layers": len(code.decoder.graph.layers)}

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and the bits of the information columns, then the columns from the third on."""
        return (
            self.cfg,
            Stream("in", "in", {"bit": FLAG}),
            Stream("out", "out", {"bit": FLAG, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Encode one frame."""
        block, bits = code_block(cfg := self.beat(inputs)), inputs["in.bit"].astype(np.uint8)
        if len(bits) != block.k:
            raise hwmodel.InputError(f"this frame needs {block.k} values on in, not {len(bits)}.")
        word = block.encode(bits[:, None], cfg["layers"])
        return framed("out.bit", word[DROPPED_COLUMNS * block.z :].T)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Random and constant frames, every code, every count of rows, and each change."""
        params, held, draws = self.params, held_settings(request), numbered_draws(request.seed, 0)
        small = {"bg": 1, "z": params.small_z}
        walk = {"bg": (1, 2), "z": (2, params.small_z), "layers": (CORE_ROWS, CORE_ROWS + 2)}
        listed: list[Settings] = [
            {"bg": bg, "z": z, "layers": ROWS[bg]} for bg, z in params.codes()
        ]
        listed += [small | {"layers": rows} for rows in range(CORE_ROWS, ROWS[1])]
        distinct = {str(cfg | held): cfg | held for cfg in map(dict, listed)}.values()
        usual = {**params.usual(), **held}
        for cfg in [*[usual] * request.frames, *distinct, *changes(walk, held)]:
            if not params.problem(cfg):
                yield _frame("random", cfg, next(draws).bits("source", code_block(cfg).k)[0])
        places = np.arange(code_block(usual).k)
        patterns = {"zeros": places < 0, "ones": places >= 0, "the last bit": places == places[-1]}
        yield from (_frame(label, usual, bits.astype(int)) for label, bits in patterns.items())

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The bits of the information columns, fillers included."""
        cfg = self.params.usual()
        frames = capture.inputs("in", {"bit": FLAG}, code_block(cfg).k)
        return (bits | cfg_inputs(cfg) for bits in frames)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nr_ldpc_encoder."""
        per_beat = self.params.values_per_beat
        parameters = {"Z_MAX": self.params.z_max, "PER_BEAT": per_beat}
        return widened(
            reference.reference_rtl("nr_ldpc_encoder", self.streams, parameters), per_beat
        )

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The bits of the information columns."""
        return len(frame["in.bit"])


def _frame(label: str, cfg: Settings, bits: Any) -> hwmodel.Stimulus:
    name = "graph {bg}, Z = {z}, {layers} rows: ".format_map(cfg)
    return hwmodel.Stimulus(name + label, {**cfg_inputs(cfg), "in.bit": bits})
