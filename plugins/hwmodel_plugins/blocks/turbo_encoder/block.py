"""The block `turbo-encoder`; docs/blocks/encoders.md defines it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks.bin_parts import NO_SIZES
from hwmodel_plugins.blocks.frames import FLAG, framed, numbered_draws
from hwmodel_plugins.blocks.reference import reference_rtl
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import Settings, changes, held_settings, usual_lengths
from hwmodel_plugins.blocks.sizes import INTERLEAVER, Sizes
from hwmodel_plugins.lte.rate_matching import circular_buffer

_CFG_BITS = {"k": 13, "fillers": 6, "e": 20, "rv": 2}
_SMALL = kernels.BLOCK_SIZES[0]
_USUAL_E = 4097
_SHORT_E = 64


class TurboEncoderParams(Sizes):
    """The parameters of `turbo-encoder`. The stimuli have every size up to `k_max`."""

    arithmetic_version: Literal[1] = 1
    """The version of the page that the block follows."""


class TurboEncoder(BlockWithSettings):
    """The LTE turbo encoder, with the rate matching of one code block."""

    parameters = TurboEncoderParams
    trial_params: ClassVar[Mapping[str, Any]] = {"k": 40, "k_max": 40}
    params: TurboEncoderParams
    variations = hwmodel.Variations({"sizes": ()})

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`."""
        return (
            Stream(
                "cfg",
                "in",
                {name: Format(n, signed=False) for name, n in _CFG_BITS.items()},
                derived=INTERLEAVER,
            ),
            Stream("in", "in", {"bit": FLAG}),
            Stream("out", "out", {"bit": FLAG, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Encode one code block, and select its bits."""
        if len(inputs["cfg.k"]) != 1:
            raise hwmodel.InputError(f"a frame has 1 beat on cfg, not {len(inputs['cfg.k'])}.")
        k, fillers, e, rv = (int(inputs[f"cfg.{name}"][0]) for name in _CFG_BITS)
        if not (e and fillers < self.params.checked(k) == len(inputs["in.bit"])):
            raise hwmodel.InputError("a frame has K beats on in, fewer fillers, and E from 1.")
        bits = np.where(np.arange(k) < fillers, 0, inputs["in.bit"])
        coded = kernels.Encoder(kernels.Wiring.lte(k)).encode(bits)
        return framed("out.bit", [coded[np.resize(circular_buffer(k, fillers, rv), e)]])

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Each size with each version, every usual setting, and each change of settings."""
        held, usual = held_settings(request), self.usual_settings()
        plans = zip(
            self._plan(request.frames, usual, held), numbered_draws(request.seed, 0), strict=False
        )
        for (label, wanted), draws in plans:
            cfg = {"k": _SMALL, "fillers": 0, "rv": 0, **wanted, **held}
            cfg = {"e": 3 * cfg["k"] + 19, **cfg}
            bits = draws.bits("message", cfg["k"])[0]
            bits = {"zeros": 0 * bits, "ones": 0 * bits + 1}.get(label, bits)
            if cfg["fillers"] < cfg["k"]:
                inputs = {f"cfg.{name}": np.array([cfg[name]]) for name in _CFG_BITS}
                yield hwmodel.Stimulus(f"K = {cfg['k']}: {label}", {**inputs, "in.bit": bits})

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Code blocks of `k` bits, each sent once round its circular buffer."""
        cfg = {"cfg.k": self.params.k, "cfg.e": 3 * self.params.k + 12}
        return (bits | cfg for bits in capture.inputs("in", {"bit": FLAG}, self.params.k))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/turbo_encoder."""
        return reference_rtl("turbo_encoder", self.streams, {"K_MAX": self.params.k_max})

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """K."""
        return len(frame["in.bit"])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow four cycles for each step of the encoders."""
        return 4 * len(inputs["in.bit"]) + 10_000

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which sizes some frames have."""
        return self.params.coverage(int(frame["cfg.k"][0]) for frame in frames)

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every value of each setting, but only the usual ones of E."""
        return {
            "cfg.k": self.params.legal_sizes(),
            "cfg.fillers": range(min(self.params.k_max, 64)),
            "cfg.e": usual_lengths(_USUAL_E),
            "cfg.rv": range(4),
        }

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings."""
        return {**super().bins(), **NO_SIZES, "cfg.e = 0": "a transmission has a bit"}

    def _plan(
        self, frames: int, usual: Mapping[str, Sequence[int]], held: Settings
    ) -> Iterator[tuple[str, Settings]]:
        sizes = [held["k"]] if "k" in held else usual["cfg.k"]
        yield from (("random", {"k": self.params.k, "rv": n % 4}) for n in range(frames))
        yield from ((label, {}) for label in ("zeros", "ones"))
        choices = {"k": (sizes[0], sizes[:2][-1]), "fillers": (0, 5), "e": (50, 150), "rv": (1, 2)}
        yield from (("a change of settings", step) for step in changes(choices, held))
        roomy = min(self.params.k_max, 64)
        for fillers in usual["cfg.fillers"]:
            yield f"{fillers} fillers", {"k": roomy, "fillers": fillers, "rv": fillers % 4}
        yield from ((f"E = {e}", {"e": e, "rv": e % 4}) for e in (*usual["cfg.e"], 2**16 + 7))
        for (number, k), rv in itertools.product(enumerate(sizes), range(4)):
            # One version of each size goes round the whole buffer.
            length = {} if rv == number % 4 else {"e": _SHORT_E}
            yield f"version {rv}", {"k": k, "rv": rv, "fillers": (number + rv) % 3, **length}
