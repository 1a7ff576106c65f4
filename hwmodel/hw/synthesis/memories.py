"""Where synthesis put each memory, and whether a large one missed block RAM."""

import re
from dataclasses import dataclass
from typing import Literal

from hwmodel.hw.synthesis.netlist import TOP, Netlist, inner_name

Home = Literal["block RAM", "LUT RAM", "flip-flops", "logic"]

LARGE_BITS = 4096
# A block RAM has 512 words at its widest, so a memory this shallow would leave it nearly empty.
_SHALLOW_WORDS = 64


@dataclass(frozen=True)
class Memory:
    """One memory. `words` is None for a register that Yosys did not take for a memory."""

    name: str
    words: int | None
    bits: int
    home: Home
    misplaced: bool
    """Whether it is large, and yet not in block RAM."""


def find_memories(declared: Netlist, gates: Netlist, log: str, large_bits: int) -> list[Memory]:
    """Return the memories, the largest first. `log` is Yosys's, which says how each was mapped."""
    mapped = dict(re.findall(rf"^mapping memory {TOP}\.(.*) via (\S+)$", log, re.MULTILINE))
    memories = []
    for cell in declared.cells.values():
        parameters, name = cell["parameters"], cell["parameters"]["MEMID"].removeprefix("\\")
        words, width, writers = (int(parameters[key], 2) for key in ("SIZE", "WIDTH", "WR_PORTS"))
        home: Home = "flip-flops" if writers else "logic"
        if name in mapped:
            home = "block RAM" if "16KD" in mapped[name] else "LUT RAM"
        suits = home == "block RAM" or (home != "flip-flops" and words <= _SHALLOW_WORDS)
        bits = words * width
        memories.append(
            Memory(inner_name(name), words, bits, home, bits >= large_bits and not suits)
        )
    # A packed array, or one with a reset, is only a wide register to Yosys.
    known = tuple(f"{memory.name}[" for memory in memories)
    memories += [
        Memory(name, None, bits, "flip-flops", True)
        for name, bits in gates.registers().items()
        if bits >= large_bits and not name.startswith(known)
    ]
    return sorted(memories, key=lambda memory: (-memory.bits, memory.name))
