"""The encoder blocks, against known answers, the parity checks and their RTL."""

import galois
import numpy as np
import pytest

import hwmodel
from helpers import assert_rtl_passes, bits_of, planted, sample
from hwmodel import VectorSet

CONFIGURATIONS = {
    **{f"CRC {name}": ("crc-encoder", {"crc": name}) for name in ("24A", "24B", "16", "8")},
    "turbo, small": ("turbo-encoder", {"k_max": 136}),
    "turbo, smallest": ("turbo-encoder", {"k_max": 40}),
    "turbo, every size": ("turbo-encoder", {}),
    "GF(2)": ("nb-ldpc-encoder", {"q": 2, "symbols": 32}),
    "GF(8)": ("nb-ldpc-encoder", {"q": 8, "symbols": 24, "checks": 9}),
    "GF(256)": ("nb-ldpc-encoder", {"q": 256, "symbols": 12}),
}
# Its parity is in columns 0 and 2, so the first output depends on the last input.
SCATTERED = {"n": 5, "m": 2, "rows": [0, 0, 0, 0, 1, 1, 1], "columns": [1, 2, 3, 4, 0, 3, 4]}
SCATTERED["values"] = [3, 1, 2, 2, 1, 3, 3]
CONFIGURATIONS["a matrix"] = (
    "nb-ldpc-encoder",
    {"q": 4, "matrix": SCATTERED, "parity": "rate-compatible"},
)


def vectors_of(name):
    kind, params = CONFIGURATIONS[name]
    return VectorSet.generate(hwmodel.create("block", kind, **params), frames=2)


def test_the_crc_encoder_gives_the_reference_parity(records):
    for case in records("crc"):
        bits = bits_of(case["bits"])
        block = hwmodel.create("block", "crc-encoder", crc=case["poly"])
        out = block.model({"in.bit": bits, "in.last": np.arange(len(bits)) == len(bits) - 1})
        assert out["out.bit"].tolist() == bits_of(case["bits"] + case["crc"]).tolist()


def test_the_turbo_encoder_gives_the_reference_rate_matcher_s_bits(records):
    block = hwmodel.create("block", "turbo-encoder")
    for case in records("rate_match"):
        cfg = {f"cfg.{key}": np.array([case.get(key, 0)]) for key in ("k", "e", "rv", "fillers")}
        out = block.model(cfg | {"in.bit": bits_of(case["bits"])})
        assert out["out.bit"].tolist() == bits_of(case["out"]).tolist()


def test_the_turbo_encoder_sends_what_a_transport_block_with_fillers_does():
    code = hwmodel.create("code", "lte-transport", tbs=26, g=400, qm=2)
    payload = np.arange(26) % 3 % 2
    bits = np.r_[[1] * 6, payload, hwmodel.kernels.crc(payload, "24A")]
    cfg = {
        f"cfg.{key}": np.array([v]) for key, v in {"k": 56, "e": 400, "rv": 2, "fillers": 6}.items()
    }
    out = hwmodel.create("block", "turbo-encoder").model(cfg | {"in.bit": bits})
    assert out["out.bit"].tolist() == code.encode(payload, rv=2).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["GF(8)", "a matrix"])
def test_each_ldpc_codeword_holds_its_message_and_meets_every_check(name):
    code = hwmodel.create("code", "nb-ldpc", **CONFIGURATIONS[name][1])
    matrix = code.matrix
    field = galois.GF(
        matrix.q, irreducible_poly=matrix.field.polynomial, compile="python-calculate"
    )
    checks = field.Zeros((matrix.m, matrix.n))
    checks[matrix.rows, matrix.columns] = matrix.values
    for frame in vectors_of(name).frames:
        assert not (checks * field(frame["out.symbol"])).sum(axis=1).any()
        assert frame["out.symbol"][code.information].tolist() == frame["in.symbol"].tolist()


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 6))
def test_the_rtl_equals_the_model(name, verilator):
    assert_rtl_passes(vectors_of(name), verilator)


def test_the_turbo_encoder_s_stimuli_hit_every_bin_but_the_longest_transmission():
    missing = hwmodel.functional_coverage(vectors_of("turbo, small"))["missing"]
    assert missing == ["cfg.e = 1048575"]


FAULTS = {
    "parity is not shifted out": ("CRC 8", "crc_encoder.sv", "!= next_bit", "!= in_bit_i"),
    "fillers are encoded": (
        "turbo, smallest",
        "turbo_encoder.sv",
        "count_q >= COUNT_W'(fillers_q)",
        "1",
    ),
    "a wrong tail bit": (
        "turbo, smallest",
        "constituent_encoder.sv",
        "s2_q, s1_q, s1_q}",
        "s2_q, s1_q, s2_q}",
    ),
    "E has 16 bits": (
        "turbo, smallest",
        "turbo_encoder.sv",
        "cfg_e_i, cfg_rv_i}",
        "4'b0, cfg_e_i[15:0], cfg_rv_i}",
    ),
    "parity is kept": ("GF(8)", "nb_ldpc_encoder.sv", "first_q ? '0 : parity_q", "parity_q"),
    "the last symbol comes late": ("a matrix", "nb_ldpc_encoder.sv", " && !adding_q", ""),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 12))
def test_a_planted_fault_fails(fault, tmp_path, verilator):
    name, *change = FAULTS[fault]
    vectors = vectors_of(name)
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *change)
    assert hwmodel.cosim(vectors, rtl, bench="plain").verdict == "fail"
