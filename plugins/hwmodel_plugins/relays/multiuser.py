"""The relay `multiuser-code`; see docs/systems/multiuser.md."""

import functools
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes.formats import resolve

DEFAULT_EXTRINSIC = Format(8, 2, overflow="symmetric")


def rows_of_matrix(matrix: NDArray[np.uint8]) -> list[str]:
    """Return a matrix as its parameter holds it."""
    return ["".join(map(str, row)) for row in matrix.tolist()]


def _as_rows(value: Any) -> list[str] | None:
    if value is None:
        return None
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(rows, list | tuple) or not 2 <= len(rows) <= kernels.MAX_USERS:
        raise hwmodel.InputError(f'must list 2 to {kernels.MAX_USERS} rows, as in ["11", "01"].')
    return rows_of_matrix(kernels.spreading_matrix(len(rows), rows))


class GroupArithmetic(hwmodel.Params):
    """What the relay and the block `multiuser-decoder` share."""

    matrix: Annotated[list[str] | None, BeforeValidator(_as_rows)] = None
    """A row for each stream, such as "1110", that marks the users whose bits it adds. By default
    the paper's."""
    algorithm: kernels.Algorithm = "log-map"
    """The rule for max*: the exact correction, none, or the table `correction`."""
    correction: list[float] | None = None
    """For "table": the correction in each bin of |d|, in LLR units. By default, 8 bins."""
    correction_step: float = 0.5
    """For "table": the width of a bin."""
    scaling: float | str = 1.0
    """Of the extrinsic outputs: a factor, or shift terms such as "x-(x>>2)"."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the decoder follows."""

    @model_validator(mode="after")
    def _resolve_rule(self) -> Self:
        if self.algorithm == "table":
            self.correction = kernels.checked_correction(self.correction, self.correction_step)
        self.unit(len(self.matrix or "11"))
        return self

    def unit(self, users: int, **more: Any) -> kernels.MultiuserDecoder:
        """Return the kernel, which is bit-true if it gets formats."""
        return kernels.MultiuserDecoder(
            kernels.spreading_matrix(users, self.matrix),
            self.algorithm,
            correction=self.correction,
            correction_step=self.correction_step,
            scaling=self.scaling,
            **more,
        )


class ExtrinsicFormat(hwmodel.Params):
    """The format of the values that the decoders exchange."""

    extrinsic: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self) -> Format:
        """Fill in the default."""
        return resolve(self.extrinsic, "extrinsic", DEFAULT_EXTRINSIC)


class MultiuserCodeParams(GroupArithmetic):
    """The parameters of `multiuser-code`."""

    decoder: Literal["map", "chase"] = "map"
    """Whether the base station weighs every hypothesis, or those that Chase-II finds."""
    test_bits: int | None = None
    """For "chase": it tries every pattern of so many least reliable bits, 1 to 6. By default 4."""
    formats: ExtrinsicFormat = Field(default_factory=ExtrinsicFormat)
    """The format of extrinsic, for fixed point: the decoder's outputs and a-priori values."""

    @model_validator(mode="after")
    def _resolve_decoder(self) -> Self:
        self.formats.resolve()
        if self.decoder == "chase":
            self.test_bits = 4 if self.test_bits is None else self.test_bits
            self.unit(len(self.matrix or "11"), test_bits=self.test_bits)
        elif self.test_bits is not None:
            raise hwmodel.InputError(
                "test_bits has no effect with decoder = 'map'. "
                "Leave it out, or choose decoder = 'chase'."
            )
        return self


class MultiuserCode(hwmodel.Relay):
    """Sends sums of its users' coded bits, after Cao, Zhang and Kanno."""

    blocks = ("multiuser-decoder",)
    parameters = MultiuserCodeParams
    params: MultiuserCodeParams
    capabilities = frozenset({"fixed", "multiuser"})

    def group(self, request: hwmodel.GroupRequest) -> hwmodel.GroupCode:
        """Build the code of the matrix, and its decoder."""
        extrinsic = self.params.formats.resolve() if request.llr else None
        formats: dict[str, Any] = {"llr": request.llr, "extrinsic": extrinsic}
        sizes: dict[str, Any] = {"users": request.users, "test_bits": self.params.test_bits}
        unscaled = functools.partial(self.params.model_copy(update={"scaling": 1.0}).unit, **sizes)
        return MatrixCode(self.params.unit(**sizes, **formats), functools.cache(unscaled))


class MatrixCode(hwmodel.GroupCode):
    """The code p = A d over GF(2). `unscaled` builds it in other formats, with no scaling."""

    def __init__(
        self, decoder: kernels.MultiuserDecoder, unscaled: Callable[..., kernels.MultiuserDecoder]
    ) -> None:
        self.decoder, self.extrinsic, self._unscaled = decoder, decoder.extrinsic, unscaled

    def encode(self, coded: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Add the bits of the users that each row marks."""
        matrix, n = self.decoder.matrix, coded.shape[1]
        users = np.ascontiguousarray(coded.T.reshape(n, len(matrix), -1).swapaxes(0, 1))
        streams = np.zeros_like(users)
        for stream, user in np.argwhere(matrix):
            streams[stream] ^= users[user]
        return streams.swapaxes(0, 1).reshape(n, -1).T

    def decode(self, hearing: hwmodel.Hearing) -> Soft:
        """Run the kernel."""
        given = hearing.direct, hearing.relayed, hearing.prior, hearing.present
        out = self.decoder.soft(*given, count=hwmodel.Observer.current().saturations)
        if hwmodel.observing("relay.extrinsic"):
            self._observe(hearing, out)
        return out

    def _observe(self, hearing: hwmodel.Hearing, out: Soft) -> None:
        """Find the values before scaling and overflow, with the widest format on the same grid."""
        llr, format, scaling = self.decoder.llr, self.extrinsic, self.decoder.scaling
        if llr is None or format is None:
            return
        wide = Format(kernels.MAX_BITS, max(llr.fraction, format.fraction))
        prior = None if hearing.prior is None else kernels.mix(wide, (1.0, hearing.prior))
        raw = self._unscaled(llr=llr, extrinsic=wide).soft(
            hearing.direct, hearing.relayed, prior, hearing.present, count=True
        )
        exact, grid = scaling.times(raw.values.astype(np.int64)), wide.fraction + scaling.fraction
        hwmodel.observe("relay.extrinsic", format, exact[hearing.present], fraction=grid)
        if (raw.tally and raw.tally.share) or (format.requantize(exact, grid) != out.values).any():
            hwmodel.not_observed(["relay.extrinsic"], f"its values need over {wide.bits} bits")

    def notes(self) -> list[str]:
        """Say if the matrix is singular."""
        if round(np.linalg.det(self.decoder.matrix)) % 2:
            return []
        return [
            "relay.matrix lacks full rank, so the relay's streams alone cannot give every user."
        ]
