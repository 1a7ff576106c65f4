import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import hwmodel
from hwmodel import kernels, lanes

DETECTORS = ["exact", "max-log", "mmse"]


def ofdm(**params):
    return hwmodel.create("modulator", "mimo-ofdm", **params)


def send(modulator, symbols, n0, frames=range(3), part=1, name="mimo", episodes=None, **params):
    draws = hwmodel.Draws(1, 0.0, frames)
    bits = draws.bits("source", symbols * modulator.bits_per_symbol)
    transmission = hwmodel.Transmission(
        n0, draws, episodes, grid=modulator.part_grid(symbols, part)
    )
    channel = hwmodel.create("channel", name, **params)
    return bits, channel.transmit(modulator.modulate(bits), transmission)


def labels(qm):
    return np.array(list(itertools.product((0, 1), repeat=qm)))


def points(qm):
    return kernels.modulate(labels(qm), qm)[:, 0].astype(complex)


def llr_of(costs, qm, combine=logsumexp):
    llr = [
        combine(-costs[..., bit == 0], axis=-1) - combine(-costs[..., bit == 1], axis=-1)
        for bit in labels(qm).T
    ]
    return np.stack(llr, axis=-1).reshape(len(costs), -1)


def plain_costs(reception, qm, detector):
    """The detectors' definitions, in float64 and for noise of unit variance."""
    frames, antennas, streams, width = reception.gain.shape
    scale, s = reception.n0**-0.5, points(qm)
    g = reception.gain.astype(complex).transpose(0, 3, 1, 2)[:, None] * scale
    y = reception.samples.astype(complex).reshape(frames, antennas, -1, width) * scale
    y = y.transpose(0, 2, 3, 1)[..., None]
    if detector == "mmse":
        adjoint = g.conj().swapaxes(-1, -2)
        b = np.linalg.inv(adjoint @ g + np.eye(streams))
        e = np.diagonal(b, axis1=-2, axis2=-1).real[..., None]
        likelihood = -(abs(b @ adjoint @ y - (1 - e) * s) ** 2) / ((1 - e) * e)
    else:
        vectors = np.array(list(itertools.product(s, repeat=streams))).T
        metric = -(abs(y - g @ vectors) ** 2).sum(axis=-2)
        metric = metric.reshape(*metric.shape[:3], *[len(s)] * streams)
        combine, axes = logsumexp if detector == "exact" else np.max, set(range(3, 3 + streams))
        likelihood = np.stack([combine(metric, axis=tuple(axes - {t})) for t in sorted(axes)], -2)
    likelihood = likelihood.swapaxes(2, 3).reshape(frames, -1, len(s))
    return likelihood.max(axis=-1, keepdims=True) - likelihood


@pytest.mark.parametrize(("name", "qm"), [("bpsk", 1), ("qpsk", 2), ("16qam", 4), ("64qam", 6)])
@pytest.mark.parametrize("channel", [{"name": "awgn"}, {"name": "rayleigh", "antennas": 2}])
def test_symbol_costs_are_squared_distances(name, qm, channel):
    modulator = hwmodel.create("modulator", name)
    _, reception = send(modulator, 5, 0.1, **channel)
    gain = 1 if reception.gain is None else reception.gain[..., None]
    distance = abs(reception.samples[..., None] - gain * points(qm)) ** 2 / 0.1
    distance = distance.reshape(3, -1, 5, 2**qm).sum(axis=1)
    costs = modulator.demodulate_symbols(reception)
    assert "symbol-llr" in modulator.capabilities
    np.testing.assert_allclose(costs, distance - distance.min(-1, keepdims=True), 1e-5, 1e-4)


def test_sc_fdma_costs_agree_with_its_bit_llrs():
    modulator = hwmodel.create("modulator", "sc-fdma")
    _, reception = send(modulator, 144, 0.05, name="etu", antennas=2)
    costs = modulator.demodulate_symbols(reception)
    np.testing.assert_allclose(llr_of(costs, 4), modulator.demodulate(reception), 1e-4, 1e-4)


