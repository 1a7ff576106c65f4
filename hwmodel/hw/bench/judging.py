"""What a simulator's exit status and log say of a run."""

import errno
import os
import re
import resource
import shutil
import signal
from pathlib import Path
from xml.etree import ElementTree

from hwmodel.errors import InputError, MissingToolError
from hwmodel.hw.bench.failures import CRASH, ERROR, HANG, Failure

# grep -E reads these too, in the benches that are written.
DESIGN_ERROR = (
    "^(ERROR|FATAL): |(ERROR|FATAL): [^ ]+:[0-9]+: "
    "|[(](psl )?(assertion|assumption|report) (error|failure)[)]"
)
"""A failed assertion, as Icarus and GHDL print it. Icarus has no exit status for one."""
STOPPED = "%(Error|Fatal)|^[^ ]*ghdl[^ ]*:error: "
CASE_VIOLATION = "(unique0?|priority) (case|if)|synthesis (full|parallel)_case"
MISSING_DATA = "readmem.? file not found|readmem.: Unable to open|cannot open file"
NOT_ELABORATED = "error during elaboration"
HOOK_ERROR = "^HOOK: "
_OUT_OF_RANGE = "bound check failure|out of bounds|overflow detected"

_AWAKE = "AWAKE"
"""The line that a bench prints when the first reset is over."""
_MEASUREMENTS = ("BEATS ", "HELD ", "IDLE ")
_REPORT = re.compile(
    r"^BENCH_FAULT (?P<kind>[\w ]+?)(?P<facts>( \w+=\S+)*)$|^FAIL: (?P<bench>.*)"
    f"|(?P<design>.*({DESIGN_ERROR}).*)|({STOPPED}).*"
)
"""A bench prints a record and then its words. A design and a simulator print only words."""
_LEAST_ROOM = 1 << 20


def judge(
    status: int | None, log: str, report: Path | None, expected_values: int, lenient: bool = False
) -> Failure | None:
    """Return why a run of a bench failed, or None. Only positive evidence makes a pass.

    `report` is where cocotb must have written its results. With `lenient`, the design's errors
    count only once its first reset is over.
    """
    if failure := _first_reported(log, lenient):
        return failure
    if status is None:
        return Failure(HANG, "hang: the simulation was ended at its time limit", is_time_limit=True)
    if report is not None and (reason := _cocotb_failure(report)):
        return Failure(ERROR, reason)
    if status != 0:
        return Failure(CRASH if status < 0 else ERROR, f"the simulator exited with status {status}")
    compared = [int(n) for n in re.findall(r"^PASS: (\d+) values compared", log, re.MULTILINE)]
    if compared != [expected_values] or not expected_values:
        words = f"the bench compared {sum(compared)} values, and the manifest has {expected_values}"
        return Failure(ERROR, words)
    return None


def _first_reported(log: str, lenient: bool) -> Failure | None:
    lines = [line for line in log.splitlines() if line and not line.startswith(_MEASUREMENTS)]
    awake = lines.index(_AWAKE) if _AWAKE in lines else None
    kind, facts = ERROR, {}
    for number in range((awake or 0) if lenient else 0, len(lines)):
        if not (said := _REPORT.search(lines[number])):
            continue
        is_before_awake = awake is None or number < awake
        if said["kind"]:
            pairs = re.findall(r"(\w+)=(?:(-?\d+)|(\S+))", said["facts"])
            kind, facts = said["kind"], {key: name or int(value) for key, value, name in pairs}
        elif said["bench"] is not None:
            return Failure(kind, said["bench"], facts, is_before_awake)
        else:
            lead = "the design reported an error" if said["design"] else "the simulator stopped"
            return Failure(ERROR, f"{lead}: {said[0].strip()}", {}, is_before_awake)
    return None


def _cocotb_failure(report: Path) -> str | None:
    try:
        tests = list(ElementTree.parse(report).iter("testcase"))
    except (OSError, ElementTree.ParseError):
        return "cocotb wrote no results file"
    for test in tests:
        for outcome in ("failure", "error", "skipped"):
            if (entry := test.find(outcome)) is not None:
                return f"the cocotb test did not pass: {entry.get('message', outcome)}"
    return None if tests else "no cocotb test ran"


def unbound_of(components: list[str]) -> str:
    """Return a pattern for GHDL's warning that one of some components has no entity."""
    return f'of component "({"|".join(components) or "-"})" is not bound'


def is_case_in_reset(failure: Failure) -> bool:
    """Tell whether a `unique case` or its like failed before the first reset was over."""
    return failure.is_before_awake and bool(re.search(CASE_VIOLATION, failure.words))


def is_out_of_range_in_reset(failure: Failure) -> bool:
    """Tell whether GHDL stopped at an index or a number from power-up. Hardware would go on."""
    return failure.is_before_awake and bool(re.search(_OUT_OF_RANGE, failure.words))


def refuse_bad_input(log: str, start: Path, components: list[str]) -> None:
    """Raise `InputError` if a run shows a fault of its inputs, which is no verdict on the RTL."""
    if hook := re.search(f"{HOOK_ERROR}(.*)", log, re.MULTILINE):
        raise InputError(f"the hook raised an exception at {hook[1]}")
    if re.search(MISSING_DATA, log):
        line = next(line for line in log.splitlines() if re.search(MISSING_DATA, line))
        raise InputError(
            f"a data file is missing: {line.strip()}\nRelative names start from {start}, and "
            "must follow from the design's parameters and string literals."
        )
    if unbound := re.search(f".*{unbound_of(components)}.*", log):
        raise InputError(
            f"the design cannot be elaborated:\n{unbound[0]}\nAdd the source of that component."
        )
    if NOT_ELABORATED in log and not re.search(DESIGN_ERROR, log, re.MULTILINE):
        lines = [line for line in log.splitlines() if "error" in line or " at " in line]
        raise InputError("the design cannot be elaborated:\n" + "\n".join(lines[:6]))


def refuse_short_machine(status: int | None, folder: Path) -> None:
    """After a tool has failed, raise an error if the machine is to blame, and not the design."""
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    is_cut = limit != resource.RLIM_INFINITY and any(
        path.lstat().st_size >= limit for path in folder.rglob("*") if path.is_file()
    )
    is_cut |= status == -signal.SIGXFSZ
    if is_cut or shutil.disk_usage(folder).free < _LEAST_ROOM:
        reason = os.strerror(errno.EFBIG if is_cut else errno.ENOSPC)
        raise InputError(
            f"cannot write to the folder {folder}: {reason}. Make room, or set TMPDIR."
        )
    if status == -signal.SIGKILL:
        raise MissingToolError("the simulator was killed, perhaps for lack of memory.")
