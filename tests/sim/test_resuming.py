"""A run resumes exactly when its results would be the same."""

import dataclasses
import importlib
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
from helpers import ROOT, command, experiment
from hwmodel import InputError
from hwmodel.files import OutputFolder
from hwmodel.sim import frames, worker
from hwmodel.storage import write_whole
from hwmodel_plugins.channels.awgn import Awgn
from hwmodel_plugins.links.harq.link import Harq
from hwmodel_plugins.links.point_to_point import PointToPoint
from released_runs import RUNS, TUNED, released_folder

pytestmark = pytest.mark.usefixtures("registry")

MORE = {"stop.frame_errors": 30, "stop.max_frames": 12_000}


def run(tables, out=None, changes=()):
    return hwmodel.run(tables, overrides=changes, out=out, workers=1)


def rewrite(folder, edit):
    """Change a stored result as another release would have written it."""
    document = json.loads((folder / "result.json").read_text())
    edit(document)
    OutputFolder(folder).write({"result.json": json.dumps(document).encode()})


@pytest.fixture
def starts(monkeypatch):
    """The first frame of each task."""
    firsts = []
    monkeypatch.setattr(
        "hwmodel.sim.runner.simulate",
        lambda task: firsts.append(task.start) or worker.simulate(task),
    )
    return firsts


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_resumes_with_the_counts_of_an_unbroken_one(name, tmp_path, starts):
    resumed = run(RUNS[name], released_folder(name, tmp_path), MORE)
    assert min(starts) > 0
    assert resumed.points == run(RUNS[name], None, MORE).points


def test_a_comment_in_hwmodel_does_not_stop_a_resume(tmp_path):
    shutil.copytree(ROOT / "hwmodel", tmp_path / "edited" / "hwmodel")
    with (tmp_path / "edited/hwmodel/sim/runner.py").open("a") as source:
        source.write("# A comment.\n")
    changes = ["code.name=uncoded", "code.k=40", "arithmetic=float", "sweep.ebn0_db=0"]
    run("lte-turbo", tmp_path / "out", [*changes, "stop.frame_errors=5"])
    done = command(
        *("run", "lte-turbo", "--out=out", "--workers=1", "--json"),
        *(f"--set={change}" for change in changes),
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "edited")},
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["points"] == run("lte-turbo", None, changes).points


def add_noise(monkeypatch):
    transmit = Awgn.transmit

    def noisier(self, symbols, use):
        return transmit(self, symbols, dataclasses.replace(use, n0=1.01 * use.n0))

    monkeypatch.setattr(Awgn, "transmit", noisier)


@pytest.mark.parametrize("is_released", [True, False])
def test_a_built_in_plugin_that_gives_other_frames_is_refused(tmp_path, monkeypatch, is_released):
    folder = released_folder("turbo", tmp_path) if is_released else tmp_path
    before = hwmodel.Result.load(folder) if is_released else run(RUNS["turbo"], folder)
    add_noise(monkeypatch)
    with pytest.raises(InputError, match=r"at float, ebn0_db = 1, .* and now has"):
        run(RUNS["turbo"], folder, MORE)
    assert hwmodel.Result.load(folder) == before


def with_counts(monkeypatch, link, counts):
    simulate = link.simulate

    def counting(self, batch):
        outcome = simulate(self, batch)
        return dataclasses.replace(outcome, counts={**outcome.counts, **counts(outcome)})

    monkeypatch.setattr(link, "simulate", counting)


@pytest.mark.parametrize("is_released", [True, False])
def test_a_change_that_fails_no_frame_is_refused(tmp_path, monkeypatch, is_released):
    folder = released_folder("harq", tmp_path)
    if not is_released:
        run(RUNS["harq"], folder := tmp_path / "new")
    with_counts(monkeypatch, Harq, lambda outcome: {"slots": outcome.counts["slots"] + 1})
    with pytest.raises(InputError, match="a sample had slots = "):
        run(RUNS["harq"], folder, MORE)


def test_a_new_parameter_strands_no_run_unless_it_is_set(tmp_path):
    def forget(document):
        del document["identity"]["code"]["early_stop"]
        del document["identity"]["code"]["formats"]["llr"]["rounding"]

    rewrite(folder := released_folder("turbo", tmp_path), forget)
    with pytest.raises(InputError, match=r"code\.early_stop was 'none' and is now 'crc'"):
        run(RUNS["turbo"], folder, {"code.early_stop": "crc"})
    resumed = run(RUNS["turbo"], folder, MORE | {"code.lane_type": "auto"})
    assert resumed.points == run(RUNS["turbo"], None, MORE).points


