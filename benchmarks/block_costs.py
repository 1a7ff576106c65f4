"""Synthesise and route each reference block, and print the table of docs/guides/synthesis.md.

Arguments name the experiments; by default all run. It fails if a block fails or is too slow.
"""

import re
import sys
from pathlib import Path
from typing import NamedTuple

import hwmodel
from hwmodel.hw.synthesis.result import rounded_down
from hwmodel.tuning.hardware import blocks_of

DOCS = Path(__file__).resolve().parents[1] / "docs"
MIN_MHZ = {"lte-turbo": 50}
TITLES = "Block", "Experiment", "LUTs placed", "Flip-flops", "Block RAMs", "Multipliers", "MHz"


class Loss(NamedTuple):
    """Where the docs give an experiment's loss, and a pattern whose group is the figure."""

    link: str
    pattern: str
    sign: str = ""

    def cell(self) -> str:
        """Return the figure as a link to its place."""
        (figure,) = re.findall(self.pattern, (DOCS / self.link.partition("#")[0]).read_text())
        return f"[{self.sign}{figure}](../{self.link})"


LOSSES = {
    "lte-turbo": Loss(
        "methods/measurements.md#turbo-decoder", r"\| 16-bit decoder \|.*?\|.*?\| ([\d.]+) \("
    ),
    "nc-harq": Loss(
        "systems/harq-results.md#thresholds-and-losses", r"\| `nc-ir` \|.*\| ([\d.]+) \("
    ),
    "lte-turbo-parallel": Loss("blocks/turbo-decoder-parallel.md#loss", r"loses ([\d.]+) dB"),
    "iterative-nc-harq": Loss(
        "systems/harq-results.md#thresholds-and-losses", r"\| `iterative-nc-cc` \|.*\| ([\d.]+) \("
    ),
    "nb-ldpc-harq": Loss("systems/nb-ldpc-results.md", r"`hwmodel signoff` finds ([\d.]+) dB"),
    "two-way-relay": Loss("systems/two-way.md", r"finds fixed point ([\d.]+) dB \(.*\) ahead", "-"),
    "multiuser-relay": Loss(
        "systems/multiuser.md#options-and-word-lengths", r"Loss of fixed point at .*?\| ([\d.]+) dB"
    ),
}
BLOCKS = {
    "lte-turbo": ["turbo-decoder"],
    "lte-turbo-parallel": ["turbo-decoder"],
    "nc-harq": ["nc-harq-decoder", "harq-combiner", "box-plus"],
    "iterative-nc-harq": ["nc-harq-decoder"],
    "nb-ldpc-harq": ["nb-ldpc-decoder"],
    "two-way-relay": ["soft-nc-relay", "rsc-decoder"],
    "multiuser-relay": ["multiuser-decoder"],
}


def measure(name: str, source: str) -> hwmodel.SynthesisResult:
    """Synthesise a block with the parameters that its experiment's sign-off gives it."""
    experiment = hwmodel.load_experiment(source)
    block = blocks_of(experiment, experiment.build_link("fixed"))[name]
    # The sign-off co-simulates the rest.
    stimuli = list(block.stimuli(hwmodel.StimulusRequest(frames=1)))[:4]
    vectors = hwmodel.VectorSet.from_stimuli(block, stimuli)
    out = Path("hwmodel-out", name, f"costs-{source}")
    return hwmodel.synthesise(vectors, min_mhz=MIN_MHZ.get(source), out=out)


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main(names: list[str]) -> int:
    if strays := sorted({*names} - BLOCKS.keys()):
        sys.exit(f"{strays[0]} is not one of {', '.join(BLOCKS)}")
    titles = *TITLES, "Bits / cycles", "Mb/s", "Loss, dB"
    print(row(*titles), "|---" * len(titles) + "|", sep="\n")
    failed = False
    for name, experiment in ((name, own) for own in names or BLOCKS for name in BLOCKS[own]):
        found = measure(name, experiment)
        if not (found.passed and found.mhz and found.mbps and found.pace):
            print(f"FAIL: {name}: {found.summary()}", flush=True)
            failed = True
            continue
        area = found.placed_luts, found.flip_flops, found.block_rams, found.multipliers
        cells = [f"`{name}`", f"`{experiment}`", *(f"{count:,}" for count in area)]
        cells += [rounded_down(found.mhz), f"{found.pace.bits:,} / {found.pace.cycles:,.0f}"]
        print(row(*cells, rounded_down(found.mbps), LOSSES[experiment].cell()), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
