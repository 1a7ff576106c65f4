"""DUT files for the reference decoders, as a user would write them for a design of their own."""

import tomli_w

import hwmodel
from helpers import planted

BIT = "assign out_bit_o = out_llr_o[POST_W-1];"


def decoder_file(folder, source, block="turbo-decoder", edit=(), without=(), model=None, **keys):
    """Describe the reference RTL of an experiment. `edit` is an old and a new text of its top."""
    link = hwmodel.load_experiment(source).build_link("fixed")
    params = hwmodel.plugin_class("block", block).params_for({**link.setup.parts, "link": link})
    rtl = hwmodel.create("block", block, **params | (model or {})).reference_rtl()
    rtl = planted(rtl, folder, *([f"{rtl.top}.sv", *edit] if edit else []))
    streams = {
        name: {
            "valid": ports.valid,
            "ready": ports.ready,
            "per_beat": ports.per_beat,
            "fields": {field: port for field, port in ports.fields.items() if port not in without},
        }
        for name, ports in rtl.streams.items()
    }
    tables = {
        "block": block,
        "top": rtl.top,
        "sources": [path.name for path in rtl.sources],
        "clock": rtl.clock,
        "reset": {"port": rtl.reset, "active": "low"},
        "parameters": dict(rtl.parameters),
        "ties": dict(rtl.ties),
        "unused": [*rtl.unused, *without],
        "streams": streams,
    }
    (folder / "dut.toml").write_text(tomli_w.dumps(tables | keys))
    return folder / "dut.toml"
