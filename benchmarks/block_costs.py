"""Synthesise and route each reference block, and print the table of docs/guides/synthesis.md.

Arguments name the experiments; by default all run. It fails if a block fails or is too slow.
"""

import sys
from pathlib import Path

import hwmodel
from hwmodel.hw.synthesis.result import rounded_down
from hwmodel.tuning.hardware import blocks_of

MIN_MHZ = {"lte-turbo": 50}
TITLES = "Block", "Experiment", "LUTs placed", "Flip-flops", "Block RAMs", "Multipliers", "MHz"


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
    titles = *TITLES, "Bits / cycles", "Mb/s"
    print(row(*titles), "|---" * len(titles) + "|", sep="\n")
    failed = False
    for name, experiment in ((name, key) for key in names or BLOCKS for name in BLOCKS[key]):
        result = measure(name, experiment)
        if not (result.passed and result.mhz and result.mbps and result.pace):
            print(f"FAIL: {name}: {result.summary()}", flush=True)
            failed = True
            continue
        area = result.placed_luts, result.flip_flops, result.block_rams, result.multipliers
        cells = [f"`{name}`", f"`{experiment}`", *(f"{count:,}" for count in area)]
        cells += [rounded_down(result.mhz), f"{result.pace.bits:,} / {result.pace.cycles:,.0f}"]
        print(row(*cells, rounded_down(result.mbps)), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
