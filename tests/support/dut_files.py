"""DUT files for the designs in the folder duts."""

import shutil
import tomllib

import pytest

import hwmodel
from helpers import ROOT
from hwmodel.hw.dut.draft import _line

FOLDER = ROOT / "tests" / "duts"
EXAMPLE = tomllib.loads((FOLDER / "my_boxplus.toml").read_text())
NARROW = {"rule": "min-sum", "formats": {"llr": "fxp-s4/0"}}
SMALL_EXAMPLE = EXAMPLE | {
    "parameters": {"W": 4},
    "model": NARROW,
    "streams": {
        "in": EXAMPLE["streams"]["in"] | {"fields": {"a": "s_data[3:0]", "b": "s_data[7:4]"}},
        "out": EXAMPLE["streams"]["out"],
    },
}
SHARED = {"block": "box-plus", "sources": ["protocols.f"], "clock": "clk", "model": NARROW}
SHARED |= {"reset": {"port": "rst", "active": "high"}}
AB, Y = {"a": "a", "b": "b"}, {"y": "y"}
PACKETS = {"per_beat": 3, "beat_order": "reversed"}
PROTOCOLS = {
    "valid_only": {
        "parameters": {"LATENCY": 40},
        "ties": {"enable": 1},
        "streams": {
            "in": {"valid": "in_valid", "fields": {"a": "in_data[3:0]", "b": "in_data[11:8]"}},
            "out": {"valid": "out_valid", "fields": {"y": "out_data[7:4]"}},
        },
    },
    "packets": {
        "streams": {
            way: PACKETS
            | {key: f"{way}_{key}" for key in ("valid", "sop", "eop", "keep")}
            | {"fields": {name: f"{way}_{name}" for name in names}}
            for way, names in (("in", "ab"), ("out", "y"))
        }
    },
    "start_done": {
        "streams": {"in": {"start": "start", "fields": AB}, "out": {"done": "done", "fields": Y}}
    },
    "framed": {
        "control": {"start": "start", "done": "done", "start_at": "after-input"},
        "streams": {
            "in": {"valid": "write", "gaps": False, "fields": AB},
            "out": {"valid": "valid", "frame_order": "reversed", "fields": Y},
        },
    },
    "other_numbers": {
        "streams": {
            "in": {
                "valid": "in_valid",
                "sign": "opposite",
                "numbers": "sign-magnitude",
                "fields": AB,
            },
            "out": {
                "valid": "out_valid",
                "numbers": "offset-binary",
                "bit_order": "reversed",
                "fields": {"y": "y[0:3]"},
            },
        }
    },
    "minus_zero": {
        "reset": None,
        "numbers": "sign-magnitude",
        "streams": {
            "in": {"valid": "in_valid", "fields": AB},
            "out": {"valid": "out_valid", "fields": Y},
        },
    },
}
HOOKED = SHARED | {"top": "four_phase", "hook": "four_phase.py"}
VHDL = SMALL_EXAMPLE | {"sources": ["my_boxplus.vhd"], "top": "My_BoxPlus"}
COUNTER = (
    "  reg [9:0] n = 0;\n  always @(posedge aclk) n <= !aresetn ? 0 : n + (s_valid && s_ready);\n"
)


def tables(top, **changes):
    return SHARED | {"top": top} | PROTOCOLS[top] | changes


def need(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is absent")


def written(folder, tables, *edits):
    """A DUT file beside a copy of the designs, with pieces of text replaced in its first source."""
    folder = shutil.copytree(FOLDER, folder / "my designs", dirs_exist_ok=True)
    for old, new in edits:
        source = folder / tables["sources"][0]
        assert source.read_text().count(old) == 1, old
        source.write_text(source.read_text().replace(old, new))
    lines = [_line(key, value) for key, value in tables.items() if value is not None]
    (folder / "dut.toml").write_text("\n".join(lines))
    return folder / "dut.toml"


def cosim(path, frames=None, **arguments):
    dut = hwmodel.load_dut(path)
    block = dut.block()
    rtl = dut.rtl(block)
    if "simulator" in arguments:
        need({"icarus": "iverilog"}.get(arguments["simulator"], arguments["simulator"]))
    return hwmodel.cosim(hwmodel.vectors_for(block, rtl, frames=frames), rtl, **arguments)
