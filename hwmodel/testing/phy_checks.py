"""The kit's checks of a modulator and of a channel."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces import (
    Channel,
    Modulator,
    Reception,
    Transmission,
    create,
    plugin_class,
    plugin_names,
)
from hwmodel.kernels import Draws
from hwmodel.testing import agreement, checks
from hwmodel.testing.checks import FRAMES, Checks, expect, expect_shape

_SYMBOLS = (288, *range(1, 4097))
_QUIET_N0, _N0 = 1e-4, 0.25
# Fading is alike within a frame, so its mean power takes many frames.
_FADING_FRAMES = 2000


def modulator_checks(name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks, over the plainest channel that carries the modulator's signal."""
    build: Callable[[], Any] = functools.partial(create, "modulator", name, **params)
    chain = _PhyChain(build(), create("channel", "awgn"))
    if chain.grid and chain.grid.streams > 1:
        chain = _PhyChain(chain.modulator, create("channel", "mimo"))

    def shapes() -> None:
        for frames in (np.arange(1), np.arange(FRAMES)):
            symbols, llr = chain.round_trip(frames, _N0)
            expect(np.ndim(symbols) == 2, "modulate must return (frames, symbols)")
            # A grid may hold pilots too, and several streams fill their last period.
            sent, grid = chain.symbols, chain.grid
            if "streams" in chain.modulator.capabilities:
                sent = symbols.shape[1]
            elif grid and symbols.shape[1] > sent:
                sent = len(grid.times) * len(grid.frequencies)
            expect_shape(symbols, (len(frames), sent), "what modulate returns")
            expect_shape(llr, chain.bits(frames).shape, "what demodulate returns")

    def energy() -> None:
        mean = np.mean(np.abs(chain.modulator.modulate(chain.bits(np.arange(4 * FRAMES)))) ** 2)
        expect(abs(mean - 1) < 0.03, f"the mean energy of a symbol is {mean:.3f}, not 1")

    def quiet() -> tuple[NDArray[Any], NDArray[Any]]:
        return chain.round_trip(np.arange(FRAMES), _QUIET_N0)[1], chain.bits(np.arange(FRAMES))

    def round_trip() -> None:
        llr, bits = chain.round_trip(np.arange(FRAMES), 1e-9)[1], chain.bits(np.arange(FRAMES))
        expect(np.array_equal(llr < 0, bits), f"{np.mean((llr < 0) != bits):.1%} of bits are wrong")

    def entries() -> None:
        frames = np.arange(FRAMES)
        agreement.modulator_entries(chain.modulator, chain.bits(frames), chain.heard(frames, _N0))

    yield "shapes", shapes
    yield "unit energy", energy
    yield "LLR sign", lambda: checks.expect_sign(*quiet(), "the demodulator's LLRs")
    yield "noiseless round trip", round_trip
    yield agreement.NAME, entries
    yield from checks.repeatable(
        lambda: functools.partial(_PhyChain(build(), chain.channel).round_trip, n0=_N0)
    )


def channel_checks(name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks, with the plainest modulator that has what the channel needs."""
    build: Callable[[], Any] = functools.partial(create, "channel", name, **params)
    channel: Channel = build()
    chain = _PhyChain(_modulator_for(channel), channel)
    everything = np.arange(FRAMES)

    def shapes() -> None:
        for frames in (np.arange(1), everything):
            received = chain.receive(frames, _N0)
            expect(isinstance(received, Reception), "transmit must return a hwmodel.Reception")
            shape = np.shape(received.samples)
            periods = shape[-1] if "streams" in channel.capabilities else chain.symbols
            expect_shape(received.samples, (len(frames), *shape[1:-1][:1], periods), "samples")
            if received.gain is not None and "streams" not in channel.capabilities:
                expect_shape(received.gain, shape, "gain")

    def noise() -> None:
        received = chain.receive(np.arange(4 * FRAMES), _N0, silent=True)
        power = np.mean(np.abs(received.samples) ** 2) * (
            1 if np.iscomplexobj(received.samples) else 2
        )
        expect(
            abs(power / received.n0 - 1) < 0.03,
            f"the noise has {power / received.n0:.3f} of its n0",
        )
        expect(
            channel.snr_definition or math.isclose(received.n0, _N0, rel_tol=1e-6),
            f"it gives n0 = {received.n0:g} for {_N0:g}, and no snr_definition",
        )

    def gain() -> None:
        if channel.snr_definition:
            raise checks.NotApplicableError("it has an SNR definition of its own")
        power = np.abs(chain.receive(np.arange(_FADING_FRAMES), 1e-9).samples) ** 2
        by_frame = power.reshape(len(power), -1).sum(axis=1) / chain.symbols
        mean, slack = by_frame.mean(), 0.02 + 4 * by_frame.std() / math.sqrt(len(by_frame))
        expect(abs(mean - 1) < slack, f"the mean power of its gains is {mean:.3f}, not 1")

    def round_trip() -> None:
        wrong = np.mean((chain.round_trip(everything, 1e-9)[1] < 0) != chain.bits(everything))
        expect(wrong == 0, f"with the gain that it reports, {wrong:.1%} of the bits are wrong")

    def work() -> checks.Work:
        rebuilt = _PhyChain(chain.modulator, build())
        return lambda frames: [rebuilt.receive(frames, _N0).samples]

    yield "shapes", shapes
    yield "noise power", noise
    yield "unit energy", gain
    yield "noiseless round trip", round_trip
    yield from checks.repeatable(work)


def _modulator_for(channel: Channel) -> Any:
    needs = channel.needs
    for name in ("qpsk", "sc-fdma", *plugin_names("modulator")):
        with contextlib.suppress(InputError):
            modulator = create("modulator", name, **plugin_class("modulator", name).trial_params)
            if needs <= modulator.capabilities:
                return modulator
    raise InputError(f"no installed modulator has {', '.join(sorted(needs))}.")


class _PhyChain:
    """A modulator and a channel, with a frame that fits them."""

    def __init__(self, modulator: Modulator, channel: Channel) -> None:
        self.modulator, self.channel = modulator, channel
        for self.symbols in _SYMBOLS:
            with contextlib.suppress(InputError):
                self.grid = modulator.grid(self.symbols)
                return
        raise InputError(f"its grid takes no frame of up to {max(_SYMBOLS)} symbols.")

    def bits(self, frames: NDArray[np.int64]) -> NDArray[np.uint8]:
        return Draws(1, 0.0, frames).bits("source", self.symbols * self.modulator.bits_per_symbol)

    def receive(self, frames: NDArray[np.int64], n0: float, silent: bool = False) -> Reception:
        symbols = self.modulator.modulate(self.bits(frames))
        use = Transmission(n0, Draws(1, 0.0, frames), grid=self.grid)
        return self.channel.transmit(symbols * 0 if silent else symbols, use)

    def heard(self, frames: NDArray[np.int64], n0: float) -> Reception:
        received = self.receive(frames, n0)
        return received if "antennas" in self.modulator.capabilities else received.combined()

    def round_trip(self, frames: NDArray[np.int64], n0: float) -> list[Any]:
        """Return the symbols and the LLRs."""
        modulator, bits = self.modulator, self.bits(frames)
        llr = modulator.demodulate(self.heard(frames, n0))
        is_filled = "streams" in modulator.capabilities
        return [modulator.modulate(bits), llr[:, : bits.shape[1]] if is_filled else llr]
