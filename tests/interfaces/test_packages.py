"""Each scaffold and the example package, installed as a user would install them."""

import ast
import importlib
import json
import subprocess
import sys

import pytest

import hwmodel
from helpers import ROOT, command, installed
from hwmodel.interfaces.registry import KINDS

EXAMPLE = ROOT / "examples" / "tail_biting"


def pytest_passes(folders, environment):
    options = ["-q", "-p", "no:cacheprovider", "--import-mode=importlib", "-c", "/dev/null"]
    words = [sys.executable, "-m", "pytest", *options, *folders]
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.slow
def test_each_scaffold_installs_is_listed_and_passes_its_tests(tmp_path, verilator):
    # The name is a keyword of both Python and SystemVerilog.
    folders = [hwmodel.scaffold(kind, "class", tmp_path / f"a {kind}")[0].parent for kind in KINDS]
    environment = installed(tmp_path / "site", *folders)
    listed = json.loads(command("plugins", "--json", cwd=tmp_path, env=environment).stdout)
    assert all(
        "class" in [entry["name"] for entry in listed[kind] if "class" in entry] for kind in KINDS
    )
    assert "15 passed" in pytest_passes([project / "tests" for project in folders], environment)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rsc", "already"),
        ("../up", "small letters"),
        ('a"b', "small letters"),
        ("mine", "in the way"),
    ],
)
def test_a_scaffold_harms_nothing(tmp_path, name, cause):
    (tmp_path / "notes.txt").write_text("kept")
    with pytest.raises(hwmodel.InputError, match=cause):
        hwmodel.scaffold("code", name, tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.slow
def test_the_example_is_tested_tuned_and_signed_off(tmp_path, verilator):
    environment = installed(tmp_path / "site", EXAMPLE)
    assert "5 passed" in pytest_passes([EXAMPLE / "tests"], environment)
    options = ["--max-loss=0.3", "--set=tune.errors=100", "--only=llr", "--only=metric"]
    options += ["--set=signoff.floor_frames=10000"]
    arguments = {"cwd": tmp_path, "env": environment}
    tuned = command("tune", "lte-tail-biting", *options, "--out=t", "--workers=1", **arguments)
    assert tuned.returncode == 0, tuned.stdout + tuned.stderr
    assert ".LLR_W(6)" not in (tmp_path / "t" / "viterbi-decoder-parameters.svh").read_text()
    verdict = command("signoff", "t/tuned.toml", "--workers=1", **arguments)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_the_example_imports_no_private_name():
    public = {"hwmodel": hwmodel, "hwmodel.testing": importlib.import_module("hwmodel.testing")}
    modules, used = {n: getattr(hwmodel, n) for n in ("fixed", "kernels", "lanes")} | public, []
    for file in EXAMPLE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("hwmodel"):
                used += [(node.module, alias.name) for alias in node.names]
            elif isinstance(node, ast.Import):
                assert all(a.name == "hwmodel" or "hwmodel" not in a.name for a in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in modules:
                used.append((node.value.id, node.attr))
    assert len(used) > 40
    assert [(home, name) for home, name in used if name not in modules[home].__all__] == []
