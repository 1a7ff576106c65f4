import base64
import csv
import json
import math
import re
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import special

import hwmodel
from helpers import ROOT, command
from hwmodel.intervals import binomial
from hwmodel.sim import runner
from hwmodel.stats import estimates
from hwmodel.stats.crossings import crossing
from hwmodel.stats.estimates import Estimate
from hwmodel.studies import job, loading
from hwmodel.studies.loading import load_study
from hwmodel_plugins.links.point_to_point import PointToPoint

EXAMPLE = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "guides/studies.md").read_text(), re.S)[
    1
]


def bpsk(ebn0_db):
    return special.ndtr(-math.sqrt(2 * 10 ** (ebn0_db / 10)))


def claim(**keys):
    return {"text": "a claim", "paper": "a value", "curve": "bpsk", "quantity": "ber"} | keys


def study(*claims, **tables):
    return tomllib.loads(EXAMPLE) | {"claims": list(claims)} | tables


def measure(*claims, **options):
    found = hwmodel.reproduce(study(*claims), workers=1, **options)
    return [c["measured"]["float"] for c in found.claims]


def test_each_measure_holds_its_closed_form_in_float_and_fixed():
    rayleigh = {x: (1 - math.sqrt(1 / (1 + 10 ** (-x / 10)))) / 2 for x in range(4, 9)}
    gains = [100 * (bpsk(x) / rayleigh[x] - 1) for x in rayleigh]
    truths = [
        (6.79, 0.2, {"measure": "crossing", "target": 1e-3}),
        (10.52 - 6.79, 0.4, {"measure": "gap", "target": 1e-3, "over": "16qam"}),
        (bpsk(5.25), 1e-3, {"at": 5.25}),
        (bpsk(5), 1e-3, {"take": "largest", "range": [5, 7]}),
        (bpsk(5) - rayleigh[5], 0.01, {"measure": "difference", "over": "faded", "at": 5}),
        (np.mean(gains), 2, {"measure": "gain", "over": "faded", "take": "mean"}),
        (max(gains), 5, {"measure": "gain", "over": "faded", "take": "largest"}),
        (min(gains), 2, {"measure": "gain", "over": "faded", "take": "smallest"}),
        (gains[0], 5, {"measure": "gain", "over": ["16qam", "faded"], "best": "largest", "at": 4}),
    ]
    claims = [claim(about=float(truth), within=within, **keys) for truth, within, keys in truths]
    for found in hwmodel.reproduce(study(*claims), workers=1).claims:
        assert list(found["measured"]) == ["float", "fixed"]
        for measured in found["measured"].values():
            low, high = measured["interval"]
            assert measured["status"] == "reproduced", found
            assert abs(found["about"] - measured["value"]) < high - low, found


def test_a_false_claim_is_not_reproduced_and_an_open_one_says_how_to_settle_it():
    crosses = {"measure": "crossing", "target": 1e-3}
    false, low, tight, beyond, bare = measure(
        claim(**crosses, about=5, within=0.5),
        claim(at=4, at_most=1e-3),
        claim(**crosses, about=6.79, within=1e-3),
        claim(measure="crossing", target=1e-9, at_least=0),
        claim(quantity="esn0_db", at=4, at_least=0),
        quick=True,
    )
    assert false["status"] == low["status"] == "not reproduced"
    assert tight["status"] == beyond["status"] == bare["status"] == "inconclusive"
    assert "Raise stop.frame_errors" in tight["reason"]
    assert "'bpsk' stays above 1e-09 from 4 to 8. Extend the sweep" in beyond["reason"]
    assert (bare["interval"], "has no interval" in bare["reason"]) == ([None, None], True)


def test_a_coarse_sweep_or_a_baseline_of_zero_is_inconclusive():
    coarse, undefined, absent = measure(
        claim(measure="crossing", target=1e-3, about=6.79, within=0.2),
        claim(measure="gain", curve="faded", over="bpsk", take="largest", at_least=0),
        claim(at=5, at_least=0),
        overrides=["sweep.ebn0_db=[0, 8, 15]", "stop.max_frames=200"],
    )
    assert (coarse["status"], coarse["interval"]) == ("inconclusive", [0, 8])
    assert "At 15 the baseline is not above 0" in undefined["reason"]
    assert (absent["status"], absent["value"]) == ("inconclusive", None)


