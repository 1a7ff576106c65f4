"""The kit's check that each way into a code or a modulator gives what the others give."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hwmodel import kernels
from hwmodel.errors import InputError
from hwmodel.interfaces import Code, Modulator, MotherCode, MotherRequest, Reception
from hwmodel.kernels import Decoded, Soft
from hwmodel.testing.checks import NotApplicableError, expect

NAME = "entry points agree"


def code_entries(code: Code, bits: NDArray[np.uint8], llr: NDArray[np.float32]) -> None:
    """Compare `encode` and `decode` with every other method that does their work.

    Most frames of `llr`, which carry `bits`, must be decodable.
    """
    others: dict[str, Callable[[], Decoded]] = {}
    if format := code.input_formats.get("llr"):
        codes = format.quantize(llr.astype(np.float64) * code.llr_gain)
        raw, on_grid = code.decode_raw(codes), (codes * format.step / code.llr_gain).astype("f4")
        # A decoder may quantise something that it derives from the LLRs, and not the LLRs.
        outputs = map(code.decode, (llr, on_grid))
        expect(
            any(
                np.array_equal(raw.soft, o.soft) and np.array_equal(raw.bits, o.bits)
                for o in outputs
            ),
            "decode_raw of the quantised LLRs gives other values than decode",
        )
        llr = on_grid
    if "symbol-llr" in type(code).capabilities | code.capabilities:
        costs = kernels.symbol_costs(llr, code.symbol_bits)
        others["decode_symbols"] = lambda: code.decode_symbols(costs)
    if (receive := getattr(code, "receive", None)) and "rate-compatible" in code.capabilities:
        others["decode_buffer"] = lambda: code.decode_buffer(receive(llr))  # type: ignore[attr-defined]
    if (extended := code.with_coded_llr()) is not code:
        others["the code of with_coded_llr"] = lambda: extended.decode(llr)
    goal = code.decode(llr)
    for name, decode in others.items():
        error, flipped = distance(decode(), goal)
        expect(
            error <= 0.1 and flipped <= 0.02,
            f"{name} is {error:.0%} from decode, and {flipped:.1%} of its decisions differ",
        )
    if has_trellis := "trellis" in code.capabilities:
        coded = kernels.Encoder(code.wiring).encode(bits)
        expect(
            np.array_equal(coded, code.encode(bits)), "wiring describes another code than encode"
        )
    mother = None
    with contextlib.suppress(InputError):
        mother = None if code.bypassed_by("mother") else code.mother(MotherRequest())
    if mother:
        _mother_agrees(code, mother, bits, llr, goal)
    if not (format or others or has_trellis or mother):
        raise NotApplicableError("it has only encode and decode")


def distance(out: Decoded, goal: Decoded) -> tuple[float, float]:
    """Return the usual relative error of the soft outputs, and the share of other decisions."""
    errors = np.abs(out.llr - goal.llr) / (1 + np.abs(goal.llr))
    return float(np.median(errors)), float(np.mean(out.bits != goal.bits))


def _mother_agrees(
    code: Code, mother: MotherCode, bits: NDArray[np.uint8], llr: NDArray[Any], goal: Decoded
) -> None:
    route = mother.route(0)
    if len(route.sent) != code.n or code.k not in (mother.word_bits, mother.payload_bits):
        return
    flips = mother.scrambling(np.zeros(len(bits), np.int64))
    coded = mother.encode(bits if mother.word_bits == code.k else mother.word(bits))
    sent = coded[:, route.sent] ^ (0 if flips is None else flips)
    expect(np.array_equal(sent, code.encode(bits)), "its mother code sends other bits than encode")
    formats = mother.formats.get("llr"), mother.formats.get("buffer")
    buffers = Soft.zeros(len(llr), mother.size, formats[1])
    kernels.Accumulator(*formats, mother.gain).add(buffers, llr, route, flips=flips)
    flipped = np.mean(mother.decode(buffers, stop=False).word.bits[:, : code.k] != goal.bits)
    expect(flipped <= 0.02, f"{flipped:.1%} of its mother code's decisions differ from decode's")


def modulator_entries(modulator: Modulator, bits: NDArray[np.uint8], reception: Reception) -> None:
    """Compare `modulate` and `demodulate` with every other method that does their work."""
    claimed = type(modulator).capabilities | modulator.capabilities
    width = modulator.bits_per_symbol
    if not claimed & {"symbol-llr", "adaptive"}:
        raise NotApplicableError("it has only modulate and demodulate")
    llr = modulator.demodulate(reception)
    if "symbol-llr" in claimed:
        costs = np.asarray(modulator.demodulate_symbols(reception), np.float64)
        # A demapper may sum over the symbols or take the nearest, or lie between the two.
        errors = [
            np.abs(_bit_llrs(costs, width, rule) - llr) / (1 + np.abs(llr))
            for rule in (special.logsumexp, np.max)
        ]
        error = np.mean(np.minimum(*errors))
        expect(
            error <= 0.1,
            f"the LLRs that demodulate_symbols implies are {error:.0%} from demodulate",
        )
    if "adaptive" in modulator.capabilities:
        same = modulator.with_order(width)
        expect(
            np.allclose(same.modulate(bits), modulator.modulate(bits))
            and np.allclose(same.demodulate(reception), llr),
            f"with_order({width}) gives a modulator that works in another way",
        )


def _bit_llrs(costs: NDArray[Any], width: int, rule: Callable[..., Any]) -> NDArray[Any]:
    labels = np.arange(1 << width)
    ones = [(labels >> shift & 1).astype(bool) for shift in reversed(range(width))]
    llr = [rule(-costs[..., ~one], axis=-1) - rule(-costs[..., one], axis=-1) for one in ones]
    return np.stack(llr, axis=-1).reshape(len(costs), -1)
