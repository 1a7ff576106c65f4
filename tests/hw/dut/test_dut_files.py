"""Reading, checking and drafting DUT files, and what a verdict says of a design's limits."""

import codecs
import json
import tomllib
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hwmodel
from dut_files import EXAMPLE, FOLDER, cosim, written
from helpers import ROOT, command
from hwmodel.hw.dut import encoding
from hwmodel.hw.dut.file_lists import FileList
from hwmodel.interfaces.rtl import Numbers, Order, Sign

IN, OUT = (EXAMPLE["streams"][name] for name in ("in", "out"))
TURBO = ROOT / "rtl_ref" / "turbo_decoder" / "turbo_decoder.f"


def streams(given=IN, out=OUT):
    return {"streams": {"in": given, "out": out}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clok": "aclk"}, "clok is not a known key. Did you mean 'clock'"),
        ({"format_version": 2}, "newer"),
        ({"block": "boxplus"}, "Did you mean 'box-plus'"),
        ({"top": "my_box_plus"}, "Did you mean 'my_boxplus'"),
        ({"top": "x(); $system"}, "must be letters"),
        ({"sources": ["absent.v"]}, "absent.v' does not exist"),
        ({"clock": "clk"}, "clock: my_boxplus has no port 'clk'. Did you mean 'aclk'"),
        ({"clock": "s_data"}, "must have 1 bit"),
        ({"clock": "aresetn"}, "already serves as clock"),
        ({"reset": None}, "nothing drives aresetn"),
        ({"reset": None, "ties": {"aresetn": 2}}, "does not fit the 1 bits"),
        ({"parameters": {"WIDTH": 6}}, "no parameter 'WIDTH'"),
        ({"parameters": {"W": 8}}, "m_data has 8 bits, but out.y needs 6"),
        ({"parameters": {"W": 5}}, r"s_data\[11:6\] is not a range within s_data\[9:0\]"),
        ({"parameters": {"W": '"); $finish; //'}}, "plain text"),
        ({"defines": {"A": "1\n`include <x>"}}, "one line"),
        ({"model": {"rul": "exact"}}, "model.rul is not a known key"),
        (streams(IN | {"valid": "s_ready"}), "s_ready must be an input"),
        (streams(IN | {"fields": {"a": "s_data[5:0]"}}), "'b' has none"),
        (
            streams(IN | {"fields": {"a": "s_data[5:0]", "b": "s_data[10:5]"}}),
            r"both drive s_data\[5\]",
        ),
        (
            streams(IN | {"fields": {"a": "s_data[4:0]", "b": "s_data[11:6]"}}),
            "must have the 6 bits",
        ),
        (streams(IN | {"redy": "s_ready"}), "streams.in.redy is not a known key.*'ready'"),
        (streams(IN | {"pulse": True}), "streams.in.pulse is not a known key"),
        (streams(IN | {"sign": "other"}), "streams.in.sign = 'other' is not allowed"),
        (streams(IN | {"per_beat": 0}), "streams.in: per_beat must be"),
        ({"control": {}}, "control needs a start or a done"),
        ({"patience": 0}, "patience must be"),
        (streams(IN | {"start": "s_valid"}), "only one of valid and start"),
        (streams(out=OUT | {"fields": {"z": "m_data"}}), "no field 'z'"),
        (streams(out=OUT | {"fields": {}}), "no field to compare"),
        ({"streams": {"in": IN}}, "at least one of out.y"),
        ({"streams": {"input": IN, "out": OUT}}, "no stream 'input'"),
        ({"probes": {"probe": {"valid": "a", "fields": {"x": "a"}}}}, "no probe 'probe'"),
        ({"hook": "my_boxplus.v", "streams": None}, "not valid Python"),
        ({"sources": ["my_boxplus.vhd"], "parameters": {"W": 5}}, "is not a range within"),
        ({"sources": ["my_boxplus.vhd"], "clock": "M_VALID"}, "must be an input"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_before_any_build(changes, message, tmp_path):
    with pytest.raises(hwmodel.InputError, match=f"dut.toml: .*{message}"):
        hwmodel.load_dut(written(tmp_path, EXAMPLE | changes)).rtl()


def test_files_read_alike_however_they_were_saved(tmp_path):
    path = written(tmp_path, EXAMPLE | {"sources": ["protocols.f", "my_boxplus.v"]})
    clean = hwmodel.load_dut(path).rtl()
    assert (clean.defines, [p.name for p in clean.sources]) == (
        {"LARGEST": "4'd7"},
        ["protocols.sv", "my_boxplus.v"],
    )
    texts = {own: own.read_text() for own in (path, path.with_name("protocols.f"))}
    for mark, name in ((codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")):
        for own, text in texts.items():
            own.write_bytes(mark + text.replace("\n", "\r\n\r\n").encode(name))
        assert hwmodel.load_dut(path).rtl() == clean


def test_a_list_may_nest_and_have_variables_and_spaces(tmp_path, monkeypatch):
    (tmp_path / "my rtl").mkdir()
    for name in ("a.v", "b c.v", "d.v"):
        (tmp_path / "my rtl" / name).touch()
    (tmp_path / "my rtl/inner.f").write_text("/* x.v\n*/ b c.v\n-v d.v -DFAST +libext+.v")
    (tmp_path / "outer.f").write_text('${RTL}/a.v\n-F "my rtl/inner.f" -I .\nmy rtl\\a.v')
    monkeypatch.setenv("RTL", str(tmp_path / "my rtl"))
    files = FileList(tmp_path)
    files.add("outer.f")
    assert [path.name for path in files.sources] == ["a.v", "b c.v", "d.v"]
    assert (files.defines, files.include_folders) == ({"FAST": ""}, [tmp_path])
    for text, message in (
        ("\n-f outer.f", "line 2: .*list itself"),
        ("-Gwidth=4", "'-Gwidth=4' is not known"),
        ("$NO_SUCH/a.v", "NO_SUCH is not set"),
        ('"a', "not closed"),
    ):
        (tmp_path / "outer.f").write_text(text)
        with pytest.raises(hwmodel.InputError, match=message):
            FileList(tmp_path).add("outer.f")


@given(st.text("+-fFIDv \n\"'$/*#.=\\incdr{}", max_size=30))
def test_any_list_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.f"
    path.write_text(text)
    files = FileList(path.parent)
    try:
        files.add(path.name)
    except hwmodel.InputError as error:
        files.defines["refused"] = str(error)
    assert all(source.is_file() for source in files.sources)


@given(
    st.integers(2, 24),
    *(st.sampled_from(get_args(kind)) for kind in (Sign, Numbers, Order)),
    st.data(),
)
def test_each_encoding_writes_what_its_name_says(bits, sign, numbers, order, data):
    format, coding = hwmodel.Format(bits), hwmodel.Encoding(sign, numbers, order)
    code = data.draw(st.integers(encoding.lowest_code(format, coding), format.max_code))
    value = -code if sign == "opposite" else code
    text = {
        "twos-complement": np.binary_repr(value, bits),
        "sign-magnitude": f"{int(value < 0)}{abs(value):0{bits - 1}b}",
        "offset-binary": f"{value + 2 ** (bits - 1):0{bits}b}",
    }[numbers]
    words = encoding.to_words(np.array([code]), format, coding)
    assert words == int(text[:: -1 if order == "reversed" else 1], 2)
    assert encoding.to_codes(words, format, coding) == code


@pytest.mark.parametrize("source", ["my_boxplus.v", "my_boxplus.vhd"])
def test_the_draft_of_the_example_is_the_example(source, tmp_path):
    done = command("dut", "box-plus", FOLDER / source, "--out", "dut.toml", cwd=tmp_path)
    assert "Check: the places of a, b in s_data" in done.stdout
    drafted = tomllib.loads((tmp_path / "dut.toml").read_text())
    assert [drafted[key] for key in ("top", "clock", "reset", "streams")] == [
        EXAMPLE[key] for key in ("top", "clock", "reset", "streams")
    ]
    assert hwmodel.load_dut(tmp_path / "dut.toml").rtl().sources == (FOLDER / source,)
    assert (
        command("dut", "box-plus", FOLDER / source, "--out", "dut.toml", cwd=tmp_path).returncode
        == 2
    )


@pytest.mark.parametrize(
    "name", ["turbo-decoder", "box-plus", "soft-nc-relay", "multiuser-decoder"]
)
def test_the_draft_of_reference_rtl_finds_its_ports(name):
    own = hwmodel.create("block", name).reference_rtl()
    drafted = tomllib.loads(hwmodel.draft_dut(name, own.sources, top=own.top))
    assert drafted["reset"] == {"port": "rst_ni", "active": "low"}
    expected = {
        n: {"valid": s.valid, "ready": s.ready, "fields": s.fields} for n, s in own.streams.items()
    }
    assert drafted["streams"] == expected


# The reference decoder as a user's: K is a level, and there are always 3 iterations.
WRAPPER = """
module my_turbo (input clk, rst_n, input [12:0] size, input valid, first, output ready,
    input [17:0] llr, output bit_valid, decided, output [9:0] soft_value);
  logic configured, cfg_ready, in_ready;
  always @(posedge clk)
    if (!rst_n || (valid && ready)) configured <= 0;
    else if (valid && first && cfg_ready) configured <= 1;
  assign ready = in_ready && (configured || !first);
  turbo_decoder #(.K_MAX(64)) u (
    .clk_i(clk), .rst_ni(rst_n), .cfg_valid_i(valid && first && !configured),
    .cfg_ready_o(cfg_ready), .cfg_k_i(size), .cfg_iterations_i(8'd3),
    .in_valid_i(valid && (configured || !first)), .in_ready_o(in_ready),
    .in_d0_i(llr[5:0]), .in_d1_i(llr[11:6]), .in_d2_i(llr[17:12]), .in_prior_i('0),
    .out_valid_o(bit_valid), .out_ready_i(1'b1), .out_bit_o(decided), .out_llr_o(soft_value));
endmodule
"""
HARD = {
    "block": "turbo-decoder",
    "top": "my_turbo",
    "sources": [str(TURBO), "../my_turbo.sv"],
    "clock": "clk",
    "unused": ["soft_value"],
    "reset": {"port": "rst_n", "active": "low"},
    "model": {"k_max": 64, "iterations": 3},
    "streams": {
        "cfg": {"fields": {"k": "size"}, "constants": {"iterations": 3}, "during": "first-beat"},
        "in": {
            "valid": "valid",
            "ready": "ready",
            "first": "first",
            "fields": {f"d{i}": f"llr[{6 * i + 5}:{6 * i}]" for i in range(3)},
        },
        "out": {"valid": "bit_valid", "fields": {"bit": "decided"}},
    },
}
QUICK = [
    "code.k=64",
    "code.iterations=3",
    "sweep.ebn0_db=[2.0, 2.5, 3.0, 3.5]",
    "stop.frame_errors=400",
    "signoff.max_loss_db=0.3",
    "signoff.floor_frames=10000",
]


@pytest.fixture
def hard(tmp_path):
    (tmp_path / "my_turbo.sv").write_text(WRAPPER)
    return lambda **changes: written(tmp_path, HARD | changes)


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
def test_a_sign_off_of_hard_outputs_says_that_it_is_not_bit_true(hard, tmp_path):
    sets = [f"--set={change}" for change in QUICK]
    done = command(
        "signoff",
        "lte-turbo",
        "--dut",
        hard(),
        "--json",
        "--workers=1",
        "--out=out",
        *sets,
        cwd=tmp_path,
    )
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["blocks"][0]["bit_true"]) == (0, False), verdict
    for words in (
        "user RTL my_turbo",
        "not bit-true, as out.llr went unchecked",
        "only for cfg.iterations = 3",
    ):
        assert words in verdict["checks"][1]["detail"]
    assert ">PASS, but not bit-true: lte-turbo<" in (tmp_path / "out/report.html").read_text()
    vectors = hwmodel.VectorSet.load(tmp_path / "out/turbo-decoder/vectors")
    code = hwmodel.create("code", "lte-turbo", k=64)
    noisy = [
        f
        for f, label in zip(vectors.frames, vectors.labels, strict=True)
        if label.startswith("K = 64: noisy")
    ]
    # A decided codeword that is far from what was received has not converged.
    received = np.array([np.stack([f[f"in.d{i}"] for i in range(3)], 1).ravel() < 0 for f in noisy])
    unconverged = (code.encode(np.array([f["out.bit"] for f in noisy])) != received).mean(
        axis=1
    ) > 0.3
    assert (len(noisy) >= 48, unconverged.mean() > 0.3) == (True, True)
    with pytest.raises(hwmodel.InputError, match="no port 'clock'"):
        hwmodel.signoff(
            "lte-turbo", overrides=QUICK, duts=[hard(clock="clock")], out=tmp_path / "out"
        )
    for stale in ("report.html", "signoff.json", "turbo-decoder/cosim.json"):
        assert not (tmp_path / "out" / stale).exists()


@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize("during", ["frame", "input"])
def test_a_side_input_may_stand_for_longer(during, hard):
    own = HARD["streams"] | {"cfg": HARD["streams"]["cfg"] | {"during": during}}
    own["out"] = {"valid": "bit_valid", "fields": {"llr": "soft_value", "bit": "decided"}}
    result = cosim(hard(streams=own, unused=[]), bench="plain")
    assert (result.failure, result.bit_true, result.coverage[:6]) == (None, True, "4 of t")


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ({"scaling": 0.5}, [], "model.scaling is 0.5, but the experiment has 0.75"),
        (
            {"formats": {"llr": "s5/1"}},
            [],
            "model.formats.llr.format is 'fxp-s5/1', but the experiment",
        ),
        (
            {"formats": {"llr": "s6/2"}},
            ["code.formats.llr.rounding=floor"],
            "llr.rounding is 'half-away'",
        ),
        (
            {},
            ["code.iterations=6"],
            "constant cfg.iterations is 3, but the model's iterations is 6",
        ),
        ({}, ["signoff.parameters.turbo-decoder.k_max=128"], "model.k_max is 64, but the exp"),
        ({}, ["signoff.blocks=box-plus"], "not in signoff.blocks"),
    ],
)
def test_a_sign_off_refuses_a_design_that_is_not_the_experiment_s(model, changes, message, hard):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.signoff(
            "lte-turbo", overrides=QUICK + changes, duts=[hard(model={"k_max": 64} | model)]
        )


def test_two_designs_of_one_block_and_a_probe_with_no_signal_are_refused(hard):
    with pytest.raises(hwmodel.InputError, match="a second design"):
        hwmodel.signoff("lte-turbo", overrides=QUICK, duts=[hard(), hard()])
    probe = {"valid": "u.u_core.result_write", "fields": {"extrinsic": "u.u_core.extrinsic"}}
    assert hwmodel.load_dut(hard(probes={"probe": probe})).rtl().probes
    with pytest.raises(hwmodel.InputError, match=r"no signal u\.write"):
        hwmodel.load_dut(hard(probes={"probe": probe | {"valid": "u.write"}})).rtl()
    with pytest.raises(hwmodel.InputError, match="copies = 2 needs"):
        hwmodel.load_dut(hard(probes={"probe": probe | {"copies": 2}})).rtl()
