"""One build of a design with a bench, on which any vectors can run."""

import dataclasses
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import find_libpython
from cocotb_tools import config as cocotb_config

from hwmodel.errors import MissingToolError
from hwmodel.hw.bench import bench_files, clock_order, judging, pin_files
from hwmodel.hw.bench.build import BUILD_SECONDS, CompileError, build, cached_build, run_tool
from hwmodel.hw.bench.failures import CRASH, Failure
from hwmodel.hw.bench.passes import POWER_UPS, Conditions
from hwmodel.hw.bench.resident import Resident
from hwmodel.hw.bench.simulators import Choice, choose
from hwmodel.hw.dut.checks.layout import RULES, SIMULATED
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.sources import write_files
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl

_PLAYED = "played"
_WAVES = ("waves.vcd", "dump.vcd", "*.fst")
# The fewest cycles a second at which a run still counts as alive.
_SLOWEST = {True: 10_000, False: 200}
_ACCESS_CYCLES = 16


@dataclass(frozen=True)
class Run:
    """What one pass gave."""

    failure: Failure | None
    log: str
    captured: str = ""
    waves: Path | None = None
    """Lasts until the next run."""


class Session:
    """Builds on entry, in a temporary folder. With `debug`, runs can give probes and waves.

    `as_built` takes the sources that the checks of `design` wrote, in the place of its own.
    `within` is the folder that holds the temporary one. `for_long_runs` builds with more care.
    """

    def __init__(
        self,
        block: Block,
        rtl: Rtl,
        *,
        simulator: str | None = None,
        bench: str | None = None,
        flags: Sequence[str] = (),
        debug: bool = False,
        design: Design | None = None,
        as_built: bool = False,
        within: Path | None = None,
        for_long_runs: bool = False,
    ) -> None:
        self.pins, self.choice = Pins(block, rtl), choose(rtl, simulator, bench)
        self.design, self.as_built = design or Design(rtl, self.choice.simulator), as_built
        self._flags, self._debug = [*flags, *["--trace"] * debug], debug
        self._for_long_runs = for_long_runs
        self.cached, self._within, self._resident = False, within, Resident()

    def __enter__(self) -> Self:
        self._root = Path(tempfile.mkdtemp(prefix="hwmodel-", dir=self._within))
        self.folder = self._root / self.design.data.folder
        """Where the simulator runs."""
        try:
            self.folder.mkdir(parents=True)
            self._environment = _environment(self.choice, self._root)
            self._command = self._build()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._resident.close()
        shutil.rmtree(self._root, ignore_errors=True)

    def run(
        self,
        vectors: VectorSet,
        conditions: Conditions,
        *,
        timeout: float | None = None,
        record: bool = False,
        waves: bool = False,
        stay: bool = False,
    ) -> Run:
        """Play the vectors. With `record`, outputs are only captured, so the run cannot pass.

        With `stay` too, the plain bench lives on, and plays the next such run under the same
        conditions after a reset.
        """
        root, choice = self._root, self.choice
        stay = stay and record and choice.bench == "plain"
        files, count = pin_files.render(self.pins, vectors.frames)
        write_files(root / _PLAYED, files)
        seed = (64 * conditions.seed + conditions.draw) % (2**31 - 1) + 1
        state = POWER_UPS.index(conditions.power_up)
        is_verilator = choice.simulator == "verilator"
        lenient = not conditions.is_strict if is_verilator else self.as_built
        options = conditions.options() | {"seed": seed, "power_up": state, "lenient": lenient}
        options |= {"record": record, "waves": waves} | ({"stay": True} if stay else {})
        arguments = [f"+{name}={value:d}" for name, value in options.items()]
        if choice.bench != "python":
            arguments += [f"+verilator+seed+{seed}", f"+verilator+rand+reset+{state}"]
        captured, report = self.folder / "captured.txt", root / "results.xml"
        for stale in (report, captured, *self._waves()):
            stale.unlink(missing_ok=True)
        cycles = 2 * sum(pin_files.patience(self.pins, vectors.frames)) + 8 * count
        cycles += conditions.holds * len(vectors.frames)
        # A beat on a bus takes an access for each of its registers.
        cycles += _ACCESS_CYCLES * len(self.pins.registers) * count
        cycles = round(cycles * clock_order.steps_per_round(self.pins.rtl))
        seconds = timeout or 60 + cycles / _SLOWEST[choice.is_quick]
        played = os.path.relpath(root / _PLAYED, self.folder)
        command = [*self._command, f"+vectors={played}", *arguments]
        if stay:
            status, printed = self._resident.turn(command, self.folder, self._environment, seconds)
        else:
            status, printed = run_tool(command, self.folder, self._environment, seconds, root)
        log = self._named(printed)
        if re.search(judging.MISSING_DATA, log):
            self.design.refuse_missing_data()
        start, components = self.pins.rtl.start_folder, self.design.review.components
        judging.refuse_bad_input(log, start, components)
        results = None if choice.bench == "plain" else report
        # The user's paths may have blanks, which the patterns of a failure do not allow for.
        failure = judging.judge(status, printed, results, count, lenient)
        if failure:
            if is_verilator and not lenient and judging.is_case_in_reset(failure):
                again = dataclasses.replace(conditions, is_strict=False)
                return self.run(vectors, again, timeout=timeout, record=record, waves=waves)
            judging.refuse_short_machine(status, root)
            if failure.kind == CRASH:
                raise MissingToolError(f"{choice.label} crashed:\n{log[-600:].strip()}")
            failure = dataclasses.replace(failure, words=self._named(failure.words))
            failure = failure.in_model_terms(self.pins, vectors.frames)
        return Run(
            failure,
            f"# {' '.join(arguments)}\n{log}",
            captured.read_text() if record and captured.exists() else "",
            next(iter(self._waves()), None),
        )

    def _waves(self) -> list[Path]:
        folders = (self.folder, self._root / "sim_build")
        paths = [path for folder in folders for name in _WAVES for path in folder.glob(name)]
        return paths if self._debug else []

    def _named(self, log: str) -> str:
        """Put the user's paths into a log, and take out the empty lines before the bench's."""
        return self.design.sources.named(log.replace(f"{self._root}/", "")).replace("\n\n", "\n")

    def _build(self) -> list[str]:
        """Return the command that runs the bench."""
        choice, design, root = self.choice, self.design, self._root
        tree = design.as_built_folder if self.as_built else SIMULATED
        if choice.bench == "python":
            bench = bench_files.python_bench_files(self.pins, design, _PLAYED, self._debug)
        else:
            bench = bench_files.hdl_bench_files(self.pins, self._debug)
        write_files(root, design.files() | bench)
        sources = [RULES] * bool(design.as_built.get(RULES))
        sources += [*bench_files.SHARED_HDL, f"tb_{choice.bench}.sv"]
        sources += [*(f"{tree}/{name}" for name in design.sources.order), f"-I{tree}"]
        if choice.verilator and choice.bench != "python":
            try:
                built = build(
                    choice.verilator, choice.bench, sources, root, self._flags, self._for_long_runs
                )
            except CompileError as error:
                raise CompileError(self._named(str(error))) from None
            self.cached = built.cached
            return [str(built.executable)]
        if choice.bench == "python":
            script = [sys.executable, str(root / "run.py"), f"--tree={tree}"]
            compiler = [*script, "--only=build", *["--traced"] * self._debug]
            command = [*script, "--only=run"]
            if choice.verilator:
                # The hook and the ports' description are read only when the bench runs.
                copies = {n: text for n, text in design.files().items() if n.startswith(f"{tree}/")}
                rtl = self.pins.rtl
                key = [tree, rtl.top, dict(rtl.parameters), design.sources.order, self._debug]
                self.cached = cached_build(
                    choice.verilator,
                    copies | {"run.py": bench["run.py"]},
                    key,
                    root / "sim_build" / rtl.top,
                    lambda: self._compile(compiler),
                )
                return command
        else:
            compiler = ["iverilog", "-g2012", "-stb_plain", "-obench", sources.pop(), *sources]
            command = ["vvp", "-n", str(root / "bench")]
        self._compile(compiler)
        return command

    def _compile(self, compiler: Sequence[str]) -> None:
        choice, root = self.choice, self._root
        status, log = run_tool(compiler, root, self._environment, BUILD_SECONDS)
        if status != 0:
            judging.refuse_short_machine(status, root)
            lines = self._named(log.partition("Traceback (most")[0]).splitlines()
            errors = [line for line in lines if "warning" not in line.lower()]
            reason = "\n".join(errors[:8] or log.splitlines()[-1:])
            raise CompileError(f"{choice.label} cannot compile the RTL:\n{reason}")


def _environment(choice: Choice, root: Path) -> Mapping[str, str]:
    # A test filter left in the user's environment would make cocotb run nothing.
    given = choice.verilator.environment() if choice.verilator else os.environ
    variables = {k: v for k, v in given.items() if not k.startswith("COCOTB_")}
    if choice.bench != "cocotb":
        return variables
    return variables | {
        "COCOTB_TEST_MODULES": "test_bench",
        "COCOTB_TOPLEVEL": "tb_cocotb",
        "COCOTB_ANSI_OUTPUT": "0",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_RESULTS_FILE": str(root / "results.xml"),
        "TOPLEVEL_LANG": "verilog",
        "GPI_USERS": f"{find_libpython.find_libpython()};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(root), *filter(None, sys.path)]),
    }
