"""The codes `nr-ldpc`, `qc-ldpc` and `nr-transport`."""

import csv
import json

import numpy as np
import pytest

import hwmodel
import plain_qc
from helpers import bits_of, experiment, noisy_llr, sample
from hwmodel import kernels
from hwmodel_plugins.nr.base_graphs import LIFTING_SIZES

SIZES = ("tbs", "rate_x1024", "g", "qm", "layers", "tbs_lbrm")
SMALL = {"tbs": 200, "rate_x1024": 600, "g": 360, "qm": 4}
TWO_BLOCKS = {"tbs": 3848, "rate_x1024": 251, "g": 8000}
TABLE = {"shifts": [[0, 1, 3, 0, -1], [2, 0, 1, 0, 0]], "z": 7}
ARITHMETICS = ["float", "fixed"]


def code(name, **params):
    return hwmodel.create("code", name, **params)


def clean(coded):
    return np.float32(4) - np.float32(8) * coded


@pytest.fixture(scope="module")
def nr_records(reference):
    def read(name, count):
        lines = (reference / "nr" / f"{name}.jsonl").read_text().splitlines()
        assert len(lines) == count
        return map(json.loads, lines)

    return read


def test_the_encoder_gives_the_reference_codewords(nr_records):
    for record in nr_records("ldpc_encode", 17):
        coded = code("nr-ldpc", bg=record["bg"], z=record["z"]).encode(bits_of(record["bits"]))
        assert np.array_equal(coded, bits_of(record["out"]))


@pytest.mark.parametrize(("bg", "columns"), [(1, 22), (2, 10)])
def test_all_102_codes_satisfy_the_standard_s_checks(reference, bg, columns):
    with (reference / "tables" / f"nr_ldpc_bg{bg}.csv").open() as file:
        entries = [list(map(int, row)) for row in list(csv.reader(file))[1:]]
    assert len(LIFTING_SIZES) == 51
    for z in LIFTING_SIZES:
        nr, index = code("nr-ldpc", bg=bg, z=z), z // (z & -z) // 2
        bits = np.random.default_rng(z).integers(0, 2, columns * z, dtype=np.uint8)
        coded = nr.encode(bits)
        word, sums = np.r_[bits[: 2 * z], coded].reshape(-1, z), np.zeros((46, z), np.uint8)
        for row, column, *values in entries:
            sums[row] ^= np.roll(word[column], -values[index])
        assert not sums.any()
        out = nr.decode(clean(coded), iterations=2)
        assert out.valid
        assert np.array_equal(out.bits, bits)


def test_the_decoder_gives_the_reference_posteriors(nr_records):
    formats = {"llr": "s8/0", "message": "s8/0", "posterior": "s8/0"}
    form = {"arithmetic": "fixed", "sticky": True, "scaling": "(3x)>>2", "formats": formats}
    for record in nr_records("ldpc_decode", 6):
        sizes = {key: record[key] for key in ("bg", "z", "layers", "iterations")}
        llr = np.array(record["llr"])
        # The records give each filler the value 127. The parameter f does the same.
        for f, codes in ((0, llr), (record["f"], llr[llr != 127])):
            out = code("nr-ldpc", f=f, **sizes, **form).decode_raw(codes)
            assert out.probes["posterior"].tolist() == record["app"]


def test_transport_blocks_match_the_reference(nr_records):
    for record in nr_records("transport", 19):
        tb, bits = code("nr-transport", **{key: record[key] for key in SIZES}), record["bits"]
        split, rv = tb.segmentation, record["rv"]
        derived = {
            **vars(split.block),
            "c": split.c,
            "k_prime": split.block.k,
            "ncb": tb.circular_buffer.ncb,
            "k0": tb.circular_buffer.k0(rv),
            "e": split.shares(tb.n, record["qm"] * record["layers"]),
        }
        assert derived == {key: record[key] for key in derived}
        assert np.array_equal(tb.encode(bits_of(bits), rv=rv), bits_of(record["out"]))
        buffer = tb.receive(clean(bits_of(record["out"])), rv=rv)
        out = tb.decode_buffer(tb.receive(clean(tb.encode(bits_of(bits))), buffer))
        assert out.crc_ok.all()
        assert np.array_equal(out.bits[0], bits_of(bits))


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("early_stop", ["none", "syndrome", "crc"])
def test_erased_input_is_never_a_decoded_block(arithmetic, early_stop):
    options = {"arithmetic": arithmetic, "early_stop": early_stop}
    for erased in (
        code("nr-ldpc", bg=2, z=7, f=30, crc="16", **options),
        code("qc-ldpc", crc="8", **TABLE, **options),
        code("nr-transport", **SMALL, **options),
        code("nr-transport", **TWO_BLOCKS, **options),
    ):
        llr = np.array([[0], [4]], np.float32).repeat(erased.n, axis=1)
        out = erased.decode(llr)
        assert out.crc_ok.tolist() == out.valid.tolist() == [False, True]
        assert out.iterations[0] == 8