def test_derived_intervals_cover_the_truth():
    generator = np.random.default_rng(1)

    def observe(rate, trials=2000):
        errors = generator.binomial(trials, rate)
        return Estimate(errors / trials, *binomial(errors, trials))

    def curve(values):
        return {x: observe(bpsk(x), 20_000) for x in values}

    cases = [
        (0.3, lambda: estimates.largest([observe(0.3) for _ in range(12)])),
        (0.002, lambda: estimates.smallest([observe(0.002) for _ in range(12)])),
        (0.2, lambda: estimates.mean([observe(0.1), observe(0.3)])),
        (50, lambda: estimates.gain(observe(0.015), observe(0.01))),
        (6.7895, lambda: crossing(curve([2, 5, 8]), 1e-3, True)),
        (4.3232, lambda: crossing({x: -e for x, e in curve([2, 3.5, 5]).items()}, -0.01, False)),
    ]
    for truth, estimate in cases:
        found = [estimate() for _ in range(200)]
        assert np.mean([e.low <= truth <= e.high for e in found]) >= 0.93, truth


def test_an_element_of_a_list_is_a_quantity_and_a_missing_value_is_skipped(monkeypatch):
    def summarise(self, key, value, frames, counts):
        rate = value / 10
        intervals = [[0, 1], [rate - 0.01, rate + 0.01]]
        return {"after": [1, rate], "after_intervals": intervals, "delay": None}

    monkeypatch.setattr(PointToPoint, "summarise", summarise)
    rising, missing = measure(
        claim(quantity="after[1]", measure="crossing", target=0.55, about=5.5, within=0.2),
        claim(quantity="delay", take="mean", at_most=1),
        overrides={"stop.max_frames": 1},
    )
    assert rising["interval"] == pytest.approx([5.4, 5.6], abs=1e-3)
    assert missing["status"] == "inconclusive"
    with pytest.raises(hwmodel.InputError, match=r"no number 'after\[2\]'. Did you mean 'after\["):
        load_study(study(claim(quantity="after[2]", at=4, at_most=1)))


