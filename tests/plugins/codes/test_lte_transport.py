import csv
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from configurations import ROUNDINGS
from helpers import bits_of, experiment, noisy_llr
from hwmodel import InputError
from hwmodel_plugins.lte.rate_matching import circular_buffer
from hwmodel_plugins.lte.scrambling import gold_sequence
from hwmodel_plugins.lte.segmentation import segment
from hwmodel_plugins.lte.tables import modulation_and_size

both_arithmetics = pytest.mark.parametrize("arithmetic", ["float", "fixed"])


def transport(record=None, **params):
    sizes = {key: record[key] for key in ("tbs", "g", "qm")} if record else {}
    return hwmodel.create("code", "lte-transport", **sizes, **params)


def test_segmentation_matches_the_reference(records):
    for record in records("segmentation"):
        blocks = segment(record["tbs"])
        assert [block.k for block in blocks] == record["k"]
        assert sum(block.fillers for block in blocks) == blocks[0].fillers == record["f"]


def test_rate_matching_matches_the_reference(records):
    for record in records("rate_match"):
        coded = hwmodel.create("code", "lte-turbo", k=record["k"]).encode(bits_of(record["bits"]))
        places = np.resize(circular_buffer(record["k"], 0, record["rv"]), record["e"])
        assert np.array_equal(coded[places], bits_of(record["out"]))


def test_scrambling_matches_the_reference(records):
    for record in records("scrambling"):
        assert np.array_equal(gold_sequence(record["c_init"], record["n"]), bits_of(record["seq"]))


def test_a_long_scrambling_sequence_follows_its_two_registers():
    x1, x2 = [1] + [0] * 30, [0x2345_6789 >> i & 1 for i in range(31)]
    for n in range(101_600):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    assert np.array_equal(gold_sequence(0x2345_6789, 100_000), np.bitwise_xor(x1, x2)[1600:101_600])


def test_the_tables_match_the_reference(reference):
    def rows(name):
        with (reference / "tables" / name).open() as file:
            return list(csv.reader(file))[1:]

    sizes = {(int(i_tbs), int(n_prb)): int(tbs) for i_tbs, n_prb, tbs in rows("tbs.csv")}
    for mcs, qm, i_tbs, _ in rows("pusch_mcs.csv")[:29]:
        for n_prb in range(1, 111):
            assert modulation_and_size(int(mcs), n_prb) == (int(qm), sizes[int(i_tbs), n_prb])
    code = transport(mcs=12, n_prb=5, n_symb=11)
    assert (code.k, code.n) == (sizes[11, 5], 2640)
    assert transport(**code.params.model_dump()).params == code.params


@both_arithmetics
@pytest.mark.parametrize("name", ["transport", "transport_filler"])
def test_transport_blocks_match_the_reference_and_decode_back(records, name, arithmetic):
    alone = 0
    for record in records(name):
        code, bits, rv = (
            transport(record, arithmetic=arithmetic),
            bits_of(record["bits"]),
            record["rv"],
        )
        assert np.array_equal(code.encode(bits, rv=rv), bits_of(record["out"]))
        llr = 4.0 - 8.0 * bits_of(record["out"])
        coded = sum(3 * block.k + 12 for block in code.code_blocks)
        if (rv == 0 and 2.5 * code.n > coded) or code.n >= coded:
            alone += 1
            out = code.decode(llr, rv=rv)
            assert (out.bits.tolist(), out.crc_ok) == (bits.tolist(), True)
        # A transmission that is too short, or has no systematic bits, needs the others beside it.
        buffer = code.receive(llr, rv=rv)
        for other in {0, 1, 2, 3} - {rv}:
            buffer = code.receive(4.0 - 8.0 * code.encode(bits, rv=other), buffer, rv=other)
        out = code.decode_buffer(buffer)
        assert (out.bits[0].tolist(), out.crc_ok[0]) == (bits.tolist(), True), record["tbs"]
    assert alone >= 5


def test_the_whole_shared_channel_matches_the_reference(records):
    for record in records("pusch"):
        bits, options = (
            bits_of(record["bits"]),
            {"n_prb": record["n_prb"], "n_symb": record["n_symb"]},
        )
        when = {"rv": record["rv"], "subframe": record["subframe"]}
        buffers = []
        for stage, more in (
            ("coded", {}),
            ("interleaved", {"interleave": True}),
            ("scrambled", {"scrambling": {key: record[key] for key in ("rnti", "cell_id")}}),
        ):
            code = transport(record, **(options := options | more))
            assert np.array_equal(code.encode(bits, **when), bits_of(record[stage]))
            buffers.append(code.receive(1.0 - 2.0 * bits_of(record[stage]), **when).values)
        assert np.array_equal(buffers, [buffers[0]] * 3)