@pytest.mark.parametrize("detector", [None, *DETECTORS])
def test_costs_are_a_panel_whose_least_values_are_zero(detector):
    modulator = ofdm(detector=detector or "exact")
    _, reception = send(modulator, 8, 0.1, range(32), name="mimo" if detector else "awgn")
    costs = modulator.demodulate_symbols(reception)
    flat = costs.reshape(32, -1)
    assert (costs.shape, costs.dtype) == ((32, 8, 16), np.float32)
    assert np.shares_memory(flat, costs)
    assert lanes.is_panel(flat, lanes.Lanes.of("float32"))
    assert not costs.min(axis=-1).any()


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("n0", [3.0, 0.1, 1e-3])
@pytest.mark.parametrize(
    ("streams", "qm", "antennas"),
    [(2, 4, 2), (4, 2, 4), (2, 2, 3), (4, 2, 2), (2, 4, 1), (2, 6, 2), (4, 1, 4)],
)
def test_detectors_follow_their_definitions(detector, n0, streams, qm, antennas):
    modulator = ofdm(antennas=streams, qm=qm, subcarriers=6, guard=3, detector=detector)
    _, reception = send(modulator, 12 * streams, n0, antennas=antennas, paths=4)
    expected = plain_costs(reception, qm, detector)
    np.testing.assert_allclose(modulator.demodulate_symbols(reception), expected, 2e-5, 1e-3)
    llr = llr_of(expected, qm, np.max if detector == "max-log" else logsumexp)
    np.testing.assert_allclose(modulator.demodulate(reception), llr, 2e-5, 1e-3)
    assert n0 > 1e-3 or antennas < streams or expected.max() > 500


def test_the_largest_search_follows_the_definition():
    modulator = ofdm(antennas=4)
    _, reception = send(modulator, 4, 0.02, range(2))
    expected = plain_costs(reception, 4, "exact")
    np.testing.assert_allclose(modulator.demodulate_symbols(reception), expected, 2e-5, 1e-3)


@pytest.mark.parametrize("detector", DETECTORS)
def test_streams_that_do_not_mix_get_the_costs_of_one_carrier(detector):
    modulator, single = ofdm(detector=detector), hwmodel.create("modulator", "16qam")
    _, apart = send(modulator, 128, 0.2, name="awgn")
    expected = single.demodulate_symbols(apart)
    assert np.array_equal(modulator.demodulate_symbols(apart), expected)
    identity = np.broadcast_to(np.eye(2)[..., None], (3, 2, 2, 64))
    reception = hwmodel.Reception(apart.samples.reshape(3, 2, 64), 0.2, identity)
    np.testing.assert_allclose(modulator.demodulate_symbols(reception), expected, 1e-5, 1e-4)


def test_one_stream_of_qpsk_has_the_error_rate_of_rayleigh_diversity():
    modulator = ofdm(antennas=1, qm=2)
    bits, reception = send(modulator, 128, 0.5, range(2000), antennas=2)
    p = (1 - np.sqrt(1 / 2)) / 2  # Eb/N0 is 1 at each antenna.
    errors = (modulator.demodulate(reception) < 0) != bits
    assert errors.mean() == pytest.approx(p**2 * (3 - 2 * p), rel=0.03)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("n0", [0, 1e-40, 1e300])
@pytest.mark.parametrize(("streams", "qm"), [(2, 4), (4, 2)])
def test_extreme_noise_and_zero_gains_give_numbers(detector, n0, streams, qm):
    modulator = ofdm(antennas=streams, qm=qm, detector=detector)
    bits, clean = send(modulator, 64 * streams, 0)
    gain = clean.gain.copy()
    gain[1], gain[2, :, 0] = 0, 0
    reception = hwmodel.Reception(clean.samples, n0, gain)
    costs, llr = modulator.demodulate_symbols(reception), modulator.demodulate(reception)
    assert ((costs >= 0) & (costs <= np.float32(kernels.LLR_LIMIT))).all()
    assert np.isfinite(llr).all()
    assert not costs[1].any()
    assert not costs[2, :64].any()
    assert n0 > 1 or np.array_equal(llr[0] < 0, bits[0])


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(("streams", "qm"), [(2, 4), (4, 2)])
def test_a_frame_does_not_depend_on_its_batch(detector, streams, qm):
    modulator = ofdm(antennas=streams, qm=qm, detector=detector)
    _, together = send(modulator, 300, 0.05, range(32))
    _, alone = send(modulator, 300, 0.05, [21])
    for method in (modulator.demodulate, modulator.demodulate_symbols):
        assert method(alone)[0].tobytes() == method(together)[21].tobytes()


