"""A small block with settings, and DUT files for designs with each kind of port."""

import copy

import numpy as np

import hwmodel
from dut_files import NARROW
from hwmodel import Format, Stream
from hwmodel.files import assign


class AmplifierParams(hwmodel.Params):
    gain: int = 3


def top_index(inputs):
    return inputs["cfg.k"] - 1


class Amplifier(hwmodel.Block):
    """Multiplies k values by a gain, and sums them with a tail of two."""

    parameters = AmplifierParams
    variations = hwmodel.Variations(counts=["cfg.gain"])
    streams = (
        Stream(
            "cfg",
            "in",
            {"k": Format(8, signed=False), "gain": Format(4, signed=False)},
            derived={"top": top_index},
        ),
        Stream("in", "in", {"x": Format(4)}, tail=2),
        Stream("out", "out", {"y": Format(8), "last": Format(1, signed=False)}),
        Stream("sum", "out", {"total": Format(12)}),
    )

    def model(self, inputs):
        k, x = int(inputs["cfg.k"][0]), inputs["in.x"].astype(int)
        return {
            "out.y": x[:k] * int(inputs["cfg.gain"][0]),
            "out.last": np.arange(1, k + 1) // k,
            "sum.total": x.sum(keepdims=True),
        }

    def stimuli(self, request):
        random = np.random.default_rng(request.seed)
        for k, gain in zip(
            [9, 5, 12, 4, 7, 20] * 2, [3, 7, 2, 15, 5, 1, 6, 9, 4, 3, 2, 11], strict=True
        ):
            inputs = {"cfg.k": np.array([k]), "cfg.gain": np.array([gain])}
            yield hwmodel.Stimulus("random", inputs | {"in.x": random.integers(-8, 8, k + 2)})

    def patience(self, inputs):
        return 200


