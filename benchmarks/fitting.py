"""Hide some parameters of the reference RTL from `fit`, and see whether it finds them.

Arguments name the groups; by default all run. docs/guides/fit.md has the figures.
"""

import random
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from checks import Check, report

import hwmodel
from hwmodel.files import assign

ROUNDINGS = ["floor", "toward-zero", "half-up", "half-even"]
SCALINGS = [0.5, 0.625, 0.6875, 0.875, 1.0, "(3x)>>2", "x-(x>>2)", "(x>>1)+(x>>2)"]
MISREADINGS = {
    "streams.in.numbers": ["sign-magnitude", "offset-binary"],
    "streams.out.numbers": ["offset-binary"],
    "streams.in.bit_order": ["reversed"],
}
"""The RTL has plain numbers, so a DUT file that states these hides a convention."""


class Family(NamedTuple):
    """What `fit` is told of a block, what may be hidden, and how many designs must be fitted."""

    stated: dict[str, Any]
    hidden: dict[str, list[Any]]
    designs: int
    needed: int


FAMILIES = {
    "turbo-decoder": Family(
        {"k": 104, "k_max": 104},
        {
            "scaling": SCALINGS,
            "algorithm": ["table", "log-map"],
            "window": [16, 24, 32, 48, "block"],
            "training": [0, 4, 8, 12],
            "window_start": ["training", "previous"],
            "normalisation": ["subtractive"],
            "formats.llr.format": ["s5/2", "s7/2"],
            "formats.llr.overflow": ["saturate"],
            "formats.extrinsic.format": ["s6/2", "s7/2", "s9/2", "s7/1", "s6/1"],
            "formats.extrinsic.rounding": ROUNDINGS,
            "formats.extrinsic.overflow": ["saturate"],
            "formats.metric.format": ["s11/2", "s10/2", "s13/2"],
            "formats.posterior.format": ["s8/2", "s9/1", "s11/3"],
            "streams.in.numbers": MISREADINGS["streams.in.numbers"],
        },
        20,
        18,
    ),
    "box-plus": Family(
        {},
        {
            "rule": ["offset-min-sum", "scaled-min-sum", "exact", "table"],
            "offset": [0.25, 0.75, 1.0],
            "scaling": SCALINGS,
            "correction_step": [0.25, 1.0],
            "formats.llr.format": ["s5/1", "s7/3", "s6/1", "s8/2"],
            "formats.llr.rounding": ROUNDINGS,
            "streams.in.bit_order": MISREADINGS["streams.in.bit_order"],
            "streams.out.numbers": MISREADINGS["streams.out.numbers"],
        },
        10,
        9,
    ),
    "nb-ldpc-decoder": Family(
        {"q": 16, "symbols": 24},
        {
            "scaling": SCALINGS,
            "algorithm": ["min-max"],
            "schedule": ["flooding"],
            "early_stop": ["syndrome"],
            "list_length": [4, 6, 8, 12],
            "offset": [0.0, 1.0, 1.5],
            "formats.message.format": ["u4/1", "u6/1", "u4/0"],
            "formats.message.rounding": ROUNDINGS,
            "formats.posterior.format": ["u6/1", "u8/1"],
        },
        10,
        9,
    ),
}
BUGS = {
    "turbo-decoder": [
        ("turbo_core.sv", "half >= 9'd2", "half >= 9'd4"),
        ("turbo_core.sv", "read && !tail && half != '0", "read && !tail"),
        ("window_recursions.sv", "alpha_q <= KNOWN", "alpha_q <= '0"),
        ("qpp_address.sv", "14'(f1), 14'(f2)", "14'(f1), 14'(0)"),
        ("turbo_control.sv", "cfg_iterations_i - 8'd1", "8'd5"),
        ("turbo_decoder.sv", "= out_llr_o[POST_W-1]", "= out_llr_o <= 0"),
        ("turbo_output_stream.sv", "!valid_q || ready_i", "1'b1"),
        ("turbo_control.sv", "COUNT_W'(in_valid_i)", "COUNT_W'(1)"),
        ("max_star.sv", "difference[WIDTH-1] ? b_i", "a_i < b_i ? b_i"),
    ],
    "nb-ldpc-decoder": [
        ("nb_ldpc_least.sv", "WIDTH] < costs", "WIDTH] <= costs"),
        ("nb_ldpc_syndrome.sv", "change_q == '0 ||", "1'b1 ||"),
    ],
    "box-plus": [
        ("box_plus_unit.sv", "a_i[LLR_W-1] != b_i[LLR_W-1] ?", f"{sign} ?")
        for sign in (
            "a_i[LLR_W-1] || b_i[LLR_W-1]",
            "a_i[LLR_W-1]",
            "a_i[LLR_W-1] != b_i[LLR_W-1] && a_i != 17",
            "a_i[LLR_W-1] != b_i[LLR_W-2]",
        )
    ]
    + [
        ("box_plus_unit.sv", "-{1'b0, size_y} :", f"{negated} :")
        for negated in ("~{1'b0, size_y}", "-{2'b0, size_y[MAG_W-2:0]}", "-{1'b0, larger}")
    ]
    + [
        ("box_plus_unit.sv", ": sum[MAG_W-1:0];", f": {size};")
        for size in ("{sum[MAG_W-1:1], 1'b1}", "larger == smaller ? '0 : sum[MAG_W-1:0]")
    ],
}
SECONDS = 180


