"""Modulation orders and transport block sizes (3GPP TS 36.213, 8.6.1)."""

import functools
from importlib import resources

import numpy as np
from numpy.typing import NDArray


def modulation_and_size(mcs: int, n_prb: int) -> tuple[int, int]:
    """Return Qm and the TBS for I_MCS 0 to 28 on 1 to 110 resource blocks, with uplink 64QAM.

    >>> modulation_and_size(12, 5)
    (4, 1000)
    """
    # Each change of modulation repeats the I_TBS before it.
    changes = (mcs > 10) + (mcs > 20)
    return 2 + 2 * changes, int(_sizes()[n_prb - 1, mcs - changes])


@functools.cache
def _sizes() -> NDArray[np.int64]:
    text = resources.files("hwmodel_plugins.lte").joinpath("tbs.txt").read_text()
    return np.loadtxt(text.splitlines(), dtype=np.int64)
