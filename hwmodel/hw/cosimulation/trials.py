"""Runs the passes on a design, as the simulator sees it and as it will be built."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from hwmodel.hw.bench.build import CompileError
from hwmodel.hw.bench.failures import ERROR, HANG, MISMATCH, RECORDED, SURPLUS, Failure, X
from hwmodel.hw.bench.judging import is_out_of_range_in_reset
from hwmodel.hw.bench.passes import Conditions, Pass, PowerUp
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.simulators import Choice
from hwmodel.hw.cosimulation import exercise, faults
from hwmodel.hw.cosimulation.recording import recorded_results
from hwmodel.hw.dut.checks.views import DIFFERS
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Values

CHECKS = "design checks"
_AS_BUILT = "the synthesiser's view: "
NO_POWER_UP = "power-up not tried"
_RECORDING = "recording"
_UNREPEATABLE = "; the expected value is the design's own, from its first run at full rate"


@dataclass(frozen=True)
class Rejection:
    """Why a design does not pass, and the run that showed it, if any did."""

    fault: str
    message: str
    failure: Failure | None = None
    session: Session | None = None
    run: Pass | None = None


@dataclass
class Trials:
    """Holds a design's builds while it is entered, and what its passes gave."""

    pins: Pins
    choice: Choice
    design: Design
    timeout: float | None
    seconds: dict[str, float | None] = field(default_factory=dict)
    """The time of each pass, or None for one that was not begun."""
    logs: list[str] = field(default_factory=list)
    untried: list[str] = field(default_factory=list)
    power_ups: int = 0
    _sessions: dict[bool, Session] = field(default_factory=dict)
    _stack: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def cached(self) -> bool:
        """Whether there were builds, and all came from the cache."""
        return bool(self._sessions) and all(built.cached for built in self._sessions.values())

    def first_rejection(self, passes: Mapping[str, Pass]) -> Rejection | None:
        """Take the checks' findings, and then run passes until one fails."""
        review, planned = self.design.review, dict(self._planned(passes))
        first_steps = [_RECORDING] * (self.pins.rtl.compare == "loss")
        self.seconds = {CHECKS: 0.0, **dict.fromkeys([*first_steps, *planned])}
        if review.findings:
            if review.may_not_compile:
                self._session(as_built=False)
            first = review.findings[0]
            messages = [
                finding.message for finding in review.findings if finding.fault == first.fault
            ]
            text = self.design.sources.named("; ".join(messages[:3]))
            return Rejection(first.fault, f"{first.fault}: {text}")
        if first_steps:
            began, whole = time.perf_counter(), next(iter(passes.values()))
            run_alone = self._session(as_built=False).run(*whole, timeout=self.timeout, record=True)
            self.seconds[_RECORDING] = time.perf_counter() - began
            if (failure := run_alone.failure) and failure.kind != RECORDED:
                self.logs.append(run_alone.log)
                return Rejection(failure.kind, str(failure))
            results = recorded_results(self.pins, whole.vectors.frames, run_alone)
            planned = dict(self._planned(_expecting(passes, whole.vectors, results)))
        for name, (run, as_built) in planned.items():
            began = time.perf_counter()
            rejection = self._try(run, as_built)
            self.seconds[name] = time.perf_counter() - began
            if rejection:
                self.design.refuse_missing_data()
                return rejection
        return None

    def _planned(self, passes: Mapping[str, Pass]) -> Iterator[tuple[str, tuple[Pass, bool]]]:
        review = self.design.review
        usual = {name: run for name, run in passes.items() if not run.conditions.is_power_up}
        yield from ((name, (run, False)) for name, run in usual.items())
        if review.differences:
            yield from ((_AS_BUILT + name, (run, True)) for name, run in usual.items())
        for name, run in passes.items():
            if name not in usual:
                yield name, (run, review.needs_second_build)

    def _session(self, as_built: bool) -> Session:
        if as_built not in self._sessions:
            session = Session(
                self.pins.block,
                self.pins.rtl,
                simulator=self.choice.simulator,
                bench=self.choice.bench,
                design=self.design,
                as_built=as_built,
            )
            self._sessions[as_built] = self._stack.enter_context(session)
        return self._sessions[as_built]

    def _try(self, run: Pass, as_built: bool) -> Rejection | None:
        try:
            session = self._session(as_built)
        except CompileError as error:
            if not as_built:
                raise
            if self.design.review.differences:
                return Rejection(DIFFERS, f"{DIFFERS}: in the synthesiser's view, {error}")
            return Rejection(
                NO_POWER_UP,
                f"{NO_POWER_UP}: a missing reset could go unseen, so use another simulator. In "
                f"the copy that gives registers start values, {error}",
            )
        outcome = session.run(*run, timeout=self.timeout)
        self.logs.append(outcome.log)
        if not outcome.failure:
            self.power_ups += run.conditions.is_power_up
            return None
        if as_built and run.conditions.is_power_up and is_out_of_range_in_reset(outcome.failure):
            self.untried = self.untried or [
                f"a state at power-up cannot be simulated, as {outcome.failure}"
            ]
            return None
        return self._explained(session, run, outcome.failure, outcome.log)

    def _explained(self, session: Session, run: Pass, failure: Failure, log: str) -> Rejection:
        """Give a failure its fault, and say what brought it about."""
        (vectors, conditions), review = run, self.design.review
        fault, message, mismatch = failure.kind, str(failure), failure.mismatch
        count = len(vectors.frames)
        leading = vectors.subset(
            range(count if failure.frame is None else min(failure.frame + 2, count))
        )
        # A run that was ended, or that stopped in its first reset, says nothing of power-up.
        is_moot = failure.is_time_limit or (fault == ERROR and failure.is_before_awake)
        sound = None if is_moot else self._sound_state(session, leading, conditions)
        if sound:
            fault = X if fault == X else faults.POWER_UP
            message += f"; it passes if registers power up as {sound}"
            if suspects := ", ".join(review.not_reset[:4]):
                message += f". Nothing resets {self.design.sources.named(suspects)}"
        elif session.as_built and review.differences:
            places = self.design.sources.named(", ".join(review.differences))
            fault = DIFFERS
            message = f"a synthesiser sees {places} otherwise than the simulator does: {message}"
        elif conditions.resets:
            fault = faults.RESET
        elif fault in (MISMATCH, HANG, SURPLUS) and not is_moot:
            some = leading if mismatch else vectors
            recording = session.run(some, conditions, timeout=self.timeout, record=True)
            framing = "framing" if mismatch and faults.is_framing(mismatch["field"]) else fault
            fault = faults.miscounted(self.pins, some.frames, recording) or framing
        if mismatch and self.pins.rtl.compare == "loss" and fault != "framing":
            message += _UNREPEATABLE
        if not sound:
            message += exercise.circumstances(log, failure.frame, run)
        lead = "" if fault in message or fault == ERROR else f"{fault}: "
        message = lead + message + conditions.remark() * (not conditions.resets)
        return Rejection(fault, message, failure, session, run)

    def _sound_state(
        self, failed: Session, vectors: VectorSet, conditions: Conditions
    ) -> PowerUp | None:
        """Return a state at power-up from which a failed run passes, if there is one."""
        is_set = failed.as_built or self.choice.simulator == "verilator"
        review = self.design.review
        # The second build serves only if it differs from the first in its first values alone.
        can_set = is_set or (review.sets_power_up and not review.differences)
        if not (can_set and vectors.expected_values):
            return None
        try:
            session = failed if is_set else self._session(True)
        except CompileError:
            return None

        def passes(chosen: Session, state: PowerUp) -> bool:
            changed = dataclasses.replace(conditions, power_up=state)
            return not chosen.run(vectors, changed, timeout=self.timeout).failure

        states: tuple[PowerUp, ...] = ("zeros", "ones")
        for state in states:
            if not (is_set and state == conditions.power_up) and passes(session, state):
                return None if passes(failed, conditions.power_up) else state
        return None


def _expecting(
    passes: Mapping[str, Pass], whole: VectorSet, results: Sequence[Values]
) -> dict[str, Pass]:
    """Put other results into the frames of `whole`, wherever a pass plays them."""
    changed = {id(f): {**f, **result} for f, result in zip(whole.frames, results, strict=True)}
    return {
        name: Pass(dataclasses.replace(vectors, frames=[changed[id(f)] for f in vectors.frames]), c)
        for name, (vectors, c) in passes.items()
    }
