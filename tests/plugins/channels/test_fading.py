import csv
import dataclasses

import numpy as np
import pytest
from scipy import special, stats

import hwmodel
from hwmodel import Draws, Grid, InputError, Reception, Transmission

ORDERS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
PROFILES = {
    "EPA": ("epa", {}),
    "EVA": ("eva", {}),
    "ETU": ("etu", {}),
    "TU20": ("typical-urban", {}),
    "TU12": ("typical-urban", {"profile": "tu12"}),
    "TU12_ALT": ("typical-urban", {"profile": "tu12-alt"}),
    "TU6": ("typical-urban", {"profile": "tu6"}),
    "TU6_ALT": ("typical-urban", {"profile": "tu6-alt"}),
}
FADING = [
    ("rayleigh", {}),
    ("rayleigh", {"coherence": 5}),
    ("rayleigh", {"coherence": "episode"}),
    ("rayleigh", {"speed_kmh": 30}),
    ("eva", {}),
    ("typical-urban", {"speed_kmh": 30}),
    ("multipath", {"delays_ns": [100], "powers_db": [3], "speed_kmh": 0}),
]
GRID = Grid(np.arange(3) * 1e-4, np.arange(7) * 1e5)


def channel(name, **params):
    return hwmodel.create("channel", name, **params)


def draws(frames):
    return Draws(1, 0.0, frames)


def grid_of(times=(0,), frequencies=(0,)):
    return Grid(np.array(times, float), np.array(frequencies, float))


def gains(fading, frames, grid=None, use="first", **conditions):
    n = 4 if grid is None else len(grid.times) * len(grid.frequencies)
    sent = Transmission(0.0, draws(range(frames)).within(use), grid=grid, **conditions)
    return fading.transmit(np.ones((frames, n), np.complex64), sent).gain


def test_one_antenna_uses_the_draws_as_it_always_has():
    source = draws(range(5))
    symbols = source.complex_normal("symbols", 10)
    got = channel("rayleigh", coherence=4).transmit(symbols, Transmission(0.3, source))
    gain = np.repeat(source.complex_normal("fading", 3), 4, axis=1)[:, :10]
    assert np.array_equal(got.gain, gain)
    assert np.array_equal(got.samples, gain * symbols + source.complex_normal("noise", 10, 0.3))


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize("modulator", ["bpsk", "qpsk"])
def test_ber_meets_the_closed_form_of_maximum_ratio_combining(modulator, antennas):
    experiment = {
        "link": {"name": "point-to-point"},
        "code": {"name": "uncoded", "k": 1000},
        "modulator": {"name": modulator},
        "channel": {"name": "rayleigh", "antennas": antennas},
        "arithmetic": ["float"],
        "sweep": {"ebn0_db": [6]},
        "stop": {"frame_errors": 2000, "max_frames": 2000},
    }
    (point,) = hwmodel.run(hwmodel.load_experiment(experiment), workers=1).points
    snr, k = 10**0.6 / antennas, np.arange(antennas)
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    ber = p**antennas * np.sum(special.comb(antennas - 1 + k, k) * (1 - p) ** k)
    assert point["ber"] == pytest.approx(ber, rel=0.025)


@pytest.mark.parametrize(("name", "params"), FADING)
def test_antennas_have_independent_rayleigh_gains_and_noise(name, params):
    frames = 4000
    sent = Transmission(0.5, draws(range(frames)), starts=np.full(frames, 7.0), grid=GRID)
    got = channel(name, antennas=2, **params).transmit(np.ones((frames, 21)), sent)
    assert got.samples.shape == got.gain.shape == (frames, 2, 21)
    values = np.hstack([got.gain[:, :, 9], (got.samples - got.gain)[:, :, 9]]) * np.sqrt(2)
    assert np.allclose(values.conj().T @ values / frames, np.eye(4), atol=0.06)
    for gain in values.T[:2]:
        assert stats.kstest(abs(gain) ** 2, "expon").pvalue > 1e-3
        assert stats.kstest(np.angle(gain), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "params", "doppler_hz"),
    [
        ("rayleigh", {"speed_kmh": 30}, 63.93),
        ("rayleigh", {"speed_kmh": 120, "carrier_ghz": 0.9}, 100.07),
        ("epa", {"speed_kmh": 10}, 21.31),
    ],
)
def test_autocorrelation_is_the_bessel_function_of_the_right_doppler(name, params, doppler_hz):
    fading, frames = channel(name, antennas=2, **params), 8000
    grid, episodes = grid_of(times=[0, 1e-3, 3e-3]), draws(range(frames))
    starts = np.array([0, 8e-3, 16e-3, 24e-3, 0.5])
    # Each start is a transmission of its own, with other draws, as a retransmission is.
    gain = np.dstack(
        [
            gains(fading, frames, grid, str(t), episodes=episodes, starts=np.full(frames, 900 + t))
            for t in starts
        ]
    )
    measured = (gain * gain[:, :, :1].conj()).sum(axis=1).mean(axis=0)

    def miss(hertz):
        lags = np.add.outer(starts, grid.times).ravel()
        return abs(measured - special.j0(2 * np.pi * hertz * lags)).max()

    assert miss(doppler_hz) < 0.025
    assert min(miss(0.9 * doppler_hz), miss(1.1 * doppler_hz)) > 0.075


