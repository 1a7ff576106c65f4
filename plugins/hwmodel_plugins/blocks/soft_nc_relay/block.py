"""The block `soft-nc-relay`; docs/blocks/soft-nc-relay.md defines it."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, Stream, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, last_flags, numbered_draws
from hwmodel_plugins.blocks.parts import require_modelled
from hwmodel_plugins.blocks.rsc_decoder.block import LENGTH, frame_length, length_coverage
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import Settings, changes, held_settings, usual_lengths
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.blocks.turbo_decoder.block import width_notes
from hwmodel_plugins.blocks.turbo_decoder.stimuli import corner_patterns, stretched
from hwmodel_plugins.blocks.variations import BOX_PLUS, TRELLIS
from hwmodel_plugins.codes.formats import resolve
from hwmodel_plugins.codes.rsc import MAX_K, Polynomials
from hwmodel_plugins.relays.network_coding.datapath import Datapath, DatapathFormats, DatapathParams
from hwmodel_plugins.relays.network_coding.design import indices_of

_POSTERIOR = Format(10, 2, overflow="symmetric")
_CAPTURED = 96
# The soft encoder forgets its state after a few doubtful bits, so short frames show the most.
_SHORT, _SHORT_FRAMES = 12, 60
_CORNER = 48
_NEAR = (0, -1, 1, -2, 2, -3, 3)


class RelayFormats(DatapathFormats):
    """Those of the relay, and that of the block's inputs."""

    posterior: FormatSpec = Field(default_factory=FormatSpec)


class SoftNcRelayParams(Polynomials, DatapathParams):
    """Those of the relay's datapath, and the code's polynomials."""

    k: int = Field(256, ge=1, le=MAX_K)
    """The steps of the long frames among the stimuli."""
    k_max: int | None = Field(None, ge=1, le=MAX_K)
    """The largest K that the hardware takes. By default `k`, but at least 48."""
    formats: RelayFormats = Field(default_factory=RelayFormats)
    """The formats of posterior, message and metric."""

    @model_validator(mode="after")
    def _resolve_input(self) -> Self:
        self.posterior()
        self.k_max = self.k_max or max(self.k, _CORNER)
        if self.k_max < self.k:
            raise hwmodel.InputError(f"k = {self.k} is above k_max = {self.k_max}.")
        return self

    def posterior(self) -> Format:
        """Return the format of the inputs."""
        return resolve(self.formats.posterior, "posterior", _POSTERIOR)