@both_arithmetics
@pytest.mark.parametrize("g", [20, 400])
def test_fillers_are_never_sent_and_count_as_known(g, arithmetic):
    code = transport(tbs=26, g=g, qm=2, arithmetic=arithmetic, parity_output=True)
    assert [(block.k, block.fillers) for block in code.code_blocks] == [(56, 6)]
    known = np.isin(np.arange(180), [3 * i + stream for i in range(6) for stream in (0, 1)])
    for rv in range(4):
        received = code.receive(np.ones(g), rv=rv).values[0]
        assert not received[known].any()
        assert np.count_nonzero(received) == min(g, 168)
    silence = code.decode_buffer(code.receive(np.zeros(g))).coded_llr[0]
    assert (silence[known] >= 31.75).all()


@both_arithmetics
def test_crc_ok_tells_good_blocks_from_bad_across_code_blocks(arithmetic):
    code = transport(tbs=6200, g=12_400, qm=2, arithmetic=arithmetic, early_stop="crc")
    bits, llr = noisy_llr(code, 60, 1.4)
    out = code.decode(llr)
    assert len(code.code_blocks) == 2
    assert np.array_equal(out.crc_ok, (out.bits == bits).all(axis=1))
    assert 5 < out.crc_ok.sum() < 58
    assert out.iterations.min() < 6 == out.iterations[~out.crc_ok].min()
    helped = code.decode(llr, prior=1.0 - 2.0 * bits)
    assert helped.crc_ok.all()


@both_arithmetics
def test_a_block_that_failed_leaves_nothing_behind(arithmetic):
    code = transport(tbs=104, g=288, qm=2, arithmetic=arithmetic)
    (_, lost), (_, llr) = noisy_llr(code, 3, -20.0, 1), noisy_llr(code, 3, 2.0, 2)
    alone = transport(tbs=104, g=288, qm=2, arithmetic=arithmetic).decode(llr).llr
    first = code.receive(lost)
    before = first.values.copy()
    assert not code.decode_buffer(code.receive(lost, first)).crc_ok.any()
    assert np.array_equal(first.values, before)
    assert np.array_equal(code.decode(llr).llr, alone)


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@both_arithmetics
def test_coded_llrs_follow_the_bits_as_sent_and_infinities_are_safe(arithmetic):
    options = {"n_prb": 2, "interleave": True, "scrambling": {"rnti": 7, "cell_id": 3}}
    code = transport(tbs=26, qm=2, arithmetic=arithmetic, parity_output=True, **options)
    bits = np.random.default_rng(0).integers(0, 2, 26)
    signs = 1.0 - 2.0 * code.encode(bits, rv=3, subframe=9)
    out = code.decode(np.inf * signs, rv=3, subframe=9)
    assert (out.bits.tolist(), out.crc_ok) == (bits.tolist(), True)
    assert np.array_equal(np.sign(out.coded_llr), signs)
    assert not np.isnan(code.decode(np.inf * signs, rv=3, subframe=0).llr).any()


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@settings(max_examples=40)
@given(
    st.integers(3, 9),
    st.integers(0, 3),
    st.sampled_from(ROUNDINGS),
    st.sampled_from(["saturate", "symmetric", "wrap"]),
    st.integers(0, 3),
)
def test_the_fixed_point_path_follows_the_page(bits, fraction, rounding, overflow, rv):
    word = {"format": f"s{bits}/{fraction}", "rounding": rounding, "overflow": overflow}
    options = {"interleave": True, "scrambling": {"rnti": 1, "cell_id": 2}, "iterations": 2}
    code = transport(tbs=13, g=480, qm=2, arithmetic="fixed", formats={"buffer": word}, **options)
    codes = np.random.default_rng(bits).integers(-32, 32, 480)
    turned = np.maximum(codes, -31) * (1 - 2 * gold_sequence(1 << 14 | 2, 480).astype(int))
    in_order = turned.reshape(12, -1, 2).transpose(1, 0, 2).ravel()
    buffer, saturated = [0] * 132, 0
    for place, value in zip(np.resize(circular_buffer(40, 3, rv), 480), in_order, strict=True):
        total = buffer[place] + plain.rounded(Fraction(int(value), 4) * 2**fraction, rounding)
        buffer[place] = plain.fitted(total, bits, overflow)
        saturated += buffer[place] != total
    assert code.receive(codes, rv=rv, raw=True).values[0].tolist() == buffer

    buffer[0:9:3] = buffer[1:9:3] = [2 ** (bits - 1) - 1] * 3
    params = code.params.model_dump() | {"k": 40}
    params["formats"]["llr"] = params["formats"].pop("buffer")
    out = code.decode_raw(codes, rv=rv)
    assert out.raw.tolist() == plain.Decoder(params).turbo(buffer, 3, 10)[0][9:48:3]
    assert out.tallies["buffer"].saturated[0] == saturated


