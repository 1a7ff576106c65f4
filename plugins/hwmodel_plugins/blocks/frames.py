"""What the frames of several blocks are made of."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel

FLAG = hwmodel.Format(1, signed=False)


def last_flags(beats: int) -> NDArray[np.uint8]:
    """Return the field `last` of a frame."""
    return np.asarray(np.arange(beats) == beats - 1, np.uint8)


def framed(key: str, words: Iterable[NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Return a field that has some words in a row, and the field `last` that ends each."""
    listed = list(words)
    last = np.concatenate([last_flags(len(word)) for word in listed])
    return {key: np.concatenate(listed), f"{key.partition('.')[0]}.last": last}


def words_of(frame: hwmodel.Values, key: str) -> list[NDArray[Any]]:
    """Undo `framed`."""
    last = f"{key.partition('.')[0]}.last"
    if not frame[last][-1:].any():
        raise hwmodel.InputError(f"a frame ends with a beat whose {last} is 1.")
    return np.split(frame[key], np.flatnonzero(frame[last])[:-1] + 1)


def numbered_draws(seed: int, first: int) -> Iterator[hwmodel.Draws]:
    """Give the draws of one frame after another."""
    return (hwmodel.Draws(seed, 0.0, [frame]) for frame in itertools.count(first))
