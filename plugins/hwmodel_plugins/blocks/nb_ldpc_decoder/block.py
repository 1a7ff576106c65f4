"""The block `nb-ldpc-decoder`; docs/blocks/nb-ldpc-decoder.md defines it."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, ClassVar

import numpy as np

import hwmodel
from hwmodel import Format, Stream
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.nb_ldpc_decoder import rtl, stimuli
from hwmodel_plugins.blocks.nb_ldpc_decoder.bins import LdpcBins
from hwmodel_plugins.blocks.nb_ldpc_decoder.directed import directed_stimuli
from hwmodel_plugins.blocks.nb_ldpc_decoder.in_the_loop import decode_columns
from hwmodel_plugins.blocks.nb_ldpc_decoder.inputs import InputForm
from hwmodel_plugins.blocks.nb_ldpc_decoder.loading import MatrixStream, Sizes, decoder_of
from hwmodel_plugins.blocks.nb_ldpc_decoder.params import NbLdpcDecoderParams
from hwmodel_plugins.blocks.parts import code_experiment, decoder_params, uses_mother_codes
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.variations import OFFSETS, SCALINGS
from hwmodel_plugins.codes.nb_ldpc import NbLdpc
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams

_COUNT = Format(8, signed=False)


class NbLdpcDecoder(BlockWithSettings):
    """A decoder of LDPC codes over GF(q), by extended min-sum or min-max, each in two forms."""

    parameters = NbLdpcDecoderParams
    trial_params: ClassVar[Mapping[str, Any]] = {"q": 8, "symbols": 12}
    params: NbLdpcDecoderParams
    takes_traffic = True
    signoff_defaults: ClassVar[Mapping[str, Any]] = {"costs_per_beat": 16}
    variations = hwmodel.Variations(
        {"scaling": SCALINGS, "offset": OFFSETS, "list_length": (*range(2, 17), 20, 24, 32, None)}
        | dict.fromkeys(("q", "coefficients", "input"), ()),
        resets={"algorithm": ("offset", "scaling"), "list_length": ("offset",)},
        counts=("cfg.iterations",),
    )

    def __init__(self, params: NbLdpcDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._codes = [
            NbLdpc(own, hwmodel.Setup("nb-ldpc", "fixed"))
            for own in (params, *params.other_codes())
        ]
        self.code, self._matrices = self._codes[0], [code.matrix for code in self._codes]
        self._loading = MatrixStream(self._matrices) if params.other_matrices else None
        self._signals, self._matrix = params.formats.resolve(), self.code.matrix
        self._input, options = InputForm(self.code), self.code.decoder.options
        self._bins = LdpcBins(self._matrix, options, self._signals, self._input.by_bits)

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take every parameter from the experiment's code."""
        # Its mother code decodes with the code's own decoder.
        if uses_mother_codes(parts) and parts["link"].has_block("nb-ldpc-decoder"):
            parts = {"code": parts["code"]}
        return decoder_params(parts, "nb-ldpc-decoder")

    def experiment(self) -> dict[str, Any]:
        """The code `nb-ldpc` with BPSK over AWGN."""
        return code_experiment("nb-ldpc", self.params, NbLdpcParams, 0.1)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """The inputs, then `out` and `status`, then the posteriors after each iteration."""
        posterior, symbol = self._signals.posterior, Format(self.code.symbol_bits, signed=False)
        sized = {"symbols": self._loading.symbols_format} if self._loading else {}
        return (
            Stream("cfg", "in", {"iterations": _COUNT, **sized}),
            *([self._loading.stream] if self._loading else []),
            Stream("in", "in", {"llr": self._input.format}),
            Stream("out", "out", {"posterior": posterior, "symbol": symbol, "last": FLAG}),
            Stream("status", "out", {"iterations": _COUNT, "ok": FLAG}),
            Stream("probe", "probe", {"posterior": posterior}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        if len(inputs["cfg.iterations"]) != 1:
            raise hwmodel.InputError("a frame has 1 beat on cfg.")
        most, codes = int(inputs["cfg.iterations"][0]), inputs["in.llr"].astype(np.int32)
        decoder = self.code.decoder
        if self._loading:
            decoder = decoder_of(self._loading.read(inputs), decoder.options)
        by_symbols = not self._input.by_bits
        out = decoder.decode(codes, symbols=by_symbols, iterations=most, raw=True, probe=True)
        history = out.probes["posterior"][: int(np.sum(out.iterations or 0))]
        symbols = out.bits.reshape(decoder.graph.n, -1) @ (1 << np.arange(decoder.graph.bits))[::-1]
        return {
            "out.posterior": history[-1],
            "out.symbol": np.repeat(symbols, self._matrix.q),
            "out.last": last_flags(len(history[-1])),
            "status.iterations": np.array([len(history)]),
            "status.ok": np.array([out.valid], np.uint8),
            "probe.posterior": history.ravel(),
        }

    def split(self, inputs: hwmodel.Values) -> Iterable[hwmodel.Values]:
        """Cut inputs of one matrix at each beat of `cfg`."""
        if self._loading:
            return (inputs,)
        counts, values = inputs["cfg.iterations"], inputs["in.llr"]
        return (
            {"cfg.iterations": count, "in.llr": codes}
            for count, codes in zip(counts[:, None], values.reshape(len(counts), -1), strict=True)
        )

    def run_decoder(
        self, code: hwmodel.Code, request: hwmodel.DecodeRequest, play: hwmodel.Play
    ) -> hwmodel.Decoded:
        """Send the design each frame of which some parity is known."""
        assert isinstance(code, NbLdpc)

        def with_matrix(inputs: hwmodel.Values, beats: Mapping[str, int]) -> hwmodel.Values:
            shape, own = (len(inputs["in.llr"]), 1), self._with_matrix({})
            return play({**inputs, **{key: np.tile(own[key], shape) for key in own}}, beats)

        decoder = functools.partial(decode_columns, self.code, code, with_matrix)
        return code.decode_through(decoder, request)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """Noisy frames around the waterfall, punctured ones, corners, and the usual counts."""
        sources = [stimuli.LdpcStimuli(code, request.seed) for code in self._codes]
        of_each = (
            self._loaded(source.all(request.frames, request.hard_outputs), number)
            for number, source in enumerate(sources)
        )
        in_turn = itertools.chain.from_iterable(itertools.zip_longest(*of_each))
        counts = sources[0].settings(request, lambda inputs: self.model(self._as_sent(inputs)))
        made = itertools.chain(filter(None, in_turn), self._loaded(counts))
        given = {key: np.array([value]) for key, value in request.constants.items()}
        made = itertools.chain(made, self._most_negative() if self._input.by_bits else ())
        return (hwmodel.Stimulus(frame.label, {**frame.inputs, **given}) for frame in made)

    def axes(self, probe: str, inputs: hwmodel.Values) -> dict[str, int]:
        """Each iteration gives q costs for each symbol."""
        return {
            "iteration": -1,
            "index": len(inputs["in.llr"]) // self._input.per_symbol * self._matrix.q,
        }

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Some of the link's decodes, from the quickest to those that fail."""
        return self._loaded(stimuli.captured(traffic, self.params.iterations))

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Real LLRs of every column's bits, or else the codes of `in`."""
        n, form = self._matrix.n, self._input
        if capture.meaning == "real" and not form.by_bits:
            llr = capture.frames(["llr"], n * self.code.symbol_bits)[..., 0]
            codes = self.code.decoder.input_codes(llr * (-1.0 if capture.opposite else 1.0))
        elif capture.opposite and not form.by_bits:
            raise hwmodel.InputError("its codes are costs, which have no sign to turn.")
        else:
            given = capture.frames(["llr"], n * form.per_symbol)[..., 0]
            codes = capture.codes(given, form.format, self.params.llr_gain)
        return (
            self._with_matrix({"cfg.iterations": self.params.iterations, "in.llr": values.ravel()})
            for values in codes
        )

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nb_ldpc_decoder or, with other matrices, nb_ldpc_loadable."""
        return rtl.reference_rtl(self.params, self._matrices, self.streams)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The information bits. An unknown matrix is taken to have full rank."""
        number = self._number(frame)
        if self._loading and number is None:
            matrix = self._loading.read(frame)
            return (matrix.n - matrix.m) * self.code.symbol_bits
        return self._codes[number or 0].k

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow 4 cycles for each value of each message, in each iteration, and for sorting it."""
        levels = self._signals.message.max_code * (self.params.algorithm == "bubble-check")
        messages = max(len(matrix.rows) + matrix.n for matrix in self._matrices)
        cycles = 4 * (self._matrix.q + 2 + levels) * messages * int(inputs["cfg.iterations"][0])
        return min(cycles + 10_000, 2**31 - 1)

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how the frames end, and which counts of iterations their outputs show."""
        valid, field = sum(int(frame["status.ok"][0]) for frame in frames), self._matrix.field
        used = {self._number(frame) for frame in frames}
        shapes = [f"a {h.m} x {h.n} matrix" for i, h in enumerate(self._matrices) if i in used]
        return (
            f"{', '.join(shapes + ['other matrices'] * (None in used))} over GF({field.q}) "
            f"modulo {field.polynomial}; {valid} of the frames end valid; "
            f"{self.count_coverage(frames)}"
        )

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """The usual counts, as far as the code's size leaves time for them."""
        return {"cfg.iterations": stimuli.usual_counts(self._matrix)}

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """The iterations, if all of them ran and the last changed a posterior."""
        history = frame["probe.posterior"].reshape(-1, len(frame["out.posterior"]))
        moved = len(history) == 1 or (history[-1] != history[-2]).any()
        ran_all = len(history) == frame["cfg.iterations"][0]
        return {"cfg.iterations": len(history)} if moved and ran_all else {}

    def bins(self) -> Mapping[str, str | None]:
        """Settings, how frames end, and the saturations and ties of each signal."""
        declared = self._bins.declared(Sizes.of(*self._matrices).column_weight)
        return {**super().bins(), **declared, **(self._loading.bins() if self._loading else {})}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits. Those of the arithmetic count in the first matrix."""
        number, hit = self._number(frame), {*super().hits(frame, wanted)}
        if self._loading and number is not None:
            hit.add(f"matrix {number}")
        if number == 0:
            hit |= self._bins.hits({**frame, "in.llr": self._input.costs(frame["in.llr"])}, wanted)
        return hit

    def directed(
        self, missing: Set[str], request: hwmodel.StimulusRequest
    ) -> Iterable[hwmodel.Stimulus]:
        """Frames of few iterations."""
        return self._loaded(directed_stimuli(self.code, missing, self._bins.node_cases, request))

    def _most_negative(self) -> Iterable[hwmodel.Stimulus]:
        """No cost gives the one LLR whose magnitude exceeds the largest cost."""
        word, count = self._input.format, self._matrix.n * self._input.per_symbol
        llr = np.resize([word.min_code, 0, 1, word.min_code, -1, word.max_code, 0], count)
        inputs = self._with_matrix({"cfg.iterations": np.array([1]), "in.llr": llr})
        return [hwmodel.Stimulus("the most negative LLR", inputs)]

    def _number(self, frame: hwmodel.Values) -> int | None:
        return self._loading.number(frame) if self._loading else 0

    def _with_matrix(self, inputs: Mapping[str, Any], number: int = 0) -> hwmodel.Values:
        return {**inputs, **self._loading.inputs[number]} if self._loading else inputs

    def _as_sent(self, inputs: hwmodel.Values, number: int = 0) -> hwmodel.Values:
        return self._with_matrix({**inputs, "in.llr": self._input.values(inputs["in.llr"])}, number)

    def _loaded(
        self, frames: Iterable[hwmodel.Stimulus], number: int = 0
    ) -> Iterable[hwmodel.Stimulus]:
        """Give frames of costs the form of the input, and any matrix that they need."""
        for frame in frames:
            label = f"matrix {number}, {frame.label}" if self._loading else frame.label
            yield hwmodel.Stimulus(label, self._as_sent(frame.inputs, number), frame.seen)
