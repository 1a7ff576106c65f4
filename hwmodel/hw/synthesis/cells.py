"""Write a netlist of ECP5 cells as Verilog that any simulator takes.

Logic and flip-flops become plain statements, as thousands of instances are slow to build. The
block RAM is a module in netlist.sv.j2. Each model covers the modes that Yosys maps designs to.
"""

from collections.abc import Callable, Iterator
from typing import Any

from hwmodel.hw.dut.keywords import escaped
from hwmodel.hw.synthesis.netlist import TEMPLATES, Netlist, inner_name, nets_of
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import expression

_RAM_WIDTHS = (1, 2, 4, 9, 18, 36)
_WRITE_MODES = ("NORMAL", "WRITETHROUGH", "READBEFOREWRITE")
_FACTOR_BITS = 18


class NoModelError(Exception):
    """A cell, or one of its modes, has no model."""


def netlist_text(netlist: Netlist, rtl: Rtl) -> str:
    """Return a module with the name and the untied ports of the design's top."""
    statements: list[str] = []
    wires: set[int] = set()
    for number, (name, description) in enumerate(netlist.cells.items()):
        if description["type"] != "$scopeinfo":
            cell = _Cell(f"cell${number}", name, description)
            statements += f"// {cell.kind} {cell.name!a}", *cell.model()
            wires.update(*map(nets_of, description["connections"].values()))
    ports = netlist.module["ports"]
    for name, port in ports.items():
        wires.update(nets_of(port["bits"]))
        if port["direction"] == "output":
            statements.append(f"assign {escaped(name)} = {_word(port['bits'])};")
        else:
            # A device has no unknown values.
            bits = enumerate(port["bits"])
            statements += (
                f"assign {_bit(net)} = {escaped(name)}[{i}] === 1'b1;" for i, net in bits
            )
    statements += (f"assign {_bit(net)} = 1'b0;" for net in sorted(wires - netlist.driven()))
    context = {
        "rtl": rtl,
        "ports": ports,
        "wires": map(_bit, sorted(wires)),
        "statements": statements,
    }
    return TEMPLATES.get_template("netlist.sv.j2").render(context)


def _bit(net: int | str) -> str:
    """A bit that Yosys left undefined is 0."""
    return f"net${net}" if isinstance(net, int) else f"1'b{int(net == '1')}"


def _word(nets: list[int | str]) -> str:
    return "{" + ", ".join(map(_bit, reversed(nets))) + "}"


class _Cell:
    """One cell of Yosys's JSON. Reading a parameter accepts it, and any other is refused."""

    def __init__(self, label: str, name: str, description: Any) -> None:
        self.label, self.name, self.kind = label, inner_name(name), description["type"]
        self._parameters: dict[str, str] = dict(description["parameters"])
        self._pins: dict[str, list[int | str]] = description["connections"]

    def model(self) -> list[str]:
        """Return the statements that act as the cell does."""
        if self.kind not in _MODELS:
            raise NoModelError(f"the cell {self.name} is a {self.kind}")
        statements = list(_MODELS[self.kind](self))
        # Only a cell GSR, which has no model, would drive the global reset.
        self._parameters.pop("GSR", None)
        if self._parameters:
            raise self.refusal(f"sets {min(self._parameters)}")
        return statements

    def refusal(self, reason: str) -> NoModelError:
        return NoModelError(f"the {self.kind} {self.name} {reason}")

    def mode(self, name: str, *modelled: str) -> str:
        """Return a parameter in words. The first of the `modelled` values is its default."""
        if (value := self._parameters.pop(name, modelled[0]).strip()) not in modelled:
            raise self.refusal(f"has {name} = {value}")
        return value

    def number(self, name: str, default: int = 0) -> int:
        digits = self._parameters.pop(name, f"{default:b}").replace("x", "0")
        if digits.strip("01"):
            raise self.refusal(f"has {name} as text")
        return int(digits, 2)

    def pin(self, name: str) -> str:
        """Return a pin's net, or its word. One that is open is 0."""
        nets = self._pins.get(name) or ["0"]
        return _bit(nets[0]) if len(nets) == 1 else _word(nets)

    def word(self, *names: str) -> str:
        """Join pins, the lowest bit first."""
        return "{" + ", ".join(map(self.pin, reversed(names))) + "}"

    def bus(self, name: str, width: int) -> str:
        return self.word(*(f"{name}{i}" for i in range(width)))

    def drive(self, name: str, value: str) -> Iterator[str]:
        if self._pins.get(name):
            yield f"assign {self.pin(name)} = {value};"

    def edge(self, mux: str, pin: str) -> str:
        """Return the event of a clock that `mux` may invert."""
        return f"{'neg' if self.mode(mux, pin, 'INV') == 'INV' else 'pos'}edge {self.pin(pin)}"

    def level(self, mux: str, pin: str, default: str) -> str:
        """Return a control input that `mux` may invert or tie."""
        levels = {pin: self.pin(pin), "INV": f"!{self.pin(pin)}", "0": "1'b0", "1": "1'b1"}
        return levels[self.mode(mux, default, *levels)]

    def require_low(self, *names: str) -> None:
        for name in names:
            if self.pin(name) != "1'b0":
                raise self.refusal(f"uses its pin {name}")


