"""Where a design's copies lie in a bench's folder, and what the checks find in them."""

import re
from dataclasses import dataclass, field

SIMULATED = "rtl"
"""The folder with the design as the simulator sees it."""
AS_BUILT = "as_built"
"""Has a folder for each simulator: the design as a synthesiser sees it, with registers that
power up. A text file of the same name holds the review, for the script of a written bench."""
RULES = f"{AS_BUILT}/verilator_rules.sv"
"""What Verilator reads before either folder, if it is not empty."""
LAYOUT_FILE = "layout.json"
PRELUDE = "hwmodel_prelude"
"""The stem of the file in each of those folders that is compiled first."""

SIMULATOR_MACROS = {
    "verilator": ("VERILATOR", "verilator", "verilator3", "VERILATOR_TIMING"),
    "icarus": ("__ICARUS__",),
}


@dataclass(frozen=True)
class Layout:
    """A design whose files are all in the folder `SIMULATED`."""

    top: str
    sources: list[str]
    """File names, in the order of compiling."""
    simulator: str = "verilator"
    parameters: dict[str, str] = field(default_factory=dict)
    """Of a top in Verilog. The generics of a top in VHDL are written into its copy."""
    ties: dict[str, int] = field(default_factory=dict)
    reset: str | None = None
    observed: dict[str, int] = field(default_factory=dict)
    """The output ports that the bench reads, each with a mask of its bits, or -1 for all."""
    trusted: list[str] = field(default_factory=list)
    libraries: dict[str, str] = field(default_factory=dict)
    """The VHDL library of each source that is not in the top's own."""

    @property
    def vhdl(self) -> list[str]:
        """The sources in VHDL."""
        return [name for name in self.sources if is_vhdl(name)]

    @property
    def verilog(self) -> list[str]:
        """The sources in Verilog and SystemVerilog."""
        return [name for name in self.sources if not is_vhdl(name)]


@dataclass(frozen=True)
class Finding:
    """A reason to fail a design without simulating it."""

    fault: str
    message: str


@dataclass
class Review:
    """What the checks found. Texts name places as `file:line`."""

    findings: list[Finding] = field(default_factory=list)
    may_not_compile: bool = False
    """Whether slang met errors, which the findings may only follow from."""
    differences: list[str] = field(default_factory=list)
    """What a synthesiser sees otherwise, so that `AS_BUILT` must pass every test too."""
    sets_power_up: bool = False
    """Whether `AS_BUILT` can give registers a first value that the simulator would not."""
    trusted: list[str] = field(default_factory=list)
    """The trusted cells that the design uses."""
    untried: list[str] = field(default_factory=list)
    not_reset: list[str] = field(default_factory=list)
    """The registers that reach an output and that nothing resets, the narrowest first."""
    components: list[str] = field(default_factory=list)
    """The VHDL components that have outputs, and so need an entity unless they are trusted."""
    constant_bits: dict[str, int] = field(default_factory=dict)
    """For each output port, a mask of the bits that no input can change."""
    data_files: dict[str, str] = field(default_factory=dict)
    """The files that the design opens to read, each with the place that opens it."""
    computes_file_names: bool = False
    """Whether it also opens files whose names are not constants."""

    @property
    def needs_second_build(self) -> bool:
        """Whether `AS_BUILT` is more than the design as the simulator sees it."""
        return self.sets_power_up or bool(self.differences)

    def limits(self) -> list[str]:
        """Return what a pass does not show."""
        cells = [f"the cell {name} is trusted, and was not simulated" for name in self.trusted]
        return [*cells, *self.untried]


def is_vhdl(name: str) -> bool:
    """Tell a VHDL file by its name."""
    return re.search(r"\.vhdl?$", name, re.IGNORECASE) is not None
