"""The signals of AXI4-Lite and APB, and the ports of a design that carry them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hwmodel.errors import InputError, suggest
from hwmodel.hw.dut.port_names import split_port, width_of, words_of
from hwmodel.interfaces import Bus, Rtl

ADDRESS, DATA, STROBE = "address", "data", "strobe"


class Signal(NamedTuple):
    """One signal of a protocol, as the design sees it."""

    direction: str
    bits: int | str = 1
    absent: int | None = None
    """What it counts as if the design has no port for it. None if it must have one."""


_IN, _OUT = Signal("input"), Signal("output")
SIGNALS = {
    "axi4-lite": {
        **{f"{channel}valid": _IN for channel in ("aw", "w", "ar")},
        **{f"{channel}ready": _OUT for channel in ("aw", "w", "ar")},
        **{f"{channel}valid": _OUT for channel in "br"},
        **{f"{channel}ready": _IN for channel in "br"},
        **dict.fromkeys(("awaddr", "araddr"), Signal("input", ADDRESS)),
        **dict.fromkeys(("awprot", "arprot"), Signal("input", 3, 0)),
        **dict.fromkeys(("bresp", "rresp"), Signal("output", 2, 0)),
        "wdata": Signal("input", DATA),
        "wstrb": Signal("input", STROBE, 0),
        "rdata": Signal("output", DATA),
    },
    "apb": {
        **dict.fromkeys(("psel", "penable", "pwrite"), _IN),
        "paddr": Signal("input", ADDRESS),
        "pwdata": Signal("input", DATA),
        "pstrb": Signal("input", STROBE, 0),
        "pprot": Signal("input", 3, 0),
        "prdata": Signal("output", DATA),
        "pready": Signal("output", 1, 1),
        "pslverr": Signal("output", 1, 0),
    },
}
_DATA_BITS = (8, 16, 32, 64)


def candidates(signal: str, ports: Iterable[str], prefixes: Sequence[str] = ()) -> list[str]:
    """Return the ports whose names end in a signal's, but for an `_i` or an `_o`.

    >>> candidates("wdata", ["s_axi_WDATA_i", "req.w.data", "raw_data"])
    ['s_axi_WDATA_i', 'req.w.data']
    """

    def fits(port: str) -> bool:
        words = words_of(port)
        words = words[:-1] if words[-1:] in (["i"], ["o"]) else words
        starts = tuple(prefix.lower() for prefix in prefixes)
        ends = {"".join(words[start:]) for start in range(len(words))}
        return signal in ends and port.lower().startswith(starts or "")

    return list(filter(fits, ports))


def found_ports(bus: Bus, ports: Iterable[str]) -> dict[str, str]:
    """Return the port of each signal: the stated one, or else the only one of that name."""
    signals, ports = SIGNALS[bus.protocol], [*ports]
    found = {name.lower(): port for name, port in bus.ports.items()}
    if strays := sorted(found.keys() - signals.keys()):
        hint = suggest(strays[0], signals)
        raise InputError(f"{bus.protocol} has no signal '{strays[0]}'. {hint}")
    for name in (name for name in signals if name not in found):
        if len(fitting := candidates(name, ports, bus.prefix)) > 1:
            raise InputError(
                f"{name} could be {' or '.join(fitting)}. Give a prefix, or name it under ports."
            )
        found |= dict.fromkeys([name][: len(fitting)], "".join(fitting))
    return found


def signal_bits(rtl: Rtl) -> dict[str, int]:
    """Return the width of each signal of the design's bus, with a port or without."""
    if (bus := rtl.bus) is None:
        return {}
    signals = SIGNALS[bus.protocol]
    for name, signal in signals.items():
        if name not in bus.ports and signal.absent is None:
            raise InputError(f"bus: no port was found for {name}. Name it under bus.ports.")

    def first(kind: str) -> str:
        return next(bus.ports[name] for name in signals if signals[name].bits == kind)

    address, data = width_of(first(ADDRESS), rtl), width_of(first(DATA), rtl, 32)
    if data not in _DATA_BITS or address > 64:
        raise InputError(
            "bus: it must have 8, 16, 32 or 64 data bits, and at most 64 address bits."
        )
    sizes: dict[int | str, int] = {ADDRESS: address, DATA: data, STROBE: data // 8}
    bits = {name: sizes.get(signal.bits) or int(signal.bits) for name, signal in signals.items()}
    for name, text in bus.ports.items():
        if (width := width_of(text, rtl, bits[name])) != bits[name]:
            raise InputError(f"bus: {name} must have {bits[name]} bits, but {text} has {width}.")
    return bits


def size(rtl: Rtl, kind: str) -> int:
    """Return the bits of an address or of a word on the design's bus."""
    signals = SIGNALS[rtl.bus.protocol] if rtl.bus else {}
    return next(bits for name, bits in signal_bits(rtl).items() if signals[name].bits == kind)


def plain_ports(rtl: Rtl) -> dict[str, str]:
    """Return the port of each signal that has one, without its range."""
    return {name: split_port(text)[0] for name, text in rtl.bus.ports.items()} if rtl.bus else {}


def port_widths(rtl: Rtl) -> dict[str, int]:
    """Return the width of each port of the bus."""
    bits = signal_bits(rtl)
    return {port: bits[name] for name, port in plain_ports(rtl).items()}


def answering_ports(rtl: Rtl) -> list[str]:
    """Return the ports of the bus that the design drives."""
    signals = SIGNALS[rtl.bus.protocol] if rtl.bus else {}
    return [port for name, port in plain_ports(rtl).items() if signals[name].direction == "output"]


def check_bits(rtl: Rtl, name: str, used: int) -> None:
    """Refuse a register that does not fit the bus, or of which more bits are used than it has."""
    assert rtl.bus is not None
    register, data = rtl.bus.registers[name], size(rtl, DATA)
    if max(used, (register.value or 0).bit_length()) > data:
        raise InputError(f"the register {name} has only {data} bits.")
    if register.address >> (address := size(rtl, ADDRESS)):
        raise InputError(f"the address of {name} does not fit the {address} bits of the bus.")
    if register.address % (data // 8) or (register.stride or 0) % (data // 8):
        raise InputError(f"the address and the stride of {name} must be multiples of {data // 8}.")
    twins = [n for n, other in rtl.bus.registers.items() if other.address == register.address]
    if len(twins) > 1:
        raise InputError(f"the registers {twins[0]} and {twins[1]} have the same address.")
