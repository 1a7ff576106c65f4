"""Lane types, sized for the processor that numba compiles for."""

import functools
from dataclasses import dataclass

import numpy as np
from numba.core import codegen, config

from hwmodel.lanes.static import Static


@functools.cache
def features() -> frozenset[str]:
    """Return the processor features that numba uses, as LLVM names them."""
    chosen = config.CPU_FEATURES
    listed = (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")
    return frozenset(name[1:] for name in listed if name.startswith("+"))


def vector_bytes() -> int:
    """Return the width of a SIMD register. `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` count."""
    return 64 if "avx512bw" in features() else 32 if "avx2" in features() else 16


def saturates_quickly() -> bool:
    """False for Intel's AVX-512, where saturating sums share the one port that finds maxima."""
    return vector_bytes() < 64 or "sse4a" in features()


@dataclass(frozen=True)
class Lanes(Static):
    """A vector of `count` values of the NumPy type `dtype`, one frame in each.

    >>> Lanes.of("int16").count == vector_bytes() // 2
    True
    """

    dtype: str
    count: int

    @classmethod
    @functools.cache
    def of(cls, dtype: str) -> "Lanes":
        """Return the lanes that fill one register of this processor."""
        return cls(dtype, vector_bytes() // np.dtype(dtype).itemsize)

    @property
    def is_float(self) -> bool:
        """Whether the lanes hold floating-point values."""
        return self.dtype.startswith("float")

    def padded(self, frames: int) -> int:
        """Round a number of frames up to whole vectors."""
        return -(-frames // self.count) * self.count
