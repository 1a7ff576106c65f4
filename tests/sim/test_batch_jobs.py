"""Jobs of a stand-in for Slurm, whose workers are real and listen on loopback."""

import os
import signal
import subprocess
import sys

import distributed
import pytest

import hwmodel
from helpers import experiment
from hwmodel import InputError, MissingToolError
from hwmodel.sim import batch, clusters
from hwmodel.sim.tables import Cluster

TABLES = experiment(stop={"frame_errors": 10**6, "max_frames": 150_000}, sweep={"ebn0_db": 3})
CLUSTER = {"system": "SLURM", "host": "127.0.0.1"}
SBATCH = """#!/bin/bash
cd "$(dirname "$0")"
test -e refuse && echo 'no such queue' >&2 && exit 1
sed '/dask_worker/s/$/ --host 127.0.0.1/' "$1" | sed -f edits > "job$$"
setsid bash "job$$" >/dev/null 2>&1 </dev/null &
echo $! >> submitted
echo "Submitted batch job $!"
"""
SCANCEL = """#!/bin/bash
echo "$1" >> "$(dirname "$0")/cancelled"
kill -KILL -- "-$1"
"""


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Each job is a process group. `edits` is a sed script for the jobs' scripts."""
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL, "edits": ""}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(batch, "RESTART_SECONDS", 1)
    return tmp_path


def jobs(slurm, state):
    return [int(job) for job in (slurm / state).read_text().split()]


def test_a_job_of_two_cores_that_is_killed_at_its_wall_time_is_replaced(slurm, caplog):
    killed = []

    def progress(label, share):
        if not killed:
            killed.extend(jobs(slurm, "submitted"))
            os.killpg(killed[0], signal.SIGKILL)

    result = hwmodel.run(TABLES | {"cluster": CLUSTER | {"cores": 2}}, progress=progress)
    assert result.points == hwmodel.run(TABLES, workers=1).points
    assert jobs(slurm, "cancelled") == jobs(slurm, "submitted")
    assert len(jobs(slurm, "submitted")) == 2
    assert f"job {killed[0]} has ended" in caplog.text


@pytest.mark.parametrize("command", ["false", "sleep 600"])
def test_jobs_that_bring_no_worker_stop_the_run(slurm, monkeypatch, command):
    monkeypatch.setattr(batch, "START_SECONDS", 600 if command == "false" else 0)
    (slurm / "edits").write_text(f"s/.*dask_worker.*/{command}/")
    with pytest.raises(MissingToolError, match=r"job \d+ brought no worker"):
        hwmodel.run(TABLES | {"cluster": CLUSTER})
    assert len(jobs(slurm, "cancelled")) == len(jobs(slurm, "submitted")) == batch.ATTEMPTS


def test_a_refusal_and_a_missing_command_are_named(slurm, monkeypatch):
    (slurm / "refuse").touch()
    with pytest.raises(InputError, match=r"(?s)slurm refused the job.*no such queue"):
        hwmodel.run(TABLES | {"cluster": CLUSTER | {"jobs": 5}})
    monkeypatch.setenv("PATH", str(slurm / "empty"))
    with pytest.raises(MissingToolError, match="needs sbatch"):
        hwmodel.run(TABLES | {"cluster": CLUSTER})


def test_ctrl_c_cancels_the_jobs_and_is_no_pass(slurm):
    (slurm / "edits").write_text("s/.*dask_worker.*/sleep 600/")
    changes = [
        "code.name=uncoded",
        "arithmetic=float",
        "cluster.system=slurm",
        "cluster.host=127.0.0.1",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "hwmodel", "run", "lte-turbo", *(f"--set={c}" for c in changes)],
        cwd=slurm,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("waiting for the first worker" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)
    assert process.returncode == 130
    assert jobs(slurm, "cancelled") == jobs(slurm, "submitted")


def test_a_wait_is_not_silent_and_a_scheduler_that_stops_answering_is_lost(monkeypatch, caplog):
    monkeypatch.setattr(clusters, "QUIET_SECONDS", 0.5)
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, **places) as empty,
        clusters.cluster_pool(empty.scheduler_address, None) as pool,
    ):
        assert pool.finished() == []
        assert "0 workers are connected" in caplog.text
        monkeypatch.setattr(clusters, "ANSWER_SECONDS", 0.2)
        empty.scheduler.handlers["ncores"] = lambda **_: empty.scheduler.finished()
        with pytest.raises(MissingToolError, match="the cluster failed"):
            pool.finished()


@pytest.mark.parametrize(
    ("system", "given", "line"),
    [
        ("slurm", "1-02:30:00", "#SBATCH -t 1-02:30:00"),
        ("lsf", "04:00:00", "#BSUB -W 04:00"),
        ("lsf", "00:59:01", "#BSUB -W 01:00"),
        ("lsf", "2-12", "#BSUB -W 60:00"),
        ("sge", "1-02:30", "#$ -l h_rt=26:30:00"),
        ("pbs", "1-00:00:05", "#PBS -l walltime=24:00:05"),
        ("pbs", "04:00:00", "#PBS -l walltime=04:00:00"),
    ],
)
def test_a_wall_time_has_its_system_s_form_and_workers_no_dashboard(system, given, line, tmp_path):
    table = Cluster(system=system, host="127.0.0.1", walltime=given, tls=False)
    with batch.batch_cluster(table, str(tmp_path)) as cluster:
        script = cluster.job_script()
    assert line in script.splitlines()
    assert "--no-dashboard --dashboard-address 127.0.0.1:0" in script
