"""The parameters of the code `lte-transport`."""

import dataclasses
from typing import Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel import FormatSpec, kernels
from hwmodel_plugins.codes.formats import BcjrFormats, Normalisation
from hwmodel_plugins.codes.framing import buffer_format
from hwmodel_plugins.codes.lte_turbo import TurboParams
from hwmodel_plugins.lte.segmentation import segment
from hwmodel_plugins.lte.tables import modulation_and_size

_SUBCARRIERS = 12


class TransportFormats(BcjrFormats):
    """The turbo decoder's formats, and that of the soft buffer, which is the decoder's input."""

    buffer: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self, normalisation: Normalisation) -> kernels.Signals:
        """Fill in the defaults, and return the signals with `buffer` in the place of `llr`."""
        signals = super().resolve(normalisation)
        return dataclasses.replace(signals, llr=buffer_format(signals.llr, self.buffer))


class Scrambling(hwmodel.Params):
    """What the scrambling sequence depends on, beside the subframe."""

    rnti: int = Field(ge=0, le=65535)
    cell_id: int = Field(ge=0, le=503)


class LteTransportParams(TurboParams):
    """The parameters of `lte-transport`."""

    tbs: int | None = Field(None, ge=1, le=100_000)
    """Payload bits of the transport block, before its CRC24A. By default 1032."""
    g: int | None = Field(None, ge=1, le=1_000_000)
    """Bits sent in one transmission, a multiple of `qm`. By default 2640."""
    qm: Literal[1, 2, 4, 6] | None = None
    """Bits in a symbol. By default 4."""
    mcs: int | None = Field(None, ge=0, le=28)
    """I_MCS. With `n_prb`, it gives `qm` and `tbs` from the standard's tables."""
    n_prb: int | None = Field(None, ge=1, le=110)
    """Resource blocks. With `n_symb`, they give `g`."""
    n_symb: int = Field(12, ge=1, le=12)
    """Data symbols in a subframe."""
    ncb: int | None = Field(None, ge=1, le=1_000_000)
    """Ncb: the most places of each code block's circular buffer that are used. By default all."""
    interleave: bool = False
    """Whether the channel interleaver spreads the bits over the `n_symb` symbols."""
    scrambling: Scrambling | None = None
    """{ rnti, cell_id } to scramble the bits. By default they are not."""
    formats: TransportFormats = Field(default_factory=TransportFormats)
    """The formats of llr, buffer, prior, extrinsic, metric and posterior, for fixed point."""

    @model_validator(mode="after")
    def _resolve_sizes(self) -> Self:
        if self.mcs is not None:
            if self.n_prb is None:
                raise hwmodel.InputError("mcs needs n_prb, the number of resource blocks.")
            qm, tbs = modulation_and_size(self.mcs, self.n_prb)
            self._derive("qm", qm, "mcs")
            self._derive("tbs", tbs, "mcs and n_prb")
        self.qm = self.qm or 4
        if self.n_prb is not None:
            self._derive("g", _SUBCARRIERS * self.n_prb * self.n_symb * self.qm, "n_prb and n_symb")
        self.tbs, self.g = self.tbs or 1032, self.g or 2640
        unit = self.qm * (self.n_symb if self.interleave else 1)
        if self.g % unit:
            what = "qm times n_symb" if self.interleave else "qm"
            raise hwmodel.InputError(f"g = {self.g} must be a multiple of {what}, which is {unit}.")
        return self

    def block_crc(self) -> str:
        """A lone code block ends in the transport block's CRC, and others in their own."""
        return "24B" if segment(self.tbs or 1)[1:] else "24A"

    def _derive(self, name: str, value: int, source: str) -> None:
        if getattr(self, name) not in (None, value):
            raise hwmodel.InputError(
                f"{name} = {getattr(self, name)} contradicts {source}, which give {value}. "
                "Leave it out."
            )
        setattr(self, name, value)
