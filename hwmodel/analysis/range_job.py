"""`ranges`: how each signal of a fixed-point link uses its format."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwmodel.analysis.arguments import analysis_files, frame_count, sweep_value
from hwmodel.analysis.range_rows import NOT_OBSERVED, declared_signals, label, rows_of
from hwmodel.analysis.scale import judged_inputs, scale_message
from hwmodel.analysis.watching import watch
from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import Overrides, StoredDocument, held_folder
from hwmodel.sim import Progress, Source, load_experiment
from hwmodel.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("ranges.svg", "ranges.csv", "ranges.json")
_DEFAULT_BITS = 1 << 17


@dataclass(frozen=True)
class Ranges(StoredDocument):
    """The signals of a link at one SNR. docs/guides/ranges.md has the fields."""

    name: str
    sweep_key: str
    sweep_definition: str
    at: float
    frames: int
    frame_errors: int
    signals: list[dict[str, Any]]
    inputs: list[dict[str, Any]]
    warnings: list[str]
    notes: list[str]
    experiment: dict[str, Any]

    def signal(self, name: str, place: str = "") -> dict[str, Any]:
        """Return the row of a signal, such as `code.llr`, at one place."""
        rows = {label(row): row for row in self.signals}
        wanted = label({"signal": name, "place": place})
        if wanted not in rows:
            raise InputError(
                f"{shown(wanted)} is no signal of {self.name}. {suggest(wanted, rows)}"
            )
        return rows[wanted]

    def figure(self) -> "Figure":
        """Draw the histograms."""
        from hwmodel.analysis.range_figure import histograms
        from hwmodel.sim.figures import AXES

        where = f"{AXES.get(self.sweep_key, self.sweep_key)} = {self.at:g}"
        return histograms(self.signals, f"{self.name}, {where}: values before overflow")

    def _content(self) -> dict[str, Any]:
        return {"hwmodel_version": __version__, **vars(self)}


def ranges(
    experiment: Source,
    *,
    overrides: Overrides = (),
    at: float | None = None,
    frames: int | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Ranges:
    """Run some frames in fixed point, and count the values of every signal.

    `at` is a value of the sweep key, by default the middle one of the sweep. `frames` is rounded
    up to whole episodes; by default they hold 131,072 bits.

    >>> result = ranges("lte-turbo", overrides={"code.k": 40}, frames=10)
    >>> result.signal("code.llr")["values"], result.signal("code.metric")["safe_bits"]
    (1320, 11)
    """
    resolved = load_experiment(load_experiment(experiment, overrides), {"arithmetic": "fixed"})
    link, value = resolved.build_link("fixed"), sweep_value(resolved, at)
    frames = frame_count(frames, -(-_DEFAULT_BITS // link.bits_per_frame))
    with held_folder(out, FILES) as folder:
        seen = watch(resolved, link, value, frames, True, progress)
        declared = declared_signals(link)
        rows = list(rows_of(declared, seen.observer))
        if not rows:
            raise InputError(
                f"no plugin of {resolved.name} declares a format or reports a signal. "
                "Give one a FormatSpec parameter, and pass its values to hwmodel.observe."
            )
        inputs = list(judged_inputs(resolved, link, declared, value, seen))
        scales = [scale_message(judged) for judged in inputs if judged["badly_scaled"]]
        result = Ranges(
            resolved.name,
            resolved.sweep_key,
            link.definition(resolved.sweep_key),
            value,
            seen.frames,
            seen.frame_errors,
            rows,
            inputs,
            [*scales, *_warnings(rows)],
            list(resolved.notes),
            resolved.to_dict(),
        )
        if folder:
            table = ({k: v for k, v in row.items() if k != "histogram"} for row in rows)
            folder.write(analysis_files(FILES, result.figure(), table, result.to_dict()))
    return result


def _warnings(rows: list[dict[str, Any]]) -> Iterator[str]:
    for row in rows:
        if row["status"] == NOT_OBSERVED:
            yield f"{label(row)} was not observed: {row['reason']}."
        elif row["overflow"] == "wrap" and row["saturated"]:
            safe = f" {row['safe_bits']} bits are proven safe." if row["safe_bits"] else ""
            yield f"{label(row)} wrapped in {row['saturated']:,} of {row['values']:,} values.{safe}"
