"""What stored counts depend on, and whether a run would still give the same counts."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import pydantic

from hwmodel.errors import InputError, blamed_on, shown
from hwmodel.files import carrying
from hwmodel.files.dependencies import file_digest, files_read, forget_digests
from hwmodel.interfaces import plugin_class
from hwmodel.interfaces.params import validate
from hwmodel.sim.counts import Counts
from hwmodel.sim.documents import parsed
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.frames import Simulator, whole_episodes
from hwmodel.sim.replay import first_sums, fold_changes, frame_changes, sum_changes
from hwmodel.sim.tables import PLUGIN_KINDS, CurveKind
from hwmodel.sim.worker import Done
from hwmodel.stats.estimates import FOLDS
from hwmodel.storage import sha256, source_digest

SAMPLE_BATCHES = 16
"""The size of the sample where only a replay can tell, because less was stored."""
_VERSION = "arithmetic_version"
_NO_EFFECT = ("lane_type",)


class Place(NamedTuple):
    """One point of an experiment."""

    experiment: Experiment
    arithmetic: CurveKind
    value: float


class _Identity(pydantic.BaseModel, extra="allow"):
    """Its other keys are the seed, the plugins' tables and whatever the job adds."""

    plugins: list[str] | None = None
    files: dict[str, str] = {}
    source_code: dict[str, str]
    values: dict[str, str] = {}
    reads: dict[str, str] = {}
    """The digests of the files that the user's code has read, by path."""
    first_batches: dict[str, dict[str, int]] = {}
    """By point, `frames` and the sums of its first batch."""