AMPLIFIER = {"block": "amplifier", "sources": ["amplifiers.sv"], "clock": "clk"}
AMPLIFIER |= {"reset": {"port": "rst", "active": "high"}}
BOX_PLUS = {
    "block": "box-plus",
    "sources": ["members.sv"],
    "include_folders": ["include"],
    "defines": {"LARGEST": 7},
    "model": NARROW,
}
DESIGNS = {
    "on_axi": AMPLIFIER
    | {
        "clock": "aclk",
        "clocks": {"core_clk": {}},
        "reset": {"port": "aresetn", "active": "low"},
        "resets": {"core_rst": {"active": "high", "clock": "core_clk"}},
        "control": {"start": "ctrl[0]", "done": "status[1]"},
        "bus": {
            "protocol": "axi4-lite",
            "registers": {"ctrl": 0, "status": 4, "size": 8, "sum": 12}
            | {"key": {"address": 16, "value": 0xC0DE}},
        },
        "streams": {
            "cfg": {"fields": {"k": "size[7:0]", "gain": "ctrl[7:4]"}},
            "in": {"valid": "in_valid", "ready": "in_ready", "clock": "core_clk"}
            | {"fields": {"x": "in_x"}},
            "out": {"valid": "out_valid", "ready": "out_ready", "clock": "core_clk"}
            | {"fields": {"y": "out_y", "last": "out_last"}},
            "sum": {"fields": {"total": "sum[11:0]"}},
        },
    },
    "on_apb": AMPLIFIER
    | {
        "clock": "pclk",
        "reset": {"port": "presetn", "active": "low"},
        "control": {"clear": "ctrl[3]", "done": "!busy[0]"},
        "bus": {
            "protocol": "apb",
            "registers": {"ctrl": 0, "settings": 2, "sum": 6, "busy": 8}
            | {"fifo": {"address": 4, "stride": 0}, "results": {"address": 512, "stride": 2}},
        },
        "streams": {
            "cfg": {"fields": {"k": "settings[7:0]", "gain": "settings[11:8]"}},
            "in": {"fields": {"x": "fifo[3:0]"}},
            "out": {"fields": {"y": "results[7:0]"}},
            "sum": {"fields": {"total": "sum[11:0]"}},
        },
    },
    "ram_inside": AMPLIFIER
    | {
        "clocks": {"clk": {"edge": "falling"}},
        "control": {
            "clear": "!clear_n",
            "start": "start",
            "done": "done",
            "start_at": "after-input",
        },
        "streams": {
            "cfg": {"fields": {"k": "k", "gain": "gain"}},
            "in": {
                "memory": {"address": "addr", "write": "we", "base": 8},
                "fields": {"x": "wdata"},
            },
            "out": {"memory": {"address": "addr", "read": "re", "base": 8, "latency": 2}}
            | {"fields": {"y": "rdata"}},
        },
    },
    "ram_outside": AMPLIFIER
    | {
        "control": {"start": "start", "done": "done"},
        "streams": {
            "cfg": {
                "fields": {"top": "top", "gain": "gain"},
                "implied": ["k"],
                "limits": {"gain": 6},
            },
            "in": {"memory": {"address": "in_addr", "read": "in_rd"}, "tail": False}
            | {"fields": {"x": "in_data"}},
            "out": {"memory": {"address": "out_addr", "write": "out_we", "base": 256, "stride": 4}}
            | {"fields": {"y": "out_data"}},
        },
    },
    "free_running": AMPLIFIER
    | {
        "control": {"clear": "rst"},
        "streams": {
            "cfg": {"fields": {"gain": "gain"}, "implied": ["k"]},
            "in": {"index": "in_index", "fields": {"x": "in_x"}},
            "out": {"latency": 2, "latency_from": "first-beat", "index": "out_index"}
            | {"fields": {"y": "out_y"}},
        },
    },
    "with_interfaces": BOX_PLUS
    | {
        "clock": "s.clk",
        "reset": {"port": "s.rst_n", "active": "low"},
        "joined": {"m.clk": "s.clk", "m.rst_n": "s.rst_n"},
        "interfaces": {"s": {"parameters": {"W": 8}}, "m": {"parameters": {"W": 4}}},
        "streams": {
            "in": {"valid": "s.tvalid", "ready": "s.tready"}
            | {"fields": {"a": "s.tdata[3:0]", "b": "s.tdata[7:4]"}},
            "out": {"valid": "m.tvalid", "ready": "m.tready", "fields": {"y": "m.tdata"}},
        },
    },
    "with_structs": BOX_PLUS
    | {
        "clock": "clk",
        "reset": {"port": "rst", "active": "high"},
        "ties": {"request.mode": 1, "modes[1]": 2, "modes[2]": 0},
        "streams": {
            "in": {"valid": "request.valid", "fields": {n: f"request.pair.{n}" for n in "ab"}},
            "out": {"valid": "answer.valid", "fields": {"y": "answer.y"}},
        },
    },
    "with_arrays": BOX_PLUS
    | {
        "clock": "phi",
        "streams": {
            "in": {"per_beat": 2}
            | {"fields": {n: [f"operands[{i}][{j}]" for i in (0, 1)] for j, n in enumerate("ab")}},
            "out": {"per_beat": 2, "latency": 2, "fields": {"y": ["results[0]", "results[1]"]}},
        },
    },
    "with_records": AMPLIFIER
    | {
        "sources": ["records.vhd"],
        "parameters": {"BITS": 8},
        "clock": "pclk",
        "clocks": {"pclk": {"mhz": 50}, "core_clk": {"mhz": 73, "edge": "falling"}},
        "reset": {"port": "rst", "active": "high", "clock": "core_clk"},
        "ties": {"s_in.mode": 1, "switches[1]": 0, "switches[2]": 1},
        "control": {"clear": "rst", "done": "status[0]", "clock": "core_clk"},
        "bus": {"protocol": "apb", "registers": {"settings": 0, "status": 2, "sum": 6}},
        "streams": {
            "cfg": {"fields": {"k": "settings[7:0]", "gain": "settings[11:8]"}},
            "in": {"valid": "S_In.Valid", "clock": "core_clk", "fields": {"x": "s_in.x"}},
            "out": {"valid": "m_out.valid", "clock": "core_clk", "fields": {"y": "m_out.y"}},
            "sum": {"fields": {"total": "sum[11:0]"}},
        },
    },
}


def described(top, fault=0, **changes):
    """The tables of a design. A change's key has `__` for each dot, and None takes a key out."""
    tables = copy.deepcopy(DESIGNS[top]) | {"top": top}
    for key, value in (changes | ({"parameters__FAULT": fault} if fault else {})).items():
        assign(tables, key.split("__"), value)
    return _without_none(tables)


def _without_none(value):
    if not isinstance(value, dict):
        return value
    return {key: _without_none(part) for key, part in value.items() if part is not None}
