"""Measure what a decoder makes of Gaussian a-priori values."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.analysis.information import Information, j_inverse
from hwmodel.errors import InputError
from hwmodel.files import carrying
from hwmodel.interfaces import Arithmetic, Batch, Code, Link, Params, Setup
from hwmodel.interfaces.registry import build
from hwmodel.kernels import Decoded
from hwmodel.sim import Experiment
from hwmodel.sim.frames import batches
from hwmodel.sim.tables import Document

Role = Literal["turbo", "inner", "outer"]
NEEDS: dict[Role, str] = {"turbo": "constituents", "inner": "prior", "outer": "coded-llr"}
"""The capability of a code that each role needs."""

PRIORS = (*(i / 20 for i in range(20)), 0.975, 0.99, 0.997, 0.9999)
_BATCH_BITS = 1 << 20

Array = NDArray[Any]
Transfer = Callable[[Array], tuple[Array, Array]]


class Measured(NamedTuple):
    """The points of each decoder, and the information after each half-iteration."""

    curves: list[list[dict[str, Any]]]
    trajectory: list[float]
    notes: list[str]


class _Listener(Code):
    """Stands in a link for a code, and keeps what goes into it."""

    def __init__(self, code: Code) -> None:
        super().__init__(Params(), Setup(code.name))
        self.k, self.n, self._code = code.k, code.n, code

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._code.message(bits)

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        self.bits, self.coded = (
            np.asarray(bits, np.uint8),
            np.asarray(self._code.encode(bits), np.uint8),
        )
        return self.coded

    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        self.llr = llr
        return Decoded(np.zeros(self.bits.shape, np.int8))


class Bench:
    """An experiment's code, over one use of its modulator and channel."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, parts = experiment, experiment.build_link("float").setup.parts
        if missing := [kind for kind in Link.uses if kind not in parts]:
            raise InputError(f"an EXIT chart needs a {missing[0]}, and {experiment.name} has none.")
        self._parts = parts
        self.float_code = self.code("float")
        self._listener = _Listener(self.float_code)
        name = Document.model_fields["link"].default["name"]
        link_parts = {kind: parts[kind] for kind in Link.uses} | {"code": self._listener}
        self.link: Link = build("link", {}, Setup(name, "float", link_parts))

    def code(self, arithmetic: Arithmetic) -> Code:
        """Build the code alone, so that a link with no fixed-point form does not matter."""
        given = self._parts["code"]
        with carrying(self._experiment.files):
            built: Code = type(given)(
                given.params, dataclasses.replace(given.setup, arithmetic=arithmetic)
            )
        return built

    def measure(self, code: Code, role: Role, key: str, value: float, frames: int) -> Measured:
        """Every arithmetic, SNR and prior gets the same bits and the same noise, scaled."""
        points = defaultdict[tuple[int, float], list[Information]](
            lambda: [Information(), Information()]
        )
        steps, notes = defaultdict[int, Information](Information), list[str]()
        sigmas, heard = [j_inverse(information) for information in PRIORS], self._listener
        size = 64 * max(_BATCH_BITS // self.float_code.n // 64, 1)
        for batch in batches(self._experiment, 0.0, range(frames), size):
            draws = batch.draws.within("exit")
            self.link.simulate(Batch(key, value, draws))
            transfers: Sequence[Transfer]
            if role == "turbo":
                both = code.constituents(heard.bits, heard.llr)
                bits, notes = both.bits, both.notes()
                transfers = [functools.partial(both.transfer, number) for number in (0, 1)]
                for half, passed in enumerate(both.trajectory().swapaxes(0, 1)):
                    steps[half].add(draws.frames, bits, passed)
            else:
                bits = heard.bits if role == "inner" else heard.coded
                transfers = [
                    functools.partial(_whole, code, heard.llr if role == "inner" else None)
                ]
            signs = 1 - 2 * bits.astype(np.float32)
            for number, transfer in enumerate(transfers):
                noise = draws.normal(f"prior {number}", bits.shape[1])
                for nominal, sigma in zip(PRIORS, sigmas, strict=True):
                    llrs = transfer(signs * (sigma**2 / 2) + noise * sigma)
                    for meter, llr in zip(points[number, nominal], llrs, strict=True):
                        meter.add(draws.frames, bits, llr)
        curves = defaultdict(list)
        for (number, nominal), (prior, extrinsic) in points.items():
            figures = {
                "prior": prior.value,
                "extrinsic": extrinsic.value,
                "standard_error": extrinsic.error,
            }
            curves[number].append({"nominal_prior": nominal, **figures})
        return Measured([*curves.values()], [step.value for step in steps.values()], notes)


def _whole(code: Code, llr: Array | None, prior: Array) -> tuple[Array, Array]:
    """Return the prior as a code takes it, and the output less that. With no `llr` it is outer."""
    if format := code.input_formats.get("llr" if llr is None else "prior"):
        prior = format.quantize(prior * np.float64(code.llr_gain)) * (format.step / code.llr_gain)
    out = code.decode(prior).coded_llr if llr is None else code.decode(llr, prior=prior).llr
    if out is None:
        raise InputError(f"code '{code.name}' has the capability coded-llr, but gave none.")
    return prior, out - prior
