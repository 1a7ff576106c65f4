"""`tune`: the cheapest word lengths within a budget of loss.

docs/guides/tuning.md gives the method.
"""

from hwmodel.tuning.job import tune
from hwmodel.tuning.outcome import Tuning

__all__ = ["Tuning", "tune"]
