"""The long checks of the PUSCH receiver. Arguments name them; by default all run.

`rows` needs the reference data in ../shared.
"""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from checks import Check, report

import hwmodel
from hwmodel.studies.loading import load_study

PROTOTYPE = Path(__file__).resolve().parents[2] / "shared/reference/enb/prototype_throughput.csv"
STAGES = ("fft", "estimator", "equaliser", "idft", "demapper", "descrambler")
MUTANTS = 10
# The largest reference channel at 1.4 MHz, A5-2.
LARGEST = {"qm": 6, "tbs": 4392, "iterations": 8}


def rows() -> Iterator[Check]:
    """Throughput in percent at each row of 1.4 and 5 MHz, and at one row of each other carrier."""
    study, guides = load_study("ts36104"), list(csv.DictReader(PROTOTYPE.read_text().splitlines()))
    for number, claim in enumerate(study.claims[::2]):
        carrier, row = divmod(number, len(guides))
        if carrier not in (0, 2) and (claim.at_least, row) != (0.7, 12):
            continue
        changes: dict[str, Any] = {"arithmetic": ["fixed"], "sweep.snr_db": [claim.at]}
        least = 100 * (claim.at_least or 0)
        if carrier == 0:
            least = (
                float(guides[row]["measured_percent"]) - float(guides[row]["standard_error"]) - 3
            )
        else:
            changes |= {"link.episode": 50, "stop.max_frames": 1600 if carrier < 3 else 400}
        (point,) = hwmodel.run(
            study.curves[claim.curve].experiment, overrides=changes, workers=1
        ).points
        low, high = (100 * bound for bound in point["throughput_interval"])
        name = f"{claim.text}, {claim.paper} ({low:.1f} to {high:.1f})"
        yield name, 100 * point["throughput"], least, 100


def gains() -> Iterator[Check]:
    """What network coding adds to the throughput of IR, with the channel known and estimated."""
    tables = hwmodel.load_experiment("lte-pusch", {"link.stop_and_wait": False}).to_dict()
    tables |= {"arithmetic": ["fixed"], "sweep": {"snr_db": [2, 4, 6, 8]}}
    known = {"name": "sc-fdma", "qm": 4, "bandwidth_mhz": 1.4}
    for modulator in (known, tables["modulator"]):
        plain, coded = (
            hwmodel.run(tables | {"modulator": modulator, "combiner": name}, workers=1).points
            for name in ("ir", "nc-ir")
        )
        for without, point in zip(plain, coded, strict=True):
            name = f"percent gain on {modulator['name']} at {point['snr_db']:g} dB"
            gain = 100 * (point["throughput"] / without["throughput"] - 1)
            yield f"{name}, over {without['throughput']:.3f}", gain, -100, 100


def first_frame(**params: Any) -> hwmodel.VectorSet:
    block = hwmodel.create("block", "pusch-receiver", **params)
    return hwmodel.VectorSet.from_stimuli(
        block, [next(iter(block.stimuli(hwmodel.StimulusRequest())))]
    )


def fit() -> Iterator[Check]:
    """The design for 1.4 MHz is routed, and that for 5 MHz is synthesised."""
    for n_rb in (6, 25):
        out = Path("hwmodel-out", "pusch-receiver", f"synth-{n_rb}")
        result = hwmodel.synthesise(
            first_frame(n_rb=n_rb, **LARGEST | {"n_prb": 6}), route=n_rb == 6, out=out
        )
        print(result.summary(), flush=True)
        yield f"whether the design for {n_rb} resource blocks passes", result.passed, 1, 1
        if result.mhz and result.pace:
            yield "milliseconds for a subframe", result.pace.cycles / result.mhz / 1000, 0, 1


def mutants() -> Iterator[Check]:
    """Each stage's default vectors, against mutants of its RTL."""
    killed = tried = 0
    for stage in STAGES:
        vectors = hwmodel.VectorSet.generate(hwmodel.create("block", f"pusch-{stage}"))
        out = Path("hwmodel-out", f"pusch-{stage}", "mutate")
        result = hwmodel.mutate(vectors, mutants=MUTANTS, out=out)
        print(stage, result.counts, flush=True)
        for mutant in result.survivors:
            print(
                " ",
                Path(mutant["file"]).name,
                *(mutant[k] for k in ("line", "original", "mutated")),
            )
        killed += result.counts["killed"]
        tried += result.counts["killed"] + len(result.survivors)
    yield f"share of {tried} mutants that are killed", killed / tried, 0.9, 1


if __name__ == "__main__":
    checks = {check.__name__: check for check in (rows, gains, fit, mutants)}
    sys.exit(report(*(checks[name] for name in sys.argv[1:] or checks)))
