"""What the user's Python gave while kernels compiled, so that it can be asked again.

Such a function may read a file or the environment, which no digest of its code would show.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from hwmodel.files.dependencies import is_users

Trial = Callable[[Any], str]
"""Runs a function for some argument types, and returns a digest of the code that it makes."""
Record = list[tuple[int, Hashable, str]]
"""For each trial: the function's place in a list, the types, and the digest."""

_trials: dict[Callable[..., Any], tuple[Trial, dict[Hashable, str]]] = {}


def register(function: Callable[..., Any], trial: Trial) -> None:
    """Say how to try a function that runs during compilation."""
    if is_users(function.__module__):
        _trials[function] = trial, {}


def note(function: Callable[..., Any], kinds: Hashable, digest: Callable[[], str]) -> None:
    """Keep the first outcome of a function for some types."""
    if function in _trials and kinds not in _trials[function][1]:
        _trials[function][1][kinds] = digest()


def record(functions: Sequence[Callable[..., Any]]) -> Record:
    """Return the outcomes so far of those among some functions that are registered."""
    return [
        (place, kinds, digest)
        for place, function in enumerate(functions)
        if function in _trials
        for kinds, digest in _trials[function][1].items()
    ]


def still_holds(functions: Sequence[Callable[..., Any]], earlier: Record) -> bool:
    """Whether the same functions give today what a record says."""
    return all(_trials[functions[place]][0](kinds) == digest for place, kinds, digest in earlier)
