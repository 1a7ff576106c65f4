import numpy as np
import pytest
from scipy import linalg, special

import hwmodel
from hwmodel import Draws, InputError, Reception, Transmission, kernels

SIZES = {1.4: (6, 128), 3: (15, 256), 5: (25, 512), 10: (50, 1024), 15: (75, 1536), 20: (100, 2048)}
DATA = [symbol for symbol in range(14) if symbol not in (3, 10)]


def sc_fdma(**params):
    return hwmodel.create("modulator", "sc-fdma", **params)


def send(modulator, frames, symbols, n0, name="etu", **params):
    frames = np.array(frames, int)
    draws = Draws(1, 0.0, frames)
    bits = draws.bits("source", symbols * modulator.bits_per_symbol)
    sent = Transmission(n0, draws, Draws(1, 0.0, frames % 5), frames / 1e3, modulator.grid(symbols))
    channel = hwmodel.create("channel", name, **params)
    return bits, channel.transmit(modulator.modulate(bits), sent)


def prefixes(size):
    return np.array(([160] + [144] * 6) * 2) * size // 2048


def test_the_grid_skips_reference_and_sounding_symbols():
    grid = sc_fdma(n_symb=11, first_prb=48).grid(2640 // 4)
    assert np.array_equal(grid.frequencies, (np.arange(576, 636) - 599.5) * 15e3)
    middles = (np.cumsum(prefixes(2048) + 2048) - 1024) / 30.72e6
    assert np.allclose(grid.times, middles[DATA[:11]], rtol=1e-12, atol=0)
    assert np.allclose(sc_fdma().grid(144).times, middles[DATA], rtol=1e-12, atol=0)


def test_only_the_standard_allocations_are_accepted():
    modulator = sc_fdma()
    legal = {2**a * 3**b * 5**c for a, b, c in np.ndindex(7, 5, 3)}
    for prbs in range(121):
        if prbs in legal and prbs <= 100:
            assert len(modulator.grid(144 * prbs).frequencies) == 12 * prbs
        else:
            with pytest.raises(InputError, match="resource blocks"):
                modulator.grid(144 * prbs)


@pytest.mark.parametrize(
    ("params", "symbols", "message"),
    [
        ({}, 7 * 144, r"4032 bits.*prime.*3456 bits \(6 PRB\) or 4608 bits \(8 PRB\)"),
        ({"n_symb": 11}, 661, r"whole.*2640 bits \(5 PRB\) or 3168"),
        ({"qm": 2}, 1, r"Use 288 bits \(1 PRB\)\."),
        ({"bandwidth_mhz": 3, "first_prb": 8}, 8 * 144, r"only 7 from first_prb = 8. Use 3456"),
        ({}, 10**15, r"Use 57600 bits \(100 PRB\)"),
    ],
)
def test_a_wrong_length_is_offered_the_nearest_right_ones(params, symbols, message):
    with pytest.raises(InputError, match=message):
        sc_fdma(**params).grid(symbols)


@pytest.mark.parametrize("qm", [2, 4, 6])
def test_spreading_is_the_unitary_dft_of_each_run(qm):
    bits = Draws(1, 0.0, range(3)).bits("source", 11 * 36 * qm)
    expected = kernels.modulate(bits, qm).reshape(3, 11, 36) @ linalg.dft(36, "sqrtn")
    assert np.allclose(sc_fdma(qm=qm, n_symb=11).modulate(bits), expected.reshape(3, -1), atol=1e-5)


@pytest.mark.parametrize("bandwidth", SIZES)
def test_the_waveform_is_the_sum_that_the_standard_gives(bandwidth):
    modulator, (prbs, size) = (
        sc_fdma(bandwidth_mhz=bandwidth, first_prb=2, n_symb=11),
        SIZES[bandwidth],
    )
    values = modulator.modulate(Draws(1, 0.0, [0]).bits("source", 11 * 36 * 4)[0])
    a = np.zeros((14, 36), complex)
    a[DATA[:11]] = values.reshape(11, 36)
    k = np.arange(24, 60) - 6 * prbs + 0.5
    expected = [
        np.exp(2j * np.pi * np.outer(np.arange(-prefix, size), k) / size) @ row / np.sqrt(size)
        for prefix, row in zip(prefixes(size), a, strict=True)
    ]
    assert np.allclose(modulator.waveform(values), np.concatenate(expected), atol=1e-5)


def test_a_delay_line_and_an_fft_equal_the_subcarrier_model():
    modulator, size, lags = sc_fdma(bandwidth_mhz=5, first_prb=9), 512, np.array([0, 5, 17, 36])
    profile = {"delays_ns": lags / 7.68e-3, "powers_db": [0, -1, -2, -3]}
    bits, model = send(modulator, [0], 720, 0.0, "multipath", **profile)
    k = np.arange(108, 168) - 150 + 0.5
    # Four taps must explain the model's gains on all 60 subcarriers.
    response = np.exp(-2j * np.pi * np.outer(k, lags) / size)
    line = np.zeros(37, complex)
    line[lags] = np.linalg.lstsq(response, model.gain[0, :60])[0]
    received = np.convolve(modulator.waveform(modulator.modulate(bits))[0], line)
    n = np.arange(size)
    windows = received[(np.cumsum(prefixes(size) + size) - size)[DATA, None] + n]
    spectrum = np.fft.fft(windows * np.exp(-1j * np.pi * n / size), norm="ortho")
    assert np.allclose(spectrum[:, np.floor(k).astype(int)].ravel(), model.samples[0], atol=1e-5)


@pytest.mark.parametrize("demapper", ["exact", "max-log"])
@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_llrs_equal_those_of_the_mmse_matrix_solution(antennas, demapper):
    modulator, n0 = sc_fdma(demapper=demapper), 0.08
    _, got = send(modulator, [0], 12 * 24, n0, antennas=antennas, speed_kmh=300)
    llr = modulator.demodulate(got).reshape(12, 24, 4)
    labels = (np.arange(16)[:, None] >> np.arange(4)) & 1
    points = kernels.modulate(labels, 4)[:, 0]
    combine = special.logsumexp if demapper == "exact" else np.max
    for time in range(12):
        y, h = (array.reshape(antennas, 12, 24)[:, time] for array in (got.samples, got.gain))
        a = np.vstack([np.diag(row) @ linalg.dft(24, "sqrtn") for row in h])
        w = a.conj().T @ np.linalg.inv(a @ a.conj().T + n0 * np.eye(len(a)))
        bias = np.diag(w @ a)
        variance = (abs(w @ a - np.diag(bias)) ** 2).sum(axis=1) + n0 * (abs(w) ** 2).sum(axis=1)
        metric = -(abs((w @ y.ravel())[:, None] - np.outer(bias, points)) ** 2) / variance[:, None]
        expected = [combine(metric[:, b == 0], 1) - combine(metric[:, b == 1], 1) for b in labels.T]
        assert np.allclose(llr[time], np.transpose(expected), atol=2e-3)


@pytest.mark.parametrize(("qm", "n0"), [(2, 0.5), (4, 0.15), (6, 0.04)])
def test_llrs_predict_their_own_error_rate(qm, n0):
    modulator = sc_fdma(qm=qm)
    bits, got = send(modulator, range(256), 720, n0, "typical-urban", antennas=2)
    llr = modulator.demodulate(got)
    for low in range(4):
        chosen = (low <= abs(llr)) & (abs(llr) < low + 1)
        wrong = ((llr < 0) != bits)[chosen].mean()
        assert wrong == pytest.approx(special.expit(-abs(llr[chosen])).mean(), rel=0.06)


def test_without_gains_it_is_plain_qam_in_awgn():
    modulator = sc_fdma()
    bits, got = send(modulator, range(3), 144, 0.2, "awgn")
    noise = (got.samples - modulator.modulate(bits)).reshape(3, 12, 12)
    plain = kernels.modulate(bits, 4) + np.fft.ifft(noise, norm="ortho").reshape(3, -1)
    expected = kernels.demodulate(plain, 0.2, 4)
    twice = np.stack([got.samples] * 2, axis=1)
    for reception in (got, Reception(got.samples, 0.2, np.ones(144)), Reception(twice, 0.4)):
        assert np.allclose(modulator.demodulate(reception), expected, atol=1e-3)
    alone = modulator.demodulate(Reception(got.samples[1], 0.2))
    assert np.array_equal(alone, modulator.demodulate(got)[1])


@pytest.mark.parametrize("n0", [0.0, 1e-40, 1e-12])
@pytest.mark.parametrize("name", ["awgn", "rayleigh", "etu"])
def test_very_high_snr_gives_the_bits_back(name, n0):
    modulator = sc_fdma(qm=6)
    bits, got = send(modulator, range(20), 720, n0, name)
    llr = modulator.demodulate(got)
    assert np.isfinite(llr).all()
    assert np.array_equal(np.sign(llr), 1 - 2.0 * bits)


@pytest.mark.parametrize("n0", [0.0, 1e-40, 1.0, 1e300])
def test_extreme_gains_give_finite_llrs_and_zero_gains_none(n0):
    gain = np.array([0, 1e-30, 1e-20, 1, 1e14, 1])[:, None] * np.ones(144)
    gain[-1, ::2] = 0
    for size in (0, 1, 1e14):
        llr = sc_fdma().demodulate(Reception(np.full((6, 144), size), n0, gain))
        assert np.isfinite(llr).all()
        assert not llr[0].any()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("awgn", {}),
        ("epa", {}),
        ("rayleigh", {"antennas": 4, "speed_kmh": 3}),
        ("typical-urban", {"antennas": 2, "speed_kmh": 30}),
    ],
)
def test_a_frame_does_not_depend_on_its_batch(name, params):
    modulator = sc_fdma(n_symb=11)

    def results(frames):
        bits, got = send(modulator, frames, 660, 0.1, name, **params)
        return modulator.demodulate(got), modulator.waveform(modulator.modulate(bits[:1]))

    whole, _ = results(range(128))
    for some in ([3], [127, 0, 7], list(range(40, 7, -1)), list(range(16)), []):
        llr, waveform = results(some)
        assert np.array_equal(llr, whole[some])
        assert np.array_equal(waveform, results(some[:1])[1])


