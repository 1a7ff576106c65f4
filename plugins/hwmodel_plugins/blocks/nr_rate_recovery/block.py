"""The block `nr-rate-recovery`; docs/blocks/nr-rate-recovery.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.bin_parts import marked
from hwmodel_plugins.blocks.frames import FLAG
from hwmodel_plugins.blocks.nr_codes import NrBlock, cfg_inputs, code_block
from hwmodel_plugins.blocks.nr_rate_recovery import stimuli
from hwmodel_plugins.blocks.nr_rate_recovery.params import NrRateRecoveryParams
from hwmodel_plugins.blocks.parts import require_modelled, uses_mother_codes
from hwmodel_plugins.blocks.settings import Settings, held_settings, runs_of
from hwmodel_plugins.codes.framing import buffer_format
from hwmodel_plugins.nr.base_graphs import ROWS
from hwmodel_plugins.nr.transport_block import CircularBuffer

_CASES = (
    "a limited buffer",
    "a buffer that ends within a column",
    "a start among the fillers",
    "a start after the fillers",
    "more than one turn",
    "a symbol whose bits share a place",
)


class NrRateRecovery(NrBlock):
    """NR bit de-interleaving and rate recovery into saturating soft buffers."""

    parameters = NrRateRecoveryParams
    params: NrRateRecoveryParams
    settings = ("bg", "z", "f", "ncb", "qm", "symbols", "rv", "process", "fresh")
    takes_traffic = True
    variations = hwmodel.Variations(dict.fromkeys(("bg", "qm"), ()))

    def __init__(self, params: NrRateRecoveryParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self._llr = params.formats.resolve()
        self._buffer = buffer_format(self._llr, params.formats.buffer)
        self._accumulator = kernels.Accumulator(self._llr, self._buffer)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the formats and the sizes from the experiment's code."""
        require_modelled(parts, "nr-rate-recovery", "code")
        if not uses_mother_codes(parts):
            raise hwmodel.InputError("it needs a link that keeps soft buffers, such as 'harq'.")
        require_modelled(parts, "nr-rate-recovery", "link")
        code, formats = parts["code"], parts["link"].mother_codes()[0].formats
        return {
            **vars(code.block),
            "ncb": code.circular_buffer.ncb,
            "qm": code.params.qm,
            "formats": {name: formats[name] for name in ("llr", "buffer")},
        }

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then the input of `nr-ldpc-decoder` and its count of rows."""
        return (
            self.cfg,
            Stream("in", "in", {"llr": self._llr}),
            Stream("out", "out", {"llr": self._buffer, "last": FLAG}),
            Stream("status", "out", {"layers": Format(6, signed=False)}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Add each transmission of a frame, and give its buffer."""
        beats, codes = self.beats(inputs), inputs["in.llr"]
        ends = np.cumsum([cfg["symbols"] * cfg["qm"] for cfg in beats])
        if not beats or ends[-1] != len(codes):
            raise hwmodel.InputError("each beat on cfg needs symbols * qm values on in.")
        held: dict[int, tuple[CircularBuffer, kernels.Soft]] = {}
        results = []
        for cfg, received in zip(beats, np.split(codes, ends[:-1]), strict=True):
            ring, process = stimuli.ring_of(cfg), cfg["process"]
            if cfg["fresh"]:
                held[process] = ring, kernels.Soft.zeros(1, len(ring.kept), self._buffer)
            if process not in held or held[process][0] != ring:
                raise hwmodel.InputError(
                    f"process {process} needs a fresh transmission with this bg, z, f and ncb."
                )
            soft, places = held[process][1], ring.selection(len(received), cfg["qm"], cfg["rv"])
            self._accumulator.add(soft, received, kernels.Route(len(ring.kept), places), raw=True)
            results.append((ring, soft.values[0].copy()))
        return stimuli.outputs(results, self._buffer)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Sequences of transmissions on several processes, corners, every code and setting."""
        source = stimuli.RecoveryStimuli(self.params, request.seed, held_settings(request))
        return source.all(request.frames)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """All transmissions of some code blocks, with the buffers that the link held."""
        return stimuli.captured(traffic, self.params, self._buffer)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Each row is a first transmission of the code block of the parameters."""
        for given in capture.inputs("in", {"llr": self._llr}):
            symbols, rest = divmod(len(given["in.llr"]), self.params.qm)
            if rest:
                raise hwmodel.InputError(f"a row must hold whole symbols of qm = {self.params.qm}.")
            yield given | cfg_inputs({**self.params.usual(), "symbols": symbols})

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nr_rate_recovery."""
        parameters = {
            "Z_MAX": self.params.z_max,
            "PROCESSES": self.params.processes,
            **reference.format_parameters("LLR", self._llr, rounds=False),
            **reference.format_parameters("BUFFER", self._buffer),
        }
        return reference.reference_rtl("nr_rate_recovery", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The coded bits that were received."""
        return len(frame["in.llr"])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow for clearing or scanning a buffer, and for dividing the count of symbols."""
        return 2 * int(inputs["cfg.ncb"].max() + inputs["cfg.symbols"].max()) + 10_000

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every code, order, version and process, and the usual lengths."""
        usual = stimuli.usual_settings(self.params)
        return {**super().usual_settings(), **{f"cfg.{n}": values for n, values in usual.items()}}

    def whole_codes(self, frame: hwmodel.Values) -> Iterable[tuple[int, int]]:
        """Give the codes of the transmissions after which all rows are in use."""
        ends = zip(self.beats(frame), frame["status.layers"], strict=True)
        return ((cfg["bg"], cfg["z"]) for cfg, rows in ends if rows == ROWS[cfg["bg"]])

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which codes, orders, versions and processes some frames have."""
        seen = (
            f"cfg.{name} = {runs_of(np.concatenate([frame[f'cfg.{name}'] for frame in frames]))}"
            for name in ("qm", "rv", "process")
        )
        return "; ".join([super().coverage(frames), *seen])

    def bins(self) -> Mapping[str, str | None]:
        """Those of the settings and codes, and the cases of the circular buffer."""
        bins = {**super().bins(), **dict.fromkeys(_CASES)}
        if self.params.processes < 16:
            bins["cfg.process = 15"] = "there is no such process"
        return bins | {f"status.layers = {rows}": "it is no count of rows" for rows in (0, 63)}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {*super().hits(frame, wanted)}.union(*map(_cases, self.beats(frame)))


def _cases(cfg: Settings) -> set[str]:
    block, ring = code_block(cfg), stimuli.ring_of(cfg)
    beyond_fillers, kept = ring.k0(cfg["rv"]) - block.length(0), ring.ncb - block.f
    marks = (
        ring.ncb < block.length(),
        ring.ncb % block.z,
        -block.f <= beyond_fillers < 0,
        block.f and beyond_fillers >= 0,
        cfg["symbols"] * cfg["qm"] > kept,
        cfg["qm"] > 1 and cfg["symbols"] % kept == 0,
    )
    return marked(dict(zip(_CASES, marks, strict=True)))
