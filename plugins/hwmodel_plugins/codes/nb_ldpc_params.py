"""The parameters of the code `nb-ldpc`, and of its block."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, gf, kernels
from hwmodel.fixed import Scaling

_DEFAULT_LLR = Format(6, 2, signed=False)
_DEFAULT_SCALING = {"ems": 0.8125, "bubble-check": 0.9375}
_DEFAULT_BUBBLE_LIST = 24
# The shares of columns of weight 3, beside those of weight 2. For q = 4 and 16 they are those of
# Tanaka and Iwanami; larger fields do best with none.
_WEIGHT_3 = {2: 1.0, 4: 0.66, 8: 0.5, 16: 0.41}


class StoredMatrix(hwmodel.Params):
    """A matrix inside an experiment or a vector set, which then needs no other file."""

    source: str = ""
    """The name of the file that it was read from."""
    n: int
    m: int
    rows: list[int]
    columns: list[int]
    values: list[int]
    """In polynomial form."""


class LdpcFormats(hwmodel.Params):
    """The format of each signal of an LDPC decoder."""

    llr: FormatSpec = Field(default_factory=FormatSpec)
    message: FormatSpec = Field(default_factory=FormatSpec)
    posterior: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self) -> kernels.LdpcSignals:
        """Fill in the defaults of docs/blocks/nb-ldpc-decoder.md."""
        llr = self.llr.resolve(_DEFAULT_LLR)
        message = self.message.resolve(Format(llr.bits, llr.fraction, llr.signed))
        wider = Format(min(message.bits - message.signed + 2, 16), message.fraction, signed=False)
        return kernels.LdpcSignals(llr, message, self.posterior.resolve(wider))


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _text_keys(value: Any) -> Any:
    return {str(key): share for key, share in value.items()} if isinstance(value, dict) else value


class NbLdpcParams(hwmodel.Params):
    """The parameters of `nb-ldpc`."""

    matrix: Annotated[str | StoredMatrix | None, BeforeValidator(_as_text)] = None
    """A file that `hwmodel.read_matrix` reads. Without one, a matrix is grown."""
    coefficients: Literal["power", "power+1", "polynomial"] | None = None
    """What the file's values are, where it does not settle that."""
    transposed: bool | None = Field(None, exclude=True)
    """Whether the file's rows are the symbols. It is needed if they outnumber its columns."""
    q: Literal[2, 4, 8, 16, 32, 64, 128, 256] | None = None
    """The size of the field. By default the file's, or 16."""
    polynomial: int | None = None
    """The field's polynomial, such as 19 for x^4 + x + 1. By default the usual primitive one."""
    symbols: int | None = Field(None, ge=2, le=100_000)
    """The columns of a grown matrix. By default as many as hold 1024 bits."""
    checks: int | None = Field(None, ge=1, le=100_000)
    """Its rows. By default half as many."""
    column_weights: Annotated[dict[str, float] | None, BeforeValidator(_text_keys)] = None
    """The share of its columns with each weight, such as { 2 = 0.59, 3 = 0.41 }."""
    seed: int | None = Field(None, ge=0, lt=2**63)
    """Chooses the grown matrix and the puncturing order. By default 1."""
    parity: Literal["rate-compatible", "last"] | None = None
    """How the parity symbols are chosen: for puncturing, or from the last columns. By default
    "last" for a file with no `steps`."""
    steps: int | None = Field(None, ge=1, le=15)
    """The parity symbols are sent in so many equal steps. By default 4 for q = 4, and else 2."""
    sent_steps: int | None = Field(None, ge=0, le=15)
    """The steps in a codeword. By default all, but none in a first transmission with `ir`."""
    algorithm: kernels.LdpcAlgorithm = "ems"
    """The check nodes: extended min-sum on whole vectors or on sorted lists, min-max, trellis
    min-max or, in float, sum-product."""
    input: Literal["costs", "bits"] = "costs"
    """What the decoder takes: q costs for each symbol, or only the LLRs of its bits."""
    schedule: Literal["layered", "flooding"] = "layered"
    """Whether a check's messages are used at once, or in the next iteration."""
    iterations: int = Field(20, ge=1, le=kernels.MAX_ITERATIONS)
    """The most iterations."""
    early_stop: Literal["none", "syndrome"] = "none"
    """Whether a frame ends when its decisions satisfy every check."""
    list_length: int | None = Field(None, ge=2, le=256)
    """How many entries of a check's message are told apart. By default all q, but at most 24
    for "bubble-check"."""
    offset: float | None = Field(None, ge=0)
    """With `list_length`: what the other entries cost beyond the last listed. By default 0.5,
    and 1 for "bubble-check"."""
    scaling: float | str | None = None
    """Of the checks' messages: a factor or shift terms. By default 0.8125 for "ems", 0.9375 for
    "bubble-check", and else 1."""
    formats: LdpcFormats = Field(default_factory=LdpcFormats)
    """The formats of llr, message and posterior, for fixed point."""
    llr_gain: float = Field(1.0, ge=1e-9, le=1e9)
    """Multiplies real inputs before the fixed-point quantiser."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the decoder follows, and of the matrix's growth."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        from_file = self.matrix is not None
        if self.transposed is not None and not isinstance(self.matrix, str):
            raise hwmodel.InputError("transposed has no effect unless matrix names a file.")
        self.parity = self.parity or ("last" if from_file and not self.steps else "rate-compatible")
        if from_file:
            self._resolve_file()
        else:
            self._resolve_grown()
        self.polynomial = gf.Field(self.q or 0, self.polynomial).polynomial
        self.seed = 1 if self.seed is None else self.seed
        self.steps = self.steps or (4 if self.q == 4 else 2)
        if (self.sent_steps or 0) > self.steps:
            raise hwmodel.InputError(f"sent_steps must be at most steps = {self.steps}.")
        if self.algorithm == "bubble-check":
            self.list_length = self.list_length or min(self.q or 0, _DEFAULT_BUBBLE_LIST)
            self.offset = 1.0 if self.offset is None else self.offset
        if self.list_length is None and self.offset is not None:
            raise hwmodel.InputError("offset has no effect without list_length.")
        if self.list_length is not None and self.offset is None:
            self.offset = 0.5
        if self.scaling is None:
            self.scaling = _DEFAULT_SCALING.get(self.algorithm, 1.0)
        self.formats.resolve()
        self.options("float")
        return self

    def _resolve_file(self) -> None:
        for name in ("symbols", "checks", "column_weights"):
            if getattr(self, name) is not None:
                raise hwmodel.InputError(f"{name} has no effect with a matrix. Leave it out.")
        if isinstance(self.matrix, str):
            path = hwmodel.locate(self.matrix)
            read = hwmodel.read_matrix(
                path, self.coefficients, self.polynomial, transposed=self.transposed
            )
            self.transposed = None
            if self.q not in (None, read.q):
                raise hwmodel.InputError(f"q = {self.q} contradicts {path}, which has {read.q}.")
            arrays = {name: getattr(read, name).tolist() for name in ("rows", "columns", "values")}
            self.matrix = StoredMatrix(source=path.name, n=read.n, m=read.m, **arrays)
            self.q = read.q  # type: ignore[assignment]
        elif self.q is None:
            raise hwmodel.InputError("a matrix that is given as a table needs q.")

    def _resolve_grown(self) -> None:
        if self.coefficients is not None:
            raise hwmodel.InputError("coefficients has no effect without a matrix.")
        self.q = self.q or 16
        self.symbols = self.symbols or 1024 // (self.q.bit_length() - 1) // 2 * 2
        self.checks = self.checks or self.symbols // 2
        share = _WEIGHT_3.get(self.q, 0.0)
        default = {w: s for w, s in (("2", round(1 - share, 2)), ("3", share)) if s}
        self.column_weights = self.column_weights or default
        if not all(weight.isdecimal() for weight in self.column_weights):
            raise hwmodel.InputError("the keys of column_weights must be weights, such as 2 and 3.")

    def options(self, arithmetic: hwmodel.Arithmetic) -> kernels.LdpcOptions:
        """Return the kernel's options. A list only saves hardware, so `ideal` has none."""
        listed = arithmetic != "ideal"
        return kernels.LdpcOptions(
            "ems" if self.algorithm == "bubble-check" and not listed else self.algorithm,
            self.schedule,
            self.list_length if listed else None,
            (self.offset or 0.0) if listed else 0.0,
            Scaling.parse(1.0 if self.scaling is None else self.scaling),
            self.early_stop == "syndrome",
            self.formats.resolve() if arithmetic == "fixed" else None,
            self.llr_gain if arithmetic == "fixed" else 1.0,
        )
