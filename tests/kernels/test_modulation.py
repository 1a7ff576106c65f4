import csv
import itertools

import numpy as np
import pytest
from scipy import special

import hwmodel
from helpers import bits_of
from hwmodel import InputError, Reception

ORDERS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def test_mappers_give_the_lte_constellations(reference):
    with (reference / "tables" / "modulation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 4 + 16 + 64
    for row in rows:
        symbol = hwmodel.create("modulator", row["modulation"].lower()).modulate(
            bits_of(row["bits"])
        )
        expected = complex(int(row["I"]), int(row["Q"])) / np.sqrt(int(row["scale_sq"]))
        assert symbol.tolist() == pytest.approx([expected], abs=2e-7)


@pytest.mark.parametrize("faded", [False, True])
@pytest.mark.parametrize("demapper", ["exact", "max-log"])
@pytest.mark.parametrize("name", ORDERS)
def test_demappers_equal_enumeration(name, demapper, faded):
    modulator = hwmodel.create("modulator", name, demapper=demapper)
    labels = np.array(list(itertools.product((0, 1), repeat=ORDERS[name])))
    points = modulator.modulate(labels)[:, 0].astype(complex)
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    samples, gain = np.random.default_rng(0).normal(size=(2, 21, 18)).view(complex)
    for n0 in (3.0, 0.1):
        metrics = -(abs(samples[..., None] - (gain[..., None] if faded else 1) * points) ** 2) / n0
        combine = special.logsumexp if demapper == "exact" else np.max
        expected = [
            combine(metrics[..., bit == 0], axis=-1) - combine(metrics[..., bit == 1], axis=-1)
            for bit in labels.T
        ]
        llr = modulator.demodulate(Reception(samples, n0, gain if faded else None))
        np.testing.assert_allclose(
            llr, np.stack(expected, -1).reshape(21, -1), rtol=1e-5, atol=5e-5
        )


@pytest.mark.parametrize("n0", [1e-40, 1e-300, 0.0])
@pytest.mark.parametrize("demapper", ["exact", "max-log"])
@pytest.mark.parametrize("name", ORDERS)
def test_exact_points_at_very_high_snr_give_the_right_signs(name, demapper, n0):
    modulator = hwmodel.create("modulator", name, demapper=demapper)
    bits = np.array(list(itertools.product((0, 1), repeat=ORDERS[name]))).ravel()
    llr = modulator.demodulate(Reception(modulator.modulate(bits), n0))
    assert np.isfinite(llr).all()
    assert np.array_equal(np.sign(llr), 1 - 2 * bits)


@pytest.mark.parametrize("name", ORDERS)
def test_a_deep_fade_gives_no_information(name):
    reception = Reception(np.ones(3, complex), 1e-40, np.zeros(3))
    assert not hwmodel.create("modulator", name).demodulate(reception).any()


@pytest.mark.parametrize("name", ORDERS)
def test_bad_samples_are_refused_with_their_index(name):
    modulator = hwmodel.create("modulator", name)
    with pytest.raises(InputError, match=r"samples\[1, 2\] is NaN"):
        modulator.demodulate(Reception(np.array([[0, 0, 0], [0, 0, np.nan]]), 1.0))
    with pytest.raises(InputError, match=r"gain\[1\] is inf"):
        modulator.demodulate(Reception(np.ones(2), 1.0, np.array([1, np.inf])))
    with pytest.raises(InputError, match="N0"):
        modulator.demodulate(Reception(np.ones(2), -1.0))


def test_bits_must_be_bits_and_fill_symbols():
    modulator = hwmodel.create("modulator", "qpsk")
    with pytest.raises(InputError, match=r"bits\[1\] is -1"):
        modulator.modulate([1, -1])
    with pytest.raises(InputError, match="3 bits"):
        modulator.modulate([1, 0, 1])


@pytest.mark.parametrize(("coherence", "runs"), [(1, 10), (4, 3), ("frame", 1)])
def test_a_fade_lasts_as_long_as_its_coherence(coherence, runs):
    channel = hwmodel.create("channel", "rayleigh", coherence=coherence)
    sent = hwmodel.Transmission(0.0, hwmodel.Draws(1, 0.0, range(4000)))
    got = channel.transmit(np.ones((4000, 10), np.float32), sent)
    assert np.array_equal(got.samples, got.gain)
    assert set(np.count_nonzero(np.diff(got.gain), axis=1)) == {runs - 1}
    assert np.mean(abs(got.gain) ** 2) == pytest.approx(1, abs=0.05)
