"""The block `harq-combiner`; docs/blocks/harq-combiner.md defines it."""

import collections
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.bin_parts import NO_SIZES
from hwmodel_plugins.blocks.frames import FLAG
from hwmodel_plugins.blocks.harq_combiner import stimuli
from hwmodel_plugins.blocks.parts import lte_buffer_limit, require_modelled
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import held_settings, runs_of
from hwmodel_plugins.blocks.sizes import Sizes
from hwmodel_plugins.codes.formats import LlrFormat
from hwmodel_plugins.codes.framing import buffer_format
from hwmodel_plugins.lte.rate_matching import circular_buffer
from hwmodel_plugins.lte.segmentation import segment

_CFG_BITS = {"k": 13, "fillers": 6, "e": 20, "rv": 2, "process": 4, "fresh": 1}


class CombinerFormats(LlrFormat):
    """The formats of the input and of the soft buffer."""

    buffer: FormatSpec = Field(default_factory=FormatSpec)


class HarqCombinerParams(Sizes):
    """The parameters of `harq-combiner`."""

    processes: int = Field(8, ge=1, le=16)
    """How many soft buffers the hardware holds."""
    ncb: int | None = Field(None, ge=1, le=1 << 30)
    """The most places of a circular buffer that are used, NULLs included. By default all. It lowers
    the default of `k_max` to the largest size whose every version starts within the limit."""
    formats: CombinerFormats = Field(default_factory=CombinerFormats)
    """The formats of llr and buffer."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the block follows."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        buffer_format(self.formats.resolve(), self.formats.buffer)
        return self

    def resolve_sizes(self) -> None:
        """Keep to the sizes that a limited buffer suits."""
        if self.ncb:
            suited = [k for k in kernels.BLOCK_SIZES if _least_ncb(k) <= self.ncb]
            if suited and "k_max" not in self.model_fields_set:
                self.k_max = max(suited[-1], self.k if "k" in self.model_fields_set else 0)
            if self.k_max not in suited:
                raise hwmodel.InputError(
                    f"ncb = {self.ncb} must be at least {_least_ncb(self.k_max)} for K = "
                    f"{self.k_max}. Raise it, or lower k and k_max."
                )
        super().resolve_sizes()


def _least_ncb(k: int) -> int:
    """Version 3 of a short buffer starts after 26 of the 32 columns of d0."""
    return 26 * -(-(k + 4) // 32) + 1


class HarqCombiner(BlockWithSettings):
    """LTE rate de-matching into saturating soft buffers, one for each HARQ process."""

    parameters = HarqCombinerParams
    trial_params: ClassVar[Mapping[str, Any]] = {"k": 40, "k_max": 40}
    params: HarqCombinerParams
    takes_traffic = True
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"sizes": "all"}

    def __init__(self, params: HarqCombinerParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._llr = params.formats.resolve()
        self._buffer = buffer_format(self._llr, params.formats.buffer)
        self._accumulator = kernels.Accumulator(self._llr, self._buffer)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the formats and the size from the experiment's code."""
        require_modelled(parts, "harq-combiner", "link")
        ncb, mothers = lte_buffer_limit(parts), parts["link"].mother_codes()
        return {
            "k": max(segment(mother.payload_bits)[-1].k for mother in mothers),
            "formats": {name: mothers[0].formats[name] for name in ("llr", "buffer")},
            **({"ncb": ncb} if ncb else {}),
        }

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`."""
        return (
            Stream("cfg", "in", {name: Format(n, signed=False) for name, n in _CFG_BITS.items()}),
            Stream("in", "in", {"llr": self._llr, "scrambled": FLAG}),
            Stream("out", "out", dict.fromkeys(("d0", "d1", "d2"), self._buffer) | {"last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Add each transmission of a frame, and give its buffer."""
        rows = np.stack([inputs[f"cfg.{name}"].astype(np.int64) for name in _CFG_BITS], axis=1)
        lengths = rows[:, 2]
        if not (len(rows) and lengths.all() and lengths.sum() == len(inputs["in.llr"])):
            raise hwmodel.InputError("a frame has cfg.e beats on in, from 1, for each beat on cfg.")
        held: dict[int, tuple[tuple[int, int], kernels.Soft]] = {}
        buffers, start = [], 0
        for k, fillers, e, rv, process, fresh in rows.tolist():
            if fillers >= self.params.checked(k) or process >= self.params.processes:
                raise hwmodel.InputError(
                    f"fillers = {fillers} or process = {process} is too large."
                )
            if fresh:
                held[process] = (k, fillers), kernels.Soft.zeros(1, 3 * k + 12, self._buffer)
            if process not in held or held[process][0] != (k, fillers):
                raise hwmodel.InputError(
                    f"process {process} needs a fresh transmission of K = {k}."
                )
            soft, beats = held[process][1], slice(start, start := start + e)
            turn = circular_buffer(k, fillers, rv, self.params.ncb)
            route = kernels.Route(3 * k + 12, np.resize(turn, e))
            flips = inputs["in.scrambled"][beats].astype(np.uint8)
            self._accumulator.add(soft, inputs["in.llr"][beats], route, flips=flips, raw=True)
            buffers.append(stimuli.given_out(soft.values[0], fillers, self._buffer))
        return stimuli.outputs(buffers)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Sequences of transmissions on several processes, corners, and every setting."""
        source = stimuli.CombinerStimuli(self._llr, self.params.processes, request.seed)
        yield from source.all(self.params, request.frames)
        yield from source.settings(self.params, held_settings(request))

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """All transmissions of some packets, with the buffers that the link held."""
        return stimuli.captured(traffic, self._buffer, self.params.processes)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Each row is a first transmission of a block of `k` bits."""
        for given in capture.inputs("in", {"llr": self._llr}):
            yield given | {"cfg.k": self.params.k, "cfg.e": len(given["in.llr"]), "cfg.fresh": 1}

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/harq_combiner."""
        parameters = {
            "K_MAX": self.params.k_max,
            "PROCESSES": self.params.processes,
            **reference.format_parameters("LLR", self._llr, rounds=False),
            **reference.format_parameters("BUFFER", self._buffer),
            **({"NCB": self.params.ncb} if self.params.ncb else {}),
        }
        return reference.reference_rtl("harq_combiner", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The coded bits that were received."""
        return len(frame["in.llr"])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow for clearing a buffer, one place a cycle."""
        return 8 * int(inputs["cfg.k"].max()) + 10_000

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which sizes, versions and processes some frames have."""
        k, rv, process = (
            np.concatenate([frame[f"cfg.{name}"] for frame in frames]).tolist()
            for name in ("k", "rv", "process")
        )
        versions = collections.Counter(size for size, _ in set(zip(k, rv, strict=True)))
        return (
            f"{self.params.coverage(k)}, {[*versions.values()].count(4)} of them with every "
            f"version; cfg.rv = {runs_of(rv)}; cfg.process = {runs_of(process)}"
        )

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every value of each setting, but only the usual ones of E."""
        usual = stimuli.usual_settings(self.params, self.params.processes)
        return {f"cfg.{name}": values for name, values in usual.items()}

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings, and each size with each version."""
        crossed = itertools.product(self.params.legal_sizes(), range(4))
        return {**super().bins(), **NO_SIZES, **{_version_bin(*pair): None for pair in crossed}}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {*super().hits(frame, wanted), *map(_version_bin, frame["cfg.k"], frame["cfg.rv"])}


def _version_bin(k: int, rv: int) -> str:
    return f"K = {k} with version {rv}"
