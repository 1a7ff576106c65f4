import dataclasses
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

import hwmodel
from hwmodel.hw.bench.tools import find_verilator

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
THOROUGH = bool(os.environ.get("THOROUGH"))
IN_CI = os.environ.get("CI", "").lower() in ("1", "true")

# Other processors may have only an old Verilator. On x86, CI must run cocotb.
_FOUND = find_verilator()
NEEDS_COCOTB = IN_CI and platform.machine() in ("x86_64", "AMD64")
BENCHES = ["plain"] + ["cocotb"] * (NEEDS_COCOTB or _FOUND is None or _FOUND.runs_cocotb)


def sample_number(root):
    """The number that picks the sample: from the commit, or with no checkout from the sources."""
    if (root / ".git").exists() and shutil.which("git"):
        head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=root, capture_output=True)
        if head.returncode == 0:
            return int(head.stdout[:7], 16)
    folders = ("hwmodel", "plugins", "rtl_ref", "tests")
    paths = sorted(path for folder in folders for path in (root / folder).rglob("*"))
    return zlib.crc32(b"".join(p.read_bytes() for p in paths if p.suffix in (".py", ".sv")))


# The workers of xdist inherit the variable, so a commit or an edit cannot set them apart.
SAMPLE = int(os.environ.get("HWMODEL_SAMPLE") or sample_number(ROOT))
os.environ["HWMODEL_SAMPLE"] = str(SAMPLE)


def in_turn(cases, step):
    """Every `step`-th case, from a start that moves with the commit. `make thorough` has all."""
    return list(cases) if THOROUGH else list(cases)[SAMPLE % step :: step]


def sample(cases, step):
    """The costly cases whose turn it is: one in `step`, and at least one."""
    cases = list(cases)
    return in_turn(cases, min(step, len(cases)))


PUSCH_STAGES = ("fft", "estimator", "equaliser", "idft", "demapper", "descrambler")
_ONE_PRB = {"n_prb": 1, "allocations": [], "antennas": 1, "phase_bits": 6}
SMALL_BLOCKS = {
    "box-plus": {},
    "crc-check": {},
    "crc-encoder": {},
    "nb-ldpc-encoder": {"q": 8, "symbols": 24},
    "turbo-encoder": {"k": 64, "k_max": 136},
    "harq-combiner": {"k_max": 136},
    "harq-receiver": {"k_max": 64, "processes": 2},
    "multiuser-decoder": {"users": 3},
    "nb-ldpc-buffer": {"q": 4, "symbols": 12, "processes": 3},
    "nb-ldpc-decoder": {"q": 4, "symbols": 12, "lanes": 2},
    "nb-ldpc-relay": {"q": 4, "symbols": 12, "processes": 2, "crc": "8", "lanes": 2},
    "nc-harq-decoder": {"k": 64},
    "nr-ldpc-decoder": {"z_max": 6, "lanes": 3, "values_per_beat": 1, "early_stop": "syndrome"},
    "nr-ldpc-encoder": {"z_max": 6, "values_per_beat": 1},
    "nr-rate-recovery": {"z_max": 6, "processes": 3},
    **{f"pusch-{stage}": _ONE_PRB for stage in PUSCH_STAGES},
    "pusch-receiver": _ONE_PRB | {"k_max": 64, "processes": 2},
    "rsc-decoder": {"k": 200},
    "soft-nc-relay": {},
    "turbo-decoder": {"k": 64, "k_max": 256},
}


def blocks_with(*pusch_stages):
    """Every block, but only some of the PUSCH receiver's, which are slow to build."""
    wanted = {f"pusch-{stage}" for stage in pusch_stages}
    return [n for n in hwmodel.plugin_names("block") if n in wanted or not n.startswith("pusch-")]


def bits_of(text):
    return np.array(list(text), dtype=np.uint8)


def noisy_llr(code, frames, ebn0_db, seed=0):
    """Random messages, and their LLRs over BPSK and AWGN, from NumPy's own generator."""
    generator = np.random.default_rng(seed)
    bits = code.message(generator.integers(0, 2, (frames, code.k), dtype=np.uint8))
    n0 = code.n / code.k / 10 ** (ebn0_db / 10)
    noise = generator.normal(0, np.sqrt(n0 / 2), (frames, code.n))
    return bits, np.ascontiguousarray((1 - 2.0 * code.encode(bits) + noise) * 4 / n0)


def command(*arguments, cwd, env=None):
    return subprocess.run(
        [sys.executable, "-m", "hwmodel", *map(str, arguments)],
        cwd=cwd,
        env=env,
        capture_output=True,
        text=True,
        timeout=900,
    )


def make(folder, *arguments):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    done = subprocess.run(
        ["make", *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def installed(target, *packages):
    """Install packages into a folder, and return an environment that finds them."""
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, *packages], check=True)
    return {**os.environ, "PYTHONPATH": str(target)}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def follow_page(page, folder):
    """Run the commands of a page's console blocks, and find each line that it shows after them."""
    statuses = []
    for block in blocks(ROOT / "docs" / page, "console"):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            line, *shown = step.splitlines()
            words = [sys.executable, "-m", *shlex.split(line, comments=True)]
            done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=900)
            for part in shown:
                assert part in done.stdout, f"{line}\n{done.stdout}\n{done.stderr}"
            statuses.append(done.returncode)
    return statuses


def experiment(**tables):
    return {
        "code": {"name": "lte-turbo", "k": 40},
        "modulator": {"name": "bpsk"},
        "channel": {"name": "awgn"},
        "sweep": {"ebn0_db": [1.0, 2.0]},
        "stop": {"frame_errors": 50, "max_frames": 20_000},
        **tables,
    }


def turbo_vectors(frames=2, **params):
    block = hwmodel.create("block", "turbo-decoder", **params)
    return hwmodel.VectorSet.generate(block, frames=frames)


def planted(rtl, folder, name=None, old=None, new=None):
    """A copy of some RTL, with one piece of text replaced in one file."""
    folder.mkdir(parents=True, exist_ok=True)
    for source in {*rtl.sources, *(f for s in rtl.sources for f in s.parent.glob("*.svh"))}:
        shutil.copy(source, folder)
    if name:
        text = (folder / name).read_text()
        assert text.count(old) == 1, f"{name} has {old!r} {text.count(old)} times"
        (folder / name).write_text(text.replace(old, new))
    sources = tuple(folder / source.name for source in rtl.sources)
    return dataclasses.replace(rtl, sources=sources, origin="user")


def assert_lint_clean(rtl, verilator):
    settings = [f"-G{name}={value}" for name, value in rtl.parameters.items()]
    lint = [
        verilator.path,
        "--lint-only",
        "-Wall",
        "--top-module",
        rtl.top,
        *settings,
        *rtl.sources,
    ]
    done = subprocess.run(lint, env=verilator.environment(), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def assert_rtl_passes(vectors, verilator, bench="plain"):
    """The block's reference RTL is clean under lint, and equals the model."""
    assert_lint_clean(vectors.block.reference_rtl(), verilator)
    result = hwmodel.cosim(vectors, bench=bench)
    assert result.failure is None
    assert result.values_compared == vectors.expected_values
    return result
