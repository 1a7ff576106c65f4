"""The sources of the benches. They depend on the ports, and not on the vectors."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import jinja2

from hwmodel.files import StoredDocument, json_bytes
from hwmodel.hw.dut.checks import vhdl
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.encoding import reading
from hwmodel.hw.dut.keywords import escaped
from hwmodel.hw.dut.pins import Pins
from hwmodel.interfaces import Control
from hwmodel.interfaces.rtl import expression, number_of

VERILATOR_FLAGS = (
    *("--timing", "--timescale", "1ns/1ps", "-O3", "-Wno-fatal", "-Werror-MODDUP"),
    # The data-flow optimiser of Verilator 5.052 miscompiles a sum in the reference box-plus, with a
    # table of wide corrections. The turbo decoder runs as fast without it.
    "-fno-dfg",
    *("--assert", "-Werror-USERERROR", "-Werror-USERFATAL"),
    *("--x-initial", "unique", "--x-assign", "unique"),
)
SHARED_HDL = ("bench_parts.sv", "player.sv")

_DEFAULT_LIBRARY = "top"
_PORT_KEYS = ("valid", "ready", "pulse", "gaps", "noise", "during", "per_beat")

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hwmodel.hw.bench"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters["escaped"] = escaped
TEMPLATES.globals["reading"] = reading


def hdl_bench_files(pins: Pins, debug: bool = False) -> dict[str, bytes]:
    """Return the cocotb bench and the plain one. With `debug` they can give probes and waves."""
    rtl = pins.rtl
    context: dict[str, Any] = {
        "rtl": rtl,
        "pins": pins,
        "moving": [stream for stream in pins.streams if not stream.is_side],
        "widths": pins.widths,
        **instance_context(pins),
        "debug": debug,
        **_stall_plan(pins),
    }
    names = (*SHARED_HDL, "tb_cocotb.sv", "tb_plain.sv", "test_bench.py", "scoreboard.py")
    return {n: TEMPLATES.get_template(f"{n}.j2").render(context).encode() for n in names}


def instance_context(pins: Pins) -> dict[str, Any]:
    """Return the constants that a template needs to instantiate a design."""
    rtl = pins.rtl
    return {
        "parameters": {name: expression(value) for name, value in rtl.parameters.items()},
        "ties": {name: expression(value) if value else "'0" for name, value in rtl.ties.items()},
        "idle_bits": list(_idle_bits(pins)),
    }


def python_bench_files(
    pins: Pins, design: Design, vectors: str, debug: bool = False
) -> dict[str, bytes]:
    """Return the bench that drives the design from Python."""
    rtl = pins.rtl
    streams = [
        {
            "name": stream.name,
            "direction": stream.direction,
            **{key: getattr(stream.ports, key) for key in _PORT_KEYS},
            "wires": [
                {key: value for key, value in vars(wire).items() if key != "format"}
                | {"bits": wire.bits, "signed": wire.format.signed}
                for wire in stream.wires
            ],
        }
        for stream in pins.streams
    ]
    layout, entity, probes = design.layout, design.sources.top_in_vhdl, rtl.probes if debug else {}
    sources = [(name, layout.libraries.get(name, _DEFAULT_LIBRARY)) for name in layout.sources]
    # Each library needs the package that gives registers their first values.
    named = dict.fromkeys(layout.libraries.values())
    sources = [(layout.vhdl[0], library) for library in named] + sources
    description = {
        "format_version": StoredDocument.FORMAT_VERSION,
        "simulator": layout.simulator,
        "language": "vhdl" if entity else "verilog",
        "top": rtl.top.lower() if entity else rtl.top,
        "library": layout.libraries.get(entity or "", _DEFAULT_LIBRARY),
        "data": design.data.folder,
        "power_up_file": vhdl.STATE_FILE,
        "sources": sources,
        "vectors": vectors,
        "parameters": {} if entity else dict(rtl.parameters),
        "defines": dict(rtl.defines),
        "verilator_flags": VERILATOR_FLAGS,
        "ghdl_flags": vhdl.ghdl_flags(design.sources.texts),
        **{key: getattr(rtl, key) for key in ("clock", "reset", "reset_active", "reset_cycles")},
        "ties": {name: number_of(value) for name, value in rtl.ties.items()},
        "widths": pins.widths,
        "control": dataclasses.asdict(rtl.control or Control()),
        "frame_gap": pins.frame_gap,
        "may_stall": pins.may_stall,
        "early_inputs": bool(design.review.differences),
        "hook": rtl.hook is not None,
        "probes": {
            name: [vars(unit) | {"fields": [*unit.fields.values()]} for unit in probe.units()]
            for name, probe in probes.items()
        },
        "streams": streams,
        **_stall_plan(pins),
    }
    names = ("run.py", "test_python.py", "scoreboard.py")
    scripts = {n: TEMPLATES.get_template(f"{n}.j2").render().encode() for n in names}
    return scripts | {"design.json": json_bytes(description)}


def _stall_plan(pins: Pins) -> dict[str, Any]:
    """Stall each output in other frames than the rest, and where the next frame follows at once.

    One output can overrun another only if their frames differ, so several get more tries.
    """
    names = [stream.name for stream in pins.outputs]
    leads = dict(zip(names, itertools.cycle((0, 5, 8, 4))))
    return {"leads": leads, "rest_frames": 10 if len(names) == 1 else 40}


def _idle_bits(pins: Pins) -> Iterator[tuple[str, int, int]]:
    """Give the ranges of input ports that carry no field."""
    wires = [wire for stream in (*pins.inputs, *pins.sides) for wire in stream.wires]
    used = {(wire.port, bit) for wire in wires for bit in range(wire.low, wire.high + 1)}
    for port in dict.fromkeys(wire.port for wire in wires):
        bits = [(port, bit) for bit in range(pins.widths[port])]
        for is_used, run in itertools.groupby(bits, used.__contains__):
            if not is_used:
                idle = [bit for _, bit in run]
                yield port, idle[-1], idle[0]
