"""Run the mutants of a design, and give each its outcome."""

import contextlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.hw.bench.build import CompileError
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.qualification.baseline import Baseline
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.equivalence import CompiledDesign
from hwmodel.hw.qualification.fault_injection import choose, with_fault, with_switch
from hwmodel.hw.qualification.mutants import Fault
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl

Outcome = Literal["killed", "survived", "unchanged", "not compiled"]

_PER_BUILD = 100
_SLOWDOWN, _LEAST_SECONDS = 20, 10
"""A run whose time stands still is ended after so many times a sound run's length, and seconds."""


class _Stage(NamedTuple):
    vectors: VectorSet
    conditions: Conditions
    seconds: float | None = None


class Campaign:
    """Runs mutants of a design that passes as it stands. All its files go into `folder`."""

    def __init__(
        self,
        design: ElaboratedDesign,
        baseline: Baseline,
        folder: Path,
        progress: Callable[[str, float], None] | None,
    ) -> None:
        self._design, self._block, self._progress = design, baseline.vectors.block, progress
        self._passes = [_Stage(*run) for run in baseline.passes]
        self._copies = folder / "copies"
        observed = Pins(self._block, design.rtl).observed
        self._compiled = CompiledDesign(design, observed, folder / "compiled")
        self._rows: dict[Fault, dict[str, Any]] = {}
        self._total = 0

    def run(self, faults: Sequence[Fault]) -> list[dict[str, Any]]:
        """Return a row for each fault."""
        self._total, shared = len(faults), self._switchable(faults)
        builds = -(-len(shared) // _PER_BUILD)
        for first in range(builds):
            self._together(shared[first::builds])
        for fault in faults:
            if fault not in self._rows:
                self._alone(fault)
        return [self._rows[fault] for fault in faults]

    def _switchable(self, faults: Sequence[Fault]) -> list[Fault]:
        """Leave out faults in code that must be constant, such as a function of a parameter."""
        try:
            ElaboratedDesign(with_switch(self._design, faults, self._copies))
        except InputError:
            if len(faults) <= 1:
                return []
            half = len(faults) // 2
            return self._switchable(faults[:half]) + self._switchable(faults[half:])
        return list(faults)

    def _together(self, faults: Sequence[Fault]) -> None:
        """Run faults from one build. If it fails with every fault off, split them in two."""
        with contextlib.ExitStack() as stack:
            try:
                rtl = with_switch(self._design, faults, self._copies)
                session = stack.enter_context(self._session(rtl))
            except InputError:
                stages = []
            else:
                stages = self._stages(session)
            for number, fault in enumerate(faults if stages else ()):
                choose(session.folder, number)
                self._judge(fault, session, stages)
        if not stages and len(faults) > 1:
            self._together(faults[: len(faults) // 2])
            self._together(faults[len(faults) // 2 :])

    def _session(self, rtl: Rtl) -> Session:
        """The design checks also work out how to build so that every register powers up."""
        design = Design.checked(Pins(self._block, rtl), "verilator")
        return Session(self._block, rtl, bench="plain", design=design)

    def _stages(self, session: Session) -> list[_Stage]:
        """Return the runs that a mutant must pass, or none if the sound design fails one.

        The first frames go ahead alone. Most faults show there, and a hang then costs only the
        patience of those frames.
        """
        choose(session.folder, None)
        whole, conditions, _ = self._passes[0]
        sizes = np.cumsum([sum(map(len, frame.values())) for frame in whole.frames])
        counts = sorted({1, int(np.searchsorted(sizes, sizes[-1] / 8))} - {0, len(sizes)})
        starts = [whole.subset(range(count)) for count in counts]
        ahead = [self._timed(session, _Stage(v, conditions)) for v in starts if v.expected_values]
        passes = [self._timed(session, stage) for stage in self._passes]
        return [stage for stage in ahead + passes if stage] if all(passes) else []

    def _timed(self, session: Session, stage: _Stage) -> _Stage | None:
        started = time.monotonic()
        if session.run(stage.vectors, stage.conditions).failure:
            return None
        return stage._replace(seconds=_LEAST_SECONDS + _SLOWDOWN * (time.monotonic() - started))

    def _alone(self, fault: Fault) -> None:
        rtl = with_fault(self._design, fault, self._copies)
        with contextlib.ExitStack() as stack:
            try:
                session = stack.enter_context(self._session(rtl))
            except CompileError as error:
                self._note(fault, "not compiled", str(error))
            else:
                self._judge(fault, session, self._passes)

    def _judge(self, fault: Fault, session: Session, stages: list[_Stage]) -> None:
        for number, (vectors, conditions, seconds) in enumerate(stages):
            if failure := session.run(vectors, conditions, timeout=seconds).failure:
                return self._note(fault, "killed", f"{failure}{conditions.remark()}")
            # This takes less time than the longer runs that it may spare.
            if number == 0 and self._compiled.is_unchanged_by(fault):
                return self._note(fault, "unchanged", None)
        return self._note(fault, "survived", None)

    def _note(self, fault: Fault, outcome: Outcome, failure: str | None) -> None:
        self._rows[fault] = fault.to_dict() | {"outcome": outcome, "failure": failure}
        if self._progress:
            self._progress(f"mutants of {self._design.rtl.top}", len(self._rows) / self._total)
