"""The functional bins of the block `nr-ldpc-decoder`."""

from collections.abc import Callable, Set

import numpy as np

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.bin_parts import Marks, marked, rounded

_FIRST_STOP, _LATER_STOP = "a stop after the first iteration", "a stop after a later iteration"
_VALID_AT_LAST = "valid after the last iteration"
_NEVER_VALID = "not valid after several iterations"
_ERASED = "every check holds, but the frame is erased"
_LAST_ROW = "only the last row has a check that fails"
_CRC_ALONE, _CHECKS_ALONE = "the CRC passes, but a check fails", "valid, but the CRC fails"
_FILLERS_UNSENT = "fillers in the first two columns"
_MESSAGE, _HIGH, _LOW = "message saturates", "posterior overflows up", "posterior overflows down"
ENDINGS = frozenset({_FIRST_STOP, _LATER_STOP, _VALID_AT_LAST, _NEVER_VALID, _CRC_ALONE})
_WATCHED_VALUES = 1 << 14


def declared(options: kernels.QcOptions) -> dict[str, str | None]:
    """Return every bin, with the reason if it is out of reach."""
    signals, scaling = options.signals, options.scaling
    assert signals
    names = [_VALID_AT_LAST, _NEVER_VALID, _ERASED, _LAST_ROW, _FILLERS_UNSENT, _HIGH, _LOW]
    names += [_FIRST_STOP, _LATER_STOP] * (options.early_stop != "none")
    names += [_CRC_ALONE, _CHECKS_ALONE] * bool(options.crc)
    bins: dict[str, str | None] = dict.fromkeys([*names, _MESSAGE])
    bins["status.iterations = 0"] = "a frame has at least 1"
    top = signals.posterior.max_code
    # Shifts repeat their pattern every 256 codes, so the largest product is among the last.
    products = scaling.times(np.arange(max(top - 256, 0), top + 1))
    sizes = rounded(products, scaling.fraction + signals.gap, signals.message.rounding)
    if (most := int(sizes.max()) - options.offset_code) <= signals.message.max_code:
        bins[_MESSAGE] = f"no message passes {most}"
    return bins


def hits(
    decoder: kernels.QcDecoder,
    frame: hwmodel.Values,
    wanted: Set[str],
    decode: Callable[[], hwmodel.Decoded],
) -> set[str]:
    """Return the bins that a frame hits. `decode` runs it again, to show its inner signals."""
    allowed, ran, ok = (
        int(frame[key][0]) for key in ("cfg.iterations", "status.iterations", "status.ok")
    )
    marks: Marks = {
        _FIRST_STOP: 1 == ran < allowed,
        _LATER_STOP: 1 < ran < allowed,
        _VALID_AT_LAST: ok and ran == allowed,
        _NEVER_VALID: not ok and ran > 1,
        _FILLERS_UNSENT: len(decoder.information) < 2 * decoder.graph.z,
    }
    if wanted & {_ERASED, _LAST_ROW, _CRC_ALONE}:
        decisions = frame["probe.posterior"][-decoder.graph.n :] < 0
        *earlier, last = (np.logical_xor.reduce(decisions[b]).any() for b in decoder.graph.layers)
        marks[_ERASED] = not (ok or last or any(earlier))
        marks[_LAST_ROW] = last and not any(earlier)
    if "status.crc_ok" in frame:
        marks[_CRC_ALONE] = frame["status.crc_ok"][0] > ok
        marks[_CHECKS_ALONE] = frame["status.crc_ok"][0] < ok
    if wanted & {_MESSAGE, _HIGH, _LOW} and len(frame["probe.posterior"]) <= _WATCHED_VALUES:
        marks |= _overflows(decoder.options, decode)
    return marked(marks)


def _overflows(options: kernels.QcOptions, decode: Callable[[], hwmodel.Decoded]) -> Marks:
    signals, observer = options.signals, hwmodel.Observer(signals=["code.posterior"])
    assert signals
    with observer.listening():
        limited = decode().tallies["message"].saturated
    (sums,), word = observer.usage.values(), signals.posterior
    high = word.max_code >> signals.sticky
    low = -high if signals.sticky else word.lower_limit
    is_reachable = not declared(options)[_MESSAGE]
    return {_MESSAGE: is_reachable and limited, _HIGH: sums.high > high, _LOW: sums.low < low}
