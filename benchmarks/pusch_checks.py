"""The long checks of the PUSCH receiver. Arguments name them; by default all run.

`rows` needs the reference data in ../shared.
"""

import csv
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from checks import Check, report

import hwmodel
from hwmodel.hw.qualification.baseline import Baseline
from hwmodel.hw.qualification.campaign import Campaign
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.mutants import Fault, find_faults
from hwmodel.studies.loading import load_study
from hwmodel.tuning.hardware import blocks_of

PROTOTYPE = Path(__file__).resolve().parents[2] / "shared/reference/enb/prototype_throughput.csv"
STAGES = ("fft", "estimator", "equaliser", "idft", "demapper", "descrambler")
MUTANTS = 10
# The largest reference channel at 1.4 MHz, A5-2.
LARGEST = {"modulator.qm": 6, "code.qm": 6, "code.tbs": 4392}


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


def slowest_frame(**changes: Any) -> hwmodel.VectorSet:
    """Return a subframe of the largest block at 1.4 MHz, on which all the iterations run."""
    experiment = hwmodel.load_experiment("lte-pusch", LARGEST | changes)
    block = blocks_of(experiment, experiment.build_link("fixed"))["pusch-receiver"]
    inputs = next(iter(block.stimuli(hwmodel.StimulusRequest()))).inputs
    # With another terminal's scrambling, no iteration passes the CRC.
    lost = {**inputs, "grant.rnti": inputs["grant.rnti"] + 1}
    vectors = hwmodel.VectorSet.from_stimuli(block, [hwmodel.Stimulus("the largest block", lost)])
    assert block.crc_ok(vectors.frames[0]) is False
    return vectors


def fit() -> Iterator[Check]:
    """The design for 1.4 MHz is routed, and that for 5 MHz is synthesised."""
    for n_rb in (6, 25):
        out = Path("hwmodel-out", "pusch-receiver", f"synth-{n_rb}")
        vectors = slowest_frame(**{"modulator.n_rb": n_rb})
        result = hwmodel.synthesise(vectors, route=n_rb == 6, out=out)
        print(result.summary(), flush=True)
        yield f"whether the design for {n_rb} resource blocks passes", result.passed, 1, 1
        if result.mhz and result.pace:
            yield "milliseconds for a subframe", result.pace.cycles / result.mhz / 1000, 0, 1


def killed_share(mutants: Sequence[Mapping[str, Any]], of: str) -> Check:
    """List the survivors, and check the share of the mutants that change the design."""
    outcomes = Counter(mutant["outcome"] for mutant in mutants)
    print(of, dict(outcomes), flush=True)
    for mutant in (mutant for mutant in mutants if mutant["outcome"] == "survived"):
        print(" ", Path(mutant["file"]).name, *(mutant[k] for k in ("line", "original", "mutated")))
    tried = outcomes["killed"] + outcomes["survived"]
    return f"share of {tried} mutants of {of} that are killed", outcomes["killed"] / tried, 0.9, 1


def mutants() -> Iterator[Check]:
    """Each stage's default vectors, against mutants of its RTL."""
    rows = list[Mapping[str, Any]]()
    for stage in STAGES:
        vectors = hwmodel.VectorSet.generate(hwmodel.create("block", f"pusch-{stage}"))
        out = Path("hwmodel-out", f"pusch-{stage}", "mutate")
        rows += hwmodel.mutate(vectors, mutants=MUTANTS, out=out).mutants
    yield killed_share(rows, "the stages")


def wiring_faults(design: ElaboratedDesign) -> Iterator[Fault]:
    """The top is only wires, where `mutate` finds no fault. Take 1 from each that a part reads."""
    path, text = next(item for item in design.files.items() if item[0].stem == design.rtl.top)
    for match in re.finditer(r"(?<=_i\()[\w\[\]]+(?=\))", text):
        (start, end), wire = match.span(), match[0]
        line, column = text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start)
        yield Fault(path, start, end, f"({wire}) - 1'sb1", "off by one", line, wire, column)


def joins() -> Iterator[Check]:
    """The vectors of a receiver for short code blocks, against faults in its own two files."""
    block = hwmodel.create("block", "pusch-receiver", k_max=48, allocations=[1])
    baseline = Baseline(hwmodel.VectorSet.generate(block, frames=1), None, 1)
    assert baseline.cosim.passed
    design = ElaboratedDesign(baseline.rtl)
    faults = [fault for fault in find_faults(design) if fault.path.stem == "transport_check"]
    faults += list(wiring_faults(design))[::2]
    with tempfile.TemporaryDirectory() as folder:
        rows = Campaign(design, baseline, Path(folder).resolve(), None).run(faults)
    for name in ("pusch_receiver.sv", "transport_check.sv"):
        yield killed_share([row for row in rows if Path(row["file"]).name == name], name)


if __name__ == "__main__":
    checks = {check.__name__: check for check in (rows, gains, fit, mutants, joins)}
    sys.exit(report(*(checks[name] for name in sys.argv[1:] or checks)))
