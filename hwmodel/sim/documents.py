"""What a stored result must hold, and the message that a damaged one gets."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, Self, TypeVar

import pydantic
from pydantic import Field, StrictFloat

from hwmodel.errors import InputError, shown
from hwmodel.sim.counts import Counts
from hwmodel.sim.tables import CurveKind
from hwmodel.stats.estimates import FOLDS

_T = TypeVar("_T")
_MOST = 2**100
_Count = Annotated[int, Field(strict=True, ge=0, le=_MOST)]
_Size = Annotated[int, Field(strict=True, ge=1, le=_MOST)]
_Rate = Annotated[float, Field(strict=True, ge=0, le=1)]
_Figure = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Interval = tuple[_Figure, _Figure]


class StoredPoint(pydantic.BaseModel):
    """The keys of a point that hwmodel reads again. A link may add others."""

    arithmetic: CurveKind
    frames: _Size
    frame_errors: _Count
    bit_errors: _Count
    fer: _Rate
    ber: _Figure
    fer_interval: tuple[_Rate, _Rate]
    ber_interval: _Interval
    bits_per_frame: _Size
    episode_frames: _Size = 1
    saturation: dict[str, StrictFloat]
    counts: Counts
    throughput: _Figure = 0
    throughput_interval: _Interval = (0, 0)
    throughput_unit: str = ""

    @pydantic.model_validator(mode="after")
    def _check_counts(self) -> Self:
        counts, failed = self.counts, self.counts.failed_frames
        rules = {
            "frames": counts.frames == self.frames >= self.frame_errors,
            "sums.frame_errors": counts.sums.get("frame_errors") == self.frame_errors,
            "sums.bit_errors": counts.sums.get("bit_errors") == self.bit_errors,
            "sums": all(abs(total) <= _MOST for total in counts.sums.values()),
            "failed_frames": len(failed) <= self.frame_errors
            and bool(failed) == bool(self.frame_errors)
            and all(0 <= frame < self.frames for frame in failed),
            "failed_bit_errors": len(counts.failed_bit_errors) == len(failed),
            "folds": all(len(sums) == FOLDS for sums in counts.folds.values()),
        }
        if broken := [key for key, holds in rules.items() if not holds]:
            raise ValueError(f"counts.{broken[0]} does not agree with the rest of the point")
        return self


class _StoredCombination(pydantic.BaseModel):
    values: dict[str, Any] = Field(min_length=1)
    folder: str
    experiment: dict[str, Any]
    captions: dict[str, str]
    crossings: dict[str, _Figure | None] = {}
    loss_db: _Figure = 0
    loss_interval: _Interval = (0, 0)


class _OwnedPoint(pydantic.BaseModel):
    combination: _Count


class StoredVariation(pydantic.BaseModel):
    """The key `varied` of a result, with the result's points."""

    metric: str
    target: _Figure
    of: CurveKind
    against: CurveKind
    reference: _Count
    combinations: list[_StoredCombination]
    points: list[_OwnedPoint]

    @pydantic.model_validator(mode="after")
    def _check_numbers(self) -> Self:
        if max([self.reference, *(p.combination for p in self.points)]) >= len(self.combinations):
            raise ValueError("a point or the reference names a combination that is not there")
        return self


def check_points(points: list[dict[str, Any]], sweep_key: str) -> None:
    """Raise `InputError` for the first key of a point that is missing or wrong."""
    for number, point in enumerate(points):
        parsed(StoredPoint, point, f"points[{number}]")
        parsed(_Figure, point.get(sweep_key), f"points[{number}].{sweep_key}")


def parsed(kind: type[_T], value: Any, name: str = "") -> _T:
    """Return stored JSON as a type, or raise `InputError` with the key that is damaged."""
    try:
        return _adapter(kind).validate_python(value)  # type: ignore[no-any-return]
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in problem["loc"])
    key = (name + "".join(steps)).lstrip(".")
    if problem["type"] == "missing":
        fault = f"{key} is missing"
    elif problem["type"] == "value_error":
        fault = f"in {key}, {problem['ctx']['error']}"
    else:
        fault = f"{key} = {shown(problem['input'])}: {problem['msg'].replace('Input', 'it', 1)}"
    raise InputError(f"this is damaged, or is not a result of hwmodel: {fault}.")


_adapter: Callable[[Any], pydantic.TypeAdapter[Any]] = functools.cache(pydantic.TypeAdapter)
