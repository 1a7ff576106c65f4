"""Times the GF(q) LDPC decoders against the same algorithms in scalar numba, on one thread.

The code is (2,4)-regular, and every frame runs 10 iterations at an SNR in its waterfall.
Contestants take turns, and the median CPU time of each counts. The exit status is 1 if a ratio
misses its target, or if time or memory a symbol grows by over a quarter at ten times the length.
"""

import sys
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import ldpc_scalar
import numpy as np
from checks import median_seconds

import hwmodel

SYMBOLS, ITERATIONS, FRAMES, EBN0_DB, TARGET, GROWTH, ROUNDS = 384, 10, 64, 1.6, 10, 1.25, 7
DECODERS = {"sum-product": "float", "ems": "fixed"}


def product(q: int, algorithm: str, symbols: int) -> tuple[Any, Any, Any]:
    """Return a code, and the bits and LLRs of some frames."""
    generator, half = np.random.default_rng(1), symbols // 4
    # Each column has one entry in the upper half of the rows, and one in the lower.
    rows = np.r_[generator.permutation(symbols) // 4, half + generator.permutation(symbols) // 4]
    entries = {"columns": np.r_[:symbols, :symbols], "values": generator.integers(1, q, len(rows))}
    matrix = {"n": symbols, "m": 2 * half, "rows": rows, **entries}
    options = {"algorithm": algorithm, "arithmetic": DECODERS[algorithm], "iterations": ITERATIONS}
    code = hwmodel.create("code", "nb-ldpc", q=q, matrix=matrix, **options)
    bits, n0 = generator.integers(0, 2, (FRAMES, code.k)), code.n / code.k / 10 ** (EBN0_DB / 10)
    received = 1 - 2.0 * code.encode(bits) + generator.normal(0, (n0 / 2) ** 0.5, (FRAMES, code.n))
    return code, bits, np.ascontiguousarray(received * 4 / n0, np.float32)


def regular(code: Any) -> tuple[Any, Any]:
    """Return the columns and the permutations of each row's four entries."""
    matrix = code.matrix
    orders = matrix.field.products[matrix.values].reshape(matrix.m, 4, matrix.q)
    return matrix.columns.reshape(-1, 4).astype(np.uint32), orders


def baseline(code: Any, llr: Any) -> Callable[[], Any]:
    """Return a job that decodes the frames one by one, and gives each one's last messages."""
    graph, q = regular(code), code.matrix.q
    if code.params.algorithm == "ems":
        frames = np.ascontiguousarray(code.decoder.input_codes(llr), np.uint8)
        scaled = np.floor(np.arange(64) * code.params.scaling + 0.5).astype(np.uint8)
        decode: Any = ldpc_scalar.min_sum
        more: tuple[Any, ...] = scaled, np.zeros(257, np.uint8)
    else:
        frames = np.exp(-np.ascontiguousarray(hwmodel.kernels.symbol_costs(llr, code.symbol_bits)))
        frames, decode, more = np.maximum(frames, 2e-9), ldpc_scalar.sum_product, ()
    messages, work = np.empty_like(frames), np.empty((4, 4, q), frames.dtype)

    def job() -> Any:
        for channel, held in zip(frames, messages, strict=True):
            decode(*graph, channel, held, work, ITERATIONS, *more)
        return -1.0 * frames - messages if more else frames * messages

    return job


def peak_bytes(job: Callable[[], Any]) -> int:
    """Return what a job allocates in a new thread, which has no scratch memory yet."""
    tracemalloc.start()
    with ThreadPoolExecutor(1) as thread:
        thread.submit(job).result()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(q: int, algorithm: str) -> bool:
    """Print one line, and tell whether it misses a target."""
    (code, bits, llr), (long, _, long_llr) = (product(q, algorithm, n * SYMBOLS) for n in (1, 10))
    jobs: list[Callable[[], Any]] = [
        baseline(code, llr),
        lambda: code.decode(llr),
        lambda: long.decode(long_llr),
    ]
    sent = code.encode(bits).reshape(FRAMES, SYMBOLS, -1) @ (1 << np.arange(code.symbol_bits))[::-1]
    # A baseline's decisions lack one of each symbol's two messages. The channel's are 40 % wrong.
    wrong = (jobs[0]().argmax(axis=2) != sent).mean(), (jobs[1]().bits != bits).mean()
    if wrong[0] > 0.15 or wrong[1] > 0.02:
        sys.exit(f"a decoder does not decode: {wrong}")
    scalar, lanes, longer = median_seconds(jobs, ROUNDS)
    growth = longer / lanes / 10, peak_bytes(jobs[2]) / peak_bytes(jobs[1]) / 10
    work = FRAMES * SYMBOLS * ITERATIONS / 1e6
    print(
        f"GF({q}) {algorithm:11} {work / lanes:6.1f} against {work / scalar:5.2f}: "
        f"{scalar / lanes:5.1f} times (target {TARGET}). At ten times the length, a symbol takes "
        f"{growth[0]:.2f} times the time and {growth[1]:.2f} times the memory "
        f"(at most {GROWTH})",
        flush=True,
    )
    return scalar / lanes < TARGET or max(growth) > GROWTH


if __name__ == "__main__":
    print("Million symbols a second and iteration")
    missed = [measure(q, algorithm) for q in (16, 64) for algorithm in DECODERS]
    sys.exit(any(missed))