def test_doppler_gain_depends_only_on_the_episode_and_the_time():
    fading, episodes = channel("rayleigh", speed_kmh=100), draws([5, 2, 5, 5])
    starts = np.array([0, 0, 1e-3, 0])
    gain = gains(fading, 4, grid_of([0, 1e-3], [0, 1e6]), episodes=episodes, starts=starts)
    assert np.array_equal(gain[0], gain[3])
    assert np.array_equal(gain[:, ::2], gain[:, 1::2])
    assert gain[0, 2] == pytest.approx(gain[2, 0], abs=1e-5)
    assert len({gain[0, 0], gain[0, 2], gain[1, 0]}) == 3
    held = gains(fading, 4, use="second", episodes=episodes, starts=starts)
    assert np.allclose(held, gain[:, :1], atol=1e-5)


@pytest.mark.parametrize(("name", "params"), FADING)
def test_memory_means_that_an_episode_keeps_its_gains(name, params):
    fading = channel(name, **params)
    first, second = (gains(fading, 3, GRID, use, episodes=draws([4, 1, 4])) for use in "ab")
    remembers = "speed_kmh" in params or params.get("coherence") == "episode"
    assert ("memory" in fading.capabilities) == remembers
    assert np.array_equal(first, second) == np.array_equal(first[0], first[2]) == remembers
    assert not np.array_equal(first[0], first[1])


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize(("name", "params"), FADING)
def test_a_frame_does_not_depend_on_its_batch(name, params, antennas):
    fading = channel(name, antennas=antennas, **params)
    modulator = hwmodel.create("modulator", "16qam")

    def send(frames):
        source = draws(frames)
        sent = Transmission(0.1, source, draws(frames % 5), frames * 1e-3, GRID)
        got = fading.transmit(modulator.modulate(source.bits("source", 84)), sent)
        return got.gain, got.samples, modulator.demodulate(got)

    whole = send(np.arange(1600))
    for some in ([3], [1599, 0, 7], range(40, 7, -1), range(64), []):
        some = np.array(some, int)
        for part, everything in zip(send(some), whole, strict=True):
            assert np.array_equal(part, everything[some])


def test_one_frame_keeps_its_frame_axis_only_with_several_antennas():
    sent = Transmission(0.1, draws([0]), grid=GRID)
    for name in ("rayleigh", "etu"):
        assert channel(name).transmit(np.ones(21), sent).samples.shape == (21,)
        assert channel(name, antennas=2).transmit(np.ones(21), sent).samples.shape == (1, 2, 21)


def test_tap_tables_equal_the_reference(reference):
    rows = list(csv.DictReader((reference / "tables/channel_taps.csv").read_text().splitlines()))
    assert {row["profile"] for row in rows} == set(PROFILES)
    for key, (name, params) in PROFILES.items():
        taps = [(float(r["delay_ns"]), float(r["power_db"])) for r in rows if r["profile"] == key]
        assert list(zip(*channel(name, **params).profile, strict=True)) == taps


@pytest.mark.parametrize(
    ("name", "params"),
    [
        *PROFILES.values(),
        ("etu", {"speed_kmh": 50}),
        ("multipath", {"delays_ns": [0, 1000], "powers_db": [10, 7]}),
    ],
)
def test_frequency_correlation_is_the_transform_of_the_profile(name, params):
    fading, offsets = channel(name, antennas=2, **params), np.array([0, 6e4, 2e5, 5e5, 2e6, 9e6])
    gain = gains(fading, 8000, grid_of(frequencies=offsets - 4e6))
    measured = (gain * gain[:, :, :1].conj()).sum(axis=1).mean(axis=0)
    delays, powers_db = map(np.array, fading.profile)
    turns = np.exp(-2j * np.pi * np.outer(offsets, delays * 1e-9))
    assert abs(measured - np.average(turns, 1, 10 ** (powers_db / 10))).max() < 0.03


def test_taps_without_a_speed_hold_for_the_frame():
    gain = gains(channel("etu", antennas=2), 3, GRID).reshape(3, 2, 3, 7)
    assert (gain == gain[:, :, :1]).all()


@pytest.mark.parametrize(("name", "params"), FADING)
def test_resolved_parameters_load_again(name, params):
    dumped = channel(name, **params).params.model_dump(mode="json")
    assert channel(name, **dumped).params.model_dump(mode="json") == dumped


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("rayleigh", {"coherence": 1, "speed_kmh": 3}, "coherence = 1 and speed_kmh = 3"),
        ("rayleigh", {"coherence": 0}, "coherence = 0"),
        ("rayleigh", {"antennas": 3}, "antennas = 3.*1, 2 or 4"),
        ("rayleigh", {"speed_kmh": -1}, "speed_kmh = -1"),
        ("epa", {"speed_kmh": 1e9}, "speed_kmh.*1000"),
        ("epa", {"carrier_ghz": 2.3e9}, "carrier_ghz.*100"),
        ("typical-urban", {"profile": "epa"}, "profile.*tu20"),
        ("multipath", {"delays_ns": [0, 1], "powers_db": [0]}, "2 and 1"),
        ("multipath", {"delays_ns": [], "powers_db": []}, "1 to 32 taps, not 0"),
        ("multipath", {"delays_ns": [0] * 33, "powers_db": [0] * 33}, "not 33"),
        ("multipath", {"delays_ns": [0, -1], "powers_db": [0, 0]}, r"delays_ns\[1\]"),
        ("multipath", {"delays_ns": [0], "powers_db": [1e4]}, r"powers_db\[0\]"),
    ],
)
def test_bad_parameters_are_refused(name, params, message):
    with pytest.raises(InputError, match=message):
        channel(name, **params)


