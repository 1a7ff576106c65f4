"""No setting is changed, and no value is clipped or lost, without a word."""

from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import hwmodel
from helpers import experiment, noisy_llr
from hwmodel import Format, InputError, SaturationWarning
from hwmodel.cli import app
from hwmodel.fixed import Overflow, Rounding


@pytest.mark.parametrize(
    ("kind", "name"),
    [("code", "lte-turbo"), ("code", "lte-transport"), ("block", "turbo-decoder")],
)
def test_a_training_run_is_not_dropped(kind, name):
    with pytest.raises(InputError, match=r"window_start.*training = 16"):
        hwmodel.create(kind, name, window=64, window_start="previous", training=16)
    params = hwmodel.create(kind, name, window=64, window_start="previous").params
    assert hwmodel.create(kind, name, **params.model_dump()).params.training == 0


def test_the_widest_integers_keep_their_value():
    assert Format.parse("s16/2").fit(np.uint64(2**63 + 5)) == 32767
    assert Format.parse("s16/2", overflow="wrap").quantize(np.int64(2**60 + 1)) == 4
    long = Fxp(2**60 + 3, signed=True, n_word=63, n_frac=1, raw=True)
    assert Format.parse("s16/2", overflow="wrap").quantize(long) == 6


def exact_code(value, word):
    scaled = Fraction(value) * Fraction(2) ** word.fraction
    sign, half = (-1 if scaled < 0 else 1), Fraction(1, 2)
    code = {
        "floor": scaled // 1,
        "toward-zero": int(scaled),
        "half-up": (scaled + half) // 1,
        "half-away": sign * ((abs(scaled) + half) // 1),
        "half-even": round(scaled),
    }[word.rounding]
    if word.overflow == "wrap":
        return (code - word.min_code) % 2**word.bits + word.min_code
    return min(max(code, word.lower_limit), word.max_code)


@given(
    st.builds(
        Format,
        st.integers(1, 52),
        st.integers(-64, 64),
        st.booleans(),
        st.sampled_from(get_args(Rounding)),
        st.sampled_from(get_args(Overflow)),
    ),
    st.sampled_from([np.int64, np.uint64, np.int8]),
    st.data(),
)
def test_integers_of_any_size_are_quantised_and_fitted_exactly(word, dtype, data):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    values = [low, high, high // 2 + 2, *data.draw(st.lists(st.integers(low, high), max_size=4))]
    assert word.quantize(np.array(values, dtype)).tolist() == [exact_code(v, word) for v in values]
    expected = [exact_code(value * Fraction(word.step), word) for value in values]
    assert word.fit(np.array(values, dtype)).tolist() == expected


CODES = {
    "uncoded": {"k": 50},
    "rsc": {"k": 40},
    "lte-turbo": {"k": 40},
    "lte-transport": {"tbs": 104, "g": 396, "qm": 2},
}


@pytest.mark.parametrize("name", CODES)
def test_the_share_that_quantises_to_zero_is_reported(name):
    code = hwmodel.create("code", name, arithmetic="fixed", **CODES[name])
    llr = np.random.default_rng(1).normal(0, 0.2, (70, code.n))
    llr[:, :9] = 0
    with pytest.warns(SaturationWarning, match="underflow"):
        out = code.decode(llr)
    lost = (llr != 0) & (np.abs(llr) < 0.125)
    assert out.underflow == {"llr": pytest.approx(lost.mean())}
    assert out.tallies["llr.underflow"].saturated.tolist() == lost.sum(axis=1).tolist()
    assert set(out.saturation.values()) == {0}


def test_so_is_that_of_an_ldpc_codes_symbols():
    code = hwmodel.create("code", "nb-ldpc", q=8, symbols=12, arithmetic="fixed")
    llr = np.random.default_rng(1).normal(0, 0.05, (70, code.n)).astype(np.float32)
    with pytest.warns(SaturationWarning, match="underflow"):
        out = code.decode(llr)
    lost = np.abs(llr).reshape(70, 12, 3).sum(axis=2) < 0.125
    assert out.underflow == {"llr": pytest.approx(lost.mean())}


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_an_erasure_does_not_pass_the_crc_and_a_word_of_zeros_does(arithmetic):
    code = hwmodel.create("code", "lte-turbo", k=40, crc="8", arithmetic=arithmetic)
    _, llr = noisy_llr(code, 4, 9.0)
    llr[0], llr[1] = 2.0, 0.0
    llr[2] = np.where(np.arange(code.n) < 30, llr[2].clip(0), 0.0)
    assert code.decode(llr).crc_ok.tolist() == [True, False, False, True]
    assert not code.decode(llr[1]).crc_ok


def test_the_table_shows_wrong_packets_that_were_acknowledged(tmp_path):
    tables = 'link = { name = "harq", crc = 8 }\ncode = { name = "rsc", k = 40 }\n'
    tables += 'combiner = "chase"\nmodulator = "bpsk"\nchannel = "awgn"\nsweep.snr_db = [-6]\n'
    (tmp_path / "e.toml").write_text(tables + "stop = { frame_errors = 999, max_frames = 3000 }")
    done = CliRunner().invoke(
        app, ["run", f"{tmp_path}/e.toml", f"--out={tmp_path}", "--workers=1"]
    )
    header, row, *_ = done.stdout.splitlines()
    (point,) = hwmodel.Result.load(tmp_path).points
    assert int(row[header.index("undetected") :]) == point["undetected_errors"] > 0


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize(("tbs", "g"), [(104, 396), (26, 400), (6200, 12000)])
@pytest.mark.parametrize("algorithm", ["max-log", "log-map"])
def test_an_erased_transport_block_fails_its_crc(arithmetic, tbs, g, algorithm):
    sizes = {"tbs": tbs, "g": g, "qm": 2, "algorithm": algorithm}
    code = hwmodel.create("code", "lte-transport", arithmetic=arithmetic, **sizes)
    signs = 1.0 - 2.0 * code.encode(np.ones(tbs, int))
    faint = 0.1 * signs * (arithmetic == "fixed")
    assert code.decode([faint, 2 * signs, 2 + 0 * signs]).crc_ok.tolist() == [False, True, True]
    assert code.decode(faint).underflow == ({"llr": 1.0} if arithmetic == "fixed" else {})


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
def test_an_erased_ldpc_frame_is_not_valid():
    code = hwmodel.create("code", "nb-ldpc", q=8, symbols=12, arithmetic="fixed")
    signs = 1.0 - 2.0 * code.encode(np.ones(code.k, int))
    assert code.decode([0.01 * signs, signs, 1 + 0 * signs]).valid.tolist() == [False, True, True]


def fading_harq(combiner="chase", link=(), **tables):
    return experiment(
        **{
            "arithmetic": ["fixed"],
            "link": {"name": "harq", **dict(link)},
            "code": {"name": "lte-turbo", "k": 40, "llr_gain": 0.25},
            "combiner": combiner,
            "channel": {"name": "rayleigh", "coherence": "frame"},
            "sweep": {"snr_db": [0.0]},
            "stop": {"frame_errors": 9999, "max_frames": 2000},
            **tables,
        }
    )


@pytest.mark.parametrize(
    "tables",
    [{}, {"relay": "decode-forward"}, {"combiner": "nc-cc"}, {"combiner": "iterative-nc-cc"}],
    ids=str,
)
def test_harq_sends_an_erased_packet_again(tables):
    (old,), (new,) = (
        hwmodel.run(fading_harq(link=link, **tables), workers=1).points
        for link in ({"arithmetic_version": 1}, {})
    )
    assert old["undetected_errors"] > 10
    assert new["undetected_errors"] == 0
    assert new["frame_errors"] < old["frame_errors"] - 10
    assert 0 < new["underflow"]["llr"] < 1


def test_a_harq_experiment_that_was_stored_with_no_version_keeps_its_counts():
    stored = hwmodel.load_experiment(fading_harq()).to_dict()
    assert stored["link"].pop("arithmetic_version") == 2
    for newer_key in ("noise_error_db", "stop_and_wait"):
        del stored["link"][newer_key]
    (point,) = hwmodel.run(stored, workers=1).points
    # As hwmodel 0.1.0 counts them.
    assert (point["frame_errors"], point["undetected_errors"]) == (14, 14)


def test_a_run_warns_of_llrs_that_are_lost():
    code = {"name": "lte-turbo", "k": 40, "llr_gain": 0.01}
    result = hwmodel.run(experiment(arithmetic=["fixed"], code=code), workers=1)
    (warning,) = result.warnings
    assert "100.0% of the llr values underflow" in warning


def transport(modulator, combiner=None, **code):
    link = {"link": "harq", "combiner": combiner, "sweep": {"snr_db": 9}} if combiner else {}
    tables = experiment(code={"name": "lte-transport", **code}, modulator=modulator, **link)
    return hwmodel.load_experiment(tables)


@pytest.mark.parametrize("combiner", ["chase", "nc-cc", None])
def test_a_block_that_is_larger_than_all_that_is_sent_is_refused(combiner):
    with pytest.raises(InputError, match=r"328 payload bits.* 288 different"):
        transport("qpsk", combiner, mcs=6, n_prb=1)
    assert transport("qpsk", "ir", mcs=6, n_prb=1).document.code["tbs"] == 328


def test_so_is_a_slot_that_is_shorter_than_any_codes_word():
    with pytest.raises(InputError, match="only ever sends 39"):
        hwmodel.load_experiment(fading_harq(link={"sent_bits": 39}))


@pytest.mark.parametrize("combiner", ["chase", None])
def test_the_code_and_the_modulator_must_agree_on_the_symbols(combiner):
    for modulator, code, conflict in [
        ("64qam", {"qm": 4, "interleave": True}, "code.qm = 4 contradicts modulator '64qam'"),
        ("16qam", {"mcs": 4, "n_prb": 5}, r"code.qm = 2 \(from mcs = 4\)"),
        ("sc-fdma", {"n_symb": 10, "g": 2880, "interleave": True}, "code.n_symb = 10"),
    ]:
        with pytest.raises(InputError, match=conflict):
            transport(modulator, combiner, **code)
    assert transport("16qam", combiner, qm=4, interleave=True).notes == ()
    assert transport("64qam", combiner, qm=4).notes == ()


@pytest.mark.parametrize("relay", ["multiuser-code", "repeat"])
def test_the_multiuser_link_has_no_floor_from_its_default_format(relay):
    changes = {"code.name": "uncoded", "relay.name": relay, "link.direct_snr_db": 5}
    changes |= {"sweep.snr_db": 18, "stop.max_frames": 2000}
    result = hwmodel.run("multiuser-relay", overrides=changes, workers=1)
    assert [point["bit_errors"] for point in result.points] == [0, 0]
    narrow = hwmodel.run(result.experiment, overrides={"link.formats.llr": "s6/2"}, workers=1)
    assert narrow.curve("fixed")[0]["bit_errors"] > 10


def test_with_a_strong_code_that_default_is_narrow_and_is_stored():
    stored = hwmodel.load_experiment("multiuser-relay").to_dict()
    assert stored["link"]["formats"]["llr"]["format"] == "fxp-s6/2"


def test_settings_that_harq_overrides_get_a_note():
    changes = {"link.rounds": 2, "link.retransmissions": 1, "code.early_stop": "agreement"}
    notes = hwmodel.load_experiment(fading_harq(), changes).notes
    assert [note.split()[0] for note in notes] == ["link.rounds", "code.early_stop"]
