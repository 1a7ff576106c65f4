"""The block `nb-ldpc-buffer`; docs/blocks/nb-ldpc-relay.md defines it."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.bin_parts import marked
from hwmodel_plugins.blocks.frames import FLAG, framed
from hwmodel_plugins.blocks.nb_ldpc_buffer import stimuli
from hwmodel_plugins.blocks.parts import require_modelled
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.settings import held_settings
from hwmodel_plugins.codes.nb_ldpc import NbLdpc
from hwmodel_plugins.codes.nb_ldpc_mother import LdpcMother, buffer_format, version_columns
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams
from hwmodel_plugins.codes.nb_ldpc_structure import spread

_CFG_BITS = {"rv": 4, "process": 4, "fresh": 1}
_SUM_SATURATES, _OUTPUT_SATURATES = "a sum saturates beside a larger one", "an output saturates"
_NO_ZERO, _FORGETS = "no sum of a symbol is 0", "a fresh transmission drops another version"


class NbLdpcBufferParams(NbLdpcParams):
    """Those of the code `nb-ldpc`, and of its soft buffers."""

    processes: int = Field(8, ge=1, le=16)
    """How many soft buffers the hardware holds."""
    incremental: bool = True
    """Whether each later version is one more step of parity. If not, there is only version 0."""
    buffer: FormatSpec = Field(default_factory=FormatSpec)
    """The signed format of the sums, as `link.buffer`. By default twice the range of llr."""
    costs_per_beat: int = Field(1, ge=1, le=256)
    """On the reference RTL's streams of costs: a power of 2, of which at most q are used."""

    @model_validator(mode="after")
    def _check_buffer(self) -> Self:
        if 256 % self.costs_per_beat:
            raise hwmodel.InputError(
                f"costs_per_beat must be a power of 2 up to 256, not {self.costs_per_beat}."
            )
        if self.input != "costs":
            raise hwmodel.InputError("a soft buffer of costs needs input = 'costs'.")
        if self.buffer.overflow == "wrap":
            raise hwmodel.InputError("buffer must saturate, because a cost cannot wrap.")
        return self


