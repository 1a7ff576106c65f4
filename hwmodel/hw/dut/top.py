"""What a design shows to a bench: the ports and parameters of its top."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Port:
    """One port. `width` is None where the sources alone do not settle it."""

    name: str
    direction: Literal["input", "output", "other"]
    width: int | None
    left: int | None = None
    right: int = 0
    """The index of the lowest bit."""
    has_default: bool = False


@dataclass(frozen=True)
class Top:
    """What a design shows to a bench."""

    name: str
    ports: Mapping[str, Port]
    parameters: Mapping[str, str]
    """Each with its value."""
    has_signal: Callable[[str], bool] = bool
    ignores_case: bool = False
