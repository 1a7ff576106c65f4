"""Processes share the work of compiling, and a terminal is told of it."""

import gc
import io
import os
import subprocess
import sys
from concurrent.futures import Future

import filelock
import numpy as np
import pytest

import hwmodel
from hwmodel import kernels
from hwmodel import lanes as ln
from hwmodel.kernels.turbo import iteration
from hwmodel.lanes import turns
from hwmodel.sim import dispatch, executors, runner
from hwmodel.sim.result import ResultBuilder

KERNEL = """
from hwmodel import lanes

@lanes.kernel
def twice(x):
    return 2 * x
"""
# Both have imported all that they need when the test lets them go.
CALL = """
from doubling import twice
print(flush=True)
input()
print(twice(21), len(twice.stats.cache_misses))
"""


def test_of_two_processes_that_need_a_kernel_at_once_one_compiles_it(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    options["env"] = {**os.environ, "HWMODEL_CACHE": str(tmp_path / "cache")}
    processes = [subprocess.Popen([sys.executable, "-c", CALL], **options) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert sorted(p.communicate(timeout=120)[0] for p in processes) == ["42 0\n", "42 1\n"]
    assert [file.suffix for file in (tmp_path / "cache" / "kernels").iterdir()] == [".bin"]


class Owner:
    calls = 0

    def prepare(self):
        self.calls += 1


def test_what_is_expected_is_compiled_once_and_only_while_waiting(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE_SECONDS", 0.01)
    owner, calls = Owner(), []
    ln.expect(owner.prepare)
    for is_held in (False, True, True):
        other = filelock.FileLock(tmp_path / ("code.lock" if is_held else "other.lock"))
        # The other process never ends its turn, and this one goes on all the same.
        with other, turns.turn(tmp_path / "code.bin"):
            calls.append(owner.calls)
    assert calls == [0, 1, 1]


def test_a_decoder_expects_the_very_kernel_that_it_runs(monkeypatch):
    decoder, asked = kernels.Decoder(kernels.Wiring.lte(40), kernels.DecoderOptions()), []
    prepare = turns._expected[0]()
    monkeypatch.setattr(iteration.iterate, "compile", lambda kinds: asked.append(kinds) or print)
    prepare()
    kernels.Decoder(decoder.wiring, decoder.options).decode(np.ones(132))
    assert len(asked) == 2
    assert asked[0] == asked[1]


def test_a_run_compiles_its_first_decoder_while_its_workers_start(monkeypatch):
    class Starting(executors._Inline):
        is_starting = True

        def finished(self):
            self.is_starting = False
            return super().finished()

    windows, changes = [], {"code.k": 104, "sweep.ebn0_db": [1, 2], "stop.max_frames": 1}

    def note(decoder):
        windows.append(decoder.options.window)

    monkeypatch.setattr(kernels.Decoder, "_compile", note)
    experiment = hwmodel.load_experiment("lte-turbo", changes | {"arithmetic": ["ideal", "float"]})
    runner.run_together([ResultBuilder(experiment, None)], Starting(), None)
    assert windows == [None]


class Executor:
    """Counts the tasks that workers would get, and runs them at once."""

    tasks = 0

    def submit(self, work, task):
        self.tasks += 1
        future = Future()
        future.set_result(work(task))
        return future


@pytest.mark.parametrize("odd_one", [None, "warm cache", "own plugin", "workers given", "long run"])
def test_a_first_run_begins_in_its_own_process(odd_one, tmp_path, monkeypatch):
    def compile_decoder(decoder):
        if odd_one != "warm cache":
            with turns.turn(tmp_path / "code.bin"):
                pass

    changes = {"code.k": 104, "arithmetic": "float", "sweep.ebn0_db": [1, 2], "stop.max_frames": 99}
    experiment, executor = hwmodel.load_experiment("lte-turbo", changes), Executor()
    monkeypatch.setattr(kernels.Decoder, "_compile", compile_decoder)
    monkeypatch.setattr(dispatch, "_is_built_in", lambda _: odd_one != "own plugin")
    pool = executors._Processes(executor, 2, is_default=odd_one != "workers given")
    pool.task_seconds = 1e-9 if odd_one == "long run" else 1e9
    (result,) = runner.run_together([ResultBuilder(experiment, None)], pool, None)
    assert executor.tasks == {None: 0, "long run": 1}.get(odd_one, 2)
    assert result.points == hwmodel.run(experiment, workers=1).points


def test_a_cache_that_cannot_hold_a_lock_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    with turns.turn(tmp_path / "file" / "code.bin"):
        assert (tmp_path / "file").is_file()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_what_compiles(is_terminal, monkeypatch):
    stream, step = io.StringIO(), 1
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)

    @ln.kernel
    def more(lanes):
        return lanes.count + step

    assert [more(ln.Lanes("int8", 4)) for _ in range(2)] == [5, 5]
    assert stream.getvalue().count("more for 4 lanes of int8\n") == is_terminal
    assert gc.isenabled()
