"""The cheapest designs that pass, and what their blocks cost after synthesis."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.errors import InputError
from hwmodel.hw.bench.tools import require_verilator
from hwmodel.hw.synthesis.job import require_tools, synthesise
from hwmodel.interfaces import Block
from hwmodel.report.verdict import Check
from hwmodel.sim import Progress
from hwmodel.tuning.hardware import blocks_of
from hwmodel.tuning.outcome import Tuning, described
from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Candidate

_FIGURES = (
    *("passed", "failures", "device", "luts", "flip_flops", "block_rams", "multipliers"),
    *("latches", "mhz", "mbps"),
)


class Finalist(NamedTuple):
    """A design as `described` gives it, and its blocks by name."""

    design: dict[str, Any]
    blocks: dict[str, Block]


def check_ready(start: Candidate) -> None:
    """Refuse now what would otherwise stop the synthesis after a long search."""
    if not _blocks(start):
        raise InputError(
            "there is nothing to synthesise: signoff.blocks lists no block whose reference RTL "
            "suits this experiment."
        )
    require_tools()
    require_verilator()


def choose(test: SequentialTest, winner: Candidate, count: int) -> list[Finalist]:
    """Return the winner, and the next cheapest of those that ran, pass and have other RTL."""
    # Anything cheaper than the winner failed, or was only tried for the table of one bit less.
    dearer = [other for other in test.measured if other.cost >= winner.cost]
    chosen: dict[tuple[str, ...], Finalist] = {}
    for candidate in [winner, *dearer]:
        if len(chosen) == count:
            break
        blocks = _blocks(candidate)
        key = tuple(map(_hardware, blocks.values()))
        if key and key not in chosen and (candidate is winner or test.passes(candidate)):
            chosen[key] = Finalist(described(candidate) | test.figures(candidate), blocks)
    return list(chosen.values())


def with_costs(
    tuning: Tuning, finalists: Sequence[Finalist], out: Path | None, progress: Progress | None
) -> Tuning:
    """Synthesise each different block once. RTL that is not its model fails the verdict."""
    known: dict[str, dict[str, Any]] = {}
    rows, check = [], tuning.check
    for number, (design, blocks) in enumerate(finalists, 1):
        for name, block in blocks.items():
            if _hardware(block) in known:
                continue
            place = f"finalists/{number}/{name}"
            result = synthesise(block, out=out and out / place, progress=progress)
            figures = {key: getattr(result, key) for key in _FIGURES}
            known[_hardware(block)] = figures | {"folder": place if out else None}
            if not result.cosim.passed:
                detail = f"{check.detail}; but {name} of finalist {number} is {result.summary()}"
                check = Check(name, "fail", detail)
        rows.append(design | {"blocks": {n: known[_hardware(b)] for n, b in blocks.items()}})
    return dataclasses.replace(tuning, check=check, finalists=rows)


def _blocks(candidate: Candidate) -> dict[str, Block]:
    return blocks_of(candidate.experiment, candidate.experiment.build_link("fixed"))


def _hardware(block: Block) -> str:
    """Equal for blocks that differ only in what their RTL does not see, such as the gain."""
    rtl = block.reference_rtl()
    settings = [dict(table) for table in (rtl.parameters, rtl.defines, rtl.ties)]
    return json.dumps([block.name, rtl.top, [*map(str, rtl.sources)], settings])