def test_the_first_transmission_has_the_threshold_of_an_independent_prototype():
    # K = 1056 on 2640 bits of 16QAM, 8 iterations: a block error rate of 0.1 at 4.85 dB.
    tables = {"code": {"name": "lte-transport", "iterations": 8}, "modulator": "16qam"}
    tables |= {"arithmetic": ["ideal", "fixed"], "sweep": {"esn0_db": [4.7, 4.8, 4.9, 5.0, 5.1]}}
    result = hwmodel.run(experiment(**tables, stop={"frame_errors": 200}), workers=1)
    loss = result.loss(0.1)
    assert loss.crossings["ideal"] == pytest.approx(4.85, abs=0.05)
    assert 0 < loss.db < 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: transport(g=2642), "multiple of qm"),
        (lambda: transport(g=2644, interleave=True), "qm times n_symb"),
        (lambda: transport(mcs=3), "needs n_prb"),
        (lambda: transport(mcs=3, n_prb=5, qm=6), "contradicts mcs"),
        (lambda: transport(tbs=20_000, g=8), "no symbol for some"),
        (lambda: transport(tbs=10**9), "100000"),
        (lambda: transport(scrambling={"rnti": 1}), "cell_id is missing"),
        (lambda: transport().encode(np.zeros(1032), rv=4), "rv must be"),
        (lambda: transport().decode(np.zeros(2640), subframe=10), "subframe must be"),
        (lambda: transport().decode(np.r_[0, np.nan, np.zeros(2638)]), r"llr\[1\] is NaN"),
        (lambda: transport(arithmetic="fixed").decode(np.zeros(2640, int)), "decode_raw"),
        (
            lambda: transport(tbs=8).receive(np.zeros(2640), transport().receive(np.zeros(2640))),
            "from this code",
        ),
        (
            lambda: transport(tbs=8).decode_buffer(transport().receive(np.zeros(2640))),
            "from this code",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@settings(max_examples=25)
@given(st.sampled_from([16, 26, 200]), st.floats(0.4, 1.2), st.integers(0, 3))
def test_a_limited_buffer_is_read_as_the_standard_says(tbs, share, rv):
    (block,) = segment(tbs)
    rows = -(-(block.k + 4) // 32)
    size, order = 32 * rows, [int(f"{j:05b}"[::-1], 2) for j in range(32)]

    def place(stream, k):
        bit = (order[k // rows] + 32 * (k % rows) + (stream == 2)) % size - (size - block.k - 4)
        return None if bit < (block.fillers if stream < 2 else 0) else 3 * bit + stream

    w = [place(0, k) for k in range(size)] + [place(s, k) for k in range(size) for s in (1, 2)]
    asked = int(share * len(w))
    ncb = min(asked, len(w))
    k0 = rows * (2 * int(np.ceil(ncb / (8 * rows))) * rv + 2)
    read = [p for j in range(5000) if (p := w[(k0 + j) % ncb]) is not None][:700]
    mother = transport(tbs=tbs, g=700, qm=2, ncb=asked).mother(hwmodel.MotherRequest())
    assert mother.route(rv).sent.tolist() == read


def test_a_limited_buffer_stores_less_and_only_the_combiner_models_it():
    def link(ncb):
        return hwmodel.load_experiment("nc-harq", {"code.ncb": ncb}).build_link("fixed")

    limited, whole = link(2000), link(10_000)
    words = [own.setup.parts["code"].storage(own)["buffer"].words for own in (limited, whole)]
    assert 1900 < words[0] < 2000 < words[1] == 3 * 1060
    combiner, receiver = (
        hwmodel.plugin_class("block", f"harq-{n}") for n in ("combiner", "receiver")
    )
    chase = {"combiner": hwmodel.create("combiner", "chase")}
    short, long = ({**own.setup.parts, "link": own, **chase} for own in (limited, whole))
    assert [combiner.params_for(parts).get("ncb") for parts in (short, long)] == [2000, None]
    receiver.params_for(long)
    with pytest.raises(InputError, match="ncb"):
        receiver.params_for(short)
    with pytest.raises(InputError, match="at least 885 for K = 1056"):
        hwmodel.create("block", "harq-combiner", k=1056, ncb=884)
    with pytest.raises(InputError, match="ncb = 1000 keeps"):
        link(1000)
