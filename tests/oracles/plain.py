"""docs/blocks/turbo-decoder.md, slowly and plainly, in Python's unbounded integers and fractions.

It shares no code with the product. test_format.py holds `rounded` and `fitted` to fxpmath.
"""

import collections
import math
import re
from fractions import Fraction

HALF = Fraction(1, 2)
CRCS = {"24A": 0x1864CFB, "24B": 0x1800063, "16": 0x11021, "8": 0x19B}


def rounded(value, mode):
    return {
        "floor": math.floor,
        "toward-zero": math.trunc,
        "half-up": lambda v: math.floor(v + HALF),
        "half-away": lambda v: math.floor(abs(v) + HALF) * (-1 if v < 0 else 1),
        "half-even": round,
    }[mode](Fraction(value))


def fitted(code, bits, mode):
    half = 2 ** (bits - 1)
    if mode == "wrap":
        return (code + half) % (2 * half) - half
    return max(min(code, half - 1), -half + (mode == "symmetric"))


def crc_passes(bits, name):
    register, polynomial = 0, CRCS[name]
    for bit in bits:
        register = 2 * register + bit
        if register.bit_length() == polynomial.bit_length():
            register ^= polynomial
    return register == 0


def transitions(feedback, feedforward):
    """(from, to, u, c), from a shift register whose first element is the newest."""
    back = [int(digit) for digit in f"{int(feedback, 8):b}"]
    ahead = [int(digit) for digit in f"{int(feedforward, 8):0{len(back)}b}"]
    branches = []
    for state in range(2 ** (len(back) - 1)):
        held = [int(digit) for digit in f"{state:0{len(back) - 1}b}"]
        for u in (0, 1):
            line = [(u + sum(g * s for g, s in zip(back[1:], held, strict=True))) % 2, *held]
            c = sum(g * s for g, s in zip(ahead, line, strict=True)) % 2
            branches.append((state, int("".join(map(str, line[:-1])), 2), u, c))
    return branches


def shift_terms(text, x):
    """The value of an expression such as (3x)>>2, by Python's own arithmetic."""
    return eval(re.sub(r"(\d)x", r"\1*x", text), {"x": x})