class Provenance:
    """Gathers an experiment's identity while it runs, and compares it with a stored one.

    `settings` are other values that must stay the same.
    """

    def __init__(self, experiment: Experiment, **settings: Any) -> None:
        self._experiment = experiment
        self._identity = _Identity(**experiment.identity(), **settings)
        self._tables: dict[str, Any] = dict(self._identity.model_extra or {})
        self._stored_tables, self._folder = self._tables, Path()
        self._sample_batches = 1
        self._modules = experiment.users_modules()
        forget_digests()
        self._note_reads(files_read(self._modules))

    def to_dict(self) -> dict[str, Any]:
        """Return what to store beside the counts."""
        identity = self._identity.model_dump(exclude_defaults=True) | self._stored_tables
        growing = ("reads", "first_batches")
        return identity | {k: dict(sorted(identity[k].items())) for k in growing if k in identity}

    def name_of(self, place: Place) -> str:
        """Return a name for a point, which stays the same when its plugins gain parameters."""
        tables = _as_stored(place.experiment.plugin_tables, self._tables, self._stored_tables)
        return sha256(json.dumps([tables, place.arithmetic, place.value]).encode())[:20]

    def note(self, place: Place, done: Done) -> None:
        """Keep what a task tells of the files that it read, and of the point's first batch."""
        self._note_reads(done.reads)
        if done.first_batch:
            self._identity.first_batches[self.name_of(place)] = done.first_batch

    def adopt(self, place: Place, other: "Provenance", source: Place) -> None:
        """Keep what another knows of a point whose counts are taken from it."""
        first_batch = other._identity.first_batches.get(other.name_of(source), {})
        self.note(place, Done({}, 0, other._identity.reads, first_batch))

    def resume(self, file: Path, identity: Any) -> None:
        """Go on from the identity in a file, or raise `InputError` with what has changed."""
        with blamed_on(file):
            stored = parsed(_Identity, identity, "identity")
        self._folder, tables = file.parent, stored.model_extra or {}
        # A design may join the curves of the model, and its curve stays in a run without it.
        tables = {key: self._tables[key] for key in self._tables.keys() & {"design"}} | tables
        today = {"design": tables.get("design")} | self._tables
        changes = [*_differences(self._with_new_defaults(tables), today)]
        changes = changes or [*self._read_changes(stored.reads), *self._code_changes(stored)]
        if changes:
            self._refuse(f"holds the result of another experiment: {'; '.join(changes[:5])}.")
        self._stored_tables, self._identity.first_batches = tables, stored.first_batches
        if _has_package_digests(stored) and self._identity.source_code:
            self._sample_batches = SAMPLE_BATCHES

    def replay(self, simulator: Simulator, value: float, counts: Counts | None) -> set[str] | None:
        """Simulate a sample of a stored point, and raise `InputError` unless it ends as it did.

        Return the names of all that the link counts in its first frames today, or None if nothing
        was stored to compare with. `counts` may be None for a point whose counts were not kept.
        """
        experiment, batch = simulator.experiment, simulator.batch_frames
        name = self.name_of(Place(experiment, simulator.arithmetic, value))
        stored = self._identity.first_batches.get(name)
        is_whole = counts and counts.frames <= (stored or {}).get("frames", batch)
        if counts and is_whole:
            stored = {"frames": counts.frames, **counts.sums}
        if not (stored or counts):
            return None
        changes = [*frame_changes(simulator, value, counts, self._sample_batches)] if counts else []
        sums = first_sums(simulator, value, stored["frames"] if stored else batch)
        if stored:
            changes += sum_changes(stored, sums)
        elif counts and counts.frames <= FOLDS * SAMPLE_BATCHES * batch:
            changes += fold_changes(simulator, value, counts)
        if changes:
            place = f"{simulator.arithmetic}, {experiment.sweep_key} = {value:g}"
            self._refuse(
                f"holds counts that this run does not give: at {place}, {changes[0]}. "
                "hwmodel, a plugin or something that they use has changed."
            )
        first_batches, stop = self._identity.first_batches, experiment.document.stop
        if name not in first_batches and whole_episodes(simulator.link, stop.max_frames) >= batch:
            is_batch = sums["frames"] == batch
            first_batches[name] = sums if is_batch else first_sums(simulator, value, batch)
        self._note_reads(files_read(self._modules))
        return set(sums) - {"frames"}

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._folder} {reason} Choose another --out.")

    def _note_reads(self, reads: Mapping[str, str]) -> None:
        identity = self._identity
        covered = {*identity.source_code.values(), *(sha[:16] for sha in identity.files.values())}
        for path, digest in reads.items():
            is_new = Path(path).is_absolute() and digest not in covered
            if is_new and identity.reads.setdefault(path, digest) != digest:
                raise InputError(
                    f"{path}, which a plugin reads, has changed. Put it back to go on with the "
                    "same --out, or choose another."
                )

    def _with_new_defaults(self, tables: dict[str, Any]) -> dict[str, Any]:
        """Fill in the parameters that plugins have gained. The replay tells if those matter."""
        filled = dict(tables)
        for kind in PLUGIN_KINDS:
            values = dict(tables[kind]) if isinstance(tables.get(kind), dict) else {}
            name = values.pop("name", None)
            if kind in self._tables and name == self._tables[kind]["name"]:
                with contextlib.suppress(InputError), carrying(self._experiment.files):
                    params = validate(plugin_class(kind, name).parameters, values)
                    today = params.model_dump(mode="json", by_alias=True)
                    # Where no version was stored, the replay alone can compare the two.
                    today |= {k: v for k, v in self._tables[kind].items() if k == _VERSION}
                    filled[kind] = _with_missing(tables[kind], today)
        return filled

    def _code_changes(self, stored: _Identity) -> Iterator[str]:
        files, code = self._identity.files, self._identity.source_code
        if _has_package_digests(stored):
            files = {name: sha256(content) for name, content in self._experiment.files.items()}
            packages = set(self._experiment.packages()) - {"hwmodel", "hwmodel_plugins"}
            code = stored.source_code | {
                n: source_digest(n) for n in packages & {*stored.source_code}
            }
        for name in dict.fromkeys([*stored.files, *files]):
            if stored.files.get(name) != files.get(name):
                yield f"the file {name} has changed"
        # A value that is there at one time only is a cache.
        for name, digest in stored.values.items():
            if digest != self._identity.values.get(name, digest):
                yield f"the value of {name.removeprefix('__main__.')} has changed"
        for name in dict.fromkeys([*stored.source_code, *code]):
            if stored.source_code.get(name) != code.get(name):
                yield f"the code of {name} has changed"

    def _read_changes(self, stored: Mapping[str, str]) -> Iterator[str]:
        reads = self._identity.reads
        unknown = [path for path in reads if path not in stored]
        for path, digest in stored.items():
            # In a project that was moved or copied, a file of the same name takes its place.
            moved = [new for new in unknown if Path(new).name == Path(path).name]
            present = moved[0] if len(moved) == 1 and path not in reads else path
            if (now := file_digest(present)) != digest:
                yield f"{present}, which a plugin reads, {'has changed' if now else 'is gone'}"
            reads[present] = digest


def _has_package_digests(identity: _Identity) -> bool:
    """Version 0.1 stored a digest of each whole package, and nothing of what those import."""
    return "hwmodel" in identity.source_code


def _with_missing(values: Any, defaults: Any) -> Any:
    if isinstance(values, dict) and isinstance(defaults, dict):
        return defaults | {key: _with_missing(v, defaults.get(key)) for key, v in values.items()}
    if isinstance(values, list) and isinstance(defaults, list) and len(values) == len(defaults):
        return list(map(_with_missing, values, defaults))
    return values


def _as_stored(values: Any, today: Any, stored: Any) -> Any:
    """Drop the keys that `stored` lacks, wherever they have the value that `today` gives them."""
    if not all(isinstance(table, dict) for table in (values, today, stored)):
        return stored if values == today else values
    return {
        key: _as_stored(values[key], today.get(key), stored[key]) if key in stored else values[key]
        for key in (values if values.keys() - today.keys() else dict.fromkeys([*stored, *values]))
        if key in values and (key in stored or key not in today or values[key] != today[key])
    }


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in dict.fromkeys([*old, *new]):
            if name not in _NO_EFFECT:
                yield from _differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield f"{key} was {shown(old)} and is now {shown(new)}"
