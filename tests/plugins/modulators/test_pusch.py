"""The modulator `lte-pusch`, against an independent transmitter, closed forms and a plain model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain_pusch
import pusch_cases
from helpers import bits_of, sample
from hwmodel import FixedArray, InputError
from hwmodel_plugins.modulators.pusch.modulator import LtePusch
from pusch_cases import UNUSUAL, grant_of, samples_of

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

ARITHMETICS = ("ideal", "float", "fixed")
SIZES = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}
ONE_PRB = {"code.tbs": 104, "code.n_prb": 1, "code.qm": 2, "modulator.n_prb": 1, "modulator.qm": 2}


def pusch(arithmetic="fixed", **params):
    return hwmodel.create("modulator", "lte-pusch", arithmetic=arithmetic, **params)


def over_the_air(rx, frames=1, antennas=2, snr_db=40, delay=0, cfo_hz=0, rms=4096, seed=0):
    """Random bits, and their samples in subframe 3 with a random phase on each antenna."""
    generator, params = np.random.default_rng(seed), rx.params
    bits = generator.integers(0, 2, (frames, 144 * params.prbs * params.qm))
    sent = np.roll(rx.waveform(rx.modulate(bits, subframe=3)), delay, axis=1)[:, None]
    turns = generator.random((frames, antennas, 1)) + cfo_hz * np.linspace(0, 1e-3, sent.shape[-1])
    noise = generator.normal(0, 0.5**0.5, (*turns.shape, 2)).view(complex)[..., 0]
    iq = sent * np.exp(2j * np.pi * turns) + noise * 10 ** (-snr_db / 20)
    return bits, iq * rms / np.sqrt(np.mean(np.abs(iq) ** 2))


def test_every_reference_signal_matches(reference):
    for record in pusch_cases.read(reference, "dmrs"):
        rx, subframe = pusch(n_rb=100, **grant_of(record)), record["subframe"]
        values, signal = rx.reference_signal(subframe=subframe), rx.params.reference_signal()
        assert np.abs(1e4 * values.view(float) - [record["slot0"], record["slot1"]]).max() <= 6
        slots = [signal.slot(2 * subframe + i) for i in (0, 1)]
        assert slots == list(zip(record["u"], record["v"], record["n_cs"], strict=True))
        assert np.abs(np.exp(2j * np.pi * signal.turns(subframe) / 2**16) - values).max() < 4e-4


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_every_reference_subframe_gives_its_bits(reference, arithmetic):
    for record in pusch_cases.read(reference, "subframes"):
        when = {"subframe": record["subframe"]}
        llr = pusch(arithmetic, **grant_of(record)).receive(samples_of(record)[None], **when)
        if record["channel"] is None:
            assert np.array_equal(np.sign(llr[0]), 1 - 2.0 * bits_of(record["scrambled"]))
        sizes = {key: record[key] for key in ("tbs", "n_prb", "qm")}
        scrambling = {key: record[key] for key in ("rnti", "cell_id")}
        code = hwmodel.create(
            "code",
            "lte-transport",
            arithmetic=arithmetic,
            interleave=True,
            scrambling=scrambling,
            **sizes,
        )
        out = code.decode(llr, rv=record["rv"], **when)
        assert out.crc_ok[0] == pusch_cases.is_decodable(record)
        assert not out.crc_ok[0] or np.array_equal(out.bits[0], bits_of(record["bits"]))


def test_the_transmitter_makes_the_reference_samples(reference):
    for record in (r for r in pusch_cases.read(reference, "subframes") if r["channel"] is None):
        tx = pusch(**grant_of(record))
        sent = tx.waveform(tx.modulate(bits_of(record["scrambled"]), record["subframe"]))
        assert (
            np.abs(4096 * sent / np.sqrt(np.mean(np.abs(sent) ** 2)) - samples_of(record)).max() < 5
        )


@pytest.mark.parametrize("n_rb", SIZES)
def test_every_legal_allocation_carries_64qam_at_the_carrier_s_edge(n_rb):
    legal = [n for n in range(1, n_rb + 1) if set(plain_factors(n)) <= {2, 3, 5}]
    for n_prb in legal if n_rb in (6, 100) else (1, legal[-1]):
        rx = pusch(n_rb=n_rb, n_prb=n_prb, rb_start=n_rb - n_prb, qm=6, cell_id=5 * n_prb)
        bits, iq = over_the_air(rx, antennas=1)
        assert iq.shape[-1] == 15 * SIZES[n_rb]
        assert np.array_equal(rx.receive(iq, subframe=3) < 0, bits)


def plain_factors(n):
    return [p for p in range(2, n + 1) if n % p == 0 and all(p % d for d in range(2, p))]


def assert_plain(rx, iq):
    formats, turns = rx.signal_formats, rx.params.reference_signal().turns(3).tolist()
    codes = FixedArray.of(iq[0], formats["samples"])
    samples = [list(map(tuple, row)) for row in np.stack([codes.real, codes.imag], -1).tolist()]
    expected = plain_pusch.Receiver(rx.params, formats).receive(samples, turns)
    assert len(set(expected)) > 4
    assert (rx.receive(iq, subframe=3)[0] / formats["demapped"].step).tolist() == expected


@pytest.mark.parametrize(
    ("params", "antennas"),
    [
        ({"n_prb": 5, "rb_start": 1, "qm": 4}, 2),
        ({"n_prb": 2, "qm": 6, **UNUSUAL["narrow"]}, 1),
        ({"n_prb": 1, "qm": 2, **UNUSUAL["wide"]}, 1),
        pytest.param({"n_rb": 75, "n_prb": 9, "rb_start": 33, "qm": 6}, 1, marks=pytest.mark.slow),
    ],
)
def test_fixed_point_equals_the_plain_model(params, antennas):
    rx = pusch(**params)
    assert_plain(rx, over_the_air(rx, antennas=antennas, snr_db=6, delay=3, cfo_hz=-300)[1])


@settings(max_examples=3)
@given(st.integers(0, 2**32), st.sampled_from([30, 3000, 60_000]), st.integers(-900, 900))
def test_it_does_so_at_any_level_and_offset(seed, rms, cfo_hz):
    rx = pusch(n_prb=1 + seed % 3, qm=4, cell_id=seed % 504)
    assert_plain(rx, over_the_air(rx, 1, 1, seed % 12, seed % 7 - 2, cfo_hz, rms, seed)[1])


@pytest.mark.parametrize("antennas", [1, 2, 3, 4])
def test_the_llrs_have_the_scale_of_the_closed_form(antennas):
    """QPSK LLRs over AWGN have the mean 2 Es/N0, and twice that as their variance."""
    rx = pusch(n_rb=25)
    bits, iq = over_the_air(rx, 8, antennas, snr_db=3 - 10 * np.log10(antennas))
    for arithmetic in ARITHMETICS:
        signed = pusch(arithmetic, n_rb=25).receive(iq, subframe=3) * (1 - 2 * bits)
        assert signed.mean() == pytest.approx(2 * 10**0.3, rel=0.12)
        assert signed.var() == pytest.approx(2 * signed.mean(), rel=0.25)


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize(("delay", "cfo_hz"), [(-2, 0), (7, 0), (0, 700), (5, -500)])
def test_offsets_are_corrected(arithmetic, delay, cfo_hz):
    bits, iq = over_the_air(pusch(qm=4), 4, delay=delay, cfo_hz=cfo_hz)
    wrong = [
        np.mean((pusch(arithmetic, qm=4, correct_offsets=on).receive(iq, 3) < 0) != bits)
        for on in (True, False)
    ]
    assert wrong[0] == 0
    assert wrong[1] > 0 or delay == -2


@pytest.mark.parametrize("rms", [40, 400, 9000])
def test_fixed_point_follows_float_at_any_level(rms):
    _, iq = over_the_air(pusch(qm=6), 4, snr_db=12, rms=rms)
    exact, coarse = (pusch(a, qm=6).receive(iq, 3).clip(-31, 31) for a in ("ideal", "fixed"))
    assert np.std(coarse - exact) < 0.03 * np.std(exact)


def test_silence_says_almost_nothing_and_no_frames_give_no_llrs():
    for arithmetic in ARITHMETICS:
        rx = pusch(arithmetic, qm=6)
        assert np.abs(rx.receive(np.zeros((1, 2, 1920), complex))).max() <= 0.25
        assert rx.receive(np.zeros((0, 2, 1920), complex)).shape == (0, 5184)


@pytest.mark.parametrize("equaliser", ["mmse", "zero-forcing"])
@pytest.mark.parametrize("qm", [2, 4, 6])
def test_samples_that_carry_no_data_never_pass_the_crc(qm, equaliser):
    rx, sizes = pusch(n_prb=1, qm=qm, equaliser=equaliser), {"tbs": 16, "n_prb": 1, "qm": qm}
    scrambling = {"rnti": 0, "cell_id": 0}
    code = hwmodel.create(
        "code", "lte-transport", arithmetic="fixed", scrambling=scrambling, **sizes
    )
    grid = rx.modulate(code.encode(np.zeros(16, int))).reshape(14, 12)
    pilots = rx.waveform((grid * np.isin(np.arange(14), [3, 10])[:, None]).ravel())
    ones, signs = np.ones(1920), (-1.0) ** np.arange(1920)
    empty = [0 * ones, 4096 * pilots, (-32768 - 32768j) * ones, 32767 * signs, 0.3 * pilots]
    iq = np.array([*empty, 4096 * rx.waveform(grid.ravel())])[:, None]
    assert code.decode(rx.receive(iq)).crc_ok.tolist() == [False] * len(empty) + [True]


@pytest.mark.parametrize("arithmetic", ["float", pytest.param("fixed", marks=pytest.mark.slow)])
def test_a_frame_does_not_depend_on_its_batch_or_on_an_observer(arithmetic):
    rx = pusch(arithmetic, n_rb=50, n_prb=3)
    iq, subframes = over_the_air(rx, 35, snr_db=3)[1], np.arange(35) % 10
    together = rx.receive(iq, subframes)
    with hwmodel.Observer(signals=True).listening():
        for frame in (0, 33):
            assert np.array_equal(rx.receive(iq[frame][None], frame % 10)[0], together[frame])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n_rb": 7}, "n_rb = 7"),
        ({"n_rb": 25, "n_prb": 7}, "no prime factor above 5"),
        ({"n_prb": 0}, "one of 1, 2, 3"),
        ({"n_prb": 4, "rb_start": 3}, "beyond the carrier"),
        ({"cell_id": 504}, "cell_id = 504"),
        ({"window_advance": 10}, "prefix of 9 samples"),
        ({"fft_shifts": [2, 2]}, r"radices are \[4, 4, 4, 2\]"),
        ({"formats": {"twiddle": "s12/11"}}, "must hold 1"),
        ({"formats": {"fft": "u18/2"}}, "fft"),
        ({"formats": {"pilots": "s17/9"}}, "at most 16 bits"),
    ],
)
def test_a_wrong_parameter_is_named(params, message):
    with pytest.raises(InputError, match=message):
        pusch(**params)


@pytest.mark.parametrize(
    ("iq", "subframe", "message"),
    [
        (np.zeros((1, 2, 1919)), 0, "a subframe has 1920 samples"),
        (np.zeros((2, 1920)), 0, r"\(frames, antennas, 1920\)"),
        (np.zeros((1, 5, 1920)), 0, "1 to 4 antennas"),
        (np.full((1, 1, 1920), np.nan), 0, "is NaN"),
        (np.zeros((1, 1, 1920)), 10, "from 0 to 9"),
        (np.zeros((1, 1, 1920)), [1, 2], "one for each frame"),
    ],
)
def test_wrong_samples_are_refused(iq, subframe, message):
    with pytest.raises(InputError, match=message):
        pusch().receive(iq, subframe)


@pytest.mark.parametrize(
    ("refused", "taken", "message"),
    [
        ({"name": "rayleigh"}, {"coherence": "frame"}, "coherence = 1, so its gain jumps"),
        ({"name": "rayleigh", "coherence": 167}, {"coherence": 168}, "coherence = 167"),
        ({"name": "rayleigh", "doppler_hz": 1001}, {"doppler_hz": 1000}, "at most 1000 Hz"),
        ({"name": "etu", "speed_kmh": 500}, {"speed_kmh": 350}, "Doppler shift of 1065"),
        (
            # The echo has half the power, and a tenth of it falls outside the window.
            {"name": "multipath", "delays_ns": [0, 11_354], "powers_db": [0, 0]},
            {"powers_db": [0, -13]},
            "9.5 % of the power",
        ),
    ],
)
def test_fading_that_the_link_cannot_represent_is_refused_before_the_run(refused, taken, message):
    tables = hwmodel.load_experiment("lte-pusch", ONE_PRB).to_dict()
    with pytest.raises(InputError, match=message):
        hwmodel.load_experiment(tables | {"channel": refused}).build_link("float")
    hwmodel.load_experiment(tables | {"channel": refused | taken}).build_link("float")


def test_a_subclass_swaps_the_estimator(registry):
    given = []

    class FirstSlot(LtePusch):
        def stages(self):
            def hold(pilots):
                given.append(pilots)
                return (np.asarray(pilots)[:, :, [0] * 12],)

            return super().stages() | {"estimator": hwmodel.Stage(hold, ("pilots",), ("channel",))}

    hwmodel.register("first-slot")(FirstSlot)
    bits, iq = over_the_air(pusch(), 3, snr_db=25)
    for arithmetic in ("float", "fixed"):
        rx = hwmodel.create("modulator", "first-slot", arithmetic=arithmetic)
        assert np.array_equal(rx.receive(iq, 3) < 0, bits)
    assert (given[0].shape, str(given[1].format)) == ((3, 2, 2, 72), "fxp-s12/8")
    assert not rx.has_block("pusch-receiver")


@pytest.mark.slow
def test_ranges_sees_every_signal_and_the_one_that_saturates():
    changes = ONE_PRB | {"link.episode": 2, "modulator.formats.matched": "s10/10"}
    report = hwmodel.ranges(hwmodel.load_experiment("lte-pusch", changes), at=0.0, frames=8)
    rows = {row["signal"]: row for row in report.signals if row["signal"].startswith("modulator.")}
    assert len(rows) == 16
    assert {name for name, row in rows.items() if row["status"] != "observed"} == set()
    assert rows["modulator.matched"]["saturated"] > 0 == rows["modulator.fft"]["saturated"]


@pytest.mark.parametrize("combiner", ["ir", "nc-ir", *sample(["nc-cc", "iterative-nc-cc"], 2)])
def test_the_harq_links_deliver_through_offsets_and_hopping_pilots(combiner):
    changes = ONE_PRB | {"combiner.name": combiner, "link.episode": 20, "stop.max_frames": 160}
    changes |= {
        f"modulator.{k}": v
        for k, v in (("delay_samples", 4), ("cfo_hz", 300), ("group_hopping", True))
    }
    points = hwmodel.run(
        "lte-pusch", overrides=changes | {"sweep.snr_db": [-2, 20]}, workers=1
    ).points
    for low, high in (points[:2], points[2:]):
        assert (0.3 < low["throughput"] < 0.75, high["throughput"] > 0.97) == (True, True)


@pytest.mark.parametrize(("name", "qm"), [("bpsk", 1), ("qpsk", 2), ("16qam", 4), ("64qam", 6)])
def test_the_qam_demappers_have_a_bit_true_form(name, qm):
    params = {"demapper": "max-log", "formats": {"demapped": "s12/4"}}
    rx, generator = (
        hwmodel.create("modulator", name, arithmetic="fixed", **params),
        np.random.default_rng(qm),
    )
    gain, noise = generator.normal(0, 0.7, (2, 3, 40, 2)).view(complex)[..., 0]
    samples = gain * rx.modulate(generator.integers(0, 2, (3, 40 * qm))) + noise / 2
    llr, formats = rx.demodulate(hwmodel.Reception(samples, 0.25, gain)), rx.signal_formats
    exact = hwmodel.create("modulator", name, **params).demodulate(
        hwmodel.Reception(samples, 0.25, gain)
    )
    assert np.abs(llr - exact.clip(-127.9, 127.9)).max() < 0.1
    matched, model = (
        FixedArray.of(gain.conj() * samples, formats["symbols"]),
        plain_pusch.Receiver(None, formats),
    )
    powers = formats["bias"].quantize(np.abs(gain) ** 2)
    cases = zip(
        *(codes.ravel().tolist() for codes in (matched.real, matched.imag, powers)), strict=True
    )
    expected = [
        code for re, im, power in cases for code in model.demap([(re, im)], power, 4 * 256, qm)
    ]
    assert (16 * llr).ravel().tolist() == expected
    with pytest.raises(InputError, match="max-log"):
        hwmodel.create("modulator", name, formats={})