def test_layers_apply_in_order_and_a_new_plugin_drops_foreign_keys(tmp_path):
    (tmp_path / "base.toml").write_text(
        'modulator = "qpsk"\nchannel = "awgn"\ncode = "lte-turbo"\nsweep.ebn0_db = [0, 1, 2, 3]'
    )
    (tmp_path / "s.toml").write_text(
        """title = "t"
        common = { experiment = "base.toml", code = { k = 40, iterations = 2 } }
        quick = { thin = 2, stop.max_frames = 7 }
        settings.a = { seed = 2, code.k = 48, quick.stop.max_frames = 8 }
        settings.b = { seed = 3 }
        curves.plain = { use = ["a", "b"], code = "uncoded" }
        curves.turbo = { experiment = "lte-turbo", quick.sweep.ebn0_db = [1, 2, 3] }"""
    )
    full, quick = (load_study(tmp_path / "s.toml", quick=form) for form in (False, True))
    plain, turbo = (curve.experiment.to_dict() for curve in quick.curves.values())
    assert (plain["seed"], plain["code"]["k"], plain["stop"]["max_frames"]) == (3, 48, 8)
    assert (turbo["code"]["iterations"], turbo["stop"]["max_frames"]) == (2, 7)
    assert (plain["sweep"]["ebn0_db"], turbo["sweep"]["ebn0_db"]) == ([0, 2, 3], [1, 2, 3])
    assert full.curves["plain"].experiment.sweep_values == [0, 1, 2, 3]
    assert full.folder_name() != quick.folder_name()
    changed = load_study(tmp_path / "s.toml", overrides=["code.name=uncoded", "code.k=5"])
    assert {curve.experiment.document.code["k"] for curve in changed.curves.values()} == {5}
    assert "code.iterations" in changed.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "is newer than"),
        ("citation", "citaton", "citaton is not a known key. Did you mean 'citation'"),
        ('{ label = "BPSK",', '{ lable = "BPSK",', "curves.bpsk: lable .* mean 'label'"),
        ('["fading"]', '["fadeing"]', "curves.faded: there is no setting .* mean 'fading'"),
        ('"rayleigh"', '"raleigh"', "curves.faded: .* mean 'rayleigh'"),
        ("k = 1000", "kk = 1000", "curves.bpsk: code.kk is not a known key"),
        ("thin = 2", "thinn = 2", "quick.thinn .* mean 'thin'"),
        ('channel = "awgn"', 'experiment = "lte-trubo"', "mean 'lte-turbo'"),
        ('channel = "awgn"', 'arithmetic = "float"', "Remove common.arithmetic"),
        ("to = 8, step = 0.5", "to = 8, step = 0", "must rise in steps above 0"),
        ("to = 8, step = 0.5", "to = 8, steps = 1", "mean 'step'"),
        ("to = 8, step = 0.5", "to = nan, step = 1", "sweep.ebn0_db.to must hold finite"),
        (
            "ebn0_db = { from = 4, to = 12, step = 1",
            "esn0_db = { from = 4, to = 5, step = 1",
            "same",
        ),
        ("[figures.ber]", '[figures."../ber"]', "names files"),
        ('"16qam", "faded"]', '"16qam", "fade"]', "figures.ber: there is no curve .* 'faded'"),
        ('"ber"\ncurves', '"bre"\ncurves', "figures.ber: .* no number 'bre'. Did you mean 'ber'"),
        ('"Bit error rates"', r'"a\u0007"', "control character"),
        ("target = 1e-3", "", 'claim 1: measure = "gap" needs target'),
        ("target = 1e-3", "target = 0", "must be above 0"),
        ("target = 1e-3", "target = 1e-3\nrange = [20, 30]", "no sweep value in common"),
        ("within = 0.4", "", "give either about and within"),
        ("within = 0.4", "within = 0.4\nat_most = 3", "give either about and within"),
        ("within = 0.4", 'within = 0.4\nstatus = "reproduced"', "status is not a known key"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(tmp_path, old, new, message):
    assert EXAMPLE.count(old) == 1
    (tmp_path / "s.toml").write_text(EXAMPLE.replace(old, new))
    with pytest.raises(hwmodel.InputError, match=f"s.toml: .*{message}"):
        hwmodel.reproduce(tmp_path / "s.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_byte_order_mark_and_other_line_ends_change_nothing(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(EXAMPLE)
    clean = load_study(path)
    path.write_bytes(EXAMPLE.replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_study(path) == clean


@pytest.mark.slow
def test_every_bundled_study_loads_in_both_forms():
    for name in loading.bundled_studies():
        assert load_study(name).curves.keys() == load_study(name, quick=True).curves.keys()


def test_curves_share_a_pool_and_their_common_points_and_resume(tmp_path, monkeypatch):
    tasks, pools, shares = [], [], []
    simulate, executor = runner.simulate, job.choose_pool
    monkeypatch.setattr(runner, "simulate", lambda task: tasks.append(task) or simulate(task))
    monkeypatch.setattr(job, "choose_pool", lambda *a: pools.append(a) or executor(*a))
    curves = {
        "a": {"modulator": "bpsk", "sweep.ebn0_db": [1, 2]},
        "b": {"modulator": "bpsk", "sweep.ebn0_db": [2, 3]},
    }
    options = {"out": tmp_path, "workers": 1, "overrides": {"stop.max_frames": 5}}
    tables = study(curves=curves, figures={})
    first = hwmodel.reproduce(tables, progress=lambda _, share: shares.append(share), **options)
    assert (len(pools), len(tasks), shares[-1]) == (1, 6, 1)
    alone = hwmodel.run(first.results["b"].experiment, workers=1)
    assert hwmodel.Result.load(tmp_path / "curves" / "b").points == alone.points
    tasks.clear()
    tables["curves"] = {"new": curves["b"], **curves}
    again = hwmodel.reproduce(tables, **options)
    assert (tasks, again.results["new"].points) == ([], alone.points)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(hwmodel.InputError, match="is in the way"):
        hwmodel.reproduce(tables, **options)


def test_user_text_stays_text(tmp_path):
    text = r"=<b>&$\x^$ -->"
    tables = study(
        claim(text=text, paper=text, note=text, at=4, at_least=0),
        title=text,
        citation=text,
        curves={"bpsk": {"modulator": "bpsk", "label": f"_{text}"}},
        figures={"f": {"title": text, "axis": text, "quantity": "ber", "gains": {"bpsk": "bpsk"}}},
    )
    hwmodel.reproduce(tables, overrides={"stop.max_frames": 2}, out=tmp_path, workers=1)
    page, svg = (tmp_path / "report.html").read_text(), (tmp_path / "figures/f.svg").read_bytes()
    assert "<b>&" not in page
    assert r"=&lt;b&gt;&amp;$\x^$" in page
    assert re.findall(r'(?:src|href)="(.*?)"', page) == [
        f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    ]
    texts = [part.strip() for part in ElementTree.fromstring(svg).itertext()]
    assert texts.count(text) == 2
    assert any(part.startswith(f"_{text}") for part in texts)
    row = next(csv.DictReader((tmp_path / "claims.csv").read_text().splitlines()))
    assert row["text"] == row["paper"] == row["note"] == f"'{text}"


def test_the_command_prints_a_finding_with_status_0(tmp_path):
    (tmp_path / "s.toml").write_text(EXAMPLE.replace("about = 3.7", "about = 9"))
    done = command("reproduce", "s.toml", "--quick", "--workers=1", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"3.7 dB +float +3.\d+ dB \(3.\d+ to .*\) +not reproduced", done.stdout)
    (folder,) = tmp_path.glob("hwmodel-out/s-quick-*")
    stored = json.loads((folder / "study.json").read_text())
    assert stored["claims"][0]["measured"]["fixed"]["status"] == "not reproduced"
    assert (folder / "figures/ber.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_study_the_command_lists_the_bundled_ones(tmp_path, monkeypatch):
    from typer.testing import CliRunner

    from hwmodel.cli import app

    (tmp_path / "s.toml").write_text(EXAMPLE)
    monkeypatch.setattr(loading, "bundled_studies", lambda: {"s": tmp_path / "s.toml"})
    (listed,) = json.loads(CliRunner().invoke(app, ["reproduce", "--json"]).stdout)
    assert (listed["name"], listed["title"]) == ("s", "Uncoded modulation")


def test_curves_that_fade_together_get_a_narrow_interval_that_still_covers():
    common = {"code": {"name": "uncoded", "k": 200}, "modulator": "bpsk", "sweep.ebn0_db": 3}
    common |= {"channel": {"name": "rayleigh", "coherence": "frame"}}
    common["stop"] = {"frame_errors": 640, "max_frames": 640}
    claim = {
        "text": "Equal",
        "paper": "0",
        "measure": "gain",
        "quantity": "ber",
        "at": 3,
        "at_least": 0,
    }
    claims = [claim | {"curve": name, "over": "one"} for name in ("paired", "apart")]
    # The closed form of Gray QPSK equals that of BPSK. Its noise differs, and its fading does not.
    found = []
    for seed in range(1, 41):
        curves = {"one": {"seed": seed}, "paired": {"seed": seed, "modulator": "qpsk"}}
        curves["apart"] = {"seed": seed + 99, "modulator": "qpsk"}
        study = {"title": "Pairs", "common": common, "curves": curves, "claims": claims}
        done = hwmodel.reproduce(study, overrides=["arithmetic=float"], workers=1)
        found.append([own["measured"]["float"]["interval"] for own in done.claims])
    low, high = np.array(found).T
    assert ((low < 0) & (high > 0)).mean(axis=1).min() >= 0.9
    paired, apart = (high - low).mean(axis=1)
    assert paired < apart / 2.5
