"""An experiment: which plugins, which sweep, and when to stop."""

import copy
import functools
import gc
import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hwmodel.errors import InputError, suggest
from hwmodel.files import carrying, match_case, match_key_case, noting
from hwmodel.files.dependencies import dependencies_of
from hwmodel.interfaces import Arithmetic, Link, Setup, local, plugin_class, plugin_names
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.registry import build, plugin_name
from hwmodel.sim.serialisation import code_digest
from hwmodel.sim.sweeps import Descent
from hwmodel.sim.tables import PART_KINDS, CurveKind, Document, Stop
from hwmodel.storage import sha256

if TYPE_CHECKING:
    from hwmodel.hw.cosimulation.loop import LoopDesign


ROOM_BITS = 1 << 18
"""A link's tables take up to 200 bytes for each bit of its frames, so this stands for 50 MB."""
_built_bits = 0


class Combination(NamedTuple):
    """One value of each varied key, and the experiment that has them."""

    values: dict[str, Any]
    experiment: "Experiment"


class Variation(NamedTuple):
    """What `[vary]` makes of an experiment."""

    tables: dict[str, Any]
    """With no defaults filled in, since those may follow from the varied keys."""
    combinations: list[Combination]
    reference: int
    """The combination against which losses are measured."""


@dataclass(frozen=True)
class Experiment:
    """A checked experiment with every default filled in. `load_experiment` makes one."""

    document: Document
    name: str = "experiment"
    notes: tuple[str, ...] = ()
    """What loading changed and what the link remarks, for the user to see."""
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """What the plugins `locate` while they are built, by the name that they ask for."""
    design: "LoopDesign | None" = field(default=None, repr=False)
    """What decodes in the arithmetic `rtl`."""
    variation: Variation | None = field(default=None, repr=False)
    """If keys vary. `document` is then that of the first combination."""
    checked: Document | None = field(default=None, repr=False, compare=False)
    """A copy of what `resolve` gave, if only built-in plugins took part."""

    @classmethod
    def resolve(cls, values: Mapping[str, Any], name: str, notes: tuple[str, ...]) -> "Experiment":
        """Check an experiment's tables, and build its plugins once to check their combination."""
        Document.check_version(values)
        document = validate(Document, values)
        if document.vary:
            raise InputError("only `run` takes the table vary. Remove it.")
        listed = local.use_files(document.plugins or ())
        link = _resolve_table(document, "link", "every experiment")
        for kind in PART_KINDS:
            if kind in link.uses or (kind in link.may_use and getattr(document, kind)):
                _resolve_table(document, kind, "this link")
            elif getattr(document, kind) is not None:
                raise InputError(f"this link has no {kind}. Remove the table {kind}.")
        if len(document.sweep) != 1:
            raise InputError(f"sweep must have exactly one key, out of {', '.join(link.sweeps)}.")
        ((key, points),) = document.sweep.items()
        if (key := match_case(key or next(iter(link.sweeps)), link.sweeps)) not in link.sweeps:
            raise InputError(f"sweep.{key} is not a key of this link. {suggest(key, link.sweeps)}")
        document.sweep = {
            key: points if isinstance(points, Descent) else sorted({p + 0.0 for p in points})
        }
        if budget := document.signoff:
            blocks = plugin_names("block")
            budget.blocks = [match_case(name, blocks) for name in budget.blocks]
            budget.parameters = match_key_case(budget.parameters, blocks)
        document.arithmetic = list(dict.fromkeys(document.arithmetic))
        experiment = cls(document, name, notes)
        # A file that was run for another reason must travel too, and count in the identity.
        others = (local.file_of(c) for key, c in experiment.classes().items() if key not in listed)
        document.plugins = [
            *dict.fromkeys([*(document.plugins or ()), *filter(None, others)])
        ] or None
        experiment = cls(document, name, notes)
        files: dict[str, bytes] = {}
        with noting(files):
            links = [experiment.build_link(arithmetic) for arithmetic in document.arithmetic]
        # A link may settle a default only once it sees its parts.
        document.link |= links[0].params.model_dump(mode="json", by_alias=True)
        remarks = [note for built in links for note in built.notes()]
        for built in links:
            plugins = [built, *built.setup.parts.values(), *built.decoders()]
            remarks += [note for plugin in plugins for note in plugin.unsafe_widths(built)]
            remarks += [
                f"{plugin.kind} '{plugin.name}' lacks the capability '{capability}', as {reason}."
                for plugin in plugins
                for capability, reason in plugin.lost_capabilities().items()
            ]
        is_built_in = not (document.plugins or experiment.users_classes())
        checked = document.model_copy(deep=True) if is_built_in else None
        notes = tuple(dict.fromkeys([*notes, *remarks]))
        return cls(document, name, notes, files, checked=checked)

    @property
    def sweep_key(self) -> str:
        """The name of the swept quantity."""
        return next(iter(self.document.sweep))

    @property
    def descent(self) -> Descent | None:
        """The sweep, if the run places its points."""
        sweep = self.document.sweep[self.sweep_key]
        return sweep if isinstance(sweep, Descent) else None

    @property
    def listed_values(self) -> list[float]:
        """The sweep's values, rising. There are none if the run places them."""
        sweep = self.document.sweep[self.sweep_key]
        return [] if isinstance(sweep, Descent) else sweep

    @property
    def sweep_values(self) -> list[float]:
        """Like `listed_values`, but it raises `InputError` where there are none."""
        if self.descent:
            raise InputError(
                f"{self.name} has down_to, so only a run finds its values of {self.sweep_key}. "
                f"Name one, as with --at, or list them under sweep.{self.sweep_key}."
            )
        return self.listed_values

    def require_one(self) -> None:
        """Raise `InputError` if the experiment has several combinations."""
        if self.variation:
            values = self.variation.combinations[0].values
            options = " ".join(f"--set {key}=VALUE" for key in values)
            raise InputError(
                f"{self.name} varies {', '.join(values)}, which only `run` does, and not with "
                f"--dut. Choose one combination with {options}."
            )

    def to_dict(self) -> dict[str, Any]:
        """Return the tables, in a form that `load_experiment` takes."""
        if self.variation:
            return copy.deepcopy(self.variation.tables)
        values = self.document.model_dump(mode="json", by_alias=True, exclude={"vary"})
        return {key: value for key, value in values.items() if value is not None}

    def at_point(self, arithmetic: CurveKind, value: float, stop: Stop) -> "Experiment":
        """Return the experiment of one point alone."""
        return self.replaced(arithmetic=[arithmetic], sweep={self.sweep_key: [value]}, stop=stop)

    def replaced(self, **keys: Any) -> "Experiment":
        """Return the experiment with other values for keys that no plugin reads, unchecked."""
        return replace(self, document=self.document.model_copy(update=keys))

    def with_design(self, design: "LoopDesign") -> "Experiment":
        """Return the experiment with a design, and with `rtl` among its arithmetics."""
        arithmetic = [*dict.fromkeys([*self.document.arithmetic, "rtl"])]
        return replace(self.replaced(arithmetic=arithmetic), design=design)

    def with_dut(self, path: str | Path, simulator: str | None = None) -> "Experiment":
        """Like `with_design`, for a DUT file."""
        from hwmodel.hw.cosimulation.loop import LoopDesign

        design, notes = LoopDesign.load(path, self.build_link("fixed"), simulator)
        return replace(self.with_design(design), notes=(*self.notes, *notes))

    def build_link(self, kind: CurveKind) -> Link:
        """Build the link with its parts, which are in its `setup.parts`. No design is in it yet."""
        self.require_one()
        arithmetic: Arithmetic = "fixed" if kind == "rtl" else kind
        with carrying(self.files):
            local.use_files(self.document.plugins or ())
            parts = {part: self._build(part, arithmetic, {}) for part in self._kinds()[1:]}
            link: Link = self._build("link", arithmetic, parts)
        _free_old_links(getattr(link, "bits_per_frame", 0))
        return link

    @functools.cached_property
    def plugin_tables(self) -> dict[str, Any]:
        """The seed, the generator, and each plugin's name and parameters."""
        values = self.document.model_dump(mode="json")
        keys = ("seed", "random", "plugins", *self._kinds())
        return {key: values[key] for key in keys if values[key] is not None}

    def classes(self) -> dict[tuple[str, str], type[Any]]:
        """Return every plugin that the link is built of, by kind and name."""
        values = self.plugin_tables
        with carrying(self.files):
            local.use_files(self.document.plugins or ())
        keys = [(kind, values[kind]["name"]) for kind in self._kinds()]
        keys += plugin_class(*keys[0]).named_plugins(values["link"])
        keys += [("block", self.design.block_name)] if self.design else []
        return {key: plugin_class(*key) for key in keys}

    def packages(self) -> list[str]:
        """Return the packages that hold those classes and their bases. A script is none."""
        bases = (base for plugin in self.classes().values() for base in plugin.__mro__)
        names = {base.__module__.partition(".")[0] for base in bases}
        names -= {"abc", "builtins", "__main__"}
        return sorted(name for name in names if not name.startswith(local.FILE_MODULE))

    def users_classes(self) -> dict[tuple[str, str], type[Any]]:
        """Return those of `classes` that are not built in."""
        return {key: c for key, c in self.classes().items() if not local.is_built_in(c)}

    def users_modules(self) -> list[str]:
        """Return the modules of those, and all that they import."""
        classes = self.users_classes().values()
        return [*(plugin.__module__ for plugin in classes), *dependencies_of(classes).modules]

    def identity(self) -> dict[str, Any]:
        """Return what a frame's outcome depends on, beside its arithmetic and sweep value.

        Of hwmodel and its own plugins, that is only the `arithmetic_version`s in the tables.
        """
        classes, plugin_files = self.users_classes(), self.document.plugins or ()
        sources, values = map(_by_file_name, dependencies_of(classes.values()))
        for (kind, name), plugin in classes.items():
            if plugin.__module__ == "__main__":
                sources[f"{kind} {name}"] = code_digest(plugin)
        files = {n: sha256(content) for n, content in self.files.items() if n not in plugin_files}
        return {
            **self.plugin_tables,
            "sweep": self.sweep_key,
            **({"files": files} if files else {}),
            **({"design": self.design.identity} if self.design else {}),
            "source_code": sources,
            **({"values": values} if values else {}),
        }

    def folder_name(self) -> str:
        """Return a name that changes with the user's code, and with any key but `cluster`."""
        tables = {key: value for key, value in self.to_dict().items() if key != "cluster"}
        whole = json.dumps([self.identity(), tables])
        return f"{self.name}-{sha256(whole.encode())[:8]}"

    def _kinds(self) -> list[str]:
        return ["link", *(kind for kind in PART_KINDS if getattr(self.document, kind))]

    def _build(self, kind: str, arithmetic: Arithmetic, parts: dict[str, Any]) -> Any:
        table = dict(getattr(self.document, kind))
        setup = Setup(table.pop("name"), arithmetic, parts)
        return build(kind, table, setup, f"{kind}.")


