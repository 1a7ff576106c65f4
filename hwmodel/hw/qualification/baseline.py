"""The co-simulation of a design as it stands, before it is measured or mutated."""

from hwmodel.errors import InputError
from hwmodel.hw.bench.passes import passes_of
from hwmodel.hw.cosimulation.job import cosim
from hwmodel.hw.dut.constraints import constrained
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl


class Baseline:
    """The verdict of `cosim` on the plain bench, with the frames and the passes that it ran."""

    def __init__(self, vectors: VectorSet, rtl: Rtl | None, seed: int) -> None:
        self.rtl = rtl = rtl or vectors.block.reference_rtl()
        if rtl.has_vhdl or rtl.hook:
            raise InputError(
                f"{rtl.top} has {'VHDL sources' if rtl.has_vhdl else 'a hook'}, and coverage and "
                "mutation need Verilog on the plain bench. hwmodel.functional_coverage(vectors) "
                "gives the bins without any RTL."
            )
        self.cosim = cosim(vectors, rtl, bench="plain", seed=seed)
        self.vectors = constrained(vectors, Pins(vectors.block, rtl)).vectors
        known = passes_of(rtl, self.vectors, seed)
        self.passes = [known[name] for name in self.cosim.passes if name in known]
