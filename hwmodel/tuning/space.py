"""The candidates that a search may try, what each costs, and which are neighbours."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hwmodel.errors import InputError, blamed_on, shown, suggest
from hwmodel.fixed import Format
from hwmodel.interfaces import Link
from hwmodel.interfaces.signals import Signal, plugins_of, signals_of
from hwmodel.sim import Experiment, load_experiment
from hwmodel.sim.overrides import combinations
from hwmodel.sim.tables import Search
from hwmodel.tuning.hardware import blocks_of

_GAINS = (0.5, 0.625, 0.75, 0.875, 1.0, 1.125, 1.25, 1.5, 1.75, 2.0)
_SOFT_BITS = 6
_STEPS = {
    "less range": (-1, 0),
    "less precision": (-1, -1),
    "more range": (1, 0),
    "more precision": (1, 1),
    "point left": (0, 1),
    "point right": (0, -1),
}
"""Each adds to a format's bits and to its fractional bits."""

Settings = Mapping[str, Any]
"""By key, a `Format` for a signal, and a parameter's value for an option."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that the plugins accept. A space has one object for each."""

    settings: Settings
    experiment: Experiment
    signals: Mapping[str, Signal]
    cost: int
    """In stored bits."""

    def covers(self, other: "Candidate") -> bool:
        """Whether no stored signal that can raise a floor has fewer bits than in another design."""
        stored = {key: signal for key, signal in self.signals.items() if signal.words > 1}
        narrowed = (k for k, s in stored.items() if s.format.bits < other.signals[k].format.bits)
        return all(_is_soft_output(stored[key]) or stored[key].safe_bits for key in narrowed)

    def shown(self) -> dict[str, Any]:
        """Return the settings as an experiment file has them."""
        return {k: str(v) if isinstance(v, Format) else v for k, v in self.settings.items()}


