"""Plugins of a script, a notebook or a file."""

import json
import subprocess
import sys

import pytest

import hwmodel
from helpers import experiment
from hwmodel.sim.serialisation import code_digest

pytestmark = pytest.mark.usefixtures("registry")

PLUGIN = '''
import numpy as np
import hwmodel
from hwmodel import lanes

COPIES = 2

@lanes.unrolled
def total(kind, panel, row, column):
    return sum(lanes.load_at(kind, panel, row + i, column) for i in range(COPIES))

@lanes.kernel
def add(kind, panel, sums):
    for row in range(len(sums)):
        for column in range(0, panel.shape[1], kind.count):
            lanes.store_at(sums, row, column, total(kind, panel, COPIES * row, column))

class Size(hwmodel.Params):
    k: int = 50
    """Bits."""

@hwmodel.register("twice")
class Twice(hwmodel.Code):
    parameters = Size

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.k, self.n = params.k, COPIES * params.k

    def encode(self, bits):
        return np.repeat(bits, COPIES, axis=-1)

    def decode(self, llr, **_):
        kind = lanes.Lanes.of("float32")
        panel = lanes.to_panel(llr.astype(np.float32), kind)
        sums = np.empty((self.k, panel.shape[1]), np.float32)
        add(kind, panel, sums)
        return hwmodel.Decoded(lanes.from_panel(sums, len(llr)))
'''
TABLES = experiment(
    code="twice", sweep={"ebn0_db": 0}, stop={"frame_errors": 10**6, "max_frames": 4000}
)


def test_a_script_s_class_and_kernel_run_in_workers(tmp_path):
    script = PLUGIN + f"print(hwmodel.run({TABLES}, workers=2).points[0]['ber'])"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(0.0786, rel=0.03)


def digest_of(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return code_digest(names["Twice"])


def test_only_what_a_script_s_class_uses_counts_for_resuming():
    first = digest_of(PLUGIN)
    assert digest_of(f"\n\nERRORS = 5\n{PLUGIN}\nprint(ERRORS)") == first
    for old, new in [("COPIES = 2", "COPIES = 3"), ("row + i", "row - i"), ("axis=-1", "axis=1")]:
        assert digest_of(PLUGIN.replace(old, new)) != first


def test_an_experiment_s_file_travels_and_stops_a_resume_once_changed(tmp_path):
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    (folder / "my plugins.py").write_bytes(PLUGIN.replace("\n", "\r\n").encode("utf-8-sig"))
    file = folder / "mine.toml"
    lines = 'plugins = "my plugins.py"', 'code = "rsc"', 'modulator = "bpsk"', 'channel = "awgn"'
    file.write_text("\n".join([*lines, "sweep.ebn0_db = 0", "stop.frame_errors = 4000"]))
    options = {"overrides": ["code.name=twice"], "out": tmp_path / "out"}
    result = hwmodel.run(file, workers=2, **options)
    assert result.points[0]["ber"] == pytest.approx(0.0786, rel=0.03)
    (folder / "my plugins.py").write_text(PLUGIN.replace("COPIES = 2", "COPIES = 3"))
    with pytest.raises(hwmodel.InputError, match=r"my plugins\.py"):
        hwmodel.run(file, workers=1, **options)
    # One that only uses what another has loaded names the file itself.
    assert hwmodel.load_experiment(TABLES).to_dict()["plugins"] == [str(folder / "my plugins.py")]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["import absent_module"], r"0\.py, line 1 cannot be imported: ModuleNotFoundError"),
        (["def broken(:"], "SyntaxError"),
        (["raise SystemExit(0)"], "SystemExit"),
        (["x = 1"], "it has no plugin"),
        ([PLUGIN, PLUGIN + "\n"], r"1\.py:Twice\) has the same name as .*0\.py:Twice"),
        ([PLUGIN.replace("def encode", "def other")], "must define encode"),
        ([PLUGIN.replace('"twice"', '"Two words"')], "small letters"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, texts, cause):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.py").write_text(text)
    with pytest.raises(hwmodel.InputError, match=cause):
        hwmodel.load_experiment(TABLES | {"plugins": [*map(str, sorted(tmp_path.iterdir()))]})


def test_a_local_plugin_does_not_hide_an_installed_one():
    hwmodel.register("awgn")(type("Mine", (hwmodel.plugin_class("channel", "awgn"),), {}))
    with pytest.raises(hwmodel.InputError, match=r"Mine\) has the same name as hwmodel_plugins"):
        hwmodel.create("channel", "awgn")


def test_a_class_that_cannot_travel_still_runs_here():
    @hwmodel.register("stuck")
    class Stuck(hwmodel.plugin_class("channel", "awgn")):
        __module__ = "__main__"
        lines = (line for line in json.dumps({}))

    tables = experiment(channel="stuck", code="uncoded")
    assert hwmodel.run(tables, workers=1).complete
    with pytest.raises(hwmodel.InputError, match="cannot be sent to a worker"):
        hwmodel.run(tables, workers=2)