def test_a_transport_block_crosses_a_moving_urban_channel():
    experiment = {
        "link": {"name": "point-to-point"},
        "code": {"name": "lte-transport", "tbs": 1032, "g": 2880, "qm": 4},
        "modulator": {"name": "sc-fdma"},
        "channel": {"name": "typical-urban", "antennas": 2, "speed_kmh": 30},
        "arithmetic": ["float"],
        "sweep": {"esn0_db": [-8, 25]},
        "stop": {"max_frames": 64},
    }
    low, high = hwmodel.run(hwmodel.load_experiment(experiment), workers=1).points
    assert (low["fer"], high["fer"]) == (1, 0)


def test_another_order_keeps_the_other_parameters():
    params = {"n_symb": 11, "bandwidth_mhz": 5, "first_prb": 3, "demapper": "max-log"}
    modulator = sc_fdma(**params)
    other = modulator.with_order(6)
    assert (other.name, other.bits_per_symbol, modulator.params.qm) == ("sc-fdma", 6, 4)
    assert other.params == sc_fdma(qm=6, **params).params
    with pytest.raises(InputError, match="not 1"):
        modulator.with_order(1)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"qm": 8}, "qm = 8"),
        ({"n_symb": 14}, "n_symb = 14.*11 or 12"),
        ({"bandwidth_mhz": 7}, "1.4, 3, 5, 10, 15, 20, not 7"),
        ({"bandwidth_mhz": 1.4, "first_prb": 6}, "first_prb must be below the 6"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        sc_fdma(**params)


def test_bad_receptions_are_refused():
    good, bad = np.ones((2, 2, 144)), np.ones((2, 2, 144))
    bad[1, 0, 5] = np.nan
    for reception, message in [
        (Reception(bad, 1.0), r"samples\[1, 0, 5\] is NaN"),
        (Reception(good, 1.0, bad), r"gain\[1, 0, 5\] is NaN"),
        (Reception(good, 1.0, np.inf), "gain is inf"),
        (Reception(good, -1.0, good), "N0"),
        (Reception(good, 1.0, np.ones(5)), "does not fit"),
        (Reception(good[None], 1.0), "shape"),
        (Reception(good[:, :, :100], 1.0), "resource blocks"),
    ]:
        with pytest.raises(InputError, match=message):
            sc_fdma().demodulate(reception)
