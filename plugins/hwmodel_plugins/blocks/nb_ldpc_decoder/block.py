"""The block `nb-ldpc-decoder`; docs/blocks/nb-ldpc-decoder.md defines it."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, ClassVar

import numpy as np

import hwmodel
from hwmodel import Format, Stream
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.frames import FLAG, last_flags
from hwmodel_plugins.blocks.nb_ldpc_decoder import stimuli
from hwmodel_plugins.blocks.nb_ldpc_decoder.bins import LdpcBins
from hwmodel_plugins.blocks.nb_ldpc_decoder.directed import directed_stimuli
from hwmodel_plugins.blocks.nb_ldpc_decoder.in_the_loop import decode_columns
from hwmodel_plugins.blocks.parts import code_experiment, decoder_params, uses_mother_codes
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.variations import OFFSETS, SCALINGS
from hwmodel_plugins.codes.nb_ldpc import NbLdpc
from hwmodel_plugins.codes.nb_ldpc_params import NbLdpcParams

_COUNT = Format(8, signed=False)
_BLOCK = "nb-ldpc-decoder"
_RTL_COLUMNS = 2**20
_RTL_ENTRIES = 2**15


class NbLdpcDecoder(BlockWithSettings):
    """A decoder of one LDPC code over GF(q), by extended min-sum or min-max."""

    parameters = NbLdpcParams
    trial_params: ClassVar[Mapping[str, Any]] = {"q": 8, "symbols": 12}
    params: NbLdpcParams
    takes_traffic = True
    variations = hwmodel.Variations(
        {"scaling": SCALINGS, "offset": OFFSETS, "list_length": (*range(2, 17), 20, 24, 32, None)}
        | dict.fromkeys(("q", "coefficients"), ()),
        resets={"algorithm": ("offset", "scaling"), "list_length": ("offset",)},
        counts=("cfg.iterations",),
    )

    def __init__(self, params: NbLdpcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self.code = NbLdpc(params, hwmodel.Setup("nb-ldpc", "fixed"))
        self._signals, self._matrix = params.formats.resolve(), self.code.matrix
        self._bins = LdpcBins(self._matrix, self.code.decoder.options, self._signals)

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
        """`cfg` and `in`, then `out` and `status`, then the posteriors after each iteration."""
        posterior, symbol = self._signals.posterior, Format(self.code.symbol_bits, signed=False)
        return (
            Stream("cfg", "in", {"iterations": _COUNT}),
            Stream("in", "in", {"llr": self._signals.llr}),
            Stream("out", "out", {"posterior": posterior, "symbol": symbol, "last": FLAG}),
            Stream("status", "out", {"iterations": _COUNT, "ok": FLAG}),
            Stream("probe", "probe", {"posterior": posterior}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode one frame."""
        if len(inputs["cfg.iterations"]) != 1:
            raise hwmodel.InputError("a frame has 1 beat on cfg.")
        most, codes = int(inputs["cfg.iterations"][0]), inputs["in.llr"].astype(np.int32)
        out = self.code.decoder.decode(codes, symbols=True, iterations=most, raw=True, probe=True)
        history = out.probes["posterior"][: int(np.sum(out.iterations or 0))]
        symbols = (
            out.bits.reshape(self._matrix.n, -1) @ (1 << np.arange(self.code.symbol_bits))[::-1]
        )
        return {
            "out.posterior": history[-1],
            "out.symbol": np.repeat(symbols, self._matrix.q),
            "out.last": last_flags(len(codes)),
            "status.iterations": np.array([len(history)]),
            "status.ok": np.array([out.valid], np.uint8),
            "probe.posterior": history.ravel(),
        }

    def run_decoder(
        self, code: hwmodel.Code, request: hwmodel.DecodeRequest, play: hwmodel.Play
    ) -> hwmodel.Decoded:
        """Send the design each frame of which some parity is known."""
        assert isinstance(code, NbLdpc)
        decoder = functools.partial(decode_columns, self.code, code, play)
        return code.decode_through(decoder, request)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """Noisy frames around the waterfall, punctured ones, corners, and the usual counts."""
        source = stimuli.LdpcStimuli(self.code, request.seed)
        made = itertools.chain(
            source.all(request.frames, request.hard_outputs), source.settings(request, self.model)
        )
        given = {key: np.array([value]) for key, value in request.constants.items()}
        return (hwmodel.Stimulus(frame.label, {**frame.inputs, **given}) for frame in made)

    def axes(self, probe: str, inputs: hwmodel.Values) -> dict[str, int]:
        """Each iteration gives q costs for each symbol."""
        return {"iteration": -1, "index": self._matrix.n * self._matrix.q}

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Some of the link's decodes, from the quickest to those that fail."""
        return stimuli.captured(traffic, self.params.iterations)

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Real LLRs of every column's bits, or else the codes of each symbol's q costs."""
        matrix, word = self._matrix, self._signals.llr
        if capture.meaning == "real":
            llr = capture.frames(["llr"], matrix.n * self.code.symbol_bits)[..., 0]
            codes = self.code.decoder.input_codes(llr * (-1.0 if capture.opposite else 1.0))
        elif capture.opposite:
            raise hwmodel.InputError("its codes are costs, which have no sign to turn.")
        else:
            codes = capture.codes(capture.frames(["llr"], matrix.n * matrix.q)[..., 0], word)
        return (
            {"cfg.iterations": self.params.iterations, "in.llr": costs.ravel()} for costs in codes
        )

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/nb_ldpc_decoder."""
        matrix, options, signals = self._matrix, self.code.decoder.options, self._signals
        entries = matrix.entries
        if options.schedule != "layered":
            raise reference.unsupported(_BLOCK, f"schedule = '{options.schedule}'")
        if options.algorithm not in ("ems", "min-max"):
            raise reference.unsupported(_BLOCK, f"algorithm = '{options.algorithm}'")
        if not 0 < len(entries) <= _RTL_ENTRIES or matrix.n > _RTL_COLUMNS:
            raise reference.unsupported(
                _BLOCK,
                f"a {matrix.m} x {matrix.n} matrix with {len(entries):,} entries; it takes 1 to "
                f"{_RTL_ENTRIES:,} entries in at most {_RTL_COLUMNS:,} columns",
            )
        parameters: dict[str, int | str] = {
            "Q": matrix.q,
            "POLYNOMIAL": matrix.field.polynomial,
            "N": matrix.n,
            "ENTRIES": len(entries),
            "ROW_WEIGHT": max(Counter(row for row, _, _ in entries).values()),
            "COLUMN_WEIGHT": max(Counter(column for _, column, _ in entries).values()),
            "MATRIX": _packed_matrix(entries),
            **reference.format_parameters("LLR", signals.llr, rounds=False),
            **reference.format_parameters("MSG", signals.message),
            **reference.format_parameters("POST", signals.posterior),
            "MIN_MAX": int(options.algorithm == "min-max"),
            "LIST_LENGTH": min(options.list_length or matrix.q, matrix.q),
            "OFFSET": options.offset_code,
            **reference.scaling_parameters([options.scaling]),
            "EARLY_STOP": int(options.early_stop),
        }
        # Costs always saturate, and one scaling serves every iteration.
        for name in ("LLR_OVERFLOW", "MSG_OVERFLOW", "POST_OVERFLOW", "SCALE_ENTRIES"):
            del parameters[name]
        return reference.reference_rtl("nb_ldpc_decoder", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The information bits."""
        return self.code.k

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow 4 cycles for each value of each message, in each iteration."""
        messages = len(self._matrix.rows) + self._matrix.n
        cycles = 4 * (self._matrix.q + 2) * messages * int(inputs["cfg.iterations"][0])
        return min(cycles + 10_000, 2**31 - 1)

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say how the frames end, and which counts of iterations their outputs show."""
        valid, matrix = sum(int(frame["status.ok"][0]) for frame in frames), self._matrix
        return (
            f"a {matrix.m} x {matrix.n} matrix over GF({matrix.q}) "
            f"modulo {matrix.field.polynomial}; {valid} of the frames end valid; "
            f"{self.count_coverage(frames)}"
        )

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """The usual counts, as far as the code's size leaves time for them."""
        return {"cfg.iterations": stimuli.usual_counts(self._matrix)}

    def telling_counts(self, frame: hwmodel.Values) -> Mapping[str, int]:
        """The iterations, if all of them ran and the last changed a posterior."""
        history = frame["probe.posterior"].reshape(-1, len(frame["in.llr"]))
        moved = len(history) == 1 or (history[-1] != history[-2]).any()
        ran_all = len(history) == frame["cfg.iterations"][0]
        return {"cfg.iterations": len(history)} if moved and ran_all else {}

    def bins(self) -> Mapping[str, str | None]:
        """Settings, how frames end, and the saturations and ties of each signal."""
        return {**super().bins(), **self._bins.declared()}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {*super().hits(frame, wanted), *self._bins.hits(frame, wanted)}

    def directed(
        self, missing: Set[str], request: hwmodel.StimulusRequest
    ) -> Iterable[hwmodel.Stimulus]:
        """Frames of few iterations."""
        return directed_stimuli(self.code, missing, request)


def _packed_matrix(entries: Sequence[tuple[int, int, int]]) -> str:
    """Return a word for each entry: whether it ends its row, its column and its value."""
    ends = {row: column for row, column, _ in entries}
    words = [(ends[row] == column) << 28 | column << 8 | value for row, column, value in entries]
    return reference.packed(words, 32)