class Space:
    """Every way to change the formats and options of an experiment that `[tune]` allows."""

    def __init__(self, experiment: Experiment, search: Search) -> None:
        self._experiment, self._words = experiment, search.words
        link = experiment.build_link("fixed")
        self._signals = signals = _settable(link)
        self._blocks = blocks_of(experiment, link).keys()
        self._made: dict[str, Candidate | None] = {}
        self._distinct: dict[str, Candidate] = {}
        self.listed: dict[str, list[Any]] = dict(_offered(link))
        """The values of each key that has a list of them. Other formats move bit by bit."""
        if unknown := search.words.keys() - signals.keys():
            key = min(unknown)
            raise InputError(f"tune.words: {shown(key)} is no signal. {suggest(key, signals)}")
        with blamed_on("tune.choices"):
            self.listed |= {
                key: self._checked(key, values) for key, values in search.choices.items()
            }
        self.keys = _chosen(list(dict.fromkeys([*signals, *self.listed])), search)
        if not any(key in signals for key in self.keys):
            raise InputError(
                f"{experiment.name} has no format that may change. Its plugins declare: "
                f"{', '.join(signals) or 'none'}."
            )
        free = [key for key in self.keys if key not in self.listed]
        self.proven = [k for k in free if signals[k].safe_bits and not search.unproven]
        """The signals whose width is always the least that is proven safe."""
        self.soft_outputs = [k for k in free if search.soft_output and _is_soft_output(signals[k])]
        """The signals that stay wide enough for whatever reads them."""
        settings = {k: signals[k].format if k in signals else _value(link, k) for k in self.keys}
        self._fixed = {key: s.format for key, s in signals.items() if key not in self.keys}
        self.given = self._build(settings)
        """The experiment as it stands."""
        first = {k: self._first(k, value) for k, value in settings.items()}
        with blamed_on("the first candidate that [tune] allows"):
            self.start = self._build(self._settled(first))

    def candidate(self, settings: Settings, proven: bool = True) -> Candidate | None:
        """Return None if a plugin, or the reference RTL of a block, refuses these settings."""
        name = repr((proven, [settings[key] for key in self.keys]))
        if name not in self._made:
            try:
                self._made[name] = self._build(self._settled(settings) if proven else settings)
            except InputError:
                self._made[name] = None
        return self._made[name]

    def moves(self, origin: Candidate) -> dict[str, Candidate]:
        """Return a candidate's neighbours, each under a name for the change."""
        names = {}
        for name, ways in self._changes(origin.settings):
            tried = (self.candidate({**origin.settings, **way}) for way in ways)
            if (neighbour := next(filter(None, tried), origin)) is not origin:
                names[neighbour] = name
        return {name: neighbour for neighbour, name in names.items()}

    def one_bit_less(self, origin: Candidate) -> Iterator[tuple[str, str, Candidate | None]]:
        """Give each signal without its top bit, and without its lowest, proven or not."""
        for key in filter(self._signals.__contains__, self.keys):
            for name, step in (("top", (-1, 0)), ("lowest", (-1, -1))):
                ways = self._stepped(origin.settings, key, step)
                tried = (self.candidate({**origin.settings, **way}, proven=False) for way in ways)
                yield key, name, next(filter(None, tried), None)

    def everything(self, limit: int) -> list[Candidate] | None:
        """Return all candidates by rising cost, unless there are more than `limit`."""
        choices = {key: self.listed.get(key, ()) for key in self.keys}
        if not 0 < math.prod(map(len, choices.values())) <= limit:
            return None
        candidates = dict.fromkeys(filter(None, map(self.candidate, combinations(choices))))
        return sorted(candidates, key=lambda candidate: candidate.cost)

    def _changes(self, settings: Settings) -> Iterator[tuple[str, Iterator[Settings]]]:
        """Give each change's name, and the ways to make it, of which the first to work counts."""
        free = [key for key in self.keys if key not in self.listed]
        for key in self.keys:
            if key in free:
                for name, step in _STEPS.items():
                    yield f"{key}: {name}", self._stepped(settings, key, step)
                continue
            values = self.listed[key]
            place = values.index(settings[key])
            for index, value in enumerate(values):
                if key in self._signals:
                    yield f"{key}: {value}", iter([{key: value}])
                elif abs(index - place) == 1:
                    yield f"{key}: {'next' if index > place else 'previous'}", iter([{key: value}])
        finest = max((settings[key].fraction for key in free), default=0)
        for name, step in _STEPS.items():
            keys = [k for k in free if name != "less precision" or settings[k].fraction == finest]
            if name != "less range":
                yield f"all: {name}", _moved(settings, [keys], step)

    def _stepped(self, settings: Settings, key: str, step: tuple[int, int]) -> Iterator[Settings]:
        """A plugin may tie the fractional bits of some signals, which must then move together."""
        tied = [
            other
            for other in self.keys
            if step[1] and other != key and other not in self.listed
            if settings[other].fraction == settings[key].fraction
        ]
        groups = [[key], *([key, other] for other in tied), [key, *tied]]
        return _moved(settings, groups, step)

    def _settled(self, settings: Settings) -> Settings:
        settings = {**settings, **{key: self._useful(key, settings) for key in self.soft_outputs}}
        if not self.proven:
            return settings
        signals = _settable(self._load(settings).build_link("fixed"))
        widths = {key: signals[key].safe_bits or settings[key].bits for key in self.proven}
        safe = {k: dataclasses.replace(settings[k], bits=bits) for k, bits in widths.items()}
        return {**settings, **safe}

    def _useful(self, key: str, settings: Settings) -> Format:
        """Widen a soft output until it holds what goes into it, but not beyond the given format.

        No error rate shows what its readers lose.
        """
        formats: dict[str, Format] = {**self._fixed, **settings}
        output, given, prefix = formats[key], self._signals[key].format, key.rpartition(".")[0]
        llr, extrinsic = (formats.get(f"{prefix}.{name}", output) for name in ("llr", "extrinsic"))
        fraction = max(output.fraction, min(llr.fraction, given.fraction))
        least = max(_range(llr) + (llr is not output), _range(extrinsic), _SOFT_BITS - fraction)
        whole = max(_range(output), min(least, _range(given)))
        return Format(whole + fraction, fraction, output.signed)

    def _load(self, settings: Settings) -> Experiment:
        # A signal that follows another by default must not move with it unseen.
        changes: dict[str, Any] = {"arithmetic": ["fixed"]}
        for key, value in {**self._fixed, **settings}.items():
            changes |= {f"{key}.format": str(value)} if key in self._signals else {key: value}
        return load_experiment(dataclasses.replace(self._experiment, notes=()), changes)

    def _build(self, settings: Settings) -> Candidate:
        experiment = self._load(settings)
        name = json.dumps(experiment.to_dict())
        if name not in self._distinct:
            link = experiment.build_link("fixed")
            if lost := self._blocks - blocks_of(experiment, link).keys():
                raise InputError(
                    f"the reference RTL of '{min(lost)}' cannot be built with these settings."
                )
            signals = {
                key: signal._replace(words=self._words.get(key, signal.words))
                for key, signal in _settable(link).items()
            }
            cost = sum(signal.words * signal.format.bits for signal in signals.values())
            self._distinct[name] = Candidate(settings, experiment, signals, cost)
        return self._distinct[name]

    def _checked(self, key: str, values: Sequence[Any]) -> list[Any]:
        if key in self._signals:
            return list(dict.fromkeys(Format.parse(value) for value in values))
        if key.partition(".")[0] not in plugins_of(self._experiment.build_link("fixed")):
            raise InputError(f"{shown(key)} must be a plugin's parameter, such as code.window.")
        for value in values:
            load_experiment(self._experiment, {key: value})
        return list(values)

    def _first(self, key: str, value: Any) -> Any:
        values = self.listed.get(key, [value])
        if key in self._signals:
            return max(values, key=lambda format: (format.bits, format.fraction))
        return value if value in values else values[-1]


