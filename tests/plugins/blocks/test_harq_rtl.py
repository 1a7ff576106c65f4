"""The reference HARQ combiner and joint decoder against their models."""

import subprocess

import numpy as np
import pytest

import hwmodel
from helpers import assert_rtl_passes, planted, sample

pytestmark = pytest.mark.usefixtures("verilator")


def signal(word, rounding="half-away", overflow="symmetric"):
    return {"format": word, "rounding": rounding, "overflow": overflow}


# Every signal has its own fractional bits, and the narrow ones saturate often.
MIXED = {
    "buffer": signal("s7/2", "half-even", "saturate"),
    "message": signal("s7/3", "half-up", "saturate"),
    "prior": signal("s6/1", "toward-zero"),
    "posterior": signal("s9/1", "floor"),
}
COARSE_MESSAGES = {"message": signal("s4/0", "half-even", "saturate")}
SHORT_WINDOWS = {"k_max": 72, "window": 16, "training": 4, "scaling": [0.5, 0.625, 0.75, 0.875, 1]}
ONE_WINDOW = {"k_max": 64, "window": "block", "window_start": None}
ITERATIVE = {"mode": "iterative", "outer": 3}

CONFIGURATIONS = {
    "combiner": {
        "k_max": 136,
        "processes": 3,
        "sizes": "all",
        "formats": {"llr": signal("s7/3", overflow="saturate"), "buffer": signal("s5/1", "floor")},
    },
    # The limit cuts the larger sizes short, within d0 or within the parity part.
    "combiner with a limited buffer": {"k": 136, "ncb": 203, "processes": 2, "sizes": "all"},
    "aided": {**ONE_WINDOW, "formats": MIXED, "box_plus": {"rule": "exact"}, "damping": 77 / 256},
    "no third decoder": {
        **ONE_WINDOW,
        "k_max": 48,  # Its interleaver sends successive decisions to one byte of the CRC's memory.
        "aided": False,
        "third_decoder": False,
        "crc": "16",
        "formats": COARSE_MESSAGES,
    },
    "option I": {**ITERATIVE, **ONE_WINDOW, "option": "I", "crc": "24B", "formats": MIXED},
    "option II": {**ITERATIVE, **ONE_WINDOW, "option": "II", "box_plus": {"rule": "table"}},
    "option III": {
        **ITERATIVE,
        **SHORT_WINDOWS,
        "option": "III",
        "crc": "8",
        "inner": 2,
        "formats": COARSE_MESSAGES,
    },
    "option none": {
        **ITERATIVE,
        **ONE_WINDOW,
        "option": "none",
        "damping": 1,
        "box_plus": {"rule": "scaled-min-sum"},
    },
}


def block_of(name, **more):
    kind = "harq-combiner" if name.startswith("combiner") else "nc-harq-decoder"
    return hwmodel.create("block", kind, **CONFIGURATIONS[name] | more)


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, len(CONFIGURATIONS)))
def test_every_mode_and_option_agrees(name, verilator):
    assert_rtl_passes(hwmodel.VectorSet.generate(block_of(name), frames=3), verilator)


def test_a_transmission_may_end_on_any_place():
    block, generator = block_of("combiner"), np.random.default_rng(0)
    lengths = np.array(range(1, 134))
    cfg = {"k": 40, "fillers": 0, "e": lengths, "rv": 0, "process": 2, "fresh": lengths % 2}
    inputs = {f"cfg.{name}": value + 0 * lengths for name, value in cfg.items()}
    inputs["in.llr"] = generator.integers(-16, 16, lengths.sum())
    inputs["in.scrambled"] = generator.integers(0, 2, lengths.sum())
    vectors = hwmodel.VectorSet.from_stimuli(block, [hwmodel.Stimulus("every E", inputs)])
    assert hwmodel.cosim(vectors, bench="plain").failure is None


FAULTS = {
    "rv 3 starts late": ("combiner", "circular_buffer_walk.sv", "6'd36", "6'd37"),
    "shared window seeds": ("option III", "turbo_core.sv", "{active, second}", "second"),
    "a pass ends the visit": ("option III", "nc_harq_control.sv", "visit && left_q != '0", "1'b0"),
    "status overwritten": ("option III", "nc_harq_control.sv", "_busy_i && !status_q", "_busy_i"),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 4))
def test_a_planted_fault_fails(fault, tmp_path):
    name, *change = FAULTS[fault]
    vectors = hwmodel.VectorSet.generate(block_of(name), frames=3)
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *change)
    assert hwmodel.cosim(vectors, rtl, bench="plain").fault in ("mismatch", "changed while stalled")


@pytest.mark.parametrize(
    ("params", "message"),
    [({"window": 4}, "fewer than 8"), ({"training": 17}, "longer")],
)
def test_what_the_rtl_lacks_is_refused_by_name(params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        block_of("option III", **params).reference_rtl()


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [("combiner", "PROCESSES", 17), ("aided", "DAMPING", 0), ("option I", "MESSAGE_OVERFLOW", 2)],
)
def test_a_bad_parameter_stops_elaboration_and_is_named(name, parameter, value, verilator):
    rtl = block_of(name).reference_rtl()
    lint = [verilator.path, "--lint-only", "--top-module", rtl.top, f"-G{parameter}={value}"]
    done = subprocess.run(
        [*lint, *rtl.sources], env=verilator.environment(), capture_output=True, text=True
    )
    assert done.returncode != 0
    assert f"error_{parameter}_must_be" in done.stderr
