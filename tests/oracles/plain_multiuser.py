"""The multi-user decoders in plain integers, from their pages in docs/ alone."""

import functools
import math
from fractions import Fraction

import numpy as np

import plain


def fit(value, format):
    return plain.fitted(value, format.bits, format.overflow)


def convert(value, grid, format):
    """S(v, g) of the turbo decoder's page."""
    exact = Fraction(value) * Fraction(2) ** (format.fraction - grid)
    return fit(plain.rounded(exact, format.rounding), format)


class Plain:
    """One position at a time. `None` is an excluded value."""

    def __init__(self, matrix, llr, extrinsic, algorithm="log-map", table=(), step=0.5, scaling=1):
        self.matrix = [[int(entry) for entry in row] for row in matrix]
        self.users, self.llr, self.extrinsic = len(self.matrix), llr, extrinsic
        self.grid = max(llr.fraction, extrinsic.fraction)
        self.algorithm, self.table, self.step, self.scaling = algorithm, table, step, scaling

    def correction(self, size):
        scale = 2.0**self.grid
        if self.algorithm == "log-map":
            return math.floor(scale * math.log1p(math.exp(-size / scale)) + 0.5)
        i = math.floor(size / (scale * self.step))
        listed = self.algorithm == "table" and i < len(self.table)
        return math.floor(scale * self.table[i] + 0.5) if listed else 0

    def max_star(self, a, b):
        if a is None or b is None:
            return b if a is None else a
        return max(a, b) + self.correction(abs(a - b))

    def tree(self, values):
        while len(values) > 1:
            values = [self.max_star(a, b) for a, b in zip(values[::2], values[1::2], strict=True)]
        return values[0]

    def on_grid(self, codes, format):
        return [fit(int(code), format) << self.grid - format.fraction for code in codes]

    def word(self, d):
        """The 2K bits of the codeword of hypothesis d."""
        bits = [d >> k & 1 for k in range(self.users)]
        return bits + [
            sum(a * b for a, b in zip(row, bits, strict=True)) % 2 for row in self.matrix
        ]

    def scaled(self, r):
        if isinstance(self.scaling, str):
            value = plain.shift_terms(self.scaling, r)
            return convert(value, self.grid, self.extrinsic)
        m, power = float(self.scaling).as_integer_ratio()
        return convert(m * r, self.grid + power.bit_length() - 1, self.extrinsic)

    def inputs(self, direct, relayed, prior):
        direct, prior = self.on_grid(direct, self.llr), self.on_grid(prior, self.extrinsic)
        return [d + a for d, a in zip(direct, prior, strict=True)] + self.on_grid(relayed, self.llr)

    def position(self, direct, relayed, prior, present):
        values, metrics = self.inputs(direct, relayed, prior), []
        for d in range(1 << self.users):
            word = self.word(d)
            excluded = any(word[k] and not present[k] for k in range(self.users))
            total = sum(value for value, bit in zip(values, word, strict=True) if not bit)
            metrics.append(None if excluded else total)

        def best(k, b):
            return self.tree([m for d, m in enumerate(metrics) if d >> k & 1 == b])

        return [
            self.scaled(best(k, 0) - best(k, 1) - values[k] if present[k] else 0)
            for k in range(self.users)
        ]

    def __call__(self, direct, relayed, prior, present):
        """Decode `(positions, K)` codes."""
        rows = zip(direct, relayed, prior, present, strict=True)
        return np.array([self.position(*row) for row in rows])


class PlainChase(Plain):
    """Chase-II, from docs/systems/multiuser.md."""

    test_bits = 4

    def decoded(self, word, present):
        """The hypothesis of the hard decoder."""
        d = sum(bit << k for k, bit in enumerate(word[: self.users]))
        mended = [d ^ 1 << k for k in range(self.users) if present[k]]
        streams = word[self.users :]
        return next((e for e in [d, *mended] if self.word(e)[self.users :] == streams), d)

    def position(self, direct, relayed, prior, present):
        users, values = self.users, self.inputs(direct, relayed, prior)
        used = [j for j in range(2 * users) if j >= users or present[j]]
        hard = [int(j in used and values[j] < 0) for j in range(2 * users)]
        tested = sorted(used, key=lambda j: abs(values[j]))[: min(self.test_bits, users)]

        def metric(d):
            word = self.word(d)
            if any(word[k] and not present[k] for k in range(users)):
                return None
            return sum(value for value, bit in zip(values, word, strict=True) if not bit)

        candidates = []
        for pattern in range(1 << len(tested)):
            flipped = {j for i, j in enumerate(tested) if pattern >> i & 1}
            word = [bit ^ (j in flipped) for j, bit in enumerate(hard)]
            candidates.append(self.decoded(word, present))
        first = max(candidates, key=metric)
        far = [d for d in candidates if (d ^ first).bit_count() > 2]
        light = [w for w in range(1 << users) if w.bit_count() <= 2]
        near = [first ^ w for w in light]
        further = [max(far, key=metric) ^ w for w in light] if far else []
        lists = near, [d for d in further if d not in near]

        def best(k, b):
            chains = [[metric(d) for d in words if d >> k & 1 == b] for words in lists]
            return self.max_star(*(functools.reduce(self.max_star, c, None) for c in chains))

        return [
            self.scaled(best(k, 0) - best(k, 1) - values[k] if present[k] else 0)
            for k in range(users)
        ]


def summed(format, *terms):
    """Add lists of codes, each given with its sign and format, and convert the exact sum."""
    reals = [[sign * Fraction(int(v)) * Fraction(fmt.step) for v in vs] for sign, vs, fmt in terms]
    return [convert(sum(values), 0, format) for values in zip(*reals, strict=True)]


def iterate(unit, codes, orders, iterations, direct, relayed, present):
    """Return each user's last soft outputs in one episode, by docs/systems/multiuser.md.

    `codes` has a plain decoder for each user, with the formats of its input and output.
    """
    n, users = len(direct[0]), range(unit.users)
    prior = [[0] * n for _ in users]
    for _ in range(iterations):
        extrinsic, outputs = [[0] * n for _ in users], []
        for t in range(n):
            inputs = [[values[k][orders[k][t]] for k in users] for values in (direct, prior)]
            decoded = unit.position(
                inputs[0], [stream[t] for stream in relayed], inputs[1], present
            )
            for k in users:
                extrinsic[k][orders[k][t]] = decoded[k]
        for k, (decoder, llr, posterior) in enumerate(codes):
            given = summed(llr, (1, direct[k], unit.llr), (1, extrinsic[k], unit.extrinsic))
            outputs.append(decoder.rsc(given))
            prior[k] = summed(unit.extrinsic, (1, outputs[k], posterior), (-1, given, llr))
    return outputs
