"""Why a design works or fails: ranges of signals, EXIT charts, floors and comparisons of runs."""

from hwmodel.analysis.comparison import Comparison, compare
from hwmodel.analysis.exit_job import ExitChart, exit_chart
from hwmodel.analysis.floors import Floor, floor
from hwmodel.analysis.range_job import Ranges, ranges
from hwmodel.analysis.replay import vectors_from_run

__all__ = [
    "Comparison",
    "ExitChart",
    "Floor",
    "Ranges",
    "compare",
    "exit_chart",
    "floor",
    "ranges",
    "vectors_from_run",
]
