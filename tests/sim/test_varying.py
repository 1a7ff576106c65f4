"""Runs in which keys vary."""

import contextlib
import csv
import dataclasses
import json
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hwmodel
from helpers import command, experiment, sample
from hwmodel import InputError
from hwmodel.files.overrides import parse_lists
from hwmodel.interfaces.signals import signals_of
from hwmodel.sim import runner, worker
from hwmodel.sim.frames import Simulator
from hwmodel.sim.naming import folder_of
from hwmodel.testing.checks import widened
from hwmodel.testing.hosts import host, links_for
from pools import Shuffling

LLR = "code.formats.llr"
TABLES = experiment(arithmetic=["float", "fixed"], stop={"frame_errors": 40, "max_frames": 9000})
FORMATS = {LLR: ["s3/0", "s4/1", "s7/3"]}


def run(tables=TABLES, **options):
    return hwmodel.run(tables, **{"workers": 1, **options})


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    tables = TABLES | {"sweep": {"ebn0_db": [1, 2, 3]}, "signoff": {"target": 0.1}}
    return run(tables, vary=FORMATS, out=folder), folder


@pytest.mark.parametrize(
    "vary",
    [
        FORMATS | {"code.iterations": [1, 4]},
        {"code.k": [40, 48], "seed": [1, 2]},
        {"code.crc": ["8", "16"], "link.noise_error_db": [0, 4]},
        {"channel": ["awgn", "rayleigh"], "stop.frame_errors": [5, 9]},
        {"modulator.name": ["qpsk", "16qam"], "modulator.demapper": ["exact", "max-log"]},
    ],
    ids=" ".join,
)
def test_each_combination_has_the_points_of_a_run_of_its_own(vary):
    result = run(vary=vary)
    rows = result.varied["combinations"]
    assert len(rows) == np.prod([len(values) for values in vary.values()])
    for row, part in zip(rows, result.parts(), strict=True):
        assert part.points == run(overrides=row["values"]).points
    assert all(point.keys() >= vary.keys() for point in result.points)


def test_formats_share_the_noise_and_the_float_curves(monkeypatch):
    sent = []
    link, received = hwmodel.plugin_class("link", "point-to-point"), []
    original, simulate = link._received, link.simulate
    monkeypatch.setattr(link, "_received", lambda *a: received.append(1) or original(*a))
    monkeypatch.setattr(link, "simulate", lambda *a: sent.append(a[0]) or simulate(*a))
    run(overrides={"sweep.ebn0_db": 9, "stop.max_frames": 64}, vary={LLR: ["s6/2", "s7/2", "s8/2"]})
    assert sorted(own.setup.arithmetic for own in sent) == ["fixed", "fixed", "fixed", "float"]
    assert len(received) == 2


@pytest.mark.usefixtures("registry")
def test_a_users_code_may_read_its_formats_in_float_and_write_to_its_input():
    @hwmodel.register("clipping")
    class Clipping(hwmodel.plugin_class("code", "lte-turbo")):
        def run_decoder(self, request):
            limit = 2.0 ** hwmodel.Format.parse(self.params.formats.llr.format).bits / 16
            np.clip(request.llr, -limit, limit, out=request.llr)
            return super().run_decoder(request)

    tables = experiment(code={"name": "clipping", "k": 40})
    parts = run(tables, vary=FORMATS).parts()
    assert parts[0].points != parts[2].points == run(tables, overrides={LLR: "s7/3"}).points


PLUGINS = [
    (kind, name)
    for kind in ("code", "modulator", "combiner", "relay")
    for name in hwmodel.plugin_names(kind)
]


def narrowed(word):
    return dataclasses.replace(word, bits=word.bits - 1, fraction=word.fraction - 1)


@pytest.mark.parametrize(("kind", "name"), sample(PLUGINS, 6))
def test_no_built_in_plugin_reads_a_format_in_float(kind, name):
    table = {"name": name, **hwmodel.plugin_class(kind, name).trial_params}
    # The signals of this receiver are near their largest widths.
    change = narrowed if name == "lte-pusch" else widened
    for link in links_for(kind):
        try:
            own = host(link, kind, table)
            signals = signals_of(own.build_link("fixed"))
        except InputError:
            continue
        other = {s.key: change(s.format) for s in signals if s.key and s.words}
        for value in (-4.0, 2.0, 12.0):
            first, second = (
                Simulator(tables, "float").count(value, 32)
                for tables in (own, hwmodel.load_experiment(own, other))
            )
            assert first == second


