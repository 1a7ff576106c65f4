"""Inject faults into copies of some RTL, and list those that a vector set lets pass."""

import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from hwmodel.errors import check_count
from hwmodel.files import OutputFolder, StoredDocument, json_bytes
from hwmodel.hw.cosimulation.job import CosimResult
from hwmodel.hw.qualification.baseline import Baseline
from hwmodel.hw.qualification.campaign import Campaign, Outcome
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.mutants import find_faults
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl
from hwmodel.storage import sha256

_FILE = "mutation.json"


@dataclass(frozen=True)
class MutationResult(StoredDocument):
    """What became of each mutant; docs/guides/coverage.md describes each field."""

    cosim: CosimResult
    """The verdict on the design as it is. If that failed, no mutant was run."""
    seed: int
    faults: int
    """How many faults the mutants were drawn from."""
    mutants: list[dict[str, Any]]

    @property
    def counts(self) -> dict[str, int]:
        """How many mutants had each outcome."""
        counted = Counter(mutant["outcome"] for mutant in self.mutants)
        return {outcome: counted[outcome] for outcome in get_args(Outcome)}

    @property
    def survivors(self) -> list[dict[str, Any]]:
        """The mutants that passed the co-simulation."""
        return [mutant for mutant in self.mutants if mutant["outcome"] == "survived"]

    @property
    def failure(self) -> str | None:
        """Why the run does not show that the vectors are enough, or None."""
        killed, survived = self.counts["killed"], self.counts["survived"]
        if not self.cosim.passed:
            return f"the design fails with no fault injected: {self.cosim.failure}"
        if survived:
            return f"{survived} of {killed + survived} mutants survived"
        return None if killed else "no mutant changed the design, so nothing was shown"

    @property
    def passed(self) -> bool:
        """Whether the design passed, at least one mutant was killed, and none survived."""
        return self.failure is None

    def _content(self) -> dict[str, Any]:
        names = ("passed", "failure", "seed", "faults", "counts", "survivors", "mutants")
        return {name: getattr(self, name) for name in names} | {"cosim": self.cosim.to_dict()}


def mutate(
    vectors: VectorSet,
    rtl: Rtl | None = None,
    *,
    mutants: int = 100,
    seed: int = 1,
    out: str | Path | None = None,
    progress: Callable[[str, float], None] | None = None,
    retry: Sequence[Mapping[str, Any]] | None = None,
) -> MutationResult:
    """Co-simulate copies of some RTL, by default the block's reference, each with one fault.

    `seed` draws the faults, all equally likely, and sets the pauses. A larger `mutants` draws the
    same ones and more. `out` receives mutation.json. The design's own files are only read.
    `retry` takes the `survivors` of an earlier run in place of a draw, to try other vectors or
    parameters on them. Those that this design lacks are left out.
    """
    mutants = check_count("mutants", mutants, 1, 10**6)
    seed = check_count("seed", seed, 0, 2**63 - 1)
    if out is not None:
        OutputFolder(out).withdraw([_FILE])
    baseline = Baseline(vectors, rtl, seed)
    result = MutationResult(baseline.cosim, seed, 0, [])
    if baseline.cosim.passed:
        design = ElaboratedDesign(baseline.rtl)
        faults = find_faults(design)
        order = sorted(range(len(faults)), key=lambda i: sha256(f"{seed} {i}".encode()))
        drawn = [faults[i] for i in sorted(order[:mutants])]
        if retry is not None:
            wanted = {*map(_identity, retry)}
            drawn = [fault for fault in faults if _identity(fault.to_dict()) in wanted]
        with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
            rows = Campaign(design, baseline, Path(folder).resolve(), progress).run(drawn)
        result = MutationResult(baseline.cosim, seed, len(faults), rows)
    if out is not None:
        OutputFolder(out).write({_FILE: json_bytes(result.to_dict())})
    return result


def _identity(mutant: Mapping[str, Any]) -> tuple[str, ...]:
    keys = ("line", "column", "original", "mutated")
    return Path(str(mutant.get("file"))).name, *(str(mutant.get(key)) for key in keys)