@pytest.mark.parametrize("name", ["rayleigh", "epa"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"episodes": draws([0])}, "episodes.*2 frames"),
        ({"starts": np.zeros(3)}, "starts.*2 frames"),
        ({"starts": np.array([0, np.nan])}, "starts.*nan"),
        ({"grid": grid_of()}, "21 symbols.*grid"),
    ],
)
def test_bad_transmissions_are_refused(name, change, message):
    sent = dataclasses.replace(Transmission(0.1, draws([0, 1]), grid=GRID), **change)
    with pytest.raises(InputError, match=message):
        channel(name, speed_kmh=3).transmit(np.ones((2, 21)), sent)


@pytest.mark.parametrize("params", [{}, {"speed_kmh": 300, "antennas": 2}], ids=str)
@pytest.mark.parametrize("symbols", [7, 2500])
def test_symbols_with_no_grid_cross_a_delay_line_as_plain_ofdm(symbols, params):
    line, plain = channel("etu", **params), Transmission(0.1, draws(range(3)))
    carrier = hwmodel.Grid((np.arange(3) + 0.5) / 14e3, (np.arange(1200) - 599.5) * 15e3)
    whole = line.transmit(np.ones((3, 3600)), dataclasses.replace(plain, grid=carrier))
    got = line.transmit(np.ones((3, symbols)), plain)
    assert np.allclose(got.gain, whole.gain[..., :symbols], atol=1e-5)


def test_bpsk_on_a_delay_line_has_the_error_rate_of_rayleigh_fading():
    tables = {"code": {"name": "uncoded", "k": 1300}, "modulator": "bpsk", "channel": "etu"}
    tables |= {"sweep": {"ebn0_db": 10}, "stop": {"frame_errors": 2000, "max_frames": 2000}}
    (point,) = hwmodel.run(tables, workers=1).points
    assert point["ber"] == pytest.approx((1 - np.sqrt(10 / 11)) / 2, rel=0.06)


@pytest.mark.parametrize("name", ORDERS)
def test_llrs_of_several_antennas_equal_an_enumeration(name):
    modulator, order, source = hwmodel.create("modulator", name), ORDERS[name], draws(range(9))
    labels = (np.arange(2**order)[:, None] >> np.arange(order)) & 1
    samples, gain = (source.complex_normal(purpose, 4)[:, :, None] for purpose in "yh")
    metric = -(abs(samples - gain * modulator.modulate(labels)[:, 0]) ** 2).sum(axis=1) / 0.7
    likelihood = np.exp(metric.astype(float))
    expected = np.log((likelihood @ (1 - labels)) / (likelihood @ labels))
    assert np.allclose(modulator.demodulate(Reception(samples, 0.7, gain)), expected, atol=1e-3)


@pytest.mark.parametrize("name", ORDERS)
def test_another_order_keeps_the_demapper(name):
    modulator = hwmodel.create("modulator", name, demapper="max-log")
    assert "adaptive" in modulator.capabilities
    for other, order in ORDERS.items():
        got = modulator.with_order(order)
        assert (got.name, got.bits_per_symbol, got.params.demapper) == (other, order, "max-log")
    with pytest.raises(InputError, match="not 3"):
        modulator.with_order(3)


@pytest.mark.parametrize("name", ["rayleigh", "epa"])
def test_a_doppler_shift_in_hertz_stands_for_a_speed(name):
    starts = np.linspace(0, 0.02, 8)
    by_speed = channel(name, speed_kmh=108, carrier_ghz=0.299792458)
    in_hertz = channel(name, doppler_hz=30)
    assert "memory" in in_hertz.capabilities
    assert np.allclose(*(gains(c, 8, starts=starts) for c in (by_speed, in_hertz)), atol=1e-5)
    with pytest.raises(hwmodel.InputError, match="speed_kmh = 3 and doppler_hz = 5"):
        channel(name, speed_kmh=3, doppler_hz=5)


@pytest.mark.parametrize("name", ["rayleigh", "eva"])
def test_an_snr_per_antenna_gives_each_antenna_unit_power(name):
    fading = channel(name, antennas=4, snr="per-antenna")
    power = np.mean(np.abs(gains(fading, 4000)) ** 2, axis=(0, 2))
    assert power == pytest.approx(np.ones(4), abs=0.06)
    assert "at one receive antenna" in fading.snr_definition