@pytest.mark.slow
def test_only_a_few_links_of_long_frames_stay_in_memory(monkeypatch):
    alive, counts, build = weakref.WeakSet(), [], Simulator.__init__

    def noting(self, *arguments):
        build(self, *arguments)
        alive.add(self)
        counts.append(len(alive))

    monkeypatch.setattr(Simulator, "__init__", noting)
    tables = experiment(code={"name": "uncoded", "k": 100_000}, stop={"max_frames": 1})
    run(tables, vary={"seed": range(20)})
    assert (len(counts) >= 40, max(counts) <= 8) == (True, True)


@pytest.mark.parametrize("sweep", [[1, 3], {"down_to": 0.02}], ids=["listed", "down_to"])
def test_neither_the_order_of_tasks_nor_an_interruption_shows(sweep, tmp_path, monkeypatch):
    options = {"overrides": {"sweep.ebn0_db": sweep}, "vary": FORMATS}
    calls, last = [], 0

    def counting(task):
        calls.append(task)
        if len(calls) == last:
            raise KeyboardInterrupt
        return worker.simulate(task)

    monkeypatch.setattr(runner, "simulate", counting)
    whole = run(**options)
    last = len(calls) - 2
    calls.clear()
    with pytest.raises(KeyboardInterrupt):
        run(out=tmp_path, **options)
    assert not hwmodel.Result.load(tmp_path).complete
    assert run(out=tmp_path, **options) == whole
    pool = Shuffling(1)
    monkeypatch.setattr(runner, "choose_pool", lambda *_: contextlib.nullcontext(pool))
    assert run(**options) == whole
    assert pool.most_jobs > 1


def test_a_run_goes_on_with_more_values_and_keeps_other_results(tmp_path, monkeypatch):
    run(vary={LLR: ["s4/1"]}, out=tmp_path / "varied")
    tasks = []
    monkeypatch.setattr(runner, "simulate", lambda t: tasks.append(t) or worker.simulate(t))
    more = run(vary={LLR: ["s3/0", "s4/1"]}, out=tmp_path / "varied")
    assert {(t.arithmetic, "s3/0" in job.tables) for t in tasks for job in t.jobs} == {
        ("fixed", True)
    }
    assert more.points == run(vary={LLR: ["s3/0", "s4/1"]}).points
    with pytest.raises(InputError, match=r"code\.k was 40 and is now 48"):
        run(overrides={"code.k": 48}, vary=FORMATS, out=tmp_path / "varied")
    with pytest.raises(InputError, match="in which keys vary"):
        run(out=tmp_path / "varied")
    run(out=tmp_path / "plain")
    with pytest.raises(InputError, match="in which nothing varies"):
        run(vary=FORMATS, out=tmp_path / "plain")
    assert hwmodel.Result.load(tmp_path / "varied").points == more.points


def test_the_losses_meet_a_closed_form_and_the_reference_is_the_experiments_own():
    tables = experiment(
        code={"name": "uncoded", "k": 400},
        sweep={"ebn0_db": {"from": 2, "to": 10, "step": 1}},
        stop={"frame_errors": 3000, "max_frames": 3000},
        signoff={"metric": "ber", "target": 0.01},
    )
    result = run(tables, vary="modulator=16qam,bpsk,64qam")
    sixteen, two, beyond = result.losses()
    bpsk = 10 * np.log10(stats.norm.isf(0.01) ** 2 / 2)
    gap = 10 * np.log10(stats.norm.isf(0.01 / 0.75) ** 2 / 0.8) - bpsk
    assert (two["ebn0_db_float"], two["loss_db"]) == (pytest.approx(bpsk, abs=0.05), 0)
    assert sixteen["loss_low"] < gap < sixteen["loss_high"] < gap + 0.2
    assert (beyond["ebn0_db_float"], "does not fall" in beyond["reason"]) == (None, True)