def dut_file(folder: Path, rtl: hwmodel.Rtl, block: str, changes: Mapping[str, Any]) -> Path:
    """Write a DUT file for a copy of some reference RTL. `changes` go by dotted key."""
    folder.mkdir(parents=True)
    for source in rtl.sources:
        shutil.copy(source, folder)
    streams = {
        name: {"valid": ports.valid, "ready": ports.ready, "fields": dict(ports.fields)}
        for name, ports in rtl.streams.items()
    }
    tables = {
        "block": block,
        "top": rtl.top,
        "sources": [source.name for source in rtl.sources],
        "clock": rtl.clock,
        "reset": {"port": rtl.reset, "active": rtl.reset_active},
        "parameters": dict(rtl.parameters),
        "ties": dict(rtl.ties),
        "unused": list(rtl.unused),
        "streams": streams,
    }
    for key, value in changes.items():
        assign(tables, key.split("."), value)
    (folder / "dut.toml").write_text(tomli_w.dumps(tables))
    return folder / "dut.toml"


def hidden_design(name: str, seed: int) -> tuple[hwmodel.Rtl, dict[str, Any]]:
    """Draw 3 to 6 changes until the block and its RTL take them together."""
    family, generator = FAMILIES[name], random.Random(seed)
    while True:
        keys = generator.sample(sorted(family.hidden), generator.randint(3, 6))
        changes = {key: generator.choice(family.hidden[key]) for key in keys}
        params = dict(family.stated)
        for key in changes.keys() - MISREADINGS.keys():
            assign(params, key.split("."), changes[key])
        try:
            return hwmodel.create("block", name, **params).reference_rtl(), changes
        except hwmodel.InputError:
            continue


def timed_fit(path: Path, label: str) -> tuple[bool, float]:
    start = time.monotonic()
    outcome = hwmodel.fit(path)
    seconds = time.monotonic() - start
    print(f"  {seconds:4.0f} s  {outcome.lines()[0][:90]}  {label}", flush=True)
    return outcome.fitted, seconds


def fits(name: str, folder: Path) -> Iterator[Check]:
    family, outcomes = FAMILIES[name], []
    for seed in range(family.designs):
        rtl, changes = hidden_design(name, seed)
        told = {"model": family.stated} | {k: v for k, v in changes.items() if k in MISREADINGS}
        outcomes.append(
            timed_fit(dut_file(folder / f"{name}-{seed}", rtl, name, told), str(changes))
        )
    quick = sum(fitted and seconds <= SECONDS for fitted, seconds in outcomes)
    yield f"{name}: designs fitted within {SECONDS} s", quick, family.needed, family.designs


def bugs(folder: Path) -> Iterator[Check]:
    fitted = 0
    for name, edits in BUGS.items():
        stated = FAMILIES[name].stated | ({"early_stop": "syndrome"} if "ldpc" in name else {})
        rtl = hwmodel.create("block", name, **stated).reference_rtl()
        for number, (file, old, new) in enumerate(edits):
            path = dut_file(folder / f"{name}-bug-{number}", rtl, name, {"model": stated})
            text = path.with_name(file).read_text()
            assert text.count(old) == 1, old
            path.with_name(file).write_text(text.replace(old, new))
            fitted += timed_fit(path, new)[0]
    yield f"Of {sum(map(len, BUGS.values()))} designs with a bug, those fitted", fitted, 0, 0


def main(names: list[str]) -> int:
    if strays := sorted({*names} - {*FAMILIES, "bugs"}):
        sys.exit(f"{strays[0]} is not one of {', '.join(FAMILIES)}, bugs")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        groups = (
            bugs(folder) if n == "bugs" else fits(n, folder) for n in names or [*FAMILIES, "bugs"]
        )
        return report(lambda: (check for group in groups for check in group))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