def test_a_new_counter_is_counted_again_or_left_out_but_never_partial(tmp_path, monkeypatch):
    with_counts(monkeypatch, PointToPoint, lambda outcome: {"odd": outcome.bit_errors % 2})
    unbroken = run(RUNS["turbo"], None, MORE)
    assert run(RUNS["turbo"], released_folder("turbo", tmp_path), MORE).points == unbroken.points
    monkeypatch.setattr("hwmodel.sim.result.SAMPLE_BATCHES", 0)
    resumed = run(RUNS["turbo"], released_folder("turbo", tmp_path / "long"), MORE)
    for point, whole in zip(resumed.table(), unbroken.table(), strict=True):
        assert point.items() < whole.items()
    assert not any("counts.odd" in point["counts"]["sums"] for point in resumed.points)
    assert "counts.odd" in resumed.warnings[-1]


def test_the_replay_is_a_sample(tmp_path, monkeypatch):
    tables = experiment(code={"name": "uncoded", "k": 1000}, sweep={"ebn0_db": 9})
    tables["stop"] = {"frame_errors": 10**6, "max_frames": 30_000}
    run(tables, tmp_path)
    sizes, columns_of = [], frames.columns_of
    monkeypatch.setattr(
        frames,
        "columns_of",
        lambda link, batch, _: sizes.append(len(batch.draws)) or columns_of(link, batch),
    )
    run(tables, tmp_path)
    assert 0 < sum(sizes) < 3000


