"""The forms of a sweep: listed values, ranges with a step, or a rate to go down to."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import match_key_case
from hwmodel.interfaces import Params

MAX_POINTS = 1000
SWEEP_LIMITS = -200.0, 1000.0
RANGE_KEYS = ("from", "to", "step")
DOWN_TO = "down_to"


class Descent(Params):
    """A sweep whose points the run places, until each curve passes a rate."""

    down_to: float = Field(ge=1e-15, lt=1)
    metric: Literal["fer", "ber"] = "fer"
    start: float | None = Field(None, alias="from", ge=SWEEP_LIMITS[0], le=SWEEP_LIMITS[1])
    """The first value. By default the top of the waterfall."""
    step: float | None = Field(None, ge=1e-6, le=100)
    """By default it follows the steepness of the waterfall."""
    to: float = Field(100.0, ge=SWEEP_LIMITS[0], le=SWEEP_LIMITS[1])
    """No point lies above this."""

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start is not None and self.start > self.to:
            raise InputError(f"from = {self.start:g} must not be above to = {self.to:g}.")
        return self

    @property
    def goal(self) -> str:
        """The rate, as a sentence would have it."""
        return f"{self.metric.upper()} {self.down_to:g}"


def is_descent(value: Any) -> bool:
    """Tell whether a sweep's value is the table of a `Descent`."""
    return isinstance(value, Mapping) and DOWN_TO in match_key_case(value, [DOWN_TO])


def is_range(value: Any) -> bool:
    """Tell whether a value is a table of `from`, `to` and `step`, even a faulty one."""
    return isinstance(value, Mapping) and bool(
        {"from", "to"} & match_key_case(value, RANGE_KEYS).keys()
    )


def listed(value: Any) -> list[Any]:
    """Return a list as it is, and anything else as a list of one."""
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def spelt_out(value: Any, key: str, numbers_only: bool = True) -> list[Any]:
    """Return the values of one value, a range, or a list of both. `key` names it in messages.

    With `numbers_only`, every table must be a range.

    >>> spelt_out([-1, {"from": 0, "to": 0.3, "step": 0.1}], "sweep.snr_db")
    [-1, 0.0, 0.1, 0.2, 0.3]
    """
    values: list[Any] = []
    for part in listed(value):
        is_steps = isinstance(part, Mapping) if numbers_only else is_range(part)
        values += _steps(match_key_case(part, RANGE_KEYS), key) if is_steps else [part]
        if len(values) > MAX_POINTS:
            raise InputError(f"{key} may have at most {MAX_POINTS} values.")
    return values


def on_grid(first: float, steps: float, step: float) -> float:
    """Return a value as a user would type it, since its exact bits seed its noise."""
    return round(first + steps * step, 10) + 0


def _steps(table: Mapping[str, Any], key: str) -> list[float]:
    for name in table:
        if name not in RANGE_KEYS:
            hint = suggest(str(name), [*RANGE_KEYS, DOWN_TO])
            raise InputError(f"{key}.{name} is not a known key. {hint}")
    for name in RANGE_KEYS:
        if name not in table:
            raise InputError(f"{key}.{name} is missing. Give it a value.")
    first, last, step = (finite(table[name], f"{key}.{name}") for name in RANGE_KEYS)
    if not (step > 0 and 0 <= (last - first) / step < MAX_POINTS):
        raise InputError(
            f"{key} = {shown(table)} must rise in steps above 0, through at most {MAX_POINTS} "
            "values."
        )
    return [on_grid(first, i, step) for i in range(int((last - first) / step + 1e-9) + 1)]


def finite(value: Any, key: str) -> float:
    """Return a number as it is, and refuse anything else."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        raise InputError(f"{key} must hold finite numbers, not {shown(value)}.")
    if abs(value) > 2**63:
        raise InputError(f"{key} = {shown(value)} is too large.")
    return value
