"""The sign-off verdict, and its report."""

from hwmodel.report.job import signoff
from hwmodel.report.verdict import Signoff

__all__ = ["Signoff", "signoff"]