class Decoder:
    """Takes the resolved parameters of a code, as its `params.model_dump()` gives them."""

    def __init__(self, params):
        self.params, self.formats = params, {}
        for name, table in params["formats"].items():
            bits, fraction = map(int, re.fullmatch(r"fxp-s(\d+)/(-?\d+)", table["format"]).groups())
            self.formats[name] = (bits, fraction, table["rounding"], table["overflow"])
        self.width, fraction, self.metric_rounding, overflow = self.formats["metric"]
        self.grid = Fraction(2) ** fraction
        self.modulo = params["normalisation"] == "modulo"
        self.floor = -(2 ** (self.width - 1)) + (overflow == "symmetric")
        self.branches = transitions(params.get("feedback", "13"), params.get("feedforward", "15"))
        self.states = len(self.branches) // 2
        impossible = -(2 ** (self.width - 3)) if self.modulo else self.floor
        self.known, self.unknown = [0] + [impossible] * (self.states - 1), [0] * self.states
        self.saturated = collections.Counter()

    def enter(self, codes, name):
        bits, fraction, _, overflow = self.formats[name]
        kept = [fitted(int(code), bits, overflow) for code in codes]
        self.saturated[name] += sum(a != b for a, b in zip(kept, codes, strict=True))
        return [
            rounded(v * self.grid / Fraction(2) ** fraction, self.metric_rounding) for v in kept
        ]

    def convert(self, on_grid, name, counted=False):
        bits, fraction, rounding, overflow = self.formats[name]
        whole = rounded(on_grid / self.grid * Fraction(2) ** fraction, rounding)
        code = fitted(whole, bits, overflow)
        self.saturated[name] += counted and code != whole
        return code

    def wrap(self, value):
        return fitted(value, self.width, "wrap") if self.modulo else value

    def correction(self, distance):
        real = distance / self.grid
        if self.params["algorithm"] == "log-map":
            return math.floor(self.grid * Fraction(math.log1p(math.exp(-real))) + HALF)
        table = self.params["correction"] or []
        index = math.floor(real / Fraction(self.params["correction_step"]))
        return math.floor(self.grid * Fraction(table[index]) + HALF) if index < len(table) else 0

    def max_star(self, values):
        while len(values) > 1:
            pairs = [self.pair(*values[i : i + 2]) for i in range(0, len(values) - 1, 2)]
            values = pairs + values[2 * len(pairs) :]
        return values[0]

    def pair(self, a, b):
        d = self.wrap(a - b)
        larger = a if d >= 0 else b
        if self.params["algorithm"] == "max-log":
            return self.wrap(larger)
        distance = min(abs(d), 2 ** (self.width - 1) - 1) if self.modulo else abs(d)
        return self.wrap(larger + self.correction(distance))

    def step(self, metrics, x, p, forward):
        paths = [[] for _ in metrics]
        for source, target, u, c in self.branches:
            here, there = (source, target) if forward else (target, source)
            paths[there].append(self.wrap(metrics[here] + (1 - u) * x + (1 - c) * p))
        new = [self.max_star(pair) for pair in paths]
        if self.modulo:
            return new
        new = [metric - max(new) for metric in new]
        self.saturated["metric"] += forward * sum(metric < self.floor for metric in new)
        return [max(metric, self.floor) for metric in new]

    def half_iteration(self, x, p, previous, terminated=True):
        """Return r_x, r_p, and the beta of each step from its own window."""
        n, window = len(x), self.params["window"] or len(x)
        alpha = [self.known]
        for t in range(n):
            alpha.append(self.step(alpha[t], x[t], p[t], True))
        betas_kept, after = {}, {}
        for begin in range(0, n, window):
            end = min(begin + window, n)
            q = min(end + self.params["training"], n)
            beta = self.known if q == n and terminated else previous.get(q, self.unknown)
            for t in range(q - 1, begin - 1, -1):
                later, beta = beta, self.step(beta, x[t], p[t], False)
                if t < end:
                    after[t], betas_kept[t] = later, beta
        raw = [self.soft_output(alpha[t], after[t], x[t], p[t]) for t in range(n)]
        return *zip(*raw, strict=True), betas_kept

    def parallel_half_iteration(self, x, p, previous):
        """The same for docs/blocks/turbo-decoder-parallel.md. The last result is all it carries."""
        k, params = len(x) - 3, self.params
        segments = params["engines"]
        while segments > 1 and k / segments < 64:
            segments //= 2
        m, carried, before, after = k // segments, {}, {}, {}
        tail = self.known
        for t in (k + 2, k + 1, k):
            after[t], tail = tail, self.step(tail, x[t], p[t], False)
        for low in reversed(range(0, k, m)):
            high, window = low + m, params["window"] or m
            alpha = previous.get(("alpha", low), self.unknown) if low else self.known
            for t in range(low, high + 3 * (high == k)):
                before[t], alpha = alpha, self.step(alpha, x[t], p[t], True)
            carried["alpha", high] = alpha
            for begin in range(low, high, window):
                end = min(begin + window, high)
                q = min(end + params["training"], high)
                beta = tail if q == k else previous.get(("beta", q), self.unknown)
                if q < high and params["window_start"] == "training":
                    beta = self.unknown
                for t in range(q - 1, begin - 1, -1):
                    later, beta = beta, self.step(beta, x[t], p[t], False)
                    if t < end:
                        after[t], carried["beta", t] = later, beta
        raw = [self.soft_output(before[t], after[t], x[t], p[t]) for t in range(k + 3)]
        return *zip(*raw, strict=True), carried

    def soft_output(self, alpha, beta, x, p):
        sums = collections.defaultdict(list)
        for source, target, u, c in self.branches:
            sums[u, c].append(self.wrap(alpha[source] + beta[target]))
        m = {label: self.max_star(sums[label]) for label in sorted(sums)}
        by_u = [[self.wrap(m[u, c] + (1 - c) * p) for u, c in m if u == bit] for bit in (0, 1)]
        by_c = [[self.wrap(m[u, c] + (1 - u) * x) for u, c in m if c == bit] for bit in (0, 1)]
        return [self.wrap(self.max_star(zero) - self.max_star(one)) for zero, one in (by_u, by_c)]

    def extrinsic(self, raw, half, counted=False):
        """Return the code, and its value on the grid."""
        scaling = self.params.get("scaling", 1)
        if isinstance(scaling, list):
            scaling = scaling[min(half, len(scaling) - 1)]
        scaled = shift_terms(scaling, raw) if isinstance(scaling, str) else Fraction(scaling) * raw
        code = self.convert(scaled, "extrinsic", counted)
        return code, int(code * self.grid / Fraction(2) ** self.formats["extrinsic"][1])

    def soft(self, given, raw, half):
        pairs = zip(given, raw, strict=True)
        return [self.convert(v + self.extrinsic(r, half)[1], "posterior") for v, r in pairs]

    def rsc(self, codes, prior=None):
        """Return the soft output of every coded bit."""
        values = self.enter(codes, "llr")
        x, p = values[0::2], values[1::2]
        for t, value in enumerate(self.enter([] if prior is None else prior, "prior")):
            x[t] += value
        r_x, r_p, _ = self.half_iteration(x, p, {}, self.params["terminated"])
        return [
            v for pair in zip(self.soft(x, r_x, 0), self.soft(p, r_p, 0), strict=True) for v in pair
        ]

    def turbo(self, codes, f1, f2, prior=None):
        """Return the soft output of every coded bit, and the extrinsics of each half-iteration."""
        k, params = self.params["k"], self.params
        d = self.enter(codes, "llr")
        s = d[0 : 3 * k : 3]
        for t, value in enumerate(self.enter([] if prior is None else prior, "prior")):
            s[t] += value
        orders = [list(range(k)), [(f1 * t + f2 * t * t) % k for t in range(k)]]
        e, kept, out, probe = [[0] * k, [0] * k], [{}, {}], [0] * len(d), []
        for half in range(2 * params["iterations"]):
            c = half % 2
            tail = range(3 * k + 6 * c, 3 * k + 6 * c + 6)
            x_at = [3 * i for i in orders[c]] + list(tail[0::2])
            p_at = [3 * t + 1 + c for t in range(k)] + list(tail[1::2])
            x = [s[i] + e[1 - c][i] for i in orders[c]] + [d[i] for i in tail[0::2]]
            p = [d[i] for i in p_at]
            if params.get("engines", 1) > 1:
                r_x, r_p, kept[c] = self.parallel_half_iteration(x, p, kept[c])
            else:
                r_x, r_p, betas = self.half_iteration(x, p, kept[c])
                kept[c] = {} if params["window_start"] == "training" else betas
            probe.append([0] * k)
            for t, i in enumerate(orders[c]):
                probe[-1][i], e[c][i] = self.extrinsic(r_x[t], half, counted=True)
            before = [int(v < 0) for v in out[0 : 3 * k : 3]]
            softs = self.soft(x, r_x, half) + self.soft(p, r_p, half)
            for at, value in zip(x_at + p_at, softs, strict=True):
                out[at] = value
            now = [int(v < 0) for v in out[0 : 3 * k : 3]]
            if c and params["early_stop"] == "agreement" and now == before:
                break
            if c and params["early_stop"] == "crc" and crc_passes(now, params["crc"]):
                break
        return out, probe
