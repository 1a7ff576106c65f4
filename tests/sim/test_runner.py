import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import stats

import hwmodel
from helpers import experiment
from hwmodel import InputError
from hwmodel.files import OutputFolder
from hwmodel.intervals import binomial
from hwmodel.sim.counts import Counts


def run(workers=1, out=None, **tables):
    return hwmodel.run(experiment(**tables), workers=workers, out=out)


def q(x):
    return stats.norm.sf(x)


@pytest.mark.parametrize(
    ("modulator", "channel", "ebn0_db", "ber"),
    [
        ("bpsk", "awgn", 0, 0.0786),
        ("qpsk", "awgn", 4, q(np.sqrt(2 * 10**0.4))),
        (
            "16qam",
            "awgn",
            5,
            np.dot([3, 2, -1], q(np.array([1, 3, 5]) * np.sqrt(0.8 * 10**0.5))) / 4,
        ),
        ("64qam", "awgn", 10, np.dot([7, 6, -1], q(np.array([1, 3, 5]) * np.sqrt(20 / 7))) / 12),
        ("bpsk", "rayleigh", 10, (1 - np.sqrt(10 / 11)) / 2),
        ("qpsk", "rayleigh", 10, (1 - np.sqrt(10 / 11)) / 2),
    ],
)
def test_uncoded_links_meet_their_closed_forms(modulator, channel, ebn0_db, ber):
    tables = {"code": {"name": "uncoded", "k": 1200}, "sweep": {"ebn0_db": ebn0_db}}
    (point,) = run(
        modulator=modulator, channel=channel, stop={"frame_errors": 4000}, **tables
    ).points
    assert point["ber"] == pytest.approx(ber, rel=0.015)
    assert point["ber_interval"][0] < point["ber"] < point["ber_interval"][1] < 1.02 * point["ber"]


def test_ebn0_uses_the_true_rate_and_the_result_says_so():
    result = run(code={"name": "lte-turbo"}, sweep={"ebn0_db": 0}, stop={"max_frames": 1})
    assert result.points[0]["esn0_db"] == pytest.approx(10 * np.log10(6144 / 18444))
    assert round(result.points[0]["esn0_db"], 2) == -4.77
    assert "tail bits included" in result.sweep_definition


