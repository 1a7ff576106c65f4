"""The LDPC code of 5G NR; see docs/systems/nr-ldpc.md."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

import hwmodel
from hwmodel import fixed
from hwmodel_plugins.codes.min_sum import CodewordCode, CodewordParams
from hwmodel_plugins.nr.base_graphs import CORE_ROWS, ROWS, CodeBlock, check_lifting_size


class NrLdpcParams(CodewordParams):
    """The parameters of `nr-ldpc`."""

    bg: Literal[1, 2] = 1
    """The base graph."""
    z: Annotated[int, AfterValidator(check_lifting_size)] = 384
    """The lifting size: one of the 51 from 2 to 384."""
    f: int = Field(0, ge=0)
    """Filler bits at the end of the information columns. They count in neither k nor n."""
    layers: int | None = Field(None, ge=CORE_ROWS)
    """The rows in use. By default those that `e` reaches, or all."""
    e: int | None = Field(None, ge=1)
    """Only so many of the coded bits are sent, from the first on. By default all of the rows'."""

    def codeword(self) -> tuple[CodeBlock, int, NDArray[np.int64]]:
        """Return the code block, the rows in use, and the places that are sent."""
        block = CodeBlock(self.bg, self.z, self.f)
        _at_most("layers", self.layers, ROWS[self.bg], f"the rows of graph {self.bg}")
        _at_most("f", self.f, block.parity_start - 1, "which leaves one information bit")
        places = block.places(self.layers)
        _at_most("e", self.e, len(places), "the coded bits. 'nr-transport' can repeat them")
        sent = places[: self.e]
        return block, self.layers or block.rows_up_to(int(sent[-1])), sent


class NrLdpc(CodewordCode):
    """The LDPC code of 5G NR, sent in column order from its third column on.

    >>> code = hwmodel.create("code", "nr-ldpc", bg=2, z=8, arithmetic="fixed")
    >>> out = code.decode(2.0 - 4.0 * code.encode(np.ones(80, int)))
    >>> code.n, int(out.bits.sum()), bool(out.valid)
    (400, 80, True)
    """

    blocks = ("nr-ldpc-decoder", "nr-ldpc-encoder")
    parameters = NrLdpcParams
    trial_params: ClassVar[Mapping[str, Any]] = {"bg": 2, "z": 8, "e": 288, "iterations": 4}
    params: NrLdpcParams

    def __init__(self, params: NrLdpcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.block, self.layers, sent = params.codeword()
        options = params.options(setup.arithmetic, params.crc)
        self.use(self.block.decoder(options, self.layers, sent))

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""
        given = fixed.as_bits(bits)
        word = self.block.encode(fixed.as_frames(given, "bits", self.k).T, self.layers)
        sent = word.take(self.decoder.sent, axis=0)
        return hwmodel.lanes.from_panel(sent, sent.shape[1], given.ndim == 1)


def _at_most(name: str, value: int | None, limit: int, meaning: str) -> None:
    if value is not None and value > limit:
        raise hwmodel.InputError(f"{name} = {value} must be at most {limit}, {meaning}.")
