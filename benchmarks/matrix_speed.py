"""Time the construction and encoding of codes over GF(q) for docs/reference/matrices.md."""

import functools
import secrets
import time
import timeit

from hwmodel import Draws, gf


def row(n: int, q: int, heavy: float) -> str:
    """A new seed keeps the cache out of the times."""
    seed, start = secrets.randbits(32), time.process_time()
    h = gf.grow_matrix(n, n // 2, gf.Field(q), {2: 1 - heavy, 3: heavy}, seed)
    grown = time.process_time()
    encoder = gf.SystematicEncoder(h, gf.puncturing_order(h, seed))
    cells = [f"{grown - start:.2g} s", f"{time.process_time() - grown:.2g} s"]
    for frames in (16, 64, 256):
        bits = Draws(1, 0, range(frames)).bits("source", (n - encoder.rank) * h.field.bits)
        best = min(timeit.repeat(functools.partial(encoder.encode, bits), number=1, repeat=30))
        cells.append(f"{best / frames * 1e6:.1f} us")
    return f"| GF({q}) {h.m} x {n} | {' | '.join(cells)} |"


if __name__ == "__main__":
    row(32, 4, 0.5)
    print(
        "| Matrix | Growth | Order and elimination | A frame, in a batch of 16 | Of 64 | Of 256 |"
    )
    print("|---|---|---|---|---|---|")
    for code in ((256, 16, 0.41), (2048, 4, 0.66), (3840, 16, 0.41)):
        print(row(*code))
