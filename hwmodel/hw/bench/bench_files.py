"""The sources of the benches. They depend on the ports, and not on the vectors."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import jinja2

from hwmodel.files import StoredDocument, json_bytes
from hwmodel.hw.bench import clock_order
from hwmodel.hw.bench.bus_jobs import jobs_of
from hwmodel.hw.dut import buses
from hwmodel.hw.dut.checks import vhdl
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.encoding import reading
from hwmodel.hw.dut.keywords import escaped
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.port_names import split_port
from hwmodel.hw.dut.wires import PinStream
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
_PORT_KEYS = (
    "valid",
    "ready",
    "pulse",
    "gaps",
    "noise",
    "during",
    "per_beat",
    "latency",
    "latency_from",
)

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hwmodel.hw.bench"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters["escaped"] = escaped
TEMPLATES.globals["reading"] = reading
TEMPLATES.filters["port"] = lambda text: split_port(text)[0]


def hdl_bench_files(pins: Pins, debug: bool = False) -> dict[str, bytes]:
    """Return the cocotb bench and the plain one. With `debug` they can give probes and waves."""
    rtl = pins.rtl
    context: dict[str, Any] = {
        "rtl": rtl,
        "pins": pins,
        "moving": [stream for stream in pins.streams if not stream.is_side],
        "widths": pins.widths,
        **instance_context(pins),
        **_adapter_context(pins),
        "debug": debug,
        **_stall_plan(pins),
    }
    names = (*SHARED_HDL, "tb_cocotb.sv", "tb_plain.sv", "test_bench.py", "scoreboard.py")
    return {n: TEMPLATES.get_template(f"{n}.j2").render(context).encode() for n in names}


def _adapter_context(pins: Pins) -> dict[str, Any]:
    """Return what the benches in HDL need for clocks, control flags, memories and the bus."""
    rtl, jobs, tables = pins.rtl, jobs_of(pins), clock_order.tables(pins.rtl)
    addressing: dict[str, list[PinStream]] = {}
    for stream in pins.streams:
        if stream.ports.memory and stream.drives_address:
            addressing.setdefault(split_port(stream.ports.memory.address)[0], []).append(stream)
    ends = [*itertools.accumulate(len(job.accesses) for job in jobs)]
    names = [f"{job.kind} {job.stream}" if job.stream else job.kind for job in jobs]
    digits = ["".join(f"{step:x}" for step in reversed(table)) for table in tables]
    context = {
        "clocks": rtl.all_clocks,
        "clock_steps": clock_order.STEPS,
        "clock_tables": [f"{4 * len(table)}'h{table}" for table in digits],
        "tick": lambda port: f"ticks[{pins.clock_number(port)}]" if tables else "1'b1",
        "reset_rounds": _reset_rounds(pins),
        "flags": pins.flags,
        "pin_flags": {role: flag for role, flag in pins.flags.items() if flag.bit is None},
        "punctual": _punctual(pins),
        "addressing": addressing,
        "jobs": jobs,
        "job_steps": [(a + 1, b) for a, b in itertools.pairwise([0, *ends])],
        "last_steps": dict(zip(names, ends, strict=True)),
    }
    if rtl.bus is None:
        return context
    return context | {
        "bus_signals": buses.SIGNALS[rtl.bus.protocol],
        "bus_bits": buses.signal_bits(rtl),
        "bus_ports": buses.plain_ports(rtl),
        "address_bits": buses.size(rtl, buses.ADDRESS),
        "data_bits": buses.size(rtl, buses.DATA),
    }


def _reset_rounds(pins: Pins) -> int:
    """A reset may begin in the middle of a round of several clocks."""
    return pins.rtl.reset_cycles + (len(pins.rtl.all_clocks) > 1)


def _punctual(pins: Pins) -> list[str]:
    """Return the inputs that begin just after a pulse, as nothing else marks their start."""
    is_pulsed = bool(pins.flags.keys() - {"done"})
    return [stream.name for stream in pins.inputs if stream.via == "timing" and is_pulsed]


def _bus_description(pins: Pins) -> dict[str, Any] | None:
    if (bus := pins.rtl.bus) is None:
        return None
    bits, signals = buses.signal_bits(pins.rtl), buses.SIGNALS[bus.protocol]
    return {
        "protocol": bus.protocol,
        "clock": pins.clock_number(bus.clock),
        "ports": buses.plain_ports(pins.rtl),
        "kept": {
            name: (bits[name], signal.absent or 0)
            for name, signal in signals.items()
            if signal.direction == "input" or name not in bus.ports
        },
        "data_bits": buses.size(pins.rtl, buses.DATA),
        "values": {name: register.value or 0 for name, register in bus.registers.items()},
        "jobs": [dataclasses.asdict(job) for job in jobs_of(pins)],
    }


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
    rtl, control = pins.rtl, pins.rtl.control or Control()
    streams = [
        {
            "name": stream.name,
            "direction": stream.direction,
            **{key: getattr(stream.ports, key) for key in _PORT_KEYS},
            "via": stream.via,
            "is_early": stream.is_early,
            "is_collected": stream.is_collected,
            "is_punctual": stream.name in _punctual(pins),
            "clock": pins.clock_number(stream.ports.clock),
            "memory": (memory := stream.ports.memory)
            and vars(memory) | {"address": split_port(memory.address)[0]},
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
        "clocks": {port: clock.edge for port, clock in rtl.all_clocks.items()},
        "clock_tables": clock_order.tables(rtl),
        "resets": {
            port: {"active": reset.active, "clock": pins.clock_number(reset.clock)}
            for port, reset in rtl.all_resets.items()
        },
        "reset_cycles": rtl.reset_cycles,
        "reset_rounds": _reset_rounds(pins),
        "ties": {name: number_of(value) for name, value in rtl.ties.items()},
        "widths": pins.widths,
        "flags": {role: flag._asdict() for role, flag in pins.flags.items()},
        "start_at": control.start_at,
        "control_clock": pins.clock_number(control.clock),
        "bus": _bus_description(pins),
        "host": pins.host.name,
        "followed": pins.followed,
        "frame_gap": pins.frame_gap,
        "may_stall": pins.may_stall,
        "early_inputs": bool(design.review.differences),
        "hook": rtl.hook is not None,
        "probes": {
            name: [
                vars(unit)
                | {"fields": [*unit.fields.values()], "clock": pins.clock_number(unit.clock)}
                for unit in probe.units()
            ]
            for name, probe in probes.items()
        },
        "streams": streams,
        **_stall_plan(pins),
    }
    names = ["run.py", "test_python.py", "carriers.py", "scoreboard.py"]
    names += ["register_bus.py"] * bool(rtl.bus)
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
    wires = [wire for wire in wires if wire.port not in pins.registers]
    used = {(wire.port, bit) for wire in wires for bit in range(wire.low, wire.high + 1)}
    for port in dict.fromkeys(wire.port for wire in wires):
        bits = [(port, bit) for bit in range(pins.widths[port])]
        for is_used, run in itertools.groupby(bits, used.__contains__):
            if not is_used:
                idle = [bit for _, bit in run]
                yield port, idle[-1], idle[0]
