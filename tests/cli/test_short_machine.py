"""A full disk, a lack of memory or a crash loses nothing, and is never taken for a verdict."""

import json
import os
import resource
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from typer.testing import CliRunner

import hwmodel
from hwmodel import InputError, VectorSet
from hwmodel.cli import app
from hwmodel.files import OutputFolder, parse_overrides, read_toml

BOX_PLUS = hwmodel.create("block", "box-plus")


def turbo_set(seed=1):
    block = hwmodel.create("block", "turbo-decoder", k=40, k_max=40)
    llr = np.random.default_rng(seed).normal(size=(4, 132))
    return VectorSet(block, ["noisy"] * 4, hwmodel.vectors_from_llr(block, llr).frames, seed)


def invoked(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_rewrite_that_fills_the_disk_leaves_the_old_set(tmp_path):
    old = turbo_set()
    old.save(tmp_path)
    before, new = contents(tmp_path), turbo_set(seed=2)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (max(map(len, new.files().values())) - 1, limits[1]))
    try:
        with pytest.raises(InputError, match=r"cannot write.*is kept"):
            new.save(tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == before


def test_a_rewrite_that_is_killed_at_any_step_leaves_one_whole_set(tmp_path):
    old, new = (
        turbo_set(),
        VectorSet.generate(hwmodel.create("block", "box-plus", formats={"llr": "s3/0"})),
    )
    rendered, outcomes, status = [old.files(), new.files()], [], 9
    while status:
        folder = tmp_path / str(len(outcomes))
        old.save(folder)
        if (child := os.fork()) == 0:
            save_and_die(new, folder, len(outcomes))
        status = os.waitpid(child, 0)[1]
        outcomes.append(rendered.index(VectorSet.load(folder).files()))
        assert {path.name for path in folder.glob("[!.]*")} == rendered[outcomes[-1]].keys()
        new.save(folder)
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(0), outcomes.count(1)) > 5


def save_and_die(vectors, folder, renames):
    left, rename = iter(range(renames, -1, -1)), os.replace
    os.replace = lambda *paths: rename(*paths) if next(left) else os._exit(9)
    try:
        vectors.save(folder)
    finally:
        os._exit(0)


def test_a_failure_in_one_subfolder_changes_no_other(tmp_path):
    folder = OutputFolder(tmp_path)
    folder.write({"a/x": b"old"})
    (tmp_path / "b").write_text("a file where a folder should be")
    before = contents(tmp_path / "a")
    with pytest.raises(InputError, match="cannot write"):
        folder.write({"a/x": b"new", "b/y": b"new"})
    assert contents(tmp_path / "a") == before


def test_new_files_for_the_user_are_written_all_or_none(tmp_path):
    (tmp_path / "b").write_text("a file where a folder should be")
    with pytest.raises(InputError, match="cannot write"):
        OutputFolder(tmp_path).give({"a": b"new", "b/y": b"new"})
    assert [path.name for path in tmp_path.iterdir()] == ["b"]


def test_a_new_set_leaves_only_the_users_files_of_the_old_one(tmp_path):
    turbo_set().save(tmp_path)
    for name in ("notes.txt", "in.d0.hex"):
        (tmp_path / name).write_text("mine")
    new = VectorSet.generate(BOX_PLUS)
    new.save(tmp_path)
    assert {p.name for p in tmp_path.glob("[!.]*")} == {*new.files(), "notes.txt", "in.d0.hex"}


@pytest.mark.parametrize("words", [["box-plus"], ["turbo-decoder", "--set", "k_max=40"]])
def test_generated_vectors_do_not_replace_a_capture(tmp_path, words):
    np.save(tmp_path / "lab.npy", np.random.default_rng(1).normal(size=132))
    capture = ["turbo-decoder", "--set", "k=40", "--llr", tmp_path / "lab.npy"]
    out = ["--out", tmp_path / "set"]
    assert invoked("vectors", *capture, *out).exit_code == 0
    before = contents(tmp_path / "set")
    done = invoked("vectors", *words, *out)
    assert (done.exit_code, "from a capture" in done.output) == (2, True)
    with pytest.raises(InputError, match="from a capture"):
        VectorSet.generate(BOX_PLUS).save(tmp_path / "set")
    assert contents(tmp_path / "set") == before
    assert invoked("vectors", *capture, "--sign", "opposite", *out).exit_code == 0


def test_the_memory_of_a_check_does_not_grow_with_the_set(tmp_path, monkeypatch):
    monkeypatch.setattr("hwmodel.files.text._PIECE", 2**12, raising=False)
    block = hwmodel.create("block", "turbo-decoder", k=512, k_max=512)
    one = hwmodel.vectors_from_llr(block, np.random.default_rng(1).normal(size=3 * 516))
    peaks = []
    for frames in (1, 20, 50):
        one.subset([0] * frames).save(tmp_path / str(frames))
        tracemalloc.start()
        status = invoked("vectors", "--check", tmp_path / str(frames)).exit_code
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert status == 0
    held = 30 * sum(values.nbytes for values in one.frames[0].values())
    assert peaks[2] - peaks[1] < held / 3


def test_a_damaged_line_far_into_a_file_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("hwmodel.files.text._PIECE", 100, raising=False)
    VectorSet.generate(BOX_PLUS).save(tmp_path)
    lines = (tmp_path / "in.a.hex").read_text().split("\n")
    (tmp_path / "in.a.hex").write_text("\n".join([*lines[:999], "zz", *lines[1000:]]))
    with pytest.raises(InputError, match="line 1000 is 'zz'"):
        VectorSet.load(tmp_path)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (MemoryError(), 3, "out of memory"),
        (OSError(28, "No space left on device", "build.log"), 2, "cannot write build.log"),
        (BrokenPipeError(32, "Broken pipe"), 2, "cannot write"),
        (ZeroDivisionError("in a plugin"), 3, "ZeroDivisionError: in a plugin"),
        (EOFError(), 3, "no verdict"),
        (SystemExit(1), 3, "no verdict"),
        (SystemExit(0), 3, "no verdict"),
    ],
)
def test_a_failure_of_the_job_is_no_verdict(tmp_path, monkeypatch, error, status, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(type(BOX_PLUS), "model", fail)
    monkeypatch.setattr(sys, "argv", ["hwmodel", "--json"])
    for name in ("vectors", "cosim", "testbench"):
        done = invoked(name, "box-plus", "--out", tmp_path, "--json")
        assert done.exit_code == json.loads(done.stdout)["status"] == status
        assert words in done.stderr


def test_every_command_is_guarded():
    assert all(hasattr(command.callback, "__wrapped__") for command in app.registered_commands)


@pytest.mark.parametrize("option", ["--version", "--help"])
def test_full_output_streams_give_status_2(option):
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-m", "hwmodel", option], stdout=full, stderr=full)
    assert done.returncode == 2


@pytest.mark.parametrize("part", ["a", '"a.b"', " 'a' "])
@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(tmp_path, part, line):
    path = tmp_path / "deep.toml"
    path.write_text(line.format(".".join([part] * 32)))
    assert read_toml(path)
    for parts in (33, 20_000):
        path.write_text("seed = 1\n" + line.format(".".join([part] * parts)))
        with pytest.raises(InputError, match=r"limit of 32 parts \(at line 2\)"):
            read_toml(path)


def test_so_is_such_a_key_on_the_command_line():
    with pytest.raises(InputError, match="limit of 32 parts"):
        parse_overrides(["a." * 20_000 + "a=1"])
