"""Choosing stimuli from a link's traffic."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import hwmodel

_T = TypeVar("_T")


def rows_of(
    traffic: Sequence[hwmodel.Record], name: str
) -> Iterator[tuple[str, dict[str, NDArray[Any]]]]:
    """Give the label and the values of each packet that took a step, in order."""
    for record in traffic:
        for row in range(len(next(iter(record.values.values()))) if record.name == name else 0):
            yield record.label, {key: values[row] for key, values in record.values.items()}


def spread(items: Sequence[_T], most: int) -> list[_T]:
    """Return some items, evenly spread from the first to the last.

    >>> spread("abcde", 3)
    ['a', 'c', 'e']
    """
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(most, len(items)))]
