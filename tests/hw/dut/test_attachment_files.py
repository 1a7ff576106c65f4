"""The keys for buses, memories, clocks and members: what is refused, drafted and signed off."""

import dataclasses
import re
import tomllib

import numpy as np
import pytest

import hwmodel
from attached_designs import DESIGNS, Amplifier, described
from dut_files import FOLDER, written
from helpers import ROOT, experiment
from hwmodel.hw.bench import pin_files
from hwmodel.hw.dut.constraints import beyond_design, constrained
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.ports import read_top


@pytest.fixture(autouse=True)
def amplifier(registry):
    hwmodel.register("amplifier")(Amplifier)


def played(path):
    dut = hwmodel.load_dut(path)
    block, rtl = dut.block(), dut.rtl()
    return pin_files.render(Pins(block, rtl), hwmodel.vectors_for(block, rtl).frames)


REFUSED = [
    ("on_axi", {"clocks": None}, "'core_clk' is not under clock or clocks"),
    ("on_axi", {"clocks__core_clk__mhz": 5}, "give the mhz of aclk too"),
    ("on_axi", {"clocks__core_clk__edge": "both"}, "clocks.core_clk.edge = 'both' is not"),
    ("on_axi", {"clocks__aclk__edge": "falling"}, "the bus works on rising edges"),
    ("on_axi", {"resets": None}, "nothing drives core_rst"),
    ("on_axi", {"resets__core_rst__active": None}, "resets.core_rst.active is missing"),
    ("on_axi", {"bus__protocol": "apb"}, "no port was found for psel"),
    ("on_axi", {"bus__ports__awvald": "aclk"}, "no signal 'awvald'. Did you mean 'awvalid'"),
    ("on_axi", {"bus__registers__size": 9}, "must be multiples of 4"),
    ("on_axi", {"bus__registers__size": 32}, "does not fit the 5 bits"),
    ("on_axi", {"bus__registers__size": 4}, "have the same address"),
    ("on_axi", {"bus__registers__size": "x"}, "bus.registers.size.address"),
    ("on_axi", {"bus__registers__in_x": 20}, "has the name of a port"),
    ("on_axi", {"streams__cfg__fields__k": "size[35:28]"}, "has only 32 bits"),
    ("on_axi", {"streams__cfg__fields__k": "sise[7:0]"}, "Did you mean 'size'"),
    ("on_axi", {"streams__cfg__fields__k": "ctrl[7:0]"}, r"both drive ctrl\[4\]"),
    ("on_axi", {"control__start": "ctrl[4]"}, r"cfg.gain and control.start both drive ctrl\[4\]"),
    ("on_axi", {"control__start": "ctrl"}, "name a bit of the register ctrl"),
    ("on_axi", {"control__start": "!ctrl[0]"}, "takes no !"),
    ("on_apb", {"control__done": None}, "must know when to read the outputs"),
    ("on_apb", {"bus__registers__fifo": 4}, "the register fifo needs a stride"),
    ("on_apb", {"bus__registers__results__address": 1000}, "passes the bus's last address"),
    ("ram_inside", {"streams__in__memory__base": 120}, "its memory holds 8 at most"),
    ("ram_inside", {"streams__in__memory__adress": "a"}, "Did you mean 'address'"),
    ("ram_inside", {"streams__in__memory__read": "re"}, "a write or a read, and not both"),
    ("ram_inside", {"streams__out__latency": 2}, "latency and memory do not go together"),
    ("ram_inside", {"streams__out__tail": False}, "the block declares none"),
    ("ram_outside", {"control__start": None, "streams__cfg": None}, "'k' has none"),
    ("ram_outside", {"control__start": None}, "must know when to read its input"),
    ("ram_outside", {"streams__cfg__limits": None}, "has 3 bits.*under limits"),
    ("ram_outside", {"streams__cfg__limits__gain": 8}, "does not fit its 3 bits"),
    ("ram_outside", {"streams__cfg__limits__gain": 2}, "up to 2, but the model's gain is 3"),
    ("ram_outside", {"streams__in__limits__x": 2}, "only an unsigned input can have a limit"),
    ("ram_outside", {"streams__cfg__fields__top": "top[3:0]"}, "top can be 19"),
    ("free_running", {"streams__out__latency_from": None}, "not have one beat for each of 'in'"),
    ("free_running", {"streams__out__latency": None}, "latency_from needs a latency"),
    ("free_running", {"streams__in__index": "in_index[2:0]"}, "index can be 21"),
    ("with_interfaces", {"joined": None}, "nothing drives m.clk, m.rst_n"),
    ("with_interfaces", {"joined__absent": "s.clk"}, "joined: the top has no input 'absent'"),
    ("with_interfaces", {"interfaces__s": None}, r"not a range within s.tdata\[0:0\]"),
    ("with_interfaces", {"interfaces__s__parameters__V": 1}, "no parameter 'V'"),
    ("with_interfaces", {"interfaces__s__name": "absent"}, "no source has the interface"),
    ("with_interfaces", {"interfaces__q__name": "x"}, "has no interface port 'q'"),
    ("with_interfaces", {"streams__in__valid": "s"}, "s has members. Name one"),
    ("with_interfaces", {"streams__in__valid": "m.tvalid"}, "m.tvalid must be an input"),
    ("with_structs", {"ties": None}, r"nothing drives request.mode, modes\[2\], modes\[1\]"),
    ("with_records", {"ties": None}, r"nothing drives switches\[1\], switches\[2\], s_in.mode"),
    ("with_records", {"parameters__BITS": 7}, "m_out.y has 7 bits, but out.y needs 8"),
]


