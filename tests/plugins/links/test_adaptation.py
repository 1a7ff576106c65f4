"""Link adaptation."""

import numpy as np
import pytest

import hwmodel
from hwmodel_plugins.links.harq import adaptation

FORMATS = [[16, 264, 2], [136, 264, 2], [408, 528, 4]]


def tables(channel="awgn", **adaptation):
    adaptation = {"formats": FORMATS, "table_packets": 200, **adaptation}
    return {
        "link.adaptation": adaptation,
        "combiner": "chase",
        "channel": channel,
        "arithmetic": "float",
    }


def point(changes, snr_db, packets=2000):
    more = {"sweep.snr_db": snr_db, "stop": {"max_frames": packets, "frame_errors": packets}}
    return hwmodel.run("nc-harq", overrides=changes | more, workers=1).points[0]


@pytest.fixture(autouse=True)
def _own_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("hwmodel.files.cache.cache_folder", lambda name: tmp_path / name)


def table(changes):
    return hwmodel.load_experiment("nc-harq", changes).build_link("float").adaptation.table()


def test_the_default_formats_have_the_rates_of_the_paper():
    link = hwmodel.load_experiment("nc-harq", {"link.adaptation": True}).build_link("float")
    rates = [
        round(format.code.word_bits / len(format.code.route(0).sent), 4) for format in link.formats
    ]
    assert len(rates) == 20
    assert rates[0::7] + rates[9:11] + rates[-1:] == [
        0.1515,
        0.5455,
        0.5303,
        0.6364,
        0.3182,
        0.8182,
    ]


def test_the_table_is_the_first_transmission_s_bler_in_awgn_and_in_flat_fading():
    plain = {"code.tbs": 408, "code.g": 528, "link.retransmissions": 0, "arithmetic": "float"}
    expected = point(plain, 11.0)["fer"]
    assert 0.2 < expected < 0.8
    for channel in ("awgn", {"name": "rayleigh", "coherence": "frame", "antennas": 2}):
        rows = table(tables(channel))
        assert rows[2, adaptation.TABLE_DB == 11.0] == pytest.approx(expected, abs=0.1)
        assert (np.diff(rows) <= 0).all()
        assert (rows[:, 0].tolist(), rows[:, -1].tolist()) == ([1] * 3, [0] * 3)


def test_the_table_is_simulated_once_and_again_if_it_is_damaged_or_out_of_date(
    tmp_path, monkeypatch
):
    first, calls, real = table(tables()), [], adaptation._first_bler
    monkeypatch.setattr(adaptation, "_first_bler", lambda *a: calls.append(1) or real(*a))
    assert (table(tables(target_bler=0.1)) == first).all()
    assert not calls
    (stored,) = tmp_path.glob("tables/*.json")
    stored.write_text(stored.read_text().replace("1.0", "0.0", 1))
    assert (table(tables()) == first).all()
    assert len(calls) == 6
    assert (table(tables() | {"code.iterations": 1}) != first).any()


@pytest.mark.parametrize(("snr_db", "chosen"), [(-12, 0), (0, 0), (7, 1), (15, 2)])
def test_in_awgn_the_best_format_carries_every_packet(snr_db, chosen):
    figures = point(tables(), snr_db, 200)
    assert figures["events"] == {f"format_{chosen:02}": 200}
    assert figures["throughput_unit"] == "payload bits per slot"
    assert figures["ber"] == figures["bit_errors"] / 200 / FORMATS[chosen][0]
    if snr_db >= 0:
        assert figures["throughput"] == pytest.approx(FORMATS[chosen][0], rel=0.02)


def test_a_fresh_report_keeps_the_target_and_a_stale_one_does_not():
    channel = {"name": "rayleigh", "speed_kmh": 50, "antennas": 2}
    fresh, stale = (point(tables(channel, target_bler=0.1, delay_ms=d), 10.0) for d in (0, 8))
    assert len(fresh["events"]) == 3
    assert fresh["bler_after"][0] < 0.05 < 0.1 < stale["bler_after"][0]
    assert fresh["throughput_interval"][0] > stale["throughput_interval"][1]


def test_only_packets_of_one_format_pair_up():
    changes = tables({"name": "rayleigh", "coherence": "frame"}, delay_ms=8)
    link = hwmodel.load_experiment("nc-harq", changes | {"combiner": "nc-cc"}).build_link("float")
    counts = link.simulate(hwmodel.Batch("snr_db", 8.0, hwmodel.Draws(1, 8.0, range(2000)))).counts
    formats = sum(n * counts[f"event_format_{n:02}"] for n in range(3)).reshape(-1, 2)
    both_failed = counts["left_0"].reshape(-1, 2).all(axis=1)
    paired = sum(counts[f"event_case_{n}"] for n in (1, 2, 3))[1::2] > 0
    assert paired.tolist() == (both_failed & (formats[:, 0] == formats[:, 1])).tolist()
    assert 0 < paired.sum() < both_failed.sum()
