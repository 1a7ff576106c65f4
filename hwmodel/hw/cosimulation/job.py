"""Run RTL against a vector set, and judge what the bench reports."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hwmodel.errors import InputError, check_count, shown
from hwmodel.files import OutputFolder, StoredDocument, json_bytes
from hwmodel.hw.bench.passes import passes_of
from hwmodel.hw.bench.simulators import Bench, choose
from hwmodel.hw.cosimulation import exercise
from hwmodel.hw.cosimulation.diagnosis import OUTPUTS, WAVEFORMS, Diagnosis, look_into
from hwmodel.hw.cosimulation.junit import junit_xml
from hwmodel.hw.cosimulation.timing import timing_of
from hwmodel.hw.cosimulation.trials import NO_POWER_UP, Rejection, Trials
from hwmodel.hw.dut import unread
from hwmodel.hw.dut.checks.layout import Review
from hwmodel.hw.dut.constraints import constants, constrained, limits_of
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins, check_probes
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl

VERDICT_FILES = ("cosim.json", "cosim.log", "cosim.junit.xml", OUTPUTS, *WAVEFORMS)
LOSS_ONLY = "values not judged"
_LOSS_ONLY_WORDS = (
    "it keeps the protocol, and repeats its own outputs in every pass. With compare = 'loss' no "
    "value is compared with the model, so only signoff can judge the design"
)


@dataclass(frozen=True)
class CosimResult(StoredDocument):
    """The verdict on one design; docs/reference/files.md describes each field."""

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
    """In each of the two whole passes; 0 after a failure."""
    cycles: list[dict[str, Any]]
    bench: Bench
    simulator: str
    build_cached: bool
    seed: int
    notes: list[str]
    log: str = dataclasses.field(repr=False)
    fault: str | None = None
    not_compared: list[str] = dataclasses.field(default_factory=list)
    constants: dict[str, int] = dataclasses.field(default_factory=dict)
    passes: list[str] = dataclasses.field(default_factory=list)
    timing: dict[str, Any] = dataclasses.field(default_factory=dict)
    diagnosis: Diagnosis | None = None
    untried: list[str] = dataclasses.field(default_factory=list)
    trusted: list[str] = dataclasses.field(default_factory=list)
    exercised: dict[str, Any] = dataclasses.field(default_factory=dict)
    compare: str = Rtl.compare

    @property
    def verdict(self) -> Literal["pass", "fail", "inconclusive"]:
        """`inconclusive` if every value was right, but an output or power-up went unchecked.

        A design that is judged by its loss gets no more than that here.
        """
        if self.passed:
            return "pass"
        return "inconclusive" if self.fault in (unread.UNREAD, NO_POWER_UP, LOSS_ONLY) else "fail"

    @property
    def bit_true(self) -> bool:
        """Whether it passed with every result of the block compared."""
        return self.passed and not self.not_compared

    @property
    def title(self) -> str:
        """The RTL's origin, name and source hash."""
        return f"{self.rtl['origin']} RTL {self.rtl['top']} ({self.rtl['source_hash'][:16]})"

    def limits(self) -> list[str]:
        """Return what the passes do not show."""
        cells = Review(trusted=self.trusted).limits()
        return limits_of(self.constants, [*cells, *self.untried], self.not_compared)

    def summary(self) -> str:
        """Name the RTL with its source hash, and the fields compared or the failure."""
        rtl = self.title
        if not self.passed:
            return f"{rtl}: {self.failure}"
        return (
            f"{rtl} equals the model on {self.values_compared:,} values of "
            f"{', '.join(self.fields)} in {self.frames} frames"
            f"{self.coverage and ', with '}{self.coverage} ({self.bench} bench)"
            + "".join(f"; {limit}" for limit in self.limits())
        )

    def details(self) -> list[str]:
        """Return the timing and what was tried, or after a failure the diagnosis."""
        if not self.passed and self.fault != LOSS_ONLY:
            return self.diagnosis.lines() if self.diagnosis else []
        outputs = list(dict.fromkeys(field.partition(".")[0] for field in self.fields))
        tried = exercise.lines(outputs, self.exercised) if self.exercised else []
        if not self.timing:
            return tried
        low, high = self.timing["latency"]
        span = f"{low:,}" + f" to {high:,}" * (high != low)
        return [
            f"Latency: {span} cycles from a frame's first input to its first output",
            f"Throughput: {self.timing['outputs_per_cycle']:.4g} outputs a cycle at full rate",
            *tried,
        ]

    def _content(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "log"}
        diagnosis = self.diagnosis and vars(self.diagnosis)
        return fields | {"verdict": self.verdict, "bit_true": self.bit_true, "diagnosis": diagnosis}


