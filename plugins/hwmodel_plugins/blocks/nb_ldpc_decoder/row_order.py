"""An order of the checks that lets them overlap, and changes no result of the layered schedule."""

import heapq

import numpy as np
from numpy.typing import NDArray

import hwmodel

_IN_FLIGHT = 12


def entries_in_order(matrix: hwmodel.Matrix) -> NDArray[np.int64]:
    """Return rows of (column, value, whether it ends its check), with hazards far apart.

    Checks that share a column keep their order, and all others commute. This is list scheduling:
    of the checks that need not wait, the one that heads the longest chain of others goes first.
    """
    by_row: dict[int, list[tuple[int, int]]] = {}
    for number, column, value in matrix.entries:
        by_row.setdefault(number, []).append((column, value))
    rows = list(by_row.values())
    followers: list[set[int]] = [set() for _ in rows]
    chain, awaited, next_in = [0] * len(rows), [0] * len(rows), dict[int, int]()
    for row in reversed(range(len(rows))):
        followers[row] = {next_in[column] for column, _ in rows[row] if column in next_in}
        next_in.update((column, row) for column, _ in rows[row])
        chain[row] = 1 + max((chain[follower] for follower in followers[row]), default=0)
        for follower in followers[row]:
            awaited[follower] += 1
    waiting = [(0, row) for row in range(len(rows)) if not awaited[row]]
    free: list[tuple[int, int]] = []
    order: list[int] = []
    while waiting or free:
        while waiting and (waiting[0][0] <= len(order) or not free):
            _, row = heapq.heappop(waiting)
            heapq.heappush(free, (-chain[row], row))
        _, row = heapq.heappop(free)
        for follower in followers[row]:
            awaited[follower] -= 1
            if not awaited[follower]:
                heapq.heappush(waiting, (len(order) + _IN_FLIGHT, follower))
        order.append(row)
    return np.array([(*entry, entry == rows[row][-1]) for row in order for entry in rows[row]])
