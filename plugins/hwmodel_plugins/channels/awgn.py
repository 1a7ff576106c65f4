"""Additive white Gaussian noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel


class Awgn(hwmodel.Channel):
    """Additive white Gaussian noise, of variance N0 / 2 in each real dimension."""

    capabilities = frozenset({"streams"})

    def transmit(self, symbols: Any, transmission: hwmodel.Transmission) -> hwmodel.Reception:
        """Add noise. Real symbols get only the real part of it."""
        sent = read_symbols(symbols, transmission)
        return hwmodel.Reception(add_noise(sent, transmission), transmission.n0)


_TRANSMIT = Awgn.transmit


def only_adds_noise(channel: hwmodel.Channel) -> bool:
    """Tell whether a channel's `transmit` is that of `awgn`, neither overridden nor replaced."""
    return getattr(channel.transmit, "__func__", None) is _TRANSMIT


def read_symbols(symbols: Any, transmission: hwmodel.Transmission) -> NDArray[Any]:
    """Return symbols as an array, if they and the noise density suit the transmission."""
    sent: NDArray[Any] = np.asarray(symbols)
    if len(hwmodel.fixed.as_frames(sent, "symbols")) != len(transmission.draws):
        raise hwmodel.InputError(
            f"symbols {sent.shape} must have the {len(transmission.draws)} frames of the draws."
        )
    if not 0 <= transmission.n0 < np.inf:
        raise hwmodel.InputError(f"n0 must be finite and not negative, not {transmission.n0}.")
    return sent


def add_noise(signal: NDArray[Any], transmission: hwmodel.Transmission) -> NDArray[Any]:
    """Return a signal with the noise of a transmission added."""
    draws, n, n0 = transmission.draws, signal.shape[-1], transmission.n0
    is_complex = np.iscomplexobj(signal)
    noisy = draws.complex_normal("noise", n, n0) if is_complex else draws.normal("noise", n, n0 / 2)
    noisy += signal
    return np.asarray(noisy).reshape(signal.shape)
