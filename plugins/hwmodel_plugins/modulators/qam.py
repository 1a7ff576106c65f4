"""BPSK, and the QAM of LTE."""

from typing import Any, Literal

from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels


class QamParams(hwmodel.Params):
    """The parameters of `bpsk`, `qpsk`, `16qam` and `64qam`."""

    demapper: Literal["exact", "max-log"] = "exact"
    """Whether an LLR sums over all symbols, or takes the nearest for each bit value."""


class _Qam(hwmodel.Modulator):
    parameters = QamParams
    params: QamParams

    def modulate(self, bits: Any) -> NDArray[Any]:
        return kernels.modulate(bits, self.bits_per_symbol)

    def demodulate(self, reception: hwmodel.Reception) -> NDArray[Any]:
        exact = self.params.demapper == "exact"
        return kernels.demodulate(
            reception.samples, reception.n0, self.bits_per_symbol, reception.gain, exact
        )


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
