"""The sample of costly cases moves with the commit, and leaves none out for good."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import helpers
from helpers import ROOT, sample, sample_number

SUITE = """
import pytest
from hypothesis import given, settings, strategies as st
from helpers import SAMPLE, sample

@pytest.mark.parametrize("case", sample(range(7), 3))
def test_sampled(case):
    assert case < 0, f"the worker has {SAMPLE}"

@pytest.mark.slow
@pytest.mark.parametrize("case", range(40))
def test_slow(case):
    pass

@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 2**60))
def test_random(value):
    print("drew", value)
"""
COLLECT = """
import json, sys, pytest, helpers

class Names:
    def pytest_collection_finish(self, session):
        samples.append([item.name for item in session.items])

samples = []
for helpers.THOROUGH, helpers.SAMPLE in [(True, 0), *((False, n) for n in range(124))]:
    sys.modules.pop("test_suite", None)
    pytest.main(["--co", "-pno:terminal", "-pno:unraisableexception", "--assert=plain"], [Names()])
json.dump(samples, sys.stdout)
"""


@pytest.fixture
def suite(tmp_path):
    """Run Python beside a small suite that has this one's hooks."""
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_suite.py").write_text(SUITE)
    env = {k: v for k, v in os.environ.items() if k not in ("THOROUGH", "HWMODEL_SAMPLE")}
    env |= {"PYTHONPATH": str(ROOT / "tests" / "support"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    def run(*arguments, **variables):
        words = [sys.executable, *arguments]
        done = subprocess.run(words, cwd=tmp_path, env=env | variables, capture_output=True)
        return done.stdout.decode()

    return run


@pytest.mark.parametrize(("count", "step"), [(1, 3), (2, 3), (12, 6), (7, 4)])
def test_successive_samples_are_even_and_have_each_case_once(count, step, monkeypatch):
    monkeypatch.setattr(helpers, "THOROUGH", False)
    samples = []
    for number in range(1000, 1000 + min(count, step)):
        monkeypatch.setattr(helpers, "SAMPLE", number)
        samples.append(sample(range(count), step))
    assert sorted(case for cases in samples for case in cases) == [*range(count)]
    assert {*map(len, samples)} <= {max(count // step, 1), -(-count // step)}


def test_the_samples_together_are_the_thorough_run(suite):
    everything, *samples = json.loads(suite("-c", COLLECT))
    assert len(everything) == 7 + 40 + 4
    assert {name for names in samples for name in names} == set(everything)
    assert {sum("sampled" not in name for name in names) for names in samples} == {1, 2}


def test_the_sample_is_printed_first_and_after_a_failure_and_workers_share_it(suite):
    log = suite("-m", "pytest", "-p", "xdist", "-n", "2", "-rN", "-k", "sampled")
    first, last = re.findall(r"set HWMODEL_SAMPLE=(\d+) to repeat", log)
    assert {*re.findall(r"the worker has (\d+)", log)} == {first} == {last}


def test_each_seed_draws_other_examples_and_a_named_slow_test_always_runs(suite):
    def drawn(number):
        log = suite("-m", "pytest", "-s", "test_suite.py::test_random", HWMODEL_SAMPLE=str(number))
        return re.findall(r"drew \d+", log)

    assert drawn(1) == drawn(5) != drawn(2)


def test_the_number_follows_the_commit_or_else_the_sources(tmp_path):
    (tmp_path / "tests").mkdir()
    numbers = []
    for text in "aab":
        (tmp_path / "tests" / "test_a.py").write_text(text)
        numbers.append(sample_number(tmp_path))
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for _ in range(2):
        subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "A commit"], check=True)
        numbers.append(sample_number(tmp_path))
    assert numbers[0] == numbers[1]
    assert len(set(numbers)) == 4


def test_no_test_is_kept_for_the_thorough_run_alone():
    naming = {path.name for path in ROOT.glob("tests/**/*.py") if "THOROUGH" in path.read_text()}
    assert naming == {"conftest.py", "helpers.py", "test_sample.py"}
