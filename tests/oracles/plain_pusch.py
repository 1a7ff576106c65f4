"""docs/blocks/pusch.md, slowly and plainly, in Python's unbounded integers.

It shares no code with the product. A complex value is a pair, and a signal holds codes.
"""

import functools
import math
from fractions import Fraction

import plain

DATA = [0, 1, 2, 4, 5, 6, 7, 8, 9, 11, 12, 13]
PILOTS = [3, 10]


def times(a, b):
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def conj(a):
    return a[0], -a[1]


def scale(a, factor):
    return a[0] * factor, a[1] * factor


def total(values):
    return tuple(map(sum, zip(*values, strict=True)))


def energy(values):
    return sum(re * re + im * im for re, im in values)


def radices(size):
    radix = next(r for r in (4, 2, 3, 5) if size % r == 0)
    return [radix] + (radices(size // radix) if size > radix else [])


def angle(x, y):
    turn = 0
    if x < 0:
        x, y, turn = -x, -y, 2**15
    for i in range(12):
        sign = -1 if y < 0 else 1
        x, y = x + sign * (y >> i), y - sign * (x >> i)
        turn += sign * round(2**16 * math.atan(2**-i) / math.tau)
    return (turn + 2**15) % 2**16 - 2**15


class Receiver:
    """`params` has the modulator's parameters, and `formats` a format for each signal."""

    def __init__(self, params, formats):
        self.params, self.formats = params, formats
        self.f = {name: format.fraction for name, format in formats.items()}
        self.phasor = functools.cache(self._phasor)

    def to(self, signal, value, fraction):
        if isinstance(value, tuple):
            return tuple(self.to(signal, part, fraction) for part in value)
        format = self.formats[signal]
        code = plain.rounded(value * Fraction(2) ** (format.fraction - fraction), format.rounding)
        return plain.fitted(code, format.bits, format.overflow)

    def quotient(self, signal, a, b, fraction):
        return self.to(signal, 4 * a // b, fraction + 2)

    def inverse(self, signal, code, of):
        return self.quotient(signal, 2 ** (self.f[of] + self.f[signal]), code, self.f[signal])

    def constant(self, value):
        code = math.floor(value * 2 ** self.f["twiddle"] + 0.5)
        return min(code, 2 ** (self.formats["twiddle"].bits - 1) - 1)

    def _phasor(self, turn):
        bits = self.params.phase_bits
        nearest = math.tau * (turn + 2 ** (15 - bits) >> 16 - bits) / 2**bits
        parts = math.cos(nearest), math.sin(nearest)
        return tuple(self.constant(abs(part)) * (-1 if part < 0 else 1) for part in parts)

    def dft(self, x, shifts, signal, half, direction):
        size, span = len(x), 1
        for radix, shift in zip(radices(size), shifts, strict=True):
            step, part = round(2**23 / (span * radix)), round(2**24 / radix)
            y = []
            for out in range(size):
                g, j, k = out // (span * radix), out // span % radix, out % span
                terms = []
                for q in range(radix):
                    w = self.phasor((q * ((2 * k + half) * step + j * part) >> 8) % 2**16)
                    terms.append(times(x[g * span + k + q * size // radix], direction(w)))
                y.append(self.to(signal, total(terms), self.f[signal] + self.f["twiddle"] + shift))
            x, span = y, span * radix
        return x

    def fft(self, samples):
        """Return one antenna's 14 symbols."""
        params, size, start, symbols = self.params, len(samples) // 15, 0, []
        for number in range(14):
            start += size * (10 if number % 7 == 0 else 9) // 128
            x = [
                samples[start + i]
                if i < size - params.advance
                else scale(samples[start + i - size], -1)
                for i in range(size)
            ]
            x = [self.to("fft", value, self.f["samples"]) for value in x]
            bins = self.dft(x, params.shifts, "fft", 1, conj)
            lowest = 12 * params.rb_start - 6 * params.n_rb
            symbols.append([bins[(lowest + n) % size] for n in range(12 * params.prbs)])
            start += size
        return symbols

    def estimate(self, x, reference):
        """Return the data, the channel and the noise, from `x[antenna][symbol][subcarrier]`."""
        params, f, antennas, width = self.params, self.f, range(len(x)), len(x[0][0])
        level = sum(abs(re) + abs(im) for a in x for i in PILOTS for re, im in a[i])
        exponent = next(s for s in range(99) if level <= 2 * len(x) * width << s)

        def turned(signal, value, turn):
            re, im = times(value, conj(self.phasor(turn % 2**16)))
            return self.to(signal, (re >> exponent, im >> exponent), f["twiddle"])

        def pilots(slope, drift):
            return [
                [
                    [
                        turned("pilots", a[i][n], reference[s][n] + n * slope + i * drift)
                        for n in range(width)
                    ]
                    for s, i in enumerate(PILOTS)
                ]
                for a in x
            ]

        def runs(row, size):
            return [total(row[n : n + size]) for n in range(0, width, size)]

        e = pilots(0, 0)
        rows = [row for a in e for row in a]
        bends = [
            total([r[n], scale(r[n + 1], -2), r[n + 2]]) for r in rows for n in range(width - 2)
        ]
        noise = self.quotient("noise", energy(bends), 6 * len(bends), 2 * f["pilots"])
        noise = max(noise, 2 ** max(f["noise"] - 11, 0))
        density = math.floor(noise * Fraction(2) ** (2 * f["pilots"] - f["noise"]))

        def offset(pairs):
            re, im = total(times(later, conj(earlier)) for earlier, later in pairs)
            return angle(re + 32 * density, im) * params.correct_offsets

        slope = offset(p for r in rows for p in zip(runs(r, 4), runs(r, 4)[1:], strict=False)) >> 2
        across = offset(p for a in e for p in zip(runs(a[0], 4), runs(a[1], 4), strict=True))
        drift = (across >> 3) + (across >> 6) + (across >> 9)
        e = pilots(slope, drift)
        change = energy(
            total([later, scale(earlier, -1)])
            for a in e
            for earlier, later in zip(runs(a[0], 12), runs(a[1], 12), strict=True)
        )
        unit = density * len(x) * width
        steepness = (
            1 if change > 12 * unit else 0.75 if change > 6 * unit else (change > 3 * unit) / 2
        )
        steepness = {"adaptive": steepness, "linear": 1, "average": 0}[params.estimator]

        def smooth(row, n):
            near = row[max(n - params.smoothing, 0) : n + params.smoothing + 1]
            mean = scale(total(near), self.constant(1 / len(near)))
            return self.to("channel", mean, f["pilots"] + f["twiddle"])

        def channel(a, i, n):
            late = self.constant(0.5 + steepness * (i - 6.5) / 7)
            weights = 2 ** f["twiddle"] - late, late
            line = total(scale(smooth(e[a][s], n), weights[s]) for s in (0, 1))
            return self.to("channel", line, f["channel"] + f["twiddle"])

        def data(a, i, n):
            return turned("data", x[a][i][n], n * slope + i * drift)

        y, h = (
            [[[value(a, i, n) for a in antennas] for n in range(width)] for i in DATA]
            for value in (data, channel)
        )
        return y, h, noise

    def equalise(self, y, h, noise):
        """Return one symbol's values, its bias and its precision."""
        f, is_mmse, z, inverses = self.f, self.params.equaliser == "mmse", [], []
        ridge = self.to("power", noise * is_mmse, f["noise"])
        for values, gains in zip(y, h, strict=True):
            power = self.to("power", energy(gains), 2 * f["channel"])
            inverses.append(self.inverse("reciprocal", max(power + ridge, 1), "power"))
            matched = total(map(times, values, map(conj, gains)))
            matched = self.to("matched", matched, f["data"] + f["channel"])
            z.append(
                self.to("equalised", scale(matched, inverses[-1]), f["matched"] + f["reciprocal"])
            )
        mean = self.quotient("reciprocal", max(sum(inverses), 0), len(z), f["reciprocal"])
        error, one = (
            max(self.to("bias", mean * noise, f["reciprocal"] + f["noise"]), 1),
            2 ** f["bias"],
        )
        error = min(error, one) if is_mmse else error
        return z, one - error * is_mmse, self.inverse("precision", error, "bias")

    def despread(self, z):
        f, shifts, span = self.f, [], 1
        for radix in radices(len(z)):
            span *= radix
            shifts.append(math.ceil(math.log2(span) / 2) - sum(shifts))
        x = [self.to("idft", value, f["equalised"]) for value in z]
        x = self.dft(x, shifts, "idft", 0, lambda w: w)
        gain = self.constant(2 ** sum(shifts) / math.sqrt(len(z)))
        return [self.to("symbols", scale(value, gain), f["idft"] + f["twiddle"]) for value in x]

    def demap(self, points, bias, precision, qm):
        f, amplitude = self.f, round(2**16 / math.sqrt({1: 1, 2: 2, 4: 10, 6: 42}[qm]))
        unit = self.to("symbols", bias * amplitude, f["bias"] + 16)
        slope = self.to("precision", 4 * precision * amplitude, f["precision"] + 16)

        def axis(v, side):
            distance = abs(v) + sum(max(abs(v) - 2 * k * unit, 0) for k in range(1, side))
            llr = self.to(
                "demapped",
                (-distance if v < 0 else distance) * slope,
                f["symbols"] + f["precision"],
            )
            return [llr, *(axis(side * unit - abs(v), side // 2) if side > 1 else [])]

        axes = [[axis(v, 2 ** ((qm - 1) // 2)) for v in point[:qm]] for point in points]
        return [llr for point in axes for level in zip(*point, strict=True) for llr in level]

    def receive(self, samples, reference):
        y, h, noise = self.estimate([self.fft(antenna) for antenna in samples], reference)
        llr = []
        for values, gains in zip(y, h, strict=True):
            z, bias, precision = self.equalise(values, gains, noise)
            llr += self.demap(self.despread(z), bias, precision, self.params.qm)
        return llr
