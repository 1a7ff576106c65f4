"""What the blocks share that take any NR code up to a largest lifting size."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, model_validator

import hwmodel
from hwmodel import Format
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import Settings
from hwmodel_plugins.nr.base_graphs import (
    CORE_ROWS,
    LIFTING_SIZES,
    ROWS,
    CodeBlock,
    check_lifting_size,
)

LiftingSize = Annotated[int, AfterValidator(check_lifting_size)]
PerBeat = Literal[1, 2, 4, 8, 16, 32, 64]

_SETTING_BITS = {"bg": 2, "z": 9, "layers": 6, "f": 14, "iterations": 8, "ncb": 15, "qm": 4}
_SETTING_BITS |= {"symbols": 20, "rv": 2, "process": 4, "fresh": 1}
_NO_SETTINGS = {"bg": (0, 3), "z": (0, 511), "layers": (0, 63), "f": (16383,), "iterations": (0,)}
_NO_SETTINGS |= {"ncb": (0, 32767), "qm": (0, 15), "symbols": (0,)}
_SMALL_Z = 7


class NrSizes(hwmodel.Params):
    """Which codes the hardware takes, and which one most of its stimuli have."""

    bg: Literal[1, 2] = 1
    """The base graph of most frames."""
    z: LiftingSize = 384
    """The lifting size of most frames. By default `z_max`."""
    z_max: LiftingSize = 384
    """The largest lifting size that the hardware takes."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if "z" not in self.model_fields_set:
            self.z = self.z_max
        if self.z > self.z_max:
            raise hwmodel.InputError(f"z = {self.z} is above z_max = {self.z_max}.")
        return self

    @property
    def small_z(self) -> int:
        """A size for frames whose size does not matter."""
        return min(self.z_max, _SMALL_Z)

    def lifting_sizes(self) -> list[int]:
        """Return every size that the hardware takes."""
        return [z for z in LIFTING_SIZES if z <= self.z_max]

    def codes(self) -> list[tuple[int, int]]:
        """Return every graph and size that the hardware takes."""
        return [(bg, z) for z in self.lifting_sizes() for bg in ROWS]

    def problem(self, cfg: Settings) -> str | None:
        """Say why the hardware does not take the code of one beat of `cfg`, if it does not."""
        bg, z = cfg["bg"], cfg["z"]
        if bg not in ROWS:
            return f"cfg.bg = {bg} must be 1 or 2."
        if z not in self.lifting_sizes():
            near = sorted(sorted(self.lifting_sizes(), key=lambda size: abs(size - z))[:2])
            return (
                f"cfg.z = {z} must be a lifting size up to z_max = {self.z_max}, such as "
                f"{' or '.join(map(str, near))}."
            )
        if not CORE_ROWS <= cfg.get("layers", CORE_ROWS) <= ROWS[bg]:
            return f"cfg.layers = {cfg['layers']} must be {CORE_ROWS} to {ROWS[bg]} in graph {bg}."
        if cfg.get("f", 0) >= (most := CodeBlock(bg, z).parity_start):
            return f"cfg.f = {cfg['f']} must be below {most}, the bits of the information columns."
        return None


def code_block(cfg: Settings) -> CodeBlock:
    """Return the code that one beat of `cfg` selects."""
    return CodeBlock(cfg["bg"], cfg["z"], cfg.get("f", 0))


def cfg_inputs(*beats: Settings) -> dict[str, NDArray[np.int64]]:
    """Return the stream `cfg` with some beats."""
    return {f"cfg.{name}": np.array([beat[name] for beat in beats]) for name in beats[0]}


def widened(rtl: hwmodel.Rtl, per_beat: int) -> hwmodel.Rtl:
    """Put several values in each beat of `in` and `out`."""
    wide = {n: dataclasses.replace(rtl.streams[n], per_beat=per_beat) for n in ("in", "out")}
    return dataclasses.replace(rtl, streams={**rtl.streams, **wide})


class NrBlock(BlockWithSettings):
    """A block whose stream `cfg` chooses the code, and whose bins include every code."""

    params: NrSizes
    trial_params: ClassVar[Mapping[str, Any]] = {"z_max": 3}
    settings: ClassVar[Sequence[str]]
    """The fields of `cfg`."""

    @property
    def cfg(self) -> hwmodel.Stream:
        """The stream of the settings."""
        fields = {name: Format(_SETTING_BITS[name], signed=False) for name in self.settings}
        return hwmodel.Stream("cfg", "in", fields)

    def beats(self, frame: hwmodel.Values) -> list[Settings]:
        """Return the beats of `cfg` in a frame, if the hardware takes them."""
        columns = (np.ravel(frame[f"cfg.{name}"]).tolist() for name in self.settings)
        beats = [dict(zip(self.settings, row, strict=True)) for row in zip(*columns, strict=True)]
        if problem := next(filter(None, map(self.params.problem, beats)), None):
            raise hwmodel.InputError(problem)
        return [*beats]

    def beat(self, frame: hwmodel.Values) -> Settings:
        """Return the only beat of `cfg` in a frame."""
        if len(beats := self.beats(frame)) != 1:
            raise hwmodel.InputError(f"a frame has 1 beat on cfg, not {len(beats)}.")
        return beats[0]

    def whole_codes(self, frame: hwmodel.Values) -> Iterable[tuple[int, int]]:
        """Give the graph and size of each beat of a frame that puts all the rows to work."""
        whole = (cfg for cfg in self.beats(frame) if cfg["layers"] == ROWS[cfg["bg"]])
        return ((cfg["bg"], cfg["z"]) for cfg in whole)

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Both graphs, every size and every count of rows."""
        rows = {"cfg.layers": range(CORE_ROWS, ROWS[1] + 1)} if "layers" in self.settings else {}
        return {"cfg.bg": [*ROWS], "cfg.z": self.params.lifting_sizes(), **rows}

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings, and each code with all its rows."""
        illegal = (f"cfg.{n} = {code}" for n in self.settings for code in _NO_SETTINGS.get(n, ()))
        return {
            **super().bins(),
            **dict.fromkeys(itertools.starmap(_code_bin, self.params.codes())),
            **dict.fromkeys(illegal, "no frame may have it"),
        }

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        codes = itertools.starmap(_code_bin, self.whole_codes(frame))
        return {*super().hits(frame, wanted), *codes}

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how many codes some frames have."""
        seen = {code for frame in frames for code in self.whole_codes(frame)}
        total, z_max = len(self.params.codes()), self.params.z_max
        return f"all rows of {len(seen)} of the {total} codes up to Z = {z_max}"


def _code_bin(bg: int, z: int) -> str:
    return f"all rows of graph {bg} at Z = {z}"