def _looked_up(table: int, index: str) -> str:
    return f"1'(16'h{table:04x} >> {index})"


def _lut(cell: _Cell) -> Iterator[str]:
    return cell.drive("Z", _looked_up(cell.number("INIT"), cell.word(*"ABCD")))


def _five_input_mux(cell: _Cell) -> Iterator[str]:
    return cell.drive("Z", f"{cell.pin('C0')} ? {cell.pin('ALUT')} : {cell.pin('BLUT')}")


def _six_input_mux(cell: _Cell) -> Iterator[str]:
    return cell.drive("Z", f"{cell.pin('SD')} ? {cell.pin('D1')} : {cell.pin('D0')}")


def _carry(cell: _Cell) -> Iterator[str]:
    """Two bits of an adder. A LUT says whether to pass the carry on, and its low part makes one."""
    carry = cell.pin("CIN")
    for half in "01":
        starts = cell.mode(f"INJECT1_{half}", "YES", "NO") == "YES"
        table, passes = cell.number(f"INIT{half}"), f"{cell.label}_{half}"
        pins = [f"{pin}{half}" for pin in "ABCD"]
        yield f"wire {passes} = {_looked_up(table, cell.word(*pins))};"
        yield from cell.drive(f"S{half}", passes if starts else f"{passes} ^ {carry}")
        made = "1'b0" if starts else _looked_up(table, cell.word(*pins[:2]))
        carry = f"({passes} ? {carry} : {made})"
    yield from cell.drive("COUT", carry)


def _flip_flop(cell: _Cell) -> Iterator[str]:
    """It powers up with the value that its reset gives, as on the device."""
    cell.mode("LSRMODE", "LSR")
    start = f"1'b{int(cell.mode('REGSET', 'RESET', 'SET') == 'SET')}"
    events, state = cell.edge("CLKMUX", "CLK"), cell.label
    yield f"reg {state} = {start};"
    reset = cell.level("LSRMUX", "LSR", "LSR")
    if cell.mode("SRMODE", "LSR_OVER_CE", "ASYNC") == "ASYNC":
        yield f"wire {state}_reset = {reset};"
        events, reset = f"{events} or posedge {state}_reset", f"{state}_reset"
    yield (
        f"always @({events}) if ({reset}) {state} <= {start}; "
        f"else if ({cell.level('CEMUX', 'CE', '1')}) {state} <= {cell.pin('DI')};"
    )
    yield from cell.drive("Q", state)


