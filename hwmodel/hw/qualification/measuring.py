"""How much of the model's cases, and of a design's code, a vector set exercises."""

import dataclasses
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.errors import InputError, MissingToolError
from hwmodel.files import OutputFolder, StoredDocument, json_bytes
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.tools import MEND
from hwmodel.hw.cosimulation.job import CosimResult
from hwmodel.hw.dut.sources import Sources
from hwmodel.hw.qualification.baseline import Baseline
from hwmodel.hw.qualification.dead_code import Line, dead_lines
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.points import Points
from hwmodel.hw.vectors.bins import Bins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl
from hwmodel.storage import write_whole

_FILE = "coverage.json"
_FLAGS = ("--coverage-line", "--coverage-toggle")
# The bench's noise between beats would run code whose results nothing compares.
_QUIET = """module hwmodel_quiet;
  initial force bench_pacer.noise_o = '0;
endmodule
bind bench_pacer hwmodel_quiet u_quiet ();
"""


@dataclass(frozen=True)
class CoverageResult(StoredDocument):
    """What a vector set exercises; docs/guides/coverage.md describes each field."""

    failure: str | None
    """Why the co-simulation failed. There is then no measure of the code."""
    bins: dict[str, Any]
    notes: list[str]
    cosim: CosimResult
    line: dict[str, Any] | None = None
    branch: dict[str, Any] | None = None
    toggle: dict[str, Any] | None = None

    @property
    def passed(self) -> bool:
        """Whether the design equals the model on these vectors, however little they cover."""
        return self.failure is None

    def _content(self) -> dict[str, Any]:
        return {"passed": self.passed, **vars(self), "cosim": self.cosim.to_dict()}


def functional_coverage(vectors: VectorSet) -> dict[str, Any]:
    """Return the block's bins that a set `hit`, those `missing`, and those `unreachable`.

    >>> import hwmodel
    >>> pair = hwmodel.Stimulus("one pair", {"in.a": [3], "in.b": [-3]})
    >>> block = hwmodel.create("block", "box-plus")
    >>> bins = functional_coverage(VectorSet.from_stimuli(block, [pair]))
    >>> list(bins["hit"]), "in.a = -32" in bins["missing"]
    (['a > 0 and b < 0', 'a tie of |a| and |b|, with opposite signs'], True)
    """
    return Bins(vectors.block, vectors.frames).to_dict()


def coverage(
    vectors: VectorSet, rtl: Rtl | None = None, *, seed: int = 1, out: str | Path | None = None
) -> CoverageResult:
    """Co-simulate RTL, by default the block's reference, and measure what the vectors exercise.

    `seed` sets the pauses and the initial register values. `out` receives coverage.json.
    """
    if out is not None:
        OutputFolder(out).withdraw([_FILE])
    baseline = Baseline(vectors, rtl, seed)
    sound, notes = baseline.cosim, list(baseline.cosim.notes)
    result = CoverageResult(sound.failure, functional_coverage(baseline.vectors), notes, sound)
    if sound.passed:
        points = _measured(baseline)
        if isinstance(points, str):
            result = dataclasses.replace(result, failure=f"{points} (while measuring coverage)")
        else:
            measures: dict[str, Any] = points.summary(_dead(baseline.rtl, notes))
            result = dataclasses.replace(result, **measures)
    if out is not None:
        OutputFolder(out).write({_FILE: json_bytes(result.to_dict())})
    return result


def _measured(baseline: Baseline) -> Points | str:
    """Return the points of all passes, or the failure of one."""
    rtl, points = baseline.rtl, Points(Sources(baseline.rtl).origins)
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
        write_whole(path := Path(folder) / "hwmodel_quiet.sv", _QUIET.encode())
        quiet = dataclasses.replace(rtl, sources=(*rtl.sources, path))
        with Session(baseline.vectors.block, quiet, bench="plain", flags=_FLAGS) as session:
            data = session.folder / "coverage.dat"
            for vectors, conditions in baseline.passes:
                data.unlink(missing_ok=True)
                if failure := session.run(vectors, conditions).failure:
                    return f"{failure}{conditions.remark()}"
                if not data.is_file():
                    raise MissingToolError(f"this Verilator wrote no coverage data. {MEND}")
                points.add(data.read_text(errors="replace"))
    if not points:
        raise InputError(f"{rtl.top} has no coverage point. Remove any `verilator coverage_off`.")
    return points


def _dead(rtl: Rtl, notes: list[str]) -> set[Line]:
    try:
        return dead_lines(ElaboratedDesign(rtl))
    except InputError:
        notes.append("slang cannot elaborate the RTL, so code that parameters turn off counts too.")
        return set()
