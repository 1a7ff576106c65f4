"""Mutate some reference designs. A survivor that the manual does not explain fails.

The arguments are the seed, and then any designs; by default all run.
"""

import random
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import hwmodel
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.mutants import find_faults

PAGE = Path(__file__).resolve().parents[1] / "docs" / "guides" / "coverage.md"
MUTANTS = 100
LEAST_KILLED = 0.95
# Its rows have 1 to 4 entries, so the longest uses every index of a slot.
_SHORT_ROWS = {
    "n": 8,
    "m": 5,
    "rows": [0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4],
    "columns": [0, 1, 2, 0, 3, 4, 1, 3, 5, 6, 2, 4, 5, 7],
    "values": [3, 1, 6, 2, 7, 4, 5, 1, 3, 6, 7, 2, 4, 5],
}
# The mutants are drawn with the first parameters. Its survivors then meet the default vectors of
# the others, which put logic to work that the first leave idle.
BLOCKS: dict[str, list[dict[str, Any]]] = {
    "box-plus": [{}, {"rule": "table", "correction": [0, 4, 0, 4], "correction_step": 4}],
    "nb-ldpc-decoder": [
        {"q": 8, "symbols": 12, "costs_per_beat": 8},
        {"q": 8, "matrix": _SHORT_ROWS, "list_length": 3, "early_stop": "syndrome"}
        | {"formats": {"message": "u5/1", "posterior": "u4/0"}, "lanes": 2, "costs_per_beat": 2},
        {"q": 8, "symbols": 12, "checks": 10, "column_weights": {"2": 1.0}, "costs_per_beat": 8}
        | {"scaling": "(x>>2)+(x>>2)+(x>>2)-(x>>1)"},
    ],
    "nr-ldpc-decoder": [
        {"z_max": 15, "lanes": 5, "values_per_beat": 4, "early_stop": "syndrome"},
        {"z_max": 8, "lanes": 4, "values_per_beat": 8, "early_stop": "crc", "crc": "8"}
        | {"scaling": "(x>>2)+(x>>2)+(x>>2)-(x>>1)", "offset": 0.5}
        | {"formats": {"llr": "s8/3", "message": "s4/1", "posterior": "s7/2"}},
    ],
    "turbo-decoder": [{"k": 256}, {"k": 256, "k_max": 256, "window": 43, "early_stop": "crc"}],
}

_GF8: dict[str, Any] = {"q": 8, "symbols": 12, "costs_per_beat": 8, "formats": {"llr": "u4/1"}}
_BUBBLES = _GF8 | {"algorithm": "bubble-check", "list_length": 7, "input": "bits"}
# Files that only other parameters bring in: their block, their names, and parameters as above.
PARTS: dict[str, tuple[str, str, list[dict[str, Any]]]] = {
    "bubble-check": (
        "nb-ldpc-decoder",
        "bubble_check sorter merger expander bit_costs loadable",
        [
            _BUBBLES
            | {"other_matrices": [{"symbols": 15, "checks": 6}, {"symbols": 8, "checks": 6}]},
            # Checks overlap only if they share no column.
            _BUBBLES | {"q": 4, "symbols": 40, "list_length": 4, "column_weights": {"2": 1.0}},
        ],
    ),
    "trellis-min-max": (
        "nb-ldpc-decoder",
        "trellis swapper",
        [_GF8 | {"algorithm": "trellis-min-max", "symbols": 16, "checks": 9}],
    ),
}


def drawn_from(files: str, rtl: hwmodel.Rtl, seed: int) -> list[dict[str, Any]]:
    """Draw mutants from some files of the GF(q) designs."""
    stems = {f"nb_ldpc_{name}" for name in files.split()}
    faults = [fault.to_dict() for fault in find_faults(ElaboratedDesign(rtl))]
    own = [fault for fault in faults if Path(fault["file"]).stem in stems]
    print(f"{len(own)} faults in {files}")
    return random.Random(seed).sample(own, min(MUTANTS, len(own)))


def is_explained(survivor: dict[str, Any], rows: list[str]) -> bool:
    """Whether a row of the page names the mutant's place, kind and original text."""
    place = f"`{Path(survivor['file']).name}:{survivor['line']}`"
    marks = place, survivor["kind"], f"`{survivor['original']}`"
    return any(all(mark in row for mark in marks) for row in rows)


def campaign(name: str, seed: int, total: Counter[str]) -> list[dict[str, Any]]:
    """Count the outcomes of a block's mutants, and return those that nothing kills."""
    left: list[dict[str, Any]] | None = None
    block, files, sets = PARTS.get(name) or (name, "", BLOCKS[name])
    for number, params in enumerate(sets):
        vectors = hwmodel.VectorSet.generate(hwmodel.create("block", block, **params), seed=seed)
        retry = left or (drawn_from(files, vectors.block.reference_rtl(), seed) if files else None)
        out = Path("hwmodel-out", name, f"mutate-{number}")
        result = hwmodel.mutate(vectors, mutants=MUTANTS, seed=seed, out=out, retry=retry)
        print(f"{name} {params}: {result.counts}, of {result.faults}", flush=True)
        if not result.cosim.passed:
            sys.exit(result.failure)
        killed = [place_of(mutant) for mutant in result.mutants if mutant["outcome"] == "killed"]
        total["at first" if left is None else "later"] += len(killed)
        left = [mutant for mutant in left or result.survivors if place_of(mutant) not in killed]
        if not left:
            break
    return left or []


def place_of(mutant: dict[str, Any]) -> list[Any]:
    return [mutant[key] for key in ("file", "line", "column", "original", "mutated")]


def main(seed: int, names: list[str]) -> int:
    rows = PAGE.read_text().replace("\\|", "|").splitlines()
    total = Counter[str]()
    survivors = [
        mutant for name in names or BLOCKS | PARTS for mutant in campaign(name, seed, total)
    ]
    unexplained = [mutant for mutant in survivors if not is_explained(mutant, rows)]
    for mutant in survivors:
        print(
            "unexplained" if mutant in unexplained else "equivalent",
            *place_of(mutant),
            mutant["kind"],
        )
    killed, tried = total.total(), total.total() + len(survivors)
    print(f"Killed {killed} of {tried}, {killed / tried:.1%}: {dict(total)}")
    return int(bool(unexplained) or killed < LEAST_KILLED * tried)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1, sys.argv[2:]))
