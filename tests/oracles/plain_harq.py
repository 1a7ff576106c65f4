"""The HARQ protocols and receivers in fixed point, one packet at a time, from their descriptions.

It takes what arrived from the link's traffic, and checks that each slot was the one it asks for.
It shares only the turbo decoder with the product, which test_bit_true.py holds to plain.py.
"""

import collections
import types

import numpy as np

import hwmodel
import plain

RVSEQ = (0, 2, 3, 1)
TOP = 127
"""Buffers, messages and priors are all s8/2."""


def sat(values):
    return np.clip(values, -TOP, TOP)


def nearest(values):
    return sat((np.sign(values) * np.floor(np.abs(values) + 0.5)).astype(int))


def box_plus(a, b):
    return np.sign(a) * np.sign(b) * np.minimum(np.abs(a), np.abs(b))


def shuffle(length):
    m = next(m for m in range(32) if 2**m >= length)
    order = []
    for y in range(2**m):
        for a in (181, 109, 197):
            y = (a * y + 1) % 2**m
            y ^= y >> -(-m // 2)
        order += [y] * (y < length)
    return np.array(order)


class Replay:
    def __init__(self, tables, records):
        code, self.combiner = tables["code"], tables["combiner"]
        self.k, self.most = code["tbs"] + 24, code["iterations"]
        self.limit, self.ir = (
            tables["link"]["retransmissions"],
            self.combiner["name"].endswith("ir"),
        )
        self.code = hwmodel.create(
            "code",
            "lte-turbo",
            k=self.k,
            arithmetic="fixed",
            parity_output=True,
            formats={"llr": "s8/2", "extrinsic": "s8/2", "metric": "s12/2"},
            **{key: code[key] for key in ("window", "training", "window_start", "scaling")},
        )
        self.arrived = collections.defaultdict(collections.deque)
        for record in (r.values for r in records if r.name == "reception"):
            for row, packet in enumerate(record["packet"]):
                key = int(packet), bool(record["network_coded"][row])
                self.arrived[key].append({name: column[row] for name, column in record.items()})
        self.sums = []
        self.slots = self.iterations = 0
        self.cases = collections.Counter()

    def slot(self, packet, step, buffer=None, network_coded=False):
        seen = self.arrived[packet.number, network_coded].popleft()
        assert seen["rv"] == (RVSEQ[step % 4] if self.ir else 0)
        buffer = np.zeros(3 * self.k + 12, int) if buffer is None else buffer.copy()
        for place, code, flip in zip(seen["places"], seen["llr"], seen["scrambled"], strict=True):
            self.sums.append(int(buffer[place] + (-code if flip else code)))
            buffer[place] = max(min(self.sums[-1], TOP), -TOP)
        self.slots += 1
        return buffer

    def iterate(self, buffer, state=None, prior=None):
        out = self.code.decode_raw(buffer, state=state, prior=prior, iterations=1)
        self.iterations += 1
        return out, plain.crc_passes(out.bits.tolist(), "24A")

    def decode(self, buffer, packet=None):
        out = None
        for _ in range(self.most):
            out, passed = self.iterate(buffer, out and out.state)
            if packet and passed:
                packet.word = out.bits
                break
        return out

    def episode(self, numbers):
        packets = [
            types.SimpleNamespace(number=n, word=None, counter=0, repeats=0) for n in numbers
        ]
        for p in packets:
            p.d = self.slot(p, 0)
            p.first = self.decode(p.d, p)
        failed = [p for p in packets if p.word is None]
        while failed:
            i = failed.pop(0)
            if failed and self.limit and self.partners(i.number, failed[0].number):
                self.pair(i, failed.pop(0))
            else:
                self.alone(i, lambda p=i: self.decode(p.d, p))
        return packets

    def partners(self, older, younger):
        window = self.combiner.get("window", "pairs" if "nc" in self.combiner["name"] else 0)
        return (
            (older % 2, younger) == (0, older + 1)
            if window == "pairs"
            else younger - older < window
        )

    def again(self, p):
        p.counter, p.repeats = p.counter + 1, p.repeats + 1
        p.d = self.slot(p, p.repeats if "outer" in self.combiner else p.counter, p.d)

    def alone(self, p, decode):
        while p.word is None and p.counter < self.limit:
            self.again(p)
            decode()

    def pair(self, i, j):
        literal, sums, dk = self.combiner.get("receiver") == "literal", 0, None
        i.a, j.a = i.first.coded_raw, j.first.coded_raw
        for slot in range(99):
            p = None if self.combiner.get("policy") == "repeat" else (None, i, j)[slot % 3]
            if any(q.counter == self.limit for q in ([p] if p else [i, j])):
                return
            if p:
                self.again(p)
            else:
                sums, i.counter, j.counter = sums + 1, i.counter + 1, j.counter + 1
                dk = self.slot(j, sums, None if literal else dk, network_coded=True)
            self.rounds(i, j, dk, slot == 0) if "outer" in self.combiner else self.joint(
                i, j, dk, literal
            )
            left = [q for q in (i, j) if q.word is None]
            self.cases[f"case_{len(left) + 1}"] += slot == 0
            if len(left) == 1:
                self.alone(left[0], lambda: self.single(i, j, dk))  # noqa: B023
            if len(left) < 2:
                return

    def single(self, i, j, dk):
        if self.combiner.get("option", "II") != "II":
            return self.rounds(i, j, dk, False)
        p, q = (i, j) if i.word is None else (j, i)
        return self.decode(sat(p.d + (1 - 2 * self.code.encode(q.word).astype(int)) * dk), p)

    def joint(self, i, j, dk, literal):
        beta = self.combiner["damping"]
        mi, mj = (nearest(beta * p.a + (1 - beta) * p.d) for p in (i, j))
        if self.combiner.get("soft_reencoding"):
            mi, mj = self.reencoded(mi), self.reencoded(mj)
        mk = given = sat(dk + box_plus(mi, mj)) if self.ir else dk
        if self.combiner.get("third_decoder", True):
            mk = nearest(beta * self.decode(given).coded_raw + (1 - beta) * given)
        for p, other in ((i, mj), (j, mi)):
            out = self.decode(sat((p.a if literal else p.d) + box_plus(other, mk)), p)
            p.a = out.coded_raw if literal else p.a

    def reencoded(self, message):
        """Each coded bit is a sum of information bits, and gets the box-plus of their values."""
        uses, values = self.code.encode(np.eye(self.k, dtype=int)).T > 0, message[: 3 * self.k : 3]
        coded = [np.sign(values[used]).prod() * np.abs(values[used]).min() for used in uses[:-12]]
        return np.array(coded + [0] * 12)

    def rounds(self, i, j, dk, first):
        combiner, k, natural = self.combiner, self.k, np.arange(self.k)
        beta, third = combiner["damping"], types.SimpleNamespace(d=dk, word=None, f=natural)
        i.f = shuffle(k) if combiner["option"] in ("I", "III") else natural
        j.f = shuffle(k) if combiner["option"] == "I" else natural
        visited = [p for p in (third, i, j) if p.word is None]
        for p in (third, i, j):
            p.s, p.state = p.d[: 3 * k : 3], None
            p.m = p.s if p.word is None else 9999 * (1 - 2 * p.word.astype(int))
            if first and p is not third:
                p.m, p.state = nearest(p.s + beta * (p.first.raw - p.s)), p.first.state
        for _ in range(combiner["outer"]):
            for p in visited:
                prior = np.zeros(k, int)
                prior[p.f] = box_plus(*(q.m[q.f] for q in (third, i, j) if q is not p))
                for _ in range(combiner["inner"]):
                    out, passed = self.iterate(p.d, p.state, prior)
                    p.state = out.state
                    if passed and p is not third and p.word is None:
                        p.word = out.bits
                p.m = nearest(p.s + beta * (out.raw - p.s - prior))
            if i.word is not None and j.word is not None:
                return
