"""The kit's checks of a code."""

import copy
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.files import assign
from hwmodel.interfaces import Arithmetic, Code, create
from hwmodel.interfaces.params import format_specs
from hwmodel.kernels import Decoded, Draws
from hwmodel.testing import agreement, checks
from hwmodel.testing.checks import FRAMES, Checks, NotApplicableError, expect, expect_shape

_CLEAN_LLR = 4.0
_EBN0 = 1.25


def code_checks(name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks in float and, if the code has that form, in fixed point."""
    real = _Trial(name, params, "float")
    yield from real.all()
    yield "linearity", real.linearity
    if "fixed" in real.code.capabilities:
        fixed = _Trial(name, params, "fixed")
        yield from ((f"{label}, fixed", check) for label, check in fixed.all())
        yield "fixed point approaches float", functools.partial(fixed.approaches, real)


class _Trial:
    def __init__(self, name: str, params: Mapping[str, Any], arithmetic: Arithmetic) -> None:
        self._name, self._params = name, params
        self._build = functools.partial(create, "code", name, arithmetic=arithmetic)
        self.code: Code = self._build(**params)

    def all(self) -> Checks:
        yield "shapes", self._shapes
        yield "LLR sign", self._sign
        yield "noiseless round trip", self._round_trip
        yield (
            agreement.NAME,
            lambda: agreement.code_entries(self.code, self._bits(), self.decodable),
        )
        yield from checks.repeatable(
            lambda: functools.partial(self._work, self._build(**self._params))
        )

    def linearity(self) -> None:
        if "linear" not in self.code.capabilities:
            raise NotApplicableError("it does not claim the capability 'linear'")
        encode, bits = self.code.encode, self._bits()
        first, second = np.array(encode(bits)), np.array(encode(bits[::-1]))
        expect(
            np.array_equal(encode(bits ^ bits[::-1]), first ^ second),
            "the sum of two codewords is not the codeword of the sum",
        )

    def approaches(self, real: "_Trial") -> None:
        params, formats = copy.deepcopy(dict(self._params)), self.code.signal_formats
        keys = {key: formats[n] for n, key, _ in format_specs(self.code.params) if n in formats}
        expect(keys, "it has the capability 'fixed', but no parameter of the type FormatSpec")
        for key, format in keys.items():
            assign(params, key.split("."), checks.widened(format))
        llr = real.decodable
        goal = real.code.decode(llr)
        (narrow, _), (wide, flipped) = (
            agreement.distance(code.decode(llr), goal)
            for code in (self.code, self._build(**params))
        )
        expect(
            wide <= max(narrow / 4, 0.01) and flipped <= 0.02,
            f"with 7 more bits, soft outputs are still {wide:.1%} from float (from {narrow:.1%}), "
            f"and {flipped:.1%} of the decisions differ",
        )

    def _shapes(self) -> None:
        code = self.code
        for frames in (1, FRAMES):
            bits, llr = self._bits()[:frames], self._all_llr[np.arange(frames)]
            before = bits.copy(), llr.copy()
            coded, out = code.encode(bits), code.decode(llr)
            expect_shape(coded, (frames, code.n), "what encode returns")
            expect(np.isin(coded, (0, 1)).all(), "encode returns other values than 0 and 1")
            expect(isinstance(out, Decoded), "decode must return a hwmodel.Decoded")
            expect_shape(out.llr, (frames, code.k), "llr")
            expect_shape(out.bits, (frames, code.k), "bits")
            if "coded-llr" in code.capabilities:
                expect_shape(code.with_coded_llr().decode(llr).coded_llr, llr.shape, "coded_llr")
            if code.setup.arithmetic == "fixed":
                expect(out.raw is not None and out.raw.dtype.kind in "iu", "raw has no integers")
            is_kept = np.array_equal(before[0], bits) and np.array_equal(before[1], llr)
            expect(is_kept, "it changes its input array")

    def _sign(self) -> None:
        checks.expect_sign(self._clean().llr, self._bits(), "the decoder's LLRs")

    def _round_trip(self) -> None:
        wrong = np.mean(self._clean().bits != self._bits())
        expect(wrong == 0, f"{wrong:.1%} of the bits come back wrong")

    def _clean(self) -> Decoded:
        return self.code.decode(_CLEAN_LLR * (1.0 - 2.0 * self.code.encode(self._bits())))

    def _work(self, code: Code, frames: NDArray[np.int64]) -> list[Any]:
        out = code.decode(self._all_llr[frames])
        return [code.encode(self._bits()[frames]), out.soft, out.bits]

    def _bits(self) -> NDArray[np.uint8]:
        return np.array(self.code.message(Draws(1, 0.0, range(FRAMES)).bits("source", self.code.k)))

    @functools.cached_property
    def _all_llr(self) -> NDArray[np.float32]:
        return self._received(_EBN0)

    @functools.cached_property
    def decodable(self) -> NDArray[np.float32]:
        """Iterations that do not converge magnify any rounding, so most frames must decode."""
        for ebn0 in _EBN0 * 2 ** np.arange(0, 5, 0.25):
            llr = self._received(ebn0)
            if np.mean((self.code.decode(llr).bits != self._bits()).any(axis=1)) <= 0.1:
                break
        return llr

    def _received(self, ebn0: float) -> NDArray[np.float32]:
        code = self.code
        n0, signs = code.n / code.k / ebn0, 1.0 - 2.0 * code.encode(self._bits())
        noise = Draws(1, 0.0, range(FRAMES)).normal("noise", code.n, n0 / 2)
        return np.ascontiguousarray((signs + noise) * 4 / n0, np.float32)