@pytest.mark.parametrize(("top", "changes", "message"), REFUSED, ids=[r[2][:30] for r in REFUSED])
def test_a_wrong_file_is_refused_before_any_simulation(top, changes, message, tmp_path):
    with pytest.raises(hwmodel.InputError, match=message):
        played(written(tmp_path, described(top, **changes)))


def drafted(top, tmp_path):
    tables = DESIGNS[top]
    options = f"+incdir+{FOLDER / 'include'} +define+LARGEST=7\n"
    (tmp_path / "all.f").write_text(options + str(FOLDER / tables["sources"][0]))
    return hwmodel.draft_dut(
        tables["block"], [tmp_path / "all.f"], top=top, model=tables.get("model"), folder=tmp_path
    )


@pytest.mark.parametrize("top", DESIGNS)
def test_a_draft_finds_every_clock_and_loses_no_port(top, tmp_path):
    text, tables = drafted(top, tmp_path), described(top)
    draft = tomllib.loads(text)
    assert [draft.get(key) for key in ("clock", "joined")] == [
        tables["clock"],
        tables.get("joined"),
    ]
    for name, clock in tables.get("clocks", {}).items():
        assert draft.get("clocks", {}).get(name, {}).get("edge") == clock.get("edge")
    assert draft.get("bus", {}).get("protocol") == tables.get("bus", {}).get("protocol")
    assert not any(re.search("clk|phi|rst|reset", name) for name in draft.get("ties", ()))
    dut = hwmodel.load_dut(written(tmp_path, tables))
    on_bus = dut.rtl().bus.ports.values() if "bus" in tables else ()
    ports = read_top(dut.described(dut.block()), split=True).ports
    assert [name for name in ports if name not in on_bus and name not in text] == []


@pytest.mark.parametrize(
    ("top", "keys"),
    [
        ("on_axi", ["resets", "streams.in", "streams.out"]),
        ("ram_inside", ["control.clear", "control.done", "streams.cfg", "streams.out.memory.read"]),
        ("ram_outside", ["control", "streams.cfg.fields", "streams.out.memory.write"]),
        ("free_running", ["streams.in", "streams.out.index"]),
        ("with_interfaces", ["reset", "streams"]),
        ("with_structs", ["streams"]),
    ],
)
def test_a_draft_has_the_keys_that_names_and_code_settle(top, keys, tmp_path):
    draft = tomllib.loads(drafted(top, tmp_path))
    for key in keys:
        ours, theirs = draft, DESIGNS[top]
        for part in key.split("."):
            ours, theirs = ours[part], theirs[part]
        assert ours == theirs, key


def test_a_draft_ties_off_neither_a_gated_clock_nor_an_inout(tmp_path):
    source = tmp_path / "gated.v"
    source.write_text(
        "module gated (input phi, run, inout sda, input [5:0] a, b, output reg [5:0] y);\n"
        "  wire pulse = phi & run;\n  always @(posedge pulse) y <= a ^ b;\nendmodule\n"
    )
    text = hwmodel.draft_dut("box-plus", [source], folder=tmp_path)
    assert "ties" not in tomllib.loads(text)
    assert "CHECK: one of phi, run is a clock" in text
    assert "they stay open: sda" in text


