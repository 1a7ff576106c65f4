"""Build a bench with Verilator, or take it from the cache."""

import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hwmodel.errors import InputError, MissingToolError
from hwmodel.hw.bench.bench_files import VERILATOR_FLAGS
from hwmodel.hw.bench.judging import refuse_short_machine
from hwmodel.hw.bench.tools import MEND, Verilator
from hwmodel.hw.dut.sources import write_files
from hwmodel.storage import cache_folder, mark_used, prune_cache, sha256, write_whole

_TEMPLATES = Path(__file__).parent / "templates"
_MAIN = "main.cpp"
BUILD_SECONDS = 3600
# More than -O1 takes half as long again to compile, which only a long run earns back.
_OPTIMISATION = {False: ["OPT_FAST=-O1"], True: ["OPT_FAST=-O3", "OPT_GLOBAL=-O3"]}
_RUNTIME_HEADERS = b'#include "verilated.h"\n#include "verilated_timing.h"\n'


class CompileError(InputError):
    """A simulator refuses the sources. A full disk or a missing tool is another error."""


@dataclass(frozen=True)
class Build:
    """A simulator's executable."""

    executable: Path
    cached: bool


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    environment: Mapping[str, str],
    seconds: float,
    log_folder: Path | None = None,
) -> tuple[int | None, str]:
    """Return a command's exit status, or None if it had to be ended, and all that it printed."""
    log = (log_folder or folder) / "tool.log"
    with log.open("wb") as sink:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        status = process.wait(seconds)
    except subprocess.TimeoutExpired:
        status = None
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    return status, log.read_text(errors="replace")


def build(
    verilator: Verilator,
    bench: str,
    sources: Sequence[str],
    folder: Path,
    more: Sequence[str] = (),
    for_long_runs: bool = False,
) -> Build:
    """Build a bench from files and include flags in `folder`, with `more` flags for Verilator.

    Verilator compiles the very text that the cache key covers: all sources, preprocessed, with the
    names and numbers of their lines, which its messages quote.
    """
    # An older Verilator leaves its scheduler out of a model with no delay, and main.cpp needs it.
    has_outer_clock = bench == "cocotb" or (for_long_runs and verilator.runs_cocotb)
    clock = [f"-DBENCH_OUTER_CLOCK=tb_{bench}.clk_i"] * has_outer_clock
    text = _preprocess(verilator, [*sources, *clock], folder)
    flags, optimisation = [*_flags(bench, has_outer_clock), *more], _OPTIMISATION[for_long_runs]
    tools = [
        verilator.banner,
        str(verilator.path),
        metadata.version("cocotb"),
        (_TEMPLATES / _MAIN).read_text(),
        *optimisation,
    ]
    executable = cache_folder("builds") / sha256(json.dumps([text, flags, tools]).encode())[:32]
    if executable.is_file():
        mark_used(executable)
        return Build(executable, cached=True)

    parts = {name: (_TEMPLATES / name).read_bytes() for name in ("build.mk", _MAIN)}
    write_files(folder, parts | {"design.sv": text.encode("latin-1")})
    environment = verilator.environment()
    command = [str(verilator.path), *flags, "design.sv"]
    status, log = run_tool(command, folder, environment, BUILD_SECONDS)
    if status != 0:
        refuse_short_machine(status, folder)
        raise CompileError(f"Verilator cannot compile the RTL:\n{_errors(log)}")
    make = ["make", "-C", "objects", "-f", "../build.mk", f"-j{os.cpu_count()}", *optimisation]
    make += _precompiled([flags, tools], folder)
    status, log = run_tool(make, folder, environment, BUILD_SECONDS)
    if status != 0:
        refuse_short_machine(status, folder)
        raise MissingToolError(
            f"the C++ build failed; Verilator needs a compiler with C++20 coroutines. {MEND}\n"
            + "\n".join(log.splitlines()[-12:])
        )
    built = folder / "objects" / "Vtop"
    try:
        write_whole(executable, built.read_bytes(), 0o777)
        prune_cache(executable)
    except OSError:
        executable = built
    return Build(executable, cached=False)


def cached_build(
    verilator: Verilator,
    files: Mapping[str, bytes],
    options: Sequence[object],
    executable: Path,
    make: Callable[[], None],
) -> bool:
    """Put cocotb's own build of some files in its place. Return whether the cache had it."""
    tools = [verilator.banner, verilator.path, metadata.version("cocotb"), cocotb_config.libs_dir]
    digests = {name: sha256(content) for name, content in files.items()}
    key = json.dumps([digests, options, VERILATOR_FLAGS, [*map(str, tools)]], sort_keys=True)
    kept = cache_folder("builds") / sha256(key.encode())[:32]
    if kept.is_file():
        mark_used(kept)
        write_whole(executable, kept.read_bytes(), 0o777)
        return True
    make()
    with contextlib.suppress(OSError):
        write_whole(kept, executable.read_bytes(), 0o777)
        prune_cache(kept)
    return False


def _precompiled(key: list[list[str]], folder: Path) -> list[str]:
    """Return build.mk's argument for the cache's headers, unless the cache is read-only."""
    shared = cache_folder("headers") / sha256(json.dumps(key).encode())[:32]
    try:
        write_whole(shared / "runtime.h", _RUNTIME_HEADERS)
    except OSError:
        return []
    prune_cache(shared)
    # make cannot take every path.
    (folder / "headers").symlink_to(shared)
    return ["HEADER=../headers/runtime.h"]


def _preprocess(verilator: Verilator, inputs: list[str], folder: Path) -> str:
    done = subprocess.run(
        [verilator.path, "-E", "--timing", *inputs],
        cwd=folder,
        env=verilator.environment(),
        capture_output=True,
        encoding="latin-1",
    )
    if done.returncode:
        raise CompileError(f"Verilator cannot read the RTL:\n{_errors(done.stderr)}")
    return done.stdout


def _flags(bench: str, has_outer_clock: bool) -> list[str]:
    flags = [*VERILATOR_FLAGS, "--cc", "--exe", "--top-module", f"tb_{bench}"]
    flags += ["--output-split", "60000", "-Mdir", "objects", "--prefix", "Vtop", "-o", "Vtop"]
    if bench == "plain":
        return [*flags, _MAIN if has_outer_clock else "--main"]
    libraries = cocotb_config.libs_dir
    link = f"-Wl,-rpath,{libraries} -L{libraries} -lcocotbvpi_verilator"
    return [*flags, "--vpi", "-CFLAGS", "-DBENCH_COCOTB", "-LDFLAGS", link, _MAIN]


def _errors(log: str) -> str:
    lines = log.splitlines()
    return "\n".join(([line for line in lines if line.startswith("%Error")] or lines)[:8])
