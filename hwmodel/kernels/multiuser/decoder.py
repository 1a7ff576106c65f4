"""The multi-user decoder: arrays in, arrays out."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count, shown, suggest
from hwmodel.fixed import Format, Scaling, as_bits, as_frames, as_numbers
from hwmodel.kernels.common import maxstar
from hwmodel.kernels.common.decoded import Tally
from hwmodel.kernels.common.options import Algorithm, check_signal
from hwmodel.kernels.multiuser import chase, exhaustive, plan
from hwmodel.kernels.multiuser.matrix import relayed_words, spreading_matrix
from hwmodel.kernels.multiuser.sweep import Panels, sweep
from hwmodel.kernels.soft.values import Soft, soft_lanes

_SWEEP = ln.Pinned(sweep)


class MultiuserDecoder:
    """The extrinsic LLRs of K users' bits d, from their own LLRs and those of p = A d.

    It is bit-true if it has the formats `llr` and `extrinsic`. It weighs every hypothesis, or with
    `test_bits` those that Chase-II finds from the 2^test_bits patterns.

    >>> decoder = MultiuserDecoder(["11", "01"], "max-log")
    >>> decoder([0.0, 1.0], [-4.0, 2.0]).tolist()
    [-3.0, 2.0]
    """

    def __init__(
        self,
        matrix: Any,
        algorithm: Algorithm = "log-map",
        *,
        correction: Sequence[float] | None = None,
        correction_step: float = 0.5,
        scaling: float | str = 1.0,
        test_bits: int | None = None,
        llr: Format | None = None,
        extrinsic: Format | None = None,
    ) -> None:
        if algorithm not in get_args(Algorithm):
            hint = suggest(str(algorithm), get_args(Algorithm))
            raise InputError(f"{shown(algorithm)} is not an algorithm. {hint}")
        if correction is not None and algorithm != "table":
            raise InputError(
                f"correction has no effect with algorithm = '{algorithm}'. "
                "Leave it out, or choose algorithm = 'table'."
            )
        if (llr is None) != (extrinsic is None):
            raise InputError("give both llr and extrinsic a format, or neither.")
        self.matrix = spreading_matrix(len(matrix), matrix)
        self.users, self.llr, self.extrinsic = len(self.matrix), llr, extrinsic
        self.scaling = Scaling.parse(scaling)
        grid = max(llr.fraction, extrinsic.fraction) if llr and extrinsic else None
        self.stairs = maxstar.staircase(algorithm, correction, correction_step, grid)
        """The correction of max*: in fixed point on the grid F, and empty for max-log."""
        bits = (
            0 if test_bits is None else check_count("test_bits", test_bits, 1, chase.MAX_TEST_BITS)
        )
        sizes = self.users, min(bits, self.users)
        if llr and extrinsic:
            formats = check_signal("llr", llr), check_signal("extrinsic", extrinsic)
            planned = plan.fixed_plan(*sizes, *formats, self.stairs, self.scaling)
        else:
            planned = plan.float_plan(*sizes, algorithm == "log-map", self.stairs, self.scaling)
        self._spec, self._constants = planned
        self._tables = chase.tables_of(self.matrix) if bits else relayed_words(self.matrix)
        self._rows = chase.work_rows(*sizes) if bits else exhaustive.work_rows(self.users)

    def __call__(
        self,
        direct: ArrayLike,
        relayed: ArrayLike,
        prior: ArrayLike | None = None,
        present: ArrayLike | None = None,
    ) -> NDArray[Any]:
        """Decode `(positions, K)` LLRs, or codes in fixed point. `present` is 0 or 1 for each."""
        shape = as_numbers(direct, "direct").shape
        positions = len(as_frames(np.asarray(direct), "direct", self.users))
        width = soft_lanes(self.llr).padded(positions)

        def stacked(values: ArrayLike, name: str) -> NDArray[Any]:
            given = as_numbers(values, name)
            if given.shape != shape:
                raise InputError(f"{name} {given.shape} must have the shape {shape} of direct.")
            stack = np.zeros((self.users, width), given.dtype)
            stack[:, :positions] = np.atleast_2d(given).T
            return stack.reshape(-1, 1)

        out = self.soft(
            Soft.of(stacked(direct, "direct"), self.llr),
            Soft.of(stacked(relayed, "relayed"), self.llr),
            None if prior is None else Soft.of(stacked(prior, "prior"), self.extrinsic),
            None if present is None else stacked(as_bits(present, "present"), "present")[:, 0],
        )
        return out.values.reshape(self.users, width)[:, :positions].T.reshape(shape)

    def soft(
        self,
        direct: Soft,
        relayed: Soft,
        prior: Soft | None = None,
        present: NDArray[Any] | None = None,
        count: bool = False,
    ) -> Soft:
        """Decode frames of user 0, then as many of user 1, and so on: whole vectors of each.

        `present` has a flag for each frame, and `count` fills in `tally`.
        """
        lanes, shape = self._spec.lanes, (len(direct.panel), len(direct))
        flags = np.ones(len(direct), bool) if present is None else np.asarray(present) != 0
        # The kernel checks no index and no type.
        if len(direct) % (self.users * lanes.count) or flags.shape != shape[1:]:
            raise InputError(
                f"each user needs a multiple of {lanes.count} frames, and present a flag for each."
            )
        for soft, format in ((direct, self.llr), (relayed, self.llr), (prior, self.extrinsic)):
            wanted = (format, shape, np.dtype(soft_lanes(format).dtype), True)
            if soft is not None and wanted != _layout(soft):
                raise InputError(
                    f"direct and relayed must have the format {self.llr}, prior {self.extrinsic}, "
                    "and all three one shape."
                )
        out = ln.empty(shape, soft_lanes(self.extrinsic).dtype)
        saturated = np.zeros((int(count and self.llr is not None), shape[1]), np.int32)
        known = out[:0] if prior is None else prior.panel
        panels = Panels(
            direct.panel, relayed.panel, known, flags.view(np.uint8)[None], out, saturated
        )
        work = ln.scratch("multiuser", (3 * self.users + self._rows, lanes.count), lanes.dtype)
        stairs = len(self._constants.correction.stair_ends)
        key = self._spec, stairs, direct.panel.dtype, out.dtype
        tables = self._tables
        if isinstance(tables, chase.Tables):
            words = ln.scratch("chase", (1 << self._spec.test_bits, lanes.count), np.int32)
            tables = tables._replace(words=words)
        _SWEEP(key, self._spec, self._constants, tables, panels, work)
        tally = Tally(saturated[0], np.full(shape[1], shape[0])) if len(saturated) else None
        return Soft(out, len(direct), self.extrinsic, tally)


def _layout(soft: Soft) -> tuple[Any, ...]:
    return soft.format, soft.panel.shape, soft.panel.dtype, soft.panel.flags.c_contiguous