def through_time(modulator, bits, taps, part):
    """Convolve, remove the guards and transform: `(frames, antennas, times, subcarriers)`."""
    signal, guard = modulator.waveform(modulator.modulate(bits), part), modulator.params.guard
    received = np.zeros((*taps.shape[:2], signal.shape[-1]), complex)
    for frame, antenna, stream in np.ndindex(taps.shape[:3]):
        echoes = np.convolve(signal[frame, stream], taps[frame, antenna, stream])
        received[frame, antenna] += echoes[: signal.shape[-1]]
    return np.fft.fft(received.reshape(*taps.shape[:2], -1, 64 + guard)[..., guard:], norm="ortho")


@pytest.mark.parametrize(
    ("symbols", "part", "used"),
    [(384, 0, np.s_[:]), (64, 1, np.s_[::2]), (64, 2, np.s_[1::2]), (32, 0, np.s_[3::4])],
)
@pytest.mark.parametrize("guard", [16, 15, 14])
def test_subcarrier_gains_equal_the_taps_in_time_if_the_guard_covers_them(
    symbols, part, used, guard
):
    taps = np.fft.ifft(send(ofdm(), 128, 0, antennas=3)[1].gain)[..., :16]
    bits, reception = send(ofdm(), symbols, 0, part=part, antennas=3)
    samples = through_time(ofdm(guard=guard), bits, taps, part)[..., used].reshape(3, 3, -1)
    error = abs(samples - reception.samples).max()
    assert error < 1e-5 if guard >= 15 else error > 1e-2


def test_taps_are_independent_and_each_antenna_receives_unit_power():
    _, reception = send(ofdm(antennas=4, qm=2), 256, 0.5, range(2000), antennas=2, paths=3)
    taps = np.fft.ifft(reception.gain)
    assert abs(taps[..., 3:]).max() < 1e-6
    taps = taps[..., :3].reshape(2000, -1)
    assert abs(taps.conj().T @ taps / 2000 * 12 - np.eye(24)).max() < 0.1
    assert (abs(reception.samples) ** 2).mean(axis=(0, 2)) == pytest.approx([1.5, 1.5], rel=0.02)


@pytest.mark.parametrize("coherence", ["frame", "episode"])
def test_only_episode_coherence_keeps_the_taps(coherence):
    episodes = hwmodel.Draws(1, 0.0, [5, 5, 6])
    gain = send(ofdm(), 128, 0.1, episodes=episodes, coherence=coherence)[1].gain
    remembers = "memory" in hwmodel.create("channel", "mimo", coherence=coherence).capabilities
    assert np.array_equal(gain[0], gain[1]) == remembers == (coherence == "episode")
    assert not np.array_equal(gain[0], gain[2])


@pytest.mark.parametrize(("symbols", "places"), [(1, 2), (50, 64), (65, 128), (129, 256)])
@pytest.mark.parametrize("name", ["mimo", "awgn"])
def test_any_length_is_filled_up(symbols, places, name):
    bits, reception = send(ofdm(), symbols, 1e-8, name=name)
    llr = ofdm().demodulate(reception)
    assert llr.shape == (3, 4 * places)
    assert np.array_equal(llr[:, : 4 * symbols] < 0, bits)


def receive(samples, gain, n0=1.0):
    return ofdm().demodulate(hwmodel.Reception(samples, n0, gain))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ofdm(antennas=4, qm=6), "at most 65536 transmit vectors"),
        (lambda: ofdm(subcarriers=8), "guard must be at most"),
        (lambda: ofdm().grid(0), "at least 1 symbol"),
        (lambda: ofdm().waveform(np.ones(100)), "128 places"),
        (lambda: send(ofdm(), 128, 1, paths=18), "covers only 17"),
        (lambda: send(ofdm(), 128, 1, name="rayleigh"), "'rayleigh' carries one stream"),
        (lambda: send(ofdm(), 128, 1, name="epa"), "'epa' carries one stream"),
        (lambda: send(hwmodel.create("modulator", "qpsk"), 128, 1), "has no grid"),
        (lambda: receive(np.ones((1, 2, 8)), np.ones((1, 2, 8))), "needs gains of shape"),
        (lambda: receive(np.ones((1, 2, 5)), np.ones((1, 2, 2, 4))), r"times \* frequencies"),
        (lambda: receive(np.ones((1, 2, 4)), np.full((1, 2, 2, 4), np.nan)), r"gain\[0.* is NaN"),
        (lambda: receive(np.ones((1, 2, 4)), np.ones((1, 2, 2, 4)), -1), "N0 must be"),
        (lambda: kernels.demodulate_symbols([1e20], 1, 2), "magnitude at most"),
        (lambda: kernels.bit_llrs([[[0, 1, 2]]]), "costs must have shape"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(hwmodel.InputError, match=message):
        attempt()
