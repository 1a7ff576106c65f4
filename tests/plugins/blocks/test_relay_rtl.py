"""The reference RTL of the three relay blocks against their models."""

import functools
import subprocess

import pytest

import hwmodel
from helpers import assert_rtl_passes, planted, sample

pytestmark = pytest.mark.usefixtures("verilator")


@pytest.fixture(autouse=True)
def plain_bench(monkeypatch):
    """It builds in about half the time of the cocotb one."""
    monkeypatch.setattr(hwmodel, "cosim", functools.partial(hwmodel.cosim, bench="plain"))


def signal(word, rounding="half-away", overflow="symmetric"):
    return {"format": word, "rounding": rounding, "overflow": overflow}


RSC, MULTIUSER, RELAY = "rsc-decoder", "multiuser-decoder", "soft-nc-relay"
FOUR_STATES = {"feedback": "7", "feedforward": "5"}

CONFIGURATIONS = {
    "windows": (
        RSC,
        {
            **FOUR_STATES,
            "k": 30,
            "algorithm": "log-map",
            "window": 7,
            "training": 3,
            "scaling": "(x>>1)+(x>>2)",
            "prior_input": True,
            "formats": {"llr": "s6/3", "extrinsic": "s7/2", "metric": "s8/2"},
        },
    ),
    "equal polynomials": (
        RSC,
        {
            "feedback": "7",
            "feedforward": "7",
            "k": 13,
            "algorithm": "table",
            "normalisation": "subtractive",
            "formats": {"metric": "s7/2", "posterior": signal("s7/1", "half-even", "saturate")},
        },
    ),
    "four users": (MULTIUSER, {"algorithm": "max-log"}),
    "three users": (
        MULTIUSER,
        {
            "matrix": ["110", "011", "111"],
            "scaling": "x-(x>>2)",
            "formats": {"llr": "s7/3", "extrinsic": signal("s5/1", "half-even", "saturate")},
        },
    ),
    "four levels": (RELAY, {}),
    "long frames": (RELAY, {"k": 20, "k_max": 600}),
    "two levels": (
        RELAY,
        {
            **FOUR_STATES,
            "levels": 2,
            "normalisation": "subtractive",
            "box_plus": {"rule": "scaled-min-sum"},
            "formats": {"posterior": "s9/3", "message": "s5/1", "metric": "s5/1"},
        },
    ),
}


def vectors_of(name):
    kind, params = CONFIGURATIONS[name]
    return hwmodel.VectorSet.generate(hwmodel.create("block", kind, **params), frames=3)


# With no stalls: N + D + m + 9, a beat a cycle, and K + 1.
PERIODS = {"windows": 32 + 13 + 2 + 9, "four users": 256, "four levels": 257}


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 4))
def test_the_rtl_agrees_at_its_stated_rate(name, verilator):
    result = assert_rtl_passes(vectors_of(name), verilator)
    if name in PERIODS:
        assert result.cycles[2]["period"] == PERIODS[name]


FAULTS = {
    "training ignores an open end": (
        "windows",
        "window_recursions.sv",
        "trained_q <= final_beta",
        "trained_q <= KNOWN",
    ),
    "prior enters the tail": ("windows", "rsc_input_buffer.sv", "left_q <= STEP", "left_q < STEP"),
    "absent users count": ("three users", "multiuser_marginal.sv", "others_i[LEVEL] ?", "1'b1 ?"),
    "queue overflows": ("three users", "result_queue.sv", "issued_q != {", "written_q != {"),
    "direct1 skips its fit": (
        "four users",
        "multiuser_decoder.sv",
        ".OVERFLOW(LLR_OVERFLOW), .DROP(LLR_F - GRID_F)) u_direct",
        ".OVERFLOW(k == 1 ? 0 : LLR_OVERFLOW), .DROP(LLR_F - GRID_F)) u_direct",
    ),
    "a step counter of 9 bits": ("long frames", "soft_nc_relay.sv", "$clog2(K_MAX + 1)", "9"),
    "a tie falls below": ("two levels", "soft_nc_relay.sv", "y >= $signed", "y > $signed"),
    "thresholds come early": (
        "two levels",
        "soft_nc_relay.sv",
        "if (start_q[TO_ENCODED])",
        "if (start_q[TO_ENCODED-1])",
    ),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 4))
def test_a_planted_fault_fails(fault, tmp_path):
    name, *change = FAULTS[fault]
    vectors = vectors_of(name)
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *change)
    assert hwmodel.cosim(vectors, rtl).fault in ("mismatch", "framing")


@pytest.mark.parametrize(
    ("kind", "params", "message"),
    [(RSC, {"window": 8, "training": 9}, "longer than"), (MULTIUSER, {"users": 5}, "K = 5")],
)
def test_what_the_rtl_lacks_is_refused_by_name(kind, params, message):
    block = hwmodel.create("block", kind, **params)
    with pytest.raises(hwmodel.InputError, match=f"reference RTL .* does not support .*{message}"):
        block.reference_rtl()


@pytest.mark.parametrize(
    ("kind", "parameter", "value"),
    [(RSC, "WINDOW", 2000), (RELAY, "LIMIT", 128), (RELAY, "K_MAX", 100_001)],
)
def test_a_bad_parameter_stops_elaboration_and_is_named(kind, parameter, value, verilator):
    rtl = hwmodel.create("block", kind).reference_rtl()
    lint = [verilator.path, "--lint-only", "--top-module", rtl.top, f"-G{parameter}={value}"]
    done = subprocess.run(
        [*lint, *rtl.sources], env=verilator.environment(), capture_output=True, text=True
    )
    assert done.returncode != 0
    assert f"error_{parameter}_must_be" in done.stderr