def cosim(
    vectors: VectorSet,
    rtl: Rtl | None = None,
    *,
    bench: Bench | None = None,
    seed: int = 1,
    timeout: float | None = None,
    out: str | Path | None = None,
    simulator: str | None = None,
    diagnose: bool | None = None,
) -> CosimResult:
    """Check RTL, by default the block's reference, and run it against the vectors in every pass.

    `seed` sets the pauses and the initial register values. `timeout` is in seconds for each pass,
    and by default grows with the vectors. `out` receives the vectors, the log and the verdict.
    A failure is diagnosed if `diagnose` is true, or by default if there is an `out`.
    """
    if out is not None:
        OutputFolder(out).withdraw(VERDICT_FILES)
    block = vectors.block
    rtl = rtl or block.reference_rtl()
    seed = check_count("seed", seed, 0, 2**63 - 1)
    if timeout is not None and not timeout > 0:
        raise InputError(f"timeout must be above 0 seconds, not {shown(timeout)}.")
    check_probes(block, rtl)
    is_modelled = rtl.compare == "bit-true"
    pins, choice = Pins(block, rtl), choose(rtl, simulator, bench)
    vectors, notes, untried = constrained(vectors, pins)
    design = Design.checked(pins, choice.simulator)
    if out is not None:
        vectors.save_copy(Path(out) / "vectors")
    passes, diagnosis = passes_of(rtl, vectors, seed, choice.is_quick), None
    with Trials(pins, choice, design, timeout) as trials:
        rejection = trials.first_rejection(passes)
        is_wanted = (out is not None if diagnose is None else diagnose) and is_modelled
        if is_wanted and rejection and rejection.failure and rejection.session and rejection.run:
            folder = None if out is None else Path(out)
            diagnosis = look_into(
                rejection.session, *rejection.run, rejection.failure, timeout, folder
            )
    seconds, log, exercised = trials.seconds, "\n".join(trials.logs), {}
    expected, compared = pins.values(vectors.frames), rejection is None and is_modelled
    untried += [*map(design.sources.named, design.review.untried), *trials.untried]
    if rejection is None:
        exercised = exercise.measured(pins, passes, log, trials.power_ups)
        untried += exercise.untried(pins, exercised)
        if doubt := unread.doubt(pins, design.review.constant_bits):
            rejection, seconds = Rejection(unread.UNREAD, doubt), seconds | {"outputs": 0.0}
        elif not is_modelled:
            rejection, seconds = Rejection(LOSS_ONLY, _LOSS_ONLY_WORDS), seconds | {"values": 0.0}
    cycles, timing = timing_of(trials.logs[0], vectors, pins) if len(trials.logs) > 1 else ([], {})
    result = CosimResult(
        passed=rejection is None,
        failure=rejection.message if rejection else None,
        mismatch=rejection.failure.mismatch if rejection and rejection.failure else None,
        block=block.name,
        parameters=block.params.model_dump(mode="json"),
        rtl={
            "origin": rtl.origin,
            "top": rtl.name,
            "source_hash": design.source_hash,
            "parameters": dict(rtl.parameters),
            "defines": dict(rtl.defines),
        },
        fields=pins.compared,
        frames=len(vectors.frames),
        coverage=block.coverage(vectors.frames) if is_modelled else "",
        expected_values=expected,
        values_compared=expected if compared else 0,
        cycles=cycles,
        bench=choice.bench,
        simulator=choice.label,
        build_cached=trials.cached,
        seed=seed,
        notes=[*choice.notes, *notes, *(block.notes() if is_modelled else ())],
        log=log,
        fault=rejection.fault if rejection else None,
        not_compared=pins.left_out,
        constants=constants(rtl),
        passes=[name for name, time in seconds.items() if time is not None],
        timing=timing,
        diagnosis=diagnosis,
        untried=untried,
        trusted=design.review.trusted,
        exercised=exercised,
        compare=rtl.compare,
    )
    if out is not None:
        files = {"cosim.log": result.log.encode(), "cosim.junit.xml": junit_xml(result, seconds)}
        OutputFolder(out).write(files | {"cosim.json": json_bytes(result.to_dict())})
    return result
