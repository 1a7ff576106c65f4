"""Fixed-point formats, and the conversions between them and the outside."""

from hwmodel.fixed.arrays import as_bits, as_frames, as_numbers, is_fxp, max_log_llrs, refuse_nan
from hwmodel.fixed.format import Format, Overflow, Rounding, rounding_terms
from hwmodel.fixed.observation import Observer, not_observed, observe, observed_at, observing
from hwmodel.fixed.scaling import Scaling
from hwmodel.fixed.values import FixedArray

__all__ = [
    "FixedArray",
    "Format",
    "Observer",
    "Overflow",
    "Rounding",
    "Scaling",
    "as_bits",
    "as_frames",
    "as_numbers",
    "is_fxp",
    "max_log_llrs",
    "not_observed",
    "observe",
    "observed_at",
    "observing",
    "refuse_nan",
    "rounding_terms",
]