CHANNEL = """
import numpy as np
import hwmodel
{imports}

@hwmodel.register("mine")
class Mine(hwmodel.Channel):
    def __init__(self, params, setup):
        super().__init__(params, setup)
        {built}

    def transmit(self, symbols, transmission):
        {sending}
        noise = transmission.draws.complex_normal("noise", symbols.shape[1], transmission.n0)
        return hwmodel.Reception(symbols + float({scale}) * noise, transmission.n0)
"""
TABLES = experiment(code={"name": "uncoded", "k": 100}, channel="mine", sweep={"ebn0_db": 4})
READ = "np.loadtxt(os.environ['TABLE'])"
# Each file holds 1.0, and the change to it is too small for any replay to see.
USES = {
    "a helper": ({"imports": "import helper", "scale": "helper.scale()"}, "helper.py"),
    "a helper's helper": ({"imports": "import outer", "scale": "outer.scale()"}, "helper.py"),
    "a late import": ({"sending": "import helper", "scale": "helper.scale()"}, "helper.py"),
    "an import by name": (
        {"imports": "import importlib", "scale": "importlib.import_module('helper').scale()"},
        "helper.py",
    ),
    "data read on import": ({"imports": f"import os; S = {READ}", "scale": "S"}, "table.txt"),
    "data read by a helper": ({"imports": "import loader", "scale": "loader.S"}, "table.txt"),
    "data read when built": (
        {"imports": "import os", "built": f"self.s = {READ}", "scale": "self.s"},
        "table.txt",
    ),
    "data read when run": ({"imports": "import os", "scale": READ}, "table.txt"),
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes a plugin beside some helpers. Each call of what it returns is like a new process."""
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "helper.py").write_text("def scale():\n    return 1.0\n")
    (folder / "outer.py").write_text("from helper import scale\n")
    (folder / "loader.py").write_text(f"import os\nimport numpy as np\nS = {READ}\n")
    (folder / "table.txt").write_text("1.0\n")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("mine", "helper", "outer", "loader", *hwmodel.interfaces.local._of_files):
            sys.modules.pop(name, None)
        hwmodel.interfaces.local.registered.clear()
        hwmodel.interfaces.local._of_files.clear()
        hwmodel.files.dependencies.reads._read.clear()
        worker._LINKS.clear()

    def start(form, place=folder, changes=(), **parts):
        forget()
        monkeypatch.syspath_prepend(place)
        monkeypatch.setenv("TABLE", str(place / "table.txt"))
        if not (file := place / "mine.py").exists():
            file.write_text(CHANNEL.format(**{"imports": "", "built": "", "sending": ""} | parts))
        if form == "script":
            exec(file.read_text(), {"__name__": "__main__"})
        elif form == "module":
            importlib.import_module("mine")
        return run(TABLES | ({"plugins": str(file)} if form == "file" else {}), out, changes)

    out = tmp_path / "out"
    monkeypatch.setattr("hwmodel.sim.result.ResultBuilder.save_figure", lambda self: None)
    yield start
    forget()


@pytest.mark.parametrize("form", ["script", "file", "module"])
@pytest.mark.parametrize("use", USES)
def test_all_that_a_plugin_imports_and_reads_counts(project, tmp_path, form, use):
    parts, name = USES[use]
    first = project(form, **parts)
    for source in (tmp_path / "project").glob("*.py"):
        source.write_text(f'"""Words."""\n# More words.\n{source.read_text()}')
    assert project(form) == first
    file = tmp_path / "project" / name
    file.write_text(file.read_text().replace("1.0", "1.000000001"))
    with pytest.raises(InputError, match=r"(helper|table\.txt|value of \S*S\b).* has changed"):
        project(form)


@pytest.mark.parametrize("form", ["script", "file", "module"])
def test_a_copy_of_a_project_is_judged_by_its_own_files(project, tmp_path, form):
    first = project(form, **USES["data read when built"][0])
    copy = shutil.copytree(tmp_path / "project", tmp_path / "copy")
    (copy / "table.txt").write_text("1.000000001")
    with pytest.raises(InputError, match=r"copy.table\.txt, which a plugin reads, has changed"):
        project(form, copy)
    moved = (tmp_path / "project").rename(tmp_path / "moved")
    assert project(form, moved).points == first.points


def test_what_no_digest_can_see_is_found_by_the_replay(project, monkeypatch):
    monkeypatch.setenv("SCALE", "1")
    project("script", imports="import os", scale="os.getenv('SCALE')")
    monkeypatch.setenv("SCALE", "1.1")
    with pytest.raises(InputError, match=r"frame \d+ had"):
        project("script")


def test_a_script_s_own_caches_and_counters_are_no_inputs(tmp_path):
    imports = "from unittest import mock\nSEEN, CALLS, SCALES, LOG = {}, 0, [1.0], mock.Mock"
    sending = "global CALLS; CALLS += 1; SEEN[CALLS] = LOG"
    script = {"__name__": "__main__"}
    exec(CHANNEL.format(imports=imports, built="", sending=sending, scale="SCALES[0]"), script)
    assert run(TABLES, tmp_path) == run(TABLES, tmp_path)
    script["SCALES"][0] += 1e-9
    with pytest.raises(InputError, match="the value of SCALES has changed"):
        run(TABLES, tmp_path)


@pytest.mark.slow
def test_an_installed_package_is_judged_by_its_data_and_its_libraries(tmp_path):
    site, name = tmp_path / "site-packages", "pathlib.Path(__file__).with_name('table.txt')"
    parts = {"imports": f"import pathlib, library\nS = np.loadtxt({name})", "scale": "S"}
    files = {
        "mine/__init__.py": CHANNEL.format(built="", sending="", **parts),
        "mine/table.txt": "1.0",
        "mine-1.dist-info/METADATA": "Name: mine\nVersion: 1",
        "mine-1.dist-info/top_level.txt": "mine",
        "mine-1.dist-info/entry_points.txt": "[hwmodel.channel]\nmine = mine:Mine",
        "library.py": "",
        "library-1.dist-info/METADATA": "Name: library\nVersion: 1.0",
        "library-1.dist-info/top_level.txt": "library",
    }
    script = f"import hwmodel; hwmodel.run({TABLES}, out='out', workers=1)"
    for version in ("1.0", "1.000000001"):
        for file, text in files.items():
            write_whole(site / file, text.replace("1.0", version).encode())
        environment = {**os.environ, "PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
        )
    assert b"table.txt, which a plugin reads, has changed" in done.stderr
    assert b"the code of library has changed" in done.stderr


def test_a_study_and_a_sign_off_resume_released_curves(tmp_path, starts):
    tables = RUNS["turbo"] | {"stop": {"frame_errors": 30, "max_frames": 12_000}}
    unbroken = run(tables).points
    starts.clear()
    released_folder("turbo", tmp_path / "curves")
    curve = {key: value for key, value in tables.items() if key != "arithmetic"}
    hwmodel.reproduce({"title": "A study", "curves": {"turbo": curve}}, out=tmp_path, workers=1)
    assert min(starts) > 0
    assert hwmodel.Result.load(tmp_path / "curves" / "turbo").points == unbroken
    out = released_folder("turbo", tmp_path)
    verdict = hwmodel.signoff(tables | {"signoff": {"blocks": []}}, out=out, workers=1)
    assert verdict.result.curve("float") + verdict.result.curve("fixed") == unbroken


def test_a_released_search_resumes_as_an_unbroken_one(tmp_path, starts):
    unbroken = hwmodel.tune(TUNED, workers=1).to_dict()
    tasks = len(starts)
    folder = released_folder("tune", tmp_path)
    assert hwmodel.tune(TUNED, out=folder, workers=1).to_dict() == unbroken
    # Version 1 stored intervals that were too narrow, so its trials ran again. Now they are kept.
    starts.clear()
    assert hwmodel.tune(TUNED, out=folder, workers=1).to_dict() == unbroken
    assert len(starts) < tasks / 2


def test_a_search_whose_frames_end_otherwise_is_refused(tmp_path, monkeypatch):
    hwmodel.tune(TUNED, out=tmp_path, workers=1)
    before = {file: file.read_bytes() for file in tmp_path.glob("[a-z]*.*")}
    add_noise(monkeypatch)
    with pytest.raises(InputError, match="holds counts that this run does not give"):
        hwmodel.tune(TUNED, out=tmp_path, workers=1)
    assert {file: file.read_bytes() for file in tmp_path.glob("[a-z]*.*")} == before


def test_a_file_that_a_plugin_writes_is_no_input(project, tmp_path):
    log = f"open({str(tmp_path / 'log')!r}"
    sending = f"{log}, 'a').write('x'); {log}).read()"
    assert project("script", sending=sending, scale="1") == project("script")


def test_a_worker_tells_what_it_has_read(tmp_path):
    (table := tmp_path / "table.txt").write_text("1.0")
    parts = {"imports": "", "built": "", "sending": "", "scale": f"np.loadtxt({str(table)!r})"}
    exec(CHANNEL.format(**parts), {"__name__": "__main__"})
    result = hwmodel.run(TABLES, out=tmp_path / "out", workers=2)
    assert str(table) in result.identity["reads"]
    table.unlink()
    with pytest.raises(InputError, match=r"table\.txt, which a plugin reads, is gone"):
        run(TABLES, tmp_path / "out")


def test_a_new_run_in_the_same_process_reads_the_new_data(tmp_path):
    (table := tmp_path / "table.txt").write_text("1.0")
    parts = {"imports": "", "sending": "", "built": f"self.s = np.loadtxt({str(table)!r})"}
    exec(CHANNEL.format(**parts, scale="self.s"), {"__name__": "__main__"})
    assert run(TABLES).points[0]["ber"] < 0.02
    table.write_text("3.0")
    assert run(TABLES).points[0]["ber"] > 0.2


def test_a_cached_table_follows_the_data_of_its_owner(tmp_path, monkeypatch):
    monkeypatch.setenv("HWMODEL_CACHE", str(tmp_path / "cache"))
    parts = {"imports": "", "sending": "", "built": f"self.s = np.loadtxt('{tmp_path}/t')"}
    exec(CHANNEL.format(**parts, scale="self.s"), {"__name__": "__main__"})
    tables = []
    for text in ("1", "22", "1"):
        (tmp_path / "t").write_text(text)
        channel = hwmodel.create("channel", "mine")
        tables.append(hwmodel.cached("table", [channel], channel.s.tolist))
    assert tables == [1, 22, 1]


def test_new_counts_leave_no_old_plot_or_verdict(tmp_path):
    tables = experiment(signoff={"blocks": []}, stop={"frame_errors": 5})
    run(tables, tmp_path)
    plot = (tmp_path / "result.svg").read_bytes()
    hwmodel.signoff(tables, overrides={"stop.frame_errors": 20}, out=tmp_path, workers=1)
    assert (tmp_path / "result.svg").read_bytes() != plot
    run(tables, tmp_path)
    assert (tmp_path / "signoff.json").exists()
    run(tables, tmp_path, {"stop.frame_errors": 30})
    assert not {"signoff.json", "report.html"} & {path.name for path in tmp_path.iterdir()}


def test_compare_names_a_damaged_key(tmp_path):
    folder = released_folder("turbo", tmp_path)
    rewrite(folder, lambda document: document["points"][1].update(fer="x"))
    done = command("compare", folder, cwd=tmp_path)
    assert done.returncode == 2
    assert "points[1].fer = 'x'" in done.stderr


@settings(max_examples=150)
@given(data=st.data())
def test_no_damage_to_a_result_gives_a_traceback(tmp_path_factory, data):
    document = json.loads((ROOT / "tests/released/turbo/result.json").read_text())
    table, key = document, data.draw(st.sampled_from([*document, *["points"] * 30]))
    while isinstance(table[key], dict | list) and table[key] and data.draw(st.integers(0, 4)):
        table = table[key]
        key = data.draw(st.sampled_from([*table] if isinstance(table, dict) else range(len(table))))
    table[key] = data.draw(st.sampled_from(["x", None, -1, 0, 2.5, 10**400, np.nan, [], {}, True]))
    if data.draw(st.booleans()):
        del table[key]
    (file := tmp_path_factory.getbasetemp() / "result.json").write_text(json.dumps(document))
    try:
        comparison = hwmodel.compare([file], target=0.05)
    except InputError:
        return
    assert json.dumps(comparison.to_dict(), allow_nan=False)
    assert hwmodel.Result.load(file).to_csv()
