"""The block `rsc-decoder`; docs/blocks/rsc-decoder.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.in_the_loop import TrellisCall
from hwmodel_plugins.blocks.parts import code_experiment, decoder_params
from hwmodel_plugins.blocks.rsc_decoder.stimuli import RscStimuli, frame_of
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import held_settings, runs_of, usual_lengths
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.blocks.turbo_decoder.block import modulo_notes
from hwmodel_plugins.blocks.variations import SCALINGS, TRELLIS
from hwmodel_plugins.codes.rsc import MAX_K, Rsc, RscParams

LENGTH = Format(17, signed=False)
_CAPTURED = 48


class RscDecoderParams(RscParams):
    """Those of the code `rsc`. `k` and `terminated` are those of most frames."""

    k_max: int | None = Field(None, ge=1, le=MAX_K)
    """The largest K that the hardware takes. By default `k`."""
    prior_input: bool = False
    """Whether the stream `in` has the field `prior`."""

    @model_validator(mode="after")
    def _resolve_size(self) -> Self:
        self.k_max = self.k_max or self.k
        if self.k_max < self.k:
            raise hwmodel.InputError(f"k = {self.k} is above k_max = {self.k_max}.")
        return self


class RscDecoder(BlockWithSettings):
    """A soft-in soft-out decoder of a recursive systematic code, with parity outputs."""

    parameters = RscDecoderParams
    params: RscDecoderParams
    takes_traffic = True
    variations = TRELLIS | hwmodel.Variations({"scaling": SCALINGS})

    def __init__(self, params: RscDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self.options, self.trellis = params.options("fixed"), params.trellis()
        self.signals = params.formats.resolve(params.normalisation)
        self.k_max = params.k_max or params.k
        self._decoder(params.k, params.terminated).plan(params.prior_input)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take every parameter from the codes that the link decodes with."""
        return decoder_params(parts, "rsc-decoder", by_frame=("k", "terminated"))

    def experiment(self) -> dict[str, Any]:
        """The code `rsc` with BPSK over AWGN."""
        return code_experiment("rsc", self.params, RscParams, 0.1)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`."""
        given = dict.fromkeys(("systematic", "parity"), self.signals.llr)
        soft = dict.fromkeys(given, self.signals.posterior)
        if self.params.prior_input:
            given["prior"] = self.signals.prior
        return (
            Stream("cfg", "in", {"k": LENGTH, "terminated": FLAG}),
            Stream("in", "in", given),
            Stream("out", "out", soft | {"bit": FLAG, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        k = frame_length(inputs, self.k_max)
        codes = np.stack([inputs["in.systematic"], inputs["in.parity"]], axis=1).ravel()
        prior = inputs["in.prior"][:k] if self.params.prior_input else None
        decoder = self._decoder(k, bool(inputs["cfg.terminated"][0]))
        soft = decoder.decode(codes, prior=prior, raw=True).coded_soft
        assert soft is not None
        return {
            "out.systematic": soft[0::2],
            "out.parity": soft[1::2],
            "out.bit": (soft[0::2] < 0).astype(np.uint8),
            "out.last": last_flags(len(soft) // 2),
        }

    def run_decoder(
        self, code: hwmodel.Code, request: hwmodel.DecodeRequest, play: hwmodel.Play
    ) -> hwmodel.Decoded:
        """Send the design the link's K, and whether there is a tail, with each frame."""
        assert isinstance(code, Rsc)
        if code.params.trellis() != self.trellis:
            raise hwmodel.InputError("its polynomials are not those of the experiment's code.")
        fields, params = ("systematic", "parity"), self.params
        call = TrellisCall(request, request.kernel or code.decoder, self.signals, params.llr_gain)
        settings = {"k": code.k, "terminated": int(code.params.terminated)}
        inputs, tallies = call.inputs(fields, params.prior_input, settings)
        frame_length({key: rows[0] for key, rows in inputs.items()}, self.k_max)
        return call.decoded(play(inputs, {"out": code.n // 2}), fields, request.raw, tallies, 1)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Noisy codewords, corners, many lengths, and changes of settings."""
        params = self.params
        prior = self.signals.prior if params.prior_input else None
        source = RscStimuli(self.trellis, self.signals.llr, prior, params.llr_gain, request.seed)
        yield from source.all(params, self.k_max, request.frames)
        yield from source.changes(self.k_max, held_settings(request))

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """The usual lengths, and both kinds of end."""
        return {"cfg.k": usual_lengths(self.k_max), "cfg.terminated": (0, 1)}

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterator[hwmodel.Stimulus]:
        """Some of the frames that the link's decoders saw, of both kinds."""
        for name in ("rsc terminated", "rsc open"):
            for label, row in spread(list(rows_of(traffic, name)), _CAPTURED):
                k = len(row["prior"])
                prior = row["prior"] if self.params.prior_input else None
                seen = {"out.systematic": row["soft"][0::2], "out.parity": row["soft"][1::2]}
                inputs = frame_of(k, row["llr"], prior, 0)
                yield hwmodel.Stimulus(f"K = {k}: traffic at {label}", inputs, seen)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Codewords of `k` bits."""
        params, fields = self.params, dict.fromkeys(("systematic", "parity"), self.signals.llr)
        steps = params.k + self.trellis.memory * params.terminated
        cfg = {"cfg.k": params.k, "cfg.terminated": int(params.terminated)}
        return (llr | cfg for llr in capture.inputs("in", fields, steps, params.llr_gain))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/rsc_decoder."""
        trellis, options, signals = self.trellis, self.options, self.signals
        steps = self.k_max + trellis.memory
        window, training = options.window or steps, options.training
        if window + training >= steps:
            # Every training run starts from the frame's end, which is the same as no windows.
            window, training = steps, 0
        if training > window:
            raise reference.unsupported("rsc-decoder", "a training run longer than the window")
        parameters: dict[str, int | str] = {
            **reference.trellis_parameters(trellis),
            "K_MAX": self.k_max,
            "WINDOW": window,
            "TRAINING": training,
            "HAS_PRIOR": int(self.params.prior_input),
            **reference.format_parameters("LLR", signals.llr, rounds=False),
            **reference.format_parameters("PRIOR", signals.prior, rounds=False),
            **reference.format_parameters("EXT", signals.extrinsic),
            **reference.format_parameters("METRIC", signals.metric),
            **reference.format_parameters("POST", signals.posterior),
            **reference.correction_parameters(options.staircase()),
            **reference.scaling_parameters(options.scaling),
        }
        del parameters["SCALE_ENTRIES"]
        ties = {} if self.params.prior_input else {"in_prior_i": 0}
        return reference.reference_rtl("rsc_decoder", self.streams, parameters, ties=ties)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """K, with no tail."""
        return int(frame["cfg.k"][0])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow eight cycles for each step."""
        return 8 * self.k_max + 10_000

    def notes(self) -> list[str]:
        """Say whether modulo metrics are wide enough for every input, and every length."""
        return modulo_notes(self._decoder(1, False), self.params.prior_input)

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how long the frames are, and how they end."""
        ends = runs_of(int(frame["cfg.terminated"][0]) for frame in frames)
        return f"{length_coverage(frames, self.k_max)}; cfg.terminated = {ends}"

    def _decoder(self, k: int, terminated: bool) -> kernels.Decoder:
        return kernels.Decoder(kernels.Wiring.single(self.trellis, k, terminated), self.options)


def frame_length(inputs: hwmodel.Values, most: int) -> int:
    """Return the K of a frame's one beat on `cfg`."""
    given = inputs["cfg.k"]
    if len(given) != 1 or not 1 <= given[0] <= most:
        raise hwmodel.InputError(
            f"a frame has 1 beat on cfg, with k from 1 to {most}, not {given[:4].tolist()}."
        )
    return int(given[0])


def length_coverage(frames: Sequence[hwmodel.Values], k_max: int) -> str:
    """Say which K some frames have, of those that the hardware takes."""
    lengths = {int(frame["cfg.k"][0]) for frame in frames}
    return f"{len(lengths)} of the {k_max} lengths, from K = {min(lengths)} to {max(lengths)}"