def _lut_ram(cell: _Cell) -> Iterator[str]:
    words = cell.label
    yield f"reg [63:0] {words} = 64'h{cell.number('INITVAL'):x};"
    yield (
        f"always @({cell.edge('WCKMUX', 'WCK')}) if ({cell.level('WREMUX', 'WRE', 'WRE')}) "
        f"{words}[{{{cell.pin('WAD')}, 2'b0}} +: 4] <= {cell.pin('DI')};"
    )
    yield from cell.drive("DO", f"{words}[{{{cell.pin('RAD')}, 2'b0}} +: 4]")


def _multiplier(cell: _Cell) -> Iterator[str]:
    """With no register, and no cascade."""
    cell.require_low("SOURCEA", "SOURCEB")
    factors = (
        f"36'($signed({{{cell.pin(f'SIGNED{x}')} & {cell.pin(f'{x}{_FACTOR_BITS - 1}')}, "
        f"{cell.bus(x, _FACTOR_BITS)}}}))"
        for x in "AB"
    )
    yield f"wire [35:0] {cell.label} = {' * '.join(factors)};"
    for i in range(2 * _FACTOR_BITS):
        yield from cell.drive(f"P{i}", f"{cell.label}[{i}]")


def _block_ram(cell: _Cell) -> Iterator[str]:
    """With no output register, and no chip select."""
    reset_mode = cell.mode("RESETMODE", "SYNC", "ASYNC")
    cell.mode("ASYNC_RESET_RELEASE", "SYNC", "ASYNC")
    # Each INITVAL has sixteen words of 18 bits, 20 bits apart.
    rows = [cell.number(f"INITVAL_{row:02X}") for row in range(64)]
    contents = sum((rows[i // 16] >> i % 16 * 20 & 0x3FFFF) << 18 * i for i in range(1024))
    settings: dict[str, int | str] = {"ASYNC_RESET": int(reset_mode == "ASYNC")}
    settings |= {"CONTENTS": expression(f"18432'h{contents:x}")} if contents else {}
    pins: dict[str, str] = {}
    clocks = set()
    for port in "AB":
        cell.mode(f"REGMODE_{port}", "NOREG")
        cell.mode(f"CSDECODE_{port}", "0b000")
        cell.require_low(*(f"CS{port}{i}" for i in range(3)))
        if (width := cell.number(f"DATA_WIDTH_{port}", 18)) not in _RAM_WIDTHS:
            raise cell.refusal(f"has DATA_WIDTH_{port} = {width}")
        settings[f"WIDTH_{port}"] = width
        settings[f"WRITE_MODE_{port}"] = _WRITE_MODES.index(
            cell.mode(f"WRITEMODE_{port}", *_WRITE_MODES)
        )
        clock = cell.level(f"CLK{port}MUX", f"CLK{port}", f"CLK{port}")
        clocks.add(clock)
        pins |= {f"{name}{port}": cell.pin(f"{name}{port}") for name in ("CE", "WE", "RST")}
        pins |= {f"CLK{port}": clock, f"DO{port}": f"{cell.label}_{port}"}
        pins |= {f"AD{port}": cell.bus(f"AD{port}", 14), f"DI{port}": cell.bus(f"DI{port}", 18)}
        yield f"wire [17:0] {cell.label}_{port};"
        for i in range(18):
            yield from cell.drive(f"DO{port}{i}", f"{cell.label}_{port}[{i}]")
    settings["ONE_CLOCK"] = int(len(clocks) == 1)
    given, connected = (", ".join(f".{k}({v})" for k, v in d.items()) for d in (settings, pins))
    yield f"hwmodel_block_ram #({given}) {cell.label} ({connected});"


_MODELS: dict[str, Callable[[_Cell], Iterator[str]]] = {
    "LUT4": _lut,
    "PFUMX": _five_input_mux,
    "L6MUX21": _six_input_mux,
    "CCU2C": _carry,
    "TRELLIS_FF": _flip_flop,
    "TRELLIS_DPR16X4": _lut_ram,
    "MULT18X18D": _multiplier,
    "DP16KD": _block_ram,
}
