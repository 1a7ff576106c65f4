"""docs/blocks/qc-ldpc-decoder.md, one frame and one check at a time, in exact fractions."""

import math
from fractions import Fraction

import numpy as np


def checks_of(shifts, z):
    return [
        [column * z + (i + s) % z for column, s in enumerate(row) if s >= 0]
        for row in shifts
        for i in range(z)
    ]


def rounded(value, rounding):
    below, half = math.floor(value), Fraction(1, 2)
    return {
        "floor": below,
        "toward-zero": math.trunc(value),
        "half-up": math.floor(value + half),
        "half-away": math.floor(abs(value) + half) * (1 if value >= 0 else -1),
        "half-even": round(value),
    }[rounding]


class FixedRules:
    """`scale` takes a magnitude, in codes of the posterior, to its exact scaled value."""

    def __init__(self, llr, message, posterior, scale, offset, sticky):
        self.llr, self.message, self.posterior = llr, message, posterior
        self.scale, self.sticky, self.top = scale, sticky, 2 ** (posterior.bits - 1) - 1
        self.low = -self.top - (posterior.overflow == "saturate")
        self.unit = 2 ** (posterior.fraction - message.fraction)
        self.offset = rounded(Fraction(offset) * Fraction(2) ** message.fraction, "half-up")

    def limited(self, value):
        return min(max(value, self.low), self.top)

    def start(self, code):
        code = max(int(code), self.llr.lower_limit)
        aligned = code * Fraction(2) ** (self.posterior.fraction - self.llr.fraction)
        return self.limited(rounded(aligned, self.posterior.rounding))

    def extrinsic(self, p, m):
        if not self.sticky:
            return self.limited(p - m)
        return p if abs(p) == self.top else min(max(p - m, -(self.top // 2)), self.top // 2)

    def magnitude(self, others):
        exact = Fraction(self.scale(min(*map(abs, others), self.top))) / self.unit
        size = max(rounded(exact, self.message.rounding) - self.offset, 0)
        return min(size, 2 ** (self.message.bits - 1) - 1, self.top // self.unit) * self.unit

    def total(self, value):
        if self.sticky and abs(value) > self.top // 2:
            return self.top if value > 0 else -self.top
        return self.limited(value)


class RealRules:
    def __init__(self, magnitude):
        self.magnitude = magnitude
        self.start = self.total = float

    def extrinsic(self, p, m):
        return p - m


def sum_product(others):
    return 2 * math.atanh(math.prod(math.tanh(min(abs(q), 20) / 2) for q in others))


def decode(checks, llr, rules, iterations, flooding=False, stops=lambda posterior: False):
    """Return the posteriors of all bits, and the number of iterations."""
    channel = [rules.start(value) for value in llr]
    posterior, messages = list(channel), [[0] * len(bits) for bits in checks]
    for done in range(1, iterations + 1):
        sums = list(channel)
        for bits, sent in zip(checks, messages, strict=True):
            q = [rules.extrinsic(posterior[bit], m) for bit, m in zip(bits, sent, strict=True)]
            for j, bit in enumerate(bits):
                others = q[:j] + q[j + 1 :]
                sent[j] = (-1) ** sum(value < 0 for value in others) * rules.magnitude(others)
                if flooding:
                    sums[bit] = rules.total(sums[bit] + sent[j])
                else:
                    posterior[bit] = rules.total(q[j] + sent[j])
        posterior = sums if flooding else posterior
        if stops(posterior):
            return np.array(posterior), done
    return np.array(posterior), iterations


def is_valid(checks, posterior, information):
    holds = all(sum(posterior[bit] < 0 for bit in bits) % 2 == 0 for bits in checks)
    return holds and min(posterior[bit] for bit in information) != 0
