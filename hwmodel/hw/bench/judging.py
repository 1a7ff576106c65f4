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

AWAKE = "\nAWAKE\n"
"""What a bench prints when the first reset is over."""

_LEAST_ROOM = 1 << 20
_OF_THE_RESET = re.compile(r".*?^AWAKE$", re.MULTILINE | re.DOTALL)


def judge(
    status: int | None, log: str, report: Path | None, expected_values: int, lenient: bool = False
) -> str | None:
    """Return why a run of a bench failed, or None. Only positive evidence makes a pass.

    `report` is where cocotb must have written its results. With `lenient`, the design's errors
    count only once its first reset is over.
    """
    lines = f"^FAIL: (?P<bench>.*)|(?P<design>.*({DESIGN_ERROR}).*)|(?P<stop>({STOPPED}).*)"
    judged = _OF_THE_RESET.sub("", log, count=1) if lenient else log
    pattern = re.compile(lines)
    for line in filter(_may_matter, judged.splitlines()):
        if said := pattern.search(line):
            if said["bench"] is not None:
                return said["bench"]
            lead = "the design reported an error" if said["design"] else "the simulator stopped"
            return f"{lead}: {said[0].strip()}"
    if status is None:
        return "hang: the simulation was ended at its time limit"
    if report is not None:
        try:
            tests = list(ElementTree.parse(report).iter("testcase"))
        except (OSError, ElementTree.ParseError):
            return "cocotb wrote no results file"
        if not tests:
            return "no cocotb test ran"
        for test in tests:
            for outcome in ("failure", "error", "skipped"):
                if (entry := test.find(outcome)) is not None:
                    return f"the cocotb test did not pass: {entry.get('message', outcome)}"
    if status != 0:
        return f"the simulator exited with status {status}"
    compared = [int(n) for n in re.findall(r"^PASS: (\d+) values compared", log, re.MULTILINE)]
    if compared != [expected_values] or not expected_values:
        return f"the bench compared {sum(compared)} values, and the manifest has {expected_values}"
    return None


def unbound_of(components: list[str]) -> str:
    """Return a pattern for GHDL's warning that one of some components has no entity."""
    return f'of component "({"|".join(components) or "-"})" is not bound'


def is_case_in_reset(failure: str | None, log: str) -> bool:
    """Tell whether a run failed on a `unique case` or its like before its first reset was over."""
    early = log.partition(AWAKE)[0]
    return bool(failure and re.search(CASE_VIOLATION, failure) and re.search(CASE_VIOLATION, early))


def _may_matter(line: str) -> bool:
    return bool(line) and not line.startswith(("BEATS ", "HELD ", "IDLE "))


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