def test_a_block_of_which_only_some_parity_or_one_code_block_came_is_not_decoded():
    tb = code("nr-transport", tbs=800, rate_x1024=900, g=900)
    out = tb.decode(clean(tb.encode(np.ones(800, int), rv=2)), rv=2)
    assert not out.bits.any()
    assert not out.crc_ok
    llr = np.r_[np.full(4000, 4), np.zeros(4000)].astype(np.float32)
    assert not code("nr-transport", **TWO_BLOCKS).decode(llr).crc_ok


def test_code_blocks_of_two_transport_blocks_fail_the_outer_crc():
    tb = code("nr-transport", **TWO_BLOCKS)
    llr = clean(tb.encode(np.random.default_rng(0).integers(0, 2, (2, tb.k))))
    llr[0, 4000:] = llr[1, 4000:]
    out = tb.decode(llr)
    assert (out.valid.tolist(), out.crc_ok.tolist()) == ([True, True], [False, True])


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_frame_stops_at_the_first_iteration_that_passes_its_crc(arithmetic):
    sizes = {"bg": 2, "z": 12, "crc": "16", "arithmetic": arithmetic}
    stopping, plain = code("nr-ldpc", early_stop="crc", **sizes), code("nr-ldpc", **sizes)
    llr = noisy_llr(plain, 70, 1.0)[1].astype(np.float32)
    out = stopping.decode(llr)
    steps = [plain.decode(llr, iterations=count) for count in range(1, 9)]
    assert len(set(out.iterations)) > 3
    for frame, count in enumerate(out.iterations):
        words = np.array([step.bits[frame] for step in steps[:count]])
        passes = (kernels.crc(words[:, :-16], "16") == words[:, -16:]).all(axis=1)
        assert passes.tolist() == [False] * (count - 1) + [out.crc_ok[frame]]
        assert passes[-1] or count == 8
        assert np.array_equal(out.soft[frame], steps[count - 1].soft[frame])


def test_the_rows_in_use_are_each_frame_s_own():
    tb = code("nr-transport", arithmetic="fixed", sticky=True, early_stop="syndrome", **SMALL)
    llr = noisy_llr(tb, 6, 3.0)[1].astype(np.float32)
    llr[::2, 3::4] = 0
    together = tb.decode(llr)
    for frame, alone in enumerate(map(tb.decode, llr)):
        assert np.array_equal(alone.soft, together.soft[frame])
        assert (alone.iterations, alone.valid) == (
            together.iterations[frame],
            together.valid[frame],
        )


