import json
import os
import pty
import shutil
import subprocess
import sys
import zipfile

import pytest

from dut_files import SMALL_EXAMPLE, written
from helpers import BENCHES, ROOT, command

SMALL = ["--set=code.k=40", "--set=sweep.ebn0_db=[1]", "--workers=1"]


def test_help_imports_nothing_heavy_and_a_plugin_loads_only_when_asked_for():
    script = (
        "import sys, hwmodel.cli\n"
        "print([m for m in ('numpy', 'numba', 'pydantic') if m in sys.modules])\n"
        "hwmodel.create('channel', 'awgn')\n"
        "print([m for m in sys.modules if m.startswith('hwmodel_plugins.codes')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n[]\n"


def test_run_prints_what_it_stores_and_nothing_else(tmp_path):
    done = command("run", "lte-turbo", *SMALL, "--json", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    (stored,) = tmp_path.glob("hwmodel-out/lte-turbo-*/result.json")
    assert json.loads(done.stdout) == json.loads(stored.read_text())
    keys = {
        "arithmetic",
        "ebn0_db",
        "frames",
        "frame_errors",
        "bit_errors",
        "fer",
        "ber",
        "fer_interval",
    }
    assert [keys <= point.keys() for point in json.loads(done.stdout)["points"]] == [True] * 3
    other = command("run", "lte-turbo", *SMALL, "--set=sweep.ebn0_db=0", "--json", cwd=tmp_path)
    assert [point["ebn0_db"] for point in json.loads(other.stdout)["points"]] == [0] * 3
    swapped = command(
        "run", "lte-turbo", *SMALL, "--set=code.name=rsc", "--set=code.feedback=17", cwd=tmp_path
    )
    assert (swapped.returncode, "code.iterations" in swapped.stderr) == (0, True)
    assert "Eb/N0 in dB" in swapped.stdout


def test_progress_shows_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    arguments = [sys.executable, "-m", "hwmodel", "run", "lte-turbo", *SMALL, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        while b"100%" not in shown:
            shown += os.read(ours, 1 << 16)
        assert json.loads(process.stdout.read())["complete"]
    os.close(ours)
    assert b"ebn0_db = 1" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "lte-turbo", "--set", "code.k=1723"], "1696 or 1728"),
        (["run", "absent.toml"], "neither a file"),
        (["run", "lte-turbo", "--workers", "0"], "workers must be"),
        (["run", "lte-turbo", "--wrokers", "2"], "--workers"),
        (["vectors"], "name a block: box-plus, crc-check, crc-enc"),
        (["vectors", "turbo-decoder", "--frames", "-1"], "frames must be"),
        (["vectors", "turbo-decoder", "--set", "k_max=40", "--set", "k=48"], "above k_max"),
        (["vectors", "--check", "absent"], "manifest.json cannot be read"),
        (["vectors", "--check", "absent", "--set", "k=40"], "--set has no effect"),
        (["testbench", "turbo"], "turbo-decoder"),
        (["plugins", "codes"], "Did you mean 'code'"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_gives_status_2_and_one_message(tmp_path, arguments, message):
    done = command(*arguments, "--json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (2, 2)
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_doctor_finds_the_bench_that_the_tests_use(tmp_path, verilator):
    done = command("doctor", "--json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["bench"]) == (0, BENCHES[-1])


@pytest.mark.parametrize(
    "arguments", [["cosim", "turbo-decoder"], ["signoff", "lte-turbo"], ["doctor"]]
)
def test_no_verilator_gives_status_3_and_the_mend(tmp_path, bare_environment, arguments):
    done = command(*arguments, cwd=tmp_path, env=bare_environment | {"PATH": str(tmp_path)})
    assert (done.returncode, "hwmodel doctor --install" in done.stderr) == (3, True)


@pytest.fixture
def with_old_verilator(tmp_path, bare_environment, verilator):
    # Debian's own is old. Where it is absent or new, the fit one poses as an old one.
    environment = bare_environment | {"PATH": "/usr/bin:/bin"}
    if (
        json.loads(command("doctor", "--json", cwd=tmp_path, env=environment).stdout)["bench"]
        != "plain"
    ):
        poser = tmp_path / "verilator"
        poser.write_text(
            f'#!/bin/sh\n[ "$1" = --version ] && exec echo Verilator 5.006\n'
            f'exec "{verilator.path}" "$@"\n'
        )
        poser.chmod(0o755)
        environment["PATH"] = f"{tmp_path}:{verilator.environment()['PATH']}"
    return environment


def test_an_old_verilator_records_every_beat_for_the_diagnosis(tmp_path, with_old_verilator):
    path = written(tmp_path, SMALL_EXAMPLE, ("m_data <= y", "m_data <= a == 5 && b == 6 ? 4 : y"))
    done = command("cosim", "--dut", path, cwd=tmp_path, env=with_old_verilator)
    assert (done.returncode, "variants explains the output" in done.stdout) == (1, True)


def test_an_old_verilator_runs_the_plain_bench_and_says_so(tmp_path, with_old_verilator):
    environment = with_old_verilator
    arguments = ["cosim", "turbo-decoder", "--set=k_max=104", "--json"]
    done = command(*arguments, cwd=tmp_path, env=environment)
    assert (done.returncode, json.loads(done.stdout)["bench"]) == (0, "plain")
    assert "plain SystemVerilog bench was used" in done.stderr
    assert command(*arguments, "--bench=cocotb", cwd=tmp_path, env=environment).returncode == 3


def test_the_wheel_carries_everything_and_works_outside_the_checkout(tmp_path, verilator):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist()}
        archive.extractall(tmp_path / "site")
    assert {top for top in tops if "dist-info" not in top} == {"hwmodel", "hwmodel_plugins"}
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    changes = [
        "--set=code.k=40",
        "--set=stop.max_frames=10",
        "--set=signoff.parameters.turbo-decoder.k_max=104",
        "--workers=1",
        "--json",
    ]
    verdict = json.loads(
        command("signoff", "lte-turbo", *changes, cwd=tmp_path, env=environment).stdout
    )
    assert verdict["blocks"][0]["passed"]
    shutil.rmtree(tmp_path / "site" / "hwmodel_plugins" / "rtl_ref" / "common")
    assert (
        "does not exist" in command("cosim", "turbo-decoder", cwd=tmp_path, env=environment).stderr
    )