def _free_old_links(new_bits: int) -> None:
    """A link's parts refer to each other, and Python's collector is blind to their arrays' size."""
    global _built_bits
    _built_bits += new_bits
    if _built_bits > ROOM_BITS:
        _built_bits = 0
        gc.collect()


def _by_file_name(digests: dict[str, str]) -> dict[str, str]:
    """The module of a file under `plugins` has a name that changes with any comment."""
    renamed: dict[str, str] = {}
    for name, digest in sorted(digests.items(), key=lambda entry: entry[1]):
        if (module := name.partition(".")[0]).startswith(local.FILE_MODULE):
            name = name.replace(module, Path(sys.modules[module].__file__ or "").name)
        renamed[name] = renamed.get(name, "") + digest
    return dict(sorted(renamed.items()))


def _resolve_table(document: Document, kind: str, user: str) -> Any:
    table = dict(getattr(document, kind) or {})
    name = table.pop("name", None)
    if not isinstance(name, str):
        raise InputError(
            f'{user} needs a {kind}. Add {kind} = {{ name = "..." }}; '
            "`hwmodel plugins` lists the names."
        )
    plugin, name = plugin_class(kind, name), plugin_name(kind, name)
    params = validate(plugin.parameters, table, f"{kind}.")
    setattr(document, kind, {"name": name, **params.model_dump(mode="json", by_alias=True)})
    return plugin
