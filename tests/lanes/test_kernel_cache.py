"""A compiled kernel is never stale, and the cache does not grow without bound."""

import json
import os
import subprocess
import sys
import time

import pytest

from hwmodel import storage
from hwmodel.files import cached

# Each kernel gives x plus the number in `step.txt`, or in the module `constants`.
KERNELS = """
import dataclasses, functools, pathlib
import numpy as np
from hwmodel import lanes
import constants
from constants import STEP

@functools.cache
def read():
    return int(pathlib.Path("step.txt").read_text())

TABLE = np.r_[np.zeros(5000, int), read(), np.zeros(5000, int)]

@lanes.kernel
def imported(x):
    return x + STEP

@lanes.kernel
def attribute(x):
    return x + constants.STEP

@lanes.part
def entry(i):
    return TABLE[i]

@lanes.kernel
def table(x):
    return x + entry(5000)

@lanes.unrolled
def plus(x):
    return x + read()

@lanes.kernel
def unrolled(x):
    return plus(x)

@dataclasses.dataclass(frozen=True)
class Kind(lanes.Static):
    @property
    def step(self):
        return read()

@lanes.kernel
def static(kind, x):
    return x + kind.step

def pick(kind):
    step = read()
    return lambda kind, x: x + step

choice = lanes.chosen(pick)

@lanes.kernel
def chosen(kind, x):
    return choice(kind, x)

@lanes.kernel
def late(x):
    return x + LATE

LATE = read()
"""
OVERLOADED = """
from numba.extending import overload
from hwmodel import lanes
from kernels import read

def plus(x): ...

@overload(plus)
def _(x):
    step = read()
    return lambda x: x + step

@lanes.kernel
def total(x):
    return plus(x)
"""
CALLS = """
import json, kernels as k, overloaded
calls = [(f, ()) for f in (k.imported, k.attribute, k.table, k.unrolled, k.late)]
calls += [(k.static, (k.Kind(),)), (k.chosen, (k.lanes.Lanes.of("int8"),)), (overloaded.total, ())]
print(json.dumps([(f(*more, 100), len(f.stats.cache_misses)) for f, more in calls]))
"""


def run(folder, script, step):
    (folder / "kernels.py").write_text(KERNELS)
    (folder / "overloaded.py").write_text(OVERLOADED)
    (folder / "step.txt").write_text(str(step))
    environment = {**os.environ, "HWMODEL_CACHE": str(folder / "cache")}
    arguments = [sys.executable, "-B", "-c", script]
    return json.loads(subprocess.check_output(arguments, cwd=folder, env=environment))


def test_a_kernel_follows_its_constants_and_tables(tmp_path):
    (tmp_path / "constants.py").write_text("STEP = 1")
    assert run(tmp_path, CALLS, 1) == [[101, 1]] * 8
    (tmp_path / "constants.py").write_text("STEP = 1  # A comment.")
    assert run(tmp_path, CALLS, 1) == [[101, 0]] * 7 + [[101, 1]]
    assert [value for value, _ in run(tmp_path, CALLS, 2)] == [101, 101] + [102] * 6
    (tmp_path / "constants.py").write_text("STEP = 2")
    assert [value for value, _ in run(tmp_path, CALLS, 2)] == [102] * 8


@pytest.mark.slow
def test_a_part_that_was_compiled_with_an_older_value_is_not_stored(tmp_path):
    (tmp_path / "constants.py").write_text("STEP = 1")
    change = "k.TABLE = k.TABLE + 5; print(k.table(1.0))"
    assert run(tmp_path, f"import kernels as k; k.table(1); {change}", 1) == 2
    assert run(tmp_path, f"import kernels as k; {change}", 1) == 7


@pytest.fixture
def small_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HWMODEL_CACHE", str(tmp_path))
    monkeypatch.setattr(storage, "CACHE_LIMITS", dict.fromkeys(storage.CACHE_LIMITS, 45_000))


@pytest.mark.usefixtures("small_cache")
@pytest.mark.parametrize(
    ("name", "hours", "left"),
    [("kernels", 0, "ade"), ("headers", 2, "ade"), ("builds", 0, "abcde")],
)
def test_the_longest_unused_entries_go_unless_a_job_may_need_them(name, hours, left):
    folder = storage.cache_folder(name)
    for age, entry in zip(range(5, 0, -1), "abcde", strict=True):
        file = folder / entry / "file" if name == "headers" else folder / entry
        storage.write_whole(file, bytes(10_000 if name == "headers" else 14_000))
        os.utime(folder / entry, (0, time.time() - 3600 * hours - age))
    storage.mark_used(folder / "a")
    storage.prune_cache(folder / "e")
    assert "".join(sorted(entry.name for entry in folder.iterdir())) == left


@pytest.mark.usefixtures("small_cache")
def test_tables_stay_within_their_limit():
    for number in range(20):
        assert cached(number, (), lambda: "x" * 9000) == "x" * 9000
    assert sum(f.stat().st_size for f in storage.cache_folder("tables").iterdir()) <= 45_000


def test_storing_a_kernel_prunes_the_others(tmp_path):
    (tmp_path / "constants.py").write_text("STEP = 1")
    storage.write_whole(old := tmp_path / "cache/kernels/old.bin", b"")
    os.truncate(old, 1 << 30)
    assert run(tmp_path, "import kernels as k; print(k.late(1))", 1) == 2
    assert not old.exists()
    assert any(old.parent.iterdir())
