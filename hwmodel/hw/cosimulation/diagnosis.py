"""Diagnosis of a failure: where the design diverges, what explains it, and a small case."""

import contextlib
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.errors import InputError
from hwmodel.files import OutputFolder
from hwmodel.hw.bench.failures import ERROR, MISMATCH, RECORDED, Failure
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.cosimulation import variants
from hwmodel.hw.cosimulation.agreement import agreement, agreement_lines, outputs_table
from hwmodel.hw.cosimulation.divergence import first_divergence
from hwmodel.hw.cosimulation.recording import recorded_words
from hwmodel.hw.cosimulation.shrinking import Shrinker
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet

FOLDER = "failure"
OUTPUTS = f"{FOLDER}/outputs.csv"
WAVEFORMS = (f"{FOLDER}/waves.vcd", f"{FOLDER}/waves.fst")

_QUICK_RUNS, _SLOW_RUNS = 60, 20
_MAX_WAVEFORM_BYTES = 2**30


@dataclass
class Diagnosis:
    """What was found out about a failure; docs/reference/files.md describes each field."""

    agreement: dict[str, dict[str, Any]] = field(default_factory=dict)
    outputs: str | None = None
    divergence: dict[str, Any] | None = None
    causes: list[dict[str, str]] = field(default_factory=list)
    variants_tried: int = 0
    shrunk: dict[str, Any] | None = None
    waveform: str | None = None
    replay: str | None = None
    remarks: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        """Return the findings as text."""
        lines = agreement_lines(self.agreement)
        if self.divergence:
            lines.append(
                "First divergence: " + ", ".join(f"{k} {v}" for k, v in self.divergence.items())
            )
        for number, cause in enumerate(self.causes):
            lead = "Also explains every value" if number else "Explains every value"
            lines.append(f"{lead} ({cause['kind']}): {cause['text']}")
        if self.variants_tried and not self.causes:
            lines.append(f"None of the model's {self.variants_tried} variants explains the output.")
        if self.shrunk:
            text = "Shrunk to: frames {frames}, input beats {beats}, values not 0 {nonzero}"
            lines.append(text.format(**self.shrunk))
        named = {"Outputs": self.outputs, "Waveform": self.waveform, "Replay": self.replay}
        return lines + self.remarks + [f"{name}: {text}" for name, text in named.items() if text]


def look_into(
    session: Session,
    vectors: VectorSet,
    conditions: Conditions,
    failure: Failure,
    timeout: float | None,
    out: Path | None,
) -> Diagnosis:
    """Look into a failure of `session` under some conditions. `out` receives the small case."""
    pins, diagnosis, kind = session.pins, Diagnosis(), failure.kind
    if failure.is_time_limit or kind == ERROR:
        diagnosis.remarks.append(
            "The simulation itself did not end in order, so it was not run again."
        )
        return diagnosis
    if kind == MISMATCH and not (conditions.remark() or conditions.is_power_up):
        whole = session.run(vectors, conditions, timeout=timeout, record=True)
        if whole.failure and whole.failure.kind == RECORDED:
            recorded = recorded_words(pins, whole)
            diagnosis.causes, diagnosis.variants_tried = variants.explain(
                pins, vectors.frames, recorded
            )
            _compare(diagnosis, pins, vectors, recorded, out)
        else:
            diagnosis.remarks.append("No variant was tried, as beats are missing or too many.")
    elif conditions.remark() or conditions.is_power_up:
        diagnosis.remarks.append("Every value is right at full rate, so look at the control logic.")
    choice, last = session.choice, failure.frame
    with contextlib.ExitStack() as stack:
        traced = None
        # The plain bench has the same player as the cocotb one, and starts far sooner.
        if out or pins.rtl.probes or choice.bench == "cocotb":
            bench = "plain" if choice.bench == "cocotb" else choice.bench
            try:
                debug_session = Session(
                    pins.block,
                    pins.rtl,
                    simulator=choice.simulator,
                    bench=bench,
                    debug=True,
                    design=session.design,
                    as_built=session.as_built,
                )
                traced = stack.enter_context(debug_session)
            except InputError as error:
                diagnosis.remarks.append(f"No probes and no waveform: {error}")
        last = len(vectors.frames) - 1 if last is None else min(last, len(vectors.frames) - 1)
        leading = vectors.subset(range(last + 1))
        small = _shrunk(traced or session, vectors, last, conditions, timeout)
        # Inputs may run ahead of the frame that fails, and registers start otherwise in each build.
        small = small if session.run(small, conditions, timeout=timeout).failure else vectors
        diagnosis.shrunk = _size(small)
        if traced and pins.rtl.probes and kind == MISMATCH:
            run = traced.run(leading, conditions, timeout=timeout, record=True)
            diagnosis.divergence = first_divergence(leading, pins.rtl, run.captured)
            if diagnosis.divergence is None:
                diagnosis.remarks.append(
                    "No probe differs: the fault lies after them, or they never fire."
                )
        waves = traced and out and traced.run(small, conditions, timeout=timeout, waves=True).waves
        if out and waves and waves.stat().st_size <= _MAX_WAVEFORM_BYTES:
            name = f"{FOLDER}/waves{waves.suffix}"
            OutputFolder(out).write({name: waves.read_bytes()})
            diagnosis.waveform = str(out / name)
    if out:
        small.save_copy(out / FOLDER / "vectors")
        diagnosis.replay = _replay(session, conditions, out / FOLDER)
    return diagnosis