class NbLdpcBuffer(BlockWithSettings):
    """Adds the costs of a GF(q) code's transmissions, in a soft buffer for each HARQ process."""

    parameters: ClassVar[type[hwmodel.Params]] = NbLdpcBufferParams
    trial_params: ClassVar[Mapping[str, Any]] = {"q": 8, "symbols": 12}
    params: NbLdpcBufferParams
    takes_traffic = True
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"costs_per_beat": 16}

    def __init__(self, params: NbLdpcBufferParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self.code = code = NbLdpc(params, hwmodel.Setup("nb-ldpc", "fixed"))
        self.versions = version_columns(code, params.incremental)
        """The columns of each version, in the order in which they are sent."""
        self._llr, self._buffer = params.formats.resolve().llr, buffer_format(code, params.buffer)
        if self._buffer.max_code < self._llr.max_code:
            raise hwmodel.InputError(
                f"buffer = {self._buffer} must hold the largest cost of llr = {self._llr}."
            )
        self._accumulator = kernels.Accumulator(code.input_formats["llr"], self._buffer)
        self._size, q = code.matrix.n * code.matrix.q, code.matrix.q
        self._routes = [kernels.Route(self._size, spread(part, q)) for part in self.versions]

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the code, its versions and the buffer's format from the experiment."""
        require_modelled(parts, "nb-ldpc-buffer", "link", "code")
        mothers = parts["link"].mother_codes()
        if len(mothers) != 1 or not isinstance(mother := mothers[0], LdpcMother):
            raise hwmodel.InputError("it holds the costs of one code, and the link's do not.")
        own = {"incremental": mother.incremental, "buffer": mother.formats["buffer"]}
        return mother.code.params.model_dump(mode="json") | own

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out`."""
        return (
            Stream("cfg", "in", {name: Format(n, signed=False) for name, n in _CFG_BITS.items()}),
            Stream("in", "in", {"llr": self._llr}),
            Stream("out", "out", {"llr": self._llr, "last": FLAG}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Add each transmission of a frame, and give the decoder's input."""
        return self._outputs(self._sums(inputs))

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Sequences of transmissions on several processes, corners, and every setting."""
        sizes, held = [len(route.places) for route in self._routes], held_settings(request)
        source = stimuli.BufferStimuli(sizes, self.params.processes, self._llr, request.seed, held)
        return source.all(request.frames, self._buffer.max_code // self._llr.max_code + 1)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """All transmissions of some packets, with the buffers that the link held."""
        return stimuli.captured(traffic, self.params.processes, self._outputs)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The costs of first transmissions, of version 0."""
        if capture.opposite:
            raise hwmodel.InputError("its values are costs, which have no sign to turn.")
        frames = capture.inputs("in", {"llr": self._llr}, len(self._routes[0].places))
        return (given | {"cfg.fresh": 1} for given in frames)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nb_ldpc_buffer."""
        matrix, count = self.code.matrix, len(self.versions)
        version_of = np.full(matrix.n, count)
        for rv, columns in enumerate(self.versions):
            version_of[columns] = rv
        starts = np.cumsum([0, *map(len, self.versions)])
        per_beat = min(self.params.costs_per_beat, matrix.q)
        parameters = {
            "Q": matrix.q,
            "N": matrix.n,
            "PROCESSES": self.params.processes,
            "VERSIONS": count,
            "STARTS": reference.packed(starts.tolist(), 20),
            "COLUMNS": reference.packed(
                np.resize(np.concatenate(self.versions), matrix.n).tolist(), 20
            ),
            "VERSION_OF": reference.packed(version_of.tolist(), 8),
            "LLR_W": self._llr.bits,
            "BUFFER_W": self._buffer.bits - 1,
            "PER_BEAT": per_beat,
        }
        rtl = reference.reference_rtl("nb_ldpc_buffer", self.streams, parameters)
        if per_beat > 1:
            # In a wide beat, a bench takes `last` for the end of the frame, not of a transmission.
            out = dataclasses.replace(rtl.streams["out"], fields={"llr": "out_llr_o"})
            rtl = dataclasses.replace(rtl, streams={**rtl.streams, "out": out})
        return reference.with_beats(rtl, {"in": per_beat, "out": per_beat})

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The coded bits that were received."""
        return len(frame["in.llr"]) // self.code.matrix.q * self.code.symbol_bits

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every value of each setting."""
        counts = len(self.versions), self.params.processes, 2
        return {f"cfg.{name}": range(n) for name, n in zip(_CFG_BITS, counts, strict=True)}

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings, and of the two limits."""
        names = [_SUM_SATURATES, _NO_ZERO, *[_FORGETS] * (len(self.versions) > 1)]
        names += [_OUTPUT_SATURATES] * (self._buffer.max_code > self._llr.max_code)
        counts = {"rv": len(self.versions), "process": self.params.processes}
        beyond = {f"cfg.{name} = 15": f"there are {n}" for name, n in counts.items() if n < 16}
        return {**super().bins(), **dict.fromkeys(names), **beyond}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        sums = np.reshape(self._sums(frame), (-1, self.code.matrix.q))
        least, most, top = sums.min(axis=1), sums.max(axis=1), self._llr.max_code
        heard: dict[int, set[int]] = {}
        forgets = False
        for rv, process, fresh in self._settings(frame):
            forgets |= bool(fresh and heard.get(process, set()) - {rv})
            heard[process] = {rv} | (set() if fresh else heard[process])
        marks = {
            # Only then does the limit of the sums show in the outputs.
            _SUM_SATURATES: (most == self._buffer.max_code) & (most - least < top),
            _OUTPUT_SATURATES: most - least > top,
            _NO_ZERO: least > 0,
            _FORGETS: forgets,
        }
        return {*super().hits(frame, wanted), *marked(marks)}

    def _settings(self, inputs: hwmodel.Values) -> list[list[int]]:
        return list(np.stack([inputs[f"cfg.{name}"] for name in _CFG_BITS], axis=1).tolist())

    def _sums(self, inputs: hwmodel.Values) -> list[NDArray[Any]]:
        """Return the process's buffer after each transmission."""
        rows, given = self._settings(inputs), inputs["in.llr"].astype(np.int32)
        for rv, process, _ in rows:
            if rv >= len(self._routes) or process >= self.params.processes:
                raise hwmodel.InputError(
                    f"rv = {rv} must be below {len(self._routes)}, and process = {process} below "
                    f"{self.params.processes}."
                )
        sizes = [len(self._routes[rv].places) for rv, _, _ in rows]
        if not rows or sum(sizes) != len(given):
            raise hwmodel.InputError(
                f"the frame's versions have {sum(sizes)} costs, and in has {len(given)}."
            )
        held: dict[int, kernels.Soft] = {}
        sums = []
        for (rv, process, fresh), costs in zip(
            rows, np.split(given, np.cumsum(sizes)[:-1]), strict=True
        ):
            if fresh:
                held[process] = kernels.Soft.zeros(1, self._size, self._buffer)
            if process not in held:
                raise hwmodel.InputError(f"process {process} needs a fresh transmission first.")
            self._accumulator.add(held[process], costs, self._routes[rv], raw=True)
            sums.append(held[process].values[0].astype(np.int32))
        return sums

    def _outputs(self, sums: Sequence[NDArray[Any]]) -> hwmodel.Values:
        codes = self.code.decoder.input_codes(np.array(sums, np.int32), symbols=True, raw=True)
        return framed("out.llr", codes.reshape(len(sums), -1))
