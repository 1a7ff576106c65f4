"""The parameters of the link `multiuser`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes.formats import DEFAULT_LLR, LlrFormat, resolve
from hwmodel_plugins.links.phy_chain import NoiseError

# Over AWGN, a wrong LLR reaches the limit L with a probability of up to Q(sqrt(2 L)), and then
# ties with a right one that was clipped. That is 4e-5 for s6/2, which only a strong code hides,
# and 8e-16 here.
_WIDE_LLR = hwmodel.Format(8, 2, overflow="symmetric")

_Table = Annotated[
    dict[str, Any], BeforeValidator(lambda v: {"name": v} if isinstance(v, str) else v)
]


class MultiuserParams(hwmodel.Params):
    """The parameters of `multiuser`."""

    users: int = Field(4, ge=2, le=kernels.MAX_USERS)
    """K, the number of users who share the relay."""
    direct_snr_db: float = Field(1.0, ge=-200, le=200)
    """1 / sigma^2 of each user's link to the base station."""
    user_relay_snr_db: float | None = Field(None, ge=-200, le=200)
    """1 / sigma^2 of each user's link to the relay. By default those links make no errors."""
    iterations: int = Field(4, ge=1, le=kernels.MAX_ITERATIONS)
    """Each runs the relay code's decoder, and then every user's."""
    interleavers: bool = False
    """Whether the relay permutes each user's coded bits in another way before it adds them."""
    interleaver_seed: int = Field(1, ge=0, lt=2**63)
    """Chooses those permutations."""
    codes: list[_Table] | None = None
    """A table { name, ... } for each user, or {} for the experiment's code."""
    formats: LlrFormat = Field(default_factory=LlrFormat)
    """The format of llr, for fixed point: the channel values. By default s6/2, and s8/2 if a
    user's code has a rate above 1/2."""
    noise_error_db: NoiseError = 0.0
    arithmetic_version: Literal[1] = 1
    """The version of the iteration's arithmetic."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if self.formats.llr.format:
            self.formats.resolve()
        if self.codes is not None:
            if len(self.codes) != self.users:
                raise hwmodel.InputError(
                    f"codes must have a table for each of the {self.users} users, not "
                    f"{len(self.codes)}. Write {{}} for a user with the experiment's code."
                )
            self.codes = [_resolved(user, table) for user, table in enumerate(self.codes)]
        return self

    def resolve_llr(self, rate: float) -> hwmodel.Format:
        """Fill in the format of the channel values, for the highest of the users' code rates."""
        return resolve(self.formats.llr, "llr", _WIDE_LLR if rate > 0.5 else DEFAULT_LLR)


def user_code(table: dict[str, Any], arithmetic: hwmodel.Arithmetic) -> hwmodel.Code:
    """Build the code of an entry of `codes`."""
    values = {key: value for key, value in table.items() if key != "name"}
    return hwmodel.create("code", table["name"], arithmetic=arithmetic, **values)


def _resolved(user: int, table: dict[str, Any]) -> dict[str, Any]:
    """Fill in every default, so that stored files record it."""
    if not table:
        return {}
    if not isinstance(table.get("name"), str) or "arithmetic" in table:
        raise hwmodel.InputError(
            f'codes[{user}] must be {{ name = "...", ... }} with the parameters of that code, '
            "or {} for the experiment's code."
        )
    try:
        params = user_code(table, "float").params
    except hwmodel.InputError as error:
        raise hwmodel.InputError(f"codes[{user}]: {error}") from None
    return {"name": table["name"], **params.model_dump(mode="json", by_alias=True)}
