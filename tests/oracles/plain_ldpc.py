"""docs/blocks/nb-ldpc-decoder.md, slowly and plainly. It shares no code with the product."""

import collections
import functools
import math
import re
from fractions import Fraction

import plain


def multiply(a, b, polynomial):
    product, top = 0, 1 << polynomial.bit_length() - 1
    while b:
        product ^= a * (b & 1)
        a, b = a << 1, b >> 1
        a ^= polynomial * (a >= top)
    return product


def word(table):
    """The largest code, the fractional bits and the rounding."""
    sign, bits, fraction = re.fullmatch(r"fxp-([su])(\d+)/(-?\d+)", table["format"]).groups()
    return 2 ** (int(bits) - (sign == "s")) - 1, int(fraction), table["rounding"]


def trellis_min_max(vectors, top):
    """Each entry's E, from the U of a check."""
    q, entries = len(vectors[0]), range(len(vectors))
    z = [vector.index(0) for vector in vectors]
    beta = functools.reduce(int.__xor__, z)
    deviations = [[vectors[i][x ^ z[i]] for i in entries] for x in range(q)]
    holder = [costs.index(min(costs)) for costs in deviations]
    results = [[0] * q for _ in entries]
    for x in range(1, q):
        pairs = [(a, a ^ x) for a in range(1, q) if a < a ^ x and holder[a] != holder[a ^ x]]
        paths = [(max(min(deviations[a]) for a in path), path) for path in [(x,), *pairs]]
        cost, path = min(paths, key=lambda priced: priced[0])
        for i in entries:
            single = min((deviations[x][j] for j in entries if j != i), default=top)
            results[i][x ^ beta ^ z[i]] = single if i in [holder[a] for a in path] else cost
    return results


def merged(a, b, length):
    """The best pairs of two lists of (cost, element), by a bubble on each of four paths."""
    paths = [
        [(0, j) for j in range(length)],
        [(i, 0) for i in range(1, length)],
        [(1, j) for j in range(1, length)],
        [(i, 1) for i in range(2, length)],
    ]
    result = []
    while len(result) < length:
        path = min(filter(None, paths), key=lambda path: a[path[0][0]][0] + b[path[0][1]][0])
        i, j = path.pop(0)
        result.append((a[i][0] + b[j][0], a[i][1] ^ b[j][1]))
    return result


def bubble_check(lists, entry, q, top, offset):
    """One entry's E, from the sorted lists of a check."""
    if len(lists) == 1:
        return [0] + [top] * (q - 1)
    length, sides = len(lists[0]), []
    if earlier := lists[:entry]:
        sides.append(functools.reduce(lambda a, b: merged(a, b, length), earlier))
    if later := lists[entry + 1 :]:
        sides.append(functools.reduce(lambda b, a: merged(a, b, length), later[::-1]))
    items = merged(*sides, length) if earlier and later else sides[0]
    beyond = min(items[-1][0] + offset, top)
    return [next((cost for cost, named in items if named == c), beyond) for c in range(q)]


def decode(entries, q, polynomial, params, codes, iterations, noted=None):
    """Return each iteration's outputs and decisions, and whether the last left the frame valid.

    `noted` gets U, R and the last outputs, before they are rounded and limited.
    """
    noted = collections.defaultdict(list) if noted is None else noted
    (_, f_llr, _), (top, f, rounding), (most, f_out, out_rounding) = (
        word(params["formats"][name]) for name in ("llr", "message", "posterior")
    )
    channel = [
        [plain.rounded((c - min(vector)) * Fraction(2) ** (f - f_llr), rounding) for c in vector]
        for vector in codes
    ]
    op = max if params["algorithm"] == "min-max" else int.__add__
    sent, history = {entry: [0] * q for entry in entries}, []
    rows = [[e for e in entries if e[0] == row] for row in sorted({e[0] for e in entries})]
    columns = [[e for e in entries if e[1] == column] for column in range(len(codes))]

    def total(column, messages, without=None):
        others = [messages[e] for e in columns[column] if e != without]
        sums = [sum(values) for values in zip(channel[column], *others, strict=True)]
        return [s - min(sums) for s in sums]

    def combine(a, b):
        return [min(op(a[x], b[x ^ c]) for x in range(q)) for c in range(q)]

    length = min(params["list_length"] or q, q)
    offset = math.floor(2**f * Fraction(params["offset"] or 0) + plain.HALF)

    def listed(entry, vector):
        multiples = [multiply(entry[2], a, polynomial) for a in range(q)]
        return sorted(((vector[c], c) for c in multiples), key=lambda item: item[0])[:length]

    def scaled(value):
        if isinstance(params["scaling"], str):
            noted["R"].append(plain.shift_terms(params["scaling"], value))
            return min(max(noted["R"][-1], 0), top)
        noted["R"].append(Fraction(params["scaling"]) * value)
        return plain.rounded(noted["R"][-1], rounding)

    for _ in range(iterations):
        read = dict(sent) if params["schedule"] == "flooding" else sent
        for row in rows:
            u = {e: [0] * q for e in row}
            for e in row:
                for a, value in enumerate(total(e[1], read, without=e)):
                    u[e][multiply(e[2], a, polynomial)] = min(value, top)
                    noted["U"].append(value)
            for e in row:
                others = [u[other] for other in row if other != e] or [[0] + [top] * (q - 1)]
                if params["algorithm"] == "bubble-check":
                    lists = [listed(other, u[other]) for other in row]
                    result = bubble_check(lists, row.index(e), q, top, offset)
                elif params["algorithm"] == "trellis-min-max":
                    result = trellis_min_max([*u.values()], top)[row.index(e)]
                else:
                    result = functools.reduce(combine, others)
                if length < q and params["algorithm"] != "bubble-check":
                    t = sorted(result)[length - 1]
                    result = [value if value < t else min(t + offset, top) for value in result]
                sent[e] = [scaled(result[multiply(e[2], a, polynomial)]) for a in range(q)]
        sums = [total(column, sent) for column in range(len(codes))]
        decisions, unit = [vector.index(0) for vector in sums], Fraction(2) ** (f_out - f)
        outputs = [
            [min(plain.rounded(s * unit, out_rounding), most) for s in vector] for vector in sums
        ]
        history.append((outputs, decisions))
        products = [[multiply(h, decisions[v], polynomial) for _, v, h in row] for row in rows]
        valid = not any(functools.reduce(int.__xor__, row) for row in products)
        if valid and params["early_stop"] == "syndrome":
            break
    noted["output"] += [s * unit for vector in sums for s in vector]
    return history, valid
