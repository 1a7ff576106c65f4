"""The parameters of hardware that takes any LTE block size up to a largest one."""

import functools
from collections.abc import Iterable
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes.bcjr import Window
from hwmodel_plugins.codes.lte_turbo import BlockSize, TurboSchedule


def _coefficient(which: int, inputs: hwmodel.Values) -> NDArray[np.int64]:
    return np.array(
        [kernels.qpp_coefficients(k)[which] for k in inputs["cfg.k"].tolist()], np.int64
    )


INTERLEAVER = {"f1": functools.partial(_coefficient, 0), "f2": functools.partial(_coefficient, 1)}
"""The fields that follow from `cfg.k`, for a design that has no table of them."""


class Sizes(hwmodel.Params):
    """Which sizes the hardware takes, and which its stimuli have."""

    k: BlockSize = 6144
    """The K of most frames. By default `k_max`."""
    k_max: BlockSize = 6144
    """The largest K that the hardware takes."""
    sizes: Literal["all"] | list[BlockSize] = Field(default_factory=list)
    """More sizes that get one noisy frame each, or "all" for each size up to `k_max`."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        self.resolve_sizes()
        if (largest := max([self.k, *self.extra_sizes()])) > self.k_max:
            raise hwmodel.InputError(f"the size {largest} is above k_max = {self.k_max}.")
        return self

    def resolve_sizes(self) -> None:
        """Fill in `k`."""
        if "k" not in self.model_fields_set:
            self.k = self.k_max

    def extra_sizes(self) -> list[int]:
        """Return `sizes` as a list."""
        if isinstance(self.sizes, list):
            return self.sizes
        return self.legal_sizes()

    def legal_sizes(self) -> list[int]:
        """Return every size that the hardware takes."""
        return [k for k in kernels.BLOCK_SIZES if k <= self.k_max]

    def checked(self, k: int) -> int:
        """Return the K of a frame, if the hardware takes it."""
        if kernels.check_block_size(int(k)) > self.k_max:
            raise hwmodel.InputError(f"cfg.k = {k} is above k_max = {self.k_max}.")
        return int(k)

    def coverage(self, seen: Iterable[int]) -> str:
        """Say how many of the hardware's sizes some frames have."""
        return f"{len(set(seen))} of the {len(self.legal_sizes())} sizes up to K = {self.k_max}"


class HardwareTurbo(Sizes, TurboSchedule):
    """A turbo decoder whose windows default to those of the reference RTL."""

    window: Window = 64
    """The steps in a window of the backward recursion, or "block" for no windows."""
    window_start: Literal["previous", "training", "both"] | None = "both"
    """Where a window's backward metrics come from."""
    training: int | None = Field(None, ge=0, le=6147)
    """The steps of the training run before each window. By default 16, at most `window`."""

    def resolve_windows(self) -> None:
        """Default to the training run of the reference RTL."""
        if self.training is None:
            self.training = min(16, self.window or 0)
        super().resolve_windows()
