"""The functional bins of the block `nb-ldpc-decoder`."""

from collections.abc import Set

import numpy as np

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.bin_parts import Marks, marked, rounded, ties
from hwmodel_plugins.blocks.nb_ldpc_decoder.trace import first_iteration

LATER_STOP = "a stop after a later iteration"
_FIRST_STOP = "a stop after the first iteration"
_VALID_AT_LAST, _NEVER_VALID = (
    "valid after the last iteration",
    "not valid after several iterations",
)
_OFFSET_INPUT, _FLAT_INPUT = "a symbol with no input cost of 0", "a symbol with equal input costs"
_INPUT_TIE = "a channel cost rounds a tie"
_SATURATES, _FULL = "message saturates towards a check", "a check gives the largest message"
_SCALING_TIE = "the scaling rounds a tie"
_LIST_TIE, _LIST_SATURATES = "a tie at the end of a list", "the cost beyond a list saturates"
_DECISION_TIE = "a tie in a decision"
_OUTPUT_SATURATES, _OUTPUT_TIE = "posterior saturates", "posterior rounds a tie"
SURE_CHECK = "a check is sure of a symbol whose posteriors do not saturate"
_OF_CHECKS = {_SATURATES, _FULL, _SCALING_TIE, _LIST_TIE, _LIST_SATURATES}
_OF_OUTPUTS = {SURE_CHECK, _DECISION_TIE, _OUTPUT_SATURATES, _OUTPUT_TIE}


class LdpcBins:
    """The cases of docs/blocks/nb-ldpc-decoder.md, for one code. Costs have no lower overflow."""

    def __init__(
        self,
        matrix: hwmodel.Matrix,
        options: kernels.LdpcOptions,
        signals: kernels.LdpcSignals,
        by_bits: bool,
    ) -> None:
        self._matrix, self._options, self._signals = matrix, options, signals
        # The lists of the bubble check are among its node's own cases.
        length = None if options.algorithm == "bubble-check" else options.list_length
        self._length = min(length or matrix.q, matrix.q)
        self._by_bits = by_bits
        weight = int(np.bincount(matrix.rows).max(initial=0))
        self.node_cases = kernels.ldpc_node_cases(options, matrix.q, weight)
        self._input_drop = signals.llr.fraction - signals.message.fraction
        self._output_drop = signals.message.fraction - signals.posterior.fraction

    def declared(self, weight: int) -> dict[str, str | None]:
        """Return every bin, with the reason if it is out of reach of columns of that weight."""
        options, signals, message = self._options, self._signals, self._signals.message
        names = ["status.iterations = 1", _VALID_AT_LAST, _NEVER_VALID]
        names += [_FIRST_STOP, LATER_STOP] * options.early_stop
        names += [f"out.symbol = {symbol}" for symbol in range(self._matrix.q)]
        names += [_OFFSET_INPUT] * (not self._by_bits)
        names += [_FLAT_INPUT, _SATURATES, _FULL, _DECISION_TIE, _OUTPUT_SATURATES]
        names += [SURE_CHECK, *self.node_cases]
        names += [_INPUT_TIE] * (0 < self._input_drop <= signals.llr.bits)
        names += [_OUTPUT_TIE] * (self._output_drop > 0)
        if self._length < self._matrix.q:
            names += [_LIST_TIE] + [_LIST_SATURATES] * (options.offset_code > 0)
        products = options.scaling.times(np.arange(message.max_code + 1))
        names += [_SCALING_TIE] * bool(ties(products, options.scaling.fraction).any())
        bins: dict[str, str | None] = dict.fromkeys(names)
        bins["cfg.iterations = 0"] = bins["status.iterations = 0"] = "a frame has at least 1"

        # No sum passes the largest channel cost plus the largest message from each check.
        channel = int(rounded(np.array(signals.llr.max_code), self._input_drop, message.rounding))
        sent = int(message.requantize(products, message.fraction + options.scaling.fraction).max())
        if channel + (weight - 1) * sent <= message.max_code:
            bins[_SATURATES] = f"no cost passes {channel + (weight - 1) * sent}"
        posterior, total = signals.posterior, np.array(channel + weight * sent)
        most = int(rounded(total, self._output_drop, posterior.rounding))
        if most <= posterior.max_code:
            bins[_OUTPUT_SATURATES] = f"no output passes {most}"
        for stream in ("out", "probe") if most < posterior.max_code else ():
            bins[f"{stream}.posterior = {posterior.max_code}"] = f"no output passes {most}"
        return bins

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> set[str]:
        """Return the bins that a frame hits. Its `in.llr` holds costs."""
        allowed, run, ok = (
            int(frame[key][0]) for key in ("cfg.iterations", "status.iterations", "status.ok")
        )
        codes = frame["in.llr"].reshape(-1, self._matrix.q).astype(np.int64)
        costs = codes - codes.min(axis=1, keepdims=True)
        marks: Marks = {
            "status.iterations = 1": run == 1,
            _FIRST_STOP: 1 == run < allowed,
            LATER_STOP: 1 < run < allowed,
            _VALID_AT_LAST: ok and run == allowed,
            _NEVER_VALID: not ok and run > 1,
            _OFFSET_INPUT: codes.min(axis=1) > 0,
            _FLAT_INPUT: costs.max(axis=1) == 0,
            _INPUT_TIE: ties(costs, self._input_drop),
            **{f"out.symbol = {symbol}": True for symbol in np.unique(frame["out.symbol"])},
        }
        if wanted & {*_OF_CHECKS, *self.node_cases} or (run == 1 and wanted & _OF_OUTPUTS):
            marks |= self._trace_marks(frame, is_output=run == 1)
        return marked(marks)

    def _trace_marks(self, frame: hwmodel.Values, is_output: bool) -> Marks:
        options, posterior = self._options, self._signals.posterior
        cases: set[str] = set()
        seen = first_iteration(self._matrix, options, self._signals, frame, cases)
        top, length = self._signals.message.max_code, self._length
        marks: Marks = {
            **{case: case in cases for case in self.node_cases},
            _SATURATES: seen["U"] > top,
            _FULL: seen["E"] == top,
            _SCALING_TIE: ties(seen["R"], options.scaling.fraction),
        }
        if length < self._matrix.q:
            ranked = np.sort(seen["E"])
            marks[_LIST_TIE] = ranked[:, length - 1] == ranked[:, length - 2]
            marks[_LIST_SATURATES] = ranked[:, length - 1] + options.offset_code > top
        # RTL shows its decisions and posteriors only after a frame's last iteration.
        if is_output:
            outputs = rounded(seen["S"], self._output_drop, posterior.rounding)
            marks[_DECISION_TIE] = (seen["S"] == 0).sum(axis=1) > 1
            sure = (seen["E"] < top).sum(axis=1) == 1
            marks[SURE_CHECK] = outputs[self._matrix.columns[sure]].max(axis=1) < posterior.max_code
            marks[_OUTPUT_SATURATES] = outputs > posterior.max_code
            marks[_OUTPUT_TIE] = ties(seen["S"], self._output_drop)
        return marks
