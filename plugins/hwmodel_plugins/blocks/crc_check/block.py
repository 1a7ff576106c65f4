"""The block `crc-check`; docs/blocks/harq-receiver.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, Stream, kernels
from hwmodel_plugins.blocks.frames import FLAG, framed, words_of
from hwmodel_plugins.blocks.reference import crc_polynomial, reference_rtl
from hwmodel_plugins.blocks.settings import usual_lengths
from hwmodel_plugins.codes.formats import LlrFormat
from hwmodel_plugins.codes.lte_turbo import CrcName

_LONGEST = kernels.BLOCK_SIZES[-1]
_OUTCOMES = ("a word passes", "a word fails", "a word is an erasure")


class CrcCheckParams(hwmodel.Params):
    """The parameters of `crc-check`."""

    crc: CrcName = "24A"
    """The CRC that ends each word."""
    formats: LlrFormat = Field(default_factory=LlrFormat)
    """The format of llr."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the block follows."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        crc_polynomial(self.crc)
        self.formats.resolve()
        return self


class CrcCheck(hwmodel.Block):
    """Decides a decoder's soft outputs, and says whether each word may be acknowledged."""

    parameters = CrcCheckParams
    params: CrcCheckParams

    def __init__(self, params: CrcCheckParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self._llr, self._crc = params.formats.resolve(), str(params.crc)
        self._length = kernels.crc_length(self._crc)

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`in` has a beat for each bit, and `out` one for each word."""
        return (
            Stream("in", "in", {"llr": self._llr, "last": FLAG}),
            Stream("out", "out", {"ok": FLAG, "remainder": Format(self._length, signed=False)}),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Check each word of a frame."""
        words = words_of(inputs, "in.llr")
        parities = np.array([kernels.crc(word < 0, self._crc) for word in words])
        remainders = parities @ (1 << np.arange(self._length)[::-1])
        erased = np.array([kernels.erased(word) for word in words])
        return {"out.ok": ((remainders == 0) & ~erased).astype(int), "out.remainder": remainders}

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Sound words of the usual lengths, words with an error, and near erasures."""
        top, bottom = self._llr.max_code, self._llr.min_code
        lengths = [*usual_lengths(_LONGEST - self._length), *[100] * request.frames]
        for number, length in enumerate(lengths):
            draws = hwmodel.Draws(request.seed, 0.0, [number])
            message = draws.bits("message", length)[0]
            bits = np.r_[message, kernels.crc(message, self._crc)]
            sizes = draws.words("sizes", len(bits))[0].astype(np.int64) % (top + 1)
            sound = np.where(bits, ~sizes, sizes)
            spoilt = np.where(np.arange(len(bits)) == number * 7 % len(bits), ~sound, sound)
            yield _frame(f"{length} bits and their CRC, then with an error", [sound, spoilt])
        # Each of these leaves a remainder with one bit set, which is the least that must fail.
        one_wrong = [self._word_with_remainder(1 << bit) for bit in range(self._length)]
        yield _frame("each bit of the remainder alone", one_wrong)
        yield _frame("words of one bit", [np.array([code]) for code in (bottom, 0, top)])
        zeros = [np.repeat([0, top], [count, 32]) for count in (*range(18), 32, 256)]
        yield _frame("the zero word, with ever more values of 0", zeros)
        yield _frame("the same, with those values last", [word[::-1] for word in zeros])
        ones = -np.r_[[0] * 40, 1, kernels.crc([1], self._crc)].astype(np.int64)
        yield _frame("another sound word with many values of 0", [zeros[-1], ones, zeros[-1]])

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """Each row is one word."""
        frames = capture.inputs("in", {"llr": self._llr})
        return (framed("in.llr", [frame["in.llr"]]) for frame in frames)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/crc_check."""
        parameters = {"LLR_W": self._llr.bits, "POLYNOMIAL": crc_polynomial(self._crc)}
        return reference_rtl("crc_check", self.streams, parameters)

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """The bits that were checked."""
        return len(frame["in.llr"])

    def bins(self) -> Mapping[str, str | None]:
        """The three ways in which a word can end."""
        return dict.fromkeys(_OUTCOMES)

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        outcomes = np.select([frame["out.ok"] == 1, frame["out.remainder"] != 0], [0, 1], 2)
        return {_OUTCOMES[outcome] for outcome in outcomes}

    def _word_with_remainder(self, remainder: int) -> NDArray[np.int64]:
        """Divide by x^L, which the remainder is multiplied by, to get a word of L bits."""
        word, polynomial = remainder, crc_polynomial(self._crc)
        for _ in range(self._length):
            word = (word ^ polynomial * (word & 1)) >> 1
        return 1 - 2 * (word >> np.arange(self._length)[::-1] & 1)


def _frame(label: str, words: Sequence[NDArray[Any]]) -> hwmodel.Stimulus:
    return hwmodel.Stimulus(label, framed("in.llr", words))