def test_the_stored_experiment_gives_the_same_combinations(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(
        'modulator = "bpsk"\nchannel = "awgn"\ncode = { name = "rsc", k = 16 }\nsweep.ebn0_db = 1\n'
        '[vary]\ncode.formats.llr = ["s4/1", "s9/4"]\n"code.k" = { from = 8, to = 24, step = 8 }'
    )
    first = hwmodel.load_experiment(file, ["code.feedback=13"], ["code.feedforward=15,17"])
    again = hwmodel.load_experiment(json.loads(json.dumps(first.to_dict())))
    tables = [[c.experiment.to_dict() for c in e.variation.combinations] for e in (first, again)]
    assert (len(tables[0]), tables[0]) == (12, tables[1])
    one = hwmodel.load_experiment(file, {LLR: "s5/1", "code.k": 9})
    assert (one.variation, one.notes[0]) == (None, f"{LLR} is set, so it does not vary.")


def test_other_commands_take_one_combination(stored):
    result, folder = stored
    assert hwmodel.Result.load(folder).to_dict() == json.loads(json.dumps(result.to_dict()))
    for attempt in (hwmodel.floor, lambda path: hwmodel.vectors_from_run(path, "turbo-decoder")):
        with pytest.raises(InputError, match=r"such as combinations/code\.formats\.llr=s3_0"):
            attempt(folder)
    with pytest.raises(InputError, match="Take one combination"):
        result.loss(0.1, against="float")
    assert hwmodel.floor(folder / result.losses()[0]["folder"], frames=0).points[0]["fixed_only"]
    for job in (hwmodel.signoff, hwmodel.tune, hwmodel.ranges, hwmodel.exit_chart):
        with pytest.raises(InputError, match=f"Choose one combination with --set {LLR}=VALUE"):
            job(result.experiment)
    comparison = hwmodel.compare([folder], target=0.1, arithmetic=["fixed"])
    assert [gap["db"] < 0 for gap in comparison.gaps.values()] == [True, True]
    assert [*comparison.labels.values()][1] == f"{LLR} = s4/1"


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: d["points"][0].update(combination=3),
        lambda d: d["varied"].pop("target"),
        lambda d: d["varied"]["combinations"][1].update(values=7),
    ],
)
def test_a_damaged_varied_result_is_refused(stored, edit, tmp_path):
    document = json.loads((stored[1] / "result.json").read_text())
    edit(document)
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        hwmodel.Result.load(tmp_path)


def test_the_command_prints_one_table_from_two_workers(stored, tmp_path):
    (tmp_path / "e.toml").write_text(
        'arithmetic = ["float", "fixed"]\nmodulator = "bpsk"\nchannel = "awgn"\n'
        'code = { name = "lte-turbo", k = 40 }\nsweep.ebn0_db = [1, 2, 3]\nsignoff.target = 0.1\n'
        "stop = { frame_errors = 40, max_frames = 9000 }"
    )
    options = "--vary", f"{LLR}=s3/0,s4/1,s7/3", "--out=o", "--workers=2"
    lines = command("run", "e.toml", *options, cwd=tmp_path).stdout.splitlines()
    assert lines[0].split()[:4] == [LLR, "float", "fixed", "loss"]
    with (tmp_path / "o" / "losses.csv").open() as file:
        losses = [float(row["loss_db"]) for row in csv.DictReader(file)]
    assert losses == [row["loss_db"] for row in stored[0].losses()]
    assert [line.split()[3] for line in lines[1:4]] == [f"{db:z.3f}" for db in losses]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (
            ["seed={from=1,to=200,step=1}", "code.iterations=1,2"],
            "400 combinations .* limit of 256",
        ),
        (["seed={from=1,to=1e9,step=1}"], "at most 1000"),
        (["code.k=40,41"], r"with code\.k = 41: code\.k"),
        (["code.kk=40,48"], "Did you mean 'k'"),
        (["arithmetic=float,fixed"], "arithmetic cannot vary"),
        (["code.k=40,,48"], "empty value"),
        (["code.k"], "as in --vary code.k=40,48"),
        (["code.k=[]"], "has no values"),
        (["code.k=40", "code.K=48"], "given twice"),
        (["code.scaling=[0.5,0.75"], "Close every bracket"),
        (["code.iterations=1,2", "code.window=8,16"], "both set and varied"),
        (["code=rsc,uncoded"], "would undo what is set"),
    ],
)
def test_bad_input_is_named(vary, message):
    with pytest.raises(InputError, match=message):
        hwmodel.load_experiment(TABLES, {"code.window": 8}, vary)


WORDS = st.text("ab/_-., A[]'", max_size=4)


@settings(max_examples=100)
@given(st.lists(WORDS | st.integers() | st.lists(WORDS, max_size=2), min_size=2, max_size=4))
def test_any_values_are_read_back_and_get_folders_of_their_own(values):
    assert parse_lists(["a.b=" + ", ".join(map(json.dumps, values))]) == {"a.b": values}
    folders = {folder_of({"a.b": value}).lower() for value in values}
    assert len(folders) == len({*map(json.dumps, values)})
    assert all(folder.count("/") == 1 for folder in folders)
