"""The block `nr-ldpc-decoder`; docs/blocks/nr-ldpc-decoder.md gives its streams."""

import functools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.nr_codes import NrBlock, cfg_inputs, code_block
from hwmodel_plugins.blocks.nr_ldpc_decoder import bins, rtl, stimuli
from hwmodel_plugins.blocks.nr_ldpc_decoder.in_the_loop import decode_on_design
from hwmodel_plugins.blocks.nr_ldpc_decoder.params import SETTINGS, NrLdpcDecoderParams
from hwmodel_plugins.blocks.parts import (
    code_experiment,
    decoder_params,
    require_modelled,
    uses_mother_codes,
)
from hwmodel_plugins.blocks.settings import COUNTS, runs_of
from hwmodel_plugins.blocks.variations import OFFSETS, SCALINGS
from hwmodel_plugins.codes.min_sum import MinSumCode, MinSumParams
from hwmodel_plugins.codes.nr_ldpc import NrLdpcParams
from hwmodel_plugins.codes.nr_transport import NrTransport
from hwmodel_plugins.nr.base_graphs import DROPPED_COLUMNS, CodeBlock

_NAME = "nr-ldpc-decoder"


class NrLdpcDecoder(NrBlock):
    """A min-sum decoder of 5G NR, with the graph, the size and the rows chosen for each frame."""

    parameters = NrLdpcDecoderParams
    params: NrLdpcDecoderParams
    settings = SETTINGS
    takes_traffic = True
    variations = hwmodel.Variations(
        {"scaling": SCALINGS, "offset": OFFSETS, "sticky": (False, True)}
        | dict.fromkeys(("bg", "values_per_beat"), ()),
        resets={"algorithm": ("offset", "scaling")},
        counts=("cfg.iterations",),
    )

    def __init__(self, params: NrLdpcDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._options = params.options("fixed", params.crc)
        self._signals = params.formats.resolve(params.sticky)
        self._decoder = functools.lru_cache(maxsize=4)(self._new_decoder)
        self._decoder(code_block(params.usual()), params.layers)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take every parameter from the code. With a transport block, `llr` is its soft buffer."""
        if is_harq := uses_mother_codes(parts):
            require_modelled(parts, _NAME, "link", "code", "combiner")
        table = decoder_params({"code": parts["code"]} if is_harq else parts, _NAME)
        code = parts["code"]
        if not isinstance(code, NrTransport):
            if is_harq:
                raise hwmodel.InputError("with soft buffers, it models only 'nr-transport'.")
            return table
        options, signals = code.decoder.options, code.decoder.options.signals
        return {name: table[name] for name in MinSumParams.model_fields} | {
            **vars(code.block),
            "layers": len(code.decoder.graph.layers),
            "formats": {name: getattr(signals, name) for name in ("llr", "message", "posterior")},
            "early_stop": "crc" if is_harq else options.early_stop,
            "crc": options.crc,
        }

    def experiment(self) -> dict[str, Any]:
        """The code `nr-ldpc` with BPSK over AWGN."""
        return code_experiment("nr-ldpc", self.params, NrLdpcParams, 1e-2)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg` and `in`, then `out` and `status`, then the posteriors after each iteration."""
        status = {"iterations": Format(8, signed=False), "ok": FLAG}
        return (
            self.cfg,
            Stream("in", "in", {"llr": self._signals.llr}),
            Stream("out", "out", {"llr": self._signals.posterior, "bit": FLAG, "last": FLAG}),
            Stream("status", "out", status | ({"crc_ok": FLAG} if self.params.crc else {})),
            Stream("probe", "probe", {"posterior": self._signals.posterior}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        out = self._decode(inputs)
        # A decode of fewer iterations ends with the posteriors that this one had by then.
        earlier = (
            self._decode({**inputs, "cfg.iterations": np.array([count])})
            for count in range(1, int(np.sum(out.iterations or 0)))
        )
        history = [decoded.probes["posterior"].copy() for decoded in (*earlier, out)]
        return {**_outputs(out), "probe.posterior": np.concatenate(history)}

    def run_decoder(
        self, code: hwmodel.Code, request: hwmodel.DecodeRequest, play: hwmodel.Play
    ) -> hwmodel.Decoded:
        """Send the design each code block, with the rows that the link would use."""
        assert isinstance(code, MinSumCode)
        design = functools.partial(decode_on_design, self.params, code.params.iterations, play)
        return code.decode_through(design, request)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """Noisy frames around the waterfall, corners, every code, and every setting."""
        source = stimuli.DecoderStimuli(self.params, request)
        yield from source.typical()
        yield from source.corners()
        yield from source.every_code()
        yield from source.settings(lambda inputs: _outputs(self._decode(inputs)))

    def directed(
        self, missing: Set[str], request: hwmodel.StimulusRequest
    ) -> Iterable[hwmodel.Stimulus]:
        """Short noisy frames, for the ways in which a frame ends."""
        return stimuli.DecoderStimuli(self.params, request).endings(missing)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Some of the link's decodes, from the quickest to those that fail."""
        return stimuli.captured(traffic)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The n values that the code `nr-ldpc` sends with these parameters."""
        params, cfg = self.params, self.params.usual()
        block, layers, sent = params.codeword()
        for given in capture.inputs("in", {"llr": self._signals.llr}, len(sent), params.llr_gain):
            yield {**cfg_inputs(cfg), "in.llr": block.spread(given["in.llr"], sent, layers)}

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nr_ldpc_decoder."""
        return rtl.reference_rtl(self.params, self._options, self.streams)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The information bits, without the fillers."""
        return code_block(self.beat(frame)).k

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow for one lane: in each iteration, three cycles for each of 13 edges a value."""
        return 40 * (len(inputs["in.llr"]) + 64) * int(inputs["cfg.iterations"][0]) + 10_000

    def axes(self, probe: str, inputs: hwmodel.Values) -> dict[str, int]:
        """Each iteration gives the posteriors of all columns in use."""
        z = int(inputs["cfg.z"][0])
        return {"iteration": -1, "column": len(inputs["in.llr"]) // z + DROPPED_COLUMNS, "index": z}

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """Every code and count of rows, and the usual counts of fillers and iterations."""
        fillers = stimuli.usual_fillers(self.params)
        return {**super().usual_settings(), "cfg.f": fillers, "cfg.iterations": COUNTS}

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """The iterations, if all of them ran and the last changed a soft output."""
        ran = int(frame["status.iterations"][0])
        history = frame["probe.posterior"].reshape(ran, -1)[:, : len(frame["out.llr"])]
        moved = ran == 1 or (history[-1] != history[-2]).any()
        return {"cfg.iterations": ran} if moved and ran == frame["cfg.iterations"][0] else {}

    def whole_codes(self, frame: hwmodel.Values) -> Iterable[tuple[int, int]]:
        """A code counts from its second iteration, which is the first to read stored messages."""
        return super().whole_codes(frame) if frame["status.iterations"][0] > 1 else ()

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which codes and rows the frames have, how they end, and which counts they show."""
        layers = runs_of(int(frame["cfg.layers"][0]) for frame in frames)
        valid = sum(int(frame["status.ok"][0]) for frame in frames)
        return (
            f"{super().coverage(frames)}; cfg.layers = {layers}; {valid} of the frames end valid; "
            f"{self.count_coverage(frames)}"
        )

    def bins(self) -> Mapping[str, str | None]:
        """Settings, codes, how frames end, and the saturations of each signal."""
        return {**super().bins(), **bins.declared(self._options)}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        cfg = self.beat(frame)
        decoder = self._decoder(code_block(cfg), cfg["layers"])
        own = bins.hits(decoder, frame, wanted, lambda: self._decode(frame))
        return {*super().hits(frame, wanted), *own}

    def _new_decoder(self, block: CodeBlock, layers: int) -> kernels.QcDecoder:
        return block.decoder(self._options, layers, block.places(layers))

    def _decode(self, inputs: hwmodel.Values) -> hwmodel.Decoded:
        block, codes = code_block(cfg := self.beat(inputs)), inputs["in.llr"]
        if len(codes) != (length := block.length(cfg["layers"])):
            raise hwmodel.InputError(f"this frame needs {length} values on in, not {len(codes)}.")
        decoder = self._decoder(block, cfg["layers"])
        sent = codes[decoder.sent - DROPPED_COLUMNS * block.z].astype(np.int32)
        return decoder.decode(sent, iterations=cfg["iterations"], raw=True)


def _outputs(out: hwmodel.Decoded) -> hwmodel.Values:
    status = {"iterations": out.iterations, "ok": out.valid, "crc_ok": out.crc_ok}
    return {
        "out.llr": out.soft,
        "out.bit": out.bits,
        "out.last": last_flags(len(out.soft)),
        **{f"status.{name}": np.array([v], int) for name, v in status.items() if v is not None},
    }
