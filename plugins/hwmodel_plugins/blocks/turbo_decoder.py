"""The block `turbo-decoder`; docs/blocks/turbo-decoder.md defines it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks.turbo_decoder_rtl import turbo_decoder_rtl
from hwmodel_plugins.blocks.turbo_decoder_stimuli import TurboStimuli
from hwmodel_plugins.codes.bcjr import Window
from hwmodel_plugins.codes.lte_turbo import BlockSize, LteTurbo, LteTurboParams

_FLAG = Format(1, signed=False)


class TurboDecoderParams(LteTurboParams):
    """Those of the code `lte-turbo`. `k` and `iterations` are those of most frames."""

    window: Window = 64
    """The steps in a window of the backward recursion, or "block" for no windows."""
    window_start: Literal["previous", "training", "both"] | None = "both"
    """Where a window's backward metrics come from."""
    training: int | None = Field(None, ge=0, le=6147)
    """The steps of the training run before each window. By default 16, at most `window`."""
    k_max: BlockSize = 6144
    """The largest K that the hardware takes. `k` defaults to it."""
    prior_input: bool = False
    """Whether the stream `in` has the field `prior`."""
    sizes: Literal["all"] | list[BlockSize] = Field(default_factory=list)
    """More sizes that get one noisy frame each, or "all" for each size up to `k_max`."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if "k" not in self.model_fields_set:
            self.k = self.k_max
        if (largest := max([self.k, *self.extra_sizes()])) > self.k_max:
            raise hwmodel.InputError(f"the size {largest} is above k_max = {self.k_max}.")
        return self

    def resolve_windows(self) -> None:
        """Default to the training run of the reference RTL."""
        if self.training is None:
            self.training = min(16, self.window or 0)
        super().resolve_windows()

    def extra_sizes(self) -> list[int]:
        """Return `sizes` as a list."""
        if isinstance(self.sizes, list):
            return self.sizes
        return [k for k in kernels.BLOCK_SIZES if k <= self.k_max]


class TurboDecoder(hwmodel.Block):
    """A sliding-window LTE turbo decoder, with K and the iterations chosen for each frame."""

    parameters = TurboDecoderParams
    params: TurboDecoderParams
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"sizes": "all"}

    def __init__(self, params: TurboDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._options = params.options("fixed")
        self._signals = params.formats.resolve(params.normalisation)
        self._plan = self._decoder(params.k).plan(params.prior_input)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take every parameter from the experiment's code."""
        code = parts.get("code")
        # A subclass may decode in another way, and then its curve says nothing of this block.
        if code is None or type(code) is not LteTurbo:
            raise hwmodel.InputError(
                "it is the decoder of the code 'lte-turbo', which is not used."
            )
        return code.params.model_dump(mode="json")

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`, then the extrinsics after each half-iteration."""
        signals, params = self._signals, self.params
        given = dict.fromkeys(("d0", "d1", "d2"), signals.llr)
        if params.prior_input:
            given["prior"] = signals.prior
        return (
            Stream(
                "cfg", "in", {"k": Format(13, signed=False), "iterations": Format(8, signed=False)}
            ),
            Stream("in", "in", given),
            Stream(
                "out",
                "out",
                dict.fromkeys(self._soft, signals.posterior) | {"bit": _FLAG, "last": _FLAG},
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
        k, iterations = int(inputs["cfg.k"][0]), int(inputs["cfg.iterations"][0])
        if k > self.params.k_max:
            raise hwmodel.InputError(f"cfg.k = {k} is above k_max = {self.params.k_max}.")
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
            "out.last": (np.arange(soft.shape[1]) == soft.shape[1] - 1).astype(np.uint8),
            "probe.extrinsic": halves.ravel() >> off_grid,
        }

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """Noisy frames around the waterfall, frames that fail, and corners."""
        params = self.params
        source = TurboStimuli(params, self._signals, params.prior_input, request.seed)
        return source.all(params.k_max, params.extra_sizes(), request.frames)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/turbo_decoder."""
        params = self.params
        return turbo_decoder_rtl(
            self._options, self._signals, params.k_max, params.prior_input, self.streams
        )

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow four cycles for each step of each half-iteration."""
        return 8 * int(inputs["cfg.iterations"][0]) * (int(inputs["cfg.k"][0]) + 256) + 10_000

    def notes(self) -> list[str]:
        """Say whether modulo metrics are wide enough for every input."""
        if self.params.normalisation != "modulo":
            return []
        claim = "are proven to" if self._plan.proven else "are not proven to"
        return [f"Modulo metrics of {self._signals.metric} {claim} compare rightly for any input."]

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how many of the hardware's sizes some frames have."""
        sizes = {int(frame["cfg.k"][0]) for frame in frames}
        legal = kernels.BLOCK_SIZES.index(self.params.k_max) + 1
        return f"{len(sizes)} of the {legal} sizes up to K = {self.params.k_max}"

    def _decoder(self, k: int) -> kernels.Decoder:
        return kernels.Decoder(kernels.Wiring.lte(k), self._options)
