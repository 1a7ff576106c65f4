"""`exit`: the EXIT chart of a soft-in soft-out decoder, in float and in fixed point."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwmodel.analysis.arguments import analysis_files, frame_count, sweep_value
from hwmodel.analysis.information import FOLDS
from hwmodel.analysis.transfer import NEEDS, Bench, Measured, Role
from hwmodel.analysis.tunnel import lowest_open, tunnel_of
from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import Overrides, StoredDocument, held_folder
from hwmodel.interfaces import Arithmetic, Code
from hwmodel.sim import Progress, Source, load_experiment
from hwmodel.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("exit.svg", "exit.csv", "exit.json")
_DEFAULT_BITS = 3 << 17


@dataclass(frozen=True)
class ExitChart(StoredDocument):
    """Transfer curves at one SNR. docs/guides/exit.md has the fields."""

    name: str
    role: Role
    sweep_key: str
    sweep_definition: str
    at: float
    frames: int
    points: list[dict[str, Any]]
    trajectories: dict[str, list[float]]
    tunnels: dict[str, dict[str, Any]]
    thresholds: dict[str, float | None]
    notes: list[str]
    experiment: dict[str, Any]

    def curve(self, arithmetic: str, decoder: int = 1) -> list[dict[str, Any]]:
        """Return the points of decoder 1 or 2, by rising prior."""
        return [p for p in self.points if (p["arithmetic"], p["decoder"]) == (arithmetic, decoder)]

    def figure(self) -> "Figure":
        """Draw the chart."""
        from hwmodel.analysis.exit_figure import chart

        return chart(self)

    def _content(self) -> dict[str, Any]:
        return {"hwmodel_version": __version__, **vars(self)}


def exit_chart(
    experiment: Source,
    *,
    overrides: Overrides = (),
    at: float | None = None,
    role: str | None = None,
    frames: int | None = None,
    threshold: bool = False,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> ExitChart:
    """Measure the transfer curves of an experiment's code, in float and in fixed point.

    `at` is the SNR in dB, by default the middle one of the sweep. `role` is "turbo", "inner" or
    "outer", by default the first that the code can take. `threshold` also finds the lowest SNR at
    which a turbo code's tunnel is open.

    >>> chart = exit_chart("lte-turbo", overrides={"code.k": 512}, at=2.0, frames=16)
    >>> chart.tunnels["fixed"]["verdict"]
    'open'
    """
    resolved = load_experiment(experiment, overrides)
    bench, value, notes = Bench(resolved), sweep_value(resolved, at), list(resolved.notes)
    chosen, code = _role(bench.float_code, role), bench.float_code
    if threshold and chosen != "turbo":
        raise InputError(
            f"a threshold needs the role 'turbo', whose two curves form a tunnel, not '{chosen}'."
        )
    frames, key = frame_count(frames, -(-_DEFAULT_BITS // code.k), FOLDS), resolved.sweep_key
    if key not in bench.link.sweeps:
        key = "esn0_db"
        notes += [
            f"the SNR is Es/N0 of one transmission, not this link's {resolved.sweep_key}."
        ] * (chosen != "outer")
    arithmetics: list[Arithmetic] = (
        ["float", "fixed"] if "fixed" in code.capabilities else ["float"]
    )
    notes += [f"code '{code.name}' has no fixed-point form."] * (len(arithmetics) == 1)
    codes = {name: bench.code(name) for name in arithmetics}
    if chosen == "outer":
        codes = {name: built.with_coded_llr() for name, built in codes.items()}

    @functools.cache
    def measured(name: Arithmetic, snr: float) -> Measured:
        if progress:
            progress(f"{name}, {key} = {snr:g}", arithmetics.index(name) / len(arithmetics))
        return bench.measure(codes[name], chosen, key, snr, frames)

    def is_open(name: Arithmetic, snr: float) -> bool:
        return tunnel_of(measured(name, snr).curves)["closes_at"] is None

    chart = ExitChart(
        resolved.name,
        chosen,
        key,
        bench.link.definition(key),
        value,
        frames,
        [],
        {},
        {},
        {},
        notes,
        resolved.to_dict(),
    )
    with held_folder(out, FILES) as folder:
        for name in arithmetics:
            curves, trajectory, remarks = measured(name, value)
            notes += [note for note in remarks if note not in notes]
            for number, curve in enumerate(curves, 1):
                chart.points.extend({"arithmetic": name, "decoder": number, **p} for p in curve)
            if chosen == "turbo":
                chart.trajectories[name], chart.tunnels[name] = trajectory, tunnel_of(curves)
            if threshold:
                chart.thresholds[name] = lowest_open(functools.partial(is_open, name), value)
        if folder:
            folder.write(analysis_files(FILES, chart.figure(), chart.points, chart.to_dict()))
    return chart


def _role(code: Code, asked: str | None) -> Role:
    able = code.capabilities | code.with_coded_llr().capabilities
    for role, capability in NEEDS.items():
        if role == asked and capability not in able:
            code.require(capability, f"the role '{role}'")
        if role == asked or (asked is None and capability in able):
            return role
    if asked is not None:
        raise InputError(f"{shown(asked)} is not a role. {suggest(str(asked), NEEDS)}")
    raise InputError(
        f"code '{code.name}' has no soft-in soft-out decoder. An EXIT chart needs one of the "
        f"capabilities {', '.join(NEEDS.values())}."
    )