def _settable(link: Link) -> dict[str, Signal]:
    """Return, by key, the signals that a link uses and that a parameter sets.

    Rounding and overflow are never varied, so formats are compared without them.
    """
    used = (signal for signal in signals_of(link) if signal.words)
    return {s.key: s._replace(format=Format.parse(str(s.format))) for s in used if s.key}


def _is_soft_output(signal: Signal) -> bool:
    """An extrinsic value that is not stored goes nowhere but into the output."""
    name = signal.name.rpartition(".")[2]
    return name == "posterior" or (name == "extrinsic" and signal.words == 1)


def _range(format: Format) -> int:
    return format.bits - format.fraction


def _offered(link: Link) -> Iterator[tuple[str, list[Any]]]:
    """Give the plugins' own choices, each with the experiment's value in its place."""
    for kind, plugin in plugins_of(link).items():
        choices = dict(plugin.choices())
        if gain := getattr(plugin.params, "llr_gain", None):
            choices.setdefault("llr_gain", [gain * factor for factor in _GAINS])
        for name, offered in choices.items():
            values, current = list(offered), _value(link, f"{kind}.{name}")
            if current not in values:
                if not isinstance(current, int | float):
                    continue  # such as a scaling in shift terms, which the user means exactly
                below = sum(isinstance(value, int | float) and value < current for value in values)
                values.insert(below, current)
            yield f"{kind}.{name}", values


def _value(link: Link, key: str) -> Any:
    kind, *path = key.split(".")
    value = plugins_of(link)[kind].params.model_dump(mode="json")
    for name in path:
        value = (value or {}).get(name)
    return value


def _chosen(keys: Sequence[str], search: Search) -> list[str]:
    def named(table: str, names: Sequence[str]) -> set[str]:
        matches = set()
        for name in names:
            matching = {key for key in keys if set(name.split(".")) <= set(key.split("."))}
            if not matching:
                words = {*keys, *(key.rpartition(".")[2] for key in keys)}
                raise InputError(
                    f"tune.{table}: {shown(name)} is no signal or option. {suggest(name, words)}"
                )
            matches |= matching
        return matches

    wanted = named("only", search.only) | search.choices.keys() if search.only else set(keys)
    wanted -= named("keep", search.keep)
    return [key for key in keys if key in wanted]


def _moved(
    settings: Settings, groups: Sequence[Sequence[str]], step: tuple[int, int]
) -> Iterator[Settings]:
    for keys in groups:
        if all(settings[key].bits + step[0] > 0 for key in keys):
            yield {
                key: Format(old.bits + step[0], old.fraction + step[1], old.signed)
                for key, old in ((key, settings[key]) for key in keys)
            }