def _compare(
    diagnosis: Diagnosis, pins: Pins, vectors: VectorSet, words: variants.Words, out: Path | None
) -> None:
    model, by_frame = variants.Variant("", "", pins.block), variants.by_frame
    pairs = zip(vectors.frames, by_frame(pins, vectors.frames, words), strict=True)
    compared = [model.compared(pins, frame, given) for frame, given in pairs]
    diagnosis.agreement = agreement(compared, pins.block)
    if out:
        OutputFolder(out).write({OUTPUTS: outputs_table(compared)})
        diagnosis.outputs = str(out / OUTPUTS)


def _shrunk(
    session: Session, vectors: VectorSet, frame: int, conditions: Conditions, timeout: float | None
) -> VectorSet:
    """Return a small set that fails with the same kind as the frames up to `frame` do."""

    def fault(some: VectorSet) -> str | None:
        failure = session.run(some, conditions, timeout=timeout).failure
        return failure.kind if failure else None

    if (kind := fault(vectors.subset(range(frame + 1)))) is None:
        return vectors
    runs = _QUICK_RUNS if session.choice.is_quick else _SLOW_RUNS
    return Shrinker(session.pins, lambda some: fault(some) == kind, runs).shrink(vectors, frame)


def _size(vectors: VectorSet) -> dict[str, Any]:
    inputs = [stream for stream in vectors.block.streams if stream.direction == "in"]
    return {
        "frames": len(vectors.frames),
        "beats": sum(max(len(frame[s.keys[0]]) for s in inputs) for frame in vectors.frames),
        "nonzero": sum(
            int(np.count_nonzero(f[k])) for f in vectors.frames for s in inputs for k in s.keys
        ),
        "labels": list(vectors.labels[-2:]),
    }


def _replay(session: Session, conditions: Conditions, folder: Path) -> str | None:
    rtl = session.pins.rtl
    if rtl.file is None and rtl.origin != "reference":
        return None
    words = [
        "hwmodel",
        "cosim",
        session.pins.block.name,
        "--vectors",
        folder.absolute() / "vectors",
    ]
    words += ["--dut", rtl.file] if rtl.file else []
    words += ["--simulator", session.choice.simulator, "--bench", session.choice.bench]
    return shlex.join(
        map(str, [*words, "--seed", conditions.seed, "--out", folder.absolute() / "replay"])
    )