@pytest.mark.parametrize("modulator", ["bpsk", "qpsk", "16qam", "64qam"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize(
    "code",
    [
        {"name": "uncoded", "k": 7},
        {"name": "rsc", "k": 8},
        {"name": "lte-transport", "tbs": 26, "g": 200},
        {"name": "lte-turbo", "k": 40, "early_stop": "crc"},
    ],
)
def test_every_combination_delivers_its_bits_at_high_snr(code, channel, modulator):
    tables = {"sweep": {"esn0_db": [90, 400]}, "stop": {"max_frames": 37}}
    result = run(
        code=code, channel=channel, modulator=modulator, arithmetic=["float", "fixed"], **tables
    )
    assert [(p["frames"], p["bit_errors"]) for p in result.points] == [(37, 0)] * 4


@pytest.mark.parametrize(
    ("name", "channel", "code", "ebn0_db"),
    [
        ("published_turbo_k6144_i6_float", "awgn", {"k": 6144}, 0.5),
        ("published_turbo_k1024_i6_rayleigh_float", "rayleigh", {"k": 1024}, 1.8),
        ("measured_turbo_k512_i6_maxlog", "awgn", {"k": 512, "scaling": 1}, 1.0),
        ("measured_turbo_k512_i6_logmap", "awgn", {"k": 512, "algorithm": "log-map"}, 0.75),
        (
            "measured_turbo_k40_i8_logmap",
            "awgn",
            {"k": 40, "algorithm": "log-map", "iterations": 8},
            2.0,
        ),
    ],
)
def test_float_fer_agrees_with_other_simulators(reference, name, channel, code, ebn0_db):
    with (reference / "curves" / f"{name}.csv").open() as file:
        (theirs,) = (row for row in csv.DictReader(file) if float(row["ebn0_db"]) == ebn0_db)
    tables = {"sweep": {"ebn0_db": ebn0_db}, "stop": {"frame_errors": 500}}
    (point,) = run(code={"name": "lte-turbo", **code}, channel=channel, **tables).points
    deviation = np.sqrt(1 / int(theirs["frame_errors"]) + 1 / 500)
    assert abs(np.log(point["fer"] / float(theirs["fer"]))) < 2.5 * deviation


def test_one_worker_four_workers_and_a_resumed_run_count_the_same(tmp_path):
    tables = {"arithmetic": ["float", "fixed"], "sweep": {"ebn0_db": [1, 3.5]}}
    tables["stop"] = {"frame_errors": 70, "max_frames": 25_000}
    alone = run(1, **tables)
    assert [p["frame_errors"] == 70 for p in alone.points] == [True, False, True, False]
    assert run(4, **tables) == alone
    run(
        1,
        tmp_path,
        **tables | {"stop": {"frame_errors": 9, "max_frames": 333}, "arithmetic": "fixed"},
    )
    assert run(2, tmp_path, **tables) == alone == hwmodel.Result.load(tmp_path)


def test_a_point_ends_at_its_last_error_and_each_failed_frame_replays():
    point = run().points[0]
    failed = point["counts"]["failed_frames"]
    assert (len(failed), failed[-1]) == (50, point["frames"] - 1)
    link = hwmodel.load_experiment(experiment()).build_link("float")
    again = link.simulate(hwmodel.Batch("ebn0_db", 1.0, hwmodel.Draws(1, 1.0, failed[::-1])))
    assert again.bit_errors[::-1].tolist() == point["counts"]["failed_bit_errors"]


def test_float_and_fixed_see_the_same_noise_and_another_seed_does_not():
    def failed(**tables):
        return set(run(**tables).points[0]["counts"]["failed_frames"])

    assert len(failed() & failed(arithmetic="fixed")) > 40 > 25 > len(failed() & failed(seed=2))


@pytest.mark.parametrize(("events", "trials"), [(0, 50), (3, 1000), (50, 50), (300, 10**9)])
def test_frame_intervals_are_those_of_clopper_and_pearson(events, trials):
    exact = stats.binomtest(events, trials).proportion_ci()
    assert binomial(events, trials) == pytest.approx([exact.low, exact.high], rel=1e-4)


def test_bit_intervals_cover_a_rate_whose_errors_come_in_bursts():
    generator, covered = np.random.default_rng(0), 0
    for _ in range(400):
        errors = (generator.random(2000) < 0.05) * generator.geometric(1 / 20, 2000)
        counts = Counts().plus({"frame_errors": np.minimum(errors, 1), "bit_errors": errors}, 10**9)
        low, high = counts.rates(1000)["ber_interval"]
        covered += low <= 1e-3 <= high
    assert 0.92 < covered / 400 < 0.99


def test_the_csv_holds_the_points(tmp_path):
    result = run(out=tmp_path)
    with (tmp_path / "result.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row, point in zip(rows, result.points, strict=True):
        assert [float(row[key]) for key in ("ebn0_db", "fer", "fer_low", "fer_high")] == [
            point["ebn0_db"],
            point["fer"],
            *point["fer_interval"],
        ]


def test_badly_scaled_input_puts_a_warning_in_the_result():
    code = {"name": "lte-turbo", "k": 40, "llr_gain": 16}
    result = run(code=code, arithmetic="fixed")
    assert f"{result.points[-1]['saturation']['llr']:.1%} of the llr values" in result.warnings[0]
    assert not run(arithmetic="fixed").warnings


def test_a_folder_is_never_mixed_shared_or_taken_from_its_owner(tmp_path):
    stored = run(out=tmp_path / "a")
    with pytest.raises(InputError, match=r"code\.iterations was 6 and is now 4"):
        run(out=tmp_path / "a", code={"name": "lte-turbo", "k": 40, "iterations": 4})
    with OutputFolder(tmp_path / "a").locked(), pytest.raises(InputError, match="another run"):
        run(out=tmp_path / "a")
    assert run(out=tmp_path / "a", sweep={"ebn0_db": [0]}).points[1:] == stored.points
    (tmp_path / "result.csv").write_text("mine")
    with pytest.raises(InputError, match=r"result\.csv is in the way"):
        run(out=tmp_path)
    with pytest.raises(InputError, match="cannot write"):
        run(out=tmp_path / "result.csv" / "below")
    assert (tmp_path / "result.csv").read_text() == "mine"


def test_ctrl_c_leaves_a_result_that_resumes(tmp_path):
    changes = ["code.k=40", "arithmetic=float", "sweep.ebn0_db=5", "stop.frame_errors=1_000_000"]
    arguments = ["run", "lte-turbo", "--out", tmp_path, *(f"--set={change}" for change in changes)]
    process = subprocess.Popen(
        [sys.executable, "-m", "hwmodel", *arguments, "--set=stop.max_frames=1e12", "--workers=2"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not (tmp_path / "result.json").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    partial = json.loads((tmp_path / "result.json").read_text())
    assert not partial["complete"]
    changes.append(f"stop.max_frames={partial['points'][0]['frames'] + 1000}")
    resumed = hwmodel.run("lte-turbo", overrides=changes, out=tmp_path, workers=1)
    assert resumed == hwmodel.run("lte-turbo", overrides=changes, workers=1)
