"""The sign-off, its verdict and its page."""

from hwmodel.report.job import signoff
from hwmodel.report.verdict import Signoff

__all__ = ["Signoff", "signoff"]
