"""Kills, full disks and real Dask processes. Everything listens on loopback."""

import contextlib
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import hwmodel
from decoder_files import decoder_file
from helpers import ROOT, experiment, sample
from hwmodel import InputError
from hwmodel.files import folder
from hwmodel.sim import batch, clusters, runner, worker
from hwmodel.sim.tables import Cluster
from pools import Shuffling

TABLES = experiment(
    arithmetic=["float", "fixed"],
    sweep={"ebn0_db": [1, 3, 4.5]},
    stop={"frame_errors": 400, "max_frames": 150_000},
)


@pytest.fixture(scope="module")
def alone():
    return hwmodel.run(TABLES, workers=1)


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


KILLED = """
import json, os, random, signal, sys, threading, hwmodel
from hwmodel.sim import runner
tables, out, kills = json.loads(sys.argv[1]), sys.argv[2], int(sys.argv[3])
runner._SAVE_SECONDS = 0  # Most of the time goes on storing, so most kills come in mid-write.
hwmodel.run(tables, overrides={"stop.max_frames": 1}, workers=1).figure()
for kill in range(kills):
    if (child := os.fork()) == 0:
        delay = random.Random(kill).uniform(0, 0.08)
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()
        hwmodel.run(tables, out=out, workers=1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


def test_a_run_that_is_killed_20_times_counts_the_same(alone, tmp_path):
    arguments = [sys.executable, "-c", KILLED, json.dumps(TABLES), tmp_path, "20"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert done.stdout.split() == [str(-signal.SIGKILL)] * 20
    assert hwmodel.run(TABLES, out=tmp_path, workers=2) == alone
    assert not list(tmp_path.glob("*.partial"))


def test_a_full_disk_is_named_and_keeps_what_was_stored(alone, tmp_path, monkeypatch):
    before = hwmodel.run(TABLES, overrides={"stop.max_frames": 500}, out=tmp_path, workers=1)
    write = folder.write_whole

    def full(path, content):
        if len(content) > 1000:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "write_whole", full)
        with pytest.raises(InputError, match=r"No space left.*stored before is kept"):
            hwmodel.run(TABLES, overrides={"stop.max_frames": 900}, out=tmp_path, workers=1)
    assert hwmodel.Result.load(tmp_path) == before
    more = hwmodel.run(TABLES, overrides={"sweep.ebn0_db": 1}, out=tmp_path, workers=1)
    assert more.points[0] == alone.points[0]


@pytest.mark.parametrize("seed", sample(range(8), 4))
def test_the_order_in_which_tasks_end_never_shows(seed):
    tables = hwmodel.load_experiment(TABLES, {"sweep.ebn0_db": [0, 2, 3], "arithmetic": "fixed"})
    pool = Shuffling(seed)
    (result,) = runner.run_together([runner.ResultBuilder(tables, None)], pool, None)
    assert result == hwmodel.run(tables, workers=1)
    assert 1 < pool.most <= pool.room


@contextlib.contextmanager
def dask(*arguments, **options):
    common = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *map(str, arguments), *common]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with dask("scheduler", "--port=0", "--scheduler-file", file):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def dask_worker(address, **options):
    return dask("worker", address, "--nthreads=2", "--no-nanny", **options)


def test_a_real_cluster_counts_the_same_when_a_worker_is_killed(alone, scheduler, tmp_path):
    import distributed

    with (
        dask_worker(scheduler, cwd=tmp_path) as doomed,
        dask_worker(scheduler, cwd=tmp_path),
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        client.wait_for_workers(2)

        def progress(label, share):
            if share > 0.5 and all(client.processing().values()):
                doomed.kill()

        assert hwmodel.run(TABLES, scheduler=scheduler, progress=progress) == alone
        assert doomed.poll() == -signal.SIGKILL
        varied = {"overrides": "sweep.down_to=0.1", "vary": "code.iterations=1,2"}
        assert hwmodel.run(experiment(), scheduler=scheduler, **varied) == hwmodel.run(
            experiment(), workers=1, **varied
        )
        bpsk = experiment(code="uncoded", signoff={"metric": "ber", "target": 0.1})
        bpsk["signoff"]["floor_frames"] = 200
        bpsk["tune"] = {"only": "llr", "errors": 100}
        there = hwmodel.tune(bpsk, 0.5, scheduler=scheduler)
        assert there.to_dict() == hwmodel.tune(bpsk, 0.5, workers=1).to_dict()


@pytest.mark.slow
def test_a_design_travels_to_workers_that_cannot_read_its_files(scheduler, tmp_path, verilator):
    tables = experiment(arithmetic=["fixed"], stop={"frame_errors": 30, "max_frames": 300})
    looped = hwmodel.load_experiment(tables).with_dut(decoder_file(tmp_path / "design", tables))
    shutil.rmtree(tmp_path / "design")
    with dask_worker(scheduler, cwd=tmp_path):
        result = hwmodel.run(looped, scheduler=scheduler)
    assert result.curve("rtl")[0]["frame_errors"] == 30
    assert [p["counts"] for p in result.curve("rtl")] == [
        p["counts"] for p in result.curve("fixed")
    ]


def test_a_worker_with_other_source_code_is_refused(scheduler, tmp_path):
    shutil.copytree(ROOT / "plugins/hwmodel_plugins", tmp_path / "hwmodel_plugins")
    (tmp_path / "hwmodel_plugins/more.py").write_text("")
    with (
        dask_worker(scheduler, env={**os.environ, "PYTHONPATH": str(tmp_path)}),
        pytest.raises(InputError, match=r"worker .* is refused.*hwmodel_plugins has source code"),
    ):
        hwmodel.run(TABLES, scheduler=scheduler, out=tmp_path / "out")
    assert not (tmp_path / "out/result.json").exists()


def test_a_worker_with_another_library_is_refused():
    job = worker.Job.of(hwmodel.load_experiment(TABLES))
    other = job._replace(versions=(("numpy", "1.0"), *job.versions[1:]))
    with pytest.raises(InputError, match=r"numpy has \d.*, not 1.0"):
        worker.simulate(worker.Task((other,), "float", 1.0, 0, 8, (9,)))


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="cannot reach the scheduler 'nonsense://"):
        hwmodel.run(TABLES, scheduler="nonsense://127.0.0.1:1")
    with pytest.raises(InputError, match="not both"):
        hwmodel.run(TABLES, scheduler="tcp://127.0.0.1:1", workers=2)


CLUSTER = {"cores": 4, "memory": "8GB", "walltime": "02:30", "queue": "long", "account": "radio"}
DIRECTIVES = {
    "slurm": [
        "#SBATCH -p long",
        "#SBATCH -A radio",
        "#SBATCH --cpus-per-task=4",
        "#SBATCH -t 02:30",
    ],
    "lsf": ["#BSUB -q long", '#BSUB -P "radio"', "#BSUB -n 4", "#BSUB -W 02:30"],
    "sge": ["#$ -q long", "#$ -P radio", "#$ -l h_rt=02:30"],
    "pbs": ["#PBS -q long", "#PBS -A radio", "#PBS -l walltime=02:30"],
}


@pytest.mark.parametrize("system", DIRECTIVES)
def test_each_batch_system_gets_its_job_script(system, tmp_path):
    table = Cluster(system=system, host="127.0.0.1", directives=["--mine=1"], **CLUSTER)
    with batch.batch_cluster(table, str(tmp_path)) as cluster:
        script = cluster.job_script()
    lines = script.splitlines()
    assert {*DIRECTIVES[system], f"{DIRECTIVES[system][0].split()[0]} --mine=1"} <= set(lines)
    (start,) = (line for line in lines if "dask_worker" in line)
    assert start.startswith(sys.executable)
    assert all(word in start for word in (" tls://127.0.0.1:", "--nworkers 4", "--nthreads 1"))
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize("key", ["queue", "account", "walltime", "memory", "host", "directives"])
def test_text_in_the_cluster_table_cannot_become_a_command(key):
    text = "1\ntouch x" if key != "directives" else ["-q a\ntouch x"]
    with pytest.raises(InputError, match=f"cluster.{key}"):
        hwmodel.load_experiment(TABLES | {"cluster": {"system": "slurm", key: text}})
