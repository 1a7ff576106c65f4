"""The block `nc-harq-decoder`; docs/blocks/nc-harq-decoder.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.nc_harq_decoder import stimuli
from hwmodel_plugins.blocks.nc_harq_decoder.params import NcHarqDecoderParams
from hwmodel_plugins.blocks.parts import turbo_mothers, turbo_schedule
from hwmodel_plugins.blocks.setting_bins import LteDecoderBlock
from hwmodel_plugins.blocks.sizes import INTERLEAVER
from hwmodel_plugins.blocks.turbo_decoder.block import modulo_notes
from hwmodel_plugins.blocks.variations import BOX_PLUS, TURBO
from hwmodel_plugins.combiners.common import plain_decode
from hwmodel_plugins.combiners.iterative_receiver import Earlier
from hwmodel_plugins.combiners.nc import NcCc

_BLOCK = "nc-harq-decoder"
_OPTIONS = ("none", "I", "II", "III")
_IDLE_PORTS = {
    "recommended": ("cfg_first_i", "cfg_inner_i", "cfg_outer_i"),
    "iterative": ("in_ai_i", "in_aj_i"),
}
_DAMPING_STEPS = 256


class NcHarqDecoder(LteDecoderBlock):
    """The joint decoder of two packets and their sum, around one LTE turbo decoder."""

    parameters = NcHarqDecoderParams
    params: NcHarqDecoderParams
    takes_traffic = True
    variations = (
        TURBO | BOX_PLUS.within("box_plus") | hwmodel.Variations(counts=("cfg.inner", "cfg.outer"))
    )

    def __init__(self, params: NcHarqDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._iterative = params.mode == "iterative"
        self._code = params.messages(params.k, params.iterations).code

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the decoder from the experiment's code, and the rest from its combiner."""
        mothers, combiner = turbo_mothers(parts, "nc-harq-decoder"), parts["combiner"]
        if any(mother.blocks[0].k != mother.word_bits for mother in mothers):
            raise hwmodel.InputError("it takes packets of one code block, with no fillers.")
        code, joint = mothers[0], combiner.params
        if code.options.engines > 1:
            raise hwmodel.InputError(f"it has one engine, not {code.options.engines}.")
        if isinstance(combiner, NcCc):
            receiver = combiner.receiver(code)
            if receiver.literal or receiver.soft_reencoding:
                raise hwmodel.InputError(
                    "it has neither the literal receiver nor soft re-encoding."
                )
            mode = {"mode": "recommended", "aided": receiver.aided}
            mode["third_decoder"] = receiver.third_decoder
        else:
            mode = {"mode": "iterative", **joint.model_dump(include={"option", "inner", "outer"})}
        return {
            **turbo_schedule(parts),
            **joint.model_dump(include={"damping", "box_plus"}),
            **mode,
            "k": max(mother.word_bits for mother in mothers),
            "crc": code.crc,
            "formats": {**code.formats, "message": joint.formats.resolve(code.formats["buffer"])},
        }

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out` and `status`."""
        buffer, posterior = self._code.formats["buffer"], self._code.formats["posterior"]
        cfg = {"k": 13, "iterations": 8, "known": 2}
        given = dict.fromkeys(("di", "dj", "dk"), buffer)
        if self._iterative:
            cfg |= {"first": 1, "inner": 8, "outer": 8}
        else:
            given |= {"ai": posterior, "aj": posterior}
        soft, count = {"llr_i": posterior, "llr_j": posterior}, Format(18, signed=False)
        return (
            Stream(
                "cfg",
                "in",
                {name: Format(bits, signed=False) for name, bits in cfg.items()},
                derived=INTERLEAVER,
            ),
            Stream("in", "in", given),
            Stream("out", "out", soft | dict.fromkeys(("bit_i", "bit_j", "last"), FLAG)),
            Stream("status", "out", {"ok_i": FLAG, "ok_j": FLAG, "iterations": count}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        if len(inputs["cfg.k"]) != 1:
            raise hwmodel.InputError(f"a frame has 1 beat on cfg, not {len(inputs['cfg.k'])}.")
        cfg = {key[4:]: int(inputs[key][0]) for key in self.streams[0].keys}
        k, counts = self.params.checked(cfg["k"]), ("iterations", "inner", "outer")
        if cfg["known"] > 2 or 0 in map(cfg.get, counts) or len(inputs["in.di"]) != 3 * k + 12:
            raise hwmodel.InputError(
                "a frame has known = 0 to 2, counts from 1, and 3 K + 12 beats on in."
            )
        meter = hwmodel.Meter(1)
        attempts = self._decode(cfg, inputs, meter)
        outputs: dict[str, Any] = {"out.last": last_flags(k)}
        for p in "ij":
            soft = attempts[p].word.values[0] if p in attempts else np.zeros(k, np.int16)
            outputs |= {f"out.llr_{p}": soft, f"out.bit_{p}": (soft < 0).astype(np.uint8)}
            outputs[f"status.ok_{p}"] = np.array([p in attempts and attempts[p].ok[0]], np.uint8)
        return {**outputs, "status.iterations": meter.iterations}

    def _decode(
        self, cfg: Mapping[str, int], inputs: hwmodel.Values, meter: hwmodel.Meter
    ) -> dict[str, hwmodel.Attempt]:
        params, formats = self.params, self._code.formats
        messages = params.messages(cfg["k"], cfg["iterations"])
        d = {p: Soft.of(inputs[f"in.d{p}"], formats["buffer"]) for p in "ijk"}
        iterative = params.iterative(messages, cfg.get("inner", 1), cfg.get("outer", 1))
        if cfg["known"]:
            known, p = ("ij", "ji")[cfg["known"] - 1]
            partner = (inputs[f"in.d{known}"] < 0).astype(np.uint8)[None]
            if self._iterative and params.option != "II":
                word = partner[:, messages.code.information]
                return {p: iterative.decode_single(d[p], d["k"], known, word, meter)}
            return {p: messages.cancel(d[p], d["k"], partner, meter)}
        if not self._iterative:
            outputs = {p: Soft.of(inputs[f"in.a{p}"], formats["posterior"]) for p in "ij"}
            return params.recommended(messages).decode(d, outputs, meter)
        first = {
            p: plain_decode(messages.code, d[p], meter, stop=False) for p in "ij" * cfg["first"]
        }
        return iterative.decode(d, meter, {p: Earlier(a.word, a.state) for p, a in first.items()})

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Noisy pairs in each of the three cases, known partners, corners, and every setting."""
        source = stimuli.JointStimuli(self.params, request.seed)
        yield from source.all(request.frames)
        yield from source.settings(request, self.model)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Some of the link's joint decodes of each kind and outcome."""
        return stimuli.captured(traffic, self.params)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The three soft buffers and, in mode "recommended", the first decodes' outputs."""
        params, counts = self.params, {"iterations", "inner", "outer"}
        cfg = params.model_dump(include={"k", *counts}, exclude_none=True)
        frames = capture.inputs("in", self.streams[1].fields, 3 * params.k + 12)
        return (llr | {f"cfg.{name}": value for name, value in cfg.items()} for llr in frames)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nc_harq_decoder."""
        params, options, message = self.params, self.params.options("fixed"), self.params.message()
        signals = params.formats.resolve(params.normalisation)
        steps = float(params.damping or 1.0) * _DAMPING_STEPS
        if not steps.is_integer():
            raise reference.unsupported(
                _BLOCK,
                f"damping = {params.damping}, only multiples of 1/{_DAMPING_STEPS} "
                "above 0 and up to 1",
            )
        rule = reference.box_plus_parameters(params.box_plus.unit(message))
        parameters: dict[str, int | str] = {
            "ITERATIVE": int(self._iterative),
            "DAMPING": int(steps),
            "CRC_POLYNOMIAL": reference.crc_polynomial(params.crc or "24A"),
            **reference.turbo_parameters(_BLOCK, options, signals, params.k_max),
            **reference.format_parameters("BUFFER", signals.llr),
            **reference.format_parameters("MESSAGE", message),
            **reference.format_parameters("PRIOR", signals.prior),
            **{f"BOX_{name}": value for name, value in rule.items()},
        }
        if self._iterative:
            parameters["OPTION"] = _OPTIONS.index(params.option or "none")
        else:
            parameters["AIDED"] = int(bool(params.aided))
            parameters["THIRD_DECODER"] = int(bool(params.third_decoder))
        ties = dict.fromkeys(_IDLE_PORTS[params.mode], 0)
        return reference.reference_rtl("nc_harq_decoder", self.streams, parameters, ties=ties)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """K for each packet that is not known."""
        return int(frame["cfg.k"][0]) * (1 if frame["cfg.known"][0] else 2)

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow 8 cycles for each step of each iteration."""
        cfg = {key[4:]: int(inputs[key][0]) for key in self.streams[0].keys}
        iterations = 3 * (cfg["iterations"] + cfg.get("inner", 0) * cfg.get("outer", 0))
        return min(8 * (iterations + 1) * (cfg["k"] + 64) + 10_000, 2**31 - 1)

    def notes(self) -> list[str]:
        """Say whether modulo metrics are wide enough for every input."""
        decoder = kernels.Decoder(kernels.Wiring.lte(self.params.k), self.params.options("fixed"))
        return modulo_notes(decoder, with_prior=self._iterative)

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every size, since each has its own interleaver; every mode; and the usual counts."""
        usual = stimuli.usual_settings(self.params)
        return {f"cfg.{name}": values for name, values in usual.items()}

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """The counts that a frame ran through, as no CRC passed. `status.iterations` sums them."""
        if frame["status.ok_i"][0] or frame["status.ok_j"][0]:
            return {}
        return {key: int(frame[key][0]) for key in stimuli.counts_in_use(self.params, frame)}

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which sizes and counts some frames have, and how their packets end."""
        ends = [
            3 if f["cfg.known"][0] else 2 - int(f["status.ok_i"][0]) - int(f["status.ok_j"][0])
            for f in frames
        ]
        cases = "cases I, II and III {}, {} and {} times, and a known packet {} times"
        return f"{super().coverage(frames)}; {cases.format(*np.bincount(ends, minlength=4))}"