def test_an_input_keeps_its_default_inside_a_shell_and_in_a_draft(tmp_path):
    edit = (
        "    input clk, rst, input request_t",
        "    input clk, rst, input on = 1, input request_t",
    )
    path = written(tmp_path, described("with_structs"), edit)
    rtl = hwmodel.load_dut(path).rtl()
    assert ("on" in rtl.shell.paths, "on" in rtl.ties, ".on(" in rtl.shell.text) == (False,) * 3
    (listed := path.with_name("all.f")).write_text("+incdir+include +define+LARGEST=7 members.sv")
    text = hwmodel.draft_dut("box-plus", [listed], top="with_structs", folder=path.parent)
    assert ("on" in tomllib.loads(text)["ties"], "keep their defaults: on" in text) == (False, True)


def turbo_file(folder, cfg=None, given=None):
    """The reference decoder as a user's design."""
    rtl = hwmodel.create("block", "turbo-decoder", k_max=64).reference_rtl()
    streams = {
        name: {"valid": s.valid, "ready": s.ready, "fields": s.fields}
        for name, s in rtl.streams.items()
    }
    streams["cfg"] |= cfg or {}
    streams["in"] |= given or {}
    tables = {"block": "turbo-decoder", "top": rtl.top, "clock": rtl.clock, "streams": streams}
    tables |= {"sources": [str(ROOT / "rtl_ref/turbo_decoder/turbo_decoder.f")]}
    tables |= {"reset": {"port": rtl.reset, "active": "low"}, "ties": rtl.ties}
    return written(folder, tables | {"unused": [*rtl.unused], "model": {"k_max": 64}})


@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"cfg": {"limits": {"iterations": 2}}},
            "cfg.iterations up to 2, but the model's iterations is 3",
        ),
        ({"cfg": {"limits": {"k": 40}}}, "cfg.k up to 40, but the model's k is 64"),
        ({"given": {"tail": False}}, "the link sends a tail"),
    ],
    ids=["iterations", "size", "tail"],
)
def test_a_sign_off_fails_if_the_link_lies_outside_the_design(keys, words, tmp_path):
    link = experiment(
        code={"name": "lte-turbo", "k": 64, "iterations": 3},
        sweep={"ebn0_db": [1.0, 3.0]},
        stop={"frame_errors": 10, "max_frames": 100},
        signoff={"blocks": ["turbo-decoder"], "target": 0.1, "max_loss_db": 9, "floor_frames": 100},
    )
    outcome = hwmodel.signoff(link, duts=[turbo_file(tmp_path, **keys)], workers=1)
    check = next(check for check in outcome.checks if check.name == "turbo-decoder")
    assert (outcome.verdict, check.status) == ("fail", "fail")
    assert words in check.detail


def test_traffic_counts_even_where_the_models_parameters_suit_the_design(tmp_path):
    dut = hwmodel.load_dut(written(tmp_path, described("ram_outside")))
    pins = Pins(dut.block(), dut.rtl())
    frames = hwmodel.vectors_for(dut.block(), dut.rtl()).frames
    assert beyond_design(pins, frames) is None
    louder = [*frames, {**frames[0], "cfg.gain": np.array([7])}]
    assert "needs cfg.gain = 7, above the design's limit, 6" in beyond_design(pins, louder)
    tailed = [*frames, {**frames[0], "in.x": frames[0]["in.x"] | 1}]
    assert "sends a tail on in" in beyond_design(pins, tailed)
    by_loss = Pins(dut.block(), dataclasses.replace(dut.rtl(), compare="loss"))
    assert beyond_design(by_loss, tailed) is None


def test_stored_frames_above_a_limit_are_left_out_and_a_tail_is_cleared(tmp_path):
    dut = hwmodel.load_dut(written(tmp_path, described("ram_outside")))
    stored = hwmodel.VectorSet.generate(dut.block())
    vectors, _, untried = constrained(stored, Pins(dut.block(), dut.rtl()))
    assert [frame["cfg.gain"][0] for frame in vectors.frames] == [3, 2, 5, 1, 6, 4, 3, 2]
    assert not any(frame["in.x"][-2:].any() for frame in vectors.frames)
    assert all(frame["sum.total"] == frame["in.x"].sum() for frame in vectors.frames)
    assert "4 frames lack the design's constants or limits, and were left out" in untried


@pytest.mark.parametrize("name", ["turbo-decoder", "turbo-encoder", "nc-harq-decoder"])
def test_blocks_derive_the_interleavers_coefficients_of_the_standard(name):
    cfg = hwmodel.create("block", name, k_max=40).streams[0]
    sizes = {"cfg.k": np.array([40, 512, 6144])}
    derived = {key: function(sizes).tolist() for key, function in cfg.derived.items()}
    assert derived == {"f1": [3, 31, 263], "f2": [10, 64, 480]}