class SoftNcRelay(BlockWithSettings):
    """Two soft encoders, box-plus and a quantiser."""

    parameters = SoftNcRelayParams
    params: SoftNcRelayParams
    takes_traffic = True
    variations = TRELLIS | BOX_PLUS.within("box_plus")

    def __init__(self, params: SoftNcRelayParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self.trellis, self.posterior = params.trellis(), params.posterior()
        self.message, self.metric = params.signals()
        self.datapath, self.k_max = self._datapath(params.k), params.k_max or params.k
        self._thresholds = [f"t{i}" for i in range(params.levels - 1)]

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the relay's datapath, and the trellis and the output format of the code."""
        require_modelled(parts, "soft-nc-relay", "link", "relay", "code")
        shared = {*DatapathParams.model_fields}
        datapath: dict[str, Any] = parts["relay"].params.model_dump(mode="json", include=shared)
        given = parts["code"].params.model_dump(mode="json")
        datapath["formats"]["posterior"] = given["formats"]["posterior"]
        return datapath | {key: given[key] for key in ("k", *Polynomials.model_fields)}

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`."""
        index = Format(self.params.levels.bit_length() - 1, signed=False)
        out = dict.fromkeys(("systematic", "parity"), index)
        out |= dict.fromkeys(("systematic_llr", "parity_llr"), self.message)
        return (
            Stream("cfg", "in", {"k": LENGTH, **dict.fromkeys(self._thresholds, self.message)}),
            Stream("in", "in", dict.fromkeys("ab", self.posterior)),
            Stream("out", "out", out | {"last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Encode, combine and quantise one frame."""
        k = frame_length(inputs, self.k_max)
        if len(inputs["in.a"]) != k:
            raise hwmodel.InputError(f"cfg.k is {k}, but in has {len(inputs['in.a'])} beats.")
        given = Soft.of(np.stack([inputs["in.a"], inputs["in.b"]]), self.posterior)
        llr = self._datapath(k)(given, hwmodel.Meter(2)).values[0]
        thresholds = np.concatenate([inputs[f"cfg.{name}"] for name in self._thresholds])
        return _outputs(llr, indices_of(llr, thresholds)) | {"out.last": last_flags(k)}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """LLRs of every reliability in long and short frames, corners, and every setting."""
        draws = numbered_draws(request.seed, 0)
        k, word, top = self.params.k, self.posterior, self.datapath.limit * self.message.step
        lengths = [k] * request.frames
        lengths += [1 + i % min(_SHORT, self.k_max) for i in range(_SHORT_FRAMES)]
        lengths += [length for length in usual_lengths(self.k_max) if length > _SHORT]
        for i, (length, frame_draws) in enumerate(zip(lengths, draws, strict=False)):
            mean = top * (1.2, 0.6, 0.3, 0.15, 0.05)[i % 5]
            signs = 1.0 - 2.0 * frame_draws.bits("source", 2 * length)[0]
            llr = signs * mean + frame_draws.normal("noise", 2 * length, 2 * mean)[0]
            yield self._frame(f"LLRs of about {mean:.3g}", word.quantize(llr), frame_draws)
        frame_draws, count = next(draws), 2 * min(_CORNER, self.k_max)
        chance = frame_draws.uniform("corner", count)[0]
        for label, pattern in corner_patterns(np.sign(chance[::-1] - 0.5), chance).items():
            yield self._frame(label, stretched(pattern, word), next(draws))
        edge = round(top / word.step) + np.floor(7 * chance).astype(np.int64) - 3
        near = edge * (1 - 2 * frame_draws.bits("signs", count)[0].astype(np.int64))
        yield self._frame("around the limit", near.clip(word.min_code, word.max_code), next(draws))
        for code in (self.message.min_code, self.message.max_code):
            thresholds = np.full(len(self._thresholds), code)
            a, b = stretched(np.sign(chance - 0.5), word).reshape(2, -1)
            yield hwmodel.Stimulus(f"thresholds of {code}", self._inputs(a, b, thresholds))
        for settings in self._threshold_plan(held_settings(request)):
            yield self._around_thresholds(settings)

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """The usual lengths, and thresholds of either sign up to the limit."""
        codes = self._usual_thresholds()
        return {"cfg.k": usual_lengths(self.k_max)} | {f"cfg.{t}": codes for t in self._thresholds}

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterator[hwmodel.Stimulus]:
        """Some of the relay's frames, with the thresholds of their designs."""
        for label, row in spread(list(rows_of(traffic, "soft-nc")), _CAPTURED):
            inputs = self._inputs(row["a"], row["b"], row["thresholds"])
            seen = _outputs(row["llr"], row["indices"])
            yield hwmodel.Stimulus(f"traffic at {label}", inputs, seen)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Two users' LLRs of `k` bits. The thresholds are evenly spaced within the limit."""
        limit = self.datapath.limit
        thresholds = np.linspace(-limit, limit, self.params.levels + 1)[1:-1].astype(int)
        for llr in capture.inputs("in", self.streams[1].fields, self.params.k):
            yield self._inputs(llr["in.a"], llr["in.b"], thresholds)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/soft_nc_relay."""
        datapath, message = self.datapath, self.message
        signals = kernels.Signals(message, message, message, self.metric, self.posterior)
        stairs = dataclasses.replace(datapath.options, signals=signals).staircase()
        rule = reference.box_plus_parameters(datapath.box_plus)
        parameters: dict[str, int | str] = {
            **reference.trellis_parameters(self.trellis),
            "LEVELS": self.params.levels,
            "K_MAX": self.k_max,
            **reference.format_parameters("POST", self.posterior, rounds=False),
            **reference.format_parameters("MESSAGE", message),
            **reference.format_parameters("METRIC", self.metric, rounds=False),
            "LIMIT": int(datapath.limit),
            **reference.correction_parameters(stairs),
            **{f"BOX_{name}": value for name, value in rule.items()},
        }
        del parameters["METRIC_F"]
        ties = {f"cfg_t{i}_i": 0 for i in range(self.params.levels - 1, 3)}
        return reference.reference_rtl("soft_nc_relay", self.streams, parameters, ties=ties)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """K, with no tail."""
        return int(frame["cfg.k"][0])

    def patience(self, inputs: hwmodel.Values) -> int:
        """A design may hold a whole frame."""
        return 4 * int(inputs["cfg.k"][0]) + 1000

    def notes(self) -> list[str]:
        """Say whether modulo metrics are wide enough for every input, and every length."""
        return width_notes(self.metric, self._datapath(1).safe_metric_bits)

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how long the frames are."""
        return length_coverage(frames, self.k_max)

    def _datapath(self, k: int) -> Datapath:
        return Datapath(self.params, kernels.Wiring.single(self.trellis, k, False), True)

    def _usual_thresholds(self) -> list[int]:
        sizes = usual_lengths(int(self.datapath.limit))
        return [*(-size for size in reversed(sizes)), 0, *sizes]

    def _threshold_plan(self, held: Settings) -> list[Settings]:
        """Each change of settings, and then each usual value of each threshold."""
        codes, names = self._usual_thresholds(), self._thresholds
        k, middle = min(len(_NEAR) * len(names), self.k_max), len(codes) // 2
        choices = {"k": (max(k - 1, 1), k)}
        for i, name in enumerate(names, -(len(names) // 2)):
            low = min(max(middle + 4 * i, 0), len(codes) - 2)
            choices[name] = codes[low], codes[low + 1]
        plan = changes(choices, held)
        for first in range(len(codes)):
            turned = np.roll(codes, -first)[:: len(codes) // len(names)].tolist()
            plan.append({"k": k, **dict(zip(names, turned, strict=False)), **held})
        return plan

    def _around_thresholds(self, settings: Settings) -> hwmodel.Stimulus:
        """One user is sure of every bit, so the other's LLRs come out near each threshold."""
        word, thresholds = self.posterior, [settings[name] for name in self._thresholds]
        near = np.resize(np.add.outer(_NEAR, thresholds), settings["k"])
        a = word.quantize(
            (near * self.message.step).clip(word.min_code * word.step, word.max_code * word.step)
        )
        inputs = self._inputs(a, np.full(len(a), word.max_code), thresholds)
        return hwmodel.Stimulus(f"K = {len(a)}: LLRs around the thresholds {thresholds}", inputs)

    def _frame(self, label: str, codes: NDArray[Any], draws: hwmodel.Draws) -> hwmodel.Stimulus:
        """Thresholds lie on some of the frame's own values, or one above, so that ties occur."""
        a, b = codes.reshape(2, -1)
        count = len(self._thresholds)
        out = self.model(self._inputs(a, b, np.zeros(count, np.int64)))
        values = np.r_[out["out.systematic_llr"], out["out.parity_llr"]].astype(np.int64)
        chosen = values[draws.words("thresholds", count)[0] % len(values)]
        thresholds = np.minimum(chosen + draws.bits("above", count)[0], self.message.max_code)
        return hwmodel.Stimulus(f"K = {len(a)}: {label}", self._inputs(a, b, thresholds))

    def _inputs(self, a: NDArray[Any], b: NDArray[Any], thresholds: Any) -> hwmodel.Values:
        named = zip(self._thresholds, thresholds, strict=True)
        cfg = {"cfg.k": np.array([len(a)]), **{f"cfg.{n}": np.array([t]) for n, t in named}}
        return cfg | {"in.a": a, "in.b": b}


def _outputs(llr: NDArray[Any], indices: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {
        "out.systematic": indices[0::2],
        "out.parity": indices[1::2],
        "out.systematic_llr": llr[0::2],
        "out.parity_llr": llr[1::2],
    }
