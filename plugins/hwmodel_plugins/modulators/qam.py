"""BPSK, and the QAM of LTE and NR."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from numpy.typing import NDArray
from pydantic import model_validator

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.modulators import fixed_demapper


class QamParams(hwmodel.Params):
    """What every modulator with a QAM demapper takes."""

    demapper: Literal["exact", "max-log"] = "exact"
    """Whether an LLR sums over all symbols, or takes the nearest for each bit value."""


class MapperParams(QamParams):
    """The parameters of `bpsk`, `qpsk`, `16qam`, `64qam` and `256qam`."""

    formats: fixed_demapper.DemapperFormats | None = None
    """The formats of symbols, bias, precision and demapped, or {} for the defaults. With them the
    max-log demapper is bit-true in fixed point. By default it stays float."""

    @model_validator(mode="after")
    def _check_formats(self) -> Self:
        if self.formats is not None and self.demapper != "max-log":
            raise hwmodel.InputError(
                'formats needs demapper = "max-log", the rule of the hardware.'
            )
        if self.formats is not None:
            self.formats.datapath()
        return self


class _Qam(hwmodel.Modulator):
    parameters = MapperParams
    params: MapperParams
    capabilities = frozenset({"adaptive", "symbol-llr"})
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **hwmodel.Modulator.shortcuts,
        # It returns a built-in modulator, whatever the class of this one.
        "with_order": ("modulate", "demodulate", "demodulate_symbols", "grid", "part_grid"),
    }

    def __init__(self, params: MapperParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self._path = None
        # A subclass may have parameters of its own, with other formats or none.
        if isinstance(formats := getattr(params, "formats", None), fixed_demapper.DemapperFormats):
            self.capabilities -= {"symbol-llr"}
            self._path = formats.datapath() if setup.arithmetic == "fixed" else None

    def caption(self) -> str:
        return self.name.upper() if self.name in _FAMILY else self.name

    def modulate(self, bits: Any) -> NDArray[Any]:
        return kernels.modulate(bits, self.bits_per_symbol)

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[Any]:
        reception = reception.combined()
        if self._path:
            return fixed_demapper.demap(self._path, reception, self.bits_per_symbol)
        exact = self.params.demapper == "exact"
        return kernels.demodulate(
            reception.samples, reception.n0, self.bits_per_symbol, reception.gain, exact
        )

    def demodulate_symbols(self, reception: hwmodel.Reception) -> NDArray[Any]:
        reception = reception.combined()
        return kernels.demodulate_symbols(
            reception.samples, reception.n0, self.bits_per_symbol, reception.gain
        )

    def with_order(self, bits_per_symbol: int) -> hwmodel.Modulator:
        for name, modulator in _FAMILY.items():
            if modulator.bits_per_symbol == bits_per_symbol:
                return modulator(self.params, dataclasses.replace(self.setup, name=name))
        raise hwmodel.InputError(
            f"bits_per_symbol must be 1, 2, 4, 6 or 8, not {bits_per_symbol!r}."
        )


_STEPS = {name: getattr(_Qam, name) for name in ("during", "modulate", "demodulate")}


def float_demapper(modulator: hwmodel.Modulator) -> str | None:
    """Return the `demapper` of a modulator that is `kernels.modulate` and `kernels.demodulate`."""
    if not isinstance(modulator, _Qam) or modulator._path:
        return None
    steps = {name: getattr(getattr(modulator, name), "__func__", None) for name in _STEPS}
    return modulator.params.demapper if steps == _STEPS else None


class Bpsk(_Qam):
    """Real BPSK: bit 0 is +1."""

    bits_per_symbol = 1


class Qpsk(_Qam):
    """Gray QPSK, as in LTE."""

    bits_per_symbol = 2


class Qam16(_Qam):
    """Gray 16QAM, as in LTE."""

    bits_per_symbol = 4


class Qam64(_Qam):
    """Gray 64QAM, as in LTE."""

    bits_per_symbol = 6


class Qam256(_Qam):
    """Gray 256QAM, as in NR."""

    bits_per_symbol = 8


_FAMILY: dict[str, type[_Qam]] = {
    "bpsk": Bpsk,
    "qpsk": Qpsk,
    "16qam": Qam16,
    "64qam": Qam64,
    "256qam": Qam256,
}
CONSTELLATIONS = {qam.bits_per_symbol: name.upper() for name, qam in _FAMILY.items()}
"""Their names, by the bits in a symbol."""
