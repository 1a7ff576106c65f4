"""Outputs that nothing reads, which matter when a result of the block has no port."""

from collections.abc import Iterator, Mapping

from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.port_names import split_port
from hwmodel.hw.dut.ports import read_top
from hwmodel.hw.dut.top import Top

UNREAD = "unread output"


def doubt(pins: Pins, constant_bits: Mapping[str, int]) -> str | None:
    """Return why a pass would be inconclusive: an output may carry a result that goes unchecked."""
    if not pins.left_out:
        return None
    tops = [read_top(pins.rtl, as_built=as_built) for as_built in (False, True)]
    unread = dict.fromkeys(bits for top in tops for bits in _unread(pins, top, constant_bits))
    if not unread:
        return None
    return (
        f"no port is mapped to {', '.join(pins.left_out)}, and nothing reads the design's output "
        f"{', '.join(unread)}. Map it to a field, or list it under unused"
    )


def _unread(pins: Pins, top: Top, constant_bits: Mapping[str, int]) -> Iterator[str]:
    """Name the output bits that are not read, not constant and not listed as unused."""
    key = str.lower if top.ignores_case else str
    read = {key(port): bits | constant_bits.get(port, 0) for port, bits in pins.observed.items()}
    for text in pins.rtl.unused:
        name, high, low = split_port(text)
        bits = -1 if high is None or low is None else (2 << high) - (1 << low)
        read[key(name)] = read.get(key(name), 0) | bits
    for port in top.ports.values():
        width = port.width or pins.widths.get(port.name, 1)
        lacking = [bit for bit in range(width) if not read.get(port.name, 0) >> bit & 1]
        if port.direction == "output" and lacking:
            step = -1 if port.left is not None and port.left < port.right else 1
            ends = (port.right + step * bit for bit in (lacking[-1], lacking[0]))
            path = pins.rtl.shell.paths.get(port.name) if pins.rtl.shell else None
            yield (path or port.name) + "[{}:{}]".format(*ends) * (len(lacking) < width)
