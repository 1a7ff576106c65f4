"""Run RTL against a vector set, and judge what the bench reports."""

import dataclasses
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config as cocotb_config

from hwmodel.errors import InputError, MissingToolError, check_count, shown
from hwmodel.files import OutputFolder, json_bytes
from hwmodel.hw.build import Bench, build, run_tool
from hwmodel.hw.testbench import bench_files
from hwmodel.hw.tools import FOR_COCOTB, MEND, Verilator, require_verilator, version_text
from hwmodel.hw.vectors import VectorSet
from hwmodel.interfaces import Rtl
from hwmodel.storage import write_whole

FORMAT_VERSION = 1
VERDICT_FILES = ("cosim.json", "cosim.log")

_MISMATCH = re.compile(
    r"mismatch in frame (?P<frame>\d+) at index (?P<index>\d+) of (?P<field>[\w.]+): "
    r"expected (?P<expected>-?\d+), actual (?P<actual>-?\d+), in cycle (?P<cycle>\d+)"
)


@dataclass(frozen=True)
class CosimResult:
    """The verdict on one design; docs/files.md describes each field."""

    passed: bool
    failure: str | None
    mismatch: dict[str, Any] | None
    block: str
    parameters: dict[str, Any]
    rtl: dict[str, Any]
    fields: list[str]
    frames: int
    coverage: str
    expected_values: int
    values_compared: int
    """In each of the two passes; 0 after a failure."""
    cycles: list[dict[str, Any]]
    bench: Bench
    simulator: str
    build_cached: bool
    seed: int
    notes: list[str]
    log: str = dataclasses.field(repr=False)

    def summary(self) -> str:
        """Name the RTL with its source hash, and the fields compared or the failure."""
        rtl = f"{self.rtl['origin']} RTL {self.rtl['top']} ({self.rtl['source_hash'][:16]})"
        if not self.passed:
            return f"{rtl}: {self.failure}"
        return (
            f"{rtl} equals the model on {self.values_compared:,} values of "
            f"{', '.join(self.fields)} in {self.frames} frames"
            f"{self.coverage and ', with '}{self.coverage} ({self.bench} bench)"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what cosim.json holds."""
        fields = {name: value for name, value in vars(self).items() if name != "log"}
        return {"format_version": FORMAT_VERSION, **fields}


def cosim(
    vectors: VectorSet,
    rtl: Rtl | None = None,
    *,
    bench: Bench | None = None,
    seed: int = 1,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> CosimResult:
    """Run RTL, by default the block's reference, on a vector set: at full rate, then with pauses.

    `seed` sets the pauses and the initial register values. `timeout` is in seconds for each pass,
    and by default grows with the vectors. `out` receives the vectors, the log and the verdict.
    """
    if out is not None:
        OutputFolder(out).withdraw(VERDICT_FILES)
    block = vectors.block
    rtl = rtl or block.reference_rtl()
    seed = check_count("seed", seed, 0, 2**63 - 1)
    if timeout is not None and not timeout > 0:
        raise InputError(f"timeout must be above 0 seconds, not {shown(timeout)}.")
    verilator = require_verilator()
    bench, notes = _choose_bench(verilator, bench)
    stored = {f"vectors/{name}": content for name, content in vectors.files().items()}
    if out is not None:
        OutputFolder(out).write(stored)
    seconds = timeout or 60 + sum(map(block.patience, vectors.frames)) / 10_000
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as temporary:
        folder = Path(temporary)
        for name, content in (stored | bench_files(block, rtl)).items():
            write_whole(folder / name, content)
        built = build(verilator, bench, rtl, folder)
        environment = _environment(verilator, bench, folder)
        logs, failure = [], None
        cycles: list[dict[str, Any]] = []
        for pauses in (0, 1):
            own = (2 * seed + pauses) % (2**31 - 1) + 1
            arguments = [f"+pauses={pauses}", f"+seed={own}", f"+verilator+seed+{own}"]
            command = [str(built.executable), *arguments, "+verilator+rand+reset+2"]
            (folder / "results.xml").unlink(missing_ok=True)
            status, log = run_tool(command, folder, environment, seconds)
            logs.append(f"# {' '.join(command[1:])}\n{log}")
            report = folder / "results.xml" if bench == "cocotb" else None
            if failure := judge(status, log, report, vectors.expected_values):
                failure += " (with pauses)" * pauses
                break
            cycles = cycles or _cycles(log, vectors)
    found = _MISMATCH.search(failure or "")
    result = CosimResult(
        passed=failure is None,
        failure=failure,
        mismatch=found and {k: v if k == "field" else int(v) for k, v in found.groupdict().items()},
        block=block.name,
        parameters=block.params.model_dump(mode="json"),
        rtl={
            "origin": rtl.origin,
            "top": rtl.top,
            "source_hash": built.source_hash,
            "parameters": dict(rtl.parameters),
        },
        fields=[key for s in block.streams if s.direction == "out" for key in s.keys],
        frames=len(vectors.frames),
        coverage=block.coverage(vectors.frames),
        expected_values=vectors.expected_values,
        values_compared=0 if failure else vectors.expected_values,
        cycles=cycles,
        bench=bench,
        simulator=f"Verilator {verilator.number}",
        build_cached=built.cached,
        seed=seed,
        notes=notes + block.notes(),
        log="\n".join(logs),
    )
    if out is not None:
        OutputFolder(out).write(
            {"cosim.log": result.log.encode(), "cosim.json": json_bytes(result.to_dict())}
        )
    return result


def judge(status: int | None, log: str, report: Path | None, expected_values: int) -> str | None:
    """Return why a run of a bench failed, or None. Only positive evidence makes a pass.

    `report` is where cocotb must have written its results.
    """
    if stated := re.search(r"^FAIL: (.*)", log, re.MULTILINE):
        return stated[1]
    if status is None:
        return "hang: the simulation was ended at its time limit"
    if error := re.search(r"%(Error|Fatal).*", log):
        return f"the simulator stopped: {error[0]}"
    if report is not None:
        try:
            tests = list(ElementTree.parse(report).iter("testcase"))
        except (OSError, ElementTree.ParseError):
            return "cocotb wrote no results file"
        if not tests:
            return "no cocotb test ran"
        for test in tests:
            for outcome in ("failure", "error", "skipped"):
                if (found := test.find(outcome)) is not None:
                    return f"the cocotb test did not pass: {found.get('message', outcome)}"
    if status != 0:
        return f"the simulator exited with status {status}"
    compared = [int(n) for n in re.findall(r"^PASS: (\d+) values compared", log, re.MULTILINE)]
    if compared != [expected_values] or not expected_values:
        return f"the bench compared {sum(compared)} values, and the manifest has {expected_values}"
    return None


def _choose_bench(verilator: Verilator, wanted: str | None) -> tuple[Bench, list[str]]:
    if wanted not in (None, "cocotb", "plain"):
        raise InputError(f"bench must be 'cocotb' or 'plain', not {shown(wanted)}.")
    if wanted == "plain":
        return "plain", []
    if not verilator.runs_cocotb:
        lack = f"cocotb needs Verilator {version_text(FOR_COCOTB)}, and this is {verilator.number}"
        mend = MEND
    elif find_libpython.find_libpython() is None:
        lack, mend = "cocotb needs libpython, which this Python lacks", "Install a shared Python."
    else:
        return "cocotb", []
    if wanted == "cocotb":
        raise MissingToolError(f"{lack}. {mend}")
    return "plain", [f"The plain SystemVerilog bench was used: {lack}. {mend}"]


def _environment(verilator: Verilator, bench: Bench, folder: Path) -> Mapping[str, str]:
    # A test filter left in the user's environment would make cocotb run nothing.
    variables = {k: v for k, v in verilator.environment().items() if not k.startswith("COCOTB_")}
    if bench == "plain":
        return variables
    return variables | {
        "COCOTB_TEST_MODULES": "test_bench",
        "COCOTB_TOPLEVEL": "tb_cocotb",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "TOPLEVEL_LANG": "verilog",
        "GPI_USERS": f"{find_libpython.find_libpython()};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(folder), *filter(None, sys.path)]),
    }


def _cycles(log: str, vectors: VectorSet) -> list[dict[str, Any]]:
    """For each frame: its latency, and the cycles from the last frame's end to its own."""
    directions = {stream.name: stream.direction for stream in vectors.block.streams}
    spans: dict[tuple[int, str], list[int]] = {}
    for name, frame, *span in re.findall(r"^BEATS (\w+) (\d+) (\d+) (\d+)$", log, re.MULTILINE):
        spans.setdefault((int(frame), directions[name]), []).extend(map(int, span))
    rows, previous = [], min(map(min, spans.values()), default=0)
    for frame, label in enumerate(vectors.labels):
        given, gave = spans.get((frame, "in")), spans.get((frame, "out"))
        if given and gave:
            latency, period = min(gave) - max(given), max(gave) - previous
            rows.append({"frame": frame, "label": label, "latency": latency, "period": period})
            previous = max(gave)
    return rows
