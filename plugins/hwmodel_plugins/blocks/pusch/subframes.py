"""Subframes for stimuli: grants, and the samples that arrive over a random channel."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import FixedArray
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.pusch.params import GRANT_BITS, LARGEST, Grant, PuschParams
from hwmodel_plugins.blocks.pusch.stage import by_antenna
from hwmodel_plugins.blocks.traffic import spread

_LEVEL = 1 / 8
"""The usual rms magnitude of the samples, as a share of their range."""


class Air(NamedTuple):
    """What happens to a subframe on its way."""

    snr_db: float = 35.0
    impairment: float = 0.0
    """From 0 to 1: how large the echo, the delay, the frequency offset and the fading are."""
    level: float = _LEVEL


class Subframes:
    """Draws grants that a design takes, and makes their samples."""

    def __init__(self, params: PuschParams, request: hwmodel.StimulusRequest) -> None:
        self._params, self._request = params, request
        self.sizes = params.tried_allocations()
        self.draws = numbered_draws(request.seed, 0)
        given = {key.partition(".")[2]: value for key, value in request.constants.items()}
        self._held = {name: value for name, value in given.items() if name in GRANT_BITS}

    def cases(self) -> Iterator[tuple[str, Grant, Air]]:
        """Give the parameters' own grant, random ones, each allocation, and the extremes."""
        params, sizes = self._params, self.sizes
        yield "the grant of the parameters", self.held(params.grant()), Air()
        for _ in range(self._request.frames):
            snr, impairment, level = next(self.draws).uniform("air", 3)[0]
            yield "a random grant", self.grant(), Air(30 * snr - 5, impairment, 0.3 * level**4)
        for n_prb, qm in zip(sizes, itertools.cycle((6, 4, 2))):
            grant = self.grant(n_prb=n_prb, qm=qm, group_hopping=0, sequence_hopping=1)
            yield f"{n_prb} resource blocks", grant, Air(3 * qm + 2, 0.5)
        least = dict.fromkeys(GRANT_BITS, 0) | {"n_prb": sizes[0], "qm": 2}
        yield "the least of each setting, too loud", self.held(least), Air(level=2)
        most = LARGEST | {"n_prb": sizes[-1], "rb_start": params.n_rb - sizes[-1], "qm": 6}
        yield "the most of each setting", self.held(most), Air(25, 1)

    def grant(self, **given: int) -> Grant:
        """Return a random grant that has some given fields."""
        dice = dict(zip(GRANT_BITS, next(self.draws).words("grant", 11)[0].tolist(), strict=True))
        n_rb, n_prb = (
            self._params.n_rb,
            given.get("n_prb", self.sizes[dice["n_prb"] % len(self.sizes)]),
        )
        drawn = {name: dice[name] % (LARGEST[name] + 1) for name in GRANT_BITS}
        drawn |= {"qm": 2 + dice["qm"] % 3 * 2, "rb_start": dice["rb_start"] % (n_rb - n_prb + 1)}
        return self.held(drawn | {"n_prb": n_prb} | given)

    def held(self, grant: Grant) -> Grant:
        """Return a grant with the design's constants, moved or cut so that it fits the carrier."""
        grant = grant | self._held
        if grant["rb_start"] + grant["n_prb"] > self._params.n_rb:
            return grant | ({"n_prb": 1} if "rb_start" in self._held else {"rb_start": 0})
        return grant

    def received(self, grant: Grant, air: Air, bits: NDArray[np.uint8] | None = None) -> Any:
        """Return the inputs `grant` and `in` of a subframe with given or random bits."""
        params, draws = self._params, next(self.draws)
        settings = {name: grant[name] for name in GRANT_BITS.keys() - {"subframe", "rnti"}}
        terminal = hwmodel.create("modulator", "lte-pusch", n_rb=params.n_rb, **settings)
        bits = draws.bits("bits", coded_bits(grant))[0] if bits is None else bits
        sent = terminal.waveform(terminal.modulate(bits, grant["subframe"]))
        size, time = params.carrier.fft_size, np.linspace(-1, 1, len(sent))
        delay, turns = (2 * draws.uniform("offsets", 2)[0] - 1) * air.impairment
        late = np.roll(sent, round((0.4 + delay) * size / 24 * (air.impairment > 0)))
        direct, change, echo = draws.complex_normal("paths", 3 * params.antennas).reshape(3, -1, 1)
        gain = direct / np.abs(direct) + air.impairment * change * time / 2
        iq = gain * late + air.impairment * echo * np.roll(late, size // 128) / 2
        iq = iq * np.exp(1j * np.pi * turns * time)
        iq += draws.complex_normal("noise", iq.size, 10 ** (-air.snr_db / 10)).reshape(iq.shape)
        word = params.formats.signals()["samples"]
        iq *= air.level * word.max_code * word.step / np.sqrt(np.mean(np.abs(iq) ** 2))
        return as_inputs(grant, FixedArray.of(iq[None], word))


def coded_bits(grant: Grant) -> int:
    """Return G."""
    return 12 * 12 * grant["n_prb"] * grant["qm"]


def as_inputs(grant: Grant, samples: FixedArray) -> dict[str, NDArray[Any]]:
    """Return the streams `grant` and `in` of one subframe."""
    settings = {f"grant.{name}": np.array([value]) for name, value in grant.items()}
    return settings | by_antenna("in.", samples)


def of_recording(params: PuschParams, iq: NDArray[Any]) -> Iterator[dict[str, NDArray[Any]]]:
    """Cut `(antennas, samples)` into subframes in a row. Antennas that it lacks are silent."""
    (antennas, count), length = iq.shape, 15 * params.carrier.fft_size
    if antennas > params.antennas:
        raise hwmodel.InputError(
            f"it has {antennas} antennas, but the block has antennas = {params.antennas}."
        )
    if count % length:
        raise hwmodel.InputError(
            f"its length of {count:,} samples is not a whole number of subframes. With n_rb = "
            f"{params.n_rb}, a subframe has {length:,} samples at a sample rate of "
            f"{params.carrier.sample_rate_hz / 1e6:g} MHz. Cut it to whole subframes, from the "
            "start of a prefix, or set n_rb to the carrier of its sample rate."
        )
    if antennas < params.antennas:
        warnings.warn(
            f"The recording fills {antennas} of the block's {params.antennas} antennas. The silent "
            "ones make the receiver's estimate of the noise too low, so a weak subframe may fail "
            f"its CRC. To avoid that, set antennas = {antennas}.",
            stacklevel=2,
        )
    word, padded = (
        params.formats.signals()["samples"],
        np.pad(iq, [(0, params.antennas - antennas), (0, 0)]),
    )
    for number, samples in enumerate(np.split(padded, count // length, axis=1)):
        grant = params.grant() | {"subframe": (params.subframe + number) % 10}
        yield as_inputs(grant, FixedArray.of(samples[None], word))


class Heard(NamedTuple):
    """One transmission of a link's traffic."""

    label: str
    inputs: dict[str, NDArray[Any]]
    reception: Mapping[str, Any]
    """What the link `harq` made of it. It is empty on other links."""

    @property
    def descrambled(self) -> NDArray[Any]:
        """The values that the link added to its soft buffer."""
        llr = self.reception["llr"]
        return np.asarray(np.where(self.reception["scrambled"], -llr, llr))


def heard(params: PuschParams, traffic: Sequence[hwmodel.Record], most: int) -> Iterator[Heard]:
    """Give the transmissions of some packets at each sweep value, from the longest exchange on."""
    points: dict[str, dict[int, list[tuple[Any, Any, int]]]] = {}
    for record, after in itertools.pairwise([*traffic, hwmodel.Record("", "", {})]):
        more = after.values if after.name == "reception" else {}
        for row in range(len(record.values["subframe"]) if record.name == "subframe" else 0):
            packets = points.setdefault(record.label, {})
            packet = int(more["packet"][row]) if more else ~len(packets)
            packets.setdefault(packet, []).append((record.values, more, row))
    word = params.formats.signals()["samples"]
    for point, packets in points.items():
        for packet, slots in spread(sorted(packets.items(), key=lambda item: -len(item[1])), most):
            label = f"link traffic: {f'packet {packet}' if packet >= 0 else 'a frame'} at {point}"
            for values, more, row in slots:
                grant = params.grant() | {"subframe": int(values["subframe"][row])}
                samples = FixedArray(values["re"][row][None], values["im"][row][None], word)
                reception = {key: column[row] for key, column in more.items()}
                yield Heard(label, as_inputs(grant, samples), reception)
