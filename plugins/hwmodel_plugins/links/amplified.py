"""The way through a relay that forwards its samples, as one channel with white noise."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.links.phy_chain import PhyChain, gain_of


class Forwarded(NamedTuple):
    """What a relay sends: `samples = gain * symbols + noise`, laid out as in a `Reception`."""

    samples: NDArray[Any]
    gain: NDArray[Any]
    noise: NDArray[Any]
    """Its variance: for each sample, or with several streams for each antenna and frequency."""
    first: hwmodel.Transmission | None = None
    """The transmission in which the source modulated the symbols."""

    @property
    def has_streams(self) -> bool:
        """Whether the gains are matrices."""
        return self.gain.ndim > self.samples.ndim

    def added_to_partner(self, symbols: NDArray[Any]) -> "Forwarded":
        """Return the sum of the two halves of the frames, at the power of one.

        Each frame's receiver knows the other half's `symbols`, so they are taken out of the sum.
        """
        if self.has_streams:
            frames, _, streams, width = self.gain.shape
            sent = symbols.reshape(frames, -1, streams, width)
            known = np.einsum("fasw,ftsw->fatw", self.gain, sent).reshape(self.samples.shape)
        else:
            known = self.gain * symbols
        half, scale = len(symbols) // 2, np.float32(np.sqrt(0.5))
        return Forwarded(
            (self.samples + np.roll(self.samples - known, half, axis=0)) * scale,
            self.gain * scale,
            (self.noise + np.roll(self.noise, half, axis=0)) / 2,
            self.first,
        )


def is_amplifying(relay: hwmodel.Relay, channel: hwmodel.Channel) -> bool:
    """Tell whether a relay forwards samples, and refuse one that cannot on this channel."""
    if "samples" not in relay.capabilities:
        return False
    for capability in sorted(channel.needs):
        relay.require(capability, f"channel '{channel.name}'")
    return True


def amplify(relay: hwmodel.Relay, heard: hwmodel.Reception) -> Forwarded:
    """Give a relay its samples, and check what it makes of them."""
    has_streams = gain_of(heard).ndim > heard.samples.ndim
    heard = heard if has_streams else heard.combined()
    shape, gain = heard.samples.shape, gain_of(heard)
    if has_streams and gain.shape[1] != gain.shape[2]:
        raise hwmodel.InputError(
            f"relay '{relay.name}' sends what each of its {gain.shape[1]} antennas hears, so it "
            f"needs one for each of the {gain.shape[2]} streams. Leave channel.antennas out."
        )
    kept, given = relay.amplify(hwmodel.Reception(heard.samples, heard.n0, gain))
    each = gain[:, :, 0].shape if has_streams else shape
    try:
        factors = np.broadcast_to(np.asarray(given).astype(np.float32, casting="same_kind"), each)
        samples, gain = kept.samples.reshape(shape), gain_of(kept).reshape(gain.shape)
    except (TypeError, ValueError):
        raise hwmodel.InputError(
            f"relay '{relay.name}' must keep the shapes of its reception, and give real factors "
            f"for the shape {each}."
        ) from None
    noise = np.square(factors) * np.float32(kept.n0)
    if not has_streams:
        return Forwarded(samples * factors, gain * factors, noise, heard.transmission)
    return Forwarded(
        samples * np.tile(factors, shape[2] // each[2]), gain * factors[:, :, None], noise
    )


def second_hop(
    chain: PhyChain,
    sent: Forwarded,
    transmission: hwmodel.Transmission,
    amplitudes: NDArray[np.float32] | None = None,
) -> hwmodel.Reception:
    """Return the destination's reception of the source's symbols, with both noises made white."""
    if sent.has_streams:
        return _second_hop_of_streams(chain, sent, transmission, amplitudes)
    got = chain.receive(sent.samples, transmission, amplitudes).combined()
    gain = gain_of(got)
    scale = (1 + np.abs(gain) ** 2 * sent.noise / np.float32(got.n0)) ** np.float32(-0.5)
    return hwmodel.Reception(got.samples * scale, got.n0, gain * sent.gain * scale, sent.first)


def _second_hop_of_streams(
    chain: PhyChain,
    sent: Forwarded,
    transmission: hwmodel.Transmission,
    amplitudes: NDArray[np.float32] | None,
) -> hwmodel.Reception:
    frames, antennas, _, width = sent.gain.shape
    symbols = sent.samples.reshape(frames, antennas, -1, width).swapaxes(1, 2).reshape(frames, -1)
    got = chain.receive(symbols, transmission, amplitudes)
    # From here on, the last two axes are the matrix of one frequency.
    first, second, samples = (
        np.moveaxis(array, 3, 1).astype(np.complex128)
        for array in (sent.gain, gain_of(got), got.samples.reshape(frames, antennas, -1, width))
    )
    relayed = second * (sent.noise.swapaxes(1, 2)[:, :, None] / got.n0)
    root = np.linalg.cholesky(np.eye(antennas) + relayed @ second.conj().swapaxes(2, 3))
    white, gain = (
        np.moveaxis(np.linalg.solve(root, array), 1, 3).astype(np.complex64)
        for array in (samples, second @ first)
    )
    return hwmodel.Reception(white.reshape(got.samples.shape), got.n0, gain)
