import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, seed, settings

from helpers import IN_CI, SAMPLE, THOROUGH, in_turn, sample

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
HYPOTHESIS_SEEDS = 4
# A prime, so that a slow test meets every seed and every case of another sample.
SLOW_STEP = 31
REPEAT = (
    "sample: every case, with THOROUGH=1"
    if THOROUGH
    else f"sample: set HWMODEL_SAMPLE={SAMPLE} to repeat it, or THOROUGH=1 to run every case"
)


def pytest_configure(config):
    config.addinivalue_line("markers", f"slow: runs at one commit in {SLOW_STEP}, or when named")


def pytest_report_header():
    return REPEAT


def pytest_terminal_summary(terminalreporter, exitstatus):
    if exitstatus:
        terminalreporter.write_line(REPEAT)


def pytest_generate_tests(metafunc):
    """Each seed of a hypothesis test is a case, so `make thorough` tries what any commit may."""
    if is_hypothesis_test(metafunc.function):
        seeds = sample(range(HYPOTHESIS_SEEDS), HYPOTHESIS_SEEDS)
        metafunc.parametrize("hypothesis_seed", seeds, indirect=True, ids="seed {}".format)


@pytest.fixture(autouse=True)
def hypothesis_seed(request):
    if hasattr(request, "param"):
        seed(request.param)(request.function)


def pytest_collection_modifyitems(config, items):
    """The slow tests of all files take turns, so that no commit gets many of them."""
    if any("::" in argument for argument in config.args):
        return
    slow = [item for item in items if item.get_closest_marker("slow")]
    resting = set(slow) - set(in_turn(slow, SLOW_STEP))
    config.hook.pytest_deselected(items=list(resting))
    items[:] = [item for item in items if item not in resting]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that did not run is a failure."""
    report = yield
    if IN_CI and report.skipped:
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return REFERENCE


@pytest.fixture(scope="session")
def records(reference):
    def read(name):
        lines = (reference / "lte" / f"{name}.jsonl").read_text().splitlines()
        assert lines
        return [json.loads(line) for line in lines]

    return read


@pytest.fixture(scope="session")
def verilator():
    from hwmodel.hw.bench.tools import find_verilator

    found = find_verilator()
    if found is None:
        pytest.skip("Verilator is absent: run `hwmodel doctor --install`")
    return found


@pytest.fixture
def registry(monkeypatch):
    """Plugins that a test registers end with it."""
    monkeypatch.setattr("hwmodel.interfaces.local.registered", {})


@pytest.fixture
def bare_environment(tmp_path):
    """An environment with an empty cache of tools, but the kernels that are compiled already."""
    from hwmodel.storage import cache_folder

    cache = tmp_path / "cache"
    cache.mkdir()
    cache_folder("kernels").mkdir(parents=True, exist_ok=True)
    (cache / "kernels").symlink_to(cache_folder("kernels"))
    return {**os.environ, "HWMODEL_CACHE": str(cache)}
