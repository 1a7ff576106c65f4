"""When to gather the frames that have not stopped into full vectors. It never changes a result."""

import numpy as np
from numpy.typing import NDArray

SAMPLE_FRAMES = 64
"""These many frames run to their end first, and show what to expect of the others."""

_GATHERING = 1.5
"""What it costs to take frames out and start them again, in iterations."""
_SCATTERING = 4.0
"""What it costs once to put their results back, in iterations of one group."""


def best_pause(sample: NDArray[np.int32], iterations: int, lanes: int, groups: int) -> int:
    """Return after how many iterations some groups of frames should pause.

    A group runs until its slowest frame stops. `sample` holds the iterations of other frames.

    >>> best_pause(np.array([2] * 60 + [8] * 4), 8, 32, 14), best_pause(np.full(64, 8), 8, 32, 14)
    (2, 8)
    """
    stopped = np.cumsum(np.bincount(sample, minlength=iterations + 1)) / len(sample)
    busy = 1 - stopped[:-1] ** lanes
    left = 1 - stopped[1:]
    # After a pause the frames are dense again, and a later pause keeps them so.
    later = np.ceil(left * groups) / groups
    costs = np.cumsum(busy) + _GATHERING * later + np.cumsum(later[::-1])[::-1]
    costs += _SCATTERING * (left > 0) / groups
    return iterations - int(np.argmin(costs[::-1]))


def best_restart(sample: NDArray[np.int32], iterations: int, lanes: int, groups: int) -> int:
    """Like `best_pause`, for frames that then start again from their first iteration.

    >>> best_restart(np.array([3] * 61 + [20] * 3), 20, 64, 15)
    3
    """
    stopped = np.cumsum(np.bincount(sample, minlength=iterations + 1)) / len(sample)
    # A sample may have missed the slowest frames.
    stopped[:-1] *= 1 - 0.5 / len(sample)
    busy = 1 - stopped[:-1] ** lanes
    later = np.ceil((1 - stopped[1:]) * groups) / groups
    costs = np.cumsum(busy) + later * (_GATHERING + iterations)
    return iterations - int(np.argmin(costs[::-1]))
