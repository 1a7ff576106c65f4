"""The block `turbo-decoder`; docs/blocks/turbo-decoder.md defines it."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.in_the_loop import TrellisCall
from hwmodel_plugins.blocks.parts import (
    code_experiment,
    decoder_params,
    harq_decoder_params,
    uses_mother_codes,
)
from hwmodel_plugins.blocks.setting_bins import LteDecoderBlock
from hwmodel_plugins.blocks.settings import COUNTS
from hwmodel_plugins.blocks.sizes import INTERLEAVER, HardwareTurbo
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.blocks.turbo_decoder.bins import TurboBins
from hwmodel_plugins.blocks.turbo_decoder.directed import directed_stimuli
from hwmodel_plugins.blocks.turbo_decoder.stimuli import TurboStimuli
from hwmodel_plugins.blocks.variations import TURBO
from hwmodel_plugins.codes.bcjr import BcjrDecoding
from hwmodel_plugins.codes.lte_turbo import LteTurboParams, without_erasures

_CAPTURED = 16
_PROBE = hwmodel.ProbePorts(
    ["u_core.result_write"], {"extrinsic": "u_core.extrinsic"}, "u_core.result_address"
)
_BANK_PROBE = hwmodel.ProbePorts(
    ["g_bank[*].u_results.write_q"],
    {"extrinsic": "g_bank[*].u_results.extrinsic_q"},
    "g_bank[*].unused_position",
)


class TurboDecoderParams(HardwareTurbo, LteTurboParams):
    """Those of the code `lte-turbo`. `k` and `iterations` are those of most frames."""

    prior_input: bool = False
    """Whether the stream `in` has the field `prior`."""

    def resolve_windows(self) -> None:
        """Default to short windows with several engines, as each pass waits for its first."""
        if self.engines > 1:
            if "window" not in self.model_fields_set:
                self.window = 16
            if self.training is None:
                self.training = min(8, self.window or 0)
        super().resolve_windows()


def modulo_notes(decoder: kernels.Decoder, with_prior: bool) -> list[str]:
    """Say whether modulo metrics are wide enough for every input."""
    signals = decoder.options.signals
    return width_notes(signals.metric, decoder.plan(with_prior).safe_metric_bits) if signals else []


def width_notes(metric: Format, safe_bits: int | None) -> list[str]:
    """Say how the width of modulo metrics stands to the smallest proven one."""
    if safe_bits is None:
        return []
    claim = "are proven to" if metric.bits >= safe_bits else "are not proven to"
    return [
        f"Modulo metrics of {metric} {claim} compare rightly for any input. "
        f"That takes {safe_bits} bits."
    ]


class TurboDecoder(LteDecoderBlock):
    """A sliding-window LTE turbo decoder, with K and the iterations chosen for each frame."""

    parameters = TurboDecoderParams
    params: TurboDecoderParams
    variations = TURBO

    def __init__(self, params: TurboDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._options = params.options("fixed")
        self._signals = params.formats.resolve(params.normalisation)
        self._decoder = functools.lru_cache(maxsize=4)(
            lambda k: kernels.Decoder(kernels.Wiring.lte(k), self._options)
        )
        self._decoder(params.k).plan(params.prior_input)
        self._bins = TurboBins(self._options, self._signals, params.k_max, params.prior_input)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take every parameter from the experiment's code."""
        if uses_mother_codes(parts):
            return harq_decoder_params(parts, "turbo-decoder")
        return decoder_params(parts, "turbo-decoder")

    def experiment(self) -> dict[str, Any]:
        """The code `lte-turbo` with BPSK over AWGN."""
        return code_experiment("lte-turbo", self.params, LteTurboParams, 1e-2)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`, then the extrinsics after each half-iteration."""
        signals, params = self._signals, self.params
        given = dict.fromkeys(("d0", "d1", "d2"), signals.llr)
        if params.prior_input:
            given["prior"] = signals.prior
        return (
            Stream(
                "cfg",
                "in",
                {"k": Format(13, signed=False), "iterations": Format(8, signed=False)},
                derived=INTERLEAVER,
            ),
            Stream("in", "in", given, tail=4),
            Stream(
                "out",
                "out",
                dict.fromkeys(self._soft, signals.posterior) | {"bit": FLAG, "last": FLAG},
            ),
            Stream("probe", "probe", {"extrinsic": signals.extrinsic}),
        )

    @property
    def _soft(self) -> tuple[str, ...]:
        return ("llr", "llr_d1", "llr_d2") if self.params.parity_output else ("llr",)

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        if len(inputs["cfg.k"]) != 1:
            raise hwmodel.InputError(f"a frame has 1 beat on cfg, not {len(inputs['cfg.k'])}.")
        k, iterations = self.params.checked(inputs["cfg.k"][0]), int(inputs["cfg.iterations"][0])
        codes = np.stack([inputs[f"in.d{i}"] for i in range(3)], axis=1).ravel()
        prior = inputs["in.prior"][:k] if self.params.prior_input else None
        out = self._decoder(k).decode(
            codes, prior=prior, iterations=iterations, raw=True, probe=True
        )
        soft = out.soft[None] if out.coded_soft is None else out.coded_soft.reshape(-1, 3).T
        halves = out.probes["extrinsic"][: 2 * int(np.sum(out.iterations or 0))]
        off_grid = self._signals.metric.fraction - self._signals.extrinsic.fraction
        return {
            **{f"out.{name}": values for name, values in zip(self._soft, soft, strict=True)},
            "out.bit": (soft[0] < 0).astype(np.uint8),
            "out.last": last_flags(soft.shape[1]),
            "probe.extrinsic": halves.ravel() >> off_grid,
        }

    def run_decoder(
        self, code: hwmodel.Code, request: hwmodel.DecodeRequest, play: hwmodel.Play
    ) -> hwmodel.Decoded:
        """Send the design the link's K and iterations with each frame."""
        assert isinstance(code, BcjrDecoding)
        kernel, params = request.kernel or code.decoder, self.params
        call = TrellisCall(request, kernel, self._signals, params.llr_gain)
        k, iterations = params.checked(kernel.wiring.k), request.iterations or code.iterations
        settings = {"k": k, "iterations": iterations}
        inputs, tallies = call.inputs(("d0", "d1", "d2"), params.prior_input, settings)
        outputs = play(inputs, {"out": k + 4 * params.parity_output})
        # The outputs do not say when a design has stopped early.
        ran = iterations if params.early_stop == "none" else None
        fields = ("llr", "llr_d1", "llr_d2")
        out = call.decoded(outputs, fields, kernel.options.parity_output, tallies, ran)
        return out if request.kernel else without_erasures(out)

    def split(self, inputs: hwmodel.Values) -> Iterator[hwmodel.Values]:
        """Each beat on `cfg` starts a frame of K + 4 beats on `in`."""
        start = 0
        for beat, k in enumerate(inputs["cfg.k"].tolist()):
            cuts = {"cfg": slice(beat, beat + 1), "in": slice(start, start := start + k + 4)}
            yield {key: values[cuts[key.partition(".")[0]]] for key, values in inputs.items()}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Noisy frames around the waterfall, frames that fail, corners, and every setting."""
        params = self.params
        source = TurboStimuli(params, self._signals, params.prior_input, request)
        yield from source.all(params.k_max, params.extra_sizes(), request.frames)
        yield from source.settings(params.legal_sizes(), params.extra_sizes(), self.model)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Some of the frames that the code `lte-turbo` decoded with no prior."""
        for label, row in spread(list(rows_of(traffic, "turbo decode")), _CAPTURED):
            k, triples = len(row["soft"]), row["llr"].reshape(-1, 3)
            inputs = {f"in.d{i}": triples[:, i] for i in range(3)}
            inputs |= {"cfg.k": np.array([k]), "cfg.iterations": row["iterations"][None]}
            inputs |= {"in.prior": np.zeros(k + 4, int)} if self.params.prior_input else {}
            seen = {} if self.params.parity_output else {"out.llr": row["soft"]}
            yield hwmodel.Stimulus(f"K = {k}: traffic at {label}", inputs, seen)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Codewords of `k` bits, to be decoded with `iterations`."""
        k, fields = self.params.k, dict.fromkeys(("d0", "d1", "d2"), self._signals.llr)
        cfg = {"cfg.k": k, "cfg.iterations": self.params.iterations}
        return (llr | cfg for llr in capture.inputs("in", fields, k + 4, self.params.llr_gain))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/turbo_decoder, or with several engines rtl_ref/turbo_parallel."""
        options, signals = self._options, self._signals
        k_max, prior_input = self.params.k_max, self.params.prior_input
        if options.early_stop not in ("none", "crc"):
            raise reference.unsupported("turbo-decoder", f"early_stop = '{options.early_stop}'")
        if options.engines > 1 and options.parity_output:
            raise reference.unsupported("turbo-decoder", "parity_output with several engines")
        parameters: dict[str, int | str] = {
            **reference.turbo_parameters("turbo-decoder", options, signals, k_max),
            "HAS_PRIOR": int(prior_input),
            "PARITY_OUT": int(options.parity_output),
            **reference.format_parameters("LLR", signals.llr, rounds=False),
            **reference.format_parameters("PRIOR", signals.prior, rounds=False),
        }
        if options.early_stop == "crc":
            parameters["CRC_POLYNOMIAL"] = reference.crc_polynomial(options.crc)
        ties = {} if prior_input else {"in_prior_i": 0}
        if options.engines > 1:
            del parameters["PARITY_OUT"]
            # Engines that no size up to k_max uses are left out.
            engines = parameters["ENGINES"] = max(options.segments(k_max), 2)
            probe = dataclasses.replace(_BANK_PROBE, copies=engines)
            return reference.reference_rtl(
                "turbo_parallel", self.streams, parameters, ties=ties, probes={"probe": probe}
            )
        return reference.reference_rtl(
            "turbo_decoder",
            self.streams,
            parameters,
            ties=ties,
            unused=() if options.parity_output else ("out_llr_d1_o", "out_llr_d2_o"),
            probes={"probe": _PROBE},
        )

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """K, with no tail."""
        return int(frame["cfg.k"][0])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow four cycles for each step of each half-iteration."""
        return 8 * int(inputs["cfg.iterations"][0]) * (int(inputs["cfg.k"][0]) + 256) + 10_000

    def axes(self, probe: str, inputs: hwmodel.Values) -> dict[str, int]:
        """Each half of each iteration gives K extrinsics."""
        return {"iteration": -1, "half": 2, "index": int(inputs["cfg.k"][0])}

    def notes(self) -> list[str]:
        """Say whether modulo metrics are wide enough for every input."""
        return modulo_notes(self._decoder(self.params.k), self.params.prior_input)

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every size, and the usual counts."""
        return {"cfg.k": self.params.legal_sizes(), "cfg.iterations": COUNTS}

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """The iterations, if all of them ran and the last changed a soft output."""
        iterations = int(frame["cfg.iterations"][0])
        return {"cfg.iterations": iterations} if self._bins.last_iteration_shows(frame) else {}

    def bins(self) -> Mapping[str, str | None]:
        """Settings, windows, stops, and the saturations and ties of each signal."""
        return {**super().bins(), **self._bins.declared()}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {*super().hits(frame, wanted), *self._bins.hits(frame, wanted)}

    def directed(
        self, missing: Set[str], request: hwmodel.StimulusRequest
    ) -> Iterable[hwmodel.Stimulus]:
        """Short frames for the bins of stops and of arithmetic."""
        params = self.params
        return directed_stimuli(params, self._signals, params.prior_input, missing, request)
