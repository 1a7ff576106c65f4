import json
import math

import pytest
from scipy import stats

import hwmodel
from helpers import command, experiment
from hwmodel import InputError

NARROW = {"name": "lte-turbo", "k": 40, "formats": {"llr": "s3/1", "extrinsic": "s3/1"}}
TABLES = experiment(
    code=NARROW,
    arithmetic=["float", "fixed"],
    sweep={"ebn0_db": [2, 4, 12]},
    stop={"frame_errors": 10**6, "max_frames": 2000},
    signoff={"blocks": ["turbo-decoder"], "parameters": {"turbo-decoder": {"k_max": 40}}},
)


@pytest.fixture(scope="module")
def result():
    return hwmodel.run(TABLES, workers=1)


def test_the_listed_frames_are_those_that_only_fixed_point_fails(result):
    found = hwmodel.floor(result, frames=3)
    for listed, *points in zip(found.points, *map(result.curve, ("fixed", "float")), strict=True):
        fixed, real = (set(point["counts"]["failed_frames"]) for point in points)
        assert listed["fixed_only"] == sorted(fixed - real)
    assert [bool(point["fixed_only"]) for point in found.points] == [True, True, False]
    vectors, point = found.vectors["turbo-decoder"], found.points[1]
    assert len(vectors.frames) == 3
    for number, label, frame, errors in zip(
        point["fixed_only"],
        vectors.labels,
        vectors.frames,
        point["fixed_only_bit_errors"],
        strict=False,
    ):
        sent = hwmodel.Draws(1, 4.0, [number]).bits("source", 40)[0]
        assert (frame["out.bit"] != sent).sum() == errors > 0
        assert label.startswith(f"frame {number}: ")


def test_a_result_that_does_not_replay_gives_no_vectors(result):
    other = hwmodel.Result(**vars(result) | {"experiment": result.experiment | {"seed": 2}})
    with pytest.raises(InputError, match="do not replay"):
        hwmodel.floor(other)
    with pytest.raises(InputError, match="'box-plus' does not suit"):
        hwmodel.floor(result, blocks=["box-plus"])


def test_the_commands_go_from_a_run_to_vectors_and_show_bounds(tmp_path):
    hwmodel.run(TABLES, overrides={"arithmetic": "fixed"}, out=tmp_path / "r", workers=1)
    assert "<svg" in (tmp_path / "r/result.svg").read_text()
    done = command("floor", "r", "--frames", 2, cwd=tmp_path)
    assert f"< {1 - 0.025 ** (1 / 2000):.2e}" in done.stdout
    stored = hwmodel.VectorSet.load(tmp_path / "r/floor/turbo-decoder")
    assert (len(stored.frames), stored.check()) == (2, None)


def uncoded(modulator, k, **tables):
    tables |= {"stop": {"frame_errors": 4000}, "code": {"name": "uncoded", "k": k}}
    return experiment(modulator=modulator, sweep={"ebn0_db": range(2, 11)}, **tables)


def test_the_gap_between_two_results_meets_its_closed_form(tmp_path):
    hwmodel.run(uncoded("bpsk", 100), out=tmp_path / "two $points", workers=1)
    hwmodel.run(uncoded("16qam", 400, seed=2), out=tmp_path / "sixteen", workers=1)
    arguments = "compare", "two $points", "sixteen/result.json", "--metric=ber", "--json"
    gap = json.loads(command(*arguments, "--target=0.01", cwd=tmp_path).stdout)["gaps"]
    # BPSK errs with Q(sqrt(2 Eb/N0)), and 16-QAM with 3/4 Q(sqrt(0.8 Eb/N0)).
    ratio = stats.norm.isf(0.01 / 0.75) ** 2 / 0.8 / (stats.norm.isf(0.01) ** 2 / 2)
    low, high = gap["sixteen, float"]["interval"]
    assert low < 10 * math.log10(ratio) < high < low + 0.3
    assert (tmp_path / "hwmodel-out/comparison/comparison.svg").exists()
    far = hwmodel.compare([tmp_path / "two $points", tmp_path / "sixteen"], target=1e-9)
    assert "does not fall" in far.gaps["sixteen, float"]["reason"]


def test_results_that_cannot_share_a_figure_are_refused(result):
    other = hwmodel.run(experiment(sweep={"esn0_db": 0}), workers=1)
    with pytest.raises(InputError, match="do not share their axes"):
        hwmodel.compare([result, other])
    with pytest.raises(InputError, match="no metric 'throughput'"):
        hwmodel.compare([result], metric="throughput")
    with pytest.raises(InputError, match="Did you mean 'fixed'"):
        hwmodel.compare([result], arithmetic=["fixd"])


@pytest.mark.parametrize(
    ("kind", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_a_result_gives_its_table_and_figure(result, tmp_path, kind, start):
    result.figure("ber").savefig(tmp_path / f"curves.{kind}")
    assert (tmp_path / f"curves.{kind}").read_bytes().startswith(start)
    assert [row["fer_high"] for row in result.table()] == [
        p["fer_interval"][1] for p in result.points
    ]
    assert result._repr_html_().count("<tr>") == 7