def test_any_table_of_shifts_is_encoded_and_decoded(tmp_path):
    path = tmp_path / "table.qc"
    path.write_text("5 2 7\n0 1 3 0 -1\n2 0 1 0 0\n")
    whole, punctured = code("qc-ldpc", **TABLE), code("qc-ldpc", shifts=str(path), z=7, punctured=1)
    assert punctured.params.shifts == TABLE["shifts"]
    bits = np.random.default_rng(0).integers(0, 2, (5, 21))
    coded = whole.encode(bits)
    assert not any((coded[:, check].sum(axis=1) % 2).any() for check in plain_qc.checks_of(**TABLE))
    assert np.array_equal(punctured.encode(bits), coded[:, 7:])
    assert np.array_equal(punctured.decode(clean(coded[:, 7:])).bits, bits)
    with pytest.raises(hwmodel.InputError, match="shifted identities of size z = 5"):
        code("qc-ldpc", shifts=str(path), z=5)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("nr-ldpc", {"z": 100}, "Try 96 or 104"),
        ("nr-ldpc", {"z": 385}, r"Try 384\."),
        ("nr-ldpc", {"z": 0}, r"Try 2\."),
        ("nr-ldpc", {"bg": 2, "layers": 43}, "layers = 43 must be at most 42"),
        ("nr-ldpc", {"z": 2, "f": 44}, "f = 44 must be at most 43"),
        ("nr-ldpc", {"z": 2, "e": 133}, "e = 133 must be at most 132"),
        ("nr-ldpc", {"z": 2, "e": 43}, "only 43 bits are sent for 44"),
        ("nr-ldpc", {"bg": 2, "z": 2, "early_stop": "crc"}, "no payload beside the CRC 24B"),
        ("nr-ldpc", {"algorithm": "sum-product", "arithmetic": "fixed"}, "no fixed-point form"),
        ("nr-ldpc", {"algorithm": "sum-product", "offset": 1}, "have no effect"),
        ("nr-ldpc", {"formats": {"message": "s6/3", "posterior": "s8/2"}}, "more fractional"),
        ("nr-ldpc", {"formats": {"posterior": {"overflow": "wrap"}}}, "must saturate"),
        ("nr-transport", {"tbs": 8457, "rate_x1024": 658, "g": 13176}, "Try 8456 or 8458"),
        ("nr-transport", SMALL | {"g": 362}, "Try 360 or 364"),
        ("nr-transport", SMALL | {"tbs_lbrm": 100}, "too few to decode"),
        ("qc-ldpc", TABLE | {"z": 3}, r"shifts\[0\]\[2\] = 3 must be from 0 to 2"),
        ("qc-ldpc", TABLE | {"z": 10**9}, "z must be"),
        ("qc-ldpc", {"shifts": [[0, 1], [0]], "z": 3}, "rows of one length"),
        ("qc-ldpc", {"shifts": [[0, 1, 1], [0, -1, -1]], "z": 3}, "row 1 .* at least 2 entries"),
        ("qc-ldpc", TABLE | {"punctured": 9}, "only 0 bits are sent"),
    ],
)
def test_what_the_standard_or_the_decoder_lacks_is_refused(name, params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        code(name, **params)


@pytest.mark.parametrize("arithmetic", sample(ARITHMETICS, 2))
def test_redundancy_and_a_relay_each_save_transmissions(arithmetic):
    def point(combiner, **more):
        tables = experiment(
            code={"name": "nr-transport", "tbs": 400, "rate_x1024": 850, "g": 496, "qm": 8},
            modulator="256qam",
            link={"name": "harq", "retransmissions": 7},
            combiner=combiner,
            arithmetic=[arithmetic],
            sweep={"snr_db": [16.0]},
            stop={"max_frames": 128},
            **more,
        )
        return hwmodel.run(tables, workers=1).points[0]

    chase, ir, relayed = point("chase"), point("ir"), point("chase", relay="decode-forward")
    assert chase["bler_after"][0] == ir["bler_after"][0] > 0.9
    assert chase["fer"] < 0.1
    assert ir["fer"] == relayed["fer"] == 0
    assert max(ir["retransmissions"], relayed["retransmissions"]) < chase["retransmissions"] - 1


def test_256qam_has_the_standard_s_points_and_exact_llrs():
    labels = np.arange(256)[:, None] >> np.arange(7, -1, -1) & 1
    s = 1 - 2 * labels.T
    real, imaginary = (s[i] * (8 - s[i + 2] * (4 - s[i + 4] * (2 - s[i + 6]))) for i in (0, 1))
    points = (real + 1j * imaginary) / np.sqrt(170)
    assert hwmodel.create("modulator", "256qam").modulate(labels)[:, 0] == pytest.approx(points)
    samples = np.random.default_rng(0).normal(0, 0.7, (20, 2)) @ [1, 1j]
    odds = np.exp(-(np.abs(samples[:, None] - points) ** 2) / 0.05)
    exact = np.log(odds @ (1 - labels) / (odds @ labels))
    assert kernels.demodulate(samples[:, None], 0.05, 8) == pytest.approx(exact, abs=1e-3)
