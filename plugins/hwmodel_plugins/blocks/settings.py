"""The usual values of a block's settings, and the changes between them that stimuli make."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

import hwmodel
from hwmodel import kernels

Settings = Mapping[str, int]
"""Values of the fields of the stream `cfg`, by name."""

DEEP = 4
"""From this count on, a frame shows a decoder that stops after two or three iterations."""
SHORT_COUNTS = (*range(1, 18), 31, 32, 33)
COUNTS = (*SHORT_COUNTS, 63, 64, 65, 128, kernels.MAX_ITERATIONS)
_SMALL_K = 512
_TRIES = 24


def usual_lengths(most: int) -> list[int]:
    """Return short lengths, round ones, those around powers of two, and the largest.

    >>> usual_lengths(66)[-7:]
    [48, 50, 56, 63, 64, 65, 66]
    """
    around = ((1 << power) + step for power in range(most.bit_length() + 1) for step in (-1, 0, 1))
    lengths = {*range(34), *range(40, 129, 8), 50, 100, 200, 500, 1000, *around, most}
    return sorted(length for length in lengths if 1 <= length <= most)


def held_settings(request: hwmodel.StimulusRequest) -> dict[str, int]:
    """Return the settings that the design has one value for."""
    constants = request.constants.items()
    return {key.removeprefix("cfg."): value for key, value in constants if key.startswith("cfg.")}


def changes(choices: Mapping[str, tuple[int, int]], held: Settings) -> list[Settings]:
    """Walk between a low and a high value of each setting that is not `held`.

    The settings repeat; each rises and falls alone; all rise and fall together; and each rises
    while its neighbour falls.

    >>> " ".join(f"{s['a']}{s['b']}" for s in changes({"a": (0, 1), "b": (0, 1)}, {}))
    '00 00 10 00 01 00 11 11 00 10 01 10'
    """
    low = {name: held.get(name, pair[0]) for name, pair in choices.items()}
    high = {name: held.get(name, pair[1]) for name, pair in choices.items()}
    singles = [low | {name: high[name]} for name in low if high[name] != low[name]]
    walk: list[Settings] = [low, low]
    for single in singles:
        walk += single, low
    if len(singles) > 1:
        walk += high, high, low, *singles, *singles[-2::-1]
    return walk


def size_counts(k: int) -> tuple[int, ...]:
    """Return the counts of iterations that an LTE size gets. Large sizes get fewer."""
    index = kernels.BLOCK_SIZES.index(k)
    if k <= _SMALL_K:
        return 1, DEEP + index % 5, 2 + index % 2
    return 1 + index % 2, DEEP + (index % 5 if index % 8 == 0 else 0)


def telling_frame(
    make: Callable[[int], hwmodel.Stimulus],
    model: Callable[[hwmodel.Values], hwmodel.Values],
    counts: Sequence[str],
    outputs: Sequence[str],
) -> hwmodel.Stimulus:
    """Return the first `make(attempt)` whose `outputs` differ for each likely error of `counts`.

    A decoder often settles, and then hides how long it ran. If every attempt settles, as it must
    with some parameters, the one that shows the most errors is returned.
    """
    best: tuple[int, hwmodel.Stimulus] | None = None
    for attempt in range(_TRIES):
        stimulus = make(attempt)
        right = model(stimulus.inputs)
        wrong = (model(inputs) for inputs in _miscounted(stimulus.inputs, counts))
        same = (w for w in wrong if all(np.array_equal(right[key], w[key]) for key in outputs))
        hidden = len(list(itertools.islice(same, best and best[0])))
        if not hidden:
            return stimulus
        if best is None or hidden < best[0]:
            best = hidden, stimulus
    assert best is not None
    return best[1]


def _miscounted(inputs: hwmodel.Values, counts: Sequence[str]) -> Iterator[hwmodel.Values]:
    for key in counts:
        count = int(inputs[key][0])
        for wrong in sorted({1, count // 2, count - 2, count - 1, count + 1} - {count}):
            if 1 <= wrong <= kernels.MAX_ITERATIONS:
                yield {**inputs, key: np.array([wrong])}


def runs_of(values: Iterable[int]) -> str:
    """Write a set of numbers briefly.

    >>> runs_of([6, 1, 2, 3, 2]), runs_of([])
    ('1-3, 6', 'none')
    """
    numbers = np.unique(list(values))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    return ", ".join(f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs) or "none"
